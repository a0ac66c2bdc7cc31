"""Invariant faces: sets of variables that can be nonzero while all the others stay at zero."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import symengine as se
from numpy.typing import NDArray

from bifurc.model.symbolic import Expression, derivative

# Above this many faces, ten species that can each be absent, they are not listed but reached by invasion.
MOST_FACES = 1024

Support = frozenset[int]


@dataclass(frozen=True, eq=False)
class Face:
    """One face, with the diagonal blocks of the Jacobian on it, whose eigenvalues together are the Jacobian's.

    Block k holds the variables `order[starts[k]:starts[k + 1]]`. Blocks of `present` variables come first. Each later
    block is a group that invades together, and its leading eigenvalue is that group's invasion rate.
    """

    support: Support
    present: NDArray[np.int64]
    # The present variables that are, on this face, a factor of their own rate.
    factors: NDArray[np.int64]
    order: NDArray[np.int64]
    starts: NDArray[np.int64]


class Invariance:
    """Which variables make which others grow from zero, read off the symbolic rates."""

    def __init__(self, rates: Sequence[Expression], variables: Sequence[Expression]) -> None:
        self.rates, self.variables = rates, variables
        positions = {symbol: index for index, symbol in enumerate(variables)}
        self._uses = [frozenset(positions[s] for s in rate.free_symbols if s in positions) for rate in rates]
        everything = frozenset(range(len(rates)))
        self._known: dict[tuple[int, int | None, Support], bool] = {}
        self._closures: dict[Support, Support] = {}
        self._faces: dict[Support, Face] = {}
        self._slopes: dict[tuple[int, int], Expression] = {}
        # A rate with its own variable as a factor never leaves zero, whatever else is present.
        self._fed = [index for index in everything if not self._vanishes(index, None, everything - {index})]

    def _vanishes(self, row: int, column: int | None, support: Support) -> bool:
        """Whether a rate, or its derivative by the variable `column`, is zero when only `support` is present."""
        key = row, column, self._uses[row] - support
        if key not in self._known:
            expression = self.rates[row]
            if column is not None:
                if (row, column) not in self._slopes:
                    self._slopes[row, column] = derivative(expression, self.variables[column])
                expression = self._slopes[row, column]
            self._known[key] = _is_zero(expression, {self.variables[index]: se.S.Zero for index in key[2]})
        return self._known[key]

    def closure(self, support: Support) -> Support:
        """The smallest face on which all of `support` is present."""
        if support not in self._closures:
            closed = support
            while grown := [i for i in self._fed if i not in closed and not self._vanishes(i, None, closed)]:
                closed = closed.union(grown)
            self._closures[support] = closed
        return self._closures[support]

    @cached_property
    def supports(self) -> tuple[Support, ...] | None:
        """Every face, smallest first, or None if there are too many."""
        found = [self.closure(frozenset())]
        seen = set(found)
        for support in found:
            for index in range(len(self.rates)):
                if index not in support and (larger := self.closure(support | {index})) not in seen:
                    seen.add(larger)
                    found.append(larger)
            if len(found) > MOST_FACES:
                return None
        return tuple(sorted(found, key=lambda support: (len(support), sorted(support))))

    def face(self, support: Support) -> Face:
        if support not in self._faces:
            blocks = sorted(self._blocks(support), key=lambda block: block[0] not in support)
            order = np.array([index for block in blocks for index in block], dtype=np.int64)
            starts = np.cumsum([0, *map(len, blocks)], dtype=np.int64)
            fed = [
                index for index in self._fed if index in support and not self._vanishes(index, None, support - {index})
            ]
            present, factors = (np.array(sorted(part), dtype=np.int64) for part in (support, support.difference(fed)))
            self._faces[support] = Face(support, present, factors, order, starts)
        return self._faces[support]

    def _blocks(self, support: Support) -> list[tuple[int, ...]]:
        """The strongly connected components of the Jacobian's pattern on a face."""
        reach = np.eye(len(self.rates), dtype=bool)
        for row, uses in enumerate(self._uses):
            if row in support:
                reach[row, list(uses & support)] = True
            elif row in self._fed:
                reach[row, [column for column in uses - support if not self._vanishes(row, column, support)]] = True
        for middle in range(len(reach)):
            reach[reach[:, middle]] |= reach[middle]
        return list(dict.fromkeys(tuple(np.flatnonzero(row).tolist()) for row in reach & reach.T))


def _is_zero(expression: Expression, zeros: dict[Expression, Expression]) -> bool:
    """A term such as S*I/(S + I) counts as zero at the origin, since it is zero on the faces that meet there."""
    try:
        value = expression.subs(zeros)
    except RuntimeError:  # SymEngine refuses to compare 0/0 in a condition
        value = se.nan
    if _is_zero_throughout(value):
        return True
    if (expression.is_Add or expression.is_Mul) and not value.atoms(se.Number).isdisjoint((se.nan, se.zoo)):
        return (all if expression.is_Add else any)(_is_zero(part, zeros) for part in expression.args)
    return False


def _is_zero_throughout(expression: Expression) -> bool:
    """SymEngine does not see that a choice among zeros is zero."""
    if isinstance(expression, se.Piecewise):
        return all(_is_zero_throughout(piece) for piece in expression.args[::2])
    if expression.is_Add or expression.is_Mul:
        return (all if expression.is_Add else any)(_is_zero_throughout(part) for part in expression.args)
    return bool(expression.is_Number and expression.is_zero)
