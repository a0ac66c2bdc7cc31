"""What a system is: expressions, derivatives, invariant faces, conserved totals and natural scales."""
