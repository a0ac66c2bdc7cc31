"""How much a search may do. It is counted in arithmetic and not in seconds, so that a result repeats on any machine."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from numbers import Real

import numpy as np

from bifurc.errors import BifurcError, budget_option, quoted

# The budget of 1 is this many operations, and the cost of this many Newton steps on the whole model.
OPERATIONS, NEWTON_STEPS = 2.2e9, 1.5e4
# A model of more variables than this has more branches, and gets more by this power, up to that factor.
SMALL, GROWTH_POWER, MOST_GROWTH = 20, 1.5, 4
# Guesses stop at this share of the budget, which leaves the rest for the branches through what they found.
GUESSING = 0.7
# The special points of the last branch are still located up to this share.
LOCATING = 1.2
# What Python spends around a call of a kernel, on a special point, and on comparing points with a curve.
CALL, SPECIAL_POINT, COMPARISON = 3e5, 2e6, 6e4
# What a kernel spends on each coordinate of a point, beside the rates and the linear algebra.
COORDINATE = 40
# Python answers Ctrl-C only between calls of a kernel, so a call is given about this much to do.
PORTION = 2e8

EXHAUSTED = "The search used up its budget, so more equilibria may exist. To go further, raise it: {}."


class Budget:
    def __init__(self, factor: float, size: int, step: float, on_progress: Callable[[int], None]) -> None:
        """For a model of `size` variables, on the whole of which a Newton step costs `step`."""
        growth = min(max(size / SMALL, 1) ** GROWTH_POWER, MOST_GROWTH)
        self.factor, self._limit = checked(factor), factor * (growth * OPERATIONS + NEWTON_STEPS * step)
        self._on_progress = on_progress
        # Kernels add to this.
        self.spent = np.zeros(1)
        self.was_reached = False

    def allows(self, share: float = 1.0, cost: float = CALL) -> bool:
        """Whether less than this share is spent. If so, spend `cost`. If not, the work is taken to be left undone."""
        self._on_progress(0)
        if self.spent[0] >= share * self._limit:
            self.was_reached = True
            return False
        self.spent[0] += cost
        return True

    @property
    def warnings(self) -> tuple[str, ...]:
        return (EXHAUSTED.format(budget_option(10 * self.factor)),) * self.was_reached


def elimination_cost(size: int, width: int = 0) -> float:
    """Of a dense matrix, or of one with a band of this `width`."""
    return 10 * size * (width + 2) ** 2 if width else size**2 * (10 + size / 6)


def eigenvalue_cost(starts: Sequence[int]) -> float:
    """Of the blocks that lie between these places."""
    return sum((stop - first) ** 2 * (4 * (stop - first) + 100) for first, stop in pairwise(starts))


def checked(factor: float) -> float:
    if isinstance(factor, bool) or not isinstance(factor, Real) or not factor > 0:
        raise BifurcError(f"the budget is {quoted(factor)}. Give a number above zero: 1 is the usual amount of work.")
    return factor
