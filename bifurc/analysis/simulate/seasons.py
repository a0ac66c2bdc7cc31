"""Which periodic solution of a seasonal model a run approaches."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from bifurc.analysis.equilibria.result import Equilibrium, course_of
from bifurc.arrays import Matrix, Vector
from bifurc.dynamics.seasonal import period_of
from bifurc.integration.series import NEARBY
from bifurc.model.compiled import CompiledModel
from bifurc.model.model import Model

# A run must keep within this share of each variable's size of a solution, for the whole of that one's period.
KEPT_NEAR = 3 * NEARBY


def approached(model: Model, times: Vector, states: Matrix, solutions: Sequence[Equilibrium]) -> Equilibrium | None:
    """An unstable one counts only if the run lacks the same variables, since else these may yet invade."""
    season = period_of(CompiledModel(model))

    def gaps(solution: Equilibrium) -> Iterator[float]:
        own, period = states[:, [model.variables.index(name) for name in solution.state]], solution.period or season
        late = times >= times[-1] - period
        # A solution of several periods may be met in any of them.
        for shift in season * np.arange(round(period / season)):
            course = course_of(solution).series(times[late] + shift)[1]
            sizes = np.abs(course).max(axis=0) + NEARBY * np.abs(own).max(axis=0)
            if solution.stable or (own.any(axis=0) == course.any(axis=0)).all():
                yield float((np.abs(own[late] - course) / np.maximum(sizes, np.finfo(float).tiny)).max())

    found = [(min(gaps(one), default=math.inf), one) for one in solutions if (one.period or 0) <= np.ptp(times)]
    gap, nearest = min(found, key=lambda pair: pair[0], default=(math.inf, None))
    return nearest if gap < KEPT_NEAR else None
