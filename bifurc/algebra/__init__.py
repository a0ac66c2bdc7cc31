"""Elimination, enclosures and certificates, in exact and in ball arithmetic. All that imports flint."""
