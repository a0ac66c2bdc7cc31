"""`Finding`: one claim, set beside what the equations give."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bifurc.claims.printed import Verdict
from bifurc.claims.stated import Claim
from bifurc.expressions.printer import number_text
from bifurc.frozen import FrozenDict
from bifurc.model.model import Model
from bifurc.tables import Table, Tabular


@dataclass(frozen=True, repr=False)
class Finding(Tabular):
    model: str
    kind: str
    source: str
    # The parameters that the claim changes.
    set: Mapping[str, float]
    # The whole claim in words.
    claim: str
    # For a threshold, the printed value and a number, or None if there is no threshold. For other kinds, two texts.
    stated: str
    computed: float | str | None
    verdict: Verdict
    note: str
    # Why the verdict is uncertain. Empty if it is not.
    warnings: tuple[str, ...] = ()
    parameter: str | None = None
    # PyCont's own value for a threshold.
    pycont: float | None = None
    # The stable equilibria, each with its name and state, for a claim about one.
    equilibria: tuple[Mapping[str, Any], ...] = ()
    # For a sampled check: the number of parameter sets, and the changes to the model that refute the claim.
    samples: int | None = None
    counterexample: Mapping[str, float] | None = None

    @property
    def _shown_verdict(self) -> str:
        return self.verdict + "?" * bool(self.warnings)

    def _lines(self) -> list[str]:
        computed = f"{self.computed:.10g}" if isinstance(self.computed, float) else self.computed or "no threshold"
        return [self.claim, f"found: {computed}", *[f"note: {self.note}"] * bool(self.note)]

    def to_dict(self) -> dict[str, Any]:
        return {key: list(value) if isinstance(value, tuple) else value for key, value in vars(self).items()}

    def _tables(self) -> Iterator[Table]:
        yield finding_table(self.model, [self])


def finding_of(model: Model, claim: Claim, words: str, notes: Sequence[str], **fields: Any) -> Finding:
    """`notes` are sentences, and empty ones are left out."""
    whole = words + f" at {assignments(claim.changes)}" * bool(claim.changes)
    note = " ".join(filter(None, notes))
    return Finding(model.name, claim.kind, claim.source, FrozenDict(claim.changes), whole, note=note, **fields)


def finding_table(title: str, findings: Sequence[Finding]) -> Table:
    rows = [
        (finding.source, finding._shown_verdict, line) if index == 0 else ("", "", line)
        for finding in findings
        for index, line in enumerate(finding._lines())
    ]
    return Table(title, ("source", "verdict", "claim"), rows)


def assignments(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name}={number_text(value)}" for name, value in values.items())


def joined(parts: Sequence[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
