"""How far a threshold of a seasonal model shifts with another parameter.

On the surface of orbits over the two parameters, the threshold is where a test function vanishes. Central differences
along the family and across it give the slope of that curve, also where the family folds.
"""

import math
from collections.abc import Sequence

import numpy as np

from bifurc.analysis.diagram.orbits import Family, Orbit, collocated, special_orbits
from bifurc.analysis.diagram.parts import Threshold
from bifurc.drivers.workspace import Workspace
from bifurc.dynamics.system import System
from bifurc.errors import BifurcError
from bifurc.numerics.tolerances import CONVERGED
from bifurc.search.cycle_curves.conditions import Condition
from bifurc.search.cycles.clock import HANDS
from bifurc.search.cycles.solver import Solution, Solver, packed

# The step of the differences, relative to the parameter and to the orbit.
DIFFERENCE = 1e-5
# A relative shift below this is what the differences leave of a zero.
NO_EFFECT = 1e-6


def seasonal_derivatives(system: System, families: Sequence[Family], threshold: Threshold) -> dict[str, float]:
    """NaN where there is none, or where two families cross within one face."""
    space, names = Workspace(system), [name for name in system.model.parameters if name != threshold.parameter]
    orbit = _orbit_at(space, families, threshold)
    solver, loop = Solver(space, collocated(orbit)[0]), collocated(orbit)[1]
    # At a fold the parameter stands still. Any direction will do that is not across the family.
    nodes = np.random.default_rng(0).normal(size=loop.nodes.shape)
    nodes[:, HANDS] = 0
    direction = packed(nodes, 0, 0) if threshold.kind == "cycle_fold" else packed(0 * nodes, 0, 1)
    found = solver.converged(packed(loop.nodes, np.log(loop.durations), orbit.value), direction)
    if found is None or (condition := Condition.met_by(found, threshold.kind, solver.flow.starts)).is_singular:
        return dict.fromkeys(names, math.nan)
    return {name: _derivative(solver, found, condition, name) for name in names}


def _orbit_at(space: Workspace, families: Sequence[Family], threshold: Threshold) -> Orbit:
    state = np.array([*threshold.state.values()])

    def distance(orbit: Orbit) -> float:
        moved = abs(orbit.value - threshold.value) / space.parameter_size(threshold.value)
        return moved / CONVERGED + float(np.abs(orbit.series(0)[1][0] - state).max() / (np.abs(state).max() or 1))

    return min((family.orbits[index] for family in families for index in special_orbits(family)), key=distance)


def _derivative(solver: Solver, orbit: Solution, condition: Condition, name: str) -> float:
    system, inputs = solver.space.system, solver.flow.field.inputs
    place = system.equations.inputs.index(name)
    value, step = inputs[place], DIFFERENCE * (abs(inputs[place]) or 1)
    if _changes_structure(system, name, (value - step, value + step)):
        return math.nan

    def sample(along: float, across: float) -> tuple[float, float]:
        inputs[place] = value + across * step
        moved = solver.converged(orbit.point + along * DIFFERENCE * orbit.tangent, orbit.tangent)
        inputs[place] = value
        return (moved.value, condition.test(moved)) if moved else (math.nan, math.nan)

    along, across = (np.subtract(sample(*way), sample(*-way)) for way in np.eye(2))
    shift = (across[0] - along[0] * across[1] / along[1]) / 2 if along[1] else math.nan
    return 0.0 if abs(shift) < NO_EFFECT * DIFFERENCE * orbit.sizes[-1] else float(shift / step)


def _changes_structure(system: System, name: str, span: tuple[float, float]) -> bool:
    """Whether the parameter moves a jump in time, or is what makes a total conserved or a face invariant."""
    try:
        freed = System(system.shown, {**system.spans, name: span})
    except BifurcError:
        return True
    return (freed.size, len(freed.laws), freed.invariance.supports) != (
        system.size,
        len(system.laws),
        system.invariance.supports,
    )
