"""Bounds and extinctions to try: of one variable, of a weighted sum, or of an ellipsoid."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

from flint import fmpq, fmpq_poly

from bifurc.algebra.certificates.find.inequality import FEW_VARIABLES, Inequality, Unknown, scaled
from bifurc.algebra.certificates.numbers import Monomial, constant_term, terms, variables_in
from bifurc.algebra.certificates.region import Region
from bifurc.algebra.certificates.steps import Bound, Extinction, Slack
from bifurc.algebra.polynomials import coefficients, degree, real_roots
from bifurc.algebra.rational import Polynomial, Ratio, exact

# A limit is rounded up to so many digits, and a long supply to so many.
DIGITS, SUPPLY_DIGITS = 4, 3
# A decay with fewer bits than this is kept exact, since it is often a parameter that cancels.
SHORT_BITS = 40
# The bound on what dies out, as a share of the smallest typical size.
TRACE = fmpq(1, 100)
# The decay of a sum is tried at these shares of the slowest loss.
SHARES = (fmpq(1), fmpq(1, 2), fmpq(1, 10), fmpq(1, 1000))
# That of a sum that dies out is tried at these, for as long as the same variables do.
RISING_SHARES = (fmpq(1, 10**5), fmpq(1, 100))

_NO_SLACK = Slack((), None)


def single_bounds(region: Region, scales: Sequence[float], index: int, sign: int = 1) -> Iterator[Bound]:
    """From above, or with a `sign` of -1 from below. The decay is the rate's own slope, at a corner of the region."""
    if sign > 0 and _is_fed_without_limit(region, index):
        return
    per_head = region.is_population(index)
    slope = (region.per_head(index) if per_head else region.rates[index]).derivative(index)
    highest = [high if high < math.inf else scale for (_, high), scale in zip(box(region), scales, strict=True)]
    alone = [scales[index] * (other == index) for other in range(len(scales))]
    decays = [_value(-slope, corner) for corner in (alone, highest, scales)]
    for decay in dict.fromkeys(decay for decay in decays if decay > 0):
        yield from _bounds(region, scales, sign * region.variables[index], [], decay, per_head)


def _is_fed_without_limit(region: Region, index: int) -> bool:
    """Whether the rate outgrows every number as some other variable, which has no bound yet, does."""
    rate = region.rates[index]
    for other in variables_in(rate.top) - region.bounded - {index}:
        leading = coefficients(rate.top, other)[-1]
        if degree(rate.top, other) > degree(rate.bottom, other) and min(leading.coeffs()) > 0:
            return True
    return False


def barriers(region: Region, scales: Sequence[float], index: int) -> Iterator[Bound]:
    """A level above which every part of the rate is a loss, as 1 is for x' = y*(1 - x) - x."""
    parts: dict[Monomial, Any] = {}
    for monomial, value in terms(region.rates[index].top):
        others = (*monomial[:index], *monomial[index + 1 :])
        parts[others] = parts.get(others, 0) + fmpq_poly([0] * monomial[index] + [value])
    roots = [float(root) for part in parts.values() for root in real_roots(tuple(part.coeffs()))]
    if max(roots, default=0) <= 0 or any(part.leading_coefficient() > 0 for part in parts.values()):
        return
    form, limit = region.variables[index], _above(exact(max(roots)))
    beyond = replace(region, bounds=(form - limit,))
    for share in SHARES:
        decay = share * min(_losses(region, [index]))
        yield from _with_supply(beyond, scales, Bound(form, fmpq(0), decay, limit, False, _NO_SLACK))


def sum_bounds(
    region: Region, scales: Sequence[float], members: Collection[int], squares: bool = True
) -> Iterator[Bound]:
    """Of sums in which the `members` have weights of 1 or more. Without `squares` the margin is plainer."""
    form = sum(region.variables[index] for index in members)
    others = [x for i, x in enumerate(region.variables) if i not in region.extinct and {i} != set(members)]
    for share in SHARES:
        yield from _bounds(region, scales, form, others, share * min(_losses(region, members)), squares=squares)


def sum_floors(region: Region, scales: Sequence[float], members: Collection[int]) -> Iterator[Bound]:
    """Lower bounds on the plain sum of the `members`."""
    form = -sum(region.variables[index] for index in members)
    for decay in sorted(set(_losses(region, members))):
        yield from (step for step in _bounds(region, scales, form, [], decay) if step.limit < 0)


def bowls(region: Region, scales: Sequence[float]) -> Iterator[Bound]:
    """For variables of either sign: sums of squares, and then with mixed terms and fourth powers."""
    variables = region.variables
    squares = [variable**2 for variable in variables]
    plain = [*squares, *variables, *(-variable for variable in variables)]
    pairs = combinations(variables, 2) if len(variables) <= FEW_VARIABLES else ()
    mixed = [(x + sign * y) ** 2 for x, y in pairs for sign in (1, -1)]
    for parts in (plain, plain + mixed, plain + mixed + [square**2 for square in squares]):
        for share in SHARES:
            yield from _bounds(region, scales, sum(squares), parts, share * min(_losses(region, range(len(squares)))))


