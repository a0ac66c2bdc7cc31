"""Curves of cycles with a critical multiplier, as two parameters vary."""
