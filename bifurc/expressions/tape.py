"""`Tape`: expressions as a straight-line program, in which each common part is worked out once.

Derivatives, enclosures and machine code all come from the tape, at a cost in proportion to its length.
"""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property, reduce
from typing import Any

import symengine as se

from bifurc.expressions.symbolic import Expression
from bifurc.expressions.syntax import RECIPROCALS

# The place of a step on its tape, which stands for that step's value.
Slot = int
# An operation and the slots of its arguments. A "number" has its value there, and an "input" its position.
#
#     + (any number of terms), neg, *, /, pow, sqrt, atan2, floor and the functions of the C library
#     <, <=, ==, and, or, not: conditions, which only other conditions and `if` may use
#     if(condition, then, otherwise)
#     rounded(exact, value): the value of the second, with the derivatives of the first
Step = tuple[Any, ...]

ZERO, ONE = 0, 1
# A difference below this fraction of its terms is zero under a fractional power. Else rounding would put an equilibrium
# at the edge of that power's domain now inside it, and now outside.
EDGE = 1e-14
# Changes a variable only if it is zero, and does not underflow in a product of a few.
TRACE = 1e-60

_CONDITIONS = {"StrictLessThan": "<", "LessThan": "<=", "Equality": "==", "And": "and", "Or": "or", "Not": "not"}


