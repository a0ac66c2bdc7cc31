"""A `System` restores each conserved total at its natural rate. That adds a mode, which is none of the model's."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bifurc.arrays import Indices, Vector
from bifurc.dynamics.system import System
from bifurc.numerics.tolerances import NEAR_SINGULAR


def own_places(system: System, values: NDArray[Any], wavenumbers: Vector | float = 0.0) -> Indices:
    """Among eigenvalues or Floquet exponents, those that no total has added."""
    places = np.arange(len(values))
    if not system.laws:
        return places
    gaps = np.abs(values / system.scales.rate + 1) + wavenumbers
    added = gaps.argsort(kind="stable")[: len(system.laws)]
    # Not every characteristic root is listed.
    return np.delete(places, added[gaps[added] < NEAR_SINGULAR] if system.equations.delays else added)


def own_modes(system: System, values: NDArray[Any]) -> NDArray[Any]:
    return values[own_places(system, values)]
