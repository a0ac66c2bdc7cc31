"""`verify`: every claim of a paper, set beside what the paper's own equations give."""

from collections.abc import Callable, Sequence
from typing import Any

from bifurc.claims.condition import condition_finding
from bifurc.claims.cross_check import cross_checked
from bifurc.claims.equilibrium import equilibrium_finding
from bifurc.claims.kinds import as_meant, unchecked, with_limits
from bifurc.claims.misprints import Misprints
from bifurc.claims.regime import regime_finding
from bifurc.claims.result import Paper, Verification
from bifurc.claims.stated import (
    THEOREMS,
    Claim,
    ConditionClaim,
    EquilibriumClaim,
    RegimeClaim,
    ThresholdClaim,
    stated_claims,
)
from bifurc.claims.theorem import theorem_finding
from bifurc.claims.threshold import locate, threshold_finding
from bifurc.errors import BifurcError, located, quietly, warning_if_incomplete
from bifurc.model.model import Model, require_model
from bifurc.model.variants import as_published
from bifurc.progress import progress


@warning_if_incomplete
def verify(model: Model | Sequence[Model], *, cross_check: bool = True) -> Verification:
    """Check the claims of one model or of several. With `cross_check`, PyCont locates each stated threshold too.

    If a verdict is uncertain, its `warnings` say why, and an `IncompleteWarning` is issued.
    """
    models: Sequence[Any] = model if isinstance(model, list | tuple) else [model]
    if not models:
        raise BifurcError("there is no model to check. Give one, or a list of them.")
    stated = [stated_claims(require_model(one)) for one in models]
    for one, claims in zip(models, stated, strict=True):
        if not claims:
            raise BifurcError(f"{one.name}: the model has no claims to check. Add what its paper states as [[claims]].")
    with progress("Checking claims", sum(map(len, stated))) as advance:
        papers = [_checked(one, claims, cross_check, advance) for one, claims in zip(models, stated, strict=True)]
    return Verification(tuple(papers), cross_check)


compute_verification = quietly(verify)


def _checked(given: Model, claims: Sequence[Claim], cross_check: bool, advance: Callable[[int], None]) -> Paper:
    # Values that the user has changed stand in for the paper's, also where a diagram marks what is stated.
    base = as_published(given)
    misprints = Misprints(base, [claim for claim in claims if isinstance(claim, EquilibriumClaim)])
    findings, diagrams = [], []
    for number, claim in enumerate(claims, 1):
        model = base.with_parameters(claim.changes)
        with located(f"{base.name}, claim {number}"):
            match claim:
                case _ if finding := unchecked(model, claim):
                    findings.append(finding)
                case ThresholdClaim():
                    meant = as_meant(model, claim)
                    place = locate(model, meant)
                    finding = threshold_finding(model, meant, place)
                    findings.append(cross_checked(finding, place) if cross_check else finding)
                    diagrams.append(place.diagram)
                case EquilibriumClaim():
                    findings.append(equilibrium_finding(model, claim, misprints))
                case RegimeClaim():
                    findings.append(regime_finding(model, claim))
                case ConditionClaim() if claim.property in THEOREMS:
                    findings.append(theorem_finding(model, claim))
                case ConditionClaim():
                    findings.append(condition_finding(model, claim))
        findings[-1] = with_limits(model, claim, findings[-1])
        advance(1)
    return Paper(given, tuple(findings), tuple(diagrams))
