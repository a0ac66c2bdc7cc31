"""The stable cycles in each cell of a map's grid.

The curves that change stability cut the map into regions, and slices with cycles say what is stable in each. Such
slices are dear, so each is laid through as many regions as it can be. The regions are worked out on a finer grid,
which keeps the narrow bands between period doublings in one piece.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from bifurc.analysis.map.cycles.leads import WINDOW
from bifurc.analysis.map.cycles.polls import Poll, Run, poll_of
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
# Where slices disagree, more are laid until no cell of the border between them is further than this many from one.
SPACING = 6


class Colouring(NamedTuple):
    # The sets of stable cycles, and each cell's place among them.
    sets: list[States]
    grid: Indices
    # The cells along borders that follow no curve, of regions that no slice passes, and of those where some disagree.
    vague: Flags
    guessed: Flags
    doubtful: Flags


class CycleRegions:
    def __init__(self, slices: Slices, curves: Sequence[MapCurve]) -> None:
        self.slices = slices
        walls = FINENESS * walls_of(slices.axes, curves) + FINENESS // 2
        self._regions, self._inner = regions_between(np.concatenate([walls, _plugs(walls)]), FINENESS * CELLS)
        # The sets of stable cycles, each with its place.
        self._sets: dict[States, int] = {}

    def wanted(self, in_detail: bool) -> Iterator[tuple[int, int]]:
        """The line that the next slice should follow, if one is needed: the axis that it holds, and its cell there."""
        unvisited, vague = np.zeros((2, CELLS, CELLS))
        for cells, poll in self._polls():
            inner = cells & self._inner[SAMPLED, SAMPLED]
            if not poll.runs and inner.sum() >= (1 if in_detail else SMALL):
                unvisited[inner] = inner.sum() ** -0.5
            elif poll.has_border and in_detail:
                found, distances = self._spread(poll)
                vague += (inner & _borders(found)) * np.maximum(distances - SPACING, 0)
        gains = unvisited if unvisited.any() else vague
        scores = np.array([gains.sum(axis=0), gains.sum(axis=1)])
        if scores.any():
            yield divmod(int(scores.argmax()), CELLS)

    def coloured(self, equilibria: Indices) -> Colouring:
        grid, (vague, doubtful) = np.full((CELLS, CELLS), UNKNOWN), np.zeros((2, CELLS, CELLS), dtype=bool)
        for cells, poll in self._polls():
            if poll.runs:
                found, _ = self._spread(poll)
                grid[cells], vague[cells], doubtful[cells] = found[cells], _borders(found)[cells], poll.has_dissent
        inner, pairs = self._inner[SAMPLED, SAMPLED], equilibria * (len(self._sets) + 1) + grid
        guessed = (grid == UNKNOWN) & inner
        # Between a curve and its chord, the equilibria of one side would be joined to the cycles of the other.
        grid[~np.isin(pairs, pairs[inner])] = UNKNOWN
        # What is left is too small for a slice, and joins the nearest cell that has the same equilibria.
        for place in np.unique(equilibria[grid == UNKNOWN]).tolist():
            alike = np.where(equilibria == place, grid, UNKNOWN)
            grid[equilibria == place] = _filled(alike if alike.max() > UNKNOWN else grid)[0][equilibria == place]
        return Colouring(list(self._sets), grid, vague, guessed, doubtful)

    def _spread(self, poll: Poll) -> tuple[Indices, Matrix]:
        """For each cell of the grid, the place of the cycles of the nearest run, and the distance to that."""
        grid = np.full((CELLS, CELLS), UNKNOWN)
        for run in poll.runs:
            grid[run.cells] = self._sets.setdefault(run.cycles, len(self._sets))
        return _filled(grid)

    def _polls(self) -> Iterator[tuple[Flags, Poll]]:
        runs: dict[tuple[int, bool], list[Run]] = defaultdict(list)
        for held, cell in self.slices.lines:
            for region, inner, run in self._runs(held, cell):
                runs[region, inner].append(run)
        regions = self._regions[SAMPLED, SAMPLED]
        for region in np.unique(regions).tolist():
            cells = regions == region
            narrow = not ndimage.binary_erosion(cells, iterations=WINDOW // 2).any()
            # A part beside a curve may lie between the curve and its chord, so it has a say only if no other does.
            yield cells, poll_of(runs[region, True] or runs[region, False], narrow)

    def _runs(self, held: int, cell: int) -> Iterator[tuple[int, bool, Run]]:
        """Each run of a slice, with its region and whether it keeps clear of the curves."""
        diagram, axis = self.slices.lines[held, cell], self.slices.axes[1 - held]
        names = {family.name for family in diagram.cycles}
        sets = [tuple(sorted(name for name in regime.states if name in names)) for regime in diagram.regimes]
        borders = FINENESS * axis.place(np.array([regime.high for regime in diagram.regimes[:-1]])) + FINENESS // 2
        cycles = [sets[place] for place in np.searchsorted(borders, np.arange(FINENESS * CELLS))]
        regions, inner = (
            (parts if held else parts.T)[SAMPLED][cell].tolist() for parts in (self._regions, self._inner)
        )
        for key, parts in groupby(range(len(cycles)), key=lambda part: (regions[part], inner[part], cycles[part])):
            yield key[0], key[1], Run(held, cell, np.unique(np.array([*parts]) // FINENESS), key[2])


def _borders(grid: Indices) -> Flags:
    return np.asarray(ndimage.morphological_gradient(grid, size=3) > 0)


def _plugs(walls: Matrix) -> Matrix:
    """A small cross at each loose end. A curve that ends on another may stop just short of that one's chord."""
    ends, counts = np.unique(walls.reshape(-1, 2), axis=0, return_counts=True)
    diagonals = PLUG * np.array([[[-1, -1], [1, 1]], [[-1, 1], [1, -1]]])
    return np.asarray((ends[counts == 1, None, None] + diagonals).reshape(-1, 2, 2))


def _filled(grid: Indices) -> tuple[Indices, Matrix]:
    """The grid with each unknown cell as the nearest known one, and the distance to that."""
    distances, places = ndimage.distance_transform_edt(grid == UNKNOWN, return_indices=True)
    return grid[*places], distances
