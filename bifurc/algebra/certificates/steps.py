"""The steps that a proof is made of, as plain data. Each says something of every solution from an allowed start."""

from collections.abc import Mapping
from dataclasses import dataclass

from flint import fmpq

from bifurc.algebra.certificates.numbers import Field
from bifurc.algebra.rational import Polynomial


@dataclass(frozen=True)
class Term:
    """weight * factors * base^2. It is not negative, since the factors are among the region's inequalities."""

    weight: Polynomial
    factors: tuple[Polynomial, ...]
    base: Polynomial


@dataclass(frozen=True)
class Slack:
    """How far an inequality is from failing: the sum of the terms, over a product of positive factors."""

    terms: tuple[Term, ...]
    denominator: Polynomial

    @property
    def factors(self) -> list[Polynomial]:
        return [factor for term in self.terms for factor in term.factors]


@dataclass(frozen=True)
class Bound:
    """form' <= supply - decay*form, so in the end form <= limit, which lies above supply/decay.

    With `per_head` the form is a variable or its negative, and the left side is divided by that variable.
    The inequality is needed only where form >= limit, so the slack may have `excess` as a factor.
    """

    form: Polynomial
    supply: fmpq
    decay: fmpq
    limit: fmpq
    per_head: bool
    slack: Slack

    @property
    def excess(self) -> Polynomial:
        return self.form - self.limit


@dataclass(frozen=True)
class Extinction:
    """form' <= -decay*form for a sum with positive weights, so its variables die out."""

    form: Polynomial
    decay: fmpq
    slack: Slack


@dataclass(frozen=True)
class Mean:
    """weight * (y - 1 - log y), where y is the product of (factor / its value at the point)^power."""

    weight: Polynomial
    powers: tuple[tuple[Polynomial, int], ...]


@dataclass(frozen=True)
class Lyapunov:
    """V' = -(slack + means), for V the sum of weight * (x - x* - x* log(x/x*)) and of weight * base^power."""

    field: Field
    point: tuple[Polynomial, ...]
    # The weights, by the variables' places.
    volterra: Mapping[int, Polynomial]
    # Each is a weight, a base and a power.
    powers: tuple[tuple[Polynomial, Polynomial, int], ...]
    slack: Slack
    means: tuple[Mean, ...]


@dataclass(frozen=True)
class Relaxation:
    """What is left of the equations fixes one variable after another."""


@dataclass(frozen=True)
class Plane:
    """At most two variables are left. With a `slack`, div(B f)/B = -slack for B the product of factor^power."""

    powers: tuple[tuple[Polynomial, fmpq], ...] = ()
    slack: Slack | None = None


Step = Bound | Extinction | Lyapunov | Relaxation | Plane
