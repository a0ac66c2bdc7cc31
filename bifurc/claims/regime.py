"""Check that a state attracts throughout an interval, by the diagram, or throughout a box, by a sample."""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from itertools import islice, product

import numpy as np

from bifurc.analysis.diagram.compute import compute_diagram
from bifurc.analysis.diagram.parts import Regime, listed, regime_label
from bifurc.analysis.screen.outcome import Outcome
from bifurc.analysis.screen.sample import Sample
from bifurc.claims.cycles import UNKNOWN_ATTRACTOR, cycles_at, diagram_around, regimes_within
from bifurc.claims.finding import Finding, finding_of
from bifurc.claims.printed import Interval, Verdict, worst
from bifurc.claims.sampling import Trial, Values, counterexample_note
from bifurc.claims.stated import RegimeClaim
from bifurc.claims.subject import Subject
from bifurc.claims.words import assignments, joined
from bifurc.dynamics.system import System
from bifurc.frozen import FrozenDict
from bifurc.model.model import Model, Span

# An end printed with few digits, such as 2, would forgive much. So whatever the digits, a claim matches only if it
# holds on this share of its interval, and is close only if it holds on that one.
MATCHING_SHARE, CLOSE_SHARE = 0.99, 0.5
BOX_SAMPLES, MOST_CORNERS = 64, 16
# Corners are tried this fraction of each side within the box, since its edge may be a threshold, or be left out.
INSET = 1e-3


def regime_finding(model: Model, claim: RegimeClaim) -> Finding:
    spans = {name: interval.span for name, interval in claim.box.items()}
    subject = Subject(System(model, spans), claim.named)
    return (_interval_finding if len(spans) == 1 else _box_finding)(model, claim, subject)


def _interval_finding(model: Model, claim: RegimeClaim, subject: Subject) -> Finding:
    ((parameter, interval),) = claim.box.items()
    needs_cycles = claim.is_global or subject.is_cycle
    diagram = None if model.period else diagram_around(model, parameter, interval.span, needs_cycles)
    if diagram is None or (diagram.warnings and not needs_cycles):
        diagram = compute_diagram(model, parameter, interval.span, cycles=bool(model.period) and needs_cycles)
    regimes = regimes_within(diagram, interval.span)
    held = [regime for regime in regimes if _holds(claim, subject, regime.states)]
    verdict = _interval_verdict(interval, _longest_run(held), claim.has_range)
    shared = [
        f"{listed(rivals)} from {regime.low:.6g} to {regime.high:.6g}"
        for regime in regimes
        if subject.count(regime.states) and (rivals := subject.rivals(regime.states))
    ]
    notes = [
        subject.no_equilibrium,
        f"Also stable: {joined(shared)}. So the outcome depends on the start." * bool(shared),
        f"It holds except within {'the rounding' if verdict == 'matches' else 'one unit'} of a printed end."
        * (verdict != "differs" and len(held) < len(regimes)),
    ]
    computed = "; ".join(f"{regime_label(one.states)} from {one.low:.6g} to {one.high:.6g}" for one in regimes)
    unknown = subject.is_cycle and verdict == "differs" and all(one.states == () for one in regimes if one not in held)
    warnings = diagram.warnings + (f"in part of the range {UNKNOWN_ATTRACTOR}",) * unknown
    return finding_of(model, claim, notes, parameter=parameter, computed=computed, verdict=verdict, warnings=warnings)


def _holds(claim: RegimeClaim, subject: Subject, stable: Sequence[str]) -> bool:
    return subject.count(stable) > 0 and not (claim.is_global and subject.rivals(stable))


def _longest_run(regimes: Sequence[Regime]) -> Span | None:
    runs: list[Span] = []
    for regime in regimes:
        runs.append((runs.pop()[0] if runs and runs[-1][1] == regime.low else regime.low, regime.high))
    return max(runs, key=lambda run: run[1] - run[0], default=None)


def _interval_verdict(interval: Interval, run: Span | None, is_printed: bool) -> Verdict:
    if run is None or not is_printed:
        return "matches" if run == interval.span else "differs"
    share = (run[1] - run[0]) / (interval.high.value - interval.low.value)
    by_share: Verdict = "matches" if share >= MATCHING_SHARE else "close" if share >= CLOSE_SHARE else "differs"
    return worst([by_share, interval.low.verdict(run[0]), interval.high.verdict(run[1])])


class _BoxJudge:
    """Whether the claim holds at one set. Cycles cost a diagram for each set, so are sought only if they matter."""

    def __init__(self, model: Model, claim: RegimeClaim, subject: Subject) -> None:
        self.claim, self.subject = claim, subject
        self.doubts: list[str] = []
        self._cycles = cache(lambda values: cycles_at(model.with_parameters(values), claim.box, thorough=True))

    def stable(self, values: Values, outcome: Outcome) -> list[str]:
        names = [one.name for one in outcome.stable]
        if self.subject.is_cycle or (self.claim.is_global and _holds(self.claim, self.subject, names)):
            cycles = self._cycles(FrozenDict(values))
            names += cycles.names
            self.doubts += cycles.warnings
        return names

    def __call__(self, values: Values, outcome: Outcome) -> bool | None:
        names = self.stable(values, outcome)
        if self.subject.is_cycle and not names:
            self.doubts.append(f"at {assignments(values)} {UNKNOWN_ATTRACTOR}")
            return None
        return _holds(self.claim, self.subject, names)


def _box_finding(model: Model, claim: RegimeClaim, subject: Subject) -> Finding:
    sample = Sample({name: interval.span for name, interval in claim.box.items()}, (), BOX_SAMPLES)
    corners = np.array(list(islice(product((INSET, 1 - INSET), repeat=len(claim.box)), MOST_CORNERS)))
    sets = [*sample, *(dict(zip(sample.names, row, strict=True)) for row in sample.scaled(corners).tolist())]
    judge = _BoxJudge(model, claim, subject)
    trial = Trial(model, sample.spans, judge)
    trial.run(sets)
    shares = Counter(regime_label(judge.stable(*one)) for one in zip(trial.sets, trial.outcomes, strict=True))
    counts = joined([f"{label} in {count}" for label, count in shares.most_common()])
    example = trial.counterexample()
    return finding_of(
        model,
        claim,
        [subject.no_equilibrium, counterexample_note(example)],
        computed=f"{counts or 'nothing in any'} of {len(trial.outcomes)} sampled sets",
        verdict="differs" if trial.refuting else "matches",
        warnings=trial.warnings or tuple(judge.doubts[: not trial.refuting]),
        samples=len(trial.outcomes),
        counterexample=example,
    )
