"""Exact real numbers, as polynomials in one algebraic number. That number is the last generator of every context."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from flint import arb, ctx, fmpq, fmpq_poly

from bifurc.algebra.rational import Polynomial

# The exponents of the variables.
Monomial = tuple[int, ...]
# flint's `arb`.
Ball = Any

# Bits of a ball. The coefficients of an algebraic number can have hundreds of digits, which cancel.
PRECISION = 4096


class RejectedError(Exception):
    """A step does not hold. The text says why, in a form that can follow "since"."""


def require(condition: object, reason: str) -> None:
    if not condition:
        raise RejectedError(reason)


def terms(polynomial: Polynomial) -> Iterator[tuple[Monomial, fmpq]]:
    """Of a polynomial with rational coefficients."""
    return ((tuple(map(int, powers[:-1])), value) for powers, value in polynomial.terms())


def variables_in(polynomial: Polynomial) -> set[int]:
    return {index for index, degree in enumerate(polynomial.degrees()[:-1]) if degree > 0}


def is_linear(polynomial: Polynomial) -> bool:
    return all(sum(powers[:-1]) <= 1 for powers in polynomial.monoms())


def constant_term(polynomial: Polynomial) -> fmpq:
    return fmpq(polynomial[(0,) * polynomial.context().nvars()])


def univariate(polynomial: Polynomial, index: int) -> Any:
    """Of a polynomial in that generator alone."""
    found = {int(powers[index]): value for powers, value in polynomial.terms()}
    return fmpq_poly([found.get(power, 0) for power in range(max(found, default=0) + 1)])


def real_roots(polynomial: Any) -> list[Ball]:
    """Disjoint balls, one for each real root of an `fmpq_poly`. A root at zero is exact."""
    roots = []
    for factor, _ in polynomial.factor()[1]:
        if factor.degree() == 1:
            roots.append(arb(-factor[0] / factor[1]))
        else:
            roots += [root.real for root, _ in factor.complex_roots() if root.imag.is_zero()]
    return roots


def value_at(polynomial: Polynomial, point: Sequence[Ball]) -> Ball:
    total = arb(0)
    for powers, coefficient in polynomial.terms():
        term = arb(coefficient)
        for ball, power in zip(point, powers, strict=False):
            for _ in range(power):
                term *= ball
        total += term
    return total


@dataclass(frozen=True)
class Field:
    """The rationals, with that real root of `minimal` which is nearest to `near`."""

    minimal: Polynomial
    near: float = 0.0

    @property
    def degree(self) -> int:
        return int(self.minimal.total_degree())

    @cached_property
    def _root(self) -> Ball:
        with ctx.workprec(PRECISION):
            roots = real_roots(univariate(self.minimal, -1))
        require(roots and not variables_in(self.minimal), "the field of numbers is not real")
        return min(roots, key=lambda root: abs(float(root) - self.near))

    def reduced(self, polynomial: Polynomial) -> Polynomial:
        return polynomial % self.minimal

    def ball(self, number: Polynomial) -> Ball:
        require(not variables_in(number), "a number depends on the variables")
        with ctx.workprec(PRECISION):
            return value_at(number, [self._root] * number.context().nvars())

    def is_positive(self, number: Polynomial) -> bool:
        return bool(self.ball(number) > 0)

    def inverse(self, number: Polynomial) -> Polynomial:
        common, inverse, _ = univariate(number, -1).xgcd(univariate(self.minimal, -1))
        require(common == 1 and not variables_in(number), "a divisor is zero")
        root = number.context().gens()[-1]
        return sum((value * root**power for power, value in enumerate(inverse.coeffs())), 0 * root)

    def floats(self, polynomial: Polynomial) -> dict[Monomial, float]:
        """The coefficients, for a numerical search or for print."""
        if polynomial.degrees()[-1] <= 0:
            return {monomial: float(value) for monomial, value in terms(polynomial)}
        found: dict[Monomial, Ball] = {}
        with ctx.workprec(PRECISION):
            for (*powers, last), value in polynomial.terms():
                monomial = tuple(map(int, powers))
                found[monomial] = found.get(monomial, 0) + value * self._root ** int(last)
        return {monomial: float(ball) for monomial, ball in found.items()}
