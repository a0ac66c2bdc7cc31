"""The continuation problem for periodic orbits on one invariant face, and its entry points.

The first two monitors change sign when a multiplier of the present variables passes 1 and -1, even if it goes from
1e9 to -1e9 within one step. The others grow with the moduli of the multipliers, and are zero on the unit circle: block
by block, in falling order within a block, and without the trivial one.
"""

import math

import numpy as np

from bifurc.arrays import Matrix, Vector
from bifurc.numerics.collocation.condensation import Collocation, bordered_step, new_collocation
from bifurc.numerics.collocation.floquet import Floquet, multipliers, new_floquet
from bifurc.numerics.collocation.orbits import measure_nodes
from bifurc.numerics.collocation.profile import PERIOD, Profile, new_profile, take_profile
from bifurc.numerics.continuation import arclength
from bifurc.numerics.continuation.corrector import (
    MONITORS,
    NOISE,
    ORIENTATION,
    Walk,
    correct,
    length,
    measure,
    monitor,
    newton_step,
    normalise,
)
from bifurc.numerics.flow import Flow
from bifurc.numerics.kernel import entry, implements, kernel
from bifurc.numerics.linear.stability import insert
from bifurc.numerics.linking import address_of, call_entry
from bifurc.numerics.record import Record
from bifurc.numerics.tolerances import CONVERGED, FIRST_STEP, MULTIPLIER_NOISE, STEP_CONVERGED, TRIVIAL_LIMIT

# Places among the monitors.
PLUS_ONE, MINUS_ONE, MODULI = 0, 1, 2
# On a stiff orbit the multipliers feel the last correction, which they are worked out without. If the trivial one shows
# that, by missing 1 by much more than the mesh explains, there are up to so many corrections more.
LATE_CORRECTIONS = 2


class Cycles(Record):
    flow: Flow
    system: Collocation
    floquet: Floquet
    profile: Profile
    # How far the mesh alone keeps the trivial multiplier from 1, as far as the latest orbits show.
    mesh_error: Vector
    # The addresses of these three entry points.
    bordered_step: int
    multipliers: int
    take_profile: int


# Those of every problem are the same, and take longer to look up than an orbit does to find.
_addresses: list[int] = []


def new_cycles(flow: Flow, intervals: int, walk: Walk) -> Cycles:
    system, floquet = new_collocation(intervals, len(flow.rates)), new_floquet(flow, intervals)
    profile, row = new_profile(flow, intervals), walk.size
    _addresses[:] = _addresses or (
        address_of(bordered_step, flow, system, walk, row, 1.0, 0.0),
        address_of(multipliers, flow, system, profile, floquet, row, 0.0),
        address_of(take_profile, flow, system, row, profile),
    )
    return Cycles(flow, system, floquet, profile, np.zeros(1), *_addresses)


@implements(newton_step, Cycles)
def _newton_step(problem: Cycles, walk: Walk, row: Vector) -> float:
    return call_entry(problem.bordered_step, (problem.flow, problem.system, walk, row, 1.0, 0.0))


@implements(monitor, Cycles)
def _monitor(problem: Cycles, walk: Walk, row: Vector) -> bool:
    flow, system, profile = problem.flow, problem.system, problem.profile
    starts, logs, angles = flow.starts, problem.floquet.logs, problem.floquet.angles
    for late in range(LATE_CORRECTIONS + 1):
        lag = length(walk.size, walk.correction)
        is_last = lag <= CONVERGED or late == LATE_CORRECTIONS
        allowed = math.inf if is_last else max(STEP_CONVERGED, 2 * problem.mesh_error[0])
        call_entry(problem.take_profile, (flow, system, row, profile))
        if call_entry(problem.multipliers, (flow, system, profile, problem.floquet, row, allowed)):
            break
        if not (abs(logs[0]) > allowed and _corrected_again(problem, walk, row, lag)):
            return False
    problem.mesh_error[0] = min(abs(logs[0]), math.inf if lag <= CONVERGED else problem.mesh_error[0])
    row[2 * len(walk.size) + NOISE] = MULTIPLIER_NOISE + min(3 * (abs(logs[0]) + lag), TRIVIAL_LIMIT)
    values = row[2 * len(walk.size) + MONITORS :]
    for place, target in ((PLUS_ONE, 1.0), (MINUS_ONE, -1.0)):
        values[place] = _passage(logs[1 : starts[1]], angles[1 : starts[1]], target)
    moduli = values[MODULI - 1 :]
    for block in range(len(starts) - 1):
        first = max(starts[block], 1)
        for k in range(first, starts[block + 1]):
            insert(moduli[first:], k - first, math.asinh(logs[k]))
    return True


