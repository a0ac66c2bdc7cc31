"""Every equilibrium, and every curve of them along one parameter."""
