"""How long to integrate when no end is given: until the run has settled, or has shown that it keeps oscillating."""

import math
from collections.abc import Iterator

import numpy as np

from bifurc.analysis.flow import ABSOLUTE_ERROR, Flow
from bifurc.analysis.solvers import lsoda
from bifurc.analysis.stimuli import moments, quiet_spans
from bifurc.model.compiled import Vector

# A run has settled once each variable has less than this fraction of its largest value still to go.
SETTLED = 1e-4
# Enough turning points to show an oscillation, and few enough to tell apart in a figure.
TURNS = 40
# An oscillation is dying away if it shrinks to this fraction from one end time to the next.
SHRINKING = 0.8
# The search gives up after this many steps, or this many powers of ten beyond the fastest time scale.
SEARCH_STEPS = 100_000
DECADES = 16
# A run that has grown this much is not going to settle.
UNBOUNDED = 1e30
# A run with nothing to wait for is shown for this many of its fastest time scale.
BRIEFLY = 10
# A stimulus is looked for up to this power of ten.
STIMULUS_DECADES = range(-9, 10)


@np.errstate(all="ignore")
def horizon(flow: Flow) -> float:
    """A round end time for the run."""
    fastest = float(abs(np.linalg.eigvals(flow.jacobian(0, flow.start))).max())
    scale = 1 / fastest if 1 / UNBOUNDED < fastest < UNBOUNDED else 1.0
    earliest, periodic = _stimulus(flow)
    if periodic:
        return next(_round_times(earliest))
    reached, states, swing = 0.0, [flow.start], None
    for end in _round_times(max(scale, earliest)):
        known = len(states)
        for span in quiet_spans(flow.model, reached, end):
            for step in lsoda(flow, span, states[-1].copy(), ABSOLUTE_ERROR * flow.scales):
                reached = step.time
                states.append(step.state.copy())
                if len(states) > SEARCH_STEPS:
                    return end
                if (abs(step.state) > UNBOUNDED * flow.scales).any() and known > 1:
                    return next(_round_times(max(BRIEFLY * scale, min(reached, end) / BRIEFLY)))
            if reached < span[1]:
                return end
        history = np.array(states)
        if has_settled(flow, end, history):
            return end
        swing, last_swing = np.ptp(history[known - 1 :], axis=0), swing
        if last_swing is not None and _turns(history) > TURNS and (swing > SHRINKING * last_swing).any():
            return end
    return next(_round_times(max(BRIEFLY * scale, earliest)))


def has_settled(flow: Flow, time: float, history: Vector) -> bool:
    """Whether the last state is next to an equilibrium that it will not leave."""
    state, peaks = history[-1], abs(history).max(axis=0)
    rates, jacobian = flow.rates(time, state), flow.jacobian(time, state)
    if not rates.any():
        return True
    # One very long implicit step is Newton's step, but keeps conserved totals and allows a singular Jacobian.
    slowest = SETTLED / time
    try:
        to_go = np.linalg.solve(slowest * np.eye(len(state)) - jacobian, rates)
    except np.linalg.LinAlgError:
        return False
    growth = np.linalg.eigvals(jacobian).real.max()
    return bool((abs(to_go) <= SETTLED * peaks).all() and growth <= slowest + ABSOLUTE_ERROR * abs(jacobian).max())


def _turns(history: Vector) -> int:
    moves = np.diff(history, axis=0)
    return max(int(np.count_nonzero(np.diff(np.sign(column[column != 0])))) for column in moves.T)


def _stimulus(flow: Flow) -> tuple[float, bool]:
    """A time that covers what the terms in t do, and whether they go on beyond it."""
    last = 0.0
    for power in STIMULUS_DECADES if flow.model._parsed.has_time else ():
        spans = quiet_spans(flow.model, 0, 10.0**power)
        if len(spans) > 2 * TURNS:
            return spans[2 * TURNS][0], True
        last = max(moments(flow.model, 0, 10.0**power), default=0.0)
    return 1.2 * last, False


def _round_times(least: float) -> Iterator[float]:
    """1, 2, 5, 10, 20 and so on, from `least` up."""
    first = math.floor(math.log10(least))
    times = (float(f"{digit}e{power}") for power in range(first, first + DECADES) for digit in (1, 2, 5))
    return (time for time in times if time >= least)
