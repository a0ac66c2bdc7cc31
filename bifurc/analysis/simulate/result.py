"""`Run` and `Simulation`: time series, and where each one ends up."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from bifurc import files
from bifurc.errors import BifurcError
from bifurc.expressions.printer import number_text
from bifurc.expressions.syntax import TIME
from bifurc.expressions.vector_field import Vector
from bifurc.frozen import FrozenDict, ReadOnlyArrays
from bifurc.model.model import Model
from bifurc.model.quantities import Quantities, formula_values
from bifurc.structure.conservation import conservation_laws
from bifurc.tables import Table, Tabular

if TYPE_CHECKING:
    from bifurc.analysis.equilibria.compute import Equilibria, Equilibrium

SUFFIXES = (*files.FIGURE_SUFFIXES, ".csv", ".json")
# A run has settled if it ends within this fraction of a state that attracts it.
NEARBY = 1e-2
_SHOWN = 6

Outcome = Literal["settled", "unsettled", "blow_up", "undefined", "step_limit"]
_WORDS: dict[Outcome, str] = {
    "settled": "settles near {final}, which is no isolated equilibrium within the model's bounds",
    "unsettled": "has not settled",
    "blow_up": "blows up",
    "undefined": "stops where a rate is undefined, infinite or jumps to and fro",
    "step_limit": "stops, as the solver has taken all the steps that it may",
}


@dataclass(frozen=True, eq=False, repr=False)
class Run(ReadOnlyArrays, Tabular):
    """One time series. `states` has a row for each of `times`, and a column for each variable."""

    model: Model
    times: Vector
    states: Vector
    outcome: Outcome
    # The last time that the solver got to.
    reached: float
    # Roughly where a settled run is heading.
    _goal: Vector | None

    def __getitem__(self, text: str) -> Vector:
        """The values along the run of a variable, a definition, or any formula in the model's names."""
        parsed = self.model._parsed
        if text == TIME and TIME not in parsed.meanings:
            return self.times
        return formula_values(self.model, text, self.states, {TIME: self.times} if parsed.has_time else {})

    @property
    def initial(self) -> Mapping[str, float]:
        return FrozenDict(zip(self.model.variables, self.states[0].tolist(), strict=True))

    @property
    def final(self) -> Mapping[str, float]:
        return FrozenDict(zip(self.model.variables, self.states[-1].tolist(), strict=True))

    @cached_property
    def equilibrium(self) -> "Equilibrium | None":
        """The equilibrium that the run approaches. None if it has not settled, or rests on a whole line of them."""
        if self._goal is None:
            return None
        sizes = NEARBY * np.abs(self.states).max(axis=0) + np.abs(self._goal)
        goal = dict(zip(self.model.variables, self._goal.tolist(), strict=True))

        def gap(equilibrium: "Equilibrium") -> float:
            apart = np.abs(np.array([*{**goal, **equilibrium.state}.values()]) - self._goal)
            return float(np.divide(apart, sizes, out=np.where(apart > 0, np.inf, 0), where=sizes > 0).max())

        nearest = min(self._equilibria, key=gap, default=None)
        return nearest if nearest is not None and gap(nearest) < 10 * NEARBY else None

    @property
    def _equilibria(self) -> "Sequence[Equilibrium]":
        """Those that the run could reach: with its conserved totals, and with time frozen once it has settled."""
        model, parsed = self.model, self.model._parsed
        if parsed.has_time:
            if self._goal is None:
                return ()
            model = model.with_parameters({TIME: self.reached})
        if conservation_laws(model._parsed, model.parameters, model._starts):
            start = FrozenDict({name: number_text(value) for name, value in self.initial.items()})
            model = model._replaced(_starts=(start,))
        return _equilibria_of(model)

    @property
    def description(self) -> str:
        if self.equilibrium is None:
            return _WORDS[self.outcome].format(final=_point(self.final))
        kind = "" if self.equilibrium.stable else f" ({self.equilibrium.type})"
        return f"approaches {self.equilibrium.name}{kind} at {_point(self.equilibrium.state)}"

    def to_dict(self) -> dict[str, Any]:
        return {
            "initial": dict(self.initial),
            "final": dict(self.final),
            "reached": self.reached,
            "outcome": self.outcome,
            "equilibrium": self.equilibrium.to_dict() if self.equilibrium else None,
            "times": self.times.tolist(),
            "states": self.states.tolist(),
        }

    def _tables(self) -> Iterator[Table]:
        yield _table(self.model, [self])


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Tabular):
    """The runs of one model, one for each initial state."""

    model: Model
    runs: tuple[Run, ...]
    # Which runs ended early, and why.
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    def plot(self, axes: Any = None, *, variables: Sequence[str] | None = None) -> Any:
        """Draw one panel for each of `variables`, which may be definitions too, and return the matplotlib axes."""
        from bifurc.plot.simulate import draw_series

        return draw_series(self, axes, variables)

    def plot_phase(self, axes: Any = None, *, variables: Sequence[str] | None = None) -> Any:
        """Draw the phase portrait of two `variables`, with the equilibria marked, and return the matplotlib axes."""
        from bifurc.plot.simulate import draw_portrait

        return draw_portrait(self, axes, variables)

    def save(
        self, path: files.PathLike, *, variables: Sequence[str] | None = None, phase: Sequence[str] | None = None
    ) -> None:
        """Write the panels beside the portrait of `phase` (.png, .svg, .pdf), or the numbers (.csv, .json)."""
        suffix = files.output_suffix(path, SUFFIXES)
        if suffix in files.FIGURE_SUFFIXES:
            from bifurc.plot.simulate import save_series

            save_series(self, path, variables, phase)
        elif suffix == ".json":
            files.write_text(path, files.json_text(self.to_dict(variables=variables)))
        else:
            names = Quantities(self.model, variables).names
            lines: list[Sequence[object]] = [("run", TIME, *names)]
            for number, run in enumerate(self.runs, 1):
                rows = np.column_stack([run.times, *(run[name] for name in names)]).tolist()
                lines += [(number, *files.finite(row)) for row in rows]
            files.write_text(path, files.csv_text(lines))

    def to_dict(self, *, variables: Sequence[str] | None = None) -> dict[str, Any]:
        """The JSON form. Any `variables`, which may be definitions, are added to each run under `quantities`."""
        runs = [run.to_dict() for run in self.runs]
        if variables:
            names = Quantities(self.model, variables).names
            for run, entry in zip(self.runs, runs, strict=True):
                entry["quantities"] = {name: files.finite(run[name].tolist()) for name in names}
        return {
            "format": files.JSON_FORMAT,
            "model": self.model.name,
            "parameters": dict(self.model.parameters),
            "variables": list(self.model.variables),
            "warnings": list(self.warnings),
            "notes": list(self.notes),
            "runs": runs,
        }

    def _tables(self) -> Iterator[Table]:
        yield _table(self.model, self.runs)


