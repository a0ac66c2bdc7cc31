"""A real solution of polynomial equations, held exactly: as a root of one polynomial, and the steps back from that."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any, TypeVar

from flint import arb, ctx, fmpq_poly

from bifurc.algebra.elimination import Component, Range
from bifurc.algebra.findings import OpenError
from bifurc.algebra.polynomials import FIRST_BITS, ball_value, real_roots, univariate, variables_of
from bifurc.algebra.rational import Polynomial

T = TypeVar("T")

# A question that balls of so many bits leave open is given up.
MOST_BITS = 2**15
# A remainder costs more than further bits, so it is taken only once the ball around zero is this narrow.
NARROW = 2.0**-64


def decided(question: Callable[[], T | None], what: str, most: int = MOST_BITS) -> T:
    """The first answer other than None, with ever more bits."""
    bits = FIRST_BITS
    while bits <= most:
        with ctx.workprec(bits):
            if (answer := question()) is not None:
                return answer
        bits *= 2
    raise OpenError(f"{what} could not be decided")


class Solution:
    def __init__(self, component: Component, context: Any, number: int) -> None:
        """The real root with this `number`, counted from below, of a component that has no dimension."""
        self.component, self._context, self._number = component, context, number
        self._balls: dict[tuple[int, int], list[arb]] = {}

    def balls(self, stage: int = 0) -> list[arb]:
        """The unknowns as they were after `stage` steps, at the present precision."""
        if (key := (stage, ctx.prec)) not in self._balls:
            values = self._balls[key] = [arb(0)] * self._context.nvars()
            for equation in self.component.equations:
                values[variables_of(equation)[0]] = real_roots(univariate(equation), ctx.prec)[self._number]
            for unknown, top, bottom in reversed(self.component.steps[stage:]):
                values[unknown] = ball_value(top, values) / ball_value(bottom, values)
        return self._balls[key]

    def sign(self, polynomial: Polynomial, stage: int = 0) -> int:
        """Balls show a sign, and only a remainder shows a zero."""
        is_zero = cache(lambda: bool(self.component.pulled(polynomial, stage).is_zero()))

        def question() -> int | None:
            value = ball_value(polynomial, self.balls(stage))
            if value > 0 or value < 0:
                return 1 if value > 0 else -1
            return 0 if value.rad() < NARROW and is_zero() else None

        return decided(question, "a sign")

    def ball(self, index: int, bits: int) -> arb:
        """One unknown, to this relative accuracy."""
        if not self.sign(self._context.gen(index)):
            return arb(0)
        return decided(lambda: ball if (ball := self.balls()[index]).rel_accuracy_bits() >= bits else None, "a value")

    def is_within(self, box: Mapping[int, Range]) -> bool:
        gens = self._context.gens()
        sides = (
            (side, gens[i] - end)
            for i, ends in box.items()
            for side, end in zip((1, -1), ends, strict=True)
            if end is not None
        )
        return all(side * self.sign(difference) >= 0 for side, difference in sides)

    def minimal_polynomial(self, index: int, spare: int) -> tuple[str, ...]:
        """Of one unknown: coprime integers as text, highest first and positive. The generator `spare` is unused."""
        relation = self.component.pulled(self._context.gen(index) - self._context.gen(spare))
        for equation in self.component.equations:
            relation = relation.resultant(equation, variables_of(equation)[0])
        ((minimal, _),) = fmpq_poly(list(univariate(relation))).numer().factor_squarefree()[1]
        return tuple(map(str, reversed(minimal.coeffs())))


def real_solutions(component: Component, context: Any, box: Mapping[int, Range]) -> Iterator[Solution]:
    """Those within `box`, of a component that has no dimension."""
    count = len(real_roots(univariate(*component.equations))) if component.equations else 1
    return (one for number in range(count) if (one := Solution(component, context, number)).is_within(box))
