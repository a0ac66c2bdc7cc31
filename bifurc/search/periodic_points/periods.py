"""After how many steps a run of a discrete model repeats."""

import numpy as np

from bifurc.arrays import Matrix, Vector

# A run that repeats to this share of its sizes has a period. It is a shorter one if that repeats to the second share,
# since a run that closes in from alternate sides repeats best after two turns.
REPEATS, ALL_BUT_REPEATS = 1e-8, 1e-5


def period_of(states: Matrix, sizes: Vector, longest: int, repeats: float = REPEATS) -> int | None:
    """That of the last of `states`, if it is at most `longest` and they hold three periods."""
    longest = min(longest, len(states) // 3)
    with np.errstate(all="ignore"):
        returns = (np.abs(states[-2 : -2 - longest : -1] - states[-1]) <= repeats * sizes).all(axis=1)

        def gap(lag: int) -> float:
            return float((np.abs(states[-2 * lag :] - states[-3 * lag : -lag]) / sizes).max())

        period = next((lag for lag in (np.flatnonzero(returns) + 1).tolist() if gap(lag) <= repeats), None)
        return period and next(
            lag for lag in range(1, period + 1) if not period % lag and gap(lag) <= max(repeats, ALL_BUT_REPEATS)
        )
