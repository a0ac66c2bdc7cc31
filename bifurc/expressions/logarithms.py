"""Coordinates for populations that can rest at levels too small for a float, such as exp(-13000).

Only a variable whose growth per head has no limit at zero, as in Gompertz's law, can do so. Above a `level` its
coordinate u is the variable itself. Below that, u = level / (1 + log(level / x)), which still runs down to zero, but
as slowly as a logarithm. A change of coordinates leaves the eigenvalues at an equilibrium as they are.
"""

import math
from collections.abc import Sequence
from functools import lru_cache, reduce

import numpy as np

from bifurc.arrays import Vector
from bifurc.expressions.tape import ONE, ZERO, Slot, Step, Tape
from bifurc.expressions.vector_field import Program

# The value m * exp(e), as the slots of m and e.
Scaled = tuple[Slot, Slot]
# A term that is zero may have a far larger exponent than its sum. Its weight, which only its slope feels, stops here.
LARGEST_EXPONENT = 200.0


@np.errstate(all="ignore")
def from_coordinates(coordinates: Vector, levels: Vector) -> Vector:
    """The variables. `levels` is zero for those that are their own coordinates."""
    deep = (coordinates > 0) & (coordinates < levels)
    return np.where(deep, levels * np.exp(1 - levels / coordinates), coordinates)


@np.errstate(all="ignore")
def gains(coordinates: Vector, levels: Vector) -> Vector:
    """The derivative of each variable by its coordinate."""
    deep = (coordinates > 0) & (coordinates < levels)
    return np.where(deep, np.exp(1 - levels / coordinates) * (levels / coordinates) ** 2, 1.0)


@lru_cache(maxsize=64)
def in_coordinates(program: Program, variables: tuple[int, ...]) -> Program:
    """The rates with such coordinates for these `variables`, whose levels follow the other inputs."""
    tape, values, slowing = Tape(), dict[Slot, Scaled](), dict[int, Scaled]()
    inputs: dict[int, Scaled] = {}
    for place, variable in enumerate(variables, program.input_count):
        u, level = tape.input(variable), tape.input(place)
        deep = tape.apply("and", tape.apply("<", ZERO, u), tape.apply("<", u, level))
        share = tape.choice(deep, tape.quotient(u, level), ONE)
        exponent = tape.difference(ONE, tape.quotient(ONE, share))
        inputs[variable] = tape.choice(deep, level, u), exponent
        slowing[variable] = tape.product(share, share), tape.negative(exponent)
    for slot in program.tape.needed_for(program.outputs):
        step = program.tape.steps[slot]
        if step[0] in ("number", "input"):
            values[slot] = inputs[step[1]] if step[0] == "input" and step[1] in inputs else (tape.apply(*step), ZERO)
        else:
            values[slot] = _apply(tape, step, [values[argument] for argument in step[1:]])
    rates = [
        _plain(tape, _apply(tape, ("*",), [values[output], slowing[row]]) if row in slowing else values[output])
        for row, output in enumerate(program.outputs)
    ]
    return Program(tape, tuple(rates), program.input_count + len(variables))


def _apply(tape: Tape, step: Step, arguments: Sequence[Scaled]) -> Scaled:
    (m, e), (last_m, last_e) = arguments[0], arguments[-1]
    match step[0] if any(exponent != ZERO for _, exponent in arguments) else None:
        case "*":
            return tape.product(m, last_m), tape.sum([e, last_e])
        case "/":
            return tape.quotient(m, last_m), tape.difference(e, last_e)
        case "neg":
            return tape.negative(m), e
        case "+":
            return _sum(tape, arguments)
        case "log":
            return tape.sum([tape.apply("log", m), e]), ZERO
        case "pow" | "sqrt":
            power = _plain(tape, arguments[1]) if step[0] == "pow" else tape.number(0.5)
            return tape.power(m, power), tape.product(e, power)
        case "rounded":
            return tape.apply("rounded", m, last_m), e
        case "if":
            return tape.choice(m, arguments[1][0], last_m), tape.choice(m, arguments[1][1], last_e)
    return tape.apply(step[0], *[_plain(tape, argument) for argument in arguments]), ZERO


def _sum(tape: Tape, terms: Sequence[Scaled]) -> Scaled:
    """In units of the term with the largest exponent that is not zero."""
    lowest, cap = tape.number(-math.inf), tape.number(LARGEST_EXPONENT)
    top = reduce(tape.larger, [tape.choice(tape.apply("==", m, ZERO), lowest, e) for m, e in terms])
    top = tape.choice(tape.apply("==", top, lowest), ZERO, top)
    gaps = [tape.difference(e, top) for _, e in terms]
    capped = [tape.choice(tape.apply("<", gap, cap), gap, cap) for gap in gaps]
    return tape.sum([_plain(tape, (m, gap)) for (m, _), gap in zip(terms, capped, strict=True)]), top


def _plain(tape: Tape, value: Scaled) -> Slot:
    m, e = value
    return m if e == ZERO else tape.product(m, tape.apply("exp", e))
