"""Small steps on flint's polynomials, which the other modules share."""

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from itertools import combinations
from operator import add
from typing import Any

from bifurc.algebra.rational import Polynomial, Ratio

# A polynomial with more terms than this leads to nothing that can be read, and takes long to factor.
MOST_TERMS = 1500

Matrix = Sequence[Sequence[Ratio]]


class NoFormError(Exception):
    """Its text says why there is no readable form, in words that can follow "since"."""


def checked(polynomial: Polynomial) -> Polynomial:
    if len(polynomial) > MOST_TERMS:
        raise NoFormError("the explicit form is too long to read")
    return polynomial


def generators_of(*parts: Polynomial | Ratio) -> set[int]:
    polynomials = [one for part in parts for one in ((part.top, part.bottom) if isinstance(part, Ratio) else (part,))]
    return {index for one in polynomials for index, degree in enumerate(one.degrees()) if degree > 0}


def coefficients(polynomial: Polynomial, index: int) -> list[Polynomial]:
    """Of the powers of one generator, lowest first."""
    found, generator = [], polynomial.context().gen(index)
    while not polynomial.is_zero():
        found.append(polynomial.subs({index: 0}))
        polynomial = (polynomial - found[-1]) / generator
    return found


def cleared(polynomial: Polynomial, index: int, value: Ratio) -> Polynomial:
    """`polynomial` with `value` put in for a generator, times the denominator of `value` to the degree."""
    total, scale = polynomial * 0, value.bottom**0
    for power, coefficient in enumerate(reversed(coefficients(polynomial, index))):
        scale = checked(scale * value.bottom) if power else scale
        total = checked(total * value.top + coefficient * scale)
    return total


def substituted(ratio: Ratio, index: int, value: Ratio) -> Ratio:
    top, bottom = (max(int(part.degrees()[index]), 0) for part in (ratio.top, ratio.bottom))
    if not top and not bottom:
        return ratio
    quotient = Ratio.of(cleared(ratio.top, index, value)) / Ratio.of(cleared(ratio.bottom, index, value))
    return quotient * Ratio.of(value.bottom) ** (bottom - top)


def pseudo_remainder(dividend: Polynomial, divisor: Polynomial, index: int) -> Polynomial:
    """In one generator: the remainder of `dividend` times a power of the divisor's leading coefficient."""
    generator, leading = divisor.context().gen(index), coefficients(divisor, index)[-1]
    while (excess := dividend.degrees()[index] - divisor.degrees()[index]) >= 0:
        dividend = checked(dividend * leading - coefficients(dividend, index)[-1] * generator**excess * divisor)
    return dividend


def factored(ratio: Ratio) -> tuple[Any, list[tuple[Polynomial, int]]]:
    """A number, and irreducible factors with their powers. Those of the denominator have negative powers."""
    (above, tops), (below, bottoms) = ratio.top.factor(), ratio.bottom.factor()
    return above / below, [(one, int(power)) for one, power in tops] + [(one, -int(power)) for one, power in bottoms]


def factors_of(polynomial: Polynomial) -> list[Polynomial]:
    return [factor for factor, _ in polynomial.factor()[1]]


def size(ratio: Ratio) -> int:
    """About how many symbols it takes to write, once factored."""
    return sum(max(sum(map(bool, powers)), 1) for factor, _ in factored(ratio)[1] for powers in factor.monoms())


def evident_sign(polynomial: Polynomial, sign_of: Callable[[int], int]) -> int:
    """1 or -1 if every term has that sign, and else 0. `sign_of` a generator is 0 where that is not known."""
    signs = {index: sign_of(index) for index in generators_of(polynomial)}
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


def product(first: Ratio, second: Ratio) -> Ratio:
    if max(len(first.top) * len(second.top), len(first.bottom) * len(second.bottom)) > 20 * MOST_TERMS:
        raise NoFormError("the explicit form is too long to read")
    return first * second


def determinant(matrix: Matrix) -> Ratio:
    """By minors, each of which is worked out once. That divides by nothing, and suits small, sparse matrices."""
    minors = {frozenset[int](): matrix[0][0] ** 0}
    for row in matrix:
        larger: dict[frozenset[int], Ratio] = {}
        for used, minor in minors.items():
            for column, entry in enumerate(row):
                if column not in used and not entry.top.is_zero():
                    term, key = product(minor, entry), used | {column}
                    term = -term if sum(other > column for other in used) % 2 else term
                    larger[key] = larger[key] + term if key in larger else term
                    checked(larger[key].top)
        minors = larger
    return total(minors.values(), Ratio.of(matrix[0][0].top * 0))


def submatrix(matrix: Matrix, places: Sequence[int]) -> list[list[Ratio]]:
    return [[matrix[row][column] for column in places] for row in places]


def characteristic(matrix: Matrix) -> list[Ratio]:
    """The coefficients of det(x + matrix) from the highest, which are the sums of its principal minors."""
    one, places = matrix[0][0] ** 0, range(len(matrix))
    minors = ([determinant(submatrix(matrix, part)) for part in combinations(places, count + 1)] for count in places)
    return [one, *(total(some, one - one) for some in minors)]
