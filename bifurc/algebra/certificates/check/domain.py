"""Where a proof begins: the rates are smooth at every allowed start, and solutions keep to the allowed states."""

from collections.abc import Collection
from dataclasses import replace

from bifurc.algebra.certificates.numbers import Field, Monomial, constant_term, require, terms
from bifurc.algebra.certificates.region import Region
from bifurc.algebra.rational import Polynomial, Ratio, RationalModel
from bifurc.model.reduction import named_laws


def first_region(model: RationalModel) -> Region:
    """All allowed states with the model's conserved totals. `model` has one spare generator."""
    *variables, root = model.context.gens()
    region = Region(model.rates, model.compiled.model.nonnegative, Field(root), tuple(variables))
    for name, rate in zip(model.names, region.rates, strict=True):
        require(is_positive(region, rate.bottom), f"the rate of {name} may have a pole among the starts")
    if region.nonnegative:
        for index in sorted(set(range(len(variables))) - _staying_positive(region)):
            require(False, f"{model.names[index]} is not shown to stay positive")
    for law in named_laws(model.compiled, ()):
        weights, total = model.conserved(law)
        form = sum(weight.top * variables[index] for index, weight in weights.items())
        region = region.where_zero(form - total.top)
        if region.nonnegative and all(constant_term(weight.top) > 0 for weight in weights.values()):
            require(constant_term(total.top) > 0, f"no start with all variables positive has this {law.name}")
            group, bounds = frozenset(weights), (*region.bounds, total.top - form)
            region = replace(region, bounded=region.bounded | group, floors=(*region.floors, group), bounds=bounds)
    return region


def is_positive(region: Region, polynomial: Polynomial) -> bool:
    """Whether it is so at every allowed start, by the signs of its terms."""
    if polynomial.degrees()[-1] != 0:
        return False
    if region.nonnegative:
        return all(value > 0 for _, value in terms(polynomial))
    even = all(value > 0 and not any(power % 2 for power in monomial) for monomial, value in terms(polynomial))
    return even and bool(constant_term(polynomial) > 0)


def _staying_positive(region: Region) -> set[int]:
    """Those with x' >= -K x for as long as the solution is bounded, so that they cannot reach zero in a finite time."""
    found: set[int] = set()

    def loses_in_proportion(index: int) -> bool:
        rate = region.rates[index]
        return all(
            any(
                powers[index] >= 1 and all(power >= 0 or other in found for other, power in enumerate(powers))
                for powers in _quotients(monomial, rate.bottom)
            )
            for monomial, value in terms(rate.top)
            if value < 0
        )

    while more := {index for index in range(len(region.rates)) if index not in found and loses_in_proportion(index)}:
        found |= more
    return found


def grows_at_most_linearly(rate: Ratio, members: Collection[int], bounded: Collection[int]) -> bool:
    """Whether rate <= K (1 + the sum of the members), for as long as the `bounded` variables are so."""

    def is_mild(powers: Monomial) -> bool:
        loose = {index: power for index, power in enumerate(powers) if power and index not in bounded}
        return min(powers) >= 0 and sum(loose.values()) <= 1 and all(index in members for index in loose)

    gains = (monomial for monomial, value in terms(rate.top) if value > 0)
    positive = all(value > 0 for _, value in terms(rate.bottom))
    return positive and all(any(map(is_mild, _quotients(gain, rate.bottom))) for gain in gains)


def _quotients(monomial: Monomial, denominator: Polynomial) -> list[Monomial]:
    """A monomial over a sum of positive terms is at most a multiple of each of these."""
    return [tuple(a - b for a, b in zip(monomial, other, strict=True)) for other, _ in terms(denominator)]
