"""One parameter: branches, cycles, thresholds and regimes."""
