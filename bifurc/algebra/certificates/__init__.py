"""Proofs of boundedness and of global stability. `find/` proposes steps in floats, and `check/` decides exactly."""
