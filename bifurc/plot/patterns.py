"""The figure of a diffusive model's runs: each quantity in space and time, beside its last profile."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from bifurc.analysis.simulate.result import Run, Simulation
from bifurc.arrays import Flags
from bifurc.plot import style
from bifurc.plot.labels import axis_label
from bifurc.plot.panels import check_axes

# In inches.
ROW_HEIGHT, MARGIN = 1.9, 0.6
# A blow-up is judged by this first part of its time, since its end would leave all else blank or flat.
EARLY = 0.9
# A profile's axis spans at least this share of its size, so that the solver's error does not look like a pattern.
LEAST_SPAN = 0.02


def figure_of(simulation: Simulation, names: Sequence[str]) -> Any:
    rows = list(product(simulation.runs, names))
    with style.styled():
        figure = style.new_figure(MARGIN + ROW_HEIGHT * len(rows))
        panels = figure.subplots(len(rows), 2, squeeze=False, sharey="row", width_ratios=[3, 1])
        _draw_histories(simulation, list(panels[:, 0]), names)
        for panel, (run, name) in zip(panels[:, 1], rows, strict=True):
            _draw_last_profile(panel, run, name)
    return figure


def draw(simulation: Simulation, given: Sequence[Any], names: Sequence[str]) -> list[Any]:
    """One panel for each name in each run."""
    count = len(simulation.runs) * len(names)
    check_axes(given, count, f"of {', '.join(names)}" + " in each run" * (len(simulation.runs) > 1))
    with style.styled():
        panels = list(given) or list(
            np.ravel(style.new_figure(MARGIN + ROW_HEIGHT * count, shown=True).subplots(count))
        )
        _draw_histories(simulation, panels, names)
    return panels


def _draw_histories(simulation: Simulation, panels: Sequence[Any], names: Sequence[str]) -> None:
    for panel, ((number, run), name) in zip(panels, product(enumerate(simulation.runs, 1), names), strict=True):
        values = np.ma.masked_invalid(run.profile(name))
        scaled = values[_colouring_times(run)]
        limits = {"vmin": scaled.min(), "vmax": scaled.max()} if scaled.count() else {}
        mesh = panel.pcolormesh(run.times, run.positions, values.T, shading="nearest", rasterized=True, **limits)
        bar = panel.figure.colorbar(mesh, ax=panel, pad=0.02, aspect=14)
        bar.set_label(axis_label(simulation.model, name, 24), fontsize=9)
        panel.set_xlabel("time, $t$", fontsize=9)
        panel.set_ylabel("position", fontsize=9)
        if name == names[0]:
            panel.set_title(f"Run {number} {_summary(run)}", fontsize=9, loc="left")


def _colouring_times(run: Run) -> Flags:
    """The colours span a pattern, and not the swings that came before it."""
    if run.outcome == "blow_up":
        return early_times(run)
    return np.asarray(run.times >= (run.times[0] if run.wavelength is None else np.median(run.times)))


def early_times(run: Run) -> Flags:
    return np.asarray(run.times <= run.times[0] + EARLY * np.ptp(run.times))


def _summary(run: Run) -> str:
    """A uniform run's own words have the user's names in them, and are too long."""
    is_uniform = run.wavelength is None and run.outcome in ("settled", "unsettled")
    return "ends uniform" if is_uniform else run.description


def _draw_last_profile(panel: Any, run: Run, name: str) -> None:
    values = run.profile(name)[-1]
    panel.plot(values, run.positions, color=style.PALETTE[0], linewidth=1.1)
    low, high = panel.get_xlim()
    spare = max(LEAST_SPAN * max(abs(low), abs(high)) - (high - low), 0) / 2
    panel.set_xlim(low - spare, high + spare)
    panel.locator_params(axis="x", nbins=2)
    panel.set_xlabel(f"{axis_label(run.model, name, 14)} at $t$ = {run.times[-1]:.5g}", fontsize=9, loc="left")
