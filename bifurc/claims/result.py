"""`Verification`: the findings on the claims of one paper or of several."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from bifurc import files
from bifurc.analysis.diagram.result import Diagram
from bifurc.claims.finding import Finding
from bifurc.claims.printed import VERDICTS
from bifurc.claims.words import assignments
from bifurc.door import Exported, through_door
from bifurc.model.model import Model
from bifurc.model.variants import published_values


@dataclass(frozen=True, eq=False)
class Paper:
    """One model with its findings, and the diagrams on which its thresholds were found."""

    model: Model
    findings: tuple[Finding, ...]
    diagrams: tuple[Diagram, ...]

    @property
    def changes(self) -> Mapping[str, float]:
        """The values that the user put in place of the paper's."""
        published = published_values(self.model)
        return {name: value for name, value in self.model.parameters.items() if value != published.get(name)}


@dataclass(frozen=True, eq=False, repr=False)
class Verification(Exported):
    """The checked `claims` of one or more models, with the `counts` of their verdicts."""

    _papers: tuple[Paper, ...]
    _cross_checked: bool

    @property
    def claims(self) -> tuple[Finding, ...]:
        """In the order of the models, and of the claims in each."""
        return tuple(finding for paper in self._papers for finding in paper.findings)

    @property
    def counts(self) -> Mapping[str, int]:
        """It has "unchecked" only if some claim is."""
        return {**dict.fromkeys(VERDICTS, 0), **Counter(finding.verdict for finding in self.claims)}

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

    def save(self, folder: files.PathLike) -> None:
        """Write report.md and its diagrams into `folder`, which is created if need be."""
        through_door("report", "markdown").write_report(self, folder)


def papers_of(result: Verification) -> tuple[Paper, ...]:
    return result._papers


def is_cross_checked(result: Verification) -> bool:
    return result._cross_checked
