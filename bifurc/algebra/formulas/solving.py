"""The equilibria of a face, by elimination: each variable in turn from an equation that is linear in it.

Where none is linear, pseudo-division lowers a degree. The cases that a factor or a vanishing coefficient opens are all
followed, as in Wang, "An elimination method for polynomial systems" (1993). Unlike `algebra/elimination.py`, which must
lose no solution at any value, this keeps the model's own variables, and drops the cases that need a coincidence among
the parameters.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from bifurc.algebra.formulas.face import FaceSystem
from bifurc.algebra.formulas.quotients import (
    NoFormError,
    cleared,
    factors_of,
    pseudo_remainder,
    replaced,
    size,
)
from bifurc.algebra.polynomials import coefficients, variables_of
from bifurc.algebra.rational import Polynomial, Ratio

# An elimination that takes more steps than this, over all its cases, does not end in anything readable.
MOST_STEPS = 400
# Other orders of elimination are tried on a result of up to this many symbols. In comparing them, a component whose
# sign is open counts as so many more, for the conditions that it brings.
RETRIED_SIZE, CONDITION_SIZE = 600, 15


@dataclass(frozen=True)
class Case:
    equations: tuple[Polynomial, ...]
    # Irreducible, and not zero in this case.
    divisors: tuple[Polynomial, ...]
    # The variables that are solved for, each in terms of those that were still unknown.
    chain: tuple[tuple[int, Ratio], ...] = ()


@dataclass(frozen=True)
class Solution:
    # Each variable in terms of the parameters and the root, and in terms of other variables.
    values: dict[int, Ratio]
    chain: dict[int, Ratio]
    # The variable that is a root of a polynomial, and that polynomial.
    root: tuple[int, Polynomial] | None
    divisors: tuple[Polynomial, ...]


def shortest_solutions(face: FaceSystem) -> list[Solution]:
    """Where it takes a polynomial, one in another variable may be shorter, as that in the infectives often is."""
    ways = [Elimination(face).solutions]
    if any(one.root for one in ways[0]) and _length(face, ways[0]) <= RETRIED_SIZE:
        for last in sorted(face.present):
            with suppress(NoFormError):
                ways.append(Elimination(face, last).solutions)
    return min(ways, key=lambda solutions: _length(face, solutions))


def _length(face: FaceSystem, solutions: Sequence[Solution]) -> int:
    values = [value for one in solutions for value in one.chain.values()]
    polynomials = [Ratio.of(one.root[1]) for one in solutions if one.root]
    return sum(map(size, (*values, *polynomials))) + CONDITION_SIZE * sum(not face.signs.of(one) for one in values)


class Elimination:
    def __init__(self, face: FaceSystem, last: int | None = None) -> None:
        """The variable `last` is solved for only where no other can be."""
        self._face, self._symbols, self._last, self._steps = face, face.symbols, last, 0
        # False once a case is dropped that needs an equation among the parameters, such as a = b.
        self.is_exhaustive = True
        rates = [face.rates[pivot] for pivot in face.laws if pivot in face.rates]
        start = Case(tuple(one.top for one in (*face.equations, *rates)), tuple(face.divisors))
        self.solutions: list[Solution] = []
        for found in self._solve(start):
            if not any((found.values, found.root) == (other.values, other.root) for other in self.solutions):
                self.solutions.append(found)

    def _solve(self, case: Case) -> Iterator[Solution]:
        self._steps += 1
        if self._steps > MOST_STEPS:
            raise NoFormError("the elimination has too many cases")
        choices = [self._may_vanish(one, case) for one in case.equations if not one.is_zero()]
        if not all(choices):
            return
        if any(not any(self._unknowns(factor, case) for factor in factors) for factors in choices):
            self.is_exhaustive = False
            return
        for place, factors in enumerate(choices):
            if len(factors) > 1:
                others = tuple(math.prod(one) for one in choices[:place] + choices[place + 1 :])
                for count, factor in enumerate(factors):
                    yield from self._solve(Case((factor, *others), (*case.divisors, *factors[:count]), case.chain))
                return
        equations = [factor for place, (factor,) in enumerate(choices) if [factor] not in choices[:place]]
        yield from self._eliminate(replace(case, equations=tuple(equations)))

    def _may_vanish(self, equation: Polynomial, case: Case) -> list[Polynomial]:
        return [one for one in factors_of(equation) if one not in case.divisors and not self._face.signs.of(one)]

    def _hidden(self, polynomial: Polynomial, case: Case) -> set[int]:
        """The unknowns that its terms that are not rational depend on."""
        hidden = self._symbols.hidden_in(Ratio.of(polynomial))
        for index, value in case.chain:
            if index in hidden:
                hidden = hidden - {index} | self._symbols.variables_in(value)
        return hidden - {index for index, _ in case.chain}

    def _unknowns(self, polynomial: Polynomial, case: Case) -> set[int]:
        return set(variables_of(polynomial)) & self._face.present | self._hidden(polynomial, case)

    def _eliminate(self, case: Case) -> Iterator[Solution]:
        """With equations that are irreducible and distinct."""
        options = [
            (one, index)
            for one in case.equations
            for index in sorted(self._unknowns(one, case) - self._hidden(one, case))
            if one.degrees()[index] == 1 or any(other.degrees()[index] for other in case.equations if other is not one)
        ]
        if not options:
            yield from self._finish(case)
            return
        equation, index = min(options, key=lambda option: self._cost(option[0], option[1], case))
        others = tuple(other for other in case.equations if other is not equation)
        *lower, leading = coefficients(equation, index)
        if doubtful := self._may_vanish(leading, case):
            rest = equation - leading * self._symbols.context.gen(index) ** len(lower)
            yield from self._solve(replace(case, equations=(math.prod(doubtful), rest, *others)))
        divisors = (*case.divisors, *doubtful)
        if len(lower) > 1:
            remainders = (pseudo_remainder(other, equation, index) for other in others)
            yield from self._solve(Case((equation, *remainders), divisors, case.chain))
            return
        value = Ratio.of(-lower[0], leading)
        if index in self._face.positive and self._face.signs.of(value) < 0:
            return
        kept = [cleared(one, index, value) if one.degrees()[index] else one for one in divisors]
        if not any(one.is_zero() for one in kept):
            equations = tuple(cleared(other, index, value) for other in others)
            factors = tuple(factor for one in kept for factor in factors_of(one))
            yield from self._solve(Case(equations, factors, (*case.chain, (index, value))))

    def _cost(self, equation: Polynomial, index: int, case: Case) -> tuple[int, ...]:
        """The best step is linear, settles its variable outright, opens no case, and raises no degree."""
        leading, degree = coefficients(equation, index)[-1], int(equation.degrees()[index])
        others = [other for other in case.equations if other is not equation and other.degrees()[index]]
        unknowns = self._unknowns(equation, case)
        in_leading = self._unknowns(leading, case)
        spread = max(sum(int(powers[one]) for one in unknowns) for powers in equation.monoms())
        opens_case = bool(in_leading and self._may_vanish(leading, case))
        growth = len(equation) * len(others)
        is_hidden = any(index in self._hidden(other, case) for other in case.equations)
        is_last, is_coupled = index == self._last, len(unknowns) > 1
        return degree, is_coupled, is_last, is_hidden, opens_case, spread, len(unknowns), growth, -index

    def _finish(self, case: Case) -> Iterator[Solution]:
        left = self._face.present - {index for index, _ in case.chain}
        if any(self._hidden(one, case) for one in case.equations):
            raise NoFormError("an unknown stands in a term that is not rational")
        if len(case.equations) > 1:
            raise NoFormError("it takes more than one polynomial")
        values: dict[int, Ratio] = {}
        for index, value in reversed(case.chain):
            for known, other in values.items():
                value = replaced(value, known, other)
            values[index] = value
        zeros = {index for index, value in values.items() if value.top.is_zero()}
        if self._face.invariance.closure(self._face.present - zeros) != self._face.present:
            return
        if any(self._face.signs.of(values[index]) < 0 for index in self._face.positive & values.keys()):
            return
        if len(left) > len(case.equations):
            raise NoFormError("the equilibria there are not isolated")
        yield Solution(values, dict(case.chain), (min(left), case.equations[0]) if left else None, case.divisors)
