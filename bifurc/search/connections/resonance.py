"""Where a heteroclinic cycle that persists, as one of three competitors does, gives off a limit cycle.

That is where it turns from attracting to repelling. See Hofbauer and Sigmund, "Evolutionary Games and Population
Dynamics".
"""

from collections.abc import Sequence

import numpy as np

from bifurc.arrays import Matrix, Vector
from bifurc.numerics import tolerances
from bifurc.search.connections.boundary_value import LONGEST_CORRECTION, Accuracy, Problem
from bifurc.search.connections.contour import Contour, saddle_index
from bifurc.search.connections.legs import Leg

# The slope of the saddle index is taken over this share of each parameter's size.
DIFFERENCE = 1e-7


def at_resonance(
    problem: Problem, legs: Sequence[Leg], borders: Matrix, accuracy: Accuracy
) -> tuple[Contour, Vector] | None:
    """The contour near these robust legs whose saddle index is 1, and the gradient of that index by the parameters.

    The `borders` weigh the parameters alone.
    """
    sizes = problem.parameter_sizes
    for _ in range(tolerances.MOST_CORRECTIONS):
        found = [one for leg in legs if (one := problem.fitted(leg, problem.holding_parameters(), accuracy))]
        if len(found) < len(legs):
            return None
        contour = Contour(tuple(one.leg for one in found))
        beside = [[one.leg.moved(DIFFERENCE * one.tangents[axis]) for one in found] for axis in range(len(sizes))]
        index = saddle_index(problem.system, contour)
        slopes = (
            np.array([saddle_index(problem.system, Contour(tuple(moved))) - index for moved in beside]) / DIFFERENCE
        )
        try:
            step = np.linalg.solve(np.vstack([slopes, borders * sizes]), np.append(1 - index, np.zeros(len(borders))))
        except np.linalg.LinAlgError:
            return None
        if not (length := np.abs(step).max()) < LONGEST_CORRECTION:
            return None
        legs = [one.leg.moved(step @ one.tangents) for one in found]
        if length < accuracy.correction:
            return Contour(tuple(legs)), slopes / sizes
    return None
