"""What elimination needs of polynomials and flint leaves to its callers."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any

from flint import arb, ctx, fmpq, fmpq_poly

from bifurc.algebra.rational import Polynomial

# The bits with which roots are first isolated, and those that a value has before it is rounded to a float.
FIRST_BITS, BITS = 128, 64


def variables_of(polynomial: Polynomial) -> list[int]:
    return [index for index, degree in enumerate(polynomial.degrees()) if degree > 0]


def degree(polynomial: Polynomial, index: int) -> int:
    return int(polynomial.degrees()[index])


def coefficients(polynomial: Polynomial, index: int) -> list[Polynomial]:
    """Of the powers of one variable, the lowest first."""
    found, variable = [], polynomial.context().gen(index)
    while not polynomial.is_zero():
        polynomial, lowest = divmod(polynomial, variable)
        found.append(lowest)
    return found


def substituted(polynomial: Polynomial, index: int, top: Polynomial, bottom: Polynomial) -> Polynomial:
    """The numerator that is left when a variable is top/bottom."""
    if degree(polynomial, index) < 1:
        return polynomial
    *lower, total = coefficients(polynomial, index)
    power = bottom
    for coefficient in reversed(lower):
        total, power = total * top + coefficient * power, power * bottom
    return total


def pseudo_division(dividend: Polynomial, divisor: Polynomial, index: int) -> tuple[Polynomial, Polynomial]:
    """The quotient and the remainder in one variable, of `dividend` times a power of the divisor's initial."""
    initial, least = coefficients(divisor, index)[-1], degree(divisor, index)
    quotient, variable = 0 * dividend, dividend.context().gen(index)
    while (excess := degree(dividend, index) - least) >= 0:
        term = coefficients(dividend, index)[-1] * variable**excess
        quotient, dividend = initial * quotient + term, initial * dividend - term * divisor
    return quotient, dividend


def determinant(rows: Sequence[Sequence[Polynomial]]) -> Polynomial:
    """By Bareiss's elimination, up to its sign."""
    rest, previous = [list(row) for row in rows], 1
    while len(rest) > 1:
        first = next((row for row in rest if not row[0].is_zero()), None)
        if first is None:
            return rest[0][0]
        others = [row for row in rest if row is not first]
        rest = [
            [(first[0] * a - row[0] * b) / previous for a, b in zip(row[1:], first[1:], strict=True)] for row in others
        ]
        previous = first[0]
    return rest[0][0]


def univariate(polynomial: Polynomial) -> tuple[fmpq, ...]:
    """The coefficients of one that has at most one variable, the lowest first."""
    terms = {sum(powers): coefficient for powers, coefficient in polynomial.terms()}
    return tuple(terms.get(power, fmpq(0)) for power in range(int(polynomial.total_degree()) + 1))


@lru_cache(maxsize=1024)
def real_roots(numbers: tuple[fmpq, ...], bits: int = FIRST_BITS) -> list[arb]:
    """Disjoint balls in rising order, for the polynomial with these coefficients. flint proves which roots are real."""
    with ctx.workprec(bits):
        return [root.real for root, _ in fmpq_poly(list(numbers)).numer().complex_roots() if root.imag.is_zero()]


def ball_value(polynomial: Polynomial, values: Sequence[arb]) -> arb:
    powers = [[arb(1)] for _ in values]
    for known, value, highest in zip(powers, values, polynomial.degrees(), strict=True):
        for _ in range(int(highest)):
            known.append(known[-1] * value)
    total = arb(0)
    for exponents, coefficient in polynomial.terms():
        term = arb(coefficient)
        for known, exponent in zip(powers, exponents, strict=True):
            term = term * known[exponent] if exponent else term
        total += term
    return total


def outwards(ball: arb) -> tuple[float, float]:
    """Two floats that hold a ball."""
    low, high = float(ball.lower()), float(ball.upper())
    low = low if low <= ball else math.nextafter(low, -math.inf)
    return low, high if high >= ball else math.nextafter(high, math.inf)


def between(balls: Sequence[arb]) -> Iterator[fmpq]:
    """A short fraction near the middle of each gap, for balls in rising order that are far smaller than their gaps."""
    for (m, e), (n, f) in pairwise(ball.mid().man_exp() for ball in balls):
        below, above = m * fmpq(2) ** int(e), n * fmpq(2) ** int(f)
        scale = fmpq(2) ** (3 - math.floor(math.log2(float(above - below))))
        yield ((below + above) / 2 * scale).floor() / scale


def polynomial_in(variable: Polynomial, numbers: Sequence[Any]) -> Polynomial:
    """With these coefficients, the lowest first."""
    return sum((number * variable**power for power, number in enumerate(numbers)), 0 * variable)
