"""`Region`: what is known so far of where every solution ends up.

Its inequalities hold from some time on. Its equations hold exactly, or up to an error that falls exponentially.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from bifurc.algebra.certificates.numbers import Field, terms, variables_in
from bifurc.algebra.rational import Polynomial, Ratio


@dataclass(frozen=True)
class Region:
    rates: tuple[Ratio, ...]
    nonnegative: bool
    field: Field
    # The equations: each variable as a linear function of those that are still free.
    images: tuple[Polynomial, ...]
    # Polynomials that are not negative.
    bounds: tuple[Polynomial, ...] = ()
    # The variables that cannot reach infinity in a finite time, and have a bound if none can.
    bounded: frozenset[int] = frozenset()
    # Groups of variables whose sum stays away from zero.
    floors: tuple[frozenset[int], ...] = ()
    extinct: frozenset[int] = frozenset()

    @cached_property
    def variables(self) -> tuple[Polynomial, ...]:
        return tuple(self.field.minimal.context().gens()[:-1])

    @cached_property
    def one(self) -> Polynomial:
        return self.field.minimal.context().constant(1)

    @cached_property
    def free(self) -> list[int]:
        return [index for index, image in enumerate(self.images) if image == self.variables[index]]

    @property
    def is_bounded(self) -> bool:
        return len(self.bounded) == len(self.rates)

    @cached_property
    def inequalities(self) -> tuple[Polynomial, ...]:
        return self.variables * self.nonnegative + self.bounds

    @cached_property
    def divisors(self) -> list[Polynomial]:
        """The distinct factors of the rates' denominators."""
        return distinct(factor for rate in self.rates for factor, _ in rate.bottom.factor()[1])

    @cached_property
    def positive_factors(self) -> list[Polynomial]:
        """What is positive at every allowed start, and so may stand under a logarithm or a power."""
        return distinct([*self.variables * self.nonnegative, *self.divisors])

    def restricted(self, polynomial: Polynomial) -> Polynomial:
        """In the free variables."""
        if not variables_in(polynomial).issubset(self.free):
            polynomial = polynomial.compose(*self.images, polynomial.context().gens()[-1])
        return self.field.reduced(polynomial)

    def where_zero(self, linear: Polynomial) -> "Region":
        """With one more equation, which is solved for its last variable."""
        linear = self.restricted(linear)
        if not variables_in(linear):
            return self
        index, values = max(variables_in(linear)), list(linear.context().gens())
        values[index] -= linear * self.field.inverse(linear.derivative(index))
        images = (image.compose(*values) if index in variables_in(image) else image for image in self.images)
        return replace(self, images=tuple(map(self.field.reduced, images)))

    def derivative(self, polynomial: Polynomial) -> Ratio:
        """Along solutions."""
        parts = (Ratio.of(polynomial.derivative(index)) * self.rates[index] for index in variables_in(polynomial))
        return sum(parts, Ratio.of(0 * self.one))

    def per_head(self, index: int) -> Ratio:
        return self.rates[index] / Ratio.of(self.variables[index])

    def is_population(self, index: int) -> bool:
        """Whether the variable is a factor of its own rate."""
        return self.nonnegative and (self.rates[index].top % self.variables[index]).is_zero()

    def has_no_inflow(self, index: int) -> bool:
        """Whether it is a population once the equations of the region hold. Until then its inflow is positive."""
        return self.nonnegative and self.restricted(self.rates[index].top % self.variables[index]).is_zero()

    def own_growth(self, index: int) -> Ratio:
        """The growth per head without the inflow."""
        return Ratio.of(self.rates[index].top // self.variables[index], self.rates[index].bottom)

    def persistent(self, known: Iterable[int] = ()) -> set[int]:
        """The variables that stay away from zero: those `known` to, those with a floor, and those that these feed."""
        found = {*known, *self._with_floor}
        while fed := {
            index
            for index, rate in enumerate(self.rates)
            if self.nonnegative and index not in found and _has_term_in(rate.top, found)
        }:
            found |= fed
        return found

    @cached_property
    def poles(self) -> list[Polynomial]:
        """The divisors that solutions may bring near zero. Each denominator has only positive terms."""
        return [
            divisor
            for divisor in self.divisors
            if not _has_term_in(divisor, self._with_floor)
            and not any(all(_has_term_in(divisor, {index}) for index in group) for group in self.floors)
        ]

    @property
    def _with_floor(self) -> set[int]:
        return {index for group in self.floors if len(group) == 1 for index in group}


def _has_term_in(polynomial: Polynomial, allowed: set[int]) -> bool:
    """Whether some positive term has no other variables."""
    return any(
        value > 0 and all(index in allowed for index, power in enumerate(monomial) if power)
        for monomial, value in terms(polynomial)
    )


def distinct(polynomials: Iterable[Polynomial]) -> list[Polynomial]:
    return list({str(polynomial): polynomial for polynomial in polynomials}.values())


def common_denominator(ratios: Sequence[Ratio]) -> Polynomial:
    found = ratios[0].bottom
    for ratio in ratios[1:]:
        found *= ratio.bottom / found.gcd(ratio.bottom)
    return found
