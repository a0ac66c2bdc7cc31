"""`Contour`: a closed chain of saddles and of the orbits between them, and what it says about the cycle beside it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bifurc.arrays import Matrix, Vector
from bifurc.dynamics.system import System
from bifurc.numerics import tolerances
from bifurc.search.connections.legs import Leg
from bifurc.search.connections.saddles import field_at, spectrum, unstable_count
from bifurc.search.cycles.coordinates import Coordinates


class Contour(NamedTuple):
    """A homoclinic orbit or a heteroclinic cycle. Each leg ends where the next begins."""

    legs: tuple[Leg, ...]

    @property
    def parameters(self) -> Vector:
        return self.legs[0].parameters

    @property
    def saddles(self) -> Matrix:
        """The state that each leg leaves. What rounding has left of a zero is taken off."""
        ends = [(leg.coordinates, leg.saddles[:1], leg.sizes) for leg in self.legs]
        return np.concatenate(
            [
                coordinates.states(np.where(np.abs(saddle) < tolerances.POLISHED * sizes, 0.0, saddle)) + 0.0
                for coordinates, saddle, sizes in ends
            ]
        )

    @property
    def states(self) -> Matrix:
        """At the nodes of all legs."""
        return np.concatenate([leg.coordinates.states(leg.nodes) for leg in self.legs])

    @property
    def distinct_saddles(self) -> Matrix:
        saddles, slack = self.saddles, tolerances.SAME_POINT * np.abs(self.states).max(axis=0)
        first = [int((np.abs(saddles - saddle) <= slack).all(axis=1).argmax()) for saddle in saddles]
        return np.asarray(saddles[sorted(set(first))])

    @property
    def kind(self) -> str:
        return "homoclinic" if len(self.distinct_saddles) == 1 else "heteroclinic"

    @property
    def is_robust(self) -> bool:
        """Whether it persists as the parameters change, because all its legs lie in faces."""
        return all(leg.codimension < 1 for leg in self.legs)


def saddle_index(system: System, contour: Contour) -> float:
    """The product over the saddles of the leading rate of approach over that of departure.

    If it exceeds 1 and each saddle has one unstable direction, the contour attracts, and so does the cycle beside it.
    """
    return math.prod(_ratios(system, contour))


def _ratios(system: System, contour: Contour) -> Iterator[float]:
    for leg, saddle in zip(contour.legs, contour.saddles, strict=True):
        growth = spectrum(system, saddle, contour.parameters).real
        # Where a leg leaves along a face, what counts is how fast orbits close in on that face.
        arrived = {index for other in contour.legs for index in other.coordinates.present.tolist()}
        dying = sorted(arrived - set(leg.coordinates.present.tolist()))
        approach = spectrum(system, saddle, contour.parameters, dying).real if dying else growth
        yield -approach[approach < 0].max(initial=-math.inf) / growth[growth > 0].min(initial=math.inf)


def has_stable_cycle(system: System, contour: Contour) -> bool:
    """By the theorems of Andronov and Leontovich, and of Shilnikov."""
    simple = all(unstable_count(system, saddle, contour.parameters) == 1 for saddle in contour.saddles)
    return simple and (_drift(system, contour) < 0 if contour.is_robust else saddle_index(system, contour) > 1)


def _drift(system: System, contour: Contour) -> float:
    """How far one turn takes a solution away from a robust contour whose saddle index is 1.

    The measure is a weighted sum of the logarithms of the populations, which does not change beside any saddle.
    """
    saddles, present = contour.saddles, np.arange(system.size)
    rare = np.asarray(saddles.any(axis=0) & ~saddles.all(axis=0))
    coordinates = Coordinates(system.size, present, rare, np.where(rare, saddles.sum(axis=0), 1))

    def growth(states: Matrix) -> Matrix:
        return field_at(system, coordinates, coordinates.nodes(states), contour.parameters)[0][:, rare]

    weights = np.linalg.svd(growth(saddles))[2][-1]
    drifts = [np.trapezoid(growth(leg.coordinates.states(leg.nodes)) @ weights, leg.times) for leg in contour.legs]
    return float(sum(drifts) * np.sign(weights.sum()))
