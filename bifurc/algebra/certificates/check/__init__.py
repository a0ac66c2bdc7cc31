"""The checker, on which alone the word "proved" rests. It uses exact and ball arithmetic, and nothing of `find/`."""
