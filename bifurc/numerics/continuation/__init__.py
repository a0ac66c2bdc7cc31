"""Pseudo-arclength continuation, and its problems for equilibria along one parameter and along two."""
