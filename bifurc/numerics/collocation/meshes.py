"""A mesh on which the error is even, and an orbit's polynomials at other times than those of their own nodes."""

import math

from bifurc.arrays import Vector
from bifurc.numerics.collocation.orbits import DEGREE, node_weight
from bifurc.numerics.kernel import entry, kernel

# Neighbouring intervals differ in duration by no more than about this factor, and no interval grows by more at once.
GRADING = 2.0


@entry
def grade(durations: Vector, shares: Vector, graded: Vector) -> float:
    """Raise the `shares`, into which each interval is to be divided, until the mesh is graded. Returns their sum."""
    count, total = len(durations), 0.0
    for j in range(count):
        graded[j] = math.log(durations[j] / shares[j])
    # In logarithms, the grading is a bound on the slope. A running minimum enforces it, twice round each way.
    for turns in range(1, 2 * count):
        j = turns % count
        graded[j] = min(graded[j], graded[j - 1] + math.log(GRADING) * max(shares[j], 1.0))
    for turns in range(2 * count - 1, 0, -1):
        j = turns % count
        graded[j - 1] = min(graded[j - 1], graded[j] + math.log(GRADING) * max(shares[j], 1.0))
    for j in range(count):
        graded[j] = durations[j] / math.exp(graded[j])
        total += graded[j]
    return total


@entry
def divide(durations: Vector, shares: Vector, each: float, divided: Vector) -> None:
    """The durations of a mesh whose intervals `each` have so much of the shares."""
    j, passed, time, last = 0, 0.0, 0.0, 0.0
    for k in range(len(divided)):
        while j < len(shares) - 1 and passed + shares[j] < (k + 1) * each:
            j, passed, time = j + 1, passed + shares[j], time + durations[j]
        end = time + durations[j] * ((k + 1) * each - passed) / shares[j]
        divided[k], last = end - last, end


@entry
def sample(nodes: Vector, ends: Vector, times: Vector, values: Vector) -> None:
    """The polynomials at these times, which are quickest in order. Interval j ends at the time `ends[j]`."""
    j, present = 0, len(nodes) // (DEGREE * len(ends))
    for k in range(len(times)):
        time = times[k] % ends[-1]
        while j > 0 and ends[j - 1] >= time:
            j -= 1
        while j < len(ends) - 1 and ends[j] < time:
            j += 1
        start = ends[j - 1] if j else 0.0
        _interpolate(nodes, j, (time - start) / (ends[j] - start), values[k * present : (k + 1) * present])


@entry
def transfer(row: Vector, old: Vector, new: Vector, present: int, moved: Vector) -> None:
    """Put in `moved` the point and the tangent of `row`, whose mesh has the `old` durations, for the `new` ones."""
    had, has = DEGREE * present * len(old), DEGREE * present * len(new)
    tangent, direction = row[had + len(old) + 1 :], moved[has + len(new) + 1 :]
    # Old interval j begins at `start`, where the time grows along the tangent at the rate `gained`.
    j, start, gained, time = 0, 0.0, 0.0, 0.0
    for k in range(len(new)):
        before = gained + tangent[had + j] * (time - start)
        for node in range(DEGREE + 1):
            now, place = time + new[k] * node / DEGREE, (DEGREE * k + node) * present
            while j < len(old) - 1 and start + old[j] < now:
                j, start, gained = j + 1, start + old[j], gained + tangent[had + j] * old[j]
            if node < DEGREE:
                _interpolate(row[:had], j, (now - start) / old[j], moved[place : place + present])
                _interpolate(tangent[:had], j, (now - start) / old[j], direction[place : place + present])
        time = now
        moved[has + k] = math.log(new[k])
        direction[has + k] = (gained + tangent[had + j] * (time - start) - before) / new[k]
    moved[has + len(new)], direction[has + len(new)] = row[had + len(old)], tangent[had + len(old)]


@kernel
def _interpolate(nodes: Vector, j: int, place: float, values: Vector) -> None:
    """At a fraction of interval j. Differences keep the digits of a small oscillation about a large mean."""
    present = len(values)
    for i in range(present):
        first, change = DEGREE * j * present + i, 0.0
        for node in range(1, DEGREE + 1):
            other = first + node * present
            change += node_weight(node, place) * (nodes[other if other < len(nodes) else i] - nodes[first])
        values[i] = nodes[first] + change
