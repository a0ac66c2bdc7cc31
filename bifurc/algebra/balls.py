"""A model's rates on a tape whose constants are exact, and the values of that tape in ball arithmetic.

Where a function is undefined or not smooth within a ball, its value is not finite, so that nothing follows from it.
"""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce

from flint import arb, fmpq

from bifurc.algebra.findings import Question
from bifurc.algebra.rational import exact, law_trees
from bifurc.expressions.derivatives import STEEP, gradients
from bifurc.expressions.parser import parse
from bifurc.expressions.syntax import IDENTITIES, Name, Node, Number, call
from bifurc.expressions.tape import ONE, ZERO, Slot, Tape
from bifurc.model.compiled import CompiledModel

# A float with so few binary digits is the decimal that was written. Any other on a tape is within the second of it.
SHORT, ROUNDED = 2**20, 2.0**-50

_IDENTITIES = IDENTITIES | {
    "log10": "log(a)/log(10)",
    "abs": "if(a < 0, -a, a)",
    "sign": "if(a < 0, -1, if(a > 0, 1, 0))",
    "heaviside": "if(a < 0, 0, 1)",
    "min": "if(a < b, a, b)",
    "max": "if(a < b, b, a)",
    ">": "b < a",
    ">=": "b <= a",
    "!=": "1 - (a == b)",
    "!": "a == 0",
    "&&": "(a != 0)*(b != 0)",
    "||": "1 - (a == 0)*(b == 0)",
}
_NAN, _ZERO, _ONE = arb("nan"), arb(0), arb(1)
# The condition of a choice between two forms of one function.
_EITHER = arb(2)


