"""The continuation problem for periodic orbits on one invariant face, and its entry points.

The first two monitors change sign when a multiplier of the present variables passes 1 and -1, even if it goes from
1e9 to -1e9 within one step. The others grow with the moduli of the multipliers, and are zero on the unit circle: block
by block, in falling order within a block, and without the trivial one.

Beside its row each orbit gets a line of readings, from the problem's `Profile` and `Floquet`:

    summary | the next step's length | sizes | durations | errors | logarithms | angles | levels
"""

import math

import numpy as np

from bifurc.arrays import Matrix, Vector
from bifurc.numerics.collocation.condensation import Collocation, bordered_step, new_collocation
from bifurc.numerics.collocation.floquet import Floquet, multipliers, new_floquet
from bifurc.numerics.collocation.orbits import Scheme, measure_nodes
from bifurc.numerics.collocation.profile import SUMMARY, WORST_ERROR, Profile, new_profile, take_profile
from bifurc.numerics.continuation import arclength
from bifurc.numerics.continuation.corrector import (
    MONITORS,
    NOISE,
    ORIENTATION,
    Walk,
    correct,
    distance,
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
# A step's length is chosen from so many rows.
RECENT = 3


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


def new_cycles(flow: Flow, scheme: Scheme, intervals: int, walk: Walk) -> Cycles:
    system, floquet = new_collocation(scheme, intervals, len(flow.rates)), new_floquet(flow, intervals)
    profile, row = new_profile(flow, intervals), walk.size
    addresses = (
        address_of(bordered_step, flow, system, walk, row, 1.0, 0.0),
        address_of(multipliers, flow, system, profile, floquet, row, 0.0),
        address_of(take_profile, flow, system, row, profile),
    )
    return Cycles(flow, system, floquet, profile, np.zeros(1), *addresses)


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


@kernel
def _write_readings(problem: Cycles, walk: Walk, step: float, readings: Vector) -> None:
    profile, floquet, place = problem.profile, problem.floquet, SUMMARY + 1
    for i in range(SUMMARY):
        readings[i] = profile.summary[i]
    readings[SUMMARY], levels = step, (profile.levels[0], profile.levels[1], profile.levels[2])
    for part in (walk.size, profile.durations, profile.errors, floquet.logs, floquet.angles, *levels):
        for i in range(len(part)):
            readings[np.uint64(place + i)] = part[i]
        place += len(part)


@entry
def converge(problem: Cycles, walk: Walk, row: Vector, readings: Vector) -> bool:
    """Complete a row from a guess at its point, which moves across the guess at its tangent."""
    _take_sizes(problem, walk, row)
    count = len(walk.size)
    for i in range(count):
        walk.border[i] = row[count + i] / walk.size[i] / walk.size[i]
    found = math.isfinite(correct(problem, walk, row, CONVERGED)) and monitor(problem, walk, row)
    _write_readings(problem, walk, 0.0, readings)
    return found


@entry
def trace(
    problem: Cycles, walk: Walk, rows: Matrix, readings: Matrix, step: float, span: tuple[float, float], error: float
) -> int:
    """Fill as many of the last rows as there are lines of readings, a step each. Returns how many it filled.

    It stops early where no step succeeds, and after an orbit that is outside the `span` or has more than this `error`.
    """
    for done in range(len(readings)):
        last = len(rows) - len(readings) + done
        _take_sizes(problem, walk, rows[last - 1])
        _bend(walk, rows[max(last - 2, 0)], rows[last - 1])
        # It looks back no further than this, and so takes no earlier orbit for the start of a closed curve.
        first = max(last - RECENT, 0)
        filled, step, _ = arclength.trace(problem, walk, rows[first : last + 1], last - first, step)
        if first + filled == last:
            return done
        _write_readings(problem, walk, step, readings[done])
        if not span[0] <= rows[last, len(walk.size) - 1] <= span[1] or problem.profile.summary[WORST_ERROR] > error:
            return done + 1
    return len(readings)


@entry
def carry_over(recent: Matrix, sizes: Vector, row: Vector, count: int, rows: Matrix) -> None:
    """Make `rows`, which end in `row`, stand for the `recent` ones of another mesh, whose points have these `sizes`.

    Only their monitors and their distances apart matter to the choice of a step.
    """
    back = 0.0
    for k in range(len(rows) - 1, -1, -1):
        for i in range(len(row)):
            is_old = i >= 2 * count and k < len(rows) - 1
            rows[k, i] = recent[k, i - len(row)] if is_old else row[i] - (back * row[count + i] if i < count else 0.0)
        back += distance(sizes, recent[k], recent[k - 1])
