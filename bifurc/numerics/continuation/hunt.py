"""Newton's method from far-off guesses, several abreast, with a limit on each jump.

Methods take turns, since each reaches roots that the others miss. Per capita, it solves rate / variable = 0 inside the
bounds, and so is not drawn to the roots on smaller faces. With freedom it moves the parameter too, by the shortest
correction, and so finds isolas that no guess lies over.
"""

from itertools import pairwise
from typing import Any

import numpy as np

from bifurc.arrays import Indices, Matrix, Vector
from bifurc.numerics import tolerances
from bifurc.numerics.abreast import ABREAST, Mask, Numbers, aligned_zeros, get, put, where
from bifurc.numerics.continuation.corrector import Walk
from bifurc.numerics.continuation.equilibria import Equilibria
from bifurc.numerics.kernel import call, inlined, kernel
from bifurc.numerics.linear.sparse import solve_abreast, stride_of
from bifurc.numerics.record import Record

# What a lane is doing.
IDLE, HUNTING, ARRIVED = range(3)
# The rows of `Hunt.lanes`. A lane's flags are 0 or 1, and it has so many iterations `LEFT`.
STATE, PER_CAPITA, FREEDOM, HAS_MOVED, LEFT = range(5)
_FREEDOMS = np.array(tolerances.FREEDOMS)


class Hunt(Record):
    # Where the Jacobian's entries are that may not be zero, and where among those each row starts.
    pattern: Indices
    pattern_starts: Indices
    # The typical size of each variable, and then 1 if the parameter may move, or else 0.
    typical: Vector
    # The coordinates that move on this face: the present variables, and the parameter. Each one's place among them.
    moving: Indices
    places: Indices
    # The entries of row r on this face are those from starts[r] up to starts[r + 1]: their places in `pattern`, and
    # their columns.
    starts: Indices
    sources: Indices
    columns: Indices
    # Room for `solve_abreast`.
    filled: Indices
    # The others have a column for each lane.
    lanes: Matrix
    point: Matrix
    # Each coordinate's size as the walk takes it, and the larger one in which jumps are measured.
    own_size: Matrix
    size: Matrix
    step: Matrix
    # The Jacobian's entries on this face, and the matrix that is made of them.
    slopes: Matrix
    matrix: Matrix
    # The rates, and then the two solutions: the correction at a fixed parameter, and the tangent. Both are in sizes.
    sides: Matrix


def new_hunt(pattern: Indices, count: int) -> Hunt:
    """For points of `count` coordinates. Fill in `typical` before each use."""
    entries = len(pattern)
    indices: list[Any] = [np.zeros(length, dtype=np.int64) for length in (count, count, count, entries, entries, count)]
    rows = np.cumsum([0, LEFT + 1, count, count, count, count, entries, count * count, 2 * count]).tolist()
    room = aligned_zeros(rows[-1])
    parts = [room[first:stop] for first, stop in pairwise(rows)]
    return Hunt(pattern, pattern.searchsorted(np.arange(count) * count), np.zeros(count), *indices, *parts)


@inlined
def prepare(hunt: Hunt, problem: Equilibria) -> None:
    """Pick out the entries of the Jacobian that act on this face."""
    count, unknowns, entry = len(hunt.places), len(problem.present), 0
    for i in range(count):
        hunt.places[i] = -1
    for r in range(unknowns + 1):
        hunt.moving[r] = problem.present[r] if r < unknowns else count - 1
        hunt.places[hunt.moving[r]] = r
    for r in range(unknowns):
        hunt.starts[r] = entry
        i = hunt.moving[r]
        for source in hunt.pattern[hunt.pattern_starts[i] : hunt.pattern_starts[i + 1]]:
            # An entry outside the band is one that some parameter's value of zero switches off.
            place = hunt.places[source - i * count]
            if place == unknowns or (place >= 0 and abs(place - r) <= (problem.width or unknowns)):
                hunt.sources[entry], hunt.columns[entry] = source, place
                entry += 1
    hunt.starts[unknowns] = entry
    for lane in range(ABREAST):
        hunt.lanes[STATE, lane] = IDLE


