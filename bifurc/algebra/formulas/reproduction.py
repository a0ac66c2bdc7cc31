"""Reproduction numbers, by the next-generation method of van den Driessche and Watmough (2002).

A group's block of the Jacobian is split as F - V, with new cases or births in F. If F is nonnegative and V is a
nonsingular M-matrix, then the group can invade exactly when the spectral radius of F V^-1 exceeds 1.

In discrete time V is 1 - T, where T holds survival and transitions, and that radius is the net reproductive number.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum

from bifurc.algebra.formulas.matrices import Matrix, characteristic, determinant, product, submatrix
from bifurc.algebra.formulas.quotients import NoFormError, factored, generators_of, total
from bifurc.algebra.formulas.state import State
from bifurc.algebra.formulas.writing import Writer, sum_of
from bifurc.algebra.polynomials import variables_of
from bifurc.algebra.rational import Ratio
from bifurc.expressions.syntax import Node, Number, call

# The inverse of V for a larger group is too long to read.
LARGEST_GROUP = 10


class Gain(Enum):
    CONTACT = "of a variable's own kind, or from meeting those that are present"
    SATURATING = "not linear, but only in the absent variables, as in a*y*(1 - x)"
    OFFSPRING = "linear, and no loss to its source"
    TRANSFER = "linear, and a loss to its source"


# The gains that F may hold, in the order in which they are tried. The first is usual: all that is not linear.
SPLITS = (
    {Gain.CONTACT, Gain.SATURATING},
    {Gain.CONTACT},
    {Gain.CONTACT, Gain.SATURATING, Gain.OFFSPRING},
    set(Gain),
)


@dataclass(frozen=True)
class Reproduction:
    formula: Node
    # The shares, such as 1 - p, that are taken to be positive.
    assumed: tuple[Ratio, ...]
    # Whether it is a quotient, or a root of one. Then it passes 1 just where the block's determinant changes sign.
    is_plain: bool


class NextGeneration:
    def __init__(self, state: State, members: list[int]) -> None:
        self._state, self._face, self._members = state, state.face, members
        self._zero = state.face.symbols.number(0)
        self._assumed: list[Ratio] = []

    def number(self, write: Writer) -> Reproduction | None:
        """None if nothing in the group reproduces, or if no split has the signs that the method needs."""
        members, block = self._members, self._face.block(self._members)
        if len(members) > LARGEST_GROUP or not self._face.laws.keys().isdisjoint(self._face.absent):
            return None
        places = range(len(members))
        gains = [[list(self._gains(row, column)) for column in members] for row in members]
        found: list[Reproduction] = []
        for kinds in SPLITS:
            births = [[total((x for kind, x in cell if kind in kinds), self._zero) for cell in row] for row in gains]
            losses = [[births[i][j] - block[i][j] for j in places] for i in places]
            if any(not entry.top.is_zero() for row in births for entry in row) and self._is_m_matrix(losses):
                found += filter(None, [self._radius(births, losses, write)])
                # A sum with a root in it is kept only if the next split gives nothing plainer.
                if found and (found[-1].is_plain or Gain.SATURATING not in kinds or Gain.OFFSPRING in kinds):
                    break
        return min(found, key=lambda number: not number.is_plain, default=None)

    def _gains(self, row: int, column: int) -> Iterator[tuple[Gain, Ratio]]:
        """The positive parts of an entry of the Jacobian, term by term."""
        symbols = self._face.symbols
        for term in self._face.terms(row, multiply_out=row == column):
            slope = self._face.slope(term, column)
            if (part := self._face.restricted(slope)).top.is_zero():
                continue
            # In discrete time, the 1 in x + ... or in (1 - d)*x is no gain, and a share that moves on may be 1 - m.
            is_kept = self._face.is_discrete and row == column
            moves_on = self._face.is_discrete and row != column
            sign = self._sign(part, fewest_factors=1 if moves_on else 2)
            if not sign or (is_kept and part.constant == 1):
                part, sign = self._positive_part(part - symbols.number(int(is_kept))), 1
            if sign < 0 or part.top.is_zero():
                continue
            if self._face.is_discrete:
                yield self._gain_in_a_step(term, slope, row, column), part
            elif row == column or symbols.variables_in(slope) & self._face.present:
                yield Gain.CONTACT, part
            elif symbols.variables_in(slope):
                yield Gain.SATURATING, part
            else:
                own = self._face.jacobian[column].get(column, self._zero)
                yield Gain.TRANSFER if generators_of(part) & generators_of(own) else Gain.OFFSPRING, part

    def _gain_in_a_step(self, term: Ratio, slope: Ratio, row: int, column: int) -> Gain:
        """Any term of a next value may be crowded, so stages are told by their order: births lead to an earlier one."""
        symbols = self._face.symbols
        with suppress(ZeroDivisionError, NoFormError):
            if symbols.without(term, self._face.present).top.is_zero():
                return Gain.CONTACT
        if len(self._members) == 1 and symbols.variables_in(slope):
            return Gain.SATURATING
        return Gain.OFFSPRING if row < column else Gain.TRANSFER

    def _sign(self, ratio: Ratio, fewest_factors: int = 0) -> int:
        """A factor such as 1 - p, in a product of `fewest_factors` or more, is a share.

        It is taken as positive if it is so in the model. Without that number, nothing new is assumed.
        """
        signs, symbols = self._state.signs, self._face.symbols
        if sign := self._state.sign(ratio) or signs.given(self._assumed).of(ratio):
            return sign
        factors = [factor for factor, _ in factored(ratio)[1]]
        if not fewest_factors or len(factors) < fewest_factors:
            return 0
        shares = []
        for factor in factors:
            constant = Ratio.of(factor.subs(dict.fromkeys(variables_of(factor), 0)))
            if factor.total_degree() == 1 and constant.constant and not signs.of(factor):
                share = Ratio.of(factor) / constant
                shares += [share] * ((symbols.at_values(share) or 0) > 0)
        if sign := signs.given(shares).of(ratio):
            self._assumed += [share for share in shares if share not in self._assumed]
        return sign

    def _positive_part(self, ratio: Ratio) -> Ratio:
        """Of a net rate, such as b - d."""
        signs, context = self._state.signs, self._face.symbols.context
        terms = (Ratio.of(context.from_dict({powers: number}), ratio.bottom) for powers, number in ratio.top.terms())
        return total((term for term in terms if signs.of(term) > 0), self._zero)

    def _is_m_matrix(self, losses: Matrix) -> bool:
        places = range(len(losses))
        flows = [losses[i][j] for i in places for j in places if i != j and not losses[i][j].top.is_zero()]
        minors = (determinant(submatrix(losses, places[: last + 1])) for last in places)
        return all(self._sign(flow) < 0 for flow in flows) and all(map(self._is_mortal, minors))

    def _is_mortal(self, minor: Ratio) -> bool:
        """Whether a minor of V is positive. That survival in a step is below 1 is assumed, if it is so in the model."""
        if not self._sign(minor) and self._face.is_discrete and (self._face.symbols.at_values(minor) or 0) > 0:
            self._assumed.append(self._state.signs.essence(minor))
            return True
        return self._sign(minor) > 0

    def _root(self, tree: Node, order: int) -> Node:
        """A model's own names hide those of functions."""
        if order == 2 and "sqrt" not in self._face.compiled.equations.known:
            return call("sqrt", tree)
        return call("^", tree, call("*", Number(1), call("/", Number(order)))) if order > 1 else tree

    def _radius(self, births: Matrix, losses: Matrix, write: Writer) -> Reproduction | None:
        """In closed form if the next-generation matrix has at most two eigenvalues that are not zero."""
        # Only the rows that have births matter. By Cramer's rule, row i of F V^-1 has these determinants.
        rows = [i for i, row in enumerate(births) if any(not entry.top.is_zero() for entry in row)]
        whole = determinant(losses)
        matrix = [[determinant([*losses[:j], births[i], *losses[j + 1 :]]) / whole for j in rows] for i in rows]
        _, trace, second, *higher = *characteristic(matrix), self._zero
        shortest, half = self._state.shortest, self._zero**0 / self._face.symbols.number(2)
        cycle = [term for term in (trace, second, *higher) if not term.top.is_zero()]
        if not cycle:
            return None
        if len(cycle) == 1:
            # Each generation leads to the next round a loop, as from host to vector and back.
            steps = [trace, second, *higher].index(cycle[0]) + 1
            tree = write.fraction(shortest(cycle[0] if steps % 2 else -cycle[0]))
            tree = self._root(tree, steps)
        elif all(term.top.is_zero() for term in higher):
            middle = write.fraction(shortest(trace * half))
            if len(rows) == 2:
                gap, cross = (matrix[0][0] - matrix[1][1]) * half, product(matrix[0][1], matrix[1][0])
            else:
                gap, cross = trace * half, -second
            square = [] if gap.top.is_zero() else [call("^", write.fraction(shortest(gap)), Number(2))]
            tree = call("+", middle, self._root(sum_of([*square, write.fraction(shortest(cross))]), 2))
        else:
            return None
        # For one variable, gains over losses exceed 1 when it grows, whatever the sign of the gains.
        assumed = () if len(losses) == 1 and self._state.sign(whole) > 0 else tuple(self._assumed)
        return Reproduction(tree, assumed, len(cycle) == 1)
