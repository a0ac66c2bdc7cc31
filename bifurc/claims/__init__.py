"""What a paper states, set against what its equations give."""
