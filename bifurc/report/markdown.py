"""A verification as Markdown, with each model's diagrams and formulas."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from bifurc import files
from bifurc.analysis.diagram.compute import compute_diagram
from bifurc.analysis.diagram.result import Diagram
from bifurc.analysis.formulas.compute import compute_formulas
from bifurc.claims.kinds import is_local
from bifurc.claims.result import Paper, Verification, papers_of
from bifurc.claims.words import assignments
from bifurc.errors import BifurcError
from bifurc.report.claims import LOCAL, count_table, point_tables, shown_verdict
from bifurc.report.formulas import markdown_parts
from bifurc.report.inert import inert
from bifurc.report.model import title_of
from bifurc.report.proofs import proof_tables
from bifurc.tables import Table

_LEGEND = (
    "A claim matches if the computed value rounds to the stated one, or the statement holds. It is close within one "
    "unit of the last printed digit, and otherwise it differs."
)


def report_folder(folder: files.PathLike) -> Path:
    """Create the folder. Call this before long work, so that a bad destination costs none."""
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BifurcError(f"{folder}: cannot create this folder ({error.strerror}). Choose another.") from error
    return Path(folder)


def write_report(result: Verification, folder: files.PathLike) -> None:
    target = report_folder(folder)
    parts = ["# Stated against computed", f"{_LEGEND} {LOCAL}", *map(inert, result.notes)]
    if result.warnings:
        parts += ["## Warnings", "\n".join(f"- {inert(warning)}" for warning in result.warnings)]
    for table in (*point_tables(result), count_table(result)):
        parts += [f"## {table.title}"] * bool(table.title) + [_markdown(table)]
    taken: set[str] = set()
    for paper in papers_of(result):
        parts += _section(paper, target, taken)
    files.write_text(target / "report.md", "\n\n".join(filter(None, parts)) + "\n")


def _section(paper: Paper, folder: Path, taken: set[str]) -> Iterator[str]:
    model = paper.model
    yield f"## {inert(title_of(model))}"
    yield inert(model.citation)
    yield f"Parameters: {inert(assignments(model.parameters))}."
    for diagram in _diagrams(paper):
        name = _file_name(f"{model.name}_{diagram.parameter}", taken)
        diagram.save(folder / name)
        changes = {key: value for key, value in diagram.model.parameters.items() if value != model.parameters.get(key)}
        caption = inert(f"Along {diagram.parameter}" + f", at {assignments(changes)}" * bool(changes))
        yield f"### {caption}\n\n![{caption}]({name})"
        yield from (f"Warning: {inert(warning)}" for warning in diagram.warnings)
        if not model.period and not is_local(model):
            yield from _proof(compute_diagram(diagram.model, diagram.parameter, diagram.span, prove=True))
    rows = [
        (one.source, one.claim, str(one.computed or ""), shown_verdict(one), one.note)
        for one in paper.findings
        if one.kind != "threshold"
    ]
    if rows:
        yield "### Equilibria, regimes and conditions"
        yield _markdown(Table("", ("source", "stated", "computed", "verdict", "note"), rows))
    if not model.period:
        yield "### Formulas"
        yield from markdown_parts(compute_formulas(model), 4)


def _proof(diagram: Diagram) -> Iterator[str]:
    for table in proof_tables(diagram):
        yield _markdown(table) if table.rows else inert(table.title)


def _diagrams(paper: Paper) -> list[Diagram]:
    """Those that the claims were checked on. If there are none, that of the leading parameter."""
    distinct = {(one.model, one.parameter, one.span): one for one in paper.diagrams}
    return list(distinct.values()) or [compute_diagram(paper.model, name) for name in list(paper.model.ranges)[:1]]


def _file_name(stem: str, taken: set[str]) -> str:
    """A model's name is the user's text, so it must not choose the folder, nor break the link."""
    safe = re.sub(r"\W+", "_", stem).strip("_")[-60:]
    names = (safe + f"_{number}" * (number > 1) for number in itertools.count(1))
    name = next(name for name in names if name.casefold() not in taken)
    taken.add(name.casefold())
    return f"{name}.png"


def _markdown(table: Table) -> str:
    lines = [map(inert, table.columns), ["---"] * len(table.columns), *(map(inert, row) for row in table.rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
