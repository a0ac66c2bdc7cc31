"""Newton's method for a periodic orbit, by orthogonal collocation on a mesh that moves with the orbit.

The equations and their condensation are as in Kuznetsov, "Elements of Applied Bifurcation Theory", section 10.3,
except that every interval's duration is an unknown, and every mesh point has a phase condition. These say that no
shift of that point in time would shorten the step, and their sum is the usual integral phase condition. So a fast
jump keeps its intervals when the slow stretch before it grows, and a step may move it by many times its width.
"""

import math

import numpy as np

from bifurc.arrays import Matrix, Vector
from bifurc.numerics.collocation.elimination import equilibrate, solve_intervals
from bifurc.numerics.collocation.orbits import (
    DEGREE,
    Scheme,
    following,
    measure_nodes,
    note_jacobian,
    visit,
    write_equations,
)
from bifurc.numerics.continuation.corrector import Walk
from bifurc.numerics.flow import Flow
from bifurc.numerics.kernel import entry, inlined, kernel
from bifurc.numerics.linear.chain import Chain, new_chain, solve_chain
from bifurc.numerics.linear.lanes import LANES, new_groups
from bifurc.numerics.record import Record


class Collocation(Record):
    scheme: Scheme
    # For each interval: a change in its later nodes is the last column, less the others times the changes in its
    # first node, the logarithm of its duration and the parameter.
    condensed: Matrix
    # Its y[j] is the change in interval j's first node and in the logarithm of its duration.
    chain: Chain
    # Room to work in.
    local: Matrix
    sizes: Vector
    durations: Vector


def new_collocation(scheme: Scheme, intervals: int, present: int) -> Collocation:
    inner = DEGREE * present
    condensed, local = np.zeros((intervals, inner, present + 3)), new_groups(inner + 1, inner + present + 3)
    chain = new_chain(intervals, present + 1)
    return Collocation(scheme, condensed, chain, local, np.zeros(intervals * inner), np.zeros(intervals))


@kernel
def linearise(flow: Flow, system: Collocation, border: Vector, row: Vector) -> float:
    """Condense every interval and fill the chain. Returns the sign of the part of the determinant that this uses."""
    intervals, inner, width = system.condensed.shape
    nodes, sign = intervals * inner, 1.0
    flow.point[len(flow.point) - 1] = row[nodes + intervals]
    measure_nodes(flow, row[:nodes], system.sizes)
    for j in range(intervals):
        system.durations[j] = math.exp(row[nodes + j])
    for first in range(0, intervals, LANES):
        used = min(LANES, intervals - first)
        for j in range(first, first + used):
            _evaluate(flow, system, row, j)
        write_equations(system.scheme.values, system.scheme.slopes, width - 3, system.local)
        if system.scheme.damps:
            equilibrate(system.local, inner, inner + width)
        sign *= solve_intervals(system.local, inner, inner + width, used, inner)
        for j in range(first, first + used):
            for r in range(inner):
                for c in range(width):
                    system.condensed[j, r, c] = system.local[r, np.uint64((inner + c) * LANES + j - first)]
            _link(system, row, j, flow.pinning)
            _share_border(system, border, j)
    system.chain.links[0, len(flow.rates) + 1, 2 * len(flow.rates) + 2] += border[nodes + intervals]
    return sign


@inlined
def _evaluate(flow: Flow, system: Collocation, row: Vector, j: int) -> None:
    """Put in the lane of interval j its Jacobians, and the columns for the duration, the parameter and the residual."""
    scheme, local, lane = system.scheme, system.local, j % LANES
    intervals, inner, _ = system.condensed.shape
    present = len(flow.rates)
    start, end, duration = j * inner, following(j, intervals) * inner, system.durations[j]
    for k in range(DEGREE):
        visit(flow, row, start, end, scheme.values[k])
        note_jacobian(flow, k, duration, 0, local, lane)
        for i in range(present):
            # Unsigned indices save the test for a negative one.
            first, rate = row[np.uint64(start + i)], duration * flow.rates[i]
            slope = scheme.slopes[k, DEGREE] * (row[np.uint64(end + i)] - first)
            for node in range(1, DEGREE):
                slope += scheme.slopes[k, node] * (row[np.uint64(start + node * present + i)] - first)
            r, c = np.uint64(k * present + i), (inner + present) * LANES + lane
            by_parameter = flow.field.jacobian[np.uint64(flow.order[i]), np.uint64(len(flow.point) - 1)]
            local[r, np.uint64(c)], local[r, np.uint64(c + 2 * LANES)] = -rate, rate - slope
            local[r, np.uint64(c + LANES)] = -duration * by_parameter / flow.gains[i]


