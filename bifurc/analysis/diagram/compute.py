"""`diagram`: every branch of equilibria over a range of one parameter, with its thresholds and regimes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from bifurc.analysis.diagram.boundaries import reasons
from bifurc.analysis.diagram.branches import branches_of, notes_on, stable_pieces
from bifurc.analysis.diagram.regimes import regimes_of
from bifurc.analysis.diagram.result import Diagram, Searched
from bifurc.analysis.diagram.thresholds import thresholds_of
from bifurc.drivers.native import NativeDriver
from bifurc.drivers.protocol import ENGINES, Driver
from bifurc.drivers.workspace import Workspace
from bifurc.dynamics.system import BEYOND_ODES, System, refuse_kinds
from bifurc.errors import BifurcError, quietly, quoted, unknown, warning_if_incomplete
from bifurc.expressions.syntax import TIME
from bifurc.limits import DOUBLINGS, MOST_DOUBLINGS
from bifurc.model.model import Model, parameter_name, require_model
from bifurc.progress import progress
from bifurc.search.equilibria.search import Search
from bifurc.threads import cores, threads

_TO_TRACE = "Add --cycles (in Python, cycles=True) to trace them."
# What to try next, by the kind of model and the kind of threshold.
HINTS = {
    ("continuous", "hopf"): f"Cycles are born at a Hopf point here. {_TO_TRACE}",
    ("discrete", "period_doubling"): f"Cycles are born at a period doubling here. {_TO_TRACE}",
    ("discrete", "torus"): (
        "A second frequency appears here. Add --attractors (in Python, attractors=True) to follow it."
    ),
    ("delay", "hopf"): (
        "Cycles are born at a Hopf point. Add --attractors (in Python, attractors=True) to simulate them."
    ),
    ("diffusive", "turing"): "A pattern grows at a Turing point here. `bifurc simulate` shows it.",
}


@warning_if_incomplete
def diagram(
    model: Model,
    parameter: str,
    span: Sequence[float] | None = None,
    *,
    engine: str = "native",
    cycles: bool = False,
    doublings: int = DOUBLINGS,
    attractors: bool = False,
    prove: bool = False,
    budget: float = 1.0,
) -> Diagram:
    """The bifurcation diagram of `model` as `parameter` runs over `span`, or over the range that the model gives.

    With `cycles` it has the periodic orbits too, whose period is followed through this many `doublings`.
    With `attractors` it has the cycles, and what runs reach besides: chaos, tori or extinction.
    With `prove`, the thresholds of equilibria are enclosed, and `proof` says whether nothing is missing.
    `budget` multiplies the work that the search for equilibria may do, and the time that a proof may take.
    If it could not be finished, its `warnings` say why, and an `IncompleteWarning` is issued.
    """
    for what, is_asked in {"--cycles": cycles, "--prove": prove, "the engine 'pycont'": engine == "pycont"}.items():
        if is_asked:
            refuse_kinds(require_model(model), what, *BEYOND_ODES)
    if attractors:
        refuse_kinds(require_model(model), "--attractors", "fractional", "diffusive")
    cycles = cycles or attractors
    if cycles and engine == "pycont":
        raise BifurcError("the engine 'pycont' traces equilibria only. For cycles, leave the engine at 'native'.")
    if isinstance(doublings, bool) or doublings not in range(MOST_DOUBLINGS + 1):
        raise BifurcError(f"doublings is {quoted(doublings)}. Give a whole number from 0 to {MOST_DOUBLINGS}.")
    parameter = parameter_name(require_model(model), parameter)
    if model.period and parameter != TIME:
        return _seasonal(model, {parameter: span}, engine, prove, doublings if cycles else None, attractors, budget)
    with progress(f"Tracing branches along {parameter}") as advance:
        system = System(model, {parameter: span}, logarithms=engine == "native")
        space = Workspace(system, budget, advance)
        search = Search(space, _driver(engine, space), advance)
        prover = _prover(space, advance) if prove else None
        search.run(prover.seeds if prover else ())
    thresholds = thresholds_of(space, search.events)
    branches = tuple(branch for curve in search.curves for branch in branches_of(space, curve))
    finder = search.finder
    faces = len({*finder.supports, *(curve.face.support for curve in search.curves)})
    regimes = regimes_of(space, stable_pieces(branches), thresholds)
    notes, warnings = reasons(space, branches, thresholds, regimes)
    result = Diagram(
        model=system.model,
        parameter=parameter,
        span=system.spans[parameter],
        thresholds=thresholds,
        regimes=regimes,
        branches=branches,
        searched=Searched(faces, finder.lists_faces, finder.guesses_made, search.turns),
        warnings=search.warnings or warnings,
        notes=search.notes + notes + notes_on(branches, parameter),
    )
    if prover:
        with progress("Enclosing thresholds"):
            result = prover.proved(result)
    if attractors and system.equations.delays:
        from bifurc.analysis.diagram.delay_attractors import with_simulated_extent

        return with_simulated_extent(result, budget)
    if cycles:
        # Cycles have logarithms of their own.
        space = Workspace(System(system.model, system.spans), budget) if system.has_logarithms else space
        return _with_cycles(result, space, doublings, attractors)
    kinds = dict.fromkeys((system.kind.NAME, one.kind) for one in thresholds if one.changes_stability)
    return replace(result, notes=(*result.notes, *(HINTS[kind] for kind in kinds if kind in HINTS)))


compute_diagram = quietly(diagram)


def _seasonal(
    model: Model,
    varied: dict[str, Any],
    engine: str,
    prove: bool,
    doublings: int | None,
    attractors: bool,
    budget: float,
) -> Diagram:
    """It has no branches, but only cycles. With `doublings` of None, just those that repeat with the seasons."""
    from bifurc.analysis.diagram.seasons import Seasons

    if engine not in ENGINES:
        raise unknown("engine", engine, ENGINES)
    if prove or engine != "native":
        refuse_kinds(model, "--prove" if prove else f"the engine '{engine}'", "seasonal")
    space = Workspace(system := System(model, varied), budget)
    seasons, name = Seasons(system, budget, doublings is not None), system.parameter
    empty = Diagram(
        system.shown, name, system.spans[name], (), (), (), seasons.searched, seasons.warnings, system.notes
    )
    return _with_cycles(empty, space, doublings or 0, attractors, seasons=seasons)


def _with_cycles(result: Diagram, space: Workspace, doublings: int, attractors: bool, **seeds: Any) -> Diagram:
    from bifurc.analysis.diagram.cycles import with_cycles
    from bifurc.analysis.diagram.discrete_cycles import with_discrete_cycles

    add: Callable[..., Diagram] = with_discrete_cycles if space.system.equations.is_discrete else with_cycles
    if not attractors:
        return add(result, space, doublings, **seeds)
    from bifurc.analysis.diagram.orbit_diagram import OrbitDiagram

    with progress("Following cycles and attractors") as advance, threads(cores(), advance) as spread:
        return add(result, space, doublings, partial(OrbitDiagram, space, space.budget.factor, spread), **seeds)


def _prover(space: Workspace, advance: Callable[[int], None]) -> Any:
    from bifurc.analysis.diagram.proof import Prover

    return Prover(space, advance)


def _driver(engine: str, space: Workspace) -> Driver:
    if engine not in ENGINES:
        raise unknown("engine", engine, ENGINES)
    if engine == "native":
        return NativeDriver(space)
    refuse_kinds(space.system.model, "the engine 'pycont'", "discrete")
    from bifurc.drivers.pycont import PyContDriver

    return PyContDriver(space)
