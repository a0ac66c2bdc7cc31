"""An equilibrium in exact numbers: polished to many digits, and then recognised by lattice reduction."""

from collections.abc import Sequence
from typing import Any

from flint import arb, arb_mat, ctx, fmpq, fmpz_mat

from bifurc.algebra.certificates.numbers import Ball, Field, value_at
from bifurc.algebra.certificates.region import Region
from bifurc.algebra.rational import Polynomial

# Newton's method doubles the digits with each step, so these steps reach this many bits with some to spare.
BITS, NEWTON_STEPS = 6000, 12
# A true relation among numbers is far shorter than one that only fits their digits, which uses up all the bits.
SHORT = 0.7
HIGHEST_DEGREE = 8


def exact_point(region: Region, state: Sequence[float]) -> tuple[Field, tuple[Polynomial, ...]] | None:
    """None if the coordinates are of too high a degree."""
    for variable, value in zip(region.variables, state, strict=True):
        region = region.where_zero(variable) if region.nonnegative and not value else region
    root = region.one.context().gens()[-1]
    with ctx.workprec(BITS + BITS // 10):
        point = _polished(region, state)
        # A combination of the coordinates that almost surely generates them all.
        generator = sum((point[index] * (place + 1) ** 2 for place, index in enumerate(region.free)), arb(0))
        for degree in range(1, HIGHEST_DEGREE + 1):
            powers = [generator**power if power else arb(1) for power in range(degree + 1)]
            if minimal := _relation(powers):
                break
        else:
            return None
        values = [0 * root] * len(state)
        for index in region.free:
            relation = _relation([*powers[:-1], point[index]])
            if not (relation and relation[-1] and minimal[-1]):
                return None
            values[index] = sum(fmpq(-part, relation[-1]) * root**power for power, part in enumerate(relation[:-1]))
    field = Field(sum(part * root**power for power, part in enumerate(minimal)), float(generator))
    return field if degree > 1 else region.field, tuple(image.compose(*values, root) for image in region.images)


def _polished(region: Region, state: Sequence[float]) -> list[Ball]:
    point, free = [arb(value) for value in state], region.free
    tops = [region.restricted(region.rates[index].top) for index in free]
    slopes = [[top.derivative(index) for index in free] for top in tops]
    for _ in range(NEWTON_STEPS if free else 0):
        matrix: Any = arb_mat([[value_at(slope, point).mid() for slope in row] for row in slopes])
        step = matrix.solve(arb_mat([[value_at(top, point).mid()] for top in tops]), nonstop=True, algorithm="approx")
        for row, index in enumerate(free):
            point[index] = (point[index] - step[row, 0]).mid()
    return point


def _relation(numbers: Sequence[Ball]) -> list[int] | None:
    """Whole numbers, not all zero, with which these sum to zero."""
    if not all(number.is_finite() for number in numbers):
        return None
    size = len(numbers)
    rows = [
        [int(place == row) for place in range(size)] + [(number * 2**BITS).mid().floor().unique_fmpz()]
        for row, number in enumerate(numbers)
    ]
    shortest = [int(part) for part in fmpz_mat(rows).lll().tolist()[0]]
    return shortest[:-1] if max(part.bit_length() for part in shortest) * size < SHORT * BITS else None
