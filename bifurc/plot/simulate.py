"""The figures of a simulation: time series, and a phase portrait with the equilibria marked."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from bifurc.analysis.simulate.result import Run, Simulation, has_own_end, portrait_names, reachable_equilibria, time_as
from bifurc.arrays import Vector
from bifurc.model.compiled import CompiledModel
from bifurc.model.model import Model
from bifurc.model.quantities import Quantities
from bifurc.plot import patterns, style
from bifurc.plot.equilibria import Mark, equilibrium_legend, mark_equilibria, name_equilibria
from bifurc.plot.labels import axis_label, plain, symbol
from bifurc.plot.panels import (
    as_returned,
    check_axes,
    check_one_axes,
    chosen_quantities,
    given_axes,
    grid_for,
    label_panels,
    stacked_panels,
)

# The portrait takes in equilibria up to this many of the runs' own extents away from them.
SURROUNDINGS = 1.5
# A blow-up is drawn until it passes this multiple of its largest early value.
TALLEST = 3
_LINE_STYLES = ("-", "--", ":", "-.")
# A series is flat once it stays within this share of its range from its end. So much more time is shown.
FLAT, TAIL = 0.02, 0.25
# A fractional model has a logarithmic time axis if it takes this many times as long to be flat as to get halfway.
SLOW_TAIL = 100
# The states of a discrete model are joined in a series of up to so many steps.
FEW_STEPS = 201


def figure_of(simulation: Simulation, variables: Sequence[str] | None, phase: Sequence[str] | None) -> Any:
    shown = chosen_quantities(simulation.model, variables, 0).names
    if simulation.model.diffusion:
        portrait_names(simulation.model, phase)
        return patterns.figure_of(simulation, shown)
    _, columns = grid_for(len(shown))
    with style.styled():
        figure = style.new_figure(_height(shown), style.WIDTH * (0.7 + 0.55 * columns))
        figure.set_layout_engine("constrained", rect=(0, 0, 1, 0.98))  # subfigures leave no margin at the top
        left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=[1.2 * columns, 1])[0]
        _draw_panels(simulation, stacked_panels(left, len(shown)), shown)
        portrait = right.subplots()
        portrait.set_box_aspect(1)
        axes = portrait_names(simulation.model, phase or (shown[:2] if len(shown) > 1 else None))
        handles, marks = _draw_portrait(simulation, portrait, axes)
        figure.legend(handles=_legend(simulation) + handles, loc="outside lower center", ncols=3)
        name_equilibria(portrait, marks)
    return figure


def draw_series(simulation: Simulation, axes: Any, names: Sequence[str] | None) -> Any:
    given = given_axes(axes)
    shown = chosen_quantities(simulation.model, names, len(given)).names
    if simulation.model.diffusion:
        return as_returned(axes, patterns.draw(simulation, given, shown))
    check_axes(given, len(shown), f"of {', '.join(shown)}")
    with style.styled():
        panels = given or stacked_panels(style.new_figure(_height(shown), shown=True), len(shown))
        _draw_panels(simulation, panels, shown)
        if given:
            panels[0].legend(handles=_legend(simulation))
        else:
            panels[0].figure.legend(handles=_legend(simulation), loc="outside lower center", ncols=2)
    return as_returned(axes, panels)


def draw_portrait(simulation: Simulation, axes: Any, names: Sequence[str] | None) -> Any:
    shown = portrait_names(simulation.model, simulation.model.variables[:2] if names is None else names)
    check_one_axes(axes, "a phase portrait")
    with style.styled():
        axes = axes or style.new_figure(4.2, 4.8, shown=True).subplots()
        handles, marks = _draw_portrait(simulation, axes, shown)
        axes.legend(handles=handles)
        name_equilibria(axes, marks)
    return axes


def _height(names: Sequence[str]) -> float:
    return 1.1 + max(1.15 * grid_for(len(names))[0], 3)


def _line(index: int, run: Run, joined: bool = True) -> dict[str, Any]:
    turn, colour = divmod(index, len(style.PALETTE))
    look = {"color": style.PALETTE[colour], "linestyle": _LINE_STYLES[turn % len(_LINE_STYLES)], "linewidth": 1.1}
    if run.model.time != "discrete":
        return look
    size = 2.5 if len(run.times) <= FEW_STEPS else 1
    return look | {"marker": "o", "markersize": size, "linewidth": 0.5 * (joined and len(run.times) <= FEW_STEPS)}


def _draw_panels(simulation: Simulation, panels: Sequence[Any], names: Sequence[str]) -> None:
    for panel, name in zip(panels, names, strict=True):
        for index, run in enumerate(simulation.runs):
            panel.plot(run.times, drawn(run, name), **_line(index, run))
            if run.outcome not in ("settled", "unsettled"):
                panel.axvline(run.reached, color=_line(index, run)["color"], linewidth=0.6, linestyle=":")
        panel.margins(x=0.01)
        panel.set_ylabel(axis_label(simulation.model, name, 14 if len(panels) > 2 else 24), fontsize=8)
    if simulation.model.order and has_own_end(simulation) and (halfway := _early_halfway(simulation, names)):
        for panel in panels:
            panel.set(xscale="log", xlim=(halfway / SLOW_TAIL, simulation.runs[0].reached))
    elif moving := settling_time(simulation, names):
        for panel in panels:
            panel.set_xlim(-0.01 * moving, (1 + TAIL) * moving)
    label_panels(panels, "time, $t$", fontsize=9)


def settling_time(simulation: Simulation, names: Sequence[str]) -> float | None:
    """When all series are flat, if that is well before their end."""
    if not has_own_end(simulation) or any(run.outcome != "settled" for run in simulation.runs):
        return None
    moving = max(_last_motion(run, name) for run in simulation.runs for name in names)
    return moving if 0 < (1 + TAIL) * moving < simulation.runs[0].reached else None


def _early_halfway(simulation: Simulation, names: Sequence[str]) -> float | None:
    """When the last of the settled series is halfway there, if a linear axis would show nothing but their tails."""
    if any(run.outcome != "settled" for run in simulation.runs):
        return None
    halfway, moving = (
        max(_last_motion(run, name, share) for run in simulation.runs for name in names) for share in (0.5, FLAT)
    )
    return halfway if 0 < SLOW_TAIL * halfway < moving else None


def _last_motion(run: Run, name: str, share: float = FLAT) -> float:
    values = run[name]
    return float(run.times[np.abs(values - values[-1]) > share * np.ptp(values)].max(initial=0))


def drawn(run: Run, text: str) -> Vector:
    """The values of `text`, without the top of a blow-up, which would flatten all that comes before it."""
    values = run[text]
    if run.outcome != "blow_up":
        return values
    return np.where(np.abs(values) <= TALLEST * np.abs(values[patterns.early_times(run)]).max(), values, np.nan)


def _draw_portrait(simulation: Simulation, axes: Any, names: Sequence[str]) -> tuple[list[Line2D], list[Mark]]:
    """With one name, this is the phase line. Returns the legend's handles, and the marks that are still to be named."""
    model = simulation.model
    if len(names) == 2:
        second, upright = names[1], axis_label(model, names[1], 36)
    else:
        second, upright = second_axis(model, names[0], symbol(model, names[0]))
    texts = names[0], second
    paths = [np.column_stack([drawn(run, text) for text in texts]) for run in simulation.runs]
    for index, (run, path) in enumerate(zip(simulation.runs, paths, strict=True)):
        axes.plot(*path.T, **_line(index, run, joined=False))
        axes.plot(*path[0], marker="s", ms=3.5, color=_line(index, run)["color"])
    axes.set_xlabel(axis_label(model, names[0], 36), fontsize=9)
    axes.set_ylabel(upright, fontsize=9)
    axes.margins(0.08)
    marks = nearby_equilibria(simulation, names, np.concatenate(paths))
    start = Line2D([], [], marker="s", ms=3.5, color="0.3", linestyle="", label="start")
    handles = [start, *equilibrium_legend(mark_equilibria(axes, marks))]
    # A mark is not clipped, so the axes do not take it in by themselves.
    axes.update_datalim([place for _, place, _ in marks])
    axes.autoscale_view()
    return handles, marks


