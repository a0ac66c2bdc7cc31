"""Lyapunov functions and LaSalle's principle. A solution's limit set consists of whole, bounded orbits with V' = 0."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from bifurc.algebra.certificates.check.comparison import require_smooth
from bifurc.algebra.certificates.check.slack import check_slack
from bifurc.algebra.certificates.numbers import Field, is_linear, require, variables_in
from bifurc.algebra.certificates.region import Region
from bifurc.algebra.certificates.steps import Lyapunov
from bifurc.algebra.rational import Polynomial, Ratio


def after_lyapunov(region: Region, step: Lyapunov) -> Region:
    require_smooth(region)
    require(region.field.degree == 1, "the region has a field of numbers already")
    region = replace(region, field=step.field)
    for index, weight in step.volterra.items():
        positive = step.field.is_positive(weight) and step.field.is_positive(step.point[index])
        require(region.nonnegative and positive, "a logarithm has no positive weight")
        require(may_take_logarithm(region, index), "the variables that die out may not be negligible")
    _check_point(region, step)

    ratios = [ratio_of(region, step.point, mean.powers) for mean in step.means]
    remainder = -_derivative(region, step)
    for mean, ratio in zip(step.means, ratios, strict=True):
        require(step.field.is_positive(mean.weight), "a weight is not positive")
        remainder -= Ratio.of(mean.weight) * (ratio - Ratio.of(region.one))
    for factor in (*region.variables, *region.divisors):
        logarithms = (mean.weight * power for mean in step.means for other, power in mean.powers if other == factor)
        require(step.field.reduced(sum(logarithms, 0 * region.one)).is_zero(), "the logarithms do not cancel")
    check_slack(region, remainder, step.slack)

    # V is bounded along a solution, which keeps the variables under a logarithm away from zero.
    positive_places = region.persistent(step.volterra)
    away_from_zero = [*(region.variables[index] for index in positive_places), *region.divisors]
    zeros = []
    for term in step.slack.terms:
        others = [factor for factor in term.factors if factor not in away_from_zero]
        if len(others) + bool(variables_in(term.base)) == 1 and not term.base.is_zero():
            zeros.append(others[0] * term.base if others else term.base)
    for mean, ratio in zip(step.means, ratios, strict=True):
        if all(factor in away_from_zero for factor, _ in mean.powers):
            zeros.append(ratio.top - ratio.bottom)
    return largest_invariant_set(region, zeros, positive_places)


def _check_point(region: Region, step: Lyapunov) -> None:
    """The region is convex. So if it holds one state at which the identity has a meaning, such states are dense."""
    field, point = step.field, step.point
    values = [field.at(bound, point) for bound in region.inequalities]
    errors = [field.at(x - image, point) for x, image in zip(region.variables, region.images, strict=True)]
    inside = all(value.is_zero() or field.is_positive(value) for value in values)
    require(inside and all(error.is_zero() for error in errors), "the point is outside the region")
    require(field.is_positive(field.at(step.slack.denominator, point)), "a denominator is zero at the point")


def may_take_logarithm(region: Region, index: int) -> bool:
    """Whether what dies out takes at most an integrable error from the derivative of this variable's logarithm."""
    return not region.extinct or region.has_no_inflow(index) or index in region.persistent()


def after_relaxation(region: Region) -> Region:
    require_smooth(region)
    return largest_invariant_set(region, [], region.persistent())


def ratio_of(region: Region, point: Sequence[Polynomial], powers: Sequence[tuple[Polynomial, int]]) -> Ratio:
    """The product of (factor / its value at the point)^power."""
    ratio = Ratio.of(scale_of(region.field, point, powers))
    for factor, power in powers:
        require(factor in region.positive_factors, "a factor under a logarithm is not positive")
        ratio *= Ratio.of(factor) ** power
    return ratio


def scale_of(field: Field, point: Sequence[Polynomial], powers: Sequence[tuple[Polynomial, int]]) -> Polynomial:
    """One over the product of factor^power at the point."""
    scale = field.minimal.context().constant(1)
    for factor, power in powers:
        value = field.at(factor, point)
        require(field.is_positive(value), "a factor under a logarithm is not positive")
        scale = field.reduced(scale * (field.inverse(value) if power > 0 else value) ** abs(power))
    return scale


def _derivative(region: Region, step: Lyapunov) -> Ratio:
    total = region.derivative(sum((weight * base**power for weight, base, power in step.powers), 0 * region.one))
    for index, weight in step.volterra.items():
        total += Ratio.of(weight * (region.variables[index] - step.point[index])) * region.per_head(index)
    return total


def largest_invariant_set(region: Region, zeros: Sequence[Polynomial], positive: set[int]) -> Region:
    """With the linear equations that follow on a limit set, where the `zeros` vanish and those variables do not."""
    while True:
        before = region.free
        for equation in _consequences(region, zeros, positive):
            if is_linear(equation):
                region = region.where_zero(equation)
        if region.free == before:
            return region


def _consequences(region: Region, zeros: Sequence[Polynomial], positive: set[int]) -> Iterator[Polynomial]:
    def simplified(polynomial: Polynomial) -> Polynomial:
        return _without(region, positive, region.restricted(_without(region, positive, polynomial)))

    yield from map(simplified, zeros)
    for index, (variable, image) in enumerate(zip(region.variables, region.images, strict=True)):
        if index not in region.free:
            # What vanishes along a whole orbit has no derivative there.
            yield simplified(region.derivative(variable - image).top)
        elif variables_in(rate := simplified(region.rates[index].top)) == {index}:
            # Of the orbits of x' = h (a x + b), with h away from zero, only rest is bounded in both directions of time.
            yield rate


def _without(region: Region, positive: set[int], polynomial: Polynomial) -> Polynomial:
    """Divided by those of its factors that are positive variables."""
    for index in positive & variables_in(polynomial):
        polynomial /= region.variables[index] ** min(powers[index] for powers in polynomial.monoms())
    return polynomial
