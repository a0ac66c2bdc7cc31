"""Ranked bar charts of what moves each threshold."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bifurc.analysis.diagram.sensitivity import Sensitivity, model_of
from bifurc.errors import BifurcError
from bifurc.plot import style
from bifurc.plot.labels import axis_label, kind_name, symbol
from bifurc.plot.panels import MOST_PANELS, as_returned, check_axes, given_axes, grid_for
from bifurc.progress import notice

MOST_BARS, CHARTS_PER_COLUMN = 12, 4
# In inches: a bar's pitch, and what a panel needs beside its bars.
PITCH, MARGIN = 0.19, 0.8
RAISES, LOWERS = style.PALETTE[:2]


def figure_of(found: Sequence[Sensitivity]) -> Any:
    return np.ravel(draw(found, None, shown=False))[0].figure


def draw(found: Sequence[Sensitivity], axes: Any, *, shown: bool = True) -> Any:
    if not found:
        raise BifurcError("there is no threshold in this range, and so nothing to chart. Widen the range.")
    check_axes(given := given_axes(axes), len(found), f"threshold, {len(found)} in all")
    if not given and len(found) > MOST_PANELS:
        notice(f"note: the chart has {MOST_PANELS} of {len(found)} thresholds, first those that change stability.")
        found = sorted(found, key=lambda each: not each.threshold.changes_stability)[:MOST_PANELS]
    with style.styled():
        panels = given or _new_panels([max(min(len(_bars(each)), MOST_BARS), 1) for each in found], shown)
        for panel, each in zip(panels, found, strict=True):
            _draw(panel, each)
    return as_returned(axes, panels)


def _new_panels(bars: list[int], shown: bool) -> list[Any]:
    rows, columns = grid_for(len(bars), CHARTS_PER_COLUMN)
    heights = [max(bars[row * columns : (row + 1) * columns]) + 0.5 for row in range(rows)]
    width = style.WIDTH * (1 if columns == 1 else 0.75 * columns)
    figure = style.new_figure(PITCH * sum(heights) + MARGIN * rows, width, shown=shown)
    panels = list(figure.subplots(rows, columns, squeeze=False, height_ratios=heights).ravel())
    for spare in panels[len(bars) :]:
        spare.remove()
    return panels[: len(bars)]


def _bars(sensitivity: Sensitivity) -> list[tuple[str, float]]:
    """The elasticities, or the derivatives for a threshold at zero, which has none."""
    values = sensitivity.elasticities if sensitivity.threshold.value else sensitivity.derivatives
    # Rounded, so that parameters with one effect keep their order.
    return sorted(
        ((name, value) for name, value in values.items() if value), key=lambda bar: -float(f"{abs(bar[1]):.9g}")
    )


def _draw(axes: Axes, sensitivity: Sensitivity) -> None:
    point, model, bars = sensitivity.threshold, model_of(sensitivity), _bars(sensitivity)
    kind = kind_name(point.kind) + ", unstable" * (not point.changes_stability)
    cut = f": the largest {MOST_BARS} of {len(bars)}" * (len(bars) > MOST_BARS)
    axes.set_title(f"{symbol(model, point.parameter)} = {point.value:.6g} ({kind}){cut}", loc="right")
    if not bars:
        axes.text(0.5, 0.5, "nothing to rank", ha="center", va="center", transform=axes.transAxes, color="0.4")
        axes.set_axis_off()
        return
    names, values = zip(*bars[:MOST_BARS], strict=True)
    drawn = axes.barh(range(len(names)), values, 0.7, color=[RAISES if value > 0 else LOWERS for value in values])
    axes.bar_label(drawn, [f"{value:+.3g}".replace("-", "−") for value in values], padding=3, fontsize=8)
    axes.set_yticks(range(len(names)), [axis_label(model, name, 200) for name in names], fontsize=8)
    reach = 1.45 * abs(values[0])
    axes.set(xlim=(-reach, reach), ylim=(len(names) - 0.4, -0.6))
    axes.axvline(0, color="black", linewidth=0.8)
    axes.spines["left"].set_visible(False)
    axes.tick_params(axis="y", length=0)
    axes.set_xlabel("elasticity: % change per 1% rise" if point.value else "derivative", fontsize=9)
