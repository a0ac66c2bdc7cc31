"""What moves the thresholds of a diagram."""
