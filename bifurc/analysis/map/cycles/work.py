"""How much a map may spend on cycles. It is counted in arithmetic and not in seconds, so that a result repeats."""

from collections.abc import Callable

from bifurc.analysis.diagram.orbits import collocated
from bifurc.analysis.diagram.result import Diagram

# The budget of 1, which takes about a minute.
WORK = 7e8
# What Python spends around each orbit, and what a point of a curve of connections costs for each pair of variables.
ORBIT, CONNECTION = 2e3, 3e4
# An orbit costs its coordinates times its variables times this polynomial in those. Small blocks are less efficient.
PER_ENTRY, PER_VARIABLE = 2.5, 0.125
# A slice's trajectories, for each variable. They cost so many times as much if some have nothing to settle on.
TRAJECTORIES, UNSETTLED = 1.5e6, 3
# Each orbit of a slice is solved for about this often, with its share of locating thresholds.
SOLVES = 3


class Work:
    def __init__(self, budget: float, on_progress: Callable[[int], None]) -> None:
        self.budget, self._on_progress = budget, on_progress
        self._spent = 0.0

    @property
    def share(self) -> float:
        """Of the budget, that has been spent."""
        return self._spent / (self.budget * WORK)

    def allows(self) -> bool:
        self._on_progress(0)
        return self.share < 1

    def spend(self, coordinates: int, variables: int) -> None:
        """For one orbit."""
        self._spent += ORBIT + coordinates * variables * (PER_ENTRY + PER_VARIABLE * variables)

    def spend_on_slice(self, diagram: Diagram) -> None:
        settles = all(regime.states for regime in diagram.regimes)
        self._spent += TRAJECTORIES * len(diagram.model.variables) * (1 if settles else UNSETTLED)
        for coordinates, loop in (collocated(orbit) for family in diagram.cycles for orbit in family.orbits):
            self.spend(SOLVES * loop.nodes.size, len(coordinates.present))

    def spend_on_connection(self, points: int, size: int) -> None:
        self._spent += CONNECTION * points * size**2