def portrait_names(model: Model, names: Sequence[str] | None) -> tuple[str, ...]:
    """The two axes of a phase portrait, or the one variable of a model that has no other."""
    chosen = Quantities(model, model.variables[:2] if names is None else names).names
    if len(chosen) != 2 and chosen != model.variables[:2]:
        raise BifurcError(f"a phase portrait has two axes, not {len(chosen)}. Name two different variables.")
    return chosen


@lru_cache(maxsize=16)
def _equilibria_of(model: Model) -> "Equilibria":
    # Imported here, since a caller who reads only the series need not wait for the compiled search.
    from bifurc.analysis.equilibria.compute import compute_equilibria

    return compute_equilibria(model)


def _table(model: Model, runs: Sequence[Run]) -> Table:
    rows = [(str(n), _point(run.initial), f"{run.reached:.9g}", run.description) for n, run in enumerate(runs, 1)]
    return Table(f"{model.name}: {_listed(model.variables)}", ("run", "from", "until t", "outcome"), rows)


def _point(state: Mapping[str, float]) -> str:
    return _listed([f"{value:.6g}" for value in state.values()])


def _listed(texts: Sequence[str]) -> str:
    return f"({', '.join(texts[:_SHOWN])}{', ...' * (len(texts) > _SHOWN)})"
