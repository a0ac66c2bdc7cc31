"""`Sensitivity`: what moves a threshold, as derivatives and elasticities by the other parameters."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bifurc import files
from bifurc.analysis.diagram.implicit_derivatives import derivatives_of
from bifurc.analysis.diagram.orbits import Family
from bifurc.analysis.diagram.parts import Threshold
from bifurc.door import Exported
from bifurc.dynamics.system import System
from bifurc.frozen import FrozenDict
from bifurc.model.model import Model


@dataclass(frozen=True, repr=False)
class Sensitivity(Exported, subject="sensitivity"):
    """Both mappings have every other parameter, the most influential first, and None where there is no such number."""

    threshold: Threshold
    derivatives: Mapping[str, float | None]
    # The threshold's change in per cent, for a rise of one per cent in the parameter.
    elasticities: Mapping[str, float | None]
    _model: Model

    def plot(self, axes: Any = None) -> Any:
        """Draw the ranked bar chart, and return the matplotlib axes."""
        return self._plot.draw([self], axes)


def model_of(sensitivity: Sensitivity) -> Model:
    return sensitivity._model


def sensitivity_of(system: System, threshold: Threshold, families: Sequence[Family] = ()) -> Sensitivity:
    """A threshold of a seasonal model lies on one of the `families`."""
    if system.clock:
        # Imported here, since the code for cycles is slow to load.
        from bifurc.analysis.diagram.seasonal_derivatives import seasonal_derivatives

        derivatives = seasonal_derivatives(system, families, threshold)
    else:
        derivatives = derivatives_of(system, threshold)
    values = system.model.parameters
    effects = {name: derivative * values[name] for name, derivative in derivatives.items()}

    def rank(name: str) -> tuple[bool, float, bool]:
        # Rounded, so that parameters with one effect keep the model's order.
        undefined = math.isnan(effects[name])
        return undefined, 0.0 if undefined else -float(f"{abs(effects[name]):.9g}"), not derivatives[name]

    names = sorted(derivatives, key=rank)
    elasticities = (effects[name] / threshold.value + 0.0 if threshold.value else math.nan for name in names)
    return Sensitivity(
        threshold,
        FrozenDict(zip(names, files.finite(derivatives[name] for name in names), strict=True)),
        FrozenDict(zip(names, files.finite(elasticities), strict=True)),
        system.shown,
    )