class Tape:
    """Steps are only ever added. Each comes after its arguments."""

    def __init__(self, steps: Sequence[Step] = (("number", 0.0), ("number", 1.0))) -> None:
        self.steps = list(steps)
        self._slots = {step: slot for slot, step in enumerate(steps)}

    def copy(self) -> "Tape":
        return Tape(self.steps)

    def apply(self, *step: Any) -> Slot:
        slot = self._slots.get(step)
        if slot is None:
            slot = self._slots[step] = len(self.steps)
            self.steps.append(step)
        return slot

    def number(self, value: float) -> Slot:
        return self.apply("number", float(value))

    def input(self, position: int) -> Slot:
        return self.apply("input", position)

    def constant(self, slot: Slot) -> float | None:
        step = self.steps[slot]
        return step[1] if step[0] == "number" else None

    def sum(self, terms: Iterable[Slot]) -> Slot:
        terms = [term for term in terms if term != ZERO]
        return self.apply("+", *terms) if len(terms) > 1 else terms[0] if terms else ZERO

    def negative(self, slot: Slot) -> Slot:
        operation, inner, *_ = self.steps[slot]
        return (
            self.number(-inner) if operation == "number" else inner if operation == "neg" else self.apply("neg", slot)
        )

    def difference(self, first: Slot, second: Slot) -> Slot:
        return ZERO if first == second else self.sum([first, self.negative(second)])

    def product(self, first: Slot, second: Slot) -> Slot:
        if first > second:
            first, second = second, first
        return ZERO if first == ZERO else second if first == ONE else self.apply("*", first, second)

    def quotient(self, top: Slot, bottom: Slot) -> Slot:
        return top if top == ZERO or bottom == ONE else self.apply("/", top, bottom)

    def power(self, base: Slot, exponent: Slot) -> Slot:
        value = self.constant(exponent)
        if value is None or 2 * value != round(2 * value):
            return self.apply("pow", base, exponent)
        if value < 0:
            return self.quotient(ONE, self.power(base, self.number(-value)))
        if value == 0.5:
            return self.apply("sqrt", base)
        if value != round(value):
            return self.apply("pow", base, exponent)
        half = self.power(base, self.number(value // 2)) if value > 1 else ONE
        return self.product(self.product(half, half), base if value % 2 else ONE)

    def choice(self, condition: Slot, then: Slot, otherwise: Slot) -> Slot:
        return then if then == otherwise else self.apply("if", condition, then, otherwise)

    def larger(self, first: Slot, second: Slot) -> Slot:
        return self.choice(self.apply("<", first, second), second, first)

    def magnitude(self, slot: Slot) -> Slot:
        return self.larger(slot, self.negative(slot))

    def needed_for(self, outputs: Iterable[Slot]) -> list[Slot]:
        """In order, the steps that `outputs` depend on."""
        needed = set(outputs)
        for slot in range(max(needed, default=0), 0, -1):
            if slot in needed and (step := self.steps[slot])[0] not in ("number", "input"):
                needed.update(step[1:])
        return sorted(needed)


class Recorder:
    """Puts SymEngine expressions on a tape, whose inputs are the `symbols`.

    At a kink where one of the `variables` is zero, the slope is that on its positive side, where populations are.
    """

    def __init__(self, tape: Tape, symbols: Sequence[Expression], variables: Sequence[Expression] = ()) -> None:
        self.tape, self._symbols, self._variables = tape, symbols, variables
        self._positions = {symbol: position for position, symbol in enumerate(symbols)}
        self._slots: dict[Expression, Slot] = {}

    def __call__(self, expression: Expression) -> Slot:
        slot = self._slots.get(expression)
        if slot is None:
            slot = self._slots[expression] = self._record(expression)
        return slot

    def _record(self, expression: Expression) -> Slot:
        tape, kind, arguments = self.tape, type(expression).__name__, expression.args
        if expression.is_Symbol:
            return tape.input(self._positions[expression])
        if expression in (se.true, se.false):
            return tape.apply("<", ZERO, ONE if expression == se.true else ZERO)
        if not arguments:
            return tape.number(_real(expression))
        if kind == "Add":
            return tape.sum([self(term) for term in arguments])
        if kind in ("Mul", "Pow"):
            return self._product(arguments if kind == "Mul" else [expression])
        if kind == "Piecewise":
            return self._choice(*arguments)
        slots = [self(argument) for argument in arguments]
        if kind == "Unequality":
            return tape.apply("not", tape.apply("==", *slots))
        if kind in ("And", "Or"):
            return reduce(lambda first, second: tape.apply(_CONDITIONS[kind], first, second), slots)
        if kind in RECIPROCALS:
            return tape.quotient(ONE, tape.apply(RECIPROCALS[kind], *slots))
        if kind.removeprefix("a") in RECIPROCALS:
            return tape.apply(f"a{RECIPROCALS[kind[1:]]}", tape.quotient(ONE, *slots))
        return tape.apply(_CONDITIONS.get(kind, kind), *slots)

    def _product(self, factors: Sequence[Expression]) -> Slot:
        tape, product, negative, divisors = self.tape, ONE, False, []
        for factor in factors:
            if factor.is_Number and factor.is_negative:
                negative, factor = True, -factor
            if not factor.is_Pow:
                product = tape.product(product, self(factor))
            elif (exponent := factor.args[1]).is_Number and exponent.is_negative:
                divisors.append(self._power(factor.args[0], -exponent))
            else:
                product = tape.product(product, self._power(*factor.args))
        product = reduce(tape.quotient, divisors, product)
        return tape.negative(product) if negative else product

    def _power(self, base: Expression, exponent: Expression) -> Slot:
        tape = self.tape
        if base == se.E:
            return tape.apply("exp", self(exponent))
        slot = self(base)
        if not exponent.is_Integer and is_difference(base):
            terms = tape.sum([tape.magnitude(self(term)) for term in base.args])
            at_edge = tape.apply("<", tape.magnitude(slot), tape.product(tape.number(EDGE), terms))
            slot = tape.apply("rounded", slot, tape.choice(at_edge, ZERO, slot))
        return tape.power(slot, self(exponent))

    def _choice(self, then: Expression, condition: Expression, *rest: Expression) -> Slot:
        if condition == se.true:
            return self(then)
        tape, outcomes = self.tape, (self(then), self._choice(*rest) if rest else self(se.nan))
        value, beside = (tape.choice(recorder(condition), *outcomes) for recorder in (self, self._just_above))
        return value if beside == value else tape.apply("rounded", beside, value)

    @cached_property
    def _just_above(self) -> "Recorder":
        """Records as if each variable were larger by a trace."""
        if not self._variables:
            return self
        recorder = Recorder(self.tape, self._symbols)
        for variable in filter(self._positions.__contains__, self._variables):
            recorder._slots[variable] = self.tape.sum([self(variable), self.tape.number(TRACE)])
        return recorder


def is_difference(expression: Expression) -> bool:
    coefficients = [term.args[0] if term.is_Mul else term for term in expression.args] if expression.is_Add else []
    return any(coefficient.is_Number and coefficient.is_negative for coefficient in coefficients)


def _real(constant: Expression) -> float:
    try:
        return float(constant)
    except (TypeError, RuntimeError):
        return math.nan
