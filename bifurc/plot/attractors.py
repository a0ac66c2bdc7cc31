"""The basins of attraction with the attractors over them, and in a plane the whole phase portrait."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from bifurc.analysis.attractors.result import OTHER_ENDS, Attractor, Attractors, Basins, PhasePlane
from bifurc.arrays import Matrix
from bifurc.errors import abridged
from bifurc.plot import style
from bifurc.plot.equilibria import equilibrium_legend, mark_equilibria, name_equilibria
from bifurc.plot.labels import axis_label, rate_word, symbol, typeset
from bifurc.plot.panels import check_one_axes
from bifurc.report.attractors import basins_of

# A basin has this much of its attractor's colour.
TINT = 0.3
OTHER_GREYS = {-1: 0.72, -2: 0.55, -3: 0.88, -4: 1.0}
ARROWS, MOST_IN_LEGEND = 17, 14
_LINES: dict[str, dict[str, Any]] = {
    "separatrix": {"color": "black", "linewidth": 1.2, "zorder": 3},
    "orbit from a saddle": {"color": "black", "linewidth": 0.5, "zorder": 3},
    "unstable cycle": {"color": "black", "linewidth": 1.1, "linestyle": (0, (1, 1.4)), "zorder": 3},
}
_NULLCLINES = ((0, (5, 2)), (0, (5, 1.5, 1, 1.5)))


def figure_of(result: Attractors) -> Any:
    return draw(result, None, shown=False).figure


def draw(result: Attractors, given: Any, *, shown: bool = True) -> Any:
    check_one_axes(given, "a picture of basins")
    basins, model = basins_of(result), result.model
    with style.styled():
        axes = given or style.new_figure(4.7 if len(basins.plane) == 2 else 3, shown=shown).subplots()
        colours = _colours(result)
        handles = [*_basins(axes, result, colours)]
        for one, colour in zip(result, colours, strict=True):
            _attractor(axes, result, one, colour)
        if basins.phase_plane and len(basins.plane) == 2:
            handles += _phase_plane(axes, result, basins.phase_plane)
        marks = _marks(axes, result)
        handles += equilibrium_legend(mark_equilibria(axes, marks))
        axes.set_xlabel(axis_label(model, basins.plane[0]))
        axes.legend(handles=handles, handleheight=1.1, **style.BESIDE)
        if basins.through:
            values = [
                f"{symbol(model, name)} = {value:.4g}".replace("-", "−") for name, value in basins.through.items()
            ]
            axes.set_title(f"starts with {abridged(values, 4)}", loc="left", fontsize=9)
        if result.warnings:
            axes.set_title(style.INCOMPLETE, loc="right", color=style.WARNING_COLOUR, fontsize=9)
        name_equilibria(axes, marks)
    return axes


def _colours(result: Attractors) -> list[str]:
    """An attractor has the colour of its name, unless a namesake has taken that."""
    names = [one.name for one in result]
    keys = [name if names.index(name) == place else f"{name} {place}" for place, name in enumerate(names)]
    chosen = style.colours(result.model, keys)
    return [chosen[key] for key in keys]


def _basins(axes: Axes, result: Attractors, colours: Sequence[str]) -> Iterator[Artist]:
    basins = basins_of(result)
    tints: dict[int, Any] = {number: (grey,) * 3 for number, grey in OTHER_GREYS.items()}
    tints |= {number: style.tint(colour, TINT) for number, colour in enumerate(colours)}
    image = np.array([tints[number] for number in sorted(tints)])[basins.grid - min(tints)]
    if len(basins.plane) == 2:
        upright = result.box[basins.plane[1]]
        axes.set_ylabel(axis_label(result.model, basins.plane[1]))
    else:
        upright = _phase_line(axes, result, basins)
    axes.imshow(
        image, extent=(*result.box[basins.plane[0]], *upright), origin="lower", aspect="auto", interpolation="nearest"
    )
    axes.set(xlim=result.box[basins.plane[0]], ylim=upright)
    axes.spines[:].set_visible(True)
    for number, one in enumerate(result[:MOST_IN_LEGEND]):
        share = "under 1%" if one.share < 0.01 else "over 99%" if 0.99 < one.share < 1 else f"{one.share:.0%}"
        label = f"{typeset(one.name)}, {share}"
        yield Patch(facecolor=tints[number], edgecolor=colours[number], linewidth=1.2, label=label)
    for number, name in OTHER_ENDS.items():
        if number in basins.grid and name != "impossible":
            yield Patch(facecolor=tints[number], label=name)


def _phase_line(axes: Axes, result: Attractors, basins: Basins) -> tuple[float, float]:
    """Draw the rate of the one variable, and return the limits of that axis."""
    rates = basins.phase_plane.rates[0, :, 0] if basins.phase_plane else np.zeros(len(basins.cells[0]))
    axes.plot(basins.cells[0], rates, color="black", linewidth=1.2)
    axes.axhline(0, color="0.4", linewidth=0.6)
    axes.set_ylabel(f"{rate_word(result.model)} of {symbol(result.model, basins.plane[0])}")
    # The rate is mostly far larger at the sides than between the equilibria.
    height = 1.5 * float(np.percentile(np.abs(np.nan_to_num(rates, posinf=0, neginf=0)), 70)) or 1.0
    return -height, height


def _projected(result: Attractors, states: Matrix) -> Matrix:
    """Two columns. An angle is kept to the picture's turn: its line leaves at one side and comes in at the other."""
    basins = basins_of(result)
    points = np.zeros((len(states), 2))
    for column, name in enumerate(basins.plane):
        points[:, column] = states[:, result.model.variables.index(name)]
        if turn := basins.turns.get(name):
            points[:, column] = (points[:, column] - result.box[name][0]) % turn + result.box[name][0]
    turns = np.array([basins.turns.get(name, np.inf) for name in (*basins.plane, "")[:2]])
    jumps = np.diff(points, axis=0)
    jumps = np.where(np.abs(jumps) > turns / 2, np.copysign(turns, jumps), 0)
    places = np.flatnonzero(jumps.any(axis=1))
    bridges = [points[places + 1] - jumps[places], np.full((len(places), 2), np.nan), points[places] + jumps[places]]
    return np.insert(points, np.repeat(places + 1, 3), np.stack(bridges, axis=1).reshape(-1, 2), axis=0)