@inlined
def _link(system: Collocation, row: Vector, j: int, pinning: int) -> None:
    """The equations for the end of interval j, and the phase condition there. With `pinning` it holds the clock."""
    intervals, inner, width = system.condensed.shape
    link, present, after = system.chain.links[j], width - 3, following(j, intervals)
    size, end = present + 1, after * inner
    # This interval's share of the time that it and the next one take together.
    share = system.durations[j] / (system.durations[j] + system.durations[after])
    for r in range(size + 1):
        for c in range(2 * size + 2):
            link[r, c] = 0.0
    for i in range(present):
        source, weight = system.condensed[j, inner - present + i], 1 / system.sizes[end + i]
        for c in range(size):
            link[i, c] = weight * source[c]
        link[i, size + i] = weight
        link[i, 2 * size], link[i, 2 * size + 1] = weight * source[size], weight * source[size + 1]
        chord = (row[end + present + i] - row[(j + 1) * inner - present + i]) * DEGREE
        if not pinning:
            link[present, size + i] = share * (1 - share) * chord * weight * weight
        elif i >= present - pinning:
            link[present, size + i] = chord * weight * weight
    if not pinning:
        link[present, present], link[present, size + present] = 1 - share, -share


@inlined
def _share_border(system: Collocation, border: Vector, j: int) -> None:
    intervals, inner, width = system.condensed.shape
    present, size = width - 3, width - 2
    share, condensed, weights = system.chain.links[j, size], system.condensed[j], border[j * inner :]
    for i in range(present):
        share[i] = weights[i]
    share[present] = border[intervals * inner + j]
    for c in range(width):
        total = 0.0
        for r in range(inner - present):
            total += weights[np.uint64(present + r)] * condensed[r, c]
        share[c if c < size else size + c] -= total


@kernel
def expand(system: Collocation, which: int, step: Vector) -> None:
    """The change in the whole point, from one of the chain's two solutions."""
    intervals, inner, width = system.condensed.shape
    present, size, solution = width - 3, width - 2, system.chain.solutions[which]
    step[intervals * (inner + 1)] = parameter = solution[len(solution) - 1]
    for j in range(intervals):
        condensed, y = system.condensed[j], j * size
        for i in range(present):
            step[np.uint64(j * inner + i)] = solution[np.uint64(y + i)]
        step[intervals * inner + j] = solution[y + present]
        for r in range(inner - present):
            total = (1 - which) * condensed[r, np.uint64(size + 1)] - condensed[r, np.uint64(size)] * parameter
            for c in range(size):
                total -= condensed[r, c] * solution[np.uint64(y + c)]
            step[np.uint64(j * inner + present + r)] = total


@entry
def bordered_step(flow: Flow, system: Collocation, walk: Walk, row: Vector, twist: float, force: float) -> float:
    """`newton_step`, if `twist` is 1 and `force` is 0.

    With a force the correction is the response to an irregular push, and the changes close up with the factor `twist`.
    """
    sign = linearise(flow, system, walk.border, row)
    links = system.chain.links
    if force != 0:
        for j in range(len(links)):
            for i in range(len(flow.rates)):
                links[j, i, links.shape[2] - 1] = force * math.sin((j + 1.0) * (j + i + 1))
    sign *= solve_chain(system.chain, twist)
    for which in range(2):
        expand(system, which, row[len(walk.size) :] if which else walk.correction)
    return sign
