"""Poincaré and Bendixson's theorem, with Dulac's criterion, where one or two variables are left.

Suppose that every equilibrium but one lies on the boundary and attracts no positive start, and that no orbit is closed.
A limit set that lacks this one then has no point off the boundary, whose orbit could only end at such an equilibrium.
If the boundary is no loop of orbits, it holds no chain of them either. So the set is one of those equilibria, which
cannot be. A limit set is chain transitive, so if it holds a sink it is that sink.
"""

from collections.abc import Sequence
from itertools import product

from flint import arb, ctx

from bifurc.algebra.certificates.check.comparison import require_smooth
from bifurc.algebra.certificates.check.slack import check_slack
from bifurc.algebra.certificates.numbers import Ball, require, roots_in, value_at, variables_in
from bifurc.algebra.certificates.region import Region
from bifurc.algebra.certificates.steps import Plane
from bifurc.algebra.rational import Polynomial, Ratio

# Bits of the balls around the equilibria. Too few could only leave a sign open, and so lose the proof.
PRECISION = 256


def limit_in_plane(region: Region, step: Plane) -> list[Ball]:
    """The state to which every solution tends."""
    point = only_sink(region)
    if step.slack is None:
        require(not may_have_cycles(region, point), "closed orbits are not excluded")
    else:
        for factor, _ in step.powers:
            positive = factor in region.positive_factors and not region.restricted(factor).is_zero()
            require(positive, "Dulac's function is not positive")
        weighted = divergence(region)
        for factor, power in step.powers:
            weighted += Ratio.of(power * region.one, factor) * region.derivative(factor)
        check_slack(region, -weighted, step.slack)
        require(not region.restricted(weighted.top).is_zero(), "the divergence is zero everywhere")
    return point


def only_sink(region: Region) -> list[Ball]:
    """The one equilibrium that a positive start may tend to."""
    require_smooth(region)
    require(len(region.free) in (1, 2) and region.field.degree == 1, "more than two variables are left")
    sides = [(image, rate) for image, rate in zip(region.images, region.rates, strict=True) if variables_in(image)]
    invariant = sum((region.restricted(rate.top) % image).is_zero() for image, rate in sides)
    require(not region.nonnegative or invariant <= 2, "the boundary may be a heteroclinic cycle")
    with ctx.workprec(PRECISION):
        left = [point for point, growing in equilibria_in(region) if not growing]
        require(len(left) == 1, "another equilibrium is not excluded")
        trace, determinant = _trace_and_determinant(region, left[0])
        require(trace < 0 and (len(region.free) == 1 or determinant > 0), "the equilibrium is not shown to be a sink")
    return left[0]


def equilibria_in(region: Region) -> list[tuple[list[Ball], list[int]]]:
    """Each with the variables that are absent there and grow near it."""
    with ctx.workprec(PRECISION):
        return [(point, _invaders(region, point)) for point in _equilibria(region)]


def may_have_cycles(region: Region, sink: Sequence[Ball]) -> bool:
    """A closed orbit surrounds an equilibrium, at which every variable that is left is positive."""
    with ctx.workprec(PRECISION):
        return len(region.free) == 2 and not any(growth < 0 for growth in _growth_per_head(region, sink).values())


def divergence(region: Region) -> Ratio:
    return sum((_partial_derivative(region, index, index) for index in region.free), Ratio.of(0 * region.one))


def _equilibria(region: Region) -> list[list[Ball]]:
    """Balls that hold every equilibrium of the region, and each at most one."""
    tops = [region.restricted(region.rates[index].top) for index in region.free]
    projections: list[Polynomial] = tops
    if len(tops) == 2:
        require(tops[0].gcd(tops[1]).is_one(), "the equilibria are not isolated")
        projections = [_eliminated(tops, other) for other in reversed(region.free)]
    require(not any(projection.is_zero() for projection in projections), "the equilibria are not isolated")
    roots = [roots_in(projection) for projection in projections]
    found = []
    for values in product(*roots):
        given = dict(zip(region.free, values, strict=True))
        free = [given.get(index, arb(0)) for index in range(len(region.rates))]
        point = [value_at(image, free) for image in region.images]
        outside = any(value_at(bound, point) < 0 for bound in region.inequalities)
        if not outside and all(value_at(top, point).contains(0) for top in tops):
            found.append(point)
    return found


def _eliminated(tops: Sequence[Polynomial], index: int) -> Polynomial:
    without = [top for top in tops if index not in variables_in(top)]
    return without[0] if without else tops[0].resultant(tops[1], index)


def _value(ratio: Ratio, point: Sequence[Ball]) -> Ball:
    return value_at(ratio.top, point) / value_at(ratio.bottom, point)


def _growth_per_head(region: Region, point: Sequence[Ball]) -> dict[int, Ball]:
    """Of the populations that are left. At an equilibrium, one whose growth is not zero is absent."""
    left = [index for index, image in enumerate(region.images) if variables_in(image) and region.has_no_inflow(index)]
    return {index: _value(region.own_growth(index), point) for index in left}


def _invaders(region: Region, point: Sequence[Ball]) -> list[int]:
    if growing := [index for index, growth in _growth_per_head(region, point).items() if growth > 0]:
        return growing
    is_origin = all(value.is_zero() for value in point) and len(region.free) + len(region.extinct) == len(point)
    if not (region.nonnegative and is_origin):
        return []
    # At the origin, variables that feed each other grow along the positive eigenvector of Perron and Frobenius.
    feeding = all(_slope(region, i, j, point) > 0 for i in region.free for j in region.free if i != j)
    trace, determinant = _trace_and_determinant(region, point)
    return region.free if feeding and (trace > 0 or determinant < 0) else []


def _slope(region: Region, row: int, column: int, point: Sequence[Ball]) -> Ball:
    return _value(_partial_derivative(region, row, column), point)


def _partial_derivative(region: Region, row: int, column: int) -> Ratio:
    """Of a rate by a free variable, on which the others depend through the region's equations."""
    parts = (
        Ratio.of(image.derivative(column)) * region.rates[row].derivative(index)
        for index, image in enumerate(region.images)
        if column in variables_in(image)
    )
    return sum(parts, Ratio.of(0 * region.one))


def _trace_and_determinant(region: Region, point: Sequence[Ball]) -> tuple[Ball, Ball]:
    """On a line, the determinant is given as zero."""
    slopes = [_slope(region, row, column, point) for row in region.free for column in region.free]
    if len(slopes) == 1:
        return slopes[0], arb(0)
    return slopes[0] + slopes[3], slopes[0] * slopes[3] - slopes[1] * slopes[2]
