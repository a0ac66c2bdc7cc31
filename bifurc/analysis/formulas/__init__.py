"""The equilibria as formulas of the parameters."""
