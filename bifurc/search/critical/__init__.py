"""Curves of equilibria with a critical eigenvalue, as two parameters vary."""
