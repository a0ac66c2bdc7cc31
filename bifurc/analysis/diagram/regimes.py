"""`Regime`: an interval of the parameter with the states that are stable throughout it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from bifurc.analysis.diagram.thresholds import Threshold, listed
from bifurc.drivers.workspace import Workspace
from bifurc.numerics import tolerances
from bifurc.tables import Table, Tabular


@dataclass(frozen=True, repr=False)
class Regime(Tabular):
    low: float
    high: float
    # The names of the stable states. Two or more mean bistability, and a name comes once for each state that has it.
    states: tuple[str, ...]

    def _tables(self) -> Iterator[Table]:
        yield regime_table([self])


def regime_label(states: Sequence[str]) -> str:
    return listed(states) or "no stable equilibrium"


def long_label(states: Sequence[str]) -> str:
    return regime_label(states) + ("" if len(states) < 2 else " (bistable)" if len(states) == 2 else " (multistable)")


def regime_table(regimes: Sequence[Regime]) -> Table:
    rows = [(f"{regime.low:.9g}", f"{regime.high:.9g}", long_label(regime.states)) for regime in regimes]
    return Table("", ("from", "to", "stable"), rows)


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
    # A branch that runs to infinity, or out of the domain, stops just short of the value where it does.
    pieces = [(name, sorted(edge(end, 10 * tolerances.STALLED) for end in (a, b))) for name, a, b in stable]
    regimes: list[Regime] = []
    for low, high in pairwise(sorted(edges)):
        states = tuple(name for name, (first, last) in pieces if first <= low and high <= last)
        if regimes and not (states and low in changes) and sorted(regimes[-1].states) == sorted(states):
            low = regimes.pop().low
        regimes.append(Regime(low, high, states))
    return tuple(regimes)
