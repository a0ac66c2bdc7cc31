"""Everything that imports matplotlib."""