def second_axis(model: Model, name: str, label: str, escaped: Callable[[str], str] = plain) -> tuple[str, str]:
    """Its formula and its label, for one variable. With a delay that is its own past, as it has no phase line."""
    delays = CompiledModel(model).equations.delays
    if delays and delays.lags:
        lag = delays.lags[0].text
        return f"delay({name}, {lag})", f"{label}, {escaped(lag[:24])} earlier"
    what = "next value" if model.time == "discrete" else "rate"
    return model.equations[name], f"{what} of {label}"


def nearby_equilibria(simulation: Simulation, names: Sequence[str], visited: Vector) -> list[Mark]:
    """The equilibria near the runs."""
    found = dict.fromkeys(equilibrium for run in simulation.runs for equilibrium in reachable_equilibria(run))
    visited = visited[np.isfinite(visited).all(axis=1)]
    if not found or not len(visited):
        return []
    # An equilibrium has no value for a variable that only counts, and so no mark on such an axis.
    states = np.array([[one.state.get(name, np.nan) for name in simulation.model.variables] for one in found])
    points = Quantities(simulation.model, names)(states, time_as(simulation.model, simulation.runs[0].reached))
    delays = CompiledModel(simulation.model).equations.delays
    is_diagonal = simulation.model.time == "discrete" or bool(delays and delays.lags)
    points = np.column_stack([points, points * is_diagonal])[:, :2]
    middle, extent = visited.mean(axis=0), np.maximum(np.ptp(visited, axis=0), np.abs(visited).max(axis=0) / 2)
    extent = np.where(extent > 0, extent, np.inf)
    near = (np.abs(points - middle) <= (0.5 + SURROUNDINGS) * extent).all(axis=1)
    return [
        (one.name, (x, y), one.stable) for one, (x, y), shown in zip(found, points.tolist(), near, strict=True) if shown
    ]


def _legend(simulation: Simulation) -> list[Line2D]:
    def label(number: int, run: Run) -> str:
        start = ", ".join(f"{value:.3g}" for value in run.states[0])
        ending = {"settled": "", "unsettled": "", "blow_up": ", blows up"}.get(run.outcome, ", stops early")
        return plain(f"from ({start})" if len(run.states[0]) <= 4 else f"run {number}") + ending

    runs = simulation.runs[: len(style.PALETTE)]
    return [Line2D([], [], label=label(index + 1, run), **_line(index, run)) for index, run in enumerate(runs)]