class BallModel:
    """Inputs 0 to `size` - 1 are the variables, and input `size` is the parameter. Totals are restored at rate 1."""

    def __init__(self, question: Question) -> None:
        self.compiled = compiled = CompiledModel(question.model)
        equations, self.tape = compiled.equations, Tape()
        self.size, self.is_discrete = len(equations.variables), equations.is_discrete
        self.inputs = [self.tape.input(index) for index in range(self.size + 1)]
        # Any number from 0 to 1.
        self.fraction = self.tape.apply("input", "fraction")
        # An infinite slope has a stand-in on the tape, from which nothing may follow unless it is multiplied by zero.
        self._constants: dict[Slot, Callable[[], arb]] = {
            self.fraction: partial(arb, 0.5, 0.5),
            self.tape.number(STEEP): partial(arb, 0, STEEP),
        }
        self._slots = {name: self._constant(value) for name, value in question.model.parameters.items()}
        self._slots |= dict(zip((*equations.variables, question.parameter), self.inputs, strict=True))
        trees = list(equations.rate_trees.values())
        for law in question.laws(compiled):
            weights, total = law_trees(compiled, law)
            parts = (call("-", call("*", weight, Name(equations.variables[i]))) for i, weight in weights.items())
            trees[law.pivot] = call("+", trees[law.pivot], total, *parts)
        self.rates = [self.recorded(tree) for tree in trees]

    def _constant(self, value: float) -> Slot:
        if (
            value.as_integer_ratio()[1] <= SHORT
            and abs(value) <= SHORT
            and exact(value) == fmpq(*value.as_integer_ratio())
        ):
            return self.tape.number(value)
        slot = self.tape.apply("input", repr(value))
        self._constants[slot] = arb.pi if value == math.pi else partial(arb, exact(value))
        return slot

    def recorded(self, node: Node, scope: Mapping[str, Slot] | None = None) -> Slot:
        """Of a tree in the model's names, or in those of `scope`."""
        if isinstance(node, Number):
            return self._constant(float(node.value))
        if isinstance(node, Name):
            if scope is None and node.name not in self._slots:
                self._slots[node.name] = self.recorded(self.compiled.equations.definitions[node.name])
            return (scope or self._slots)[node.name]
        tape, parts = self.tape, [self.recorded(argument, scope) for argument in node.arguments]
        if identity := _IDENTITIES.get(node.function):
            tree, (first, *rest) = parse(identity), parts
            return reduce(lambda a, b: self.recorded(tree, {"a": a, "b": b}), rest or [first], first)
        match node.function:
            case "+":
                return tape.sum(parts)
            case "*":
                return self._product(parts)
            case "-":
                return tape.negative(*parts)
            case "/":
                return tape.quotient(ONE, *parts)
            case "^":
                return tape.power(*parts)
            case "if":
                return tape.apply("if", tape.apply("==", parts[0], ZERO), parts[2], parts[1])
        return tape.apply(node.function, *parts)

    def _product(self, factors: Sequence[Slot]) -> Slot:
        """In one order and with the sign outside, so that equal products have one slot."""
        tape = self.tape
        signs = [tape.steps[slot][0] == "neg" or (tape.constant(slot) or 0) < 0 for slot in factors]
        plain = sorted(tape.negative(slot) if sign else slot for slot, sign in zip(factors, signs, strict=True))
        product = reduce(tape.product, plain)
        return tape.negative(product) if sum(signs) % 2 else product

    def substituted(self, outputs: Sequence[Slot], inputs: Mapping[Slot, Slot]) -> list[Slot]:
        """With other slots in place of some inputs. Those that differ only in the order of terms come out as one."""
        slots = dict(inputs)
        for slot in self.tape.needed_for(outputs):
            operation, *arguments = self.tape.steps[slot]
            if operation not in ("number", "input"):
                arguments = [slots.get(argument, argument) for argument in arguments]
                slots[slot] = self.tape.apply(operation, *(sorted(arguments) if operation in ("+", "*") else arguments))
        return [slots.get(slot, slot) for slot in outputs]

    def either(self, first: Slot, second: Slot) -> Slot:
        """What two forms of one function both enclose. As a choice, it has derivatives that do the same."""
        return self.tape.choice(self.tape.number(float(_EITHER)), first, second)

    def slopes(self, outputs: Sequence[Slot], by: Sequence[Slot]) -> list[list[Slot]]:
        rows = gradients(self.tape, outputs, {slot: {column: ONE} for column, slot in enumerate(by)})
        return [[row.get(column, ZERO) for column in range(len(by))] for row in rows]

    def evaluator(self, outputs: Sequence[Slot]) -> Callable[[Mapping[Slot, arb]], list[arb]]:
        """From the balls of the inputs. The constants have the precision that is in force now."""
        fixed, program = dict[Slot, arb](), []
        for slot in self.tape.needed_for(outputs):
            operation, *arguments = self.tape.steps[slot]
            if slot in self._constants:
                fixed[slot] = self._constants[slot]()
            elif operation == "number":
                is_short = abs(arguments[0].as_integer_ratio()[0]) <= SHORT**2
                fixed[slot] = arb(arguments[0], 0 if is_short else abs(arguments[0]) * ROUNDED)
            elif operation != "input":
                program.append((slot, _OPERATIONS.get(operation) or getattr(arb, operation), arguments))

        def evaluate(inputs: Mapping[Slot, arb]) -> list[arb]:
            values = {**fixed, **inputs}
            for slot, function, arguments in program:
                values[slot] = function(*[values[argument] for argument in arguments])
            return [values[slot] for slot in outputs]

        return evaluate


def _truth(holds: bool, fails: bool) -> arb:
    return _ONE if holds else _ZERO if fails else _NAN


def _chosen(test: arb, then: arb, otherwise: arb) -> arb:
    if test == _EITHER:
        return reduce(arb.intersection, [ball for ball in (then, otherwise) if ball.is_finite()] or [_NAN])
    return then if test == 1 else otherwise if test == 0 else _NAN


_OPERATIONS: dict[str, Callable[..., arb]] = {
    "+": lambda *terms: sum(terms[1:], terms[0]),
    "neg": operator.neg,
    "*": operator.mul,
    "/": operator.truediv,
    "pow": operator.pow,
    "atan2": lambda y, x: arb.atan2(y, x) if x > 0 or y != 0 else _NAN,
    "erf": lambda x: x if x.is_zero() else x.erf(),
    "floor": lambda x: x.floor() if x.is_exact() or not x.contains_integer() else _NAN,
    "<": lambda a, b: _truth(a < b, a > b or a == b),
    "<=": lambda a, b: _truth(a < b or a == b, a > b),
    "==": lambda a, b: _truth(a == b, a != b),
    "and": lambda a, b: _truth(a == 1 and b == 1, a == 0 or b == 0),
    "if": _chosen,
}
