"""How near an equilibrium or a cycle a run must come to count as having reached it.

The box about it grows for as long as runs from the corners of a larger one all come back into it. So a narrow basin
keeps a small box, and a wide one saves each run most of its steps.
"""

from dataclasses import replace

import numpy as np

from bifurc.search.attractors.found import LEAST_REACH, Found, boxed
from bifurc.search.attractors.starts import onto_totals
from bifurc.search.cycles.integrator import Integrator
from bifurc.search.cycles.targets import targets_of

# The box grows by this factor at a time, up to this share of its sizes.
GROWTH, MOST_REACH = 3.0, 0.3
# So many corners are tried, of boxes larger than the next by each of these factors.
CORNERS, OUTSIDE = 8, (1.5, 0.75)
# The error of a step, as a share of the reach. A larger one keeps a run circling about a weak focus.
RESOLVED = 1e-4


def widen(integrator: Integrator, found: Found, steps: int) -> None:
    """Each trial has so many steps to come back."""
    if found.sizes is None:
        return
    space, state, sizes = integrator.space, found.state, found.sizes
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (CORNERS, len(state)))
    # Every pair of signs comes in the first two variables, and each corner with its opposite.
    signs[:4, :2] = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])[:, : len(state)]
    signs[CORNERS // 2 + 2 :] = -signs[CORNERS // 2 : CORNERS // 2 + 2]
    offsets = np.concatenate([factor * sizes * signs for factor in OUTSIDE])
    reach = LEAST_REACH[found.target.shape]
    while (reach := GROWTH * reach) <= MOST_REACH:
        corners = state + reach * offsets
        # A population that is absent is tried both at the side of the box and far below it.
        is_population = integrator.positive | space.system.model.nonnegative
        corners = np.where(is_population & (corners <= 0), reach**2 * sizes, corners)
        corners, usable = onto_totals(space, corners, np.abs(state), integrator.value)
        fine = replace(integrator, tolerance=min(integrator.tolerance, RESOLVED * reach))
        fates = fine.settle(fine.started(corners[usable]), targets_of(len(state), [found.target]), steps)
        if not usable.any() or fates.any():
            return
        found.target = boxed(integrator, found.target, state, reach * sizes)
