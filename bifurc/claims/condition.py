"""Check that an equilibrium exists, or is stable, if or only if an inequality holds."""

import math

from bifurc.analysis.screen.outcome import Outcome
from bifurc.claims.derivation import is_derived
from bifurc.claims.finding import Finding, finding_of
from bifurc.claims.inequality import Inequality
from bifurc.claims.sampling import Trial, Values, counterexample_note
from bifurc.claims.stated import ConditionClaim
from bifurc.claims.subject import Subject
from bifurc.claims.words import VERBS
from bifurc.dynamics.system import System
from bifurc.model.model import Model, Span

_PROVED = {
    "if": "it implies the derived condition",
    "only_if": "it follows from the derived condition",
    "iff": "it is equivalent to the derived condition",
}
# About this many sets on each side guard a proof.
GUARD_SETS = 16


def condition_finding(model: Model, claim: ConditionClaim) -> Finding:
    inequality = Inequality(model, claim)
    sides = inequality.sides
    sample, sets = inequality.sets(sides)
    subject = Subject(System(model, sample.spans), claim.named)

    def judge(values: Values, outcome: Outcome) -> bool | None:
        side, has = inequality.side(values), _has_property(claim, subject, outcome)
        return None if has is None or side not in sides else has == side

    # Where no box is stated, the model's own values are allowed too, even at the end of a range.
    box = {name: _with_room(span, None if claim.box else model.parameters[name]) for name, span in sample.spans.items()}
    trial = Trial(model, box, judge, subject.support)
    # A proof is set beside the numerics at a few sets too. If any disagrees, or none can tell, all are sampled.
    proved = all(sets.values()) and is_derived(model, claim, subject.support, sample.spans)
    if proved:
        trial.run([values for side in sides for values in sets[side][:: len(sets[side]) // GUARD_SETS + 1]])
        proved = not trial.refuting and not trial.warnings
    if not proved:
        trial = Trial(model, box, judge, subject.support)
        trial.run([values for side in sides for values in sets[side]])
    warnings, example = trial.warnings, trial.counterexample()
    if not warnings and example is None and not all(sets.values()):
        warnings = ("the inequality has the same truth at every sampled set. Give the claim a box that crosses it.",)
    notes = [subject.no_equilibrium]
    if example is not None:
        lacks = "is not stable" if claim.property == "stable" else "does not exist"
        truth, verb = ("holds", lacks) if inequality.side(example) else ("fails", VERBS[claim.property])
        what = f"the inequality {truth} but {subject.text} {verb}"
        notes += [counterexample_note(example, what)]
        notes += ["Reversed, the inequality fits." * _fits_reversed(claim, subject, inequality, trial)]

    count = len(trial.outcomes)
    sampled = f"false at {len(trial.refuting)} of {count}" if trial.refuting else f"true at all {count}"
    return finding_of(
        model,
        claim,
        notes,
        computed=f"proved: {_PROVED[claim.relation]}" if proved else f"{sampled} sampled sets",
        verdict="differs" if trial.refuting else "matches",
        warnings=warnings,
        samples=None if proved else count,
        proved=proved,
        counterexample=example,
    )


def _with_room(span: Span, value: float | None) -> Span:
    if value is None:
        return span
    return min(span[0], math.nextafter(value, -math.inf)), max(span[1], math.nextafter(value, math.inf))


def _has_property(claim: ConditionClaim, subject: Subject, outcome: Outcome) -> bool | None:
    """None where the claim says nothing, or where eigenvalues cannot tell."""
    own = [one for one in outcome.equilibria if subject.count([one.name])]
    if claim.property == "exists":
        return bool(own)
    if any(one.stable for one in own):
        return True
    undecided = any(one.type == "non-hyperbolic" for one in own)
    return None if undecided or (claim.provided_it_exists and not own) else False


def _fits_reversed(claim: ConditionClaim, subject: Subject, inequality: Inequality, refuted: Trial) -> bool:
    """Whether the property holds exactly where the inequality fails, which a sign misprinted would give."""
    if len(refuted.refuting) < len(refuted.outcomes):
        return False

    def judge(values: Values, outcome: Outcome) -> bool | None:
        side, has = inequality.side(values), _has_property(claim, subject, outcome)
        return None if has is None or side is None else has != side

    other_sides = [side for side in (True, False) if side not in inequality.sides]
    if not other_sides:
        return True
    sample, sets = inequality.sets(other_sides)
    trial = Trial(refuted.model, sample.spans, judge, subject.support)
    trial.run(sets[other_sides[0]])
    return not trial.refuting and not trial.warnings