def _bounds(
    region: Region,
    scales: Sequence[float],
    form: Polynomial,
    parts: Sequence[Polynomial],
    decay: fmpq,
    per_head: bool = False,
    squares: bool = True,
) -> Iterator[Bound]:
    """The least bound on `form` plus multiples of the `parts`, if there is one."""
    head = Ratio.of(region.variables[min(variables_in(form))] if per_head else region.one)

    def loss(part: Polynomial) -> Ratio:
        return -region.derivative(part) / head - Ratio.of(decay * part)

    # A bowl can be made ever deeper, so there a supply below zero earns nothing.
    unknowns = [Unknown(Ratio.of(region.one), cost=1), Unknown(Ratio.of(-region.one), cost=-1 * region.nonnegative)]
    unknowns += [Unknown(loss(part)) for part in parts]
    for (gain, drain, *weights), slack in Inequality(region, scales, loss(form), unknowns, squares=squares).solutions():
        supply = constant_term(gain - drain)
        whole = sum((weight * part for weight, part in zip(weights, parts, strict=True)), form)
        # What dies out still needs a bound, and any positive one will do.
        dying = supply <= 0 and whole.leading_coefficient() > 0
        yield Bound(
            whole,
            supply,
            decay,
            _power_of_ten(exact(min(scales))) * TRACE if dying else _above(supply / decay),
            per_head,
            slack,
        )


def plainer(region: Region, scales: Sequence[float], step: Bound) -> Iterator[Bound]:
    """Nearly the same bound with a supply of few digits, which shortens the numbers of its slack too."""
    if step.supply > 0 and (supply := _above(step.supply, SUPPLY_DIGITS)).height_bits() < step.supply.height_bits():
        yield from _with_supply(region, scales, replace(step, supply=supply, limit=_above(supply / step.decay)))


def _with_supply(region: Region, scales: Sequence[float], step: Bound) -> Iterator[Bound]:
    """`step` with a slack, if it has one."""
    rate = region.derivative(step.form) / Ratio.of(step.form if step.per_head else region.one)
    difference = Ratio.of(step.supply - step.decay * step.form) - rate
    for _, slack in Inequality(region, scales, difference, []).solutions():
        yield replace(step, slack=slack)


def extinctions(region: Region, scales: Sequence[float], absent: Collection[int], squares: bool) -> list[Extinction]:
    """Sums of as many of the `absent` variables as can be shown to die out together, the fastest decay first."""
    parts, found = [region.variables[index] for index in absent if index not in region.extinct], list[Extinction]()
    for share in RISING_SHARES if parts else ():
        decay = share * _power_of_ten(min(_losses(region, absent)))
        unknowns = [Unknown(-region.derivative(part) - Ratio.of(decay * part), wanted=True) for part in parts]
        inequality = Inequality(region, scales, Ratio.of(0 * region.one), unknowns, squares=squares)
        for weights, slack in inequality.solutions():
            form: Polynomial = sum(weight * part for weight, part in zip(weights, parts, strict=True))
            if not form.is_zero() and (not found or variables_in(form) == variables_in(found[0].form)):
                unit = 1 / form.leading_coefficient()
                found.insert(0, Extinction(form * unit, decay, scaled(region, slack, unit * region.one)))
        if not found:
            break
    return found


def box(region: Region) -> list[tuple[float, float]]:
    """The range of each variable that the linear bounds give."""
    ranges = [[0.0, 0.0 if index in region.extinct else math.inf] for index in range(len(region.rates))]
    for bound in region.bounds:
        for index in (members := variables_in(bound)):
            slope = constant_term(bound.derivative(index))
            end = float(-constant_term(bound) / slope)
            if slope < 0:
                ranges[index][1] = min(ranges[index][1], end)
            elif len(members) == 1:
                ranges[index][0] = max(ranges[index][0], end)
    return [(low, high) for low, high in ranges]


def _losses(region: Region, members: Collection[int]) -> list[fmpq]:
    """The rates at which these variables decay when they are rare and alone, or 1 if none does."""
    found = []
    for index in members:
        others = dict.fromkeys(set(range(len(region.rates))) - {index}, 0)
        if not (bottom := region.rates[index].bottom.subs(others)).is_zero():
            slope = Ratio.of(region.rates[index].top.subs(others), bottom).derivative(index)
            found.append(_value(-slope, [0.0] * len(region.rates)))
    return [loss for loss in found if loss > 0] or [abs(loss) for loss in found if loss] or [fmpq(1)]


def _value(ratio: Ratio, point: Sequence[float]) -> fmpq:
    """Rounded if it is long, and zero at a pole."""
    values = [*map(exact, point), fmpq(0)]
    if not (bottom := ratio.bottom(*values)):
        return fmpq(0)
    value = fmpq(ratio.top(*values) / bottom)
    return value if value.height_bits() < SHORT_BITS else exact(float(f"{float(value):.{DIGITS}g}"))


def _power_of_ten(value: fmpq) -> fmpq:
    return fmpq(10) ** math.floor(math.log10(abs(float(value)) or 1.0))


def _above(value: fmpq, digits: int = DIGITS) -> fmpq:
    unit = _power_of_ten(value) / 10 ** (digits - 1)
    return fmpq(((value / unit).floor() + 1) * unit)
