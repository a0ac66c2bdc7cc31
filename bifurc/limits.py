"""Limits on input. Each is far above real use, and is there so that a runaway file gets a quick refusal."""

FILE_BYTES = 10_000_000
VARIABLES = 1_000
NAME_LENGTH = 200
# Brackets and operators within one another in one expression, and again once definitions are written out.
NESTING = 100
EXPANDED_NESTING = 250
# Names, numbers and operators in all equations, once definitions are written out.
EXPANDED_SIZE = 1_000_000
# Elements within one another in an SBML file, where each term of a sum counts as one more.
XML_NESTING = 2_000
# A constant exponent. It is worked out exactly, at a cost that grows with its size.
EXPONENT = 1_000
# The width of a parameter's range: beside its ends, and as it is.
NARROWEST_RANGE, WIDEST_RANGE = 1e-12, 1e100
# Steps of a solver in one run, and the times that one term in t may change sign or turn during it.
SOLVER_STEPS = 1_000_000
STIMULUS_CHANGES = 20_000
# A screening: its file of sets, the length of a Sobol sequence, and its workers.
SETS_FILE_BYTES = 200_000_000
SAMPLES = 2**30
WORKERS = 10_000
# The starts of a search for attractors, and the cells along a side of its picture.
STARTS, CELLS = 1_000_000, 2_000
# Period doublings that are followed by default, and at most. Each one doubles the work.
DOUBLINGS, MOST_DOUBLINGS = 2, 6
