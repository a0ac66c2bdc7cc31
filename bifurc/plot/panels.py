"""The panels of a figure: those that the user gives, or new ones."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bifurc.errors import BifurcError
from bifurc.model.model import Model
from bifurc.model.quantities import Quantities
from bifurc.progress import notice

MOST_PANELS, PANELS_PER_COLUMN = 12, 6


def given_axes(axes: Any) -> list[Any]:
    return [] if axes is None else list(np.ravel(axes))


def check_axes(given: Sequence[Any], count: int, what: str) -> None:
    if given and (len(given) != count or not all(isinstance(panel, Axes) for panel in given)):
        raise BifurcError(f"expected one matplotlib axes for each {what}.")


def check_one_axes(given: Any, what: str) -> None:
    if given is not None and not isinstance(given, Axes):
        raise BifurcError(f"{what} is drawn on one matplotlib axes. Pass one, or none for a new figure.")


def as_returned(axes: Any, panels: Sequence[Any]) -> Any:
    """The `axes` that were given, or else the new panels: one alone, or an array of them."""
    return axes if given_axes(axes) else panels[0] if len(panels) == 1 else np.array(panels)


def chosen_quantities(model: Model, names: Sequence[str] | None, room: int) -> Quantities:
    """By default the variables that there is `room` for, or with no room given, that a new figure has panels for."""
    if names is None and not room and len(model.variables) > MOST_PANELS:
        notice(f"note: the figure has the first {MOST_PANELS} of {len(model.variables)} variables. Choose with --show.")
    return Quantities(model, model.variables[: room or MOST_PANELS] if names is None else names)


def grid_for(count: int, per_column: int = PANELS_PER_COLUMN) -> tuple[int, int]:
    """The numbers of rows and of columns."""
    columns = math.ceil(count / per_column)
    return math.ceil(count / columns), columns


def stacked_panels(figure: Any, count: int, **options: Any) -> list[Any]:
    """Down each column in turn, with one horizontal axis."""
    panels = list(figure.subplots(*grid_for(count), sharex=True, squeeze=False, **options).T.ravel())
    for spare in panels[count:]:
        spare.remove()
    panels[count - 1].tick_params(labelbottom=True)
    return panels[:count]


def label_panels(panels: Sequence[Any], across: str, **look: Any) -> None:
    for panel in panels:
        if panel is panels[-1] or panel.get_subplotspec() is None or panel.get_subplotspec().is_last_row():
            panel.set_xlabel(across, **look)
    panels[0].figure.align_ylabels([panel for panel in panels if panel.get_subplotspec()])
