"""The stable cycles in each cell of a map's grid.

The curves that change stability cut the map into regions, and slices with cycles say what is stable in each. Such slices
are dear, so they are laid through as many regions at once as they can be. The regions are worked out on a finer grid,
which keeps the narrow bands between period doublings in one piece.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import ndimage

from bifurc.analysis.map.cycle_names import doubled, undoubled
from bifurc.analysis.map.regions import UNKNOWN, regions_between
from bifurc.analysis.map.result import MapCurve, States
from bifurc.analysis.map.slices import CELLS, Slices
from bifurc.arrays import Flags, Indices

FINENESS = 5
# The parts at which the cells are sampled.
SAMPLED = slice(FINENESS // 2, None, FINENESS)
# Where slices disagree, more are laid until no cell of that region is further than this many cells from one.
SPACING = 6
# A finding with a smaller share of its region, such as a periodic window in chaos, is kept to the cells that gave it.
MINORITY = 0.03


class CycleRegions:
    """`known` has, for each part of the finer grid, the place in `regimes` of its stable cycles, or else UNKNOWN."""

    def __init__(self, slices: Slices, curves: Sequence[MapCurve]) -> None:
        self.slices = slices
        self._regions, self._inner = regions_between(slices, curves, FINENESS)
        self._cells = self._regions[SAMPLED, SAMPLED]

    def _votes(self) -> tuple[list[States], Indices]:
        """The finer grid as far as the slices give it."""
        places: dict[States, int] = {(): 0}
        votes = np.full(self._regions.shape, UNKNOWN)
        for (held, cell), diagram in self.slices.lines.items():
            names, along = {family.name for family in diagram.cycles}, self.slices.axes[1 - held]
            cycles = [tuple(sorted(name for name in regime.states if name in names)) for regime in diagram.regimes]
            numbers = np.array([places.setdefault(states, len(places)) for states in cycles])
            borders = FINENESS * along.place(np.array([regime.high for regime in diagram.regimes[:-1]])) + FINENESS // 2
            (votes if held else votes.T)[SAMPLED][cell] = numbers[np.searchsorted(borders, np.arange(len(votes)))]
        return list(places), votes

    def _polls(self) -> Iterator[tuple[Flags, list[States], Indices, Indices]]:
        """For each region that has a cell: its cells, and the cycles, the row and the column of each vote in it."""
        regimes, votes = self._votes()
        rows, columns = np.nonzero(votes != UNKNOWN)
        regions, inner = self._regions[rows, columns], self._inner[rows, columns]
        for region in np.unique(self._cells).tolist():
            # A part beside a curve may lie between the curve and its chord, so it has a say only if no other does.
            own = regions == region
            own &= inner | ~(own & inner).any()
            found = votes[rows[own], columns[own]]
            for place in np.unique(found).tolist():
                alike = [other for other in np.unique(found).tolist() if undoubled(regimes[other]) == undoubled(regimes[place])]
                found[found == place] = max(alike, key=lambda other: doubled(regimes[other]))
            yield self._cells == region, regimes, found, np.column_stack([rows[own], columns[own]]) // FINENESS

    def wanted(self) -> tuple[int, int] | None:
        """The line that the next slice should follow, as the axis that it holds and its cell there."""
        unvisited, vague = np.zeros((2, CELLS, CELLS))
        for cells, _, found, where in self._polls():
            if not len(found):
                if (cells & self._inner[SAMPLED, SAMPLED]).any():
                    unvisited[cells] = 1 / np.sqrt(cells.sum())
            elif len(_majority(found)) > 1:
                vague[cells] = np.maximum(_nearest(where)[0] - SPACING, 0)[cells]
        gains = unvisited if unvisited.any() else vague
        scores = np.array([gains.sum(axis=0), gains.sum(axis=1)])
        held, cell = np.unravel_index(scores.argmax(), scores.shape)
        return (int(held), int(cell)) if scores.any() and (held, cell) not in self.slices.lines else None

    def grid(self, equilibria: Indices) -> tuple[list[States], Indices, Flags]:
        """The sets of stable cycles, each cell's place among them, and the cells whose borders follow no curve."""
        grid, vague = np.full((CELLS, CELLS), UNKNOWN), np.zeros((CELLS, CELLS), dtype=bool)
        for cells, regimes, found, where in self._polls():
            if len(found):
                kept = np.isin(found, majority := _majority(found))
                sampled = np.full((CELLS, CELLS), UNKNOWN)
                sampled[*where[kept].T] = found[kept]
                grid[cells] = sampled[*_nearest(where[kept])[1]][cells] if len(majority) > 1 else majority[0]
                vague |= cells & (len(majority) > 1)
        # What is left is too thin for a slice, and joins the nearest cell that has the same equilibria.
        known = grid != UNKNOWN
        for place in np.unique(equilibria[~known]).tolist():
            alike = known & (equilibria == place)
            cells = ~known & (equilibria == place)
            grid[cells] = grid[*_nearest(np.argwhere(alike if alike.any() else known))[1]][cells]
        return regimes, grid, vague


def _majority(found: Indices) -> Indices:
    return np.flatnonzero(np.bincount(found) >= MINORITY * len(found))


def _nearest(where: Indices) -> tuple[Indices, Indices]:
    """For each cell, the distance to the nearest of these, and its row and column."""
    others = np.ones((CELLS, CELLS), dtype=bool)
    others[*where.T] = False
    distances, places = ndimage.distance_transform_edt(others, return_indices=True)
    return distances, places
