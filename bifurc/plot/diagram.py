"""The figure of a one-parameter diagram."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from bifurc.analysis.diagram.orbits import cycle_levels
from bifurc.analysis.diagram.result import Diagram
from bifurc.claims.stated import stated_values
from bifurc.model.quantities import Quantities
from bifurc.plot import cycles, orbit_diagram, style
from bifurc.plot.axes import set_parameter_axis, set_state_axis
from bifurc.plot.header import Callout, draw_header
from bifurc.plot.labels import axis_label, kind_name, plain, typeset
from bifurc.plot.panels import (
    as_returned,
    check_axes,
    chosen_quantities,
    given_axes,
    grid_for,
    label_panels,
    stacked_panels,
)
from bifurc.plot.style import STATED_COLOUR

OTHER_COLOUR = "0.6"
TALLER = 2
_MARKERS = {"transcritical": "o", "fold": "s", "hopf": "D", "pitchfork": "^", "period_doubling": "v", "torus": "p"}
_MARKERS |= {
    "cycle_fold": "h",
    "infinite_period": "x",
    "homoclinic": "*",
    "heteroclinic": "P",
    "snic": "d",
    "turing": "X",
}
_LINES: dict[bool, dict[str, Any]] = {
    True: {"linewidth": 1.9, "zorder": 3},
    # White gaps keep two dashed lines that coincide from looking like a solid one.
    False: {"linewidth": 1.1, "zorder": 2, "linestyle": (0, (4, 2.5)), "gapcolor": "white"},
}


def figure_of(diagram: Diagram, variables: Sequence[str] | None, log: bool | None, period: bool) -> Any:
    return np.ravel(draw(diagram, None, variables, log, period, shown=False))[0].figure


def draw(
    diagram: Diagram, axes: Any, names: Sequence[str] | None, log: bool | None, period: bool, shown: bool = True
) -> Any:
    given = given_axes(axes)
    # The exponent has a panel unless the axes that are given leave none for it.
    has_exponent = orbit_diagram.has_exponents(diagram) and (not given or len(given) > period + len(names or "x"))
    extras = ["the period"] * period + ["the exponent"] * has_exponent
    quantities = chosen_quantities(diagram.model, names, max(len(given) - len(extras), 1) if given else 0)
    titles = [*quantities.names, *extras]
    check_axes(given, len(titles), f"of {', '.join(titles)}")

    with style.styled():
        panels = given or _new_panels(len(titles), shown, orbit_diagram.is_orbit_diagram(diagram))
        colours = colours_of(diagram)
        unseen = _draw_states(diagram, panels, quantities, colours)
        if period:
            families = [colours.get(one.name, OTHER_COLOUR) for one in diagram.cycles]
            cycles.draw_periods(panels[len(quantities.names)], diagram, families, marker_look)
        if has_exponent:
            orbit_diagram.draw_exponents(panels[-1], diagram)
        _frame(diagram, panels, log)
        if dense := orbit_diagram.dense_levels(diagram, quantities, panels[0].get_xscale() == "log"):
            for column, panel in enumerate(panels[: len(quantities.names)]):
                orbit_diagram.draw_density(panel, dense[0], dense[1][..., column])
        handles = _legend(diagram, {name: colour for name, colour in colours.items() if name not in unseen})
        if given:
            panels[0].legend(handles=handles, ncols=2)
        else:
            panels[0].figure.legend(handles=handles, loc="outside lower center", ncols=5, columnspacing=1.4)
        if diagram.warnings:
            corner = {"transform": panels[0].transAxes, "ha": "right", "va": "top"}
            panels[0].text(0.99, 0.97, style.INCOMPLETE, color=style.WARNING_COLOUR, **corner)
        for panel in panels:
            if panel is panels[0] or (not given and panel.get_subplotspec().is_first_row()):
                strip = draw_header(
                    panel, diagram.regimes, _callouts(diagram), colours, not orbit_diagram.is_orbit_diagram(diagram)
                )
                if marks := list(stated_in_range(diagram)):
                    strip.plot(marks, [1] * len(marks), "v", color=STATED_COLOUR, markersize=4, clip_on=False)
    return as_returned(axes, panels)


def _new_panels(count: int, shown: bool, is_detailed: bool) -> list[Any]:
    rows, columns = grid_for(count)
    # The states of an orbit diagram need more room than its last panel.
    heights = [*[TALLER if is_detailed and columns == 1 else 1] * (rows - 1), 1] if rows > 1 else [TALLER]
    height = 2.6 + 1.25 * sum(heights) if is_detailed else 1.9 + max(1.25 * rows, 2.4)
    figure = style.new_figure(height, style.WIDTH * (1 if columns == 1 else 1.5), shown=shown)
    # Start near the final size, since the header's labels are laid out before the figure is.
    return stacked_panels(figure, count, gridspec_kw={"bottom": 0.16, "top": 0.86, "height_ratios": heights})


def names_in(diagram: Diagram) -> list[str]:
    return list(dict.fromkeys([*(one.name for one in diagram.branches), *(one.name for one in diagram.cycles)]))


def colours_of(diagram: Diagram) -> dict[str, str]:
    """With more kinds of equilibrium than colours, only those that are stable somewhere have their own."""
    dark = {one.name: orbit_diagram.DARK for one in diagram.attractors if orbit_diagram.moves(one)}
    dark |= dict.fromkeys(orbit_diagram.narrow_windows(diagram), orbit_diagram.DARK)
    stable = [name for regime in diagram.regimes for name in regime.states if name not in dark]
    names = list(dict.fromkeys([*stable, *names_in(diagram)]))
    chosen = style.colours(diagram.model, names)
    return {name: chosen[name] for name in (names if len(names) <= len(style.PALETTE) else stable)} | dark


def _draw_states(
    diagram: Diagram, panels: Sequence[Any], quantities: Quantities, colours: Mapping[str, str]
) -> set[str]:
    """Returns the names of the branches that lie outside every panel."""
    model, parameter, unseen = diagram.model, diagram.parameter, {branch.name for branch in diagram.branches}
    curves = [quantities(branch.states, {parameter: branch.parameter}) for branch in diagram.branches]
    # An orbit diagram shows the cycles by their peaks, and a connection by its saddle.
    by_peaks = orbit_diagram.is_orbit_diagram(diagram)
    points = [*(point for point in diagram.thresholds if not point.of_cycle), *diagram.connections * by_peaks]
    states = np.array([list(point.state.values()) for point in points]).reshape(-1, len(model.variables))
    marks = quantities(states, {parameter: [point.value for point in points]})
    envelopes = [cycle_levels(family, parameter, quantities)[:2] for family in diagram.cycles]
    peaks = [orbit_diagram.family_peaks(family, parameter, quantities) for family in diagram.cycles * by_peaks]
    for column, (panel, name) in enumerate(zip(panels, quantities.names, strict=False)):
        for branch, values in zip(diagram.branches, curves, strict=True):
            for part, stable in branch.pieces():
                colour = colours.get(branch.name, OTHER_COLOUR)
                panel.plot(branch.parameter[part], values[part, column], color=colour, **_LINES[stable])
        moving = [orbit_diagram.draw_samples(panel, diagram, name, colours)]
        for number, (family, envelope) in enumerate(zip(diagram.cycles, envelopes, strict=True)):
            colour = colours.get(family.name, OTHER_COLOUR)
            if by_peaks:
                own = [orbit[column] if orbit else () for orbit in peaks[number]]
                moving.append(orbit_diagram.draw_family(panel, family, own, colour, not diagram.attractors))
                orbit_diagram.draw_marks(panel, diagram, family, envelope[1, :, column], marker_look)
            else:
                cycles.draw_family(panel, diagram, family, envelope[..., column], colour, marker_look)
                moving += [envelope[:, family.stable, column].ravel()] * ("unbounded" not in family.ends)
        others = () if by_peaks else cycles.extents(diagram, envelopes, column)
        reached = np.concatenate([marks[:, column], *moving, *others])
        set_state_axis(panel, diagram, [values[:, column] for values in curves], reached, np.concatenate(moving))
        for point, level in zip(points, marks[:, column], strict=True):
            if panel.get_autoscaley_on() or min(panel.get_ylim()) <= level <= max(panel.get_ylim()):
                panel.plot(
                    point.value, level, clip_on=False, zorder=5, **marker_look(point.kind, point.changes_stability)
                )
        panel.set_ylabel(axis_label(model, name, 15 if len(panels) > 1 else 36), fontsize=9)
        low, high = (-np.inf, np.inf) if panel.get_autoscaley_on() else panel.get_ylim()
        for branch, values in zip(diagram.branches, curves, strict=True):
            if (values[:, column] <= high).any() and (values[:, column] >= low).any():
                unseen.discard(branch.name)
    return unseen


def _frame(diagram: Diagram, panels: Sequence[Any], log: bool | None) -> None:
    for panel in panels:
        for point in orbit_diagram.marked(diagram):
            if point.changes_stability:
                panel.axvline(point.value, color="0.8", linewidth=0.5, zorder=0)
        for value in stated_in_range(diagram):
            panel.axvline(value, color=STATED_COLOUR, linewidth=0.7, linestyle=":", zorder=1)
        set_parameter_axis(panel, diagram, log)
    label_panels(panels, axis_label(diagram.model, diagram.parameter))


def marker_look(kind: str, filled: bool) -> dict[str, Any]:
    face = "black" if filled else "white"
    marker = _MARKERS.get(kind, "X")
    # A star or a cross needs more room than a disc to look as large.
    size = {"*": 7, "P": 5}.get(marker, 4)
    return {"marker": marker, "ms": size, "mew": 0.7, "mfc": face, "mec": "black", "linestyle": ""}


def stated_in_range(diagram: Diagram) -> dict[float, str]:
    """The values in the range that the model's claims state for this parameter, with their printed digits."""
    low, high = diagram.span
    return {one.value: one.text for one in stated_values(diagram.model, diagram.parameter) if low <= one.value <= high}


