"""Quotients of polynomials: substitution, factors and evident signs, given up as soon as they grow too long to read."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import lru_cache, reduce
from operator import add
from typing import Any

from bifurc.algebra.polynomials import degree, pseudo_division, substituted, variables_of
from bifurc.algebra.rational import Polynomial, Ratio

# A polynomial with more terms than this leads to nothing that can be read, and takes long to factor.
MOST_TERMS = 1500
# Terms seldom cancel so well that more products than this leave few enough.
MOST_PRODUCTS = 200 * MOST_TERMS
# Factorisations that are kept: about as many as the largest faces need.
REMEMBERED = 4096
TOO_LONG = "the explicit form is too long to read"


class NoFormError(Exception):
    """Its text says why there is no readable form, in words that can follow "since"."""


def checked(polynomial: Polynomial) -> Polynomial:
    if len(polynomial) > MOST_TERMS:
        raise NoFormError(TOO_LONG)
    return polynomial


def generators_of(ratio: Ratio) -> set[int]:
    return {*variables_of(ratio.top), *variables_of(ratio.bottom)}


def cleared(polynomial: Polynomial, index: int, value: Ratio) -> Polynomial:
    """`polynomial` with `value` put in for a generator, times the denominator of `value` to the degree."""
    power, longest = max(degree(polynomial, index), 0), max(len(value.top), len(value.bottom))
    if len(polynomial) * math.comb(longest + power - 1, power) > MOST_PRODUCTS:
        raise NoFormError(TOO_LONG)
    return checked(substituted(polynomial, index, value.top, value.bottom))


def replaced(ratio: Ratio, index: int, value: Ratio) -> Ratio:
    top, bottom = (max(degree(part, index), 0) for part in (ratio.top, ratio.bottom))
    if not top and not bottom:
        return ratio
    quotient = Ratio.of(cleared(ratio.top, index, value)) / Ratio.of(cleared(ratio.bottom, index, value))
    return quotient * Ratio.of(value.bottom) ** (bottom - top)


def pseudo_remainder(dividend: Polynomial, divisor: Polynomial, index: int) -> Polynomial:
    steps = max(degree(dividend, index) - degree(divisor, index) + 1, 0)
    if len(dividend) * math.comb(len(divisor) + steps - 1, steps) > MOST_PRODUCTS * MOST_TERMS:
        raise NoFormError(TOO_LONG)
    return checked(pseudo_division(dividend, divisor, index)[1])


def factored(ratio: Ratio) -> tuple[Any, list[tuple[Polynomial, int]]]:
    """A number, and irreducible factors with their powers. Those of the denominator have negative powers."""
    (above, tops), (below, bottoms) = _factorisation(ratio.top), _factorisation(ratio.bottom)
    return above / below, [*tops, *((one, -power) for one, power in bottoms)]


def factors_of(polynomial: Polynomial) -> list[Polynomial]:
    return [factor for factor, _ in _factorisation(polynomial)[1]]


def _factorisation(polynomial: Polynomial) -> tuple[Any, tuple[tuple[Polynomial, int], ...]]:
    """The search for a short form meets the same parts again and again."""
    return _factorisation_of(_ByText(polynomial.context(), str(polynomial), polynomial))


@dataclass(frozen=True)
class _ByText:
    """flint's polynomials have no hash."""

    context: Any
    text: str
    polynomial: Polynomial = field(compare=False)


@lru_cache(maxsize=REMEMBERED)
def _factorisation_of(key: _ByText) -> tuple[Any, tuple[tuple[Polynomial, int], ...]]:
    number, factors = key.polynomial.factor()
    return number, tuple((factor, int(power)) for factor, power in factors)


def size(ratio: Ratio) -> int:
    """About how many symbols it takes to write, once factored."""
    return sum(max(sum(map(bool, powers)), 1) for factor, _ in factored(ratio)[1] for powers in factor.monoms())


def evident_sign(polynomial: Polynomial, sign_of: Callable[[int], int]) -> int:
    """1 or -1 if every term has that sign, and else 0. `sign_of` a generator is 0 where that is not known."""
    signs = {index: sign_of(index) for index in variables_of(polynomial)}
    awkward = [index for index, sign in signs.items() if sign <= 0]
    if not awkward:
        seen = {1 if coefficient > 0 else -1 for coefficient in polynomial.coeffs()}
        return seen.pop() if len(seen) == 1 else 0
    seen, is_strict = set(), False
    for powers, coefficient in polynomial.terms():
        sign = 1 if coefficient > 0 else -1
        for index in awkward:
            sign *= signs[index] if powers[index] % 2 else 1
        seen.add(sign)
        # A square of unknown sign may be zero.
        is_strict = is_strict or all(signs[index] or not powers[index] for index in awkward)
    return seen.pop() if len(seen) == 1 and is_strict else 0


def total(parts: Iterable[Ratio], zero: Ratio) -> Ratio:
    return reduce(add, parts, zero)
