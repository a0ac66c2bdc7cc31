"""`Sheet`: the surface that the cycles of one face form over a plane of two parameters.

A point of it, or a direction on it, is laid out as in `numerics.collocation.orbits`, but ends in both parameters.
The kernels solve for one parameter, which is called free, while the other is held.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bifurc.arrays import Matrix, Vector
from bifurc.drivers.workspace import Workspace
from bifurc.drivers.zeros import AROUND, weights_at_zero
from bifurc.dynamics.system import System
from bifurc.search.cycle_curves.conditions import Condition
from bifurc.search.cycles.coordinates import Coordinates
from bifurc.search.cycles.crossings import CLEARANCE
from bifurc.search.cycles.shapes import half_difference
from bifurc.search.cycles.solver import Solution, Solver

# Is told of each orbit that is solved for: how many coordinates it has, and how many variables.
Spend = Callable[[int, int], None]


@dataclass(frozen=True, eq=False)
class Sample:
    """A cycle on the sheet, and its test function."""

    orbit: Solution
    # The parameter, 0 or 1, along which the orbit's own tangent runs.
    free: int
    values: Vector
    test: float

    @cached_property
    def point(self) -> Vector:
        return np.append(self.orbit.point[:-1], self.values)

    @cached_property
    def doubling(self) -> Matrix:
        """At each node, how far the cycle is from going twice round one of half its period."""
        return half_difference(self.orbit)

    @property
    def along(self) -> Vector:
        """The tangent of the family on which the other parameter is held."""
        return np.append(self.orbit.tangent[:-1], self.orbit.tangent[-1] * (np.arange(2) == self.free))


def spaces_along(system: System, held: Sequence[float]) -> list[Workspace]:
    """A workspace along each of two parameters. The `held` values set the scales, and must be no special ones."""
    names = list(system.spans)
    return [
        Workspace(System(system.model.with_parameters({names[1 - free]: held[1 - free]}), {name: system.spans[name]}))
        for free, name in enumerate(names)
    ]


def hold(spaces: Sequence[Workspace], free: int, value: float) -> int:
    """Give the other parameter this value in the system along the `free` one. Returns its place among the inputs."""
    system = spaces[free].system
    place = system.equations.inputs.index(spaces[1 - free].system.parameter)
    system.inputs[place] = value
    return place


class Sheet:
    def __init__(
        self,
        spaces: Sequence[Workspace],
        solvers: Sequence[Solver],
        condition: Condition,
        spend: Spend,
    ) -> None:
        """There is a space and a solver along each parameter."""
        self.spaces, self.solvers, self.condition, self._spend = spaces, solvers, condition, spend
        self.coordinates: Coordinates = solvers[0].coordinates
        # How far along a family an orbit must be from the curve for Newton's method to be regular.
        self.clearance = CLEARANCE * condition.is_singular
        self.lows, self.highs = np.array([(space.low, space.high) for space in spaces]).T

    def parameter_sizes(self, values: Vector) -> Vector:
        return np.array([space.parameter_size(value) for space, value in zip(self.spaces, values, strict=True)])

    def sizes(self, sample: Sample) -> Vector:
        return np.append(sample.orbit.sizes[:-1], self.parameter_sizes(sample.values))

    def solver(self, free: int, values: Vector) -> Solver:
        """That along the `free` parameter, with the other held at its value."""
        solver, held = self.solvers[free], values[1 - free]
        solver.flow.field.inputs[hold(self.spaces, free, held)] = held
        return solver

    def sample(self, free: int, guess: Vector, across: Vector) -> Sample | None:
        """The cycle near `guess`, reached across a direction that has length 1."""
        if not self.clearance:
            return self.regular_sample(free, guess, across)
        around = [self.regular_sample(free, guess + self.clearance * share * across, across) for share in AROUND]
        sides, weights = [side for side in around if side], weights_at_zero(AROUND)
        if len(sides) < len(around):
            return None
        orbit = self.solvers[free].blended([side.orbit for side in sides], weights)
        values, test = weights @ [side.values for side in sides], weights @ [side.test for side in sides]
        return Sample(orbit, free, values, float(test))

    def beside(self, orbit: Solution, free: int, values: Vector) -> Sample | None:
        """The sample on the curve's side of an orbit that keeps the clearance from it."""
        rough = Sample(orbit, free, np.where(np.arange(2) == free, orbit.value, values), 0.0)
        return self.sample(free, rough.point - self.clearance * rough.along, rough.along)

    def regular_sample(self, free: int, guess: Vector, across: Vector) -> Sample | None:
        values = guess[-2:].copy()
        point, direction = (np.append(vector[:-2], vector[free - 2]) for vector in (guess, across))
        self._spend(len(point), len(self.coordinates.present))
        if (orbit := self.solver(free, values).converged(point, direction)) is None:
            return None
        values[free] = orbit.value
        return Sample(orbit, free, values, self.condition.test(orbit))