def _callouts(diagram: Diagram) -> list[Callout]:
    # A saddle-node on the cycle stands for its fold.
    on_cycle = {point.value for point in diagram.connections if point.kind == "snic"}
    points = [point for point in orbit_diagram.marked(diagram) if point.kind != "fold" or point.value not in on_cycle]
    values = [point.value for point in points]
    # Enough digits to tell apart any two values that differ.
    distinct = len({f"{value:.9g}" for value in values})
    digits = next(digits for digits in range(4, 10) if len({f"{value:.{digits}g}" for value in values}) >= distinct)
    callouts = {}
    for point in sorted(points, key=lambda point: point.changes_stability):
        lines = kind_name(point.kind), f"{point.value:.{digits}g}".replace("-", "−")
        callouts[lines] = Callout(point.value, lines, *(("black", 0) if point.changes_stability else ("0.45", 2)))
    stated = [
        Callout(value, ("stated", plain(text)), STATED_COLOUR) for value, text in stated_in_range(diagram).items()
    ]
    return [*callouts.values(), *stated]


def _legend(diagram: Diagram, colours: Mapping[str, str]) -> list[Any]:
    hidden = {one.name for one in diagram.cycles} if orbit_diagram.is_orbit_diagram(diagram) else set()
    hidden -= {name for regime in diagram.regimes for name in regime.states} - orbit_diagram.narrow_windows(diagram)
    names = [name for name in names_in(diagram) if name in colours and name not in hidden]
    handles: list[Any] = [Line2D([], [], color=colours[name], linewidth=3, label=typeset(name)) for name in names[:15]]
    handles += [Line2D([], [], color="black", label=["unstable", "stable"][s], **_LINES[s]) for s in (True, False)]
    handles += () if orbit_diagram.is_orbit_diagram(diagram) else cycles.legend(diagram, marker_look)
    handles += orbit_diagram.legend(diagram, colours)
    for kind, changes in dict.fromkeys(
        (point.kind, point.changes_stability) for point in orbit_diagram.marked(diagram)
    ):
        label = kind_name(kind) + ", unstable" * (not changes)
        handles.append(Line2D([], [], label=label, **marker_look(kind, changes)))
    if stated_in_range(diagram):
        handles.append(Line2D([], [], color=STATED_COLOUR, linewidth=0.9, linestyle=":", label="stated value"))
    return handles
