"""Names on a map, placed where they cover no line, marker or other name."""

import re
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import ndimage

from bifurc.arrays import Flags, Matrix

FONT = 8.5
# In points: a letter's width, a line's height, and the shortest leader line.
LETTER, LINE, LEADER = 0.56 * FONT, 1.4 * FONT, 9
# The axes are divided into this many cells each way.
CELLS = 100


class Tags:
    def __init__(self, axes: Axes, longest_leader: float = np.inf) -> None:
        """A name that would need a leader line of more points than this is left out."""
        self.axes, self._longest = axes, longest_leader
        # The legend takes its room only once the figure is laid out.
        if engine := axes.figure.figure.get_layout_engine():
            engine.execute(axes.figure.figure)
        # A cell's height and width in points.
        self._cell = np.array([axes.bbox.height, axes.bbox.width]) * 72 / axes.figure.dpi / CELLS
        self._taken = np.zeros((CELLS, CELLS), dtype=bool)
        for line in axes.lines:
            if line.get_alpha() is None:
                self._take(np.asarray(line.get_xydata()))
        for patch in axes.patches:
            self._take(patch.get_patch_transform().transform(patch.get_path().vertices))

    def _cells(self, points: Matrix) -> Matrix:
        """The row and the column of each point in data coordinates."""
        return np.asarray((self.axes.transData + self.axes.transAxes.inverted()).transform(points)[..., ::-1] * CELLS)

    def _take(self, points: Matrix) -> None:
        cells = self._cells(points)
        steps = np.linspace(cells[:-1], cells[1:], CELLS).reshape(-1, 2)
        passed = np.concatenate([cells, steps])
        rows, columns = np.clip(passed[np.isfinite(passed).all(axis=1)], 0, CELLS - 1).astype(int).T
        self._taken[rows, columns] = True

    def name_area(self, text: str, area: Flags) -> None:
        """Write `text` inside `area`, a grid over the axes, or beside it if it does not fit."""
        picked = (np.arange(CELLS) + 0.5) * len(area) // CELLS
        room = area[np.ix_(picked.astype(int), picked.astype(int))] & ~self._taken
        fits = self._fits(text, room)
        if fits.any():
            self._write(text, _deepest(fits), "black")
        else:
            self._call_out(text, (_deepest(area) + 0.5) * CELLS / len(area), "black")

    def point_at(self, text: str, point: tuple[float, float], colour: str) -> None:
        self._call_out(text, self._cells(np.array(point)), colour)

    def _call_out(self, text: str, target: Matrix, colour: str) -> None:
        places = np.argwhere(self._fits(text, ~self._taken))
        gaps = np.maximum(np.abs(places + 0.5 - target) - self._extent(text) / 2, 0) * self._cell
        lengths = np.hypot(*gaps.T)
        if ((lengths >= LEADER) & (lengths <= self._longest)).any():
            line = {"arrowstyle": "-", "color": colour, "lw": 0.5, "shrinkA": 0, "shrinkB": 0}
            place = places[np.where(lengths >= LEADER, lengths, np.inf).argmin()]
            self._write(text, place, colour, xy=target[::-1] / CELLS, arrowprops=line)

    def _extent(self, text: str) -> Matrix:
        lines = re.sub(r"\\mathrm|[$_{}]", "", text).split("\n")
        return np.asarray(np.ceil(np.array([LINE * len(lines), LETTER * max(map(len, lines)) + 5]) / self._cell))

    def _fits(self, text: str, room: Flags) -> Flags:
        return np.asarray(ndimage.minimum_filter(room, self._extent(text).astype(int), mode="constant"))

    def _write(self, text: str, place: Matrix, colour: str, **leader: Any) -> None:
        low, high = (np.maximum(place + side * (self._extent(text) / 2 + 1), 0).astype(int) for side in (-1, 1))
        self._taken[low[0] : high[0], low[1] : high[1]] = True
        where = tuple((place[::-1] + 0.5) / CELLS)
        box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.7, "linewidth": 0}
        look: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": FONT, "color": colour, "bbox": box}
        self.axes.annotate(text, xytext=where, xycoords="axes fraction", zorder=7, **{"xy": where, **look, **leader})


def _deepest(area: Flags) -> Matrix:
    """The cell farthest from the edge of `area`. Along a strip of even width that is one near the middle."""
    depth = ndimage.distance_transform_edt(np.pad(area, 1))[1:-1, 1:-1]
    cells = np.argwhere(depth >= 0.85 * depth.max())
    return np.asarray(cells[np.abs(cells - cells.mean(axis=0)).sum(axis=1).argmin()])
