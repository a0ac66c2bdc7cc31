"""Sampled attractors in a diagram's figure: their peaks over the branches, and the largest Lyapunov exponent."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from bifurc.analysis.diagram.result import Diagram
from bifurc.arrays import Vector
from bifurc.plot.labels import plain

# The panel shows exponents down to this multiple of the largest, below zero.
BELOW_ZERO = 1.5


def colour_key(name: str) -> str:
    """A window has the colour of the chaos around it."""
    return "chaos" if name.startswith("untraced") else name


def draw_peaks(panel: Axes, diagram: Diagram, quantity: str, colours: Mapping[str, str]) -> Vector:
    """Returns the levels that were drawn."""
    points = defaultdict(list)
    for one in diagram.attractors:
        points[one.name, one.kind in ("chaos", "torus")] += [(one.value, peak) for peak in one.peaks.get(quantity, ())]
    for (name, is_dense), found in points.items():
        look = {"markersize": 0.55 if is_dense else 1.3, "markeredgewidth": 0, "zorder": 2.8, "rasterized": True}
        if found:
            panel.plot(*np.transpose(found), "o", color=colours.get(colour_key(name), "0.15"), **look)  # type: ignore[arg-type]
    return np.array([peak for found in points.values() for _, peak in found])


def draw_exponents(panel: Axes, diagram: Diagram) -> None:
    known = [one for one in diagram.attractors if one.lyapunov_exponent is not None]
    largest = {one.value: one for one in sorted(known, key=lambda one: one.lyapunov_exponent or 0)}
    values, exponents = np.reshape(sorted((value, one.lyapunov_exponent) for value, one in largest.items()), (-1, 2)).T
    panel.axhline(0, color="0.6", linewidth=0.5, zorder=1)
    panel.plot(values, exponents, color="0.15", linewidth=0.7)
    if (top := exponents.max(initial=0)) > 0 and exponents.min() < -BELOW_ZERO * top:
        panel.set_ylim(-BELOW_ZERO * top, 1.15 * top)
    panel.set_ylabel("largest Lyapunov\nexponent", fontsize=9)


def legend(diagram: Diagram, colours: Mapping[str, str]) -> Iterator[Artist]:
    for name in dict.fromkeys(colour_key(one.name) for one in diagram.attractors if one.peaks):
        rests = any(one.name == name and one.kind == "equilibrium" for one in diagram.attractors)
        label = name + ", peaks" * (not rests) if name in colours else "peaks"
        yield Line2D(
            [], [], marker="o", markersize=2.5, linestyle="", color=colours.get(name, "0.15"), label=plain(label)
        )
