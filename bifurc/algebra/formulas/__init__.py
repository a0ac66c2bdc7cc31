"""Equilibria, their conditions and reproduction numbers as formulas. `derive.py` shows the steps."""