@kernel
def _corrected_again(problem: Cycles, walk: Walk, row: Vector, lag: float) -> bool:
    """A correction that is no shorter than the last is rounding error, and is left out."""
    count = len(walk.size)
    row[2 * count + ORIENTATION] = newton_step(problem, walk, row)
    normalise(walk.size, row[count:])
    if length(walk.size, walk.correction) < lag:
        for i in range(count):
            row[i] += walk.correction[i]
    return bool(abs(row[2 * count + ORIENTATION]) == 1)


@kernel
def _passage(logs: Vector, angles: Vector, target: float) -> float:
    """How near a multiplier is to `target`, from 0 to 1, and negative if an odd number of them lie beyond it."""
    nearest, sign = 1.0, 1.0
    for k in range(len(logs)):
        # The distance is the same for a multiplier and for its reciprocal, of which one cannot overflow.
        modulus = math.exp(-abs(logs[k]))
        real, imaginary = modulus * math.cos(angles[k]), modulus * math.sin(angles[k])
        nearest = min(nearest, math.hypot(real - target, imaginary))
        if logs[k] > 0 and math.cos(angles[k]) * target > 0:
            sign = -sign
    return sign * nearest


@kernel
def _take_sizes(problem: Cycles, walk: Walk, row: Vector) -> None:
    nodes = len(problem.system.sizes)
    measure_nodes(problem.flow, row[:nodes], walk.floor)
    for i in range(nodes):
        walk.ceiling[i] = walk.floor[i]
    measure(walk, row)


@kernel
def _bend(walk: Walk, before: Vector, here: Vector) -> None:
    """Predict along a parabola, from how the tangent has turned. One through the earlier point would not do, since it
    would magnify each shift of the mesh points along the orbit, which no correction takes back."""
    count, back, earlier, own = len(walk.size), 0.0, 0.0, 0.0
    for i in range(count):
        weight = here[count + i] / walk.size[i] / walk.size[i]
        back += weight * (here[i] - before[i])
        earlier, own = earlier + weight * before[count + i], own + weight * here[count + i]
    known = back > FIRST_STEP * own and earlier > own / 2
    factor, stretch = own / (2 * back * length(walk.size, here[count:]) ** 2), own / earlier
    for i in range(count):
        walk.bending[i] = factor * (here[count + i] - stretch * before[count + i]) if known else 0.0


@entry
def converge(problem: Cycles, walk: Walk, row: Vector) -> float:
    """Complete a row from a guess at its point, which moves across the guess at its tangent.

    Returns its period, or 0 if there is none.
    """
    _take_sizes(problem, walk, row)
    count = len(walk.size)
    for i in range(count):
        walk.border[i] = row[count + i] / walk.size[i] / walk.size[i]
    found = math.isfinite(correct(problem, walk, row, CONVERGED)) and monitor(problem, walk, row)
    return problem.profile.summary[PERIOD] if found else 0.0


@entry
def trace(problem: Cycles, walk: Walk, rows: Matrix, step: float) -> tuple[float, float]:
    """Fill the last row by one step. Returns its period, or 0 if there is none, and the length of the next step."""
    last = len(rows) - 1
    _take_sizes(problem, walk, rows[last - 1])
    _bend(walk, rows[max(last - 2, 0)], rows[last - 1])
    filled, step, _ = arclength.trace(problem, walk, rows, last, step)
    return problem.profile.summary[PERIOD] if filled > last else 0.0, step
