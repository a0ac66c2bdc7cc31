"""Whether a singular equilibrium is isolated, or one of a whole line or surface of them."""

import numpy as np

from bifurc.arrays import Matrix, Vector
from bifurc.drivers.points import Point
from bifurc.drivers.workspace import Workspace
from bifurc.numerics import tolerances
from bifurc.structure.faces import Face

# How far from the root, as a share of each variable's size, another is looked for. Much nearer, the rates beside a
# root of high multiplicity would be lost in rounding.
NUDGE = 0.3


@np.errstate(all="ignore")
def lies_on_continuum(space: Workspace, face: Face, root: Point) -> bool:
    """Whether the rates vanish on a plane that cuts the Jacobian's null space a little way off, by Gauss-Newton steps.

    The parameter moves too, since a line of equilibria at one value alone is a curve like any other.
    """
    present, sizes = face.present, space.sizes(root)

    def linearised(point: Point) -> tuple[Matrix, Vector]:
        """In units of the sizes, with each row scaled to 1."""
        slopes = np.nan_to_num(space.system.jacobian(point.coordinates)[present][:, present] * sizes[present])
        lengths = np.maximum(np.abs(slopes).sum(axis=1), 1 / tolerances.LARGEST)
        return slopes / lengths[:, None], np.nan_to_num(space.rates(point)[present] / lengths)

    _, values, vectors = np.linalg.svd(linearised(root)[0])
    nulls = vectors[values <= max(values[-1], tolerances.NEAR_SINGULAR)]
    along = (2 + np.sin(present)) @ nulls.T @ nulls
    along /= np.linalg.norm(along)
    point, across = root.copy(), np.eye(len(along)) - np.outer(along, along)
    point.state[present] += NUDGE * along * sizes[present]
    if space.system.spans:
        inwards = space.low + space.high - 2 * point.parameter
        point.coordinates[-1] += np.copysign(tolerances.NEAR_SINGULAR * sizes[-1], inwards)
    for _ in range(tolerances.MOST_ITERATIONS):
        point.state[np.abs(point.state) < tolerances.ABSENT * space.state_floor] = 0
        if (np.abs(space.rates(point)) <= tolerances.RESIDUAL * space.terms(point))[present].all():
            return space.distance(root, point) < 1
        slopes, rates = linearised(point)
        point.state[present] -= (
            across @ np.linalg.lstsq(slopes @ across, rates, tolerances.RESIDUAL)[0] * sizes[present]
        )
    return False
