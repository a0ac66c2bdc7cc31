"""The root of a linear or quadratic polynomial, in the language of model files."""

import math
from collections.abc import Sequence
from fractions import Fraction

from flint import fmpz

# A closed form with longer numbers than this is of no use to a reader.
LONGEST_NUMBER = 200
# Beside a rational part, a square below this stays as the quadratic formula gives it, to be checked at a glance.
SHORT_SQUARE = 10**5


def closed_form(polynomial: Sequence[str], value: float) -> str | None:
    """The coefficients are integers as text, highest first and positive. `value` says which root is meant."""
    if len(polynomial) not in (2, 3) or max(map(len, polynomial)) > LONGEST_NUMBER:
        return None
    if len(polynomial) == 2:
        return str(Fraction(-int(polynomial[1]), int(polynomial[0])))
    a, b, c = map(int, polynomial)
    middle, square, bottom = (-b, b * b - 4 * a * c, 2 * a) if b % 2 else (-b // 2, b * b // 4 - a * c, a)
    outside = 1
    if square >= SHORT_SQUARE or not middle:
        outside = math.prod(int(prime) ** (power // 2) for prime, power in fmpz(square).factor_smooth())
        common = math.gcd(middle, outside, bottom)
        middle, square, outside, bottom = middle // common, square // outside**2, outside // common, bottom // common
    root = f"{outside}*" * (outside > 1) + f"sqrt({square})"
    sign = "+" if Fraction(value) > Fraction(middle, bottom) else "-"
    top = f"{middle} {sign} {root}" if middle else sign.strip("+") + root
    return top if bottom == 1 else f"({top})/{bottom}" if middle else f"{top}/{bottom}"
