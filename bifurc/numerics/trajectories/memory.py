"""Steps in time for equations with memory: rates that read the past, and derivatives of fractional order.

Each step is a polynomial, found by collocation at Radau's points, so stiff equations need no method of their own
(Hairer and Wanner, "Solving Ordinary Differential Equations II", section IV.5). A delayed term is read from the
polynomials of earlier steps, or from the one that is being found.

The order of the derivative is a matter of `stores.py` alone.
"""

import math

import numpy as np

from bifurc.arrays import Flags, Indices, Matrix, Vector
from bifurc.numerics.kernel import call, entry, inlined, kernel
from bifurc.numerics.linear.elimination import solve
from bifurc.numerics.record import Record
from bifurc.numerics.rosenbrock import MOST_CHANGE, SAFETY
from bifurc.numerics.tolerances import DEEPEST_LOGARITHM, LARGEST, ROUNDING
from bifurc.numerics.trajectories.radau import NODES, STAGES, TO_POWERS
from bifurc.numerics.trajectories.stores import Stores, fill, respond

# Why a call returns.
FILLED, ARRIVED, LOST = range(3)

# A polynomial is off by about a sixtieth of its length times the kink at its start. This leaves a margin.
KINK = 0.05
# The iteration ends once a correction is this share of the allowed error, and fails unless each is this much smaller.
CONVERGED, CONTRACTION, MOST_ITERATIONS = 0.02, 0.5, 15
# The nodes of a step shorter than this share of its time cannot be told apart.
SHORTEST = 64 * ROUNDING
# A jump in a rate is crossed in a step that short. It may have this many times the usual error.
AT_A_JUMP = 1e4
# Beyond this size a logarithm is allowed an error in proportion, as its rate has one.
LARGE_LOGARITHM = 100.0


class Rates(Record):
    """A model's machine code, and where its inputs come from."""

    # The addresses of the code without the Jacobian and with it. That has a column for each reading.
    plain_code: int
    code: int
    inputs: Vector
    outputs: Vector
    jacobian: Matrix
    # The place of time among the inputs, or -1.
    clock: int
    # Reading k sets the input `places[k]` from the coordinate `sources[k]`, as that was `lags[k]` ago.
    # The first readings are those of the present, one for each coordinate, and their places are those of the rates.
    places: Indices
    sources: Indices
    lags: Vector
    # A logarithmic coordinate is that of the variable over its unit.
    logarithmic: Flags
    units: Vector
    # A value between this and zero is the solver's error, and counts as zero if a rate would else be undefined.
    undershoots: Vector


class Step(Record):
    """Room for one step. Its `changes` from `node` must equal `drift + gains @ slopes`."""

    # The error that is allowed, relative to a coordinate's magnitude or else to its floor.
    tolerance: float
    floors: Vector
    magnitudes: Vector
    # The coordinates where the last step ended, and their slopes there.
    node: Vector
    heading: Vector
    # A row for each node.
    moments: Vector
    changes: Matrix
    slopes: Matrix
    drift: Matrix
    gains: Matrix
    # At each node, a reading is what is `known` of it plus the `shares` of the changes.
    known: Matrix
    shares: Matrix
    # Newton's matrix beside its right-hand side.
    matrix: Matrix


class Pieces(Record):
    """Polynomial k lasts from `times[k]` to the next time. The first is the constant history, and has no beginning."""

    times: Vector
    # By piece, coordinate and power.
    powers: Matrix


def new_step(tolerance: float, floors: Vector, node: Vector, readings: int) -> Step:
    size, zeros = len(node), np.zeros
    by_node = (
        zeros(STAGES),
        zeros((STAGES, size)),
        zeros((STAGES, size)),
        zeros((STAGES, size)),
        zeros((STAGES, STAGES)),
    )
    by_reading = zeros((STAGES, readings)), zeros((STAGES, readings, STAGES))
    matrix = zeros((STAGES * size, STAGES * size + 1))
    return Step(tolerance, floors, zeros(size), node.copy(), zeros(size), *by_node, *by_reading, matrix)


