"""Text to tree to tape, and from the tape values, derivatives and intervals."""
