"""Equilibria in a portrait: their marks, and their names where they cover nothing."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from bifurc.plot.labels import typeset
from bifurc.plot.tags import Tags

# A name, a place, and whether it is stable.
Mark = tuple[str, tuple[float, float], bool]
# Marks within this share of the axes share a label.
ONE_SPOT = 0.02
MOST_NAMES = 16


def _look(stable: bool) -> dict[str, Any]:
    face = "black" if stable else "white"
    return {"marker": "o", "ms": 5, "mew": 0.9, "mec": "black", "mfc": face, "linestyle": "", "zorder": 5}


def mark_equilibria(axes: Axes, marks: Iterable[Mark]) -> set[bool]:
    """Returns the stabilities that were drawn."""
    ordered = sorted(marks, key=lambda mark: mark[2])
    for _, place, stable in ordered:
        axes.plot(*place, clip_on=False, **_look(stable))
    return {stable for _, _, stable in ordered}


def equilibrium_legend(stabilities: set[bool]) -> list[Line2D]:
    return [Line2D([], [], label=f"{'un' * (not s)}stable equilibrium", **_look(s)) for s in sorted(stabilities)[::-1]]


def name_equilibria(axes: Axes, marks: Sequence[Mark]) -> None:
    """Once all else is drawn. The legend already says that a mark is an equilibrium, so that is no name."""
    named = [mark for mark in marks if mark[0] != "equilibrium"]
    if not 0 < len(named) <= MOST_NAMES:
        return
    tags, widths = Tags(axes), np.ptp([axes.get_xlim(), axes.get_ylim()], axis=1)
    spots: dict[tuple[float, float], list[str]] = {}
    for name, place, _ in sorted(named, key=lambda mark: not mark[2]):
        spot = next((spot for spot in spots if (np.abs(np.subtract(spot, place)) < ONE_SPOT * widths).all()), place)
        spots.setdefault(spot, []).append(typeset(name))
    for spot, names in spots.items():
        tags.point_at(", ".join(dict.fromkeys(names)), spot, "black")
