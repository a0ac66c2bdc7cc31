"""A trial at sampled states, which spares the exact search where no weights can exist. It proves nothing."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linprog

from bifurc.algebra.certificates.find.comparison import box
from bifurc.algebra.certificates.region import Region
from bifurc.algebra.rational import Polynomial, Ratio
from bifurc.arrays import Matrix, Vector

# So many states are drawn. The weights are fitted to the worst of them, so many more in each of so many rounds.
DRAWN, ADDED, ROUNDS = 20_000, 100, 20
# A state is from 10^-2.5 to 10^1.5 away from the centre, in the logarithms of the variables.
NEAREST, FARTHEST = -2.5, 1.5
# A sum may fall this far below zero, relative to its largest term, by rounding.
ROUNDING = 1e-6
# An aid may weigh this much more than the other terms together.
HEAVIEST_AID = 10.0


@np.errstate(all="ignore")
def states_in(region: Region, scales: Sequence[float], centre: Sequence[float]) -> Matrix:
    """Rows of states of the region, at all distances from `centre`."""
    random, shape = np.random.default_rng(0), (DRAWN, len(scales))
    # In half of the states all variables are about equally far out, and in the others each has its own distance.
    decades = random.uniform(NEAREST, FARTHEST, shape)
    decades[::2] = decades[::2, :1]
    shifts = random.normal(size=shape) * 10**decades
    if region.nonnegative:
        moved = np.where(np.array(centre) > 0, centre * np.exp(shifts), shifts**2 * scales)
        # Inequalities fail first at the edges, so what lies beyond one is put on it.
        states = np.clip(moved, *np.array(box(region)).T)
    else:
        states = centre + shifts * scales
    states = np.column_stack([_values(region, image, states) for image in region.images])
    for bound in region.bounds:
        states = states[_values(region, bound, states) >= 0]
    return states[(states >= 0).all(axis=1) | (not region.nonnegative)]


@np.errstate(all="ignore")
def may_be_positive(region: Region, states: Matrix, ratios: Sequence[Ratio], aids: Sequence[Ratio] = ()) -> bool:
    """Whether a weighted sum of the `ratios`, with the help of the `aids`, is negative at none of the states."""
    columns = [_values(region, one.top, states) / _values(region, one.bottom, states) for one in (*ratios, *aids)]
    values = np.column_stack(columns)
    values = values[np.isfinite(values).all(axis=1) & values.any(axis=1)]
    if not len(values):
        return True
    values /= np.median(np.abs(values), axis=0) + np.finfo(float).tiny
    values /= np.abs(values).max(axis=1, keepdims=True)
    rows = values[:ADDED]
    for _ in range(ROUNDS):
        weights, margin = _best_weights(rows, len(ratios))
        if margin < -ROUNDING:
            return False
        sums = values @ weights
        if sums.min() >= -ROUNDING:
            break
        rows = np.vstack([rows, values[sums.argsort()[:ADDED]]])
    return True


def _best_weights(rows: Matrix, count: int) -> tuple[Vector, float]:
    """Those with the largest least sum of a row, and that sum. The first `count` of them add up to 1."""
    size = rows.shape[1]
    result = linprog(
        [0.0] * size + [-1.0],
        A_ub=np.column_stack([-rows, np.ones(len(rows))]),
        b_ub=np.zeros(len(rows)),
        A_eq=[[1.0] * count + [0.0] * (size - count + 1)],
        b_eq=[1.0],
        bounds=[(0, HEAVIEST_AID)] * size + [(None, None)],
    )
    return (result.x[:-1], result.x[-1]) if result.success else (np.zeros(size), 0.0)


def _values(region: Region, polynomial: Polynomial, states: Matrix) -> Vector:
    total = np.zeros(len(states))
    for monomial, value in region.field.floats(polynomial).items():
        used = np.flatnonzero(monomial)
        total += value * (states[:, used] ** np.array(monomial)[used]).prod(axis=1)
    return total
