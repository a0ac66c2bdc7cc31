"""`Screening`: the share of each regime over many parameter sets, and the quantiles of each threshold."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bifurc import files
from bifurc.analysis.screen.rows import FAILED, Job, Row
from bifurc.frozen import FrozenDict
from bifurc.model.model import Model, Span
from bifurc.tables import Table, Tabular

QUANTILES = {"min": 0.0, "5%": 0.05, "25%": 0.25, "median": 0.5, "75%": 0.75, "95%": 0.95, "max": 1.0}
_SHOWN_QUANTILES, _SHOWN_ROWS = ("5%", "median", "95%"), 20


@dataclass(frozen=True, eq=False, repr=False)
class Screening(Tabular):
    model: Model
    # The parameter along which thresholds were located, and its range.
    along: tuple[str, Span] | None
    count: int
    # The share of the sets that each regime has, the largest first.
    regimes: Mapping[str, float]
    # For each threshold: the share of the sets that have it, and the quantiles of its value among those.
    thresholds: Mapping[str, Mapping[str, float]]
    # Empty if the rows went to a file.
    rows: tuple[Mapping[str, Any], ...]
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, which docs/screening.md describes."""
        return {
            "format": files.JSON_FORMAT,
            "model": self.model.name,
            "along": {"parameter": self.along[0], "range": list(self.along[1])} if self.along else None,
            "warnings": list(self.warnings),
            "count": self.count,
            "regimes": dict(self.regimes),
            "thresholds": {label: dict(spread) for label, spread in self.thresholds.items()},
            "rows": [dict(row) for row in self.rows],
        }

    def _tables(self) -> Iterator[Table]:
        title, heading = f"{self.model.name}, {self.count:,} set{'s' * (self.count != 1)}", "stable"
        if self.along:
            name, (low, high) = self.along
            heading = f"stable, as {name} rises from {low:g} to {high:g}"
        rows = [(f"{share:.1%}", f"{round(share * self.count):,}", label) for label, share in self.regimes.items()]
        yield from _cut(Table(title, ("share", "sets", heading), rows))
        spreads = [
            (f"{spread['share']:.1%}", label, *(f"{spread[key]:.5g}" for key in _SHOWN_QUANTILES))
            for label, spread in self.thresholds.items()
        ]
        if spreads:
            yield from _cut(Table("", ("share", "threshold", *_SHOWN_QUANTILES), spreads))


def _cut(table: Table) -> Iterator[Table]:
    yield Table(table.title, table.columns, table.rows[:_SHOWN_ROWS])
    if len(table.rows) > _SHOWN_ROWS:
        yield Table(f"The JSON has {len(table.rows) - _SHOWN_ROWS} rarer ones too.")


class Tally:
    """Unless it keeps the rows, it grows by only eight bytes for each threshold, which exact quantiles need."""

    def __init__(self, job: Job, keeps_rows: bool) -> None:
        self.job, self.keeps_rows, self.count = job, keeps_rows, 0
        self._columns = job.columns
        self._regimes, self._troubles = Counter[str](), Counter[str]()
        self._values: dict[str, array[float]] = defaultdict(lambda: array("d"))
        self._first_trouble: dict[str, Row] = {}
        self._rows: list[Mapping[str, Any]] = []

    def add(self, row: Row) -> None:
        self.count += 1
        self._regimes[row.regime] += 1
        for label, value in self.job.thresholds(row).items():
            self._values[label].append(value)
        if row.warning:
            trouble = "failed" if row.regime == FAILED else "may be incomplete"
            self._troubles[trouble] += 1
            self._first_trouble.setdefault(trouble, row)
        if self.keeps_rows:
            self._rows.append(FrozenDict(zip(self._columns, row.cells, strict=True)))

    def result(self, *warnings: str) -> Screening:
        regimes = FrozenDict({label: count / self.count for label, count in self._regimes.most_common()})
        labels = sorted(self._values, key=lambda label: (-len(self._values[label]), label))
        thresholds = FrozenDict({label: self._spread(label) for label in labels})
        warnings += tuple(
            f"{self._troubles[trouble]:,} of {self.count:,} sets {trouble}, first set {row.number}: {row.warning}"
            for trouble, row in self._first_trouble.items()
        )
        return Screening(self.job.model, self.job.along, self.count, regimes, thresholds, tuple(self._rows), warnings)

    def _spread(self, label: str) -> Mapping[str, float]:
        quantiles = np.quantile(self._values[label], list(QUANTILES.values())).tolist()
        return FrozenDict(share=len(self._values[label]) / self.count, **dict(zip(QUANTILES, quantiles, strict=True)))
