"""`Finding`: one claim, set beside what the equations give."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from bifurc.claims.printed import Verdict
from bifurc.claims.stated import Claim
from bifurc.claims.words import words_of
from bifurc.door import Exported
from bifurc.frozen import FrozenDict
from bifurc.model.model import Model


@dataclass(frozen=True, repr=False)
class Finding(Exported):
    """One claim beside what was computed, with its `verdict`. docs/claims.md describes the fields."""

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
    # A claim that cannot be checked on its kind of model has nothing `computed`, and a warning that says why.
    verdict: Verdict | Literal["unchecked"]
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
    # Whether the verdict is proved by algebra, for all values of the parameters that have the model's signs.
    proved: bool = False
    # For a theorem: at how many of the sampled sets it was "proved", "refuted" and left "open".
    proofs: Mapping[str, int] | None = None


def finding_of(model: Model, claim: Claim, notes: Sequence[str], **fields: Any) -> Finding:
    """`notes` are sentences, and empty ones are left out."""
    stated, whole = words_of(model, claim)
    note = " ".join(filter(None, notes))
    return Finding(model.name, claim.kind, claim.source, FrozenDict(claim.changes), whole, stated, note=note, **fields)


def noted(finding: Finding, note: str) -> Finding:
    return replace(finding, note=f"{finding.note} {note}".strip())


def doubted(finding: Finding, *warnings: str) -> Finding:
    return replace(finding, warnings=(*finding.warnings, *warnings))
