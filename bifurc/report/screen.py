"""A screening as tables and JSON."""

from collections.abc import Iterator
from typing import Any

from bifurc import files
from bifurc.analysis.screen.result import Screening
from bifurc.errors import counted
from bifurc.tables import Table

_SHOWN_QUANTILES, _SHOWN_ROWS = ("5%", "median", "95%"), 20


def tables(result: Screening) -> Iterator[Table]:
    title, heading = f"{result.model.name}, {counted(result.count, 'set')}", "stable"
    if result.along:
        name, (low, high) = result.along
        heading = f"stable, as {name} rises from {low:g} to {high:g}"
    rows = [(f"{share:.1%}", f"{round(share * result.count):,}", label) for label, share in result.regimes.items()]
    yield from _cut(Table(title, ("share", "sets", heading), rows))
    spreads = [
        (f"{spread['share']:.1%}", label, *(f"{spread[key]:.5g}" for key in _SHOWN_QUANTILES))
        for label, spread in result.thresholds.items()
    ]
    if spreads:
        yield from _cut(Table("", ("share", "threshold", *_SHOWN_QUANTILES), spreads))


def _cut(table: Table) -> Iterator[Table]:
    yield Table(table.title, table.columns, table.rows[:_SHOWN_ROWS])
    if len(table.rows) > _SHOWN_ROWS:
        yield Table(f"The JSON has {len(table.rows) - _SHOWN_ROWS} rarer ones too.")


def json_form(result: Screening) -> dict[str, Any]:
    return {
        "format": files.JSON_FORMAT,
        "model": result.model.name,
        "along": {"parameter": result.along[0], "range": list(result.along[1])} if result.along else None,
        "warnings": list(result.warnings),
        "count": result.count,
        "regimes": dict(result.regimes),
        "thresholds": {label: dict(spread) for label, spread in result.thresholds.items()},
        "rows": [dict(row) for row in result.rows],
    }
