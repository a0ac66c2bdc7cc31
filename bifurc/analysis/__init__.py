"""Equilibria, diagrams, normal forms, cycles, maps and screening."""
