"""Families of periodic orbits, from the Hopf points of a diagram."""
