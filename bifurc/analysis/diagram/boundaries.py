"""Why the regime changes: each end of a stable piece of a branch needs a threshold, a note or a warning."""

from collections.abc import Sequence

import numpy as np

from bifurc.analysis.diagram.parts import Branch, Regime, Threshold
from bifurc.analysis.diagram.regimes import SHORT_OF_INFINITY
from bifurc.drivers.workspace import Workspace
from bifurc.numerics import tolerances
from bifurc.search.equilibria.faults import NAMED_PLACES

# The end of a branch is within this distance of the boundary that it makes.
SHORT = 2 * SHORT_OF_INFINITY
UNEXPLAINED = "the stable states change, and no threshold was located there. Narrow the range around that value."


def reasons(
    space: Workspace, branches: Sequence[Branch], thresholds: Sequence[Threshold], regimes: Sequence[Regime]
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The notes and the warnings for the boundaries between `regimes` that no threshold accounts for."""
    name, notes, warnings = space.system.parameter, list[str](), list[str]()
    edges, located = [regime.low for regime in regimes[1:]], {threshold.value for threshold in thresholds}
    for branch in branches if edges else ():
        for index in _ends_of_stable_pieces(branch):
            value = float(branch.parameter[index])
            edge = min(edges, key=lambda edge: abs(edge - value))
            if value in located or abs(edge - value) > SHORT * space.parameter_size(value):
                continue
            end = branch.ends[index > 0] if index in (0, len(branch.parameter) - 1) else None
            met = any(_meets(space, branch, index, threshold) for threshold in thresholds)
            if end in ("unbounded", "undefined", "boundary") and not met:
                notes.append(f"At {name} = {edge:.6g} the stable state '{branch.name}' {_fate(space, branch, index)}.")
            elif end not in ("failed", "closed", "range") and not met:  # A failure has its own warning.
                warnings.append(f"Near {name} = {edge:.6g}, {UNEXPLAINED}")
    return _few(notes), _few(warnings)


def _ends_of_stable_pieces(branch: Branch) -> list[int]:
    """Where two stable pieces join, nothing ends."""
    ends = [index for part, stable in branch.pieces() if stable for index in (part.start, part.stop - 1)]
    return [index for index in ends if ends.count(index) == 1]


def _meets(space: Workspace, branch: Branch, index: int, threshold: Threshold) -> bool:
    end = space.point(np.append(branch.states[index], branch.parameter[index]))
    if abs(threshold.value - end.parameter) > SHORT * space.parameter_size(threshold.value):
        return False
    return (
        space.distance(end, space.point(np.array([*threshold.state.values(), threshold.value])))
        < tolerances.NEAR_MULTIPLE
    )


def _fate(space: Workspace, branch: Branch, index: int) -> str:
    system, state = space.system, branch.states[index]
    if branch.ends[index > 0] == "undefined":
        return "ends: beyond it the equations jump, overflow or have no value"
    if branch.ends[index > 0] == "unbounded":
        return f"runs off to infinity in {system.model.variables[np.abs(state / system.scales.typical).argmax()]}"
    sizes, before = system.sizes(state), branch.states[index - 1 if index else 1]
    # Of the variables that move, the one that is nearest to a bound, or to zero.
    targets = np.array([system.lower, system.upper, np.zeros(system.size)])
    gaps = np.where(state != before, np.abs(targets - state) / sizes, np.inf)
    which, variable = np.unravel_index(gaps.argmin(), gaps.shape)
    reached = f"{system.model.variables[variable]} = {targets[which, variable]:.6g}"
    if gaps.min() > tolerances.NEAR_MULTIPLE:
        return "ends at a point where many branches meet"
    if variable in system.invariance.factors(frozenset(range(system.size))) and targets[which, variable] == 0:
        return f"reaches {reached}, where the equations have no derivative"
    return f"leaves the bounds, at {reached}"


def _few(messages: list[str]) -> tuple[str, ...]:
    distinct = list(dict.fromkeys(messages))
    rest = len(distinct) - 2 * NAMED_PLACES
    return (*distinct[: 2 * NAMED_PLACES], *[f"The like happens at {rest} more of the boundaries."] * (rest > 0))
