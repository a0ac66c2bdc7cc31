"""`Inequality`: weights for which a sum of quotients is not negative on a region, with the slack that shows it.

The slack is a sum of products of the region's inequalities and of squares. Squares are added as the dual solution asks
for them, so that linear programs do the work of a semidefinite one (Ahmadi and Hall's column generation).
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, combinations_with_replacement, product

import numpy as np
from flint import fmpq

from bifurc.algebra.certificates.find.program import THRIFT, Column, Program
from bifurc.algebra.certificates.numbers import Monomial, constant_term, require, variables_in
from bifurc.algebra.certificates.region import Region, common_denominator
from bifurc.algebra.certificates.steps import Slack, Term
from bifurc.algebra.rational import Polynomial, Ratio, exact

# The first squares have their zeros at these multiples of a variable's typical size.
SPREAD = (fmpq(1, 10), fmpq(1, 2), fmpq(1), fmpq(2), fmpq(10))
# Decimals of a new square's coefficients, and the least gain for which it is added.
DECIMALS, LEAST_GAIN = 3, 1e-9
# With up to so many free variables, each may be in every square. With more multipliers than the second, none is tried.
FEW_VARIABLES, MOST_MULTIPLIERS = 6, 3000
# Beyond so many divisors of its monomials, an inequality would outlast any budget.
MOST_DIVISORS = 200_000


@dataclass(frozen=True)
class Unknown:
    """A quotient, whose weight is not negative. `Column` explains the rest."""

    ratio: Ratio
    cost: float = 0.0
    wanted: bool = False
    balances: Mapping[str, int] = field(default_factory=dict)


class Inequality:
    """constant + the sum of weight * unknown >= 0. It is zero at a `centre`, and if `strict` only there."""

    def __init__(
        self,
        region: Region,
        scales: Sequence[float],
        constant: Ratio,
        unknowns: Sequence[Unknown],
        centre: Sequence[Polynomial] | None = None,
        squares: bool = True,
        strict: bool = True,
    ) -> None:
        self.region, self._scales, self._centre, self._count = region, scales, centre, len(unknowns)
        self._strict = strict
        self._denominator = common_denominator([constant, *(unknown.ratio for unknown in unknowns)])
        self._program = Program(region.field, scales, self._cleared(constant))
        for one in unknowns:
            self._program.add(Column(self._cleared(one.ratio), one.cost, one.wanted, one.balances))
        self._terms: list[Term] = []
        self._blocks: list[tuple[tuple[Polynomial, ...], list[Polynomial]]] = []
        self._products: dict[tuple[int, int, int], dict[Monomial, float]] = {}
        self._reach = _divisors(self._program.monomials)
        self._add_first_terms(squares)

    def _cleared(self, ratio: Ratio) -> Polynomial:
        return self.region.restricted(ratio.top * (self._denominator / ratio.bottom))

    def _add(self, factors: tuple[Polynomial, ...], base: Polynomial, wanted: bool = False) -> None:
        self._terms.append(Term(self.region.one, factors, base))
        # Of equally good slacks, one with short factors is taken.
        length = len(base) + sum(len(factor) ** 2 for factor in factors if len(factor) > 1)
        polynomial = self.region.restricted(math.prod(factors, start=-(base**2)))
        self._program.add(Column(polynomial, THRIFT * length, wanted and self._strict))

    def _factors(self, monomial: Monomial) -> tuple[Polynomial, ...]:
        return tuple(x for x, power in zip(self.region.variables, monomial, strict=True) for _ in range(power))

    def _vanishes(self, monomial: Monomial) -> bool:
        return self._centre is None or any(power and self._centre[i].is_zero() for i, power in enumerate(monomial))

    def _add_first_terms(self, squares: bool) -> None:
        region, origin = self.region, (0,) * len(self.region.rates)
        monomials = sorted(self._reach) if region.nonnegative else [origin]
        multipliers = [(self._factors(monomial), monomial, [monomial]) for monomial in monomials]
        for wall in (walls := _walls(region)):
            inner = variables_in(region.restricted(wall))
            for monomial in monomials:
                if raised := [one for index in inner if (one := _times(monomial, index)) in self._reach]:
                    multipliers.append(((wall, *self._factors(monomial)), monomial, raised))
        dense = bool(walls) and self._centre is not None and len(region.free) <= FEW_VARIABLES
        for number, (factors, monomial, leading) in enumerate(multipliers[:MOST_MULTIPLIERS]):
            if number >= len(monomials) and (self._vanishes(monomial) or self._is_absent(factors[0])):
                self._add(factors, region.one)
            if squares:
                self._add_block(
                    factors, leading, dense, wanted=number < len(monomials) and not self._vanishes(monomial)
                )
        for monomial in self._program.monomials if region.nonnegative else [origin]:
            if self._vanishes(monomial):
                absent = sum(power for i, power in enumerate(monomial) if self._centre and self._centre[i].is_zero())
                self._add(self._factors(monomial), region.one, wanted=absent == 1)

    def _is_absent(self, wall: Polynomial) -> bool:
        variables = self.region.variables
        return self._centre is not None and wall in variables and self._centre[variables.index(wall)].is_zero()

    def _add_block(self, factors: tuple[Polynomial, ...], leading: list[Monomial], dense: bool, wanted: bool) -> None:
        """Squares times these factors, as far as their product keeps to the degrees of the inequality."""
        region = self.region

        def fits(*places: int) -> bool:
            return any(_times(monomial, *places) in self._reach for monomial in leading)

        groups: list[tuple[int, ...]]
        if region.nonnegative:
            groups = [(index,) for index in region.free if fits(index, index)]
            if dense and any(fits(*pair) for pair in combinations_with_replacement(region.free, 2)):
                groups = [(index,) for index in region.free]
        else:
            everything = (tuple(i for i, power in enumerate(one) for _ in range(power)) for one in sorted(self._reach))
            groups = [group for group in everything if group and fits(*group, *group)]
        basis = [math.prod(map(self._displacement, group)) for group in groups]
        for base in basis:
            self._add(factors, base, wanted)
            for share in SPREAD if self._centre is None else ():
                for sign in (1,) if region.nonnegative else (1, -1):
                    self._add(factors, base - sign * share)
        for (first, one), (second, other) in combinations(zip(groups, basis, strict=True), 2):
            for share in (SPREAD if self._centre is None else (1,)) if fits(*first, *second) else ():
                self._add(factors, one + share * other)
                self._add(factors, one - share * other)
        basis += [region.one] * (self._centre is None)
        self._blocks += [(factors, basis)] * (len(basis) > 1)

    def _displacement(self, index: int) -> Polynomial:
        shift = 0 if self._centre is None else self._centre[index]
        return (self.region.variables[index] - shift) / exact(self._scales[index])

    def solutions(self, rounds: int = 1) -> Iterator[tuple[list[Polynomial], Slack]]:
        """The weights and their slack, each time that more squares have lowered the cost."""
        best = 0.0 if self._program.constant.is_zero() and rounds > 1 else math.inf
        for turn in range(rounds):
            if (turn and not self._add_better_squares()) or (cost := self._program.solve()) is None:
                return
            if cost < best - 0.5 and (weights := self._program.weights()) is not None:
                best, pairs = cost, zip(self._terms, weights[self._count :], strict=True)
                used = tuple(replace(term, weight=weight) for term, weight in pairs if not weight.is_zero())
                yield weights[: self._count], Slack(used, self._denominator)

    def _add_better_squares(self) -> bool:
        count = len(self._terms)
        for number, (factors, basis) in enumerate(self._blocks):
            gains = np.zeros((len(basis), len(basis)))
            for i, j in combinations_with_replacement(range(len(basis)), 2):
                if (number, i, j) not in self._products:
                    whole = self.region.restricted(math.prod(factors, start=-basis[i] * basis[j]))
                    self._products[number, i, j] = self.region.field.floats(whole)
                gains[i, j] = gains[j, i] = self._program.gain(self._products[number, i, j])
            values, vectors = np.linalg.eigh(gains)
            for vector in vectors.T[values > LEAST_GAIN]:
                rounded = np.round(vector / np.abs(vector).max(), DECIMALS)
                if rounded @ gains @ rounded > LEAST_GAIN:
                    self._add(factors, sum(exact(part) * base for part, base in zip(rounded, basis, strict=True)))
        return len(self._terms) > count


def scaled(region: Region, slack: Slack, factor: Polynomial) -> Slack:
    terms = (replace(term, weight=region.field.reduced(term.weight * factor)) for term in slack.terms)
    return Slack(tuple(terms), slack.denominator)


def _divisors(monomials: Sequence[Monomial]) -> set[Monomial]:
    count = sum(math.prod(power + 1 for power in monomial) for monomial in monomials)
    require(count <= MOST_DIVISORS, "the inequalities to be solved have too many terms")
    return {lower for monomial in monomials for lower in product(*(range(power + 1) for power in monomial))}


def _times(monomial: Monomial, *places: int) -> Monomial:
    powers = list(monomial)
    for place in places:
        powers[place] += 1
    return tuple(powers)


def _walls(region: Region) -> list[Polynomial]:
    """The inequalities that say more than that a free variable is positive. Of parallel ones, the last is the best."""
    free, found = [region.variables[index] for index in region.free], {}
    for bound in region.inequalities:
        inner = region.restricted(bound)
        if bound not in free and variables_in(inner):
            found[str(bound - constant_term(bound))] = bound
    return list(found.values())
