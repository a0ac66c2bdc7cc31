"""A claim in words."""

from collections.abc import Mapping, Sequence

from bifurc.claims.stated import Claim, ConditionClaim, EquilibriumClaim, RegimeClaim, ThresholdClaim
from bifurc.expressions.printer import number_text
from bifurc.model.model import Model

# What a condition says of its equilibrium.
VERBS = {"stable": "is stable", "exists": "exists", "global": "is globally stable"}


def words_of(model: Model, claim: Claim) -> tuple[str, str]:
    """What is stated, to be set beside what is computed, and the whole claim."""
    match claim:
        case ThresholdClaim():
            stated = claim.value.text
            whole = ", ".join(filter(None, [f"{claim.parameter} = {stated}", _change(claim)]))
        case EquilibriumClaim():
            stated = " ".join(filter(None, [claim.named.text if claim.named else "", _state(model, claim)]))
            whole = stated + " attracts globally" * claim.is_global
        case RegimeClaim():
            where = joined([f"{name} in {interval.text}" for name, interval in claim.box.items()])
            where = f"for {where}" if claim.has_range else f"whatever {next(iter(claim.box))}"
            stated = whole = f"{claim.named.text} attracts{' globally' * claim.is_global} {where}"
        case ConditionClaim():
            verb = "are bounded" if claim.property == "bounded" else VERBS[claim.property]
            verb += ", if it exists," * claim.provided_it_exists
            stated = whole = f"{claim.named.text} {verb} {claim.relation.replace('_', ' ')} {claim.inequality}"
    return stated, whole + f" at {assignments(claim.changes)}" * bool(claim.changes)


def _change(claim: ThresholdClaim) -> str:
    before, after = claim.before and claim.before.text, claim.after and claim.after.text
    change = f"{before or ''} to {after}" if after else f"from {before}" if before else ""
    return f"{claim.type or ''} {change.strip()}".strip()


def _state(model: Model, claim: EquilibriumClaim) -> str:
    is_whole = len(claim.state) == len(model.variables)
    parts = [part.text if is_whole else f"{name}={part.text}" for name, part in claim.state.items()]
    return f"({', '.join(parts)})" * bool(parts)


def assignments(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name}={number_text(value)}" for name, value in values.items())


def joined(parts: Sequence[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
