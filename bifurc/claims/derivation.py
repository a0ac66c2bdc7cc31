"""Whether a stated condition can be proved from the derived one. In doubt it cannot, and is left to sampling."""

from collections.abc import Mapping

from bifurc.algebra.formulas.implication import is_proved
from bifurc.algebra.worker import OverBudgetError, within_budget
from bifurc.analysis.formulas.general import GeneralModel
from bifurc.claims.stated import ConditionClaim
from bifurc.errors import BifurcError
from bifurc.model.model import Model, Span
from bifurc.structure.faces import Support

# The proofs that succeed take a small part of this, even on a busy machine.
SECONDS = 5.0


def is_derived(model: Model, claim: ConditionClaim, support: Support, spans: Mapping[str, Span]) -> bool:
    """`spans` are those over which the claim would be sampled. A proof must cover them."""
    if model.bounds or not all(_keeps_sign(model.parameters.get(name, 0), span) for name, span in spans.items()):
        return False
    try:
        general = GeneralModel(model)
    except BifurcError:
        return False
    # With a conserved total, one name can stand for several faces.
    namesakes = [support - {law.pivot} for law in general.system.laws]
    if general.is_special or any(general.invariance.closure(other) == other for other in namesakes):
        return False
    problem = general.problem(support, fixed=[name for name in claim.changes if name not in spans])
    question = claim.inequality, claim.relation, claim.property == "stable", claim.provided_it_exists
    try:
        return within_budget(SECONDS, is_proved, problem, *question)
    except OverBudgetError:
        return False


def _keeps_sign(value: float, span: Span) -> bool:
    return value != 0 and all(end * value >= 0 for end in span)
