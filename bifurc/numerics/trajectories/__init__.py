"""Runs in time: one step, many runs until each settles, and Lyapunov exponents."""
