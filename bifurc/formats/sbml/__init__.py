"""SBML levels 2 and 3. Only this package imports libsbml."""
