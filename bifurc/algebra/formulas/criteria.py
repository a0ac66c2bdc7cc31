"""When the roots of a characteristic polynomial are all stable, as formulas in its coefficients 1, a1, ..., an.

For a flow these are the conditions of Routh and Hurwitz, in the shorter form of Liénard and Chipart (Gantmacher, "The
Theory of Matrices", chapter 15). Those of the Cayley transform are Jury's, for the multipliers of a map.
"""

from collections.abc import Sequence

from bifurc.algebra.cayley import weights
from bifurc.algebra.formulas.matrices import determinant
from bifurc.algebra.formulas.quotients import total
from bifurc.algebra.rational import Ratio


def orders(degree: int, is_discrete: bool) -> range:
    """The numbers of the conditions. The last fails at a fold or an invasion, and 0 where the period doubles."""
    return range(0 if is_discrete else 1, degree + 1)


def criterion(terms: Sequence[Ratio], order: int, is_discrete: bool) -> Ratio:
    return _jury(terms, order) if is_discrete else _hurwitz(terms, order)


def _hurwitz(terms: Sequence[Ratio], order: int) -> Ratio:
    """The condition on an, that on the Hurwitz determinant before it, and so on by turns."""
    degree, zero = len(terms) - 1, terms[0] - terms[0]
    if (degree - order) % 2 == 0 or not order:
        return terms[order]
    places = range(1, order + 1)
    return determinant([[terms[2 * j - i] if 0 <= 2 * j - i <= degree else zero for j in places] for i in places])


def _jury(terms: Sequence[Ratio], order: int) -> Ratio:
    one, degree = terms[0], len(terms) - 1
    transformed = [
        total((Ratio.of(one.top * weight) * term for weight, term in zip(row, terms[::-1], strict=True)), one - one)
        for row in reversed(weights(degree))
    ]
    if (degree, order) == (3, 1):
        # The other conditions give these two one sign, and their sum is shorter: twice 3 - a2.
        return transformed[1] + transformed[2]
    return _hurwitz(transformed, order)
