"""Many parameter sets at once: where they come from, what each gives, and who does the work."""
