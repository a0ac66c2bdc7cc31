"""Radau's points, and the polynomial through them."""

import numpy as np
from numpy.polynomial import legendre

# The degree of a step. Its polynomial is held as powers of a variable that runs from -1 to 1.
STAGES = 6
_POINTS = np.append(np.sort(legendre.Legendre([0] * (STAGES - 1) + [-1, 1]).roots().real)[:-1], 1.0)
NODES = (_POINTS + 1) / 2
# From the changes at the nodes to those powers, and from the rates at the nodes to the changes in a step of length 1.
TO_POWERS = np.linalg.inv(np.vander([-1, *_POINTS], increasing=True))[:, 1:].copy()
INTEGRALS = np.linalg.inv(2 * (np.vander(_POINTS, increasing=True) * np.arange(1, STAGES + 1)) @ TO_POWERS[1:])
