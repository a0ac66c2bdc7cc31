"""Invariant faces: sets of variables that can be nonzero while all the others stay at zero."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import symengine as se

from bifurc.arrays import Flags, Indices
from bifurc.expressions.derivatives import gradients
from bifurc.expressions.intervals import ANY, NOUGHT, Interval, enclosure
from bifurc.expressions.symbolic import Expression
from bifurc.expressions.tape import ONE, ZERO, Recorder, Slot, Tape
from bifurc.frozen import FrozenDict
from bifurc.structure.bands import FEWEST, in_a_row
from bifurc.structure.special_values import is_undefined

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
    present: Indices
    # The present variables that are, on this face, a factor of their own rate.
    factors: Indices
    order: Indices
    starts: Indices
    # The present variables in an order in which each acts on none further away than `width`, unless that is 0.
    row: Indices | None = None
    width: int = 0

    def block_at(self, place: int) -> slice:
        """The places in `order` of the block that has this one."""
        after = int(self.starts.searchsorted(place, side="right"))
        return slice(int(self.starts[after - 1]), int(self.starts[after]))


class Invariance:
    """Which variables make which others grow from zero, read off the symbolic rates.

    Whether min(x, c) or x^a vanishes with x depends on c and a. `ranges` has the intervals of such symbols.
    """

    def __init__(
        self,
        rates: Sequence[Expression],
        variables: Sequence[Expression],
        ranges: Mapping[Expression, Interval] = FrozenDict(),
    ) -> None:
        self.rates, self.variables, self._ranges = rates, variables, ranges
        positions = {symbol: index for index, symbol in enumerate(variables)}
        self.uses = [frozenset(positions[s] for s in rate.free_symbols if s in positions) for rate in rates]
        everything = frozenset(range(len(rates)))
        self._known: dict[tuple[int, int | None, Support], bool] = {}
        self._closures: dict[Support, Support] = {}
        self._faces: dict[Support, Face] = {}
        self._tapes: dict[int, Rate] = {}
        # A rate with its own variable as a factor never leaves zero, whatever else is present.
        self._fed = {index for index in everything if not self._vanishes(index, None, everything - {index})}
        self._fed_by = [{row for row in self._fed if index in self.uses[row]} for index in range(len(rates))]

    def _vanishes(self, row: int, column: int | None, support: Support) -> bool:
        """Whether a rate, or its derivative by the variable `column`, is zero when only `support` is present."""
        key = row, column, self.uses[row] - support
        if key not in self._known:
            absent = [self.variables[index] for index in key[2]]
            rate = self.rates[row]
            # Only SymEngine sees terms cancel, and only intervals see which way a choice or a power of zero goes.
            vanishes = column is None and _is_zero(rate, absent)
            if not vanishes and (column is not None or not self._ranges.keys().isdisjoint(rate.free_symbols)):
                if row not in self._tapes:
                    self._tapes[row] = Rate(rate, self.variables)
                by = None if column is None else self.variables[column]
                vanishes = self._tapes[row].enclosure(by, {**self._ranges, **dict.fromkeys(absent, NOUGHT)}) == NOUGHT
            self._known[key] = vanishes
        return self._known[key]

    def closure(self, support: Support) -> Support:
        """The smallest face on which all of `support` is present."""
        if support not in self._closures:
            self._closures[support] = self._grown(support, self._fed)
        return self._closures[support]

    def _grown(self, support: Support, suspects: Set[int]) -> Support:
        """The closure, if only the rates of `suspects` may be nonzero off `support`."""
        while grown := {index for index in suspects - support if not self._vanishes(index, None, support)}:
            # What a variable is known to bring along need not be found again, link by link.
            grown |= max((self._closures.get(frozenset({index}), support) for index in grown), key=len) - support
            support = support.union(grown)
            suspects = self._users(grown) if len(support) < len(self.rates) else set()
        return support

    def _users(self, variables: Iterable[int]) -> Set[int]:
        return set[int]().union(*[self._fed_by[index] for index in variables])

    @cached_property
    def supports(self) -> tuple[Support, ...] | None:
        """Every face, smallest first, or None if there are too many."""
        found = [self.closure(frozenset())]
        seen = set(found)
        # Each face is the closure of some of these.
        smallest: dict[Support, None] = {}
        for index in range(len(self.rates)):
            self._closures[frozenset({index})] = grown = self._grown(found[0] | {index}, self._fed_by[index])
            smallest[grown] = None
        for support in found:
            for other in smallest:
                if (union := support | other) not in self._closures:
                    self._closures[union] = self._grown(union, self._users(other - support))
                if (larger := self._closures[union]) not in seen:
                    seen.add(larger)
                    found.append(larger)
            if len(found) > MOST_FACES:
                return None
        return tuple(sorted(found, key=lambda support: (len(support), sorted(support))))

    def factors(self, support: Support) -> Support:
        """The variables that are, on this face, a factor of their own rate."""
        return frozenset(i for i in support if i not in self._fed or self._vanishes(i, None, support - {i}))

    def face(self, support: Support) -> Face:
        if support not in self._faces:
            blocks = sorted(self._blocks(support), key=lambda block: block[0] not in support)
            order = np.array([index for block in blocks for index in in_a_row(block, self.uses)[0]], dtype=np.int64)
            starts = np.cumsum([0, *map(len, blocks)], dtype=np.int64)
            present, factors = (np.array(sorted(part), dtype=np.int64) for part in (support, self.factors(support)))
            # Many separate parts have equilibria in every combination, and cheap steps would let the search run on.
            is_linked = any(len(block) >= FEWEST for block in blocks)
            row, width = in_a_row(present.tolist(), self.uses) if is_linked else ([], 0)
            self._faces[support] = Face(
                support, present, factors, order, starts, np.array(row) if width else None, width
            )
        return self._faces[support]

    def _blocks(self, support: Support) -> list[list[int]]:
        """The strongly connected components of the Jacobian's pattern on a face."""
        reach = np.eye(len(self.rates), dtype=bool)
        for row, uses in enumerate(self.uses):
            if row in support:
                reach[row, list(uses & support)] = True
            elif row in self._fed:
                reach[row, [column for column in uses - support if not self._vanishes(row, column, support)]] = True
        return strong_components(reachable(reach))


