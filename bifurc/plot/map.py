"""The figure of a regime map."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from scipy import ndimage

from bifurc.analysis.diagram.parts import regime_label
from bifurc.analysis.map.result import CycleCurve, MapCurve, MapPoint, RegimeMap, States, axes_of
from bifurc.arrays import Indices, Vector
from bifurc.claims.stated import RegimeClaim, stated_claims
from bifurc.model.model import Span
from bifurc.plot import style
from bifurc.plot.labels import axis_label, kind_name, typeset
from bifurc.plot.panels import check_one_axes
from bifurc.plot.style import STATED_COLOUR
from bifurc.plot.tags import Tags
from bifurc.report.map import region_label
from bifurc.search.cycle_curves.conditions import REGULAR

MOST_IN_LEGEND = 16
# Cycles bring more kinds of curve, and longer names. One of more letters than this is broken.
MOST_WITH_CYCLES, LEGEND_LETTERS = 9, 34
# The narrow bands between doublings are many, and one with a smaller share of the map is named in the legend only.
SLIVER = 0.005
# So is one whose name would need a leader line of more points than this, across a bundle of curves.
LONGEST_LEADER = 30
# A part of a region is named if it is the largest, or has this share of the map.
NAMED_SHARE = 0.02
_CURVE_COLOURS = {"transcritical": "black", "fold": "#332288", "hopf": "#B2182B", "pitchfork": "#117733"}
_CURVE_COLOURS |= {"cycle_fold": "#00796B", "period_doubling": "#7B3294", "torus": "#8C510A", "turing": "#7B3294"}
_CURVE_COLOURS |= {"homoclinic": "#111111", "heteroclinic": "#111111", "snic": "#E08214"}
# Curves of cycles come in bundles, so they are thinner. Connections are told from invasions by their dashes.
_OF_CYCLES: dict[str, Any] = {"linewidth": 1.0, "zorder": 2.8}
_CONNECTIONS: dict[str, dict[str, Any]] = {
    "homoclinic": {"linewidth": 1.2, "linestyle": (0, (5, 1.2, 1, 1.2)), "zorder": 3.2},
    "heteroclinic": {"linewidth": 1.2, "linestyle": (0, (5, 1.2, 1, 1.2, 1, 1.2)), "zorder": 3.2},
    "snic": {"linestyle": (0, (1.5, 1.5)), "gapcolor": _CURVE_COLOURS["fold"], "zorder": 3.2},
}
TURING_INK = "#C9B2D6"
POINTS = {
    "cusp": ("^", "cusp"),
    "bogdanov_takens": ("s", "Bogdanov-Takens"),
    "bautin": ("D", "Bautin"),
    "zero_hopf": ("v", "zero-Hopf"),
    "hopf_hopf": ("P", "Hopf-Hopf"),
    "resonance_1_1": ("s", "1:1 resonance"),
    "resonance_1_2": ("p", "1:2 resonance"),
    "resonance_1_3": ("<", "1:3 resonance"),
    "resonance_1_4": (">", "1:4 resonance"),
    "generalised_flip": ("d", "generalised flip"),
    "chenciner": ("D", "Chenciner"),
    "fold_flip": ("X", "fold-flip"),
    "fold_torus": ("v", "fold-torus"),
    "flip_flip": ("h", "flip-flip"),
    "flip_torus": ("*", "flip-torus"),
    "torus_torus": ("P", "torus-torus"),
    "turing_hopf": ("*", "Turing-Hopf"),
    "turing_turing": ("h", "Turing-Turing"),
    "corner": ("o", "corner"),
}


def figure_of(result: RegimeMap) -> Any:
    return draw(result, None, shown=False).figure


def draw(result: RegimeMap, given: Any, *, shown: bool = True) -> Any:
    check_one_axes(given, "a map")
    with style.styled():
        axes = given or style.new_figure(4.7, shown=shown).subplots()
        _frame(axes, result)
        handles = [*_regions(axes, result), *_curves(axes, result), *_points(axes, result)]
        boxes = list(stated_boxes(result))
        for _, ((left, right), (bottom, top)) in boxes:
            look: dict[str, Any] = {"fill": False, "edgecolor": STATED_COLOUR, "linestyle": (0, (2, 1)), "lw": 1.2}
            box = Rectangle((left, bottom), right - left, top - bottom, zorder=6, clip_on=False, label="stated", **look)
            handles.append(axes.add_patch(box))
        distinct = list({str(handle.get_label()): handle for handle in handles}.values())
        axes.legend(handles=distinct, handleheight=1.1, **style.BESIDE)
        if result.warnings:
            axes.set_title(style.INCOMPLETE, loc="right", color=style.WARNING_COLOUR)
        _name(axes, result, boxes)
    return axes


def _frame(axes: Axes, result: RegimeMap) -> None:
    first, second = axes_of(result)
    axes.set(xscale="log" if first.log else "linear", yscale="log" if second.log else "linear")
    axes.set(xlim=(first.low, first.high), xlabel=axis_label(result.model, first.name))
    axes.set(ylim=(second.low, second.high), ylabel=axis_label(result.model, second.name))
    axes.spines[:].set_visible(True)


def _regions(axes: Axes, result: RegimeMap) -> Iterator[Artist]:
    colours, (x, y, grid) = colours_of(result), grid_to_edges(result)
    for place, region in enumerate(result.regions):
        face, hatch, ink = region_fill(region.states, colours)
        if region.turing:
            hatch, ink = "||", TURING_INK
        label = region_label(region, typeset)
        if result.has_cycles and len(label) > LEGEND_LETTERS:
            label = regime_label([*map(typeset, region.states)]).replace(", ", ",\n", len(region.states) // 2)
        with rc_context({"hatch.color": ink, "hatch.linewidth": 1.6 if region.states or region.turing else 0.5}):
            axes.contourf(x, y, grid == place, [0.5, 1.5], colors=[face], hatches=[hatch], zorder=0)
            patch = Patch(facecolor=face, hatch=hatch, linewidth=0, label=label)
        if place < (MOST_WITH_CYCLES if result.has_cycles else MOST_IN_LEGEND):
            yield patch


def colours_of(result: RegimeMap) -> dict[str, str]:
    return style.colours(result.model, (name for region in result.regions for name in region.states))


def grid_to_edges(result: RegimeMap) -> tuple[Vector, Vector, Indices]:
    """The values along each axis and the grid, with the outermost cells carried on to the ends of the ranges."""
    x, y = (np.array([axis.low, *axis.cells, axis.high]) for axis in axes_of(result))
    return x, y, np.pad(result.grid, 1, mode="edge")


def region_fill(states: States, colours: Mapping[str, str]) -> tuple[Any, str | None, Any]:
    """The colour of one stable state, and stripes in that of another."""
    if not states:
        return "0.96", "...", "0.7"
    first, last = colours[states[0]], colours[states[-1]]
    hatch = None if len(states) == 1 else ("///", "xxx", "+++")[min(len(states) - 2, 2)]
    return style.tint(first, 0.35), hatch, style.tint(last, 0.6 if states[-1] == states[0] else 0.45)


def _curves(axes: Axes, result: RegimeMap) -> list[Artist]:
    lines = [
        line
        for curve in result.curves
        for part, changes, subcritical in stretches(curve)
        for line in axes.plot(*curve.values[part].T, **curve_look(curve, changes, subcritical))
    ]
    return sorted(lines, key=lambda line: (-line.get_zorder(), line.get_label()))


def stretches(curve: MapCurve) -> Iterator[tuple[slice, bool, bool]]:
    """Each run of points that is drawn alike, whether it changes stability, and whether it is subcritical."""
    subcritical = np.zeros_like(curve.changes_stability) if curve.subcritical is None else curve.subcritical
    points = np.column_stack([curve.changes_stability, subcritical & curve.changes_stability])
    steps = points[:-1] & points[1:]
    breaks = np.flatnonzero((steps[:-1] != steps[1:]).any(axis=1)) + 1
    for first, last in pairwise([0, *breaks.tolist(), len(steps)]):
        yield slice(first, last + 1), bool(steps[first, 0]), bool(steps[first, 1])


def curve_look(curve: MapCurve, changes: bool, subcritical: bool) -> dict[str, Any]:
    kind = curve.kind
    look = {"color": _CURVE_COLOURS.get(kind, "0.35"), "label": kind_name(kind), **_CONNECTIONS.get(kind, {})}
    if isinstance(curve, CycleCurve):
        look |= (
            _OF_CYCLES
            if kind in REGULAR
            else {**_OF_CYCLES, "label": f"{look['label']} of a cycle", "linestyle": (0, (4, 1.5))}
        )
    if not changes:
        return {**look, "label": f"{look['label']}, unstable", "linewidth": 0.6, "alpha": 0.55, "zorder": 2}
    if subcritical:
        return {**look, "label": f"{look['label']}, subcritical", "linestyle": (0, (3, 1)), "zorder": 3}
    return {"zorder": 3, **look}


def shown_points(result: RegimeMap) -> tuple[MapPoint, ...]:
    """Corners of unstable equilibria are left out: a community has dozens, and nothing happens there."""
    return (*result.points, *(corner for corner in result.corners if corner.changes_stability))


def _points(axes: Axes, result: RegimeMap) -> Iterator[Line2D]:
    for point in shown_points(result):
        marker, name = POINTS[point.kind]
        look: dict[str, Any] = {"marker": marker, "ms": 3.5 if point.kind == "corner" else 5, "mew": 0.7, "ls": ""}
        face, label = ("black", name) if point.changes_stability else ("white", f"{name}, unstable")
        yield from axes.plot(
            *point.values.values(), mec="black", mfc=face, label=label, zorder=5, clip_on=False, **look
        )


def stated_boxes(result: RegimeMap) -> Iterator[tuple[str, list[Span]]]:
    """The state and the box of each claim about both parameters that reaches this map, cut to the ranges."""
    values = result.model.parameters
    for claim in stated_claims(result.model):
        if not isinstance(claim, RegimeClaim) or not claim.box.keys() >= result.ranges.keys():
            continue
        others = {name: interval.span for name, interval in claim.box.items() if name not in result.ranges}
        others |= {name: (value, value) for name, value in claim.changes.items() if name not in claim.box}
        box = [
            (max(low, claim.box[name].low.value), min(high, claim.box[name].high.value))
            for name, (low, high) in result.ranges.items()
        ]
        in_plane = all(low <= values.get(name, np.nan) <= high for name, (low, high) in others.items())
        if in_plane and all(low < high for low, high in box):
            yield claim.named.text, box


def _name(axes: Axes, result: RegimeMap, boxes: list[tuple[str, list[Span]]]) -> None:
    """Name the regions where they are widest, and the stated boxes beside their edges."""
    tags = Tags(axes, LONGEST_LEADER if result.has_cycles else np.inf)
    for place, region in enumerate(result.regions[:MOST_IN_LEGEND]):
        if result.has_cycles and region.share < SLIVER:
            break
        in_two_lines = "\n".join(region_label(region).rsplit(" ", 1))
        parts, _ = ndimage.label(result.grid == place, np.ones((3, 3)))
        areas = np.bincount(parts.ravel())[1:]
        for number in np.flatnonzero((areas >= NAMED_SHARE * parts.size) | (np.arange(len(areas)) == areas.argmax())):
            text = regime_label([*map(typeset, region.states), *["Turing patterns"] * bool(region.turing)])
            tags.name_area(text if region.states or region.turing else in_two_lines, parts == number + 1)
    for name, ((_, right), (bottom, top)) in boxes:
        middle = np.sqrt(bottom * top) if axes_of(result)[1].log else (bottom + top) / 2
        tags.point_at(f"stated: {typeset(name)}", (right, middle), STATED_COLOUR)
