"""General rules that explain why a printed state misses the equilibrium. Each gives a note, or an empty one."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from bifurc.analysis.equilibria.result import Equilibrium
from bifurc.claims.kinds import is_local
from bifurc.claims.printed import ACCURACY, Printed, Verdict, worst
from bifurc.claims.words import joined
from bifurc.dynamics.system import System

# A slipped decimal point is believed if this many printed digits then agree, to this fraction of the value.
SLIP_DIGITS, SLIP_AGREEMENT = 2, 0.02
# A mode is slow if the fastest decays this many times faster. It explains a miss if it leaves only this share of it.
SLOW, UNEXPLAINED = 10.0, 0.1

State = Mapping[str, Printed]


def state_verdict(state: State, equilibrium: Equilibrium) -> Verdict:
    return worst(part.verdict(equilibrium.state[name]) for name, part in state.items())


def cut_digits(state: State, equilibrium: Equilibrium) -> str:
    cut = all(abs(part.value) <= abs(equilibrium.state[name]) * (1 + ACCURACY) for name, part in state.items())
    return "The printed digits are cut off, not rounded." * cut


def other_order(state: State, equilibrium: Equilibrium) -> str:
    from scipy.optimize import linear_sum_assignment

    names, parts = list(equilibrium.state), list(state.values())
    if len(parts) < len(names) or sum(part.value != 0 for part in parts) < 2:
        return ""
    misfit = np.array([[part.verdict(value) == "differs" for value in equilibrium.state.values()] for part in parts])
    # Of several orders that fit, take the one that moves the fewest.
    places, order = linear_sum_assignment(misfit * (len(names) + 1.0) - np.eye(len(names)))
    if misfit[places, order].any():
        return ""
    return f"The values fit {equilibrium.name} in the order {', '.join(names[index] for index in order)}."


def _unslipped(part: Printed, value: float) -> Printed | None:
    """`part` with its decimal point moved, if it then fits `value`."""
    if value * part.value <= 0 or abs(part.value) < part.unit * 10 ** (SLIP_DIGITS - 1):
        return None
    factor = 10.0 ** round(math.log10(value / part.value))
    moved = Printed(f"{part.value * factor:.10g}", part.value * factor, part.unit * factor)
    return moved if factor != 1 and abs(moved.value - value) <= max(moved.unit, SLIP_AGREEMENT * abs(value)) else None


def without_slips(state: State, equilibrium: Equilibrium) -> State:
    """The state with each slipped decimal point moved back."""
    return {name: _unslipped(part, equilibrium.state[name]) or part for name, part in state.items()}


def slip_note(pairs: Iterable[tuple[Printed, float]]) -> str:
    """For numbers as they are printed, each with the value that it should have."""
    slips = [f"{part.text} for {moved.text}" for part, value in pairs if (moved := _unslipped(part, value))]
    return f"A decimal point has slipped: {joined(slips)}." * bool(slips)


def slow_transient(system: System, state: State, equilibrium: Equilibrium) -> str:
    """A run that is stopped early lies off the equilibrium along the slowest mode."""
    if len(state) < system.size or system.size < 2 or is_local(system.model):
        return ""
    point = np.array([*equilibrium.state.values(), 0.0])
    values, modes = np.linalg.eig(system.jacobian(point)[:, : system.size])
    rates = system.kind.boundary.growth(values.astype(complex))
    slowest = rates.argmax()
    directions = np.column_stack([modes[:, slowest].real, modes[:, slowest].imag])
    # Modes that span every direction would fit any miss.
    if rates.min() > SLOW * rates[slowest] or np.linalg.matrix_rank(directions) >= np.count_nonzero(point):
        return ""
    miss = np.array([part.value for part in state.values()]) - point[:-1]
    left = miss - directions @ np.linalg.lstsq(directions, miss)[0]
    units = np.array([part.unit for part in state.values()])
    if (np.abs(left) > units + UNEXPLAINED * np.abs(miss)).any():
        return ""
    if system.equations.is_discrete:
        return f"The miss lies along a slow mode, which loses {-rates[slowest]:.2%} a step, as if the run was short."
    return (
        f"The miss lies along a slow mode, with eigenvalue {rates[slowest]:.3g}, as if the integration was "
        "stopped early."
    )
