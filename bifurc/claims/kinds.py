"""What can be checked of a claim on a model that is not an ODE. The rest is reported as unchecked."""

from dataclasses import replace

from bifurc.claims.finding import Finding, doubted, finding_of, noted
from bifurc.claims.stated import CYCLE_TYPES, THEOREMS, Claim, ConditionClaim, Named, RegimeClaim, ThresholdClaim
from bifurc.dynamics.system import BEYOND_ODES, kind_of
from bifurc.model.model import Model

# What a paper on a seasonal model means by the name of a threshold of equilibria.
IN_SEASONS: dict[str | None, str] = {"fold": "cycle_fold", "hopf": "torus"}


def is_local(model: Model) -> bool:
    """Whether its equilibria and their stability are known, but no cycle is continued and nothing is proved."""
    return kind_of(model).NAME in BEYOND_ODES


def unchecked(model: Model, claim: Claim) -> Finding | None:
    """The finding on a claim that cannot be checked on this kind of model."""
    if model.period and not isinstance(claim, ThresholdClaim | RegimeClaim):
        what, fix = "equilibria and conditions are not checked", "State a threshold or a regime"
    elif is_local(model) and isinstance(claim, ConditionClaim) and claim.property in THEOREMS:
        what, fix = "global stability and boundedness are not proved", 'State property = "stable", or remove the claim'
    elif is_local(model) and _is_of_cycles(claim):
        what, fix = "cycles are not continued", "State the threshold where the equilibrium is lost, or use `simulate`"
    else:
        return None
    why = f"this is a {kind_of(model).NAME} model, and {what} for those. {fix}."
    parameter = claim.parameter if isinstance(claim, ThresholdClaim) else None
    return finding_of(model, claim, (), computed=None, verdict="unchecked", warnings=(why,), parameter=parameter)


def _is_of_cycles(claim: Claim) -> bool:
    return claim.type in CYCLE_TYPES if isinstance(claim, ThresholdClaim) else _is_cycle(getattr(claim, "named", None))


def _is_cycle(named: Named | None) -> bool:
    return named is not None and named.present is None


def as_meant(model: Model, claim: ThresholdClaim) -> ThresholdClaim:
    """Where cycles are not continued, a threshold that leads to one is taken as the Hopf point."""
    if model.period:
        return replace(claim, type=IN_SEASONS.get(claim.type, claim.type))
    if is_local(model) and (_is_cycle(claim.before) or _is_cycle(claim.after)):
        before, after = (None if _is_cycle(named) else named for named in (claim.before, claim.after))
        return replace(claim, before=before, after=after, type=claim.type or "hopf")
    return claim


def with_limits(model: Model, claim: Claim, finding: Finding) -> Finding:
    """Says what part of a claim went unchecked for want of cycles."""
    if not is_local(model) or finding.verdict == "unchecked":
        return finding
    unsought = f"cycles and patterns of a {kind_of(model).NAME} model are not sought"
    if isinstance(claim, ThresholdClaim) and as_meant(model, claim) != claim:
        return noted(finding, f"The cycle itself is not checked: {unsought}.")
    if getattr(claim, "is_global", False) and finding.verdict != "differs":
        warning = f"no other equilibrium is stable, but {unsought}, so that it attracts globally is not checked."
        return doubted(finding, warning)
    return finding
