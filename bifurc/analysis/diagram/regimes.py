"""The intervals of the parameter in which the same states are stable."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

from bifurc.analysis.diagram.parts import Regime, Threshold
from bifurc.drivers.workspace import Workspace
from bifurc.numerics import tolerances

# A branch that runs to infinity, or out of the domain, stops this short of the value where it does.
SHORT_OF_INFINITY = 10 * tolerances.STALLED


def regimes_of(
    space: Workspace, stable: Iterable[tuple[str, float, float]], thresholds: Sequence[Threshold]
) -> tuple[Regime, ...]:
    """The regimes, from the name and the two ends of each stable piece."""
    edges = [space.low, space.high, *[0.0] * (space.low < 0 < space.high)]

    def edge(value: float, tolerance: float) -> float:
        nearest = min(edges, key=lambda known: abs(known - value))
        if abs(nearest - value) > tolerance * space.parameter_size(value):
            edges.append(nearest := value)
        return nearest

    changes = {edge(threshold.value, tolerances.SAME_VALUE) for threshold in thresholds if threshold.changes_stability}
    pieces = [(name, sorted(edge(end, SHORT_OF_INFINITY) for end in (a, b))) for name, a, b in stable]
    regimes: list[Regime] = []
    for low, high in pairwise(sorted(edges)):
        states = tuple(name for name, (first, last) in pieces if first <= low and high <= last)
        if regimes and not (states and low in changes) and sorted(regimes[-1].states) == sorted(states):
            low = regimes.pop().low
        regimes.append(Regime(low, high, states))
    return tuple(regimes)
