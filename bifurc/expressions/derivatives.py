"""Derivatives as further steps of a tape, by the forward mode of automatic differentiation.

Each order lengthens the tape by a small factor, where derivatives that are written out as trees grow exponentially. See
Griewank and Walther, "Evaluating Derivatives", chapters 3 and 7.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from bifurc.expressions.tape import ONE, ZERO, Slot, Tape

# Where a power is infinitely steep, at zero, its slope is that at the first number times the second. This outweighs any
# finite slope, and that of any higher power, while times zero it is still zero.
TINY, STEEP = 1e-80, 1e40
# A difference is zero over a small stretch, which Newton's method must be able to leave. There the slope is only this.
STEEP_AT_EDGE = 1e7

# A value's derivative along each of some numbered directions. Those that are always zero are left out.
Gradient = Mapping[int, Slot]

_WITHOUT_SLOPE = frozenset(("number", "input", "floor", "<", "<=", "==", "and", "or", "not"))


def gradients(tape: Tape, outputs: Sequence[Slot], seeds: Mapping[Slot, Gradient]) -> list[Gradient]:
    """The gradient of each output, given those of the inputs in `seeds`."""
    known = dict(seeds)
    for slot in tape.needed_for(outputs):
        operation, *arguments = tape.steps[slot]
        if operation in _WITHOUT_SLOPE or known.keys().isdisjoint(arguments):
            continue
        if operation == "rounded":
            known[slot] = known.get(arguments[0], {})
        elif operation == "if":
            condition, then, otherwise = arguments[0], known.get(arguments[1], {}), known.get(arguments[2], {})
            known[slot] = {
                key: tape.choice(condition, then.get(key, ZERO), otherwise.get(key, ZERO))
                for key in {**then, **otherwise}
            }
        elif operation == "neg":
            known[slot] = {key: tape.negative(inner) for key, inner in known[arguments[0]].items()}
        else:
            terms = defaultdict(list)
            for place, argument in enumerate(arguments):
                if gradient := known.get(argument):
                    slope = ONE if operation == "+" else _slope(tape, slot, place)
                    for key, inner in gradient.items():
                        terms[key].append(tape.product(slope, inner))
            known[slot] = {key: tape.sum(parts) for key, parts in terms.items()}
    return [{key: slot for key, slot in known.get(output, {}).items() if slot != ZERO} for output in outputs]


def along(tape: Tape, outputs: Sequence[Slot], positions: Sequence[int], first: int) -> list[Slot]:
    """The outputs' derivatives along a direction in the inputs at `positions`, which is the inputs from `first` on."""
    seeds = {tape.input(position): {0: tape.input(first + index)} for index, position in enumerate(positions)}
    return [gradient.get(0, ZERO) for gradient in gradients(tape, outputs, seeds)]


def _slope(tape: Tape, value: Slot, place: int) -> Slot:
    """The partial derivative of one step by its argument at `place`."""
    operation, *arguments = tape.steps[value]
    x: Slot = arguments[0]
    y: Slot = arguments[-1]
    match operation:
        case "*":
            return x if place else y
        case "/":
            return tape.negative(tape.quotient(value, y)) if place else tape.quotient(ONE, y)
        case "pow" if place:
            # A negative base has whole exponents only, and counts by its magnitude.
            size = tape.choice(tape.apply("==", x, ZERO), ONE, tape.magnitude(x))
            return tape.product(value, tape.apply("log", size))
        case "pow" | "sqrt":
            return _slope_of_power(tape, x, y if operation == "pow" else tape.number(0.5))
        case "atan2":
            square = tape.sum([tape.product(x, x), tape.product(y, y)])
            return tape.quotient(tape.negative(x) if place else y, square)
        case "exp":
            return value
        case "log":
            return tape.quotient(ONE, x)
        case "sin" | "sinh" | "cosh":
            return tape.apply({"sin": "cos", "sinh": "cosh", "cosh": "sinh"}[operation], x)
        case "cos":
            return tape.negative(tape.apply("sin", x))
        case "tan":
            return tape.sum([ONE, tape.product(value, value)])
        case "tanh":
            return tape.difference(ONE, tape.product(value, value))
        case "erf" | "erfc":
            height = tape.number((2 if operation == "erf" else -2) / math.sqrt(math.pi))
            return tape.product(height, tape.apply("exp", tape.negative(tape.product(x, x))))
    return _slope_of_inverse(tape, operation, tape.product(x, x))


def _slope_of_power(tape: Tape, base: Slot, exponent: Slot) -> Slot:
    value, at_zero = tape.constant(exponent), tape.apply("==", base, ZERO)
    if value is None:
        lower, steep = tape.difference(exponent, ONE), tape.apply("and", at_zero, tape.apply("<", exponent, ONE))
    else:
        lower, steep = tape.number(value - 1), at_zero
    if value is None or value < 1:
        place, factor = (1.0, STEEP_AT_EDGE) if tape.steps[base][0] == "rounded" else (TINY, STEEP)
        base = tape.choice(steep, tape.number(place), base)
        exponent = tape.product(exponent, tape.choice(steep, tape.number(factor), ONE))
    return tape.product(exponent, tape.power(base, lower))


def _slope_of_inverse(tape: Tape, function: str, square: Slot) -> Slot:
    """Of an inverse circular or hyperbolic function, from its argument's square."""
    if function in ("atan", "asinh"):
        inner = tape.sum([ONE, square])
    else:
        inner = tape.difference(square, ONE) if function == "acosh" else tape.difference(ONE, square)
    top = tape.number(-1 if function == "acos" else 1)
    return tape.quotient(top, inner if function in ("atan", "atanh") else tape.apply("sqrt", inner))
