"""One implicit step in time, for runs that are stiff.

The method is RODAS, of order 4 with an error estimate of order 3 (Hairer and Wanner, "Solving Ordinary Differential
Equations II", section IV.7).
"""

import math

import numpy as np

from bifurc.arrays import Matrix, Vector
from bifurc.numerics.flow import Flow, evaluate_flow, set_coordinate
from bifurc.numerics.kernel import inlined, kernel
from bifurc.numerics.linear.elimination import solve
from bifurc.numerics.record import Record
from bifurc.numerics.tolerances import DEEPEST_LOGARITHM

STAGES, GAMMA = 6, 0.25
# Row k has the weights of the earlier stages in the state at which stage k is evaluated, and in its right-hand side.
_LAST = [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950]
IN_STATE = np.array(
    [
        [0, 0, 0, 0, 0],
        [1.544, 0, 0, 0, 0],
        [0.9466785280815826, 0.2557011698983284, 0, 0, 0],
        [3.314825187068521, 2.896124015972201, 0.9986419139977817, 0, 0],
        [*_LAST, 0],
        [*_LAST, 1],
    ]
)
IN_RATES = np.array(
    [
        [0, 0, 0, 0, 0],
        [-5.6688, 0, 0, 0, 0],
        [-2.430093356833875, -0.2063599157091915, 0, 0, 0],
        [-0.1073529058151375, -9.594562251023355, -20.47028614809616, 0, 0],
        [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160, 0],
        [8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054],
    ]
)
# The next step is this share of the longest that the error allows, and within this factor of the last.
SAFETY, MOST_CHANGE = 0.9, 5.0
# A logarithm beyond this has too few digits for an absolute error.
VAST = 1e6


class Stepper(Record):
    flow: Flow
    # The error allowed in a step, relative to a coordinate's magnitude or else to its floor.
    tolerance: float
    floors: Vector
    # A run is lost once a variable is larger than its limit, and at rest once a step is this long.
    limits: Vector
    longest: float
    # Room for the stages, for the state at one and its right-hand side, and for a matrix beside its inverse.
    stages: Matrix
    trial: Vector
    right: Vector
    matrix: Matrix


def new_stepper(flow: Flow, tolerance: float, floors: Vector, limits: Vector, longest: float) -> Stepper:
    size = len(flow.rates)
    room = np.zeros((STAGES, size)), np.zeros(size), np.zeros(size), np.zeros((size, 2 * size))
    return Stepper(flow, tolerance, floors, limits, longest, *room)


@kernel
def attempt(stepper: Stepper, node: Vector, step: float) -> float:
    """Put the end of one step in `trial`, and return its error as a share of what is allowed."""
    flow, stages, trial, matrix = stepper.flow, stepper.stages, stepper.trial, stepper.matrix
    size = len(trial)
    for stage in range(STAGES):
        for i in range(size):
            level, pull = node[i], 0.0
            for earlier in range(stage):
                level += IN_STATE[stage, earlier] * stages[earlier, i]
                pull += IN_RATES[stage, earlier] * stages[earlier, i]
            trial[i], stepper.right[i] = level, pull / step
            set_coordinate(flow, i, level)
        evaluate_flow(flow)
        for i in range(size):
            stepper.right[i] += flow.rates[i]
        if stage == 0 and not _invert(flow, node, matrix, step):
            return math.inf
        for i in range(size):
            total = 0.0
            for k in range(size):
                total += matrix[i, size + k] * stepper.right[k]
            stages[stage, i] = total
    worst = 0.0
    for i in range(size):
        trial[i] += stages[STAGES - 1, i]
        if not math.isfinite(trial[i]):
            return math.inf
        worst = max(worst, abs(stages[STAGES - 1, i]) / magnitude(stepper, node, i))
    return worst / stepper.tolerance


@inlined
def magnitude(stepper: Stepper, node: Vector, i: int) -> float:
    """What the error of a coordinate is relative to, in a step from `node` to the trial."""
    largest = max(abs(node[i]), abs(stepper.trial[i]))
    return float(max(1.0, largest / VAST) if stepper.flow.logarithmic[i] else max(largest, stepper.floors[i]))


@kernel
def _invert(flow: Flow, node: Vector, matrix: Matrix, step: float) -> bool:
    """Put the inverse of 1 / (GAMMA * step) - Jacobian in the right half of `matrix`."""
    size = len(flow.rates)
    for i in range(size):
        for k in range(size):
            matrix[i, k], matrix[i, size + k] = -slope_in(flow, node, i, k), 0.0
        matrix[i, i] += 1 / (GAMMA * step)
        matrix[i, size + i] = 1.0
    return abs(solve(matrix, size, 2 * size)) == 1


@inlined
def slope_in(flow: Flow, node: Vector, i: int, k: int) -> float:
    """An entry of the Jacobian in the coordinates, once the flow has been evaluated at `node`."""
    if flow.logarithmic[k] and node[k] < DEEPEST_LOGARITHM:
        return 0.0
    slope = flow.field.jacobian[flow.order[i], flow.order[k]] * flow.gains[k] / flow.gains[i]
    slope -= flow.rates[i] if i == k and flow.logarithmic[i] else 0.0
    # A root has no slope at zero, where a run may well start.
    return float(slope) if math.isfinite(slope) else 0.0
