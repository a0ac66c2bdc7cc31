"""Newton's method for a threshold of cycles, on the sheet that the cycles form.

Collocation keeps every iterate on the sheet, so what is left is one equation in two unknowns: the place along the
family of the free parameter, and the value of the held one. Its gradient is taken by differences. That steers the
iteration, and has no bearing on where it ends.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from bifurc.arrays import Vector
from bifurc.numerics.tolerances import MOST_BEND
from bifurc.search.cycle_curves.sheet import Sample, Sheet

# The step of the differences: the multipliers have about twice as many digits. In a sharp bend, where steps along the
# curve are short, it is the second share of those.
DIFFERENCE, OF_STEP = 1e-4, 2e-3
# One that moves the orbit this many times as far, or the test function by more than the second figure, is made smaller.
TOO_FAR, LINEAR, MOST_RESCALINGS = 5, 1e-2, 4
# A point is done once the next correction is less than these shares of that step, in the parameters and in the orbit.
VALUES_SETTLED, ORBIT_SETTLED = 1e-4, 1e-2
# If rounding error keeps the corrections from getting there, this many times as much will do.
STAGNANT, MOST_CORRECTIONS = 100.0, 10
# The parameters change roles when the free one moves this many times as fast as the held one.
STEEP = 2.0
# A place between two points is located to this fraction of their step.
LOCATED = 1e-7


@dataclass(frozen=True, eq=False)
class CurvePoint:
    sample: Sample
    sizes: Vector
    # Of length 1, along the curve.
    tangent: Vector
    # The shortest move on the sheet that raises the test function by 1.
    normal: Vector

    @property
    def values(self) -> Vector:
        return self.sample.values

    @cached_property
    def heading(self) -> Vector:
        """The parameters' share of the tangent, in their sizes."""
        return self.tangent[-2:] / self.sizes[-2:]

    def length(self, vector: Vector) -> float:
        return float(np.abs(vector / self.sizes).max())

    def turned(self) -> "CurvePoint":
        return replace(self, tangent=-self.tangent)

    def towards(self, direction: Vector) -> "CurvePoint":
        return self if inner(self.sizes, self.tangent, direction) >= 0 else self.turned()


def inner(sizes: Vector, first: Vector, second: Vector) -> float:
    """The whole orbit counts as much as one parameter."""
    products = first * second / sizes**2
    return float(products[:-2].mean() + products[-2:].sum())


def _difference(step: float) -> float:
    return min(DIFFERENCE, OF_STEP * step)


def linearised(sheet: Sheet, sample: Sample, step: float = 1.0) -> CurvePoint | None:
    """The sample with the directions along and across the curve on which the test function keeps its value."""
    sizes, along = sheet.sizes(sample), sample.along
    aside = np.zeros_like(sizes)
    aside[-1 - sample.free] = sizes[-1 - sample.free]
    neighbours = [
        near for direction in (along, aside) if (near := _neighbour(sheet, sample, direction, _difference(step)))
    ]
    if len(neighbours) < 2:
        return None
    moves, changes = (
        [near.point - sample.point for near in neighbours],
        [near.test - sample.test for near in neighbours],
    )
    (first, mixed), (_, second) = [[inner(sizes, one, other) for other in moves] for one in moves]
    weights = np.array([[second, -mixed], [-mixed, first]]) @ changes
    tangent, normal = changes[1] * moves[0] - changes[0] * moves[1], weights @ moves / (weights @ changes)
    if not np.isfinite(normal).all():
        return None
    return CurvePoint(sample, sizes, tangent / np.abs(tangent / sizes).max(), normal)


def _neighbour(sheet: Sheet, sample: Sample, direction: Vector, distance: float) -> Sample | None:
    """A cycle about this far away. Among canards, that takes a far smaller change in a parameter."""
    step, sizes = distance, sheet.sizes(sample)
    for _ in range(MOST_RESCALINGS):
        excess = DIFFERENCE**-0.5
        if near := sheet.sample(sample.free, sample.point + step * direction, sample.along):
            moved = np.abs((near.point - sample.point) / sizes).max()
            excess = max(moved / distance, TOO_FAR * abs(near.test - sample.test) / LINEAR)
        if excess < TOO_FAR:
            return near
        step /= excess
    return None


def corrected(sheet: Sheet, near: CurvePoint, guess: Vector, reach: float, step: float) -> Sample | None:
    """The cycle on the curve across from `guess`, by the secant method. None if it is not within `reach`."""
    free, along, point = near.sample.free, near.sample.along, guess
    slope, move, previous = 1.0, 0.0, math.inf
    best, least = None, STAGNANT
    for _ in range(MOST_CORRECTIONS):
        sample = sheet.sample(free, point, along)
        if sample is None or not near.length(sample.point - guess) <= reach or sample.test == previous:
            break
        if move:
            slope = (sample.test - previous) / move
        move, previous = -sample.test / slope, sample.test
        correction = np.abs(move * near.normal / near.sizes)
        excess = max(correction[-2:].max() / VALUES_SETTLED, correction.max() / ORBIT_SETTLED) / _difference(step)
        if excess < least and abs(sample.test) < LINEAR**2:
            best, least = sample, excess
        if least < 1 or not correction.max() <= 2 * reach:
            break
        point = sample.point + move * near.normal
    return best


def reached(sheet: Sheet, near: CurvePoint, step: float) -> CurvePoint | None:
    """The point a step on from `near`, with a tangent that points the same way."""
    sample = corrected(sheet, near, near.sample.point + step * near.tangent, MOST_BEND * step, step)
    point = linearised(sheet, sample, step) if sample else None
    return point.towards(near.tangent) if point else None


def well_posed(sheet: Sheet, point: CurvePoint, step: float) -> CurvePoint:
    """The point with the parameter free whose families cut across the curve. Along it they are singular at a fold."""
    free = point.sample.free
    if abs(point.heading[free]) < STEEP * abs(point.heading[1 - free]):
        return point
    along = point.sample.along
    across = along - point.tangent * along[free - 2] / point.tangent[free - 2]
    # At a fold the family's tangent already leaves both parameters as they are.
    sample = sheet.sample(1 - free, point.sample.point, across / point.length(across))
    other = sample and linearised(sheet, sample, step)
    return other.towards(point.tangent) if other else point


def between(sheet: Sheet, start: CurvePoint, end: CurvePoint, fraction: float) -> Sample | None:
    """For two points on one mesh, from Hermite's cubic through them."""
    chord = end.sample.point - start.sample.point
    length = start.length(chord)
    early, late = length * start.tangent - chord, length * end.tangent / start.length(end.tangent) - chord
    guess = start.sample.point + fraction * (chord + (1 - fraction) * ((1 - fraction) * early - fraction * late))
    return corrected(sheet, start, guess, length, length)


def located(sheet: Sheet, start: CurvePoint, end: CurvePoint, test: Callable[[Sample], float]) -> CurvePoint:
    """The point of a step at which `test` is zero. Failing that, the nearest that was found."""
    found = {0.0: start.sample, 1.0: end.sample}

    def value_at(fraction: float) -> float:
        if sample := found.get(fraction) or between(sheet, start, end, fraction):
            found[fraction] = sample
            return test(sample)
        return 0.0

    if test(start.sample) * test(end.sample) < 0:
        brentq(value_at, 0.0, 1.0, xtol=LOCATED, disp=False)
    fraction = min(found, key=lambda fraction: abs(test(found[fraction])))
    if fraction in (0, 1):
        return end if fraction else start
    return replace(start, sample=found[fraction], tangent=(1 - fraction) * start.tangent + fraction * end.tangent)
