"""The cycles of a discrete model, as curves of fixed points of its iterates."""
