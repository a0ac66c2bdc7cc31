"""Every tolerance of the kernels, with its reason.

Lengths are relative: a change in a coordinate is divided by its size, and the largest such ratio counts. So none of
these depends on a model's units.
"""

# Linear algebra

ROUNDING = 2.0**-52
# Stands for zero in a divisor or a logarithm.
TINY = 1e-300
# Elimination on larger entries overflows.
LARGEST_ENTRY = 1e280
# In a matrix whose rows have been scaled to 1, a smaller pivot is rounding error.
SMALLEST_PIVOT = 1e-15
# Where several matrices are solved at once, rows change places only for a pivot that is this many times larger.
BETTER_PIVOT = 8.0
# A real part below this fraction of the largest eigenvalue has no sign that QR can be trusted for.
EIGENVALUE_NOISE = 1e-12
# An eigenvalue below this fraction of the largest has too few digits left to locate a threshold, and is refined.
RESOLVED = 1e-5
# The error of an entry of the Jacobian, beside the terms that it is the sum of: their rounding, and the state's.
ENTRY_NOISE = 1e-14
# Those terms show when the inputs move by this fraction. So does the rounding of terms that cancel whatever the inputs.
WOBBLE = 2e-15
# A real part below this fraction of the model's natural rate has no sign, as where a zero stops everything.
STANDSTILL = 1e-24
# From about this size on, LAPACK's blocked QR is quicker than the plain one.
LAPACK_FROM = 30
# QR sweeps per eigenvalue. Two or three is usual.
MOST_SWEEPS = 60

# Newton's method

# Convergence is quadratic, so after a correction of this length the error is at the level of rounding.
CONVERGED = 1e-8
# For points that are reported, whose tangent must be accurate too.
POLISHED = 1e-11
# Corrections that have stopped shrinking below this length are the rounding error of an ill-conditioned system.
STAGNANT = 1e-6
# More corrections than this mean a step that is too long, or a singular point.
MOST_CORRECTIONS = 8

# Steps along a curve

FIRST_STEP = 1e-3
LONGEST_STEP = 0.2
# Shorter steps drown in rounding error. What stops them is a corner, a singular point, or the curve's end.
SHORTEST_STEP = 1e-10
# The largest change of the unit tangent in one step. It keeps the corrector from reaching a neighbouring curve.
MOST_BEND = 0.2
# A curve that is shifted sideways by more than this within one step may hide two folds there.
LARGEST_SIDESTEP = 1e-4
# Two zeros of one monitor are told apart down to this distance. Closer to a singular point its sign is noise.
CLOSEST_ZEROS = 1e-4
# A zero is simple if the monitor's slope changes by less than this fraction on the way to it.
SIMPLE_ZERO = 0.25
# Steps aim to leave a monitor four tenths of its distance from zero. One that leaves less than this is taken back.
STEEPEST_FALL = 0.1
# A curve is unbounded once it is far out and the parameter's share of the tangent is below this.
STALLED = 1e-6
# Far out is this many times the upper end of a variable's likely range. One that stops is far out beyond the second
# multiple of its typical size.
FAR, FAR_AT_STOP = 100, 10
# Squares of larger values overflow.
LARGEST = 1e150

# Points between two steps

# A zero is located to this fraction of a step.
LOCATED = 1e-13
MOST_REFINEMENTS = 100
# The cubic through two steps is within this fraction of their distance from the curve, with a wide margin.
NEAR_CURVE = 0.05
# Two converged points this close are the same.
SAME_POINT = 1e-6

# The search for equilibria

MOST_ITERATIONS = 40
# One iteration of the search moves no further than this.
LONGEST_JUMP = 2.0
# How readily the search moves the parameter, beside the variables. It converges to a small isola only in a measure
# that makes the isola look roughly round, so guesses take these in turn.
FREEDOMS = (1.0, 0.3, 3.0, 0.1, 1.0, 0.3, 3.0, 10.0)
# The search hands a point to the exact Newton method after a correction of this length.
NEARLY_CONVERGED = 1e-5
# So many halvings take such a correction below rounding.
HALVINGS = 44
# If that method then moves further than this, the search had only stalled, and its sizes are no measure of convergence.
LEFT_BEHIND = 0.5
# What is left of a rate at a converged root is less than this fraction of its terms.
RESIDUAL = 1e-12
# Added to the Jacobian's diagonal, so that the search also converges to equilibria that are not isolated.
REGULARISATION = 1e-10
# The search stays inside a bound by keeping this fraction of its distance from it.
KEPT_DISTANCE = 0.1
# A population at this fraction of its smallest size of interest is as good as absent, but can still invade.
VANISHING = 1e-9
# Beyond this many typical sizes, underflow and cancellation make points look like roots that are none.
REMOTE = 30.0

