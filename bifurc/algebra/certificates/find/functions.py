"""Lyapunov and Dulac functions to try. The derivative of each is linear in its weights."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

from bifurc.algebra.certificates.check.lasalle import may_take_logarithm, ratio_of
from bifurc.algebra.certificates.check.plane import divergence
from bifurc.algebra.certificates.find.inequality import FEW_VARIABLES, Inequality, Unknown, scaled
from bifurc.algebra.certificates.find.trial import may_be_positive, states_in
from bifurc.algebra.certificates.numbers import Field, constant_term, terms, variables_in
from bifurc.algebra.certificates.region import Region, common_denominator, distinct
from bifurc.algebra.certificates.steps import Lyapunov, Mean, Plane
from bifurc.algebra.rational import Polynomial, Ratio, exact

# How often squares are added to one inequality. Those that succeed at all seldom need half as many rounds.
# One that uses bounds has more to choose from at the start, and each round costs more.
ROUNDS, ROUNDS_WITH_BOUNDS = 25, 10

Powers = tuple[tuple[Polynomial, int], ...]


def dulac_functions(region: Region, scales: Sequence[float]) -> Iterator[Plane]:
    """Products of powers of the variables and of the denominators."""
    factors = [factor for factor in region.positive_factors if variables_in(region.restricted(factor))]
    unknowns = [Unknown(-divergence(region), wanted=True)]
    for factor in factors:
        growth = region.derivative(factor) / Ratio.of(factor)
        unknowns += [Unknown(-growth), Unknown(growth)]
    inequality = Inequality(region, scales, Ratio.of(0 * region.one), unknowns)
    for (unit, *weights), slack in inequality.solutions(_rounds(region)):
        if not unit.is_zero():
            powers = [constant_term((up - down) / unit) for up, down in zip(weights[::2], weights[1::2], strict=True)]
            used = tuple((factor, power) for factor, power in zip(factors, powers, strict=True) if power)
            yield Plane(used, scaled(region, slack, region.one / unit))


class _Family:
    """The terms of a Lyapunov function: Volterra's for what is present and linear ones for what is absent."""

    def __init__(self, region: Region, scales: Sequence[float], point: Sequence[Polynomial], squares: bool) -> None:
        left = [index for index, image in enumerate(region.images) if variables_in(image)]
        shifts = {index: region.variables[index] - point[index] for index in left}
        self.present = [index for index in left if region.nonnegative and not point[index].is_zero()]
        self.logarithms = [index for index in self.present if may_take_logarithm(region, index)]
        self.powers = [(shifts[index], 1) for index in left if region.nonnegative and index not in self.present]
        self.powers += _quadratic_terms(region, scales, shifts) if squares else []
        # Minus the derivative of each term, the logarithms first.
        self.losses = [-Ratio.of(shifts[index]) * region.per_head(index) for index in self.logarithms]
        self.losses += [-region.derivative(base**power) for base, power in self.powers]


def passes_trial(region: Region, scales: Sequence[float], state: Sequence[float], *, squares: bool) -> bool:
    """Whether some function of the kind that `lyapunov_functions` seeks falls at every sampled state."""
    point = [exact(value) * region.one for value in state]
    losses, states = _Family(region, scales, point, squares).losses, states_in(region, scales, state)
    # The square of the whole population often falls by itself, and then says nothing of its classes.
    count = len(losses) - (squares and region.nonnegative and len(region.free) > 1)
    return count > 0 and may_be_positive(region, states, losses[:count], losses[count:])


def lyapunov_functions(
    region: Region, scales: Sequence[float], field: Field, point: tuple[Polynomial, ...], *, squares: bool, strict: bool
) -> Iterator[Lyapunov]:
    """With `squares`, they have quadratic terms too.

    If `strict`, V' has as many negative terms as it can have. Otherwise it has few, which are easier to read.
    """
    region = replace(region, field=field)
    family = _Family(region, scales, point, squares)
    logarithms, powers, present = family.logarithms, family.powers, family.present
    wanted = [True] * len(logarithms) + [power == 1 for _, power in powers]
    unknowns = [Unknown(loss, wanted=one) for loss, one in zip(family.losses, wanted, strict=True)]
    if not unknowns:
        return
    means = _means(region, present, common_denominator([unknown.ratio for unknown in unknowns]))
    for mean in means:
        excess = ratio_of(region, point, mean) - Ratio.of(region.one)
        unknowns.append(Unknown(-excess, wanted=strict, balances={str(factor): power for factor, power in mean}))

    inequality = Inequality(region, scales, Ratio.of(0 * region.one), unknowns, point, strict=strict)
    for found, slack in inequality.solutions(_rounds(region) if squares and (strict or region.bounds) else 1):
        if all(weight.is_zero() for weight in found):
            continue
        unit = field.inverse(next(weight for weight in found if not weight.is_zero()))
        weights = iter([field.reduced(weight * unit) for weight in found])
        yield Lyapunov(
            field,
            point,
            {index: weight for index in logarithms if not (weight := next(weights)).is_zero()},
            tuple((weight, base, power) for base, power in powers if not (weight := next(weights)).is_zero()),
            scaled(region, slack, unit),
            tuple(Mean(weight, mean) for mean in means if not (weight := next(weights)).is_zero()),
        )


def _rounds(region: Region) -> int:
    return ROUNDS_WITH_BOUNDS if region.bounds else ROUNDS


def _quadratic_terms(region: Region, scales: Sequence[float], shifts: dict[int, Polynomial]) -> Powers:
    bases = list(shifts.values())
    for i, j in combinations(shifts, 2) if len(shifts) <= FEW_VARIABLES else ():
        ratio = 1 if region.nonnegative else exact(scales[i]) / exact(scales[j])
        bases += [shifts[i] + ratio * shifts[j], shifts[i] - ratio * shifts[j]]
    if region.nonnegative:
        # Last comes the whole population, in which transfers between its classes cancel.
        whole = sum(shifts.values())
        bases = [*(base for base in bases if base != whole), whole]
    quartic = tuple((shift, 4) for shift in shifts.values() if not region.nonnegative)
    return tuple((base, 2) for base in distinct(bases)) + quartic


def _means(region: Region, present: Sequence[int], denominator: Polynomial) -> list[Powers]:
    """The flows of the model, in all and per head, for the inequality of the arithmetic and geometric means.

    Only a variable that others feed gives V' terms that grow as it vanishes, which is where that inequality is needed.
    """
    if all(region.is_population(index) for index in present):
        return []
    variables = [region.variables[index] for index in present]
    divisors = [divisor for divisor in region.divisors if variables_in(divisor) <= set(present)]
    flows = [Ratio.of(factor) ** power for factor in (*variables, *divisors) for power in (1, -1)]
    for index, variable in zip(present, variables, strict=True):
        rate = region.rates[index]
        for top, bottom in ((rate.top, rate.bottom), (rate.top // rate.bottom, region.one)):
            for monomial, _ in terms(top):
                flow = Ratio.of(top.context().term(exp_vec=(*monomial, 0)), bottom)
                flows += [flow, flow / Ratio.of(variable)]
    found = {}
    for flow in flows:
        powers = [
            (factor, sign * int(power))
            for part, sign in ((flow.top, 1), (flow.bottom, -1))
            for factor, power in part.factor()[1]
        ]
        allowed = all(factor in variables or factor in divisors for factor, _ in powers)
        if powers and allowed and (denominator % flow.bottom).is_zero():
            found[str(powers)] = tuple(powers)
    return list(found.values())