@entry
def extend(
    rates: Rates, stores: Stores, step: Step, pieces: Pieces, count: int, most: int, stops: Vector, length: float
) -> tuple[int, int, float]:
    """Add to `count` pieces until there are `most`, with one ending at each of the `stops`. The last ends the run.

    Returns why that ended, the number of pieces, and the `length` to try next.
    """
    while count < most:
        now = pieces.times[count]
        if now >= stops[-1]:
            return ARRIVED, count, length
        shortest = max(SHORTEST * abs(now), 1 / LARGEST)
        length = max(min(length, _longest(rates, pieces, count)), shortest)
        ahead = min(_first_from(stops, len(stops), now + shortest), len(stops) - 1)
        stop = stops[ahead]
        end = stop if now + length / SAFETY >= stop else now + length
        is_last_try = min(length, end - now) <= shortest
        error = _attempt(rates, stores, step, pieces, count, end, step.tolerance * (AT_A_JUMP if is_last_try else 1.0))
        if is_last_try and now <= stops[ahead - 1] + shortest and math.isfinite(error):
            # The kink is the solution's own.
            error = min(error, 1.0)
        factor = min(max(SAFETY * math.pow(error, -1 / (STAGES + 1)), 1 / MOST_CHANGE), MOST_CHANGE)
        if error <= 1:
            if not _accept(rates, stores, step, pieces, count):
                return LOST, count, length
            count += 1
            length = max((end - now) * factor, length if end == stop else 0.0)
        elif is_last_try:
            return LOST, count, length
        else:
            length = min(length, end - now) * min(factor, SAFETY**2)
    return FILLED, count, length


@kernel
def _first_from(times: Vector, count: int, moment: float) -> int:
    """The place of the first of `count` times that is not before `moment`."""
    low, high = 0, count
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if times[middle] < moment else (low, middle)
    return low


@inlined
def _longest(rates: Rates, pieces: Pieces, count: int) -> float:
    """A step reads no more earlier pieces than it has nodes, lest a short spike in the past fall between them."""
    longest, now = math.inf, pieces.times[count]
    for lag in rates.lags:
        beyond = _first_from(pieces.times, count, now - lag) + STAGES if lag > 0 else count
        if beyond < count:
            longest = min(longest, pieces.times[beyond] - (now - lag))
    return longest


@inlined
def _level(pieces: Pieces, piece: int, coordinate: int, moment: float) -> float:
    low, high = pieces.times[piece], pieces.times[piece + 1]
    place, level = 2 * (moment - low) / (high - low) - 1, 0.0
    for power in range(STAGES, -1, -1):
        level = level * place + pieces.powers[piece, coordinate, power]
    return level


@kernel
def _attempt(
    rates: Rates, stores: Stores, step: Step, pieces: Pieces, count: int, end: float, tolerance: float
) -> float:
    """Put the polynomial that reaches to `end` after the others, and return its error as a share of what is allowed."""
    now = pieces.times[count]
    for stage in range(STAGES):
        step.moments[stage] = now + NODES[stage] * (end - now)
    step.moments[-1] = pieces.times[count + 1] = end
    respond(stores, end - now, step.gains, step.drift)
    _look_back(rates, step, pieces, count)
    # Plain iteration is much the cheaper, and fails within a few rounds where the equations are stiff.
    for by_newton in (False, True):
        _predict(step, pieces, count)
        if _converge(rates, step, by_newton, tolerance):
            return _kink(step, pieces, count) / tolerance
    return math.inf


@inlined
def _look_back(rates: Rates, step: Step, pieces: Pieces, count: int) -> None:
    length = pieces.times[count + 1] - pieces.times[count]
    for reading in range(len(rates.lags)):
        lag, source = rates.lags[reading], rates.sources[reading]
        for stage in range(STAGES):
            within = NODES[stage] - lag / length
            step.known[stage, reading] = step.node[source]
            if within <= 0:
                moment = step.moments[stage] - lag
                piece = max(_first_from(pieces.times, count, moment) - 1, 0)
                step.known[stage, reading] = _level(pieces, piece, source, moment)
            for other in range(STAGES):
                share = 1.0 if lag == 0 and other == stage else 0.0
                if lag > 0 and within > 0:
                    for power in range(STAGES, -1, -1):
                        share = share * (2 * within - 1) + TO_POWERS[power, other]
                step.shares[stage, reading, other] = share


@inlined
def _predict(step: Step, pieces: Pieces, count: int) -> None:
    """Carry on the last polynomial, unless that is much shorter."""
    now = pieces.times[count]
    is_near = step.moments[-1] - now < 2 * (now - pieces.times[count - 1])
    for stage in range(STAGES):
        for i in range(len(step.node)):
            moment = step.moments[stage]
            carried = _level(pieces, count - 1, i, moment) - step.node[i]
            step.changes[stage, i] = carried if is_near else step.heading[i] * (moment - now)


