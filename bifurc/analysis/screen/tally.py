"""`Tally`: the rows of a screening, summed up as they come."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from bifurc.analysis.screen.result import Screening
from bifurc.analysis.screen.rows import FAILED, Job, Row
from bifurc.frozen import FrozenDict

QUANTILES = {"min": 0.0, "5%": 0.05, "25%": 0.25, "median": 0.5, "75%": 0.75, "95%": 0.95, "max": 1.0}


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
