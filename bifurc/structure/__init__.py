"""What is read off the equations: faces, conserved totals, counters, scales and angles."""
