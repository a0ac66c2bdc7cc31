"""`attractors`: where scattered starts go, with no start to supply."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bifurc import limits
from bifurc.analysis.attractors import picture
from bifurc.analysis.attractors.result import Attractor, Attractors, Basins
from bifurc.analysis.attractors.words import description_of, kind_of, name_of, state_of
from bifurc.analysis.equilibria.compute import compute_equilibria
from bifurc.analysis.equilibria.result import Equilibrium
from bifurc.arrays import Indices, Matrix
from bifurc.drivers.workspace import Workspace
from bifurc.dynamics.system import BEYOND_ODES, System, refuse_kinds
from bifurc.errors import BifurcError, budget_option, located, quietly, warning_if_incomplete
from bifurc.frozen import FrozenDict
from bifurc.model import fields
from bifurc.model.model import Model, require_model
from bifurc.numerics import tolerances
from bifurc.numerics.kernel import announcing
from bifurc.numerics.trajectories.settling import ESCAPED, LOST, NEGATIVE, OPEN
from bifurc.progress import progress
from bifurc.search.attractors import starts as draws
from bifurc.search.attractors.census import MOST_ATTRACTORS, Census
from bifurc.search.attractors.found import Found, resting
from bifurc.search.attractors.motion import Effort
from bifurc.search.attractors.rests import exponents_of
from bifurc.search.cycles.coordinates import turns_of
from bifurc.search.cycles.integrator import ESCAPE, Integrator
from bifurc.threads import Spread, cores, threads

# The usual numbers of starts and of cells along a side, and the fewest that a costly model gets.
STARTS, FEWEST_STARTS, CELLS, FEWEST_CELLS = 1_000, 50, 200, 20
PROBES = 96
# The operations that a budget of 1 allows the probes, the starts and the picture.
FOR_PROBES, FOR_STARTS, FOR_PICTURE = 5e9, 3e10, 1e11
EFFORT = Effort(
    looks=(3_000, 12_000, 48_000),
    is_thorough=True,
    runs=8,
    watched=1_000_000,
    measured=100_000,
    recorded=200_000,
    exponents=24,
)
# More starts than this share that have not settled may well hide an attractor.
FEW_UNSETTLED = 0.01
IMPOSSIBLE = -200
# An exponent is zero within this share of the largest.
ZERO = 0.1


@warning_if_incomplete
def attractors(
    model: Model,
    *,
    box: Mapping[str, Sequence[float]] | None = None,
    starts: int | None = None,
    plane: Sequence[str] | None = None,
    through: Mapping[str, float] | None = None,
    cells: int | None = None,
    workers: int | None = None,
    budget: float = 1.0,
) -> Attractors:
    """The attractors of `model` at its parameter values, each with its share of `starts` drawn evenly from a `box`.

    The picture of the basins has so many `cells` along each of the two variables of its `plane`, and the others have
    the values `through`. With `cells=0` there is none. `workers` is the number of cores, by default all, and does not
    change the result. If many starts do not settle within the `budget`, an `IncompleteWarning` is issued.
    """
    refuse_kinds(require_model(model), "`attractors`", *BEYOND_ODES)
    space = Workspace(system := System(model), budget)
    with located(model.name):
        if len(system.shown.variables) == len(system.laws):
            raise BifurcError("the conserved totals fix every variable, so nothing moves.")
        ranges, axes = _ranges(system, box), picture.axes_of(system, plane)
        values = picture.values_through(system, through, axes)
        starts = None if starts is None else fields.whole_number("starts", starts, 1, limits.STARTS)
        cells = None if cells is None else fields.whole_number("cells", cells, 0, limits.CELLS)
        workers = cores() if workers is None else fields.whole_number("workers", workers, 1, limits.WORKERS)
    # Runs find the periodic solutions of a seasonal model, as they do any cycle.
    equilibria = () if system.clock else tuple(compute_equilibria(model, budget=budget))
    with (
        announcing("the code for attractors"),
        progress("Following runs") as advance,
        threads(workers, advance) as spread,
    ):
        census, sides = _probed(space, equilibria, ranges, spread, budget)
        steps = budget / census.integrator.step_cost
        count = starts or int(np.clip(FOR_STARTS * steps / 2 / census.work, FEWEST_STARTS, STARTS))
        states = draws.even_starts(space, sides, count)
        if not len(states):
            raise BifurcError(f"{model.name}: no start in the box has the conserved totals. Widen the box.")
        fates = census.fates(states, FOR_STARTS * steps * max(count / STARTS, 1))
        warnings, notes = tuple(_warnings(census, fates, budget)), tuple(_notes(census, fates))
        if cells is None:
            cells = int(np.clip(math.sqrt(FOR_PICTURE * steps / 2 / census.work), FEWEST_CELLS, CELLS))
        view = picture.plane_of(census, axes, values, sides, max(cells, 2))
        grid = np.full(len(view.states), IMPOSSIBLE)
        if cells:
            work = max(FOR_PICTURE * steps, 2 * census.work * len(grid))
            grid[view.possible] = census.fates(view.states[view.possible], work)
        found = _listed(census, fates, states, ESCAPED in grid)
        basins = _basins(census, view, grid, list(found), equilibria) if cells else None
    return Attractors(
        model=system.shown,
        _found=tuple(found.values()),
        box=FrozenDict(zip(system.shown.variables, map(tuple, sides.T.tolist()), strict=False)),
        starts=len(states),
        unsettled=float(np.mean(fates == OPEN)),
        undefined=float(np.mean(fates == LOST)),
        negative=float(np.mean(fates == NEGATIVE)),
        basins=basins,
        warnings=warnings,
        notes=system.notes + notes,
    )


compute_attractors = quietly(attractors)


def _ranges(system: System, box: Mapping[str, Any] | None) -> dict[int, tuple[float, float]]:
    names = system.model.variables
    spans = fields.table("box of", box, fields.interval, lambda name: names[picture.variable_index(system, name)])
    for name, (low, _) in spans.items():
        if low < 0 <= system.lower[names.index(name)]:
            raise BifurcError(f"the box of {name} starts at {low:g}, but {name} is never negative. Start it at 0.")
    return {names.index(name): span for name, span in spans.items()}


def _probed(
    space: Workspace, equilibria: Sequence[Equilibrium], ranges: Mapping[int, Any], spread: Spread, budget: float
) -> tuple[Census, Matrix]:
    """A census of what starts of all sizes reach, and the box that holds it."""
    states = np.reshape([list(one.state.values()) for one in equilibria], (-1, space.system.size))
    own = draws.own_starts(space, 0.0)
    integrator = Integrator.of(
        space, np.abs(draws.box_around(space, np.concatenate([states, own]))).max(axis=0), spread
    )
    stable = [
        resting(
            integrator,
            state,
            space.support(state, tolerances.ABSENT),
            exponents_of(space.system, one.eigenvalues),
        )
        for one, state in zip(equilibria, states, strict=True)
        if one.stable
    ]
    effort = EFFORT.for_cost(integrator.step_cost, budget)
    census = Census(integrator, effort, stable[:MOST_ATTRACTORS], states)
    probes = np.concatenate([own, draws.probes(space, states[::-1], PROBES, 0.0)])
    census.fates(probes, FOR_PROBES * budget / integrator.step_cost)
    bounded = [one.states for one in census.found]
    sides = draws.box_around(space, np.concatenate([states, own, *bounded]), any(len(one) > 1 for one in bounded))
    for index, span in ranges.items():
        sides[:, index] = span
    space.system.reset_clock(sides)
    escape = np.maximum(census.integrator.limits, ESCAPE * np.abs(sides).max(axis=0))
    census.integrator = replace(census.integrator, limits=escape)
    return census, sides


def _listed(census: Census, fates: Indices, starts: Matrix, cells_escape: bool) -> dict[int, Attractor]:
    """By their fates, in order of falling share."""
    system, listed = census.integrator.space.system, {}
    for fate, one in enumerate(census.found):
        listed[fate] = Attractor(
            kind_of(one),
            name_of(system, one),
            *_share(fates, fate),
            state=state_of(system, one),
            lyapunov_exponents=tuple((one.exponents + 0.0).tolist()),
            lyapunov_errors=None if one.errors is None else tuple(one.errors.tolist()),
            period=one.period,
            description=description_of(system, one),
            times=one.times - one.times[0],
            states=one.states[:, : len(system.shown.variables)].copy(),
        )
    if ESCAPED in fates or cells_escape:
        start = system.state(starts[fates == ESCAPED][0]) if ESCAPED in fates else FrozenDict()
        words, nothing = "solutions grow without bound", (np.zeros(0), np.zeros((0, len(system.shown.variables))))
        listed[ESCAPED] = Attractor(
            "unbounded", "unbounded", *_share(fates, ESCAPED), start, (), None, None, words, *nothing
        )
    return dict(sorted(listed.items(), key=lambda entry: -entry[1].share))


def _share(fates: Indices, fate: int) -> tuple[float, float]:
    """The error is that of Agresti and Coull, which is not zero for a share of none or all."""
    hits = int(np.count_nonzero(fates == fate))
    smoothed = (hits + 0.5) / (len(fates) + 1)
    return hits / len(fates), math.sqrt(smoothed * (1 - smoothed) / (len(fates) + 1))


def _basins(
    census: Census, view: picture.Plane, fates: Indices, order: list[int], equilibria: tuple[Equilibrium, ...]
) -> Basins:
    space, names = census.integrator.space, census.integrator.space.system.shown.variables
    numbers = {OPEN: -1, LOST: -2, NEGATIVE: -3, IMPOSSIBLE: -4} | {fate: number for number, fate in enumerate(order)}
    is_whole = space.system.size - len(space.system.laws) == len(view.axes)
    others = [] if is_whole else [index for index in range(len(names)) if index not in view.axes]
    return Basins(
        plane=tuple(names[axis] for axis in view.axes),
        cells=view.cells,
        through=FrozenDict({names[index]: float(view.through[index]) for index in others}),
        grid=np.array([numbers[fate] for fate in fates.tolist()]).reshape(view.shape),
        equilibria=equilibria,
        turns=FrozenDict({name: turn for name, turn in zip(names, turns_of(space).tolist(), strict=False) if turn}),
        phase_plane=picture.phase_plane(census, view, fates, equilibria) if is_whole else None,
    )


def _unsettled(census: Census, fates: Indices) -> str:
    share = f"{np.mean(fates == OPEN):.1%} of the starts"
    if census.doubts["neutral"] > census.doubts["drifting"]:
        return f"{share} keep moving, but nothing attracts them, as in a system without damping."
    if census.has_transients:
        return f"{share} were still in a chaotic transient, which other runs were seen to leave."
    return f"{share} had not settled when they were stopped: they may drift for ever, or settle very slowly."


def _lacks_zero(found: Found) -> bool:
    exponents = found.exponents
    return found.kind == "chaos" and exponents[-1] < 0 and bool(np.abs(exponents).min() > ZERO * exponents[0])


def _warnings(census: Census, fates: Indices, budget: float) -> Iterator[str]:
    if not census.integrator.is_discrete and any(map(_lacks_zero, census.found)):
        yield "Chaos in a smooth flow has a zero exponent. This has none: the equations may jump, so it is in doubt."
    if census.is_full:
        yield f"The search stopped at {MOST_ATTRACTORS} attractors, so more may exist. Narrow the box."
    if np.mean(fates == OPEN) > FEW_UNSETTLED:
        further = f" To follow them further: {budget_option(10 * budget)}."
        yield _unsettled(census, fates) + further * (census.doubts["neutral"] <= census.doubts["drifting"])


def _notes(census: Census, fates: Indices) -> Iterator[str]:
    if 0 < np.mean(fates == OPEN) <= FEW_UNSETTLED:
        yield _unsettled(census, fates)
    elif census.has_transients and OPEN not in fates:
        yield "Some runs look chaotic for a long time before they settle. That is a transient, and no attractor."
    if any(fate not in fates for fate in range(len(census.found))):
        yield "An attractor with a share of 0 has a basin that is too small for the starts, or lies outside the box."
