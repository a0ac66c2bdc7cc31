"""`diagram`: every branch of equilibria over a range of one parameter, with its thresholds and regimes."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from bifurc import files
from bifurc.analysis.branches import Branch, branches_of, notes_on
from bifurc.analysis.regimes import Regime, regime_table, regimes_of
from bifurc.analysis.search import Search
from bifurc.analysis.thresholds import Threshold, threshold_table, thresholds_of
from bifurc.drivers.protocol import new_driver
from bifurc.drivers.workspace import Workspace
from bifurc.errors import warn_incomplete
from bifurc.model.model import Model, Span, require_model
from bifurc.model.system import System
from bifurc.progress import progress
from bifurc.tables import Table, Tabular

SUFFIXES = (*files.FIGURE_SUFFIXES, ".csv", ".json")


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

    def plot(self, axes: Any = None, *, variables: Sequence[str] | None = None, log: bool | None = None) -> Any:
        """Draw one panel for each of `variables`, which may be definitions too, and return the matplotlib axes.

        Given one axes, this draws the first variable and returns that axes. `log` forces the parameter's scale.
        """
        from bifurc.plot.diagram import draw_diagram

        return draw_diagram(self, axes, variables, log)

    def save(self, path: files.PathLike, *, variables: Sequence[str] | None = None, log: bool | None = None) -> None:
        """Write a figure (.png, .svg, .pdf) or the numbers (.csv, .json)."""
        from bifurc.analysis.export import diagram_csv, diagram_json

        suffix = files.output_suffix(path, SUFFIXES)
        if suffix in files.FIGURE_SUFFIXES:
            from bifurc.plot.diagram import save_diagram

            save_diagram(self, path, variables, log)
        else:
            files.write_text(path, (diagram_csv if suffix == ".csv" else diagram_json)(self, variables))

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
        }

    def _tables(self) -> Iterator[Table]:
        title = f"{self.model.name}, {self.parameter} from {self.span[0]:g} to {self.span[1]:g}"
        yield threshold_table(title + ": no threshold" * (not self.thresholds), self.thresholds)
        yield regime_table(self.regimes)


def diagram(model: Model, parameter: str, span: Sequence[float] | None = None, *, engine: str = "native") -> Diagram:
    """The bifurcation diagram of `model` as `parameter` runs over `span`, or over the range that the model gives.

    If it could not be finished, its `warnings` say why, and an `IncompleteWarning` is issued.
    """
    result = compute_diagram(model, parameter, span, engine=engine)
    warn_incomplete(result.warnings)
    return result


def compute_diagram(model: Model, parameter: str, span: Any = None, *, engine: str = "native") -> Diagram:
    """`diagram`, for callers that report its warnings themselves."""
    system = System(require_model(model), {model._parameter_name(parameter): span})
    ((parameter, span),) = system.spans.items()
    space = Workspace(system)
    with progress(f"Tracing branches along {parameter}") as advance:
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
    return Diagram(
        model=system.model,
        parameter=parameter,
        span=span,
        thresholds=thresholds,
        regimes=regimes_of(space, stable, thresholds),
        branches=branches,
        searched=Searched(faces, finder.lists_faces, finder.guesses_made, search.turns),
        warnings=search.warnings,
        notes=search.notes + notes_on(branches),
    )
