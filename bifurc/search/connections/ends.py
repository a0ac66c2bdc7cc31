"""Where and why a curve of connecting orbits ends."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from bifurc.arrays import Eigenvalues, Matrix, Vector
from bifurc.numerics import tolerances
from bifurc.numerics.collocation.orbits import DEGREE
from bifurc.search.connections.contour import Contour, has_stable_cycle
from bifurc.search.connections.itinerary import BESIDE
from bifurc.search.connections.saddles import spectrum
from bifurc.search.connections.steps import parameter_sizes
from bifurc.search.critical.plane import Plane

End = Literal[
    "range",  # The edge of the map.
    "closed",  # Back where it began.
    "bogdanov_takens",  # The loop shrinks to a point.
    "saddle_node",  # A saddle meets a node. From there on the fold may lie on the cycle.
    "branch_point",  # A saddle meets another equilibrium at a transcritical point or a pitchfork.
    "hopf",  # A saddle-focus has a Hopf point.
    "heteroclinic",  # The orbit runs into one more equilibrium.
    "boundary",  # The orbit touches the bounds of the variables.
    "unbounded",  # The orbit grows without bound.
    "failed",
]

# A curve is drawn straight to a saddle's loss of hyperbolicity from this near, in the parameters' sizes. That is at
# most a tenth of it in their ranges. Where no step succeeds, the second figure will do.
ARRIVING, STUCK = 2e-3, 1e-2
# By then the product of the saddle's rates has fallen to this share of its largest.
FALLEN = 0.1
# Below this share of that, and of the saddle's fastest rate, the curve cannot be told from that of the equilibria's
# own threshold, along which it may creep for ever.
MERGED = 5e-4
# The parameters have stalled once so many steps together move them by less than this.
STALLED_STEPS, STALLED = 12, 1e-4
# An orbit has all but stopped at this share of its greatest speed.
HALTED = 1e-2


class Mark(NamedTuple):
    """What is kept of a contour on a curve."""

    parameters: Vector
    saddles: Matrix
    stable: bool
    # For each saddle: its eigenvalues within the contour's face, and how far it moves with the parameters.
    spectra: list[Eigenvalues]
    mobilities: Vector
    # The extent of each variable along the contour.
    extents: Vector

    @property
    def hyperbolicity(self) -> Vector:
        """For each saddle, a product of rates that falls to zero in step with the distance to such an end."""
        return np.array([np.abs(values.real[values.imag >= 0]).prod() for values in self.spectra])


def mark_of(plane: Plane, contour: Contour) -> Mark:
    system, parameters, saddles = plane.system, contour.parameters, contour.saddles
    face = sorted({index for leg in contour.legs for index in leg.coordinates.present.tolist()})
    mobilities = []
    for saddle in saddles:
        slopes = system.jacobian(np.append(saddle, parameters))[face]
        moves = np.linalg.solve(slopes[:, face], slopes[:, -2:]) * plane.ceiling[plane.parameters]
        mobilities.append(np.abs(moves / system.scales.typical[face, None]).max())
    spectra, extents = [spectrum(system, one, parameters, face) for one in saddles], np.ptp(contour.states, axis=0)
    return Mark(parameters, saddles, has_stable_cycle(system, contour), spectra, np.array(mobilities), extents)


def singular_end(plane: Plane, marks: Sequence[Mark], stuck: bool = False) -> tuple[Mark, End] | None:
    """The point just ahead at which a saddle ceases to be hyperbolic, if there is one."""
    if len(marks) < 2:
        return None
    before, last = marks[-2:]
    which = int((last.hyperbolicity / before.hyperbolicity).argmin())
    rates = np.array([mark.hyperbolicity[which] for mark in marks])
    if (fall := rates[-1] / rates[-2]) >= 1 or (not stuck and rates[-1] > FALLEN * rates.max()):
        return None
    values, move = last.spectra[which], fall / (1 - fall) * (last.parameters - before.parameters)
    remaining = np.abs(move / parameter_sizes(plane, last.parameters)).max()
    merged = rates[-1] < MERGED * rates.max() and np.abs(values.real).min() < MERGED * np.abs(values).max()
    if not merged and remaining > (STUCK if stuck else ARRIVING):
        return None
    end = _extrapolated(marks, rates) if remaining < STUCK else last

    # What falls or rises in step with the rates has changed by more than the root of their fall.
    slowest = sorted(values, key=lambda value: abs(value.real))[:2]
    shrinks = (last.extents <= math.sqrt(fall) * before.extents).all()
    if is_at_edge(plane, end.parameters, ARRIVING / 2):
        return end, "range"
    if slowest[0].imag:
        return end, "hopf"
    if shrinks and len(last.saddles) == 1 and not slowest[1].imag:
        return end, "bogdanov_takens"
    return end, "saddle_node" if math.sqrt(fall) * last.mobilities[which] > before.mobilities[which] else "branch_point"


def _extrapolated(marks: Sequence[Mark], rates: Vector) -> Mark:
    """To where the rates are zero: along a parabola, since the curve touches that of the folds there."""
    count = 3 if len(marks) > 2 and rates[-3] > rates[-2] else 2
    weights = np.linalg.inv(np.vander(rates[-count:] / rates[-1]))[-1]
    parameters, saddles = weights @ [one.parameters for one in marks[-count:]], [one.saddles for one in marks[-count:]]
    return marks[-1]._replace(parameters=parameters, saddles=np.tensordot(weights, saddles, 1))


def leaves_bounds(plane: Plane, contour: Contour) -> bool:
    states, (lower, upper) = contour.states, plane.system.compiled.bounds
    slack = tolerances.NEAR_SINGULAR * np.ptp(states, axis=0) + tolerances.ABSENT * plane.space.state_floor
    return bool(((states < lower - slack) | (states > upper + slack)).any())


def runs_away(plane: Plane, marks: Sequence[Mark]) -> bool:
    return bool((marks[-1].extents > np.maximum(plane.space.far, tolerances.FAR * marks[0].extents)).any())


def has_stalled(plane: Plane, marks: Sequence[Mark]) -> bool:
    moves = np.ptp([mark.parameters for mark in marks[-STALLED_STEPS:]], axis=0)
    return len(marks) > STALLED_STEPS and bool((moves < STALLED * parameter_sizes(plane, marks[-1].parameters)).all())


def halts_on_the_way(contour: Contour) -> bool:
    """Whether a leg all but stops, far from both of its saddles."""
    for leg in contour.legs:
        states = leg.coordinates.states(leg.nodes[::DEGREE])[:, leg.coordinates.present]
        moves = np.abs(np.diff(states, axis=0)) / np.maximum(np.ptp(states, axis=0), tolerances.TINY)
        speeds, far = moves.max(axis=1) / leg.durations, leg.distances.min(axis=0)[:-1:DEGREE] > BESIDE
        dips = (speeds[1:-1] < speeds[:-2]) & (speeds[1:-1] < speeds[2:]) & far[1:-1]
        if (speeds[1:-1][dips] < HALTED * speeds.max()).any():
            return True
    return False


def is_at_edge(plane: Plane, parameters: Vector, margin: float = STUCK) -> bool:
    """A model is often singular at an edge, as where a time scale is zero, and no curve quite reaches that."""
    gaps = np.abs(parameters - np.array([plane.lower, plane.upper])[:, plane.parameters])
    return bool((gaps < margin * plane.ceiling[plane.parameters]).any())
