"""Check that solutions are bounded, or that an equilibrium is globally stable, if or only if an inequality holds."""

from collections import Counter
from typing import NamedTuple

from bifurc.analysis.equilibria.compute import compute_equilibria
from bifurc.claims.finding import Finding, finding_of
from bifurc.claims.inequality import SPREAD_SETS, Inequality
from bifurc.claims.sampling import UNTESTED, Values, counterexample_note
from bifurc.claims.stated import ConditionClaim
from bifurc.claims.subject import Subject
from bifurc.dynamics.system import System
from bifurc.frozen import FrozenDict
from bifurc.model.model import Model
from bifurc.model.reduction import counter_notes

# Each set takes a proof, so there are few: so many spread over each side of the inequality, and so many at its edge.
SPREAD, AT_EDGE = 6, 2
# Values are rounded to so many digits, which keeps the exact numbers and a counterexample short.
DIGITS = 4
# The share of the usual budget that each set gets.
BUDGET = 0.25

# At a set the theorem is proved, refuted or open. Where the inequality fails, the theorem says that the property does
# too. That is only ever "observed", since it rests on a simulation or on eigenvalues.
STATUSES = ("proved", "refuted", "open", "observed")
_CONVERSE = {"proved": "refuted", "refuted": "observed", "open": "open"}


class Case(NamedTuple):
    """What became of the property at one set: "proved", "refuted" or "open", and words that can follow "where"."""

    status: str
    words: str = ""


def theorem_finding(model: Model, claim: ConditionClaim) -> Finding:
    inequality, tally, example, note = Inequality(model, claim), Counter[str](), None, ""
    for values, side in _sets(inequality):
        case = _case(model.with_parameters(values), claim)
        if case is None:
            continue
        status = case.status if side else _CONVERSE[case.status]
        tally[status] += 1
        if status == "refuted" and example is None:
            example = FrozenDict({name: value for name, value in values.items() if value != model.parameters.get(name)})
            note = counterexample_note(example, f"the inequality {'holds' if side else 'fails'} but {case.words}")

    count, warnings = tally.total(), list[str]()
    if not count:
        warnings += [UNTESTED]
    elif tally["open"] == count:
        warnings += ["the claim was neither proved nor refuted at any sampled set."]
    elif tally["open"] and not example:
        note = "At the open sets there is no proof, and no counterexample was found."
    if tally["open"] and model.time == "discrete":
        note = f"{note} Boundedness and global stability are proved for flows only, and not for a discrete model."
    statuses = [status for status in STATUSES if status != "observed" or claim.relation != "if"]
    return finding_of(
        model,
        claim,
        [note.strip(), *(counter_notes(System(model).model) if claim.property == "bounded" else ())],
        computed=f"of {count} sampled sets: " + ", ".join(f"{tally[status]} {status}" for status in statuses),
        verdict="differs" if tally["refuted"] else "matches",
        warnings=tuple(warnings),
        samples=count,
        counterexample=example,
        proofs=FrozenDict({status: tally[status] for status in statuses}),
    )


def _sets(inequality: Inequality) -> list[tuple[Values, bool]]:
    """Each with the truth of the inequality there."""
    sample, sets = inequality.sets(inequality.sides)

    def rounded(name: str, value: float) -> float:
        low, high = sample.spans[name]
        return short if low < (short := float(f"{value:.{DIGITS}g}")) < high else value

    found = []
    for side, candidates in sets.items():
        # Those at the edge come last.
        for values in candidates[:SPREAD] + candidates[SPREAD_SETS:][-AT_EDGE:]:
            short = {name: rounded(name, value) for name, value in values.items()}
            found.append((short if inequality.side(short) == side else values, side))
    return [(values, side) for values, side in found if inequality.side(values) == side]


def _case(model: Model, claim: ConditionClaim) -> Case | None:
    """None where the claim says nothing."""
    # Imported here, since only a theorem needs the algebra.
    from bifurc.analysis.equilibria.proofs import Prover, start_text

    prover = Prover(system := System(model), BUDGET)
    if claim.property == "bounded":
        if prover.bounded().proved:
            return Case("proved", "solutions are proved to be bounded")
        rival = prover.rival(None, list(compute_equilibria(model)))
        if rival is None:
            return Case("open")
        return Case("refuted", f"the simulated solution from {start_text(system.state(rival.start))} {rival.fate}")

    found, subject = compute_equilibria(model), Subject(system, claim.named)
    own = [one for one in found if subject.count([one.name])]
    if stable := [one for one in own if one.stable]:
        goal = prover.settled(stable[0], found)
        if goal.start is not None:
            return Case("refuted", f"the solution from {start_text(goal.start)} goes elsewhere")
        return Case(goal.global_ or "open", f"{subject.text} is proved to be globally stable")
    if found.warnings or any(one.type == "non-hyperbolic" for one in own):
        return Case("open")
    if claim.provided_it_exists and not own:
        return None
    return Case("refuted", f"{subject.text} {'is not even locally stable' if own else 'does not exist'}")
