"""What stands above a diagram's panels: the strip of regimes, and the labels of thresholds and stated values."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.transforms import Affine2D, ScaledTranslation, blended_transform_factory

from bifurc.analysis.diagram.parts import Regime, label_of
from bifurc.plot.labels import plain, typeset

FONT = 7.5
# In points: the strip's height, the gap that leader lines span, and a letter's width and a line's height.
STRIP, LEADER, LETTER, LINE = 14, 13, 0.58 * FONT, 1.35 * FONT


class Callout(NamedTuple):
    value: float
    lines: tuple[str, ...]
    colour: str = "black"
    # When not all fit, the lowest ranks stay.
    rank: int = 0


def draw_header(
    axes: Axes, regimes: Sequence[Regime], callouts: Sequence[Callout], colours: Mapping[str, str], names_all: bool
) -> Axes:
    """Draw above `axes`, and return the strip. With `names_all`, a narrow regime's name joins the callouts."""
    width = axes.bbox.width * 72 / axes.figure.dpi
    to_top = ScaledTranslation(0, 1, axes.transAxes)  # type: ignore[arg-type]
    points_above = Affine2D().scale(1 / 72) + axes.figure.dpi_scale_trans + to_top
    strip = axes.inset_axes(
        (0, 4, 1, STRIP), transform=blended_transform_factory(axes.transAxes, points_above), sharex=axes
    )
    strip.set_ylim(0, 1)
    strip.set_axis_off()
    strip.set_navigate(False)
    callouts = list(callouts)
    for regime in regimes:
        names = list(dict.fromkeys(regime.states))
        for layer, name in enumerate(names or [""]):
            share, colour = 1 / max(len(names), 1), to_rgba(colours.get(name, "0.8"), 0.4)
            strip.axvspan(regime.low, regime.high, layer * share, (layer + 1) * share, facecolor=colour, linewidth=0)
        strip.axvspan(regime.low, regime.high, fill=False, edgecolor="white", linewidth=0.6)
        if regime.approximate[0]:
            strip.axvline(regime.low, color="0.2", linewidth=0.7, linestyle=(0, (1, 1.2)), zorder=3)
        left, right = (_fraction(axes, end) for end in (regime.low, regime.high))
        text = label_of(regime)
        label = typeset(text) if regime.states else text
        if (right - left) * width > len(text) * LETTER + 2:
            style: dict[str, Any] = {"ha": "center", "va": "center_baseline", "fontsize": FONT + 0.5}
            strip.text((left + right) / 2, 0.5, label, transform=strip.transAxes, **style)
        elif names_all:
            middle = (strip.transAxes + strip.transData.inverted()).transform(((left + right) / 2, 0))[0]
            colour_name = colours.get(names[0], "0.3") if names else "0.3"
            callouts.append(Callout(middle, (label if len(text) < 25 else plain(text[:24] + "…"),), colour_name, 1))
    _call_out(strip, callouts, width)
    return strip


def _fraction(axes: Axes, value: float) -> float:
    return float((axes.transData + axes.transAxes.inverted()).transform((value, 1))[0])


def _call_out(strip: Axes, callouts: list[Callout], width: float) -> None:
    """Labels side by side, each with a line to its place. If they do not fit so, they are turned upright."""

    def extent(callout: Callout) -> float:
        return LETTER * max(len(line.strip("$")) for line in callout.lines) + 7

    upright = sum(map(extent, callouts)) > width
    for rank in (2, 1, 0):
        if upright and len(callouts) * LINE > width:
            callouts = [callout for callout in callouts if callout.rank < rank]
    callouts = sorted(callouts)
    wanted = [_fraction(strip, callout.value) * width for callout in callouts]
    places = spread(wanted, [LINE if upright else extent(callout) for callout in callouts], width)
    for callout, place in zip(callouts, places, strict=True):
        strip.annotate(
            (" " if upright else "\n").join(callout.lines),
            (callout.value, 1),
            (place / width, 1 + LEADER / STRIP),
            textcoords="axes fraction",
            ha="center",
            va="bottom",
            rotation=90 * upright,
            fontsize=FONT,
            color=callout.colour,
            annotation_clip=False,
            arrowprops={"arrowstyle": "-", "color": callout.colour, "lw": 0.5, "relpos": (0.5, 0), "shrinkB": 0},
            bbox={"pad": 0.5, "facecolor": "none", "edgecolor": "none"},
        )


def spread(wanted: Sequence[float], widths: Sequence[float], room: float) -> list[float]:
    """Centres as near the `wanted` ones as they can be without overlap. This is isotonic regression."""
    from scipy.optimize import isotonic_regression

    if not wanted:
        return []
    packed = np.cumsum(widths) - np.array(widths) / 2
    slack = isotonic_regression(np.array(wanted) - packed).x
    return [float(centre) for centre in packed + np.clip(slack, 0, max(room - sum(widths), 0))]