def _attractor(axes: Axes, result: Attractors, one: Attractor, colour: str) -> None:
    points = _projected(result, one.states)
    if one.kind == "equilibrium" and len(points) > 1:
        axes.plot(*points.T, ".", color=colour, markersize=4, zorder=4, clip_on=False)
    elif result.model.time == "discrete" and one.kind != "equilibrium":
        size = 5 if one.period else 0.8
        axes.plot(*points.T, "o", color=colour, markersize=size, markeredgewidth=0, zorder=4, rasterized=not one.period)
    elif one.period is not None:
        axes.plot(*points.T, color=colour, linewidth=1.9, zorder=4)
    elif one.kind in ("torus", "chaos"):
        axes.plot(*points[-6000:].T, color=colour, linewidth=0.25, zorder=2.5, rasterized=True)


def _phase_plane(axes: Axes, result: Attractors, plane: PhasePlane) -> Iterator[Artist]:
    basins = basins_of(result)
    x, y = basins.cells
    for column, (name, dashes) in enumerate(zip(basins.plane, _NULLCLINES, strict=True)):
        rates = _without_poles(plane.rates[..., column])
        if (rates > 0).any() and (rates < 0).any():
            axes.contour(x, y, rates, [0], colors="0.35", linewidths=0.8, linestyles=[dashes], zorder=2)
            label = f"{symbol(result.model, name)} nullcline"
            yield Line2D([], [], color="0.35", linewidth=0.8, linestyle=dashes, label=label)
    every = slice(len(x) // ARROWS // 2, None, max(len(x) // ARROWS, 1))
    widths = np.array([np.ptp(x), np.ptp(y)])
    with np.errstate(all="ignore"):
        headings = plane.rates[every, every] / widths
        headings *= 0.45 / ARROWS * widths / np.linalg.norm(headings, axis=-1, keepdims=True)
    look: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, "pivot": "mid", "width": 0.0022}
    axes.quiver(x[every], y[every], *np.moveaxis(headings, -1, 0), color="0.5", headwidth=4.5, zorder=1, **look)
    for label, lines in zip(
        _LINES, (plane.stable_manifolds, plane.unstable_manifolds, plane.unstable_cycles), strict=True
    ):
        for line in lines:
            axes.plot(*_projected(result, line).T, **_LINES[label])
        if lines:
            yield Line2D([], [], label=label, **_LINES[label])


def _without_poles(rates: Matrix) -> Matrix:
    """A rate also changes sign at a pole. There it grows towards the change, and at a zero it shrinks."""
    kept = np.where(np.isfinite(rates), rates, np.nan)
    for values, out in ((rates, kept), (rates.T, kept.T)):
        size, changes = np.abs(values), np.sign(values[1:-2]) * np.sign(values[2:-1]) < 0
        out[1:-2][changes & (size[1:-2] > size[:-3]) & (size[2:-1] > size[3:])] = np.nan
    return kept


def _marks(axes: Axes, result: Attractors) -> list[tuple[str, tuple[float, float], bool]]:
    """The equilibria in view. Off a plane that is not the whole space, only those that attract."""
    basins = basins_of(result)
    attracting = [(one.name, one.state, True) for one in result if one.kind == "equilibrium" and len(one.states) == 1]
    others = [(one.name, one.state, False) for one in basins.equilibria if not one.stable and basins.phase_plane]
    marks, limits = [], np.array([axes.get_xlim(), axes.get_ylim()]).T
    for name, state, stable in [*others, *attracting]:
        point = _projected(result, np.array([list(state.values())]))[0]
        if ((limits[0] <= point) & (point <= limits[1])).all():
            marks.append((name, (float(point[0]), float(point[1])), stable))
    return marks