@inlined
def begin(hunt: Hunt, unknowns: int, lane: int, guess: Vector, number: int) -> None:
    """Start a lane on a guess, whose `number` decides its method."""
    for r in range(unknowns + 1):
        hunt.point[r, lane] = guess[hunt.moving[r]]
    lanes, is_free = hunt.lanes, hunt.typical[-1] > 0 and number % 4 > 1
    lanes[STATE, lane], lanes[HAS_MOVED, lane], lanes[LEFT, lane] = HUNTING, 0.0, tolerances.MOST_ITERATIONS
    lanes[PER_CAPITA, lane] = number % 2
    lanes[FREEDOM, lane] = _FREEDOMS[number // 4 % len(_FREEDOMS)] if is_free else 0.0


@inlined
def hand_over(hunt: Hunt, unknowns: int, lane: int, walk: Walk, row: Vector) -> None:
    """Put a lane's point in `row`, its last step in the walk's correction, and the way to go on in its border."""
    for i in range(len(walk.size)):
        row[i] = walk.correction[i] = walk.border[i] = 0.0
    is_free = hunt.lanes[FREEDOM, lane] > 0
    for r in range(unknowns + 1):
        i = hunt.moving[r]
        row[i], walk.correction[i] = hunt.point[r, lane], hunt.step[r, lane]
        walk.border[i] = hunt.sides[2 * r + 1, lane] / hunt.size[r, lane] if is_free else 1.0 * (r == unknowns)


@kernel
def advance(hunt: Hunt, problem: Equilibria, walk: Walk) -> None:
    """One iteration in each lane that is hunting. It may arrive, or be lost and fall idle."""
    unknowns, lanes = len(problem.present), hunt.lanes
    width = problem.width or unknowns
    _evaluate(hunt, problem)
    is_finite = _linearise(hunt, walk, unknowns, width)
    pivot = solve_abreast(hunt.matrix, unknowns, width, hunt.sides, hunt.filled)
    is_solved = is_finite & (pivot > tolerances.SMALLEST_PIVOT)
    share = min(1.0, tolerances.LONGEST_JUMP / _shorten(hunt, unknowns))
    is_done, is_pressed = _move(hunt, walk, unknowns, share, is_solved)
    put(lanes, HAS_MOVED, where(is_solved, 1.0, get(lanes, HAS_MOVED)))
    put(lanes, LEFT, get(lanes, LEFT) - 1)
    goes_on = (get(lanes, LEFT) > 0) & (get(lanes, HAS_MOVED) > 0) & ~is_pressed
    state = where(is_done & ~is_pressed, ARRIVED, where(goes_on, HUNTING, IDLE))
    put(lanes, STATE, where(get(lanes, STATE) > IDLE, state, IDLE))


@inlined
def _evaluate(hunt: Hunt, problem: Equilibria) -> None:
    # Unsigned indices save the test for a negative one.
    field, unknowns, entries = problem.field, len(problem.present), hunt.starts[len(problem.present)]
    for i in field.free:
        field.inputs[i] = 0.0
    for lane in range(ABREAST):
        if hunt.lanes[STATE, lane] == HUNTING:
            for r in range(unknowns):
                field.inputs[np.uint64(hunt.moving[r])] = hunt.point[r, lane]
            field.inputs[field.free[-1]] = hunt.point[unknowns, lane]
            call(field.function, (field.inputs, field.outputs, field.jacobian))
            for r in range(unknowns):
                hunt.sides[2 * r, lane] = field.outputs[np.uint64(hunt.moving[r])]
            for entry in range(entries):
                hunt.slopes[entry, lane] = field.jacobian[0, np.uint64(hunt.sources[entry])]
            problem.work[0] += problem.step_cost


@inlined
def _linearise(hunt: Hunt, walk: Walk, unknowns: int, width: int) -> Mask:
    """Fill the matrix and its sides, with each row scaled to about 1. An idle lane gets zeros, which cost nothing."""
    matrix, sides, lanes, stride = hunt.matrix, hunt.sides, hunt.lanes, stride_of(unknowns, width)
    for r in range(unknowns + 1):
        i = hunt.moving[r]
        own = min(max(abs(get(hunt.point, r)), walk.floor[i]), walk.ceiling[i])
        put(hunt.own_size, r, own)
        put(hunt.size, r, max(own, hunt.typical[i]) if r < unknowns else own * get(lanes, FREEDOM))
    is_hunting, check = get(lanes, STATE) > IDLE, 0.0
    for r in range(unknowns):
        row, level, rate, size = r * stride, get(hunt.point, r), get(sides, 2 * r), get(hunt.size, r)
        first, stop = max(r - width, 0), min(r + 2 * width + 1, unknowns)
        for c in range(first, stop):
            put(matrix, row + c, 0.0)
        steepness = drift = 0.0
        for entry in range(hunt.starts[r], hunt.starts[r + 1]):
            c = hunt.columns[entry]
            slope = get(hunt.slopes, entry) * get(hunt.size, c)
            if c < unknowns:
                put(matrix, row + c, slope)
                steepness += abs(slope)
            else:
                drift = where(get(lanes, FREEDOM) > 0, slope, 0.0)
        per_head = where((get(lanes, PER_CAPITA) > 0) & (abs(level) > 0), rate / level, 0.0)
        unshifted = get(matrix, row + r)
        diagonal = unshifted - (tolerances.REGULARISATION * steepness + (per_head + 1 / tolerances.LARGEST) * size)
        put(matrix, row + r, diagonal)
        total = steepness - abs(unshifted) + abs(diagonal)
        scale = where(is_hunting, 1 / total, 0.0)
        for c in range(first, stop):
            put(matrix, row + c, get(matrix, row + c) * scale)
        put(sides, 2 * r, -rate * scale)
        put(sides, 2 * r + 1, -drift * scale)
        check += total + abs(rate * scale) + abs(drift * scale)
    return is_hunting & (check < tolerances.LARGEST_ENTRY)


@inlined
def _shorten(hunt: Hunt, unknowns: int) -> Numbers:
    """Take out of the correction its part along the tangent, and return the length of what is left."""
    sides, along, square, longest = hunt.sides, 0.0, 0.0, 0.0
    put(sides, 2 * unknowns, 0.0)
    put(sides, 2 * unknowns + 1, 1.0)
    for r in range(unknowns + 1):
        along += get(sides, 2 * r) * get(sides, 2 * r + 1)
        square += get(sides, 2 * r + 1) * get(sides, 2 * r + 1)
    part = along / square
    for r in range(unknowns + 1):
        correction = get(sides, 2 * r) - part * get(sides, 2 * r + 1)
        put(sides, 2 * r, correction)
        longest = max(longest, abs(correction))
    return longest


@inlined
def _move(hunt: Hunt, walk: Walk, unknowns: int, share: Numbers, is_solved: Mask) -> tuple[Mask, Mask]:
    """Apply a `share` of the correction. Returns which lanes have all but converged, and which press on a bound."""
    is_done, is_pressed, reach = is_solved, False, 1 - tolerances.KEPT_DISTANCE
    for r in range(unknowns + 1):
        correction = get(hunt.sides, 2 * r) * get(hunt.size, r)
        is_done &= abs(correction) < tolerances.NEARLY_CONVERGED * get(hunt.own_size, r)
    is_confined = (get(hunt.lanes, PER_CAPITA) > 0) & ~is_done
    for r in range(unknowns + 1):
        i, level, wanted = hunt.moving[r], get(hunt.point, r), share * get(hunt.sides, 2 * r) * get(hunt.size, r)
        allowed = min(max(wanted, reach * (walk.lower[i] - level)), reach * (walk.upper[i] - level))
        allowed = where(is_confined, allowed, wanted) if r < unknowns else allowed
        is_pressed |= abs(allowed) < tolerances.VANISHING * abs(wanted)
        # Where nothing is solved, the last jump left the domain, or reached a plateau: take half of it back.
        put(hunt.step, r, where(is_solved, allowed, get(hunt.step, r) * 0.5))
        put(hunt.point, r, level + where(is_solved, allowed, -get(hunt.step, r)))
    return is_done, is_pressed & is_solved
