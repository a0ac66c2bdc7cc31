"""The picture of a regime map."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from contourpy import FillType, contour_generator
from scipy import ndimage

from bifurc.analysis.map.result import RegimeMap, axes_of
from bifurc.errors import equalities
from bifurc.explore.looks import css_colour, shape_of
from bifurc.explore.picture import INK, Area, Key, Label, Line, Mark, Picture, Probe, axis_of
from bifurc.plot import style
from bifurc.plot.map import (
    MOST_IN_LEGEND,
    POINTS,
    TURING_INK,
    colours_of,
    curve_look,
    grid_to_edges,
    region_fill,
    shown_points,
    stated_boxes,
    stretches,
)
from bifurc.report.map import MEANINGS, region_label

# A region is named where it has a circle of this radius, in cells, and this much more for each letter.
LEAST_RADIUS, RADIUS_PER_LETTER = 3, 1.6


def picture_of(result: RegimeMap) -> Picture:
    across, upright = (axis_of(result.model, one.name, (one.low, one.high), one.log) for one in axes_of(result))
    picture = Picture(across, [upright])
    _add_regions(picture, result)
    _add_curves(picture, result)
    for point in shown_points(result):
        (marker, name), (x, y) = POINTS[point.kind], point.values.values()
        fill = INK if point.changes_stability else "white"
        tip = f"{name} of {point.equilibrium} at {_place(result, x, y)}\n{MEANINGS[point.kind]}"
        picture.marks.append(Mark(x, np.array([y]), tip, shape_of(marker), fill))
        picture.legend.append(Key(name + ", unstable" * (fill != INK), shape_of(marker), fill))
    for name, ((left, right), (bottom, top)) in stated_boxes(result):
        xs, ys = np.array([left, right, right, left, left]), np.array([[bottom], [bottom], [top], [top], [bottom]])
        picture.lines.append(Line(xs, ys, style.STATED_COLOUR, 1.8, "dotted"))
        picture.probes += [Probe(x, y, f"stated: {name}") for x, y in zip(xs, ys, strict=True)]
        picture.legend.append(Key("stated", "dotted", style.STATED_COLOUR))
    picture.legend = list(dict.fromkeys(picture.legend))
    return picture


def _place(result: RegimeMap, *values: float) -> str:
    return ", ".join(equalities(zip(result.ranges, values, strict=True)))


def _add_regions(picture: Picture, result: RegimeMap) -> None:
    colours = colours_of(result)
    first, second = axes_of(result)
    for place, region in enumerate(result.regions):
        face, hatch, ink = region_fill(region.states, colours)
        hatch, ink = ("|", TURING_INK) if region.turing else ((hatch or " ")[0], ink)
        text, inside = region_label(region), result.grid == place
        for rings in _outlines(result, place):
            picture.areas.append(
                Area(rings, css_colour(face), hatch, css_colour(ink), "stable: " * bool(region.states) + text)
            )
        depth = ndimage.distance_transform_edt(np.pad(inside, 1))[1:-1, 1:-1]
        if depth.max() > LEAST_RADIUS + RADIUS_PER_LETTER * len(text):
            row, column = np.unravel_index(depth.argmax(), depth.shape)
            picture.labels.append(Label(float(first.cells[column]), second.cells[[row]], text))
        if place < MOST_IN_LEGEND:
            picture.legend.append(Key(text, "area", css_colour(face), css_colour(ink) if hatch != " " else None))


def _outlines(result: RegimeMap, place: int) -> Iterator[list[tuple[np.ndarray, np.ndarray]]]:
    x, y, grid = grid_to_edges(result)
    contours = contour_generator(x, y, (grid == place).astype(float), fill_type=FillType.OuterOffset)
    for points, offsets in zip(*contours.filled(0.5, 1.5), strict=True):
        yield [(points[start:end, 0], points[start:end, 1:]) for start, end in pairwise(offsets)]


def _add_curves(picture: Picture, result: RegimeMap) -> None:
    for curve in result.curves:
        for part, changes, subcritical in stretches(curve):
            look, points = curve_look(curve, changes, subcritical), curve.values[part]
            colour, dash = css_colour(look["color"], look.get("alpha", 1)), "dashed" if "linestyle" in look else "solid"
            picture.lines.append(Line(points[:, 0], points[:, 1:], colour, 1.4 * look.get("linewidth", 1.6), dash))
            picture.legend.append(Key(look["label"], dash, colour))
            words = f"{look['label']}: {', '.join(curve.equilibria)}"
            picture.probes += [Probe(x, np.array([y]), f"{words}\n{_place(result, x, y)}") for x, y in points]
