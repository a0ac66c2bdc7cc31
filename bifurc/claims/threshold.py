"""Check a stated bifurcation point against the diagram around it."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from bifurc.analysis.diagram.compute import compute_diagram
from bifurc.analysis.diagram.parts import Threshold, listed
from bifurc.analysis.diagram.result import Diagram
from bifurc.claims.finding import Finding, finding_of
from bifurc.claims.kinds import is_local
from bifurc.claims.misses import slip_note
from bifurc.claims.stated import CYCLE_TYPES, ThresholdClaim
from bifurc.claims.subject import Subject
from bifurc.claims.windows import windows
from bifurc.claims.words import joined
from bifurc.dynamics.system import System
from bifurc.model.model import Model, Span


class Located(NamedTuple):
    """The threshold that a claim is taken to mean, and the diagram that has it."""

    diagram: Diagram
    point: Threshold | None
    before: Subject | None
    after: Subject | None


def locate(model: Model, claim: ThresholdClaim) -> Located:
    """A claim that names no state and no type may mean a threshold of cycles too, if it fits none of equilibria."""
    states = [named for named in (claim.before, claim.after) if named]
    # In discrete time, an equilibrium has thresholds of the same types as a cycle.
    is_shared = model.time == "discrete" and claim.type in ("period_doubling", "torus")
    if (claim.type in CYCLE_TYPES and not is_shared) or any(named.present is None for named in states):
        return _search(model, claim, cycles=True)
    plain = _search(model, claim, cycles=False)
    oscillates = any(point.frequency for point in plain.diagram.thresholds)
    fits = (
        plain.point and claim.type in (None, plain.point.kind) and claim.value.verdict(plain.point.value) != "differs"
    )
    if states or (claim.type and not is_shared) or not oscillates or fits or is_local(model):
        return plain
    return _search(model, claim, cycles=True)


def _search(model: Model, claim: ThresholdClaim, cycles: bool) -> Located:
    """Widen the search until it has a threshold of the stated sort, and settle for the best one otherwise."""
    low, high = claim.range.span if claim.range else (-math.inf, math.inf)
    tried = []
    for span in _spans(model, claim, cycles):
        system = System(model, {claim.parameter: span})
        before, after = (Subject(system, named) if named else None for named in (claim.before, claim.after))
        diagram = compute_diagram(model, claim.parameter, span, cycles=cycles)
        options = [
            Located(diagram, point, before, after)
            for point in sorted(diagram.thresholds, key=lambda point: abs(point.value - claim.value.value))
            if low <= point.value <= high and (point.changes_stability or point.kind == claim.type)
        ]
        tried.append(max(options, key=lambda one: _fit(claim, one), default=Located(diagram, None, before, after)))
        if all(_fit(claim, tried[-1])):
            break
    best = max(tried, key=lambda one: _fit(claim, one))
    return best if best.point else tried[0 if claim.range else -1]


def _spans(model: Model, claim: ThresholdClaim, cycles: bool) -> Iterable[Span]:
    if claim.range:
        # The cycles in a range may be born outside it.
        return [claim.range.span, *(windows(model, claim.parameter, *claim.range.span) if cycles else ())]
    return windows(model, claim.parameter, claim.value.value, model.parameters.get(claim.parameter, claim.value.value))


def _fit(claim: ThresholdClaim, located: Located) -> tuple[bool, ...]:
    """The ways in which a threshold can be what the claim describes, the weightiest first.

    With hysteresis there are two that lead from one state to another: where the new one becomes stable, and where the
    old one is lost. Both fit.
    """
    diagram, point, before, after = located
    if point is None:
        return (False,)
    gains, losses = (_gain(subject, point) if subject else 0 for subject in (after, before))
    direction = gains or -losses
    behind, beyond = _stable_around(diagram, point, direction or 1)
    # Only a state that can exist is worth a wider search.
    reaches = after is None or bool(after.fed) or bool(direction and after.count(beyond))
    leaves = before is None or (_start(located, gains) is not None if gains else losses != 0)
    direct = before is None or bool(before.count(behind))
    return True, claim.type in (None, point.kind), reaches, leaves, direct


def _stable_around(diagram: Diagram, point: Threshold, direction: int) -> list[tuple[str, ...]]:
    """All stable states just before the threshold and just after, and not only those that meet there."""
    edge = min((end for one in diagram.regimes for end in (one.low, one.high)), key=lambda end: abs(end - point.value))
    below = next((one.states for one in diagram.regimes if one.high == edge), point.stable_below)
    above = next((one.states for one in diagram.regimes if one.low == edge), point.stable_above)
    if not point.changes_stability:
        below = above = next((one.states for one in diagram.regimes if one.low <= point.value <= one.high), ())
    return [below, above][::direction]


def _gain(subject: Subject, point: Threshold) -> int:
    """1 if the state becomes stable as the parameter rises through `point`, -1 if as it falls, and else 0."""
    change = subject.count(point.stable_above) - subject.count(point.stable_below)
    return (change > 0) - (change < 0)


def _start(located: Located, direction: int) -> float | None:
    """The middle of the last regime before the threshold in which the state of departure is stable."""
    diagram, point, before, _ = located
    assert point
    middles = [(regime.low + regime.high) / 2 for regime in diagram.regimes if before and before.count(regime.states)]
    behind = [middle for middle in middles if (point.value - middle) * direction > 0]
    return min(behind, key=lambda middle: abs(middle - point.value), default=None)


def threshold_finding(model: Model, claim: ThresholdClaim, located: Located) -> Finding:
    diagram, point, before, after = located
    if point is None:
        verdict = "differs"
        notes = [f"No stability changes for {claim.parameter} from {diagram.span[0]:g} to {diagram.span[1]:g}."]
    else:
        verdict = claim.value.verdict(point.value) if claim.type in (None, point.kind) else "differs"
        direction = _direction(model, claim, located, point)
        is_past = verdict == "close" and (claim.value.value - point.value) * direction > 0
        notes = [
            f"{claim.value.text} is the first step of {claim.value.unit:g} past the threshold." * is_past,
            slip_note([(claim.value, point.value)]) * (verdict == "differs"),
            f"The point is of type {point.kind}, not {claim.type}." * (claim.type not in (None, point.kind)),
            f"Its wavenumber is {point.wavenumber:.6g}." if point.wavenumber else "",
            *_state_notes(located, point, direction, model.parameters.get(claim.parameter)),
        ]
    return finding_of(
        model,
        claim,
        notes + [subject.no_equilibrium for subject in (before, after) if subject],
        computed=point and point.value,
        verdict=verdict,
        warnings=diagram.warnings,
        parameter=claim.parameter,
    )


def _direction(model: Model, claim: ThresholdClaim, located: Located, point: Threshold) -> int:
    """Whether the paper crosses the threshold upwards (1) or downwards (-1). With no names, it leaves its own value."""
    gains, keeps = (_gain(subject, point) if subject else 0 for subject in (located.after, located.before))
    return gains or -keeps or (1 if model.parameters.get(claim.parameter, point.value) <= point.value else -1)


def _state_notes(located: Located, point: Threshold, direction: int, current: float | None) -> list[str]:
    """Where the states on the two sides are not the stated ones, and which thresholds come first."""
    diagram, _, before, after = located
    behind, beyond = _stable_around(diagram, point, direction)
    start = _start(located, direction) if before else current
    passed = [
        f"{' to '.join(_sides(other, direction))} at {other.value:.6g}"
        for other in diagram.thresholds[::direction]
        if start is not None and other.changes_stability
        if start * direction < other.value * direction < point.value * direction
    ]
    notes = []
    if passed:
        notes.append(f"{joined(passed)} come{'s' * (len(passed) == 1)} first.")
    elif before and not before.count(behind):
        notes.append(f"The state before it is {listed(behind) or 'none'}, not {before.text}.")
    if after and after.count(beyond) and (rivals := after.rivals(beyond)):
        notes.append(f"Also stable beyond it: {listed(rivals)}.")
    elif after and not after.count(beyond):
        sizes = joined([f"{name} = {point.state[name]:.2g}" for name in after.fed])
        notes.append(f"The state beyond is {listed(beyond) or 'none'}{sizes and f' (with {sizes})'}, not {after.text}.")
    return notes


def _sides(point: Threshold, direction: int) -> list[str]:
    return [listed(names) or "none" for names in (point.stable_below, point.stable_above)[::direction]]
