"""Families of periodic orbits, from Hopf points and from trajectories."""
