"""Two parameters at once: curves of thresholds, their special points, and the regions between them."""
