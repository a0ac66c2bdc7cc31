"""Determinants and characteristic polynomials of small matrices of quotients."""

from collections.abc import Sequence
from itertools import combinations

from bifurc.algebra.formulas.quotients import MOST_TERMS, TOO_LONG, NoFormError, checked, total
from bifurc.algebra.rational import Ratio

# A product of quotients takes a greatest common divisor, which is slow beyond this many pairs of terms.
MOST_PAIRS = 20 * MOST_TERMS

Matrix = Sequence[Sequence[Ratio]]


def product(first: Ratio, second: Ratio) -> Ratio:
    if max(len(first.top) * len(second.top), len(first.bottom) * len(second.bottom)) > MOST_PAIRS:
        raise NoFormError(TOO_LONG)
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
