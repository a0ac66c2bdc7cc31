"""PyCont's own thresholds in a short window, to set beside those of the native driver."""

from collections.abc import Sequence
from typing import NamedTuple

from bifurc.analysis.diagram.thresholds import Threshold, thresholds_of
from bifurc.drivers.pycont import PyContDriver
from bifurc.drivers.workspace import Workspace
from bifurc.dynamics.system import System
from bifurc.model.model import Model
from bifurc.search.equilibria.search import Search


class Opinion(NamedTuple):
    thresholds: tuple[Threshold, ...]
    # Where PyCont stopped short, or passed a change of stability without locating it.
    warnings: tuple[str, ...]


def pycont_thresholds(model: Model, parameter: str, window: Sequence[float]) -> Opinion:
    """Every point that PyCont locates with `parameter` in `window`. It is given only equilibria to start from."""
    space = Workspace(System(model, {parameter: window}))
    search = Search(space, PyContDriver(space), lambda _: None)
    search.run()
    return Opinion(thresholds_of(space, search.events), search.warnings)
