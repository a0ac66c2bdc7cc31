"""All solutions of polynomial equations within a box, as disjoint components in as few unknowns as can be.

One unknown at a time is solved for, or cleared by pseudo-division. Wherever that divides by something, or an equation
has several factors, the cases are followed apart, so that no solution is lost and none is added. This is Wang's
method ("An elimination method for polynomial systems", J. Symbolic Computation 16, 1993), with a change of variables
that leaves one equation in the end.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from flint import fmpq

from bifurc.algebra.polynomials import (
    coefficients,
    degree,
    pseudo_division,
    real_roots,
    substituted,
    univariate,
    variables_of,
)
from bifurc.algebra.rational import Polynomial

# The ends of an unknown's range, with None for no end.
Range = tuple[fmpq | None, fmpq | None]


class Step(NamedTuple):
    """An unknown was replaced by top/bottom."""

    unknown: int
    top: Polynomial
    bottom: Polynomial


@dataclass(frozen=True)
class Component:
    """Where all `equations` vanish and none of `nonzero` does. Solutions outside the `box` may have been dropped."""

    unknowns: frozenset[int]
    box: Mapping[int, Range]
    nonzero: tuple[Polynomial, ...] = ()
    # Each is irreducible.
    equations: tuple[Polynomial, ...] = ()
    steps: tuple[Step, ...] = ()
    # A polynomial in one unknown that vanishes at every solution. It rules out most cases before they are followed.
    eliminant: Polynomial | None = None

    @property
    def dimension(self) -> int:
        return len(self.unknowns) - len(self.equations)

    def pulled(self, polynomial: Polynomial, stage: int = 0) -> Polynomial:
        """One in the present unknowns that has the same zeros here. It is given in those after `stage` steps."""
        for step in self.steps[stage:]:
            polynomial = substituted(polynomial, *step)
        return self._reduced(self._stripped(polynomial))

    def solve(self, equations: Sequence[Polynomial], kept: int | None = None) -> Iterator["Component"]:
        """The parts on which these vanish too, each with one equation at most.

        The unknown `kept` is not solved for, except on a part where it is constant.
        """
        for part in self._where_zero(equations):
            yield from part._solved(kept, None)

    def _reduced(self, polynomial: Polynomial) -> Polynomial:
        for equation in self.equations:
            polynomial = polynomial % equation if len(variables_of(equation)) == 1 else polynomial
        return polynomial

    def _stripped(self, polynomial: Polynomial) -> Polynomial:
        """Without the factors that are known not to vanish."""
        for known in self.nonzero if not polynomial.is_zero() else ():
            while not (known := polynomial.gcd(known)).is_constant():
                polynomial /= known
        return polynomial

    def _may_vanish(self, factor: Polynomial) -> bool:
        """Within the box, as far as its roots or the signs of its terms show."""
        ranges = {index: self.box.get(index, (None, None)) for index in variables_of(factor)}
        if len(ranges) == 1:
            if self.eliminant and variables_of(self.eliminant) == list(ranges) and self.eliminant % factor:
                return False
            ((low, high),) = ranges.values()
            roots = real_roots(univariate(factor))
            return any(
                not (low is not None and root < low) and not (high is not None and root > high) for root in roots
            )
        if any(low is None or low < 0 for low, _ in ranges.values()) or len({c > 0 for c in factor.coeffs()}) > 1:
            return True
        gens = factor.context().gens()
        zeros = {i: 0 for i, (low, _) in ranges.items() if low == 0 and not self._stripped(gens[i]).is_constant()}
        return bool(factor.subs(zeros).is_zero())

    def _where_zero(self, polynomials: Sequence[Polynomial]) -> Iterator["Component"]:
        if not polynomials:
            yield self
            return
        first, *rest = sorted(polynomials, key=len)
        if (first := self._reduced(first)).is_zero():
            yield from self._where_zero(rest)
            return
        factors = [factor for factor, _ in self._stripped(first).factor()[1]]
        if any(factor in self.equations for factor in factors):
            yield from self._where_zero(rest)
            return
        factors = sorted(filter(self._may_vanish, factors), key=len)
        for count, factor in enumerate(factors):
            # An equation in one unknown reduces the others that have it.
            lone = variables_of(factor)[0] if len(variables_of(factor)) == 1 else None
            stale = [one for one in self.equations if lone is not None and degree(one, lone) >= degree(factor, lone)]
            part = replace(self._without(*stale), nonzero=(*self.nonzero, *factors[:count]))
            yield from replace(part, equations=(*part.equations, factor))._where_zero([*rest, *stale])

    def _without(self, *gone: Polynomial) -> "Component":
        return replace(self, equations=tuple(one for one in self.equations if one not in gone))

    def _solved(self, kept: int | None, target: int | None) -> Iterator["Component"]:
        """`target` is the unknown that is being cleared."""
        if any(self._reduced(known).is_zero() for known in self.nonzero):
            return
        if any(variables_of(equation) == [kept] for equation in self.equations):
            kept = None
        choices = [(e, index) for e in self.equations for index in variables_of(e) if index != kept]
        if linear := [choice for choice in choices if degree(*choice) == 1]:
            parts, target = self._eliminated(*min(linear, key=lambda choice: self._cost(*choice))), None
        elif len(self.equations) < 2:
            yield self
            return
        else:
            parts, target = self._nonlinear_step(kept, target)
        for part in parts:
            yield from part._solved(kept, target)

    def _cost(self, equation: Polynomial, index: int) -> tuple[int, int]:
        """Best is an initial that cannot vanish, and then the least growth in the other equations."""
        initial = self._stripped(coefficients(equation, index)[-1])
        growth = sum(
            len(other) * len(equation) ** degree(other, index) for other in self.equations if other != equation
        )
        return int(not initial.is_constant()), growth

    def _eliminated(self, pivot: Polynomial, index: int, other: Polynomial | None = None) -> Iterator["Component"]:
        """Solve a linear `pivot` for an unknown, or else divide the `other` equation by it."""
        *lower, initial = coefficients(pivot, index)
        tail = pivot - initial * pivot.context().gen(index) ** len(lower)
        regular = replace(self, nonzero=(*self.nonzero, self._stripped(initial)))
        if other is None:
            yield from regular._without(pivot)._replaced(Step(index, -tail, initial), self.unknowns - {index})
        else:
            yield from regular._without(other)._where_zero([pseudo_division(other, pivot, index)[1]])
        yield from self._without(pivot)._where_zero([initial, tail])

    def _replaced(self, step: Step, unknowns: frozenset[int]) -> Iterator["Component"]:
        changed = [equation for equation in self.equations if degree(equation, step.unknown) > 0]
        nonzero = [substituted(known, *step) for known in self.nonzero]
        if not any(known.is_zero() for known in nonzero):
            distinct: list[Polynomial] = []
            for factor in (factor for known in nonzero for factor, _ in known.factor_squarefree()[1]):
                distinct += [factor] * (factor not in distinct)
            box = {index: ends for index, ends in self.box.items() if index != step.unknown}
            part = Component(unknowns, box, tuple(distinct), self._without(*changed).equations, (*self.steps, step))
            yield from part._where_zero([substituted(equation, *step) for equation in changed])

    def _nonlinear_step(self, kept: int | None, target: int | None) -> tuple[Iterator["Component"], int]:
        """Equations with an unknown of their own wait, while two of the others are divided."""
        active, waiting = list(self.equations), []
        while own := next(
            ((e, i) for e in active for i in variables_of(e) if i != kept and _users(active, i) == [e]), None
        ):
            active.remove(own[0])
            waiting.append(own)
        if not active:
            return self._merged(*waiting[-1], *waiting[-2]), waiting[-2][1]
        lone = {variables_of(equation)[0] for equation in active if len(variables_of(equation)) == 1}
        shared = {index for equation in active for index in variables_of(equation)} - {kept} - lone or lone
        if target is None or target not in shared:
            target = min(sorted(shared), key=lambda index: [degree(one, index) for one in _users(active, index)])
        pivot, other, *_ = _users(active, target)
        return self._divided(pivot, target, other), target

    def _divided(self, pivot: Polynomial, index: int, other: Polynomial) -> Iterator["Component"]:
        part, unknowns = self, {*variables_of(pivot), *variables_of(other)}
        is_plane = len(unknowns) == 2 and all(len(variables_of(equation)) > 1 for equation in self.equations)
        if is_plane and self.eliminant is None and (resultant := pivot.resultant(other, index)):
            if not (factors := [f for f, _ in self._stripped(resultant).factor()[1] if self._may_vanish(f)]):
                return
            part = replace(self, eliminant=math.prod(factors))
        yield from part._eliminated(pivot, index, other)

    def _merged(self, base: Polynomial, below: int, upper: Polynomial, above: int) -> Iterator["Component"]:
        """Of two unknowns that each have an equation, almost any mixture tells all simple solutions apart."""
        common, remainder = upper, upper.derivative(above)
        while len(variables_of(base)) == 1 and not (remainder := remainder % base).is_zero():
            if set(variables_of(remainder)) - {below, above}:
                break
            common, remainder = remainder, pseudo_division(common, remainder, above)[1]
        if remainder.is_zero() and degree(common, above) > 0:
            return self._without(upper)._where_zero([pseudo_division(upper, common, above)[0]])
        gens = base.context().gens()
        return self._replaced(
            Step(below, gens[below] - (len(self.steps) + 2) * gens[above], gens[0] ** 0), self.unknowns
        )


def _users(equations: Sequence[Polynomial], index: int) -> list[Polynomial]:
    """Those that have an unknown, by their degree in it."""
    return sorted((one for one in equations if degree(one, index) > 0), key=lambda one: (degree(one, index), len(one)))
