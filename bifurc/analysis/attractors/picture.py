"""The basins on a plane through the state space."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bifurc.analysis.attractors.result import PhasePlane
from bifurc.analysis.equilibria.result import Equilibrium
from bifurc.arrays import Flags, Indices, Matrix, Vector
from bifurc.dynamics.system import System
from bifurc.errors import BifurcError, located
from bifurc.model import fields
from bifurc.model.model import spelled
from bifurc.search.attractors.census import Census
from bifurc.search.attractors.separatrices import manifolds, unstable_cycles
from bifurc.search.attractors.starts import onto_totals
from bifurc.search.cycles.coordinates import has_own_factor

# A line is followed until it is this many times further out than the picture reaches.
OFF_THE_PAGE = 10
# Unstable cycles are looked for from so many cells along the border of each two basins.
BORDER_CELLS = 3
MOST_SADDLES = 40


class Plane(NamedTuple):
    axes: list[int]
    cells: tuple[Vector, ...]
    through: Vector
    # The start of each cell, row by row, and whether it has the model's totals.
    states: Matrix
    possible: Flags

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.states) // len(self.cells[0]), len(self.cells[0])


def variable_index(system: System, name: object) -> int:
    model = system.shown
    return model.variables.index(fields.one_of("variable", model.variables)(spelled(model, str(name).strip())))


def axes_of(system: System, names: Sequence[str] | None) -> list[int]:
    """By default the first variables that the totals leave free."""
    count = min(len(system.shown.variables) - len(system.laws), 2)
    if names is None:
        pivots = {law.pivot for law in system.laws}
        return [index for index in range(system.size) if index not in pivots][:count]
    with located("plane"):
        axes = [variable_index(system, name) for name in ([names] if isinstance(names, str) else names)]
        if len(set(axes)) != count or len(axes) != count:
            raise BifurcError(f"the picture has {('no axis', 'one axis', 'two axes')[count]}. Name as many variables.")
        if any(set(law.weights) <= set(axes) for law in system.laws):
            raise BifurcError("these variables have a conserved total, so they span no plane. Name another.")
    return axes


def values_through(system: System, given: Mapping[str, object] | None, axes: Sequence[int]) -> dict[int, float]:
    values = fields.table(
        "through", given, fields.number, lambda name: system.model.variables[variable_index(system, name)]
    )
    factors = system.invariance.factors(frozenset(range(system.size)))
    for name, value in values.items():
        with located(f"through {name}"):
            if (index := system.model.variables.index(name)) in axes:
                raise BifurcError("that is an axis of the picture. Give its range with --box (in Python, box=).")
            if system.lower[index] >= 0 and (value < 0 or (value == 0 and index in factors)):
                raise BifurcError("every population of a start is present. Give a value above zero, however small.")
    return {system.model.variables.index(name): value for name, value in values.items()}


def plane_of(census: Census, axes: list[int], given: Mapping[int, float], box: Matrix, cells: int) -> Plane:
    """Through the values that are given, or else the model's initial ones, or else the middle of the attractors."""
    space, model = census.integrator.space, census.integrator.space.system.model
    middles = [one.states.mean(axis=0) for one in census.found] or [box.mean(axis=0)]
    through = np.array([float(f"{value:.3g}") for value in np.mean(middles, axis=0)])
    if model.initial:
        through = np.array([model.initial.get(name, 0.0) for name in model.variables])
    stuck = (through == 0) & (has_own_factor(space, frozenset(range(len(through)))) | census.integrator.positive)
    through = np.where(stuck, box[0] + 0.1 * (box[1] - box[0]), through)
    through[list(given)] = list(given.values())
    space.system.reset_clock(through)
    values = tuple(low + (high - low) * (np.arange(cells) + 0.5) / cells for low, high in box.T[axes])
    states = np.tile(through, (cells ** len(axes), 1))
    states[:, axes] = np.column_stack([grid.ravel() for grid in np.meshgrid(*values)])
    freedom = np.where(np.isin(np.arange(len(through)), axes), 0, np.maximum(np.abs(through), space.state_floor))
    return Plane(axes, values, through, *onto_totals(space, states, freedom, census.integrator.value))


def phase_plane(census: Census, plane: Plane, fates: Indices, equilibria: Sequence[Equilibrium]) -> PhasePlane:
    system, reach = census.integrator.space.system, np.abs(plane.states).max(axis=0)
    rates = system.equations.evaluator(system.equations.rates[axis] for axis in plane.axes)
    inputs = np.tile(system.equations.inputs_for(system.model.parameters), (len(plane.states), 1))
    inputs[:, : system.size] = plane.states
    grid = np.where(plane.possible[:, None], rates(inputs), np.nan).reshape(*plane.shape, -1)
    # A discrete step cannot in general be taken back.
    if len(plane.axes) < 2 or system.equations.is_discrete:
        return PhasePlane(grid, (), (), ())
    near = replace(census.integrator, limits=OFF_THE_PAGE * reach)
    saddles = [one for one in equilibria if one.type == "saddle"][:MOST_SADDLES]
    stable, unstable = (
        tuple(
            line
            for one in saddles
            for line in manifolds(near, np.array(list(one.state.values())), one.eigenvalues[which].real)
        )
        for which in (1, 0)
    )
    cycles = [one.states for one in census.found if one.kind == "cycle"]
    return PhasePlane(grid, stable, unstable, tuple(unstable_cycles(near, _borders(census, plane, fates), cycles)))


def _borders(census: Census, plane: Plane, fates: Indices) -> Matrix:
    """Some starts where two basins meet, and one beside each attractor whose basin is too small for a cell."""
    edges = np.flatnonzero((fates[:-1] != fates[1:]) & plane.possible[:-1] & plane.possible[1:])
    edges = edges[(edges + 1) % plane.shape[1] > 0]
    pairs = np.sort(np.column_stack([fates[edges], fates[edges + 1]]))
    borders = [edges[(pairs == pair).all(axis=1)] for pair in np.unique(pairs, axis=0)]
    cells = [cell for one in borders for cell in one[len(one) // (2 * BORDER_CELLS) :: len(one) // BORDER_CELLS + 1]]
    unseen = [one.target.high for k, one in enumerate(census.found) if one.sizes is not None and k not in fates]
    corners = census.integrator.coordinates.states(np.reshape(unseen, (-1, plane.states.shape[1])))
    return np.concatenate([plane.states[cells], corners])
