"""Every curve in a range, with no start point: guesses, switching and audits."""
