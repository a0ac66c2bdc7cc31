"""One folder for each public function: `compute.py` has the function, and `result.py` what it returns."""