# Rough runs in time

# How much a step may change the state. Long strides are quick, and short ones stay in the basin that they start in.
LONG_STRIDE, SHORT_STRIDE = 0.5, 0.1
# A run is given up after this distance, which takes a few variables from a trace to their full size in turn.
LONGEST_RUN = 150
# It is at rest once a step changes it by less than the first, and lasts one over the second of the model's own time.
AT_REST, SLOWEST_PACE = 1e-4, 1e-9
# Where the approach is slower than exponential, an eigenvalue is then within this many of those paces of zero, and a
# population within this fraction of its smallest size of interest.
UNDECIDED_PACE, ABSENT_AT_REST = 10.0, 1e-3

# The smallest sizes of interest, below which lengths are absolute and no longer relative

# A variable's, as a fraction of the low end of its likely range. The spread that counts for this is capped, since
# a floor near rounding error would keep Newton's method from converging.
STATE_FLOOR, FLOOR_SPREAD = 0.1, 1e3
# That of a variable that turns into a logarithm, as a fraction of where it does: the variable is then exp(-1e6).
LOGARITHM_FLOOR = 1e-6
# The parameter's, as a fraction of its range, if zero lies inside the range or at an end.
ZERO_INSIDE, ZERO_AT_END = 1e-2, 1e-3
# It is less where the equations call for a much smaller value, as for a contact rate in a large population: this
# fraction of that value, but no less than the second fraction of the range.
NATURAL_FLOOR, LEAST_FLOOR = 1e-1, 1e-14
# The parameter's largest size, as a fraction of its range. A step is then at most a fiftieth of the range.
PARAMETER_CEILING = 0.1
# Curves run this far beyond the range, so that a threshold at its very end is crossed like any other.
PADDING = 1e-3

# Telling points apart

# A converged component this small is zero, and one this far outside a bound is on it.
ABSENT, ON_BOUND = 1e-9, 1e-13
# Where two curves cross, Newton's method is singular, and a point is known only about this well.
NEAR_SINGULAR = 1e-4
# Two such points this close may be one, and a root at which it is singular has a component of zero below this.
SAME_SINGULAR = 10 * NEAR_SINGULAR
# Where more than two meet, as symmetry makes them, it fails this far away.
NEAR_MULTIPLE = 2e-2
# Two thresholds this close in the parameter have one value.
SAME_VALUE = 1e-10
# One this close to zero, or to an end of the range, has that value.
ROUND_VALUE = 1e-11
# What is left of a monitor at its zero, relative to its change over the step, is less than this unless it jumps.
CONTINUOUS = 1e-6
# The same where curves cross, and Newton's method gives out early. More is left only if a step jumped between curves.
JUMPED = 1e-3
# The parameter's share of the tangent is noise below this, as on a line of equilibria at one parameter value.
VERTICAL = 1e-8
# A crossing of curves is interpolated from points this far away: the error is its fourth power, and rounding over it.
CLEARANCE = 1e-3
# A value is clear of what rounding may have made of a zero if it is this many times that.
CLEAR = 10
# A normal form coefficient this small beside the terms that it is made of is zero.
DEGENERATE = 1e-8

# Periodic orbits

# A population below 1e-100 of its unit is evaluated there: its rate per head is the same, and does not underflow.
DEEPEST_LOGARITHM = -230.0
# A multiplier this close to the unit circle is on neither side of it.
MULTIPLIER_NOISE = 1e-7
# Sweeps of the periodic QR iteration. Multipliers that they do not part are close enough in size to be found together.
FLOQUET_SWEEPS = 4
# Two groups of multipliers have parted once the orthogonal factor couples them by less than this.
DECOUPLED = 1e-12
# A step along a family is done after a correction of this length. What is left, its square, is far below the mesh's
# error. The multipliers belong to the orbit before that correction, so it counts as their noise.
STEP_CONVERGED = 1e-5
# The error allowed within a mesh interval. At the mesh points, and in the period, it is about its 1.6th power.
MESH_ERROR = 3e-7
# An interval that covers less of the orbit's size than the first of these is allowed less error in proportion, so that
# the velocity is right where the orbit lingers. Below the second, rounding error would be taken for detail.
SHORT_PATH, SHORTEST_PATH = 1e-3, 1e-10
# If the trivial multiplier is further from 1 than the first of these the mesh is refined; the second brings a warning.
TRIVIAL_AIM, TRIVIAL_LIMIT = 1e-4, 1e-2
