"""Homoclinic orbits, heteroclinic cycles and saddle-nodes on cycles, in one parameter and in two."""
