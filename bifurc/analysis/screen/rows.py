"""`Job`: what is asked of each set, and how the answer is laid out as one row of a table."""

import json
import threading
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from bifurc.analysis.diagram.compute import compute_diagram
from bifurc.analysis.diagram.parts import Threshold, listed, regime_label
from bifurc.analysis.screen.outcome import Outcome, outcome_of
from bifurc.arrays import Matrix
from bifurc.dynamics.system import System
from bifurc.expressions.syntax import free_name
from bifurc.model.model import Model, Span
from bifurc.progress import progress

FAILED = "failed"
# The threads of one process share compiled models. They would gain nothing by running at once, given the GIL.
_ONE_THREAD = threading.Lock()


class Row(NamedTuple):
    number: int
    values: tuple[float, ...]
    regime: str
    # The first stable state, or the thresholds that have a column. What has no column is JSON text in `others`.
    results: tuple[float | None, ...]
    others: str
    warning: str
    remarks: tuple[str, ...] = ()

    @property
    def cells(self) -> tuple[object, ...]:
        return self.number, *self.values, self.regime, *self.results, self.others, self.warning, *self.remarks


@dataclass(frozen=True)
class Job:
    model: Model
    names: tuple[str, ...]
    along: tuple[str, Span] | None
    # The headings of `Row.results`.
    results: tuple[str, ...] = ()
    # The headings of `Row.remarks`. The remarks themselves are not sent to the workers.
    remarks: tuple[str, ...] = ()
    budget: float = 1.0

    def prepared(self, first: Mapping[str, float]) -> Self:
        """With its columns. What is wrong with the model itself is raised here, and does not fail each set in turn.

        Rows are written as they come, so the thresholds that have a column are those of the model's own values.
        """
        model = self.model.with_parameters({n: v for n, v in first.items() if n not in self.model.parameters})
        if self.along:
            return replace(
                self, results=tuple(_labelled(compute_diagram(model, *self.along, budget=self.budget).thresholds))
            )
        System(model)
        # This compiles the kernels once, and not once in every worker.
        outcome_of(model, {})
        return replace(self, results=model.variables)

    @property
    def columns(self) -> tuple[str, ...]:
        def own(heading: str) -> str:
            return own(f"{heading}_") if heading in (*self.names, *self.results) else heading

        columns = [own("set"), *self.names, own("regime"), *self.results, own("others"), own("warning")]
        for heading in self.remarks:
            columns.append(free_name(heading, columns))
        return tuple(columns)

    def with_columns(self, columns: Sequence[str]) -> Self:
        """With the headings of the results among `columns`."""
        return replace(self, results=tuple(columns[len(self.names) + 2 : -2 - len(self.remarks)]))

    def rows(self, start: int, sets: Matrix) -> list[Row]:
        """A worker's task. It draws no bar of its own, as the enclosing one here is never advanced."""
        with _ONE_THREAD, progress(""):
            return [self._row(number, tuple(values)) for number, values in enumerate(sets.tolist(), start + 1)]

    def _row(self, number: int, values: tuple[float, ...]) -> Row:
        outcome = outcome_of(self.model, dict(zip(self.names, values, strict=True)), self.along, budget=self.budget)
        regime, found, others = _threshold_parts(outcome, self.results) if self.along else _state_parts(outcome)
        results = tuple(found.get(heading) for heading in self.results)
        text = json.dumps(others, ensure_ascii=False) if others else ""
        return Row(number, values, FAILED if outcome.failed else regime, results, text, " ".join(outcome.warnings))

    def parsed(self, cells: Sequence[str]) -> Row:
        """The row that these cells of a file were written from. It raises `ValueError` if there is none."""
        end = len(cells) - len(self.remarks)
        number, *middle, others, warning = cells[:end]
        count = len(self.names)
        regime, *results = middle[count:]
        if len(results) != len(self.results):
            raise ValueError("wrong number of cells")
        numbers = tuple(float(cell) if cell else None for cell in results)
        return Row(int(number), tuple(map(float, middle[:count])), regime, numbers, others, warning, tuple(cells[end:]))

    def thresholds(self, row: Row) -> dict[str, float]:
        if not self.along:
            return {}
        own = {label: value for label, value in zip(self.results, row.results, strict=True) if value is not None}
        return {**own, **json.loads(row.others or "{}")}


_Parts = tuple[str, Mapping[str, float], object]


def _state_parts(outcome: Outcome) -> _Parts:
    states = [one.state for one in outcome.stable]
    return regime_label([one.name for one in outcome.stable]), states[0] if states else {}, states[1:]


def _threshold_parts(outcome: Outcome, columns: Sequence[str]) -> _Parts:
    found = _labelled(outcome.thresholds)
    regimes = " -> ".join(_side(regime.states) for regime in outcome.regimes)
    return regimes, found, {label: value for label, value in found.items() if label not in columns}


def _side(names: Sequence[str]) -> str:
    return listed(sorted(names)) or "none"


def _labelled(thresholds: Sequence[Threshold]) -> dict[str, float]:
    """Each value under what happens there, by which it is known again in another set."""
    found, seen = {}, Counter[str]()
    for one in thresholds:
        if one.changes_stability:
            label = f"{one.kind} {_side(one.stable_below)} -> {_side(one.stable_above)}"
        else:
            label = f"{one.kind} {_side(one.equilibria)} (unstable)"
        seen[label] += 1
        found[label + f" #{seen[label]}" * (seen[label] > 1)] = one.value
    return found