@kernel
def _converge(rates: Rates, step: Step, by_newton: bool, tolerance: float) -> bool:
    size, matrix, last = len(step.node), step.matrix, math.inf
    for iteration in range(MOST_ITERATIONS):
        _measure(rates, step)
        for row in range(STAGES * size if by_newton else 0):
            for column in range(STAGES * size):
                matrix[row, column] = row == column
        for stage in range(STAGES):
            _evaluate(rates, step, stage, by_newton)
            if by_newton:
                _add_derivatives(rates, step, stage)
        for a in range(STAGES):
            for i in range(size):
                residual = step.drift[a, i] - step.changes[a, i]
                for b in range(STAGES):
                    residual += step.gains[a, b] * step.slopes[b, i]
                matrix[a * size + i, -1] = residual / step.magnitudes[i]
        if by_newton and abs(solve(matrix, STAGES * size, STAGES * size + 1)) != 1:
            return False
        largest = 0.0
        for a in range(STAGES):
            for i in range(size):
                correction = matrix[a * size + i, -1]
                if not math.isfinite(correction):
                    return False
                step.changes[a, i] += correction * step.magnitudes[i]
                largest = max(largest, abs(correction))
        if largest <= CONVERGED * tolerance:
            return True
        if iteration > 1 and largest > CONTRACTION * last:
            return False
        last = largest
    return False


@inlined
def _measure(rates: Rates, step: Step) -> None:
    for i in range(len(step.node)):
        largest = max(abs(step.node[i]), abs(step.node[i] + step.changes[-1, i]))
        step.magnitudes[i] = (
            max(1.0, largest / LARGE_LOGARITHM) if rates.logarithmic[i] else max(largest, step.floors[i])
        )


@inlined
def _evaluate(rates: Rates, step: Step, stage: int, with_jacobian: bool) -> None:
    """Fill one row of the slopes."""
    inputs, places = rates.inputs, rates.places
    if rates.clock >= 0:
        inputs[rates.clock] = step.moments[stage]
    for lifted in (False, True):
        for reading in range(len(places)):
            level, source = step.known[stage, reading], rates.sources[reading]
            for other in range(STAGES):
                level += step.shares[stage, reading, other] * step.changes[other, source]
            if rates.logarithmic[source]:
                level = rates.units[source] * math.exp(max(level, DEEPEST_LOGARITHM))
            inputs[places[reading]] = 0.0 if lifted and rates.undershoots[source] < level < 0 else level
        call(rates.code if with_jacobian else rates.plain_code, (inputs, rates.outputs, rates.jacobian))
        total = 0.0
        for i in range(len(step.node)):
            step.slopes[stage, i] = rates.outputs[places[i]] / (inputs[places[i]] if rates.logarithmic[i] else 1.0)
            total += step.slopes[stage, i]
        if not math.isnan(total):
            break


@inlined
def _add_derivatives(rates: Rates, step: Step, stage: int) -> None:
    """What the slopes at one node add to Newton's matrix, in which each coordinate is relative to its magnitude."""
    size, inputs, places = len(step.node), rates.inputs, rates.places
    for i in range(size):
        for reading in range(len(places)):
            source = rates.sources[reading]
            slope = rates.jacobian[places[i], reading] * (inputs[places[reading]] if rates.logarithmic[source] else 1.0)
            if rates.logarithmic[i]:
                slope = slope / inputs[places[i]] - (step.slopes[stage, i] if reading == i else 0.0)
            slope *= step.magnitudes[source] / step.magnitudes[i]
            # A root has no slope at zero, where a run may well start.
            for other in range(STAGES if slope and math.isfinite(slope) else 0):
                pull = slope * step.shares[stage, reading, other]
                for a in range(STAGES if pull else 0):
                    step.matrix[a * size + i, other * size + source] -= step.gains[a, stage] * pull


@inlined
def _kink(step: Step, pieces: Pieces, count: int) -> float:
    """Write the new polynomial, and return its relative error, which shows in its angle with the last one."""
    length, worst = pieces.times[count + 1] - pieces.times[count], 0.0
    for i in range(len(step.node)):
        rise = 0.0
        for power in range(STAGES + 1):
            coefficient = 0.0
            for stage in range(STAGES):
                coefficient += TO_POWERS[power, stage] * step.changes[stage, i]
            pieces.powers[count, i, power] = coefficient
            rise += 2 * power * (coefficient if power % 2 else -coefficient)
        pieces.powers[count, i, 0] += step.node[i]
        worst = max(worst, KINK * abs(rise - length * step.heading[i]) / step.magnitudes[i])
    return worst


@kernel
def _accept(rates: Rates, stores: Stores, step: Step, pieces: Pieces, count: int) -> bool:
    """Move on to the end of the new polynomial. Returns whether the state there is of a size to go on with."""
    length = pieces.times[count + 1] - pieces.times[count]
    if stores.paces[-1]:
        fill(stores, step.gains, step.drift, step.changes)
    for i in range(len(step.node)):
        step.node[i] += step.changes[-1, i]
        step.heading[i] = 0.0
        for power in range(1, STAGES + 1):
            step.heading[i] += 2 * power * pieces.powers[count, i, power] / length
        if (rates.units[i] * math.exp(step.node[i]) if rates.logarithmic[i] else abs(step.node[i])) > LARGEST:
            return False
    return True
