"""Linear equations, null vectors and eigenvalues of small matrices."""
