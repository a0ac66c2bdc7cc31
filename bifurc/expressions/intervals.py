"""The range of a tape's values as its inputs range over intervals. The ends are not rounded outwards.

Zero times anything, and zero over anything, count as zero: a term such as S*I/(S + I) vanishes on both faces that meet
at the origin.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from bifurc.expressions.tape import Slot, Tape

# A condition is (1, 1) if it always holds, (0, 0) if it never does, and else (0, 1).
Interval = tuple[float, float]

NOUGHT, ANY = (0.0, 0.0), (-math.inf, math.inf)
_RISING = {name: getattr(np, name) for name in ("exp", "log", "sqrt", "sinh", "tanh", "floor")} | {"atan": np.arctan}
_ZERO_AT_ZERO = ("sin", "tan", "asin", "asinh", "atanh", "erf")


@np.errstate(all="ignore")
def enclosure(tape: Tape, output: Slot, inputs: Callable[[int], Interval]) -> Interval:
    values: dict[Slot, Interval] = {}
    for slot in tape.needed_for([output]):
        operation, *arguments = tape.steps[slot]
        if operation in ("number", "input"):
            low, high = inputs(*arguments) if operation == "input" else arguments * 2
        else:
            low, high = _apply(operation, [values[argument] for argument in arguments])
        values[slot] = (low, high) if low <= high else ANY
    return values[output]


def _apply(operation: str, arguments: Sequence[Interval]) -> Interval:
    x, y = arguments[0], arguments[-1]
    match operation:
        case "+":
            return sum(low for low, _ in arguments), sum(high for _, high in arguments)
        case "neg":
            return -x[1], -x[0]
        case "*" | "/":
            return _product(x, y if operation == "*" else _reciprocal(y))
        case "pow" if x[0] >= 0:
            return _hull([float(np.power(abs(base), exponent)) for base in x for exponent in y])
        case "<":
            return float(x[1] < y[0]), float(x[0] < y[1])
        case "<=":
            return float(x[1] <= y[0]), float(x[0] <= y[1])
        case "==":
            return float(len({*x, *y}) == 1), float(x[0] <= y[1] and y[0] <= x[1])
        case "and" | "or":
            pick = min if operation == "and" else max
            return pick(x[0], y[0]), pick(x[1], y[1])
        case "not":
            return 1 - x[1], 1 - x[0]
        case "if":
            return arguments[1] if x[0] else y if not x[1] else _hull([*arguments[1], *y])
        case "rounded":
            return y
        case function if function in _RISING:
            return float(_RISING[function](x[0])), float(_RISING[function](x[1]))
    return NOUGHT if x == NOUGHT and operation in _ZERO_AT_ZERO else ANY


def _product(x: Interval, y: Interval) -> Interval:
    return _hull([a * b if a and b else 0.0 for a in x for b in y])


def _reciprocal(x: Interval) -> Interval:
    low, high = x
    return ANY if low < 0 <= high else (1 / high if high else math.inf, 1 / low if low else math.inf)


def _hull(values: Sequence[float]) -> Interval:
    return min(values), max(values)
