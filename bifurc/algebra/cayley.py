"""The Cayley transform, which turns questions about multipliers into those about the eigenvalues of a flow.

A multiplier (1 + s)/(1 - s) lies inside the unit circle just when s lies left of the imaginary axis. The multiplier 1
is s = 0, and -1 is s = infinity, so that the leading coefficient vanishes there.
"""

import math
from collections.abc import Sequence
from typing import Any


def weights(degree: int) -> list[list[int]]:
    """Entry j, k is the coefficient of s^j in (1 + s)^k (1 - s)^(degree - k)."""
    powers = range(degree + 1)
    return [
        [sum((-1) ** i * math.comb(degree - k, i) * math.comb(k, j - i) for i in range(j + 1)) for k in powers]
        for j in powers
    ]


def cayley(numbers: Sequence[Any]) -> list[Any]:
    """The polynomial in s, from that in the multiplier. Both have their lowest power first."""
    rows = weights(len(numbers) - 1)
    return [sum(number * weight for number, weight in zip(numbers, row, strict=True)) for row in rows]


def angle(frequency: float) -> float:
    """Of the multiplier whose s has this imaginary part."""
    return 2 * math.atan(frequency)
