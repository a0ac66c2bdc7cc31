"""Curves of homoclinic orbits and of heteroclinic cycles in two parameters.

For a diagram with cycles along one of a plane's parameters, and for a Bogdanov-Takens point of that plane:

    for connection in diagram.connections:
        for contour in contours_of(connection)[:1]:  # None unless the saddles are hyperbolic.
            if not any(curve.holds(plane, parameters, contour.saddles[0]) for curve in curves):
                curve = curve_through(plane, contour, parameters)

    curve = curve_from_bogdanov_takens(plane, state, parameters)

`parameters` has the values of both, in the order of `plane.system.spans`.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bifurc.arrays import Flags, Matrix, Vector
from bifurc.numerics import tolerances
from bifurc.search.chords import nearest_on_chords
from bifurc.search.connections import ends
from bifurc.search.connections.bogdanov_takens import small_loop
from bifurc.search.connections.contour import Contour
from bifurc.search.connections.ends import End, Mark, mark_of
from bifurc.search.connections.legs import with_tails
from bifurc.search.connections.steps import ON_CURVE, Station, advanced, parameter_sizes, predicted, station_near
from bifurc.search.critical.plane import Plane

# A step moves the orbit by at most this share of its extent, and each parameter by at most this share of its size.
FIRST_STEP, LONGEST_STEP, SHORTEST_STEP = 0.05, 0.3, 1e-4
MOST_STEPS = 1000
# A step aims to end this far from its tangent in the parameters' sizes, and is taken back beyond the second figure.
# A chord is a quarter of that from the curve, and a size is at most a tenth of the range.
BEND_AIM, MOST_BEND = 4e-3, 1.2e-2
# The next step is longer by at most this factor, and only if Newton's method needed no more than so many corrections.
GROWTH, EASY = 1.6, 4
# Loops of these sizes are tried in turn beside a Bogdanov-Takens point, until one lies within the third figure of it.
AMPLITUDES, BESIDE_POINT = (1e-2, 1e-3, 1e-4, 1e-5), 3e-2
# A point is on a curve within this share of the parameters' sizes, if the saddles agree within the second.
NEAR_CHORD, SAME_SADDLE = 1e-2, 5e-2


class ConnectionCurve(NamedTuple):
    # "homoclinic" or "heteroclinic".
    kind: str
    # One row for each point, in order along the curve and within the plane's ranges.
    parameters: Matrix
    # By point, saddle and variable. A homoclinic orbit has one saddle.
    saddles: Matrix
    # Whether the cycle that ends on the connection is stable.
    stable: Flags
    # Why it ends, at its first point and at its last. Only "failed" means that it may go on.
    ends: tuple[End, End]

    def holds(self, plane: Plane, parameters: Vector, saddle: Vector) -> bool:
        """Whether it passes these parameters with this as one of its saddles, or with this Bogdanov-Takens point."""
        shares, misses = nearest_on_chords(self.parameters, parameters, parameter_sizes(plane, parameters))
        saddles = self.saddles[:-1] + shares[:, None, None] * np.diff(self.saddles, axis=0)
        gaps = np.abs(saddles[misses < NEAR_CHORD] - saddle) / np.maximum(np.abs(saddle), plane.space.least_sizes)
        return bool((gaps.max(axis=2) < SAME_SADDLE).any())


def curve_through(plane: Plane, contour: Contour, parameters: Vector) -> ConnectionCurve | None:
    """The curve through a contour of a slice, followed both ways. None if it cannot be started."""
    first = max(range(len(contour.legs)), key=lambda place: contour.legs[place].codimension)
    legs = [replace(leg, parameters=np.array(parameters)) for leg in contour.legs[first:] + contour.legs[:first]]
    guess = Contour(tuple(with_tails(plane.system, leg, ON_CURVE.gap).remeshed(ON_CURVE.error) for leg in legs))
    # The slice crosses the curve, so the parameter that it holds can serve as the curve's own.
    held = int(np.abs(parameters - contour.parameters[0]).argmax())
    start = station_near(plane, guess, np.eye(2)[held]) or station_near(plane, guess, np.eye(2)[1 - held])
    if start is None:
        return None
    ahead, last = _followed(plane, start)
    back, first_end = (ahead[:1], last) if last == "closed" else _followed(plane, start.turned())
    return _curve(plane, start.contour, [*back[:0:-1], *ahead], (first_end, last))


def curve_from_bogdanov_takens(plane: Plane, state: Vector, parameters: Vector) -> ConnectionCurve | None:
    """The homoclinic curve that begins at this point. None if it is degenerate, as a symmetry makes it."""
    for amplitude in AMPLITUDES:
        loop = small_loop(plane, state, parameters, amplitude)
        if (
            loop is None
            or np.abs((loop.parameters - parameters) / parameter_sizes(plane, parameters)).max() > BESIDE_POINT
        ):
            continue
        # The saddle and the parameters move away from the point as the loop grows.
        away = np.append(loop.saddles[1] - loop.coordinates.nodes(state[None])[0], loop.parameters - parameters)
        border = away / np.append(np.ones_like(loop.extents), parameter_sizes(plane, parameters)) ** 2
        if (start := station_near(plane, Contour((loop,)), border)) and _is_inside(plane, start.parameters):
            marks, end = _followed(plane, start)
            origin = marks[0]._replace(parameters=np.array(parameters), saddles=np.array([state]))
            return _curve(plane, start.contour, [origin, *marks], ("bogdanov_takens", end))
    return None


def _curve(plane: Plane, contour: Contour, marks: list[Mark], why: tuple[End, End]) -> ConnectionCurve | None:
    parameters = np.clip([mark.parameters for mark in marks], *_box(plane))
    saddles, stable = np.array([mark.saddles for mark in marks]), np.array([mark.stable for mark in marks])
    saddles = saddles[:, : 1 if contour.kind == "homoclinic" else None]
    return ConnectionCurve(contour.kind, parameters, saddles, stable, why) if len(marks) > 1 else None


def _box(plane: Plane) -> tuple[Vector, Vector]:
    return plane.lower[plane.parameters], plane.upper[plane.parameters]


def _is_inside(plane: Plane, parameters: Vector) -> bool:
    return bool((np.clip(parameters, *_box(plane)) == parameters).all())


def _followed(plane: Plane, start: Station) -> tuple[list[Mark], End]:
    """From a station, the way that its tangent points."""
    here, marks, step = start, [mark_of(plane, start.contour)], FIRST_STEP
    while step > SHORTEST_STEP and len(marks) < MOST_STEPS and not ends.has_stalled(plane, marks):
        there, length, at_edge = _step(plane, here, step)
        bend = math.inf if there is None else _bend(plane, here, there, length)
        if there is None or bend > MOST_BEND:
            step = length / 2
            continue
        if ends.leaves_bounds(plane, there.contour):
            if length < NEAR_CHORD:
                return marks, "boundary"
            step = length / 2
            continue
        marks.append(mark_of(plane, there.contour))
        if at_edge:
            return marks, "range"
        if _is_back(plane, marks):
            return [*marks[:-1], marks[0]], "closed"
        if singular := ends.singular_end(plane, marks):
            return [*marks, singular[0]], singular[1]
        if ends.runs_away(plane, marks):
            return marks, "unbounded"
        factor = min(math.sqrt(BEND_AIM / (bend + tolerances.TINY)), GROWTH if there.corrections <= EASY else 1)
        here, step = there, min(factor * step, LONGEST_STEP)
    if ends.is_at_edge(plane, here.parameters):
        return marks, "range"
    if singular := ends.singular_end(plane, marks, stuck=True):
        return [*marks, singular[0]], singular[1]
    return marks, "heteroclinic" if ends.has_stalled(plane, marks) and ends.halts_on_the_way(here.contour) else "failed"


def _step(plane: Plane, here: Station, step: float) -> tuple[Station | None, float, bool]:
    """The next station, the length of the step to it, and whether that was cut short at the edge of the plane."""
    target = here.parameters + step * here.tangent[-2:]
    if _is_inside(plane, target):
        there = advanced(plane, here, step)
        if there is None or _is_inside(plane, there.parameters):
            return there, step, False
        target = there.parameters
    move = target - here.parameters
    shares = np.divide(np.clip(target, *_box(plane)) - here.parameters, move, out=np.ones(2), where=move != 0)
    axis = int(shares.argmin())
    length = shares[axis] * move[axis] / here.tangent[axis - 2]
    if not 0 <= length < GROWTH * step:
        return None, step, False
    there = station_near(plane, predicted(here, length), np.eye(2)[axis], tolerances.MOST_CORRECTIONS)
    return there, length, True


def _bend(plane: Plane, here: Station, there: Station, length: float) -> float:
    """How far the parameters end from where the tangent led."""
    miss = there.parameters - here.parameters - length * here.tangent[-2:]
    return float(np.abs(miss / parameter_sizes(plane, here.parameters)).max())


def _is_back(plane: Plane, marks: list[Mark]) -> bool:
    """Whether the last step passed the first point, going the same way as the first step did."""
    first, sizes = marks[0], parameter_sizes(plane, marks[0].parameters)
    way, before, after = ((marks[place].parameters - first.parameters) / sizes for place in (1, -2, -1))
    if not before @ way < 0 <= after @ way:
        return False
    share = (before @ way) / ((before - after) @ way)
    alike = np.abs(marks[-1].extents - first.extents) <= 2 * LONGEST_STEP * first.extents
    return bool(np.abs(before + share * (after - before)).max() < NEAR_CHORD and alike.all())
