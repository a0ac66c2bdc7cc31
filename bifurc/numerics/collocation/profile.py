"""What is read off an orbit's polynomials: the error in each interval, and each variable's extremes and mean.

The error estimate is de Boor's, from the jumps of the highest derivative: see Ascher, Mattheij and Russell, "Numerical
Solution of Boundary Value Problems for Ordinary Differential Equations", chapter 9.
"""

import math

import numpy as np

from bifurc.arrays import Matrix, Vector
from bifurc.numerics.collocation.condensation import Collocation
from bifurc.numerics.collocation.orbits import DEGREE, SCHEME, following
from bifurc.numerics.flow import Flow
from bifurc.numerics.kernel import entry, inlined, kernel
from bifurc.numerics.record import Record
from bifurc.numerics.tolerances import SHORT_PATH, SHORTEST_PATH, TINY

# Places in the summary of a profile, and their number.
PERIOD, WORST_ERROR, AMPLITUDE, SUMMARY = range(4)
# The slopes of the Lagrange polynomials where an interval begins. Where it ends they are the mirror image.
_FIRST_SLOPES = SCHEME.basis[:, -2].copy()


class Profile(Record):
    # For each interval.
    durations: Vector
    errors: Vector
    # The rows are minima, maxima and means.
    levels: Matrix
    # The period, the largest error, and the largest swing of a variable from its middle as a fraction of its size.
    summary: Vector


def new_profile(flow: Flow, intervals: int) -> Profile:
    return Profile(np.zeros(intervals), np.zeros(intervals), np.zeros((3, len(flow.order))), np.zeros(SUMMARY))


@entry
def take_profile(flow: Flow, system: Collocation, row: Vector, profile: Profile) -> float:
    """For an orbit at which `system` has just been linearised. Returns the period."""
    durations, levels, period, amplitude = profile.durations, profile.levels, 0.0, 0.0
    for j in range(len(durations)):
        durations[j] = math.exp(row[len(system.sizes) + j])
        period += durations[j]
    for i in range(len(flow.rates)):
        low, high = _extremes(system, row, i)
        if flow.logarithmic[i]:
            low, high = math.exp(low), math.exp(high)
        amplitude = max(amplitude, (high - low) / 2 / max(high, -low, TINY if flow.logarithmic[i] else flow.floors[i]))
        low, high, variable = flow.units[i] * low, flow.units[i] * high, flow.order[i]
        levels[0, variable], levels[1, variable] = min(low, high), max(low, high)
        levels[2, variable] = flow.units[i] * _integral(system, row, durations, i, flow.logarithmic[i]) / period
    profile.summary[PERIOD], profile.summary[AMPLITUDE] = period, amplitude
    profile.summary[WORST_ERROR] = _estimate_errors(system, row, durations, profile.errors)
    return period


@inlined
def _node(system: Collocation, row: Vector, j: int, node: int, i: int) -> float:
    """Coordinate i at a node of interval j, whose last node is the first of the next."""
    intervals, inner, width = system.condensed.shape
    place = j * inner + node * (width - 3) + i
    return float(row[np.uint64(place if place < intervals * inner else i)])


@inlined
def _leading(system: Collocation, row: Vector, j: int, i: int) -> float:
    total = 0.0
    for node in range(1, DEGREE + 1):
        total += system.scheme.basis[node, 0] * (_node(system, row, j, node, i) - _node(system, row, j, 0, i))
    return total


@kernel
def _estimate_errors(system: Collocation, row: Vector, durations: Vector, errors: Vector) -> float:
    """Relative to the orbit's size, or to the interval's own path where that is short, as it is near a saddle.

    Returns the largest.
    """
    (intervals, inner, width), worst = system.condensed.shape, 0.0
    for j in range(intervals):
        before, after = (j or intervals) - 1, following(j, intervals)
        early, late = durations[j] / durations[before], durations[j] / durations[after]
        error, path = 0.0, SHORTEST_PATH
        for i in range(width - 3):
            own, size = _leading(system, row, j, i), system.sizes[j * inner + i]
            jumps = abs(own - _leading(system, row, before, i) * early**DEGREE) * early / (1 + early)
            jumps += abs(own - _leading(system, row, after, i) * late**DEGREE) * late / (1 + late)
            error = max(error, jumps / size)
            for node in range(1, DEGREE + 1):
                path = max(path, abs(_node(system, row, j, node, i) - _node(system, row, j, 0, i)) / size)
        errors[j] = system.scheme.error_constant * error * max(1.0, SHORT_PATH / path)
        worst = max(worst, errors[j])
    return worst


@kernel
def _integral(system: Collocation, row: Vector, durations: Vector, i: int, logarithmic: int) -> float:
    scheme, total = system.scheme, 0.0
    for j in range(len(durations)):
        for k in range(DEGREE):
            u = 0.0
            for node in range(DEGREE + 1):
                u += scheme.values[k, node] * _node(system, row, j, node, i)
            total += durations[j] * scheme.weights[k] * (math.exp(u) if logarithmic else u)
    return total


@kernel
def _extremes(system: Collocation, row: Vector, i: int) -> tuple[float, float]:
    low = high = float(row[i])
    for j in range(len(system.condensed)):
        first, early, late = _node(system, row, j, 0, i), 0.0, 0.0
        for node in range(1, DEGREE + 1):
            change = _node(system, row, j, node, i) - first
            early, late = early + _FIRST_SLOPES[node] * change, late - _FIRST_SLOPES[DEGREE - node] * change
        low, high = min(low, first), max(high, first)
        if early * late < 0:
            place = early / (early - late)
            for _ in range(5):
                value, slope, curvature = _polynomial(system, row, j, i, place)
                low, high = min(low, value), max(high, value)
                place = min(max(place - slope / curvature, 0.0), 1.0) if curvature != 0 else place
    return low, high


@inlined
def _polynomial(system: Collocation, row: Vector, j: int, i: int, place: float) -> tuple[float, float, float]:
    """The value and two derivatives at a fraction of interval j."""
    value = slope = curvature = 0.0
    scheme, first = system.scheme, _node(system, row, j, 0, i)
    for power in range(DEGREE + 1):
        curvature, slope, value = curvature * place + 2 * slope, slope * place + value, value * place
        for node in range(1, DEGREE + 1):
            value += scheme.basis[node, power] * (_node(system, row, j, node, i) - first)
    return first + value, slope, curvature
