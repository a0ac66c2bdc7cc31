"""What all figures share: colours, fonts, and saving with no display."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from bifurc import files
from bifurc.model.model import Model

# Okabe and Ito's palette, then two of Tol's. People with any common colour blindness can tell them apart.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#999933", "#555555")
# What a paper states has a colour of its own.
STATED_COLOUR = "#882255"
# How a figure says that its result has warnings.
INCOMPLETE, WARNING_COLOUR = "incomplete: see the warnings", "#D55E00"
# A legend beside its axes.
BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.02, 1), "borderaxespad": 0}
# A journal's full text width, in inches.
WIDTH = 6.8

_SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.labelsize": 10,
    "axes.titlesize": 10,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-3, 4),
    "axes.formatter.use_mathtext": True,
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.6,
    # Users' text must never reach LaTeX, and the escapes of `labels.plain` need mathtext's parser.
    "text.usetex": False,
    "text.parse_math": True,
    "pdf.fonttype": 42,
    "svg.hashsalt": "bifurc",
    "savefig.dpi": 200,
}
# With no date in it, a file is the same on every run.
_METADATA: dict[str, dict[str, Any]] = {".png": {}, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}


@contextmanager
def styled() -> Iterator[None]:
    """Draw and save inside this. It leaves the user's own settings as they were."""
    with matplotlib.rc_context(_SETTINGS):
        yield


def new_figure(height: float, width: float = WIDTH, *, shown: bool = False) -> Figure:
    """A figure for a file, which needs no display, or one that pyplot will show."""
    if not shown:
        return Figure(figsize=(width, height), layout="constrained")
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width, height), layout="constrained")


def save_figure(figure: Figure, path: files.PathLike) -> None:
    suffix = files.output_suffix(path, files.FIGURE_SUFFIXES)
    with styled(), files.replacing(path) as temporary:
        figure.savefig(temporary, format=suffix[1:], metadata=_METADATA[suffix])


def colours(model: Model, names: Iterable[str]) -> dict[str, str]:
    """A colour for each name. An equilibrium that the model names has the same one in every figure."""
    order = list(dict.fromkeys([*reversed(list(model.equilibria)), *names]))
    return {name: PALETTE[index % len(PALETTE)] for index, name in enumerate(order)}


def tint(colour: str, strength: float) -> tuple[float, ...]:
    """White, with so much of a colour."""
    return tuple(1 - strength * (1 - part) for part in to_rgb(colour))
