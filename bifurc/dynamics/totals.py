"""A `System` restores each conserved total at its natural rate. That adds a mode, which is none of the model's."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bifurc.dynamics.system import System


def own_modes(system: System, values: NDArray[Any]) -> NDArray[Any]:
    """Eigenvalues or Floquet exponents, without the one that each conserved total adds."""
    return np.delete(values, np.abs(values + system.scales.rate).argsort(kind="stable")[: len(system.laws)])
