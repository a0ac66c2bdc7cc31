"""`verify`: every claim of a paper, set beside what the paper's own equations give."""

import shutil
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bifurc import files
from bifurc.analysis.diagram.compute import Diagram
from bifurc.claims.condition import condition_finding
from bifurc.claims.cross_check import cross_checked
from bifurc.claims.equilibrium import equilibrium_finding
from bifurc.claims.finding import Finding, assignments, finding_table
from bifurc.claims.misprints import Misprints
from bifurc.claims.printed import VERDICTS
from bifurc.claims.regime import regime_finding
from bifurc.claims.stated import Claim, ConditionClaim, EquilibriumClaim, RegimeClaim, ThresholdClaim, stated_claims
from bifurc.claims.threshold import locate, threshold_finding
from bifurc.errors import BifurcError, located, warn_incomplete
from bifurc.model.model import Model, require_model
from bifurc.progress import progress
from bifurc.tables import Table, Tabular

KINDS = ("threshold", "equilibrium", "regime", "condition")
LOCAL = "Stability is checked locally, by eigenvalues. That a state attracts from every start is not proved."


@dataclass(frozen=True, eq=False)
class Paper:
    """One model with its findings, and the diagrams on which its thresholds were found."""

    model: Model
    findings: tuple[Finding, ...]
    diagrams: tuple[Diagram, ...]

    @property
    def changes(self) -> Mapping[str, float]:
        """The values that the user put in place of the paper's."""
        published = self.model._published or self.model.parameters
        return {name: value for name, value in self.model.parameters.items() if value != published.get(name)}


@dataclass(frozen=True, eq=False, repr=False)
class Verification(Tabular):
    _papers: tuple[Paper, ...]
    _cross_checked: bool

    @property
    def claims(self) -> tuple[Finding, ...]:
        """In the order of the models, and of the claims in each."""
        return tuple(finding for paper in self._papers for finding in paper.findings)

    @property
    def counts(self) -> Mapping[str, int]:
        return {verdict: sum(finding.verdict == verdict for finding in self.claims) for verdict in VERDICTS}

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(f"{one.model}, claim '{one.claim}': {text}" for one in self.claims for text in one.warnings)

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(
            f"{paper.model.name} was checked with {assignments(paper.changes)}, unless a claim sets another value."
            for paper in self._papers
            if paper.changes
        )

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, which docs/claims.md describes."""
        return {
            "format": files.JSON_FORMAT,
            "warnings": list(self.warnings),
            "notes": list(self.notes),
            "counts": self.counts,
            "claims": [finding.to_dict() for finding in self.claims],
        }

    def save(self, folder: files.PathLike) -> None:
        """Write report.md and its diagrams into `folder`, which is created if need be."""
        from bifurc.report.markdown import write_report

        write_report(self, folder)

    def _tables(self) -> Iterator[Table]:
        tables = self._point_tables()
        for paper in self._papers:
            if others := [finding for finding in paper.findings if finding.kind != "threshold"]:
                tables.append(
                    finding_table(": ".join(filter(None, (paper.model.name, paper.model.description))), others)
                )
        for table in (*tables, Table(LOCAL), self._count_table()):
            yield _Narrow(table.title, table.columns, table.rows)

    def _point_tables(self) -> list[Table]:
        """The stated bifurcation points, and the notes on them."""
        points = [finding for finding in self.claims if finding.kind == "threshold"]
        rows, notes = [], []
        for one in points:
            values = [one.computed, *[one.pycont] * self._cross_checked]
            numbers = ["none" if value is None else f"{value:.9g}" for value in values]
            rows.append((one.model, one.claim, *numbers, one._shown_verdict))
            if text := ": ".join(filter(None, (one.source, one.note))):
                notes.append((one.model, f"{one.parameter} = {one.stated}", text))
        columns = ("model", "stated", "computed", *["PyCont"] * self._cross_checked, "verdict")
        tables = [
            Table("Stated bifurcation points", columns, rows),
            Table("", ("model", "stated", "source and note"), notes),
        ]
        return [table for table in tables if table.rows]

    def _count_table(self) -> Table:
        tally = Counter((finding.kind, finding.verdict) for finding in self.claims)
        counts = {kind: [tally[kind, verdict] for verdict in VERDICTS] for kind in KINDS}
        counts["all"] = list(self.counts.values())
        rows = [(kind, *map(str, [sum(numbers), *numbers])) for kind, numbers in counts.items() if any(numbers)]
        return Table("Counts", ("kind", "claims", *VERDICTS), rows)


class _Narrow(Table):
    """A report is often sent to a file or a pager, and 80 columns suit those."""

    def as_text(self, width: int | None = None) -> str:
        return super().as_text(width or shutil.get_terminal_size((80, 24)).columns)


def verify(model: Model | Sequence[Model], *, cross_check: bool = True) -> Verification:
    """Check the claims of one model or of several. With `cross_check`, PyCont locates each stated threshold too.

    If a verdict is uncertain, its `warnings` say why, and an `IncompleteWarning` is issued.
    """
    result = compute_verification(model if isinstance(model, list | tuple) else [model], cross_check)  # type: ignore[list-item]
    warn_incomplete(result.warnings)
    return result


def compute_verification(models: Sequence[Model], cross_check: bool) -> Verification:
    """`verify`, for callers that report its warnings themselves."""
    if not models:
        raise BifurcError("there is no model to check. Give one, or a list of them.")
    stated = [stated_claims(require_model(model)) for model in models]
    for model, claims in zip(models, stated, strict=True):
        if not claims:
            raise BifurcError(
                f"{model.name}: the model has no claims to check. Add what its paper states as [[claims]]."
            )
    with progress("Checking claims", sum(map(len, stated))) as advance:
        papers = [_checked(model, claims, cross_check, advance) for model, claims in zip(models, stated, strict=True)]
    return Verification(tuple(papers), cross_check)


def _checked(given: Model, claims: Sequence[Claim], cross_check: bool, advance: Callable[[int], None]) -> Paper:
    # Values that the user has changed stand in for the paper's, also where a diagram marks what is stated.
    base = given._replaced(_published=None)
    misprints = Misprints(base, [claim for claim in claims if isinstance(claim, EquilibriumClaim)])
    findings, diagrams = [], []
    for number, claim in enumerate(claims, 1):
        model = base.with_parameters(claim.changes)
        with located(f"{base.name}, claim {number}"):
            match claim:
                case ThresholdClaim():
                    place = locate(model, claim)
                    finding = threshold_finding(model, claim, place)
                    findings.append(cross_checked(finding, place) if cross_check else finding)
                    diagrams.append(place.diagram)
                case EquilibriumClaim():
                    findings.append(equilibrium_finding(model, claim, misprints))
                case RegimeClaim():
                    findings.append(regime_finding(model, claim))
                case ConditionClaim():
                    findings.append(condition_finding(model, claim))
        advance(1)
    return Paper(given, tuple(findings), tuple(diagrams))
