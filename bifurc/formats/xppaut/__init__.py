"""XPPAUT's .ode format."""