def reachable(links: Flags) -> Flags:
    """Entry (r, c) says whether c acts on r, through any chain of `links` or by being r."""
    reach: Flags = links | np.eye(len(links), dtype=bool)
    for middle in range(len(reach)):
        reach[reach[:, middle]] |= reach[middle]
    return reach


def strong_components(reach: Flags) -> list[list[int]]:
    blocks = defaultdict(list)
    for index, first in enumerate((reach & reach.T).argmax(axis=1).tolist()):
        blocks[first].append(index)
    return list(blocks.values())


class Rate:
    """One rate on a tape of its own."""

    def __init__(self, rate: Expression, variables: Sequence[Expression] = ()) -> None:
        self._symbols, self._tape = list(rate.free_symbols), Tape()
        self._slots: dict[Expression | None, Slot] = {None: Recorder(self._tape, self._symbols, variables)(rate)}

    def enclosure(self, by: Expression | None, ranges: Mapping[Expression, Interval]) -> Interval:
        """Of the rate, or of its derivative `by` a variable. A symbol that is not in `ranges` may have any value."""
        if by not in self._slots:
            seed = self._tape.input(self._symbols.index(by))
            self._slots[by] = gradients(self._tape, [self._slots[None]], {seed: {0: ONE}})[0].get(0, ZERO)
        return enclosure(self._tape, self._slots[by], lambda place: ranges.get(self._symbols[place], ANY))


def _is_zero(expression: Expression, absent: Sequence[Expression]) -> bool:
    """A term such as S*I/(S + I) counts as zero at the origin, since it is zero on the faces that meet there."""
    try:
        value = expression.subs(dict.fromkeys(absent, se.S.Zero))
    except RuntimeError:  # SymEngine refuses to compare 0/0 in a condition
        value = se.nan
    if value.is_Number and value.is_zero:
        return True
    if (expression.is_Add or expression.is_Mul) and is_undefined(value):
        return (all if expression.is_Add else any)(_is_zero(part, absent) for part in expression.args)
    return False
