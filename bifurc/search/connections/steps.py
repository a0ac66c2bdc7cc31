"""One step along a curve of connecting orbits in two parameters."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bifurc.arrays import Matrix, Vector
from bifurc.numerics import tolerances
from bifurc.search.connections.boundary_value import MOST_CORRECTIONS, Accuracy, Problem
from bifurc.search.connections.contour import Contour
from bifurc.search.connections.legs import Leg
from bifurc.search.connections.resonance import at_resonance
from bifurc.search.critical.plane import Plane

# This gives the parameters to about 1e-7 of their sizes.
ON_CURVE = Accuracy(error=1e-5, gap=3e-4, correction=1e-4)


class Station(NamedTuple):
    """A contour on a curve. Its first leg is one that decides where the curve runs, unless all are robust."""

    contour: Contour
    # The change in the first leg's point along the curve. Its largest entry, relative to its size, is 1.
    tangent: Vector
    corrections: int

    @property
    def parameters(self) -> Vector:
        return self.contour.parameters

    def turned(self) -> "Station":
        return self._replace(tangent=-self.tangent)


def parameter_sizes(plane: Plane, parameters: Vector) -> Vector:
    return np.asarray(np.clip(np.abs(parameters), plane.floor[plane.parameters], plane.ceiling[plane.parameters]))


def station_near(plane: Plane, guess: Contour, border: Vector, most: int = MOST_CORRECTIONS) -> Station | None:
    """The contour that is reached from a guess across `border`, with a tangent that points to that border's side."""
    problem = Problem(plane.system, parameter_sizes(plane, guess.parameters))
    (first, *others), across = guess.legs, border[None, -2:]
    if guess.is_robust:
        legs = [replace(leg, parameters=guess.parameters) for leg in guess.legs]
        if not (resonance := at_resonance(problem, legs, across, ON_CURVE)):
            return None
        contour, gradient = resonance
        along = np.linalg.solve(np.vstack([gradient, across]), [0, 1])
        tangent = np.append(np.zeros(len(contour.legs[0].point) - 2), along)
        return Station(contour, tangent / np.abs(along / problem.parameter_sizes).max(), 1)
    if not (solved := problem.fitted(first, border[None], ON_CURVE, most)):
        return None
    leg, (tangent,) = solved.leg, solved.tangents
    followers = [found for other in others if (found := _following(problem, other, leg.parameters, across))]
    sizes = np.append(np.tile(leg.extents, len(leg.nodes) + 2), problem.parameter_sizes)
    station = Station(Contour((leg, *followers)), tangent / np.abs(tangent / sizes).max(), solved.corrections)
    return station if len(followers) == len(others) else None


def _following(problem: Problem, leg: Leg, parameters: Vector, across: Matrix) -> Leg | None:
    """Another leg at the same parameters. One that is not robust is there only if a symmetry makes it so."""
    borders = across if leg.codimension else problem.holding_parameters()
    if not (solved := problem.fitted(replace(leg, parameters=parameters), borders, ON_CURVE)):
        return None
    apart = np.abs(solved.leg.parameters - parameters) / problem.parameter_sizes
    return solved.leg if apart.max() < tolerances.NEAR_SINGULAR else None


def predicted(station: Station, step: float) -> Contour:
    first, *others = station.contour.legs
    return Contour((first.moved(step * station.tangent), *others))


def advanced(plane: Plane, station: Station, step: float) -> Station | None:
    """The border leaves out the nodes, so that it serves on any mesh."""
    sizes = np.append(station.contour.legs[0].extents, parameter_sizes(plane, station.parameters))
    border = station.tangent[-len(sizes) :] / sizes**2
    return station_near(plane, predicted(station, step), border, tolerances.MOST_CORRECTIONS)
