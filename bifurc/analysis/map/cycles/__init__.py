"""The cycles of a map: curves of their thresholds and of connections, and the regions in which they are stable."""
