"""A periodic orbit as kernels see it: a polynomial on each interval of a mesh. A point of a family of orbits is

    the coordinates at each node | the logarithm of each interval's duration | the parameter

An interval has `DEGREE` evenly spaced nodes of its own, and ends on the first node of the next.
"""

import math

import numpy as np

from bifurc.arrays import Matrix, Vector
from bifurc.numerics.flow import Flow, evaluate_flow, set_coordinate
from bifurc.numerics.kernel import inlined, kernel
from bifurc.numerics.linear.lanes import LANES, less_product, load, store
from bifurc.numerics.record import Record

# Of the polynomials. As a constant it lets the compiler unroll the innermost loops.
DEGREE = 4
# Radau's points are an order less accurate at the mesh points. Their error counts this many times, to make up for that.
LOST_ORDER = 10.0


class Scheme(Record):
    """Collocation at `DEGREE` points of an interval of length 1."""

    points: Vector
    weights: Vector
    # Row k holds the coefficients of the Lagrange polynomial of node k, the highest power first.
    basis: Matrix
    # The values and the slopes of those polynomials, with one row for each point.
    values: Matrix
    slopes: Matrix
    # The largest error within an interval, for each unit by which the leading coefficient changes across it.
    error_constant: float
    # Whether the last point is the interval's end.
    damps: bool


def _new_scheme(legendre: Vector) -> Scheme:
    """At the roots of this sum of Legendre polynomials."""
    points = (np.polynomial.legendre.legroots(legendre) + 1) / 2
    weights = np.linalg.solve(np.vander(points).T, 1 / np.arange(DEGREE, 0, -1)).astype(float)
    basis = np.linalg.inv(np.vander(np.linspace(0, 1, DEGREE + 1))).T.astype(float, order="C")
    slopes = np.vander(points, DEGREE) @ (basis[:, :-1] * np.arange(DEGREE, 0, -1)).T
    error_constant = float(np.abs(np.polyval(np.polyint(np.poly(points)), points)).max())
    damps = bool(legendre[-2])
    error_constant *= LOST_ORDER if damps else 1.0
    return Scheme(points, weights, basis, np.vander(points, DEGREE + 1) @ basis.T, slopes, error_constant, damps)


# Gauss's points have the highest order, and treat growth as they do decay, which a canard needs. But they hand a very
# fast decay on undamped. Radau's wipe it out.
SCHEME = _new_scheme(np.eye(DEGREE + 1)[-1])
RADAU = _new_scheme(np.eye(DEGREE + 1)[-1] - np.eye(DEGREE + 1)[-2])
# As a constant it is compiled into the code.
_BASIS = SCHEME.basis


@inlined
def node_weight(node: int, place: float) -> float:
    """The Lagrange polynomial of a node, at a fraction of its interval."""
    weight = _BASIS[node, 0]
    for power in range(1, DEGREE + 1):
        weight = weight * place + _BASIS[node, power]
    return float(weight)


@inlined
def following(j: int, intervals: int) -> int:
    """The interval after j, without the time that a division takes."""
    return j + 1 if j + 1 < intervals else 0


@inlined
def visit(flow: Flow, row: Vector, start: int, end: int, weights: Vector) -> None:
    """Evaluate the field at a weighted sum of the nodes of an interval, which begins and ends at these places."""
    present = len(flow.rates)
    for i in range(present):
        # An unsigned index saves the test for a negative one.
        u = weights[DEGREE] * row[np.uint64(end + i)]
        for node in range(DEGREE):
            u += weights[node] * row[np.uint64(start + node * present + i)]
        set_coordinate(flow, i, u)
    evaluate_flow(flow)


@inlined
def note_jacobian(flow: Flow, k: int, duration: float, block: int, matrix: Matrix, lane: int) -> None:
    """Leave one block of it, times the duration, for `write_equations`. Point k of the scheme has just been visited."""
    first = flow.starts[block]
    size, jacobian = flow.starts[block + 1] - first, flow.field.jacobian
    origin = DEGREE * size * LANES + lane
    for r in range(size):
        factor, equation = duration / flow.gains[first + r], matrix[np.uint64(k * size + r)]
        slopes = jacobian[np.uint64(flow.order[np.uint64(first + r)])]
        for c in range(size):
            place = np.uint64(first + c)
            equation[np.uint64(origin + c * LANES)] = factor * slopes[np.uint64(flow.order[place])] * flow.gains[place]
        if block == 0 and flow.logarithmic[r]:
            equation[np.uint64(origin + r * LANES)] -= duration * flow.rates[r]
    # A pinned clock does not change, and what it would do at a jump is unknown.
    if flow.pinning and block == 0:
        for r in range(size - flow.pinning):
            for c in range(size - flow.pinning, size):
                matrix[k * size + r, origin + c * LANES] = 0.0


@kernel
def write_equations(values: Matrix, slopes: Matrix, size: int, matrix: Matrix) -> None:
    """The linearised equations of an interval in each lane, from the Jacobians and the tables of a `Scheme`.

    The columns are for the interval's second node to its last, and then its first.
    """
    for k in range(DEGREE):
        for r in range(size):
            for c in range(size):
                jacobian, own = load(matrix, k * size + r, DEGREE * size + c), 1.0 if r == c else 0.0
                for node in range(DEGREE + 1):
                    entry = less_product(own * slopes[k, node], jacobian, values[k, node])
                    store(matrix, k * size + r, (node - 1 if node else DEGREE) * size + c, entry)


@kernel
def measure_nodes(flow: Flow, nodes: Vector, sizes: Vector) -> None:
    """The size of each coordinate at each node. All shrink with the amplitude, so no step passes through a point."""
    present, count, amplitude = len(flow.rates), len(nodes) // len(flow.rates), 0.0
    for i in range(present):
        low, high = math.inf, -math.inf
        for node in range(count):
            place = np.uint64(node * present + i)
            low, high = min(low, nodes[place]), max(high, nodes[place])
        # The first node's sizes are borrowed until the amplitude is known.
        sizes[i] = high if flow.logarithmic[i] else max(high, -low, flow.floors[i])
        amplitude = max(amplitude, min((high - low) / 2 / (1.0 if flow.logarithmic[i] else sizes[i]), 1.0))
    for i in range(present):
        high = sizes[i]
        for node in range(count):
            place = np.uint64(node * present + i)
            sizes[place] = amplitude + (high - nodes[place]) / 2 if flow.logarithmic[i] else amplitude * high
