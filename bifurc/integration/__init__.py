"""Accurate solutions of an ODE in time."""
