"""`diagram`: every branch of equilibria over a range of one parameter, with its thresholds and regimes."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

from bifurc import files
from bifurc.analysis.diagram.boundaries import reasons
from bifurc.analysis.diagram.branches import Branch, branches_of, notes_on
from bifurc.analysis.diagram.regimes import Regime, regime_table, regimes_of
from bifurc.analysis.diagram.thresholds import Threshold, threshold_table, thresholds_of
from bifurc.analysis.sensitivity.compute import Sensitivities, sensitivities_of
from bifurc.drivers.protocol import new_driver
from bifurc.drivers.workspace import Workspace
from bifurc.dynamics.system import System
from bifurc.errors import BifurcError, quoted, warn_incomplete
from bifurc.limits import DOUBLINGS, MOST_DOUBLINGS
from bifurc.model.model import Model, Span, require_model
from bifurc.progress import progress
from bifurc.search.equilibria.search import Search
from bifurc.tables import Table, Tabular

if TYPE_CHECKING:
    from bifurc.analysis.diagram.orbits import Family

SUFFIXES = (*files.FIGURE_SUFFIXES, ".csv", ".json")
CYCLES_HINT = "Cycles are born at a Hopf point here. Add --cycles (in Python, cycles=True) to trace them."


@dataclass(frozen=True)
class Searched:
    """What the search covered. Every round after the first is an audit with fresh guesses."""

    faces: int
    all_faces: bool
    guesses: int
    rounds: int


@dataclass(frozen=True, eq=False, repr=False)
class Diagram(Tabular):
    model: Model
    parameter: str
    span: Span
    thresholds: tuple[Threshold, ...]
    regimes: tuple[Regime, ...]
    branches: tuple[Branch, ...]
    searched: Searched
    # Why the diagram may be incomplete. Empty if nothing went wrong.
    warnings: tuple[str, ...]
    # Limits of the search, and hints.
    notes: tuple[str, ...]
    # The families of periodic orbits, if they were asked for.
    cycles: "tuple[Family, ...]" = ()

    def plot(
        self, axes: Any = None, *, variables: Sequence[str] | None = None, log: bool | None = None, period: bool = False
    ) -> Any:
        """Draw one panel for each of `variables`, which may be definitions too, and return the matplotlib axes.

        Given one axes, this draws the first variable and returns that axes. `log` forces the parameter's scale.
        `period` adds a last panel with the period of the cycles.
        """
        from bifurc.plot.diagram import draw_diagram

        return draw_diagram(self, axes, variables, log, period)

    def save(
        self,
        path: files.PathLike,
        *,
        variables: Sequence[str] | None = None,
        log: bool | None = None,
        period: bool = False,
    ) -> None:
        """Write a figure (.png, .svg, .pdf) or the numbers (.csv, .json)."""
        from bifurc.report.diagram import diagram_csv, diagram_json

        suffix = files.output_suffix(path, SUFFIXES)
        if suffix in files.FIGURE_SUFFIXES:
            from bifurc.plot.diagram import save_diagram

            save_diagram(self, path, variables, log, period)
        else:
            files.write_text(path, (diagram_csv if suffix == ".csv" else diagram_json)(self, variables))

    def sensitivity(self) -> Sensitivities:
        """For each threshold, its derivative and its elasticity with respect to every other parameter."""
        return sensitivities_of(self)

    def to_dict(self, *, branches: bool = True) -> dict[str, Any]:
        """The JSON form, which docs/results.md describes."""
        return {
            "format": files.JSON_FORMAT,
            "model": self.model.name,
            "parameter": self.parameter,
            "range": list(self.span),
            "parameters": {name: value for name, value in self.model.parameters.items() if name != self.parameter},
            "variables": list(self.model.variables),
            "warnings": list(self.warnings),
            "notes": list(self.notes),
            "searched": asdict(self.searched),
            "thresholds": [threshold.to_dict() for threshold in self.thresholds],
            "regimes": [{**asdict(regime), "states": list(regime.states)} for regime in self.regimes],
            **({"branches": [branch.to_dict() for branch in self.branches]} if branches else {}),
            "cycles": [family.to_dict(orbits=branches) for family in self.cycles],
        }

    def _tables(self) -> Iterator[Table]:
        title = f"{self.model.name}, {self.parameter} from {self.span[0]:g} to {self.span[1]:g}"
        yield threshold_table(title + ": no threshold" * (not self.thresholds), self.thresholds)
        yield regime_table(self.regimes)
        if self.cycles:
            from bifurc.analysis.diagram.orbits import family_table

            yield family_table(self.cycles)


def diagram(
    model: Model,
    parameter: str,
    span: Sequence[float] | None = None,
    *,
    engine: str = "native",
    cycles: bool = False,
    doublings: int = DOUBLINGS,
    budget: float = 1.0,
) -> Diagram:
    """The bifurcation diagram of `model` as `parameter` runs over `span`, or over the range that the model gives.

    With `cycles` it has the periodic orbits too, whose period is followed through this many `doublings`.
    `budget` multiplies the work that the search for equilibria may do.
    If it could not be finished, its `warnings` say why, and an `IncompleteWarning` is issued.
    """
    result = compute_diagram(model, parameter, span, engine=engine, cycles=cycles, doublings=doublings, budget=budget)
    warn_incomplete(result.warnings)
    return result


def compute_diagram(
    model: Model,
    parameter: str,
    span: Any = None,
    *,
    engine: str = "native",
    cycles: bool | None = None,
    doublings: int = DOUBLINGS,
    budget: float = 1.0,
) -> Diagram:
    """`diagram`, for callers that report its warnings themselves. With `cycles` None, not even a hint at them."""
    if cycles and engine == "pycont":
        raise BifurcError("the engine 'pycont' traces equilibria only. For cycles, leave the engine at 'native'.")
    if isinstance(doublings, bool) or doublings not in range(MOST_DOUBLINGS + 1):
        raise BifurcError(f"doublings is {quoted(doublings)}. Give a whole number from 0 to {MOST_DOUBLINGS}.")
    parameter = require_model(model)._parameter_name(parameter)
    with progress(f"Tracing branches along {parameter}") as advance:
        system = System(model, {parameter: span}, logarithms=engine == "native")
        space = Workspace(system, budget, advance)
        search = Search(space, new_driver(engine, space), advance)
        search.run()
    thresholds = thresholds_of(space, search.events)
    branches = tuple(branch for curve in search.curves for branch in branches_of(space, curve))
    stable = [
        (branch.name, float(branch.parameter[part][0]), float(branch.parameter[part][-1]))
        for branch in branches
        for part, is_stable in branch.pieces()
        if is_stable
    ]
    finder = search.finder
    faces = len({*finder.supports, *(curve.face.support for curve in search.curves)})
    regimes = regimes_of(space, stable, thresholds)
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
    if cycles:
        from bifurc.analysis.diagram.cycles import with_cycles

        # Cycles have logarithms of their own.
        space = Workspace(System(system.model, system.spans)) if system.levels.any() else space
        return with_cycles(result, space, stable, doublings)
    oscillates = any(threshold.kind == "hopf" and threshold.changes_stability for threshold in thresholds)
    return replace(result, notes=result.notes + (CYCLES_HINT,) * (oscillates and cycles is not None))
