"""The equilibria at one set of values."""
