"""Everything that imports PyDSTool."""
