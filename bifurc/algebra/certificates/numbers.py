"""Exact real numbers, as polynomials in one algebraic number. That number is the last generator of every context."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

from flint import arb, ctx, fmpq, fmpq_poly

from bifurc.algebra.polynomials import ball_value, polynomial_in, real_roots, univariate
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


def value_at(polynomial: Polynomial, point: Sequence[Ball]) -> Ball:
    """Of a polynomial with rational coefficients."""
    return ball_value(polynomial, [*point, arb(0)])


def is_linear(polynomial: Polynomial) -> bool:
    return all(sum(powers[:-1]) <= 1 for powers in polynomial.monoms())


def constant_term(polynomial: Polynomial) -> fmpq:
    return fmpq(polynomial[(0,) * polynomial.context().nvars()])


def roots_in(polynomial: Polynomial) -> list[Ball]:
    """Disjoint balls at the present precision, for the real roots of a polynomial in one generator. Zero is exact."""
    return real_roots(univariate(polynomial), ctx.prec)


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
        require(not variables_in(self.minimal), "the field of numbers depends on the variables")
        with ctx.workprec(PRECISION):
            roots = roots_in(self.minimal)
        require(roots, "the field of numbers is not real")
        return min(roots, key=lambda root: abs(float(root) - self.near))

    @cached_property
    def _power(self) -> Callable[[int], Ball]:
        return cache(self._root.__pow__)

    def reduced(self, polynomial: Polynomial) -> Polynomial:
        return polynomial % self.minimal

    def at(self, polynomial: Polynomial, point: Sequence[Polynomial]) -> Polynomial:
        return self.reduced(polynomial.compose(*point, polynomial.context().gens()[-1]))

    def ball(self, number: Polynomial) -> Ball:
        require(not variables_in(number), "a number depends on the variables")
        with ctx.workprec(PRECISION):
            return ball_value(number, [self._root] * number.context().nvars())

    def is_positive(self, number: Polynomial) -> bool:
        return bool(self.ball(number) > 0)

    def inverse(self, number: Polynomial) -> Polynomial:
        require(not variables_in(number), "a divisor depends on the variables")
        common, inverse, _ = fmpq_poly(list(univariate(number))).xgcd(fmpq_poly(list(univariate(self.minimal))))
        require(common == 1, "a divisor is zero")
        return polynomial_in(number.context().gens()[-1], inverse.coeffs())

    def floats(self, polynomial: Polynomial) -> dict[Monomial, float]:
        """The coefficients, for a numerical search or for print."""
        if polynomial.degrees()[-1] <= 0:
            return {monomial: float(value) for monomial, value in terms(polynomial)}
        found: dict[Monomial, Ball] = {}
        with ctx.workprec(PRECISION):
            for (*powers, last), value in polynomial.terms():
                monomial = tuple(map(int, powers))
                found[monomial] = found.get(monomial, 0) + value * self._power(int(last))
        return {monomial: float(ball) for monomial, ball in found.items()}
