"""Periodic orbits by collocation, with their Floquet multipliers."""
