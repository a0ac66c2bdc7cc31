"""The dispersion relations of a diffusive model: how fast a disturbance of each wavenumber grows."""

import math
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from bifurc.analysis.equilibria.result import Equilibria, relations_of
from bifurc.model.quantities import formula_values
from bifurc.plot import style
from bifurc.plot.labels import typeset
from bifurc.plot.panels import check_one_axes

# The wavenumbers that fit an interval are marked if there are at most so many.
MOST_MARKS = 80


def figure_of(result: Equilibria) -> Any:
    return draw(result, None, shown=False).figure


def draw(result: Equilibria, given: Any, *, shown: bool = True) -> Any:
    relations, model = relations_of(result), result.model
    check_one_axes(given, "a dispersion relation")
    colours, end = style.colours(model, (one.name for one, _ in relations)), relations[0][1].wavenumber[-1]
    length = formula_values(model, model.length, np.zeros((1, len(model.variables))), {})[0] if model.length else 0.0
    fitting = np.arange(0, end, math.pi / length) if 0 < length * end < MOST_MARKS * math.pi else np.zeros(0)
    with style.styled():
        axes = given or style.new_figure(3.4, shown=shown).subplots()
        axes.axhline(0, color="0.6", linewidth=0.8)
        handles = []
        for one, (wavenumbers, growth, frequency) in relations:
            colour, still = colours[one.name], np.array(frequency) == 0
            # Each piece reaches the first point of the next.
            for shown_part, dashes in ((still, "-"), (~still, (0, (3, 1.5)))):
                part = np.where(shown_part | np.append(False, shown_part[:-1]), growth, np.nan)
                axes.plot(wavenumbers, part, color=colour, linestyle=dashes)
            axes.plot(fitting, np.interp(fitting, wavenumbers, growth), "o", color=colour, ms=3.5)
            if one.type == "Turing unstable":
                axes.fill_between(wavenumbers, np.maximum(growth, 0), color=colour, alpha=0.15, linewidth=0)
            handles.append(Line2D([], [], color=colour, label=f"{typeset(one.name)}: {one.type}"))
        if any(any(relation.frequency) for _, relation in relations):
            handles.append(Line2D([], [], color="0.3", linestyle=(0, (3, 1.5)), label="oscillating"))
        if len(fitting):
            handles.append(Line2D([], [], color="0.3", linestyle="", marker="o", ms=3.5, label="fits the interval"))
        axes.set(xlim=(0, end), xlabel="wavenumber, $k$", ylabel=r"growth rate, Re $\lambda$")
        axes.legend(handles=handles, **style.BESIDE)
    return axes
