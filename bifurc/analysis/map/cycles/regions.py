"""The stable cycles in each cell of a map's grid.

The curves that change stability cut the map into regions, and slices with cycles say what is stable in each. Such
slices are dear, so each is laid through as many regions as it can be. The regions are worked out on a finer grid,
which keeps the narrow bands between period doublings in one piece.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from bifurc.analysis.map.cycles.leads import WINDOW
from bifurc.analysis.map.cycles.names import doubled, undoubled
from bifurc.analysis.map.regions import UNKNOWN, regions_between, walls_of
from bifurc.analysis.map.result import MapCurve, States
from bifurc.analysis.map.slices import CELLS, Slices
from bifurc.arrays import Flags, Indices, Matrix

FINENESS = 5
# The parts at which the cells are sampled.
SAMPLED = slice(FINENESS // 2, None, FINENESS)
# In parts, more than a curve's distance from its chords.
PLUG = 1.5
# A region of fewer cells than this gets a slice of its own only while slices are cheap.
SMALL = 40
# Where slices disagree, more are laid until no cell is further than this many from one that differs from its neighbour.
SPACING = 6
# A finding with a smaller share of its region, such as a periodic window in chaos, is left out.
MINORITY = 0.03


class Poll(NamedTuple):
    """What the slices found in one region."""

    cells: Flags
    # For each part of a slice there, the place of its stable cycles among the sets of those, and its row and column.
    found: Indices
    where: Indices

    @property
    def is_disputed(self) -> bool:
        return bool(len(self.found) and np.ptp(self.found))

    def nearest(self) -> tuple[Indices, Matrix]:
        """For each cell of the grid, the finding that is nearest, and its distance."""
        sampled = np.full((CELLS, CELLS), UNKNOWN)
        sampled[*self.where.T] = self.found
        return _filled(sampled)


class Colouring(NamedTuple):
    # The sets of stable cycles, and each cell's place among them.
    sets: list[States]
    grid: Indices
    # The cells along borders that follow no curve, and those of regions that no slice passes.
    vague: Flags
    guessed: Flags


class CycleRegions:
    def __init__(self, slices: Slices, curves: Sequence[MapCurve]) -> None:
        self.slices = slices
        walls = FINENESS * walls_of(slices.axes, curves) + FINENESS // 2
        self._regions, self._inner = regions_between(np.concatenate([walls, _plugs(walls)]), FINENESS * CELLS)
        self._cells = self._regions[SAMPLED, SAMPLED]
        # The sets of stable cycles, each with its place.
        self._sets: dict[States, int] = {}

    def wanted(self, in_detail: bool) -> Iterator[tuple[int, int]]:
        """The line that the next slice should follow, if one is needed: the axis that it holds, and its cell there."""
        unvisited, vague = np.zeros((2, CELLS, CELLS))
        for poll in self._polls():
            inner = poll.cells & self._inner[SAMPLED, SAMPLED]
            if not len(poll.found) and inner.sum() >= (1 if in_detail else SMALL):
                unvisited[inner] = inner.sum() ** -0.5
            elif poll.is_disputed and in_detail:
                found, distances = poll.nearest()
                border = ndimage.morphological_gradient(found, size=3) > 0
                vague += inner * border * np.maximum(distances - SPACING, 0)
        gains = unvisited if unvisited.any() else vague
        scores = np.array([gains.sum(axis=0), gains.sum(axis=1)])
        if scores.any():
            yield divmod(int(scores.argmax()), CELLS)

    def grid(self, equilibria: Indices) -> Colouring:
        grid, vague = np.full((CELLS, CELLS), UNKNOWN), np.zeros((CELLS, CELLS), dtype=bool)
        for poll in self._polls():
            if poll.is_disputed:
                found, _ = poll.nearest()
                grid[poll.cells] = found[poll.cells]
                vague |= poll.cells & (ndimage.morphological_gradient(found, size=3) > 0)
            elif len(poll.found):
                grid[poll.cells] = poll.found[0]
        guessed = (grid == UNKNOWN) & self._inner[SAMPLED, SAMPLED]
        # What is left is too small for a slice, and joins the nearest cell that has the same equilibria.
        for place in np.unique(equilibria[grid == UNKNOWN]).tolist():
            alike = np.where(equilibria == place, grid, UNKNOWN)
            grid[equilibria == place] = _filled(alike if alike.max() > UNKNOWN else grid)[0][equilibria == place]
        return Colouring(list(self._sets), grid, vague, guessed)

    def _sliced(self) -> Indices:
        """The finer grid as far as the slices give it."""
        grid = np.full(self._regions.shape, UNKNOWN)
        for (held, cell), diagram in self.slices.lines.items():
            names, along = {family.name for family in diagram.cycles}, self.slices.axes[1 - held]
            sets = [tuple(sorted(name for name in regime.states if name in names)) for regime in diagram.regimes]
            numbers = np.array([self._sets.setdefault(states, len(self._sets)) for states in sets])
            borders = FINENESS * along.place(np.array([regime.high for regime in diagram.regimes[:-1]])) + FINENESS // 2
            (grid if held else grid.T)[SAMPLED][cell] = numbers[np.searchsorted(borders, np.arange(len(grid)))]
        return grid

    def _polls(self) -> Iterator[Poll]:
        grid = self._sliced()
        rows, columns = np.nonzero(grid != UNKNOWN)
        regions, inner = self._regions[rows, columns], self._inner[rows, columns]
        for region in np.unique(self._cells).tolist():
            # A part beside a curve may lie between the curve and its chord, so it has a say only if no other does.
            own, cells = regions == region, self._cells == region
            own &= inner | ~(own & inner).any()
            found = self._reconciled(grid[rows[own], columns[own]], cells)
            kept = np.bincount(found)[found] >= MINORITY * len(found)
            yield Poll(cells, found[kept], np.column_stack([rows[own], columns[own]])[kept] // FINENESS)

    def _reconciled(self, found: Indices, cells: Flags) -> Indices:
        """A slice can miss a doubling, and in a narrow band a whole cycle. Then the one that knows more is right."""
        sets, places = list(self._sets), np.unique(found).tolist()
        narrow = len(places) > 1 and not ndimage.binary_erosion(cells, iterations=WINDOW // 2).any()

        def includes(one: States, other: States) -> bool:
            mine, theirs = Counter(undoubled(one)), Counter(undoubled(other))
            return mine >= theirs if narrow else mine == theirs

        best = np.arange(len(sets))
        for place in places:
            rivals = (other for other in places if includes(sets[other], sets[place]))
            best[place] = max(rivals, key=lambda other: (len(sets[other]), doubled(sets[other])))
        return np.asarray(best[found])


def _plugs(walls: Matrix) -> Matrix:
    """A small cross at each loose end. A curve that ends on another may stop just short of that one's chord."""
    ends, counts = np.unique(walls.reshape(-1, 2), axis=0, return_counts=True)
    diagonals = PLUG * np.array([[[-1, -1], [1, 1]], [[-1, 1], [1, -1]]])
    return np.asarray((ends[counts == 1, None, None] + diagonals).reshape(-1, 2, 2))


def _filled(grid: Indices) -> tuple[Indices, Matrix]:
    """The grid with each unknown cell as the nearest known one, and the distance to that."""
    distances, places = ndimage.distance_transform_edt(grid == UNKNOWN, return_indices=True)
    return grid[*places], distances
