"""How much a map may spend on cycles. It is counted in arithmetic and not in seconds, so that a result repeats."""

from collections.abc import Callable

from bifurc.analysis.diagram.orbits import collocated
from bifurc.analysis.diagram.result import Diagram

# The unit is one coordinate of an orbit times the square of the number of variables. The budget of 1 is this many,
# which takes about a minute.
WORK = 7e8
# What Python spends around each orbit, a slice on its trajectories, and a curve of connections on each of its points.
ORBIT, SLICE, CONNECTION = 2e3, 3e6, 3e4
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

    def spend(self, work: float) -> None:
        self._spent += work + ORBIT

    def spend_on_slice(self, diagram: Diagram) -> None:
        self._spent += SLICE
        for coordinates, loop in (collocated(orbit) for family in diagram.cycles for orbit in family.orbits):
            self.spend(SOLVES * loop.nodes.size * len(coordinates.present) ** 2)

    def spend_on_connection(self, points: int, size: int) -> None:
        self._spent += CONNECTION * points * size**2
