"""A verification as tables and JSON."""

import shutil
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from bifurc import files
from bifurc.claims.finding import Finding
from bifurc.claims.printed import VERDICTS
from bifurc.claims.result import Verification, is_cross_checked, papers_of
from bifurc.report.json_forms import fields_of
from bifurc.report.model import title_of
from bifurc.tables import Table

KINDS = ("threshold", "equilibrium", "regime", "condition")
LOCAL = (
    "Stability is checked locally, by eigenvalues. That a state attracts from every start is proved only for a "
    "theorem, and only at the sampled sets that it counts as proved."
)


class _Narrow(Table):
    """A report is often sent to a file or a pager, and 80 columns suit those."""

    def as_text(self, width: int | None = None) -> str:
        return super().as_text(width or shutil.get_terminal_size((80, 24)).columns)


def tables(result: Verification | Finding) -> Iterator[Table]:
    if isinstance(result, Finding):
        yield _finding_table(result.model, [result])
        return
    found = point_tables(result)
    for paper in papers_of(result):
        if others := [finding for finding in paper.findings if finding.kind != "threshold"]:
            found.append(_finding_table(title_of(paper.model), others))
    for table in (*found, Table(LOCAL), count_table(result)):
        yield _Narrow(table.title, table.columns, table.rows)


def shown_verdict(finding: Finding) -> str:
    is_uncertain = bool(finding.warnings) and finding.verdict in VERDICTS
    return finding.verdict + "?" * is_uncertain + " (proved)" * finding.proved


def _finding_table(title: str, findings: Sequence[Finding]) -> Table:
    rows = []
    for one in findings:
        computed = f"{one.computed:.10g}" if isinstance(one.computed, float) else one.computed or "no threshold"
        rows += [(one.source, shown_verdict(one), one.claim)]
        rows += [("", "", f"found: {computed}")] * (one.verdict in VERDICTS)
        rows += [("", "", f"note: {one.note}")] * bool(one.note)
    return Table(title, ("source", "verdict", "claim"), rows)


def point_tables(result: Verification) -> list[Table]:
    """The stated bifurcation points, and the notes on them."""
    rows, notes, cross_checked = [], [], is_cross_checked(result)
    for one in (finding for finding in result.claims if finding.kind == "threshold"):
        absent = "none" if one.verdict in VERDICTS else ""
        numbers = [
            absent if value is None else f"{value:.9g}" for value in (one.computed, *[one.pycont] * cross_checked)
        ]
        rows.append((one.model, one.claim, *numbers, shown_verdict(one)))
        if text := ": ".join(filter(None, (one.source, one.note))):
            notes.append((one.model, f"{one.parameter} = {one.stated}", text))
    columns = ("model", "stated", "computed", *["PyCont"] * cross_checked, "verdict")
    found = Table("Stated bifurcation points", columns, rows), Table("", ("model", "stated", "source and note"), notes)
    return [table for table in found if table.rows]


def count_table(result: Verification) -> Table:
    tally = Counter[tuple[str, str]]((finding.kind, finding.verdict) for finding in result.claims)
    counts = {kind: [tally[kind, verdict] for verdict in result.counts] for kind in KINDS}
    counts["all"] = list(result.counts.values())
    rows = [(kind, *map(str, [sum(numbers), *numbers])) for kind, numbers in counts.items() if any(numbers)]
    return Table("Counts", ("kind", "claims", *result.counts), rows)


def json_form(result: Verification | Finding) -> dict[str, Any]:
    if isinstance(result, Finding):
        return fields_of(result)
    first = {"format": files.JSON_FORMAT, "warnings": list(result.warnings), "notes": list(result.notes)}
    return {**first, "counts": result.counts, "claims": [fields_of(finding) for finding in result.claims]}
