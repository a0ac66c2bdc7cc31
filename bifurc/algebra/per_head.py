"""A rate over its own variable, for one that vanishes with that variable. It is smooth where the variable is zero."""

import math
from collections.abc import Mapping

from flint import arb

from bifurc.algebra.balls import BallModel
from bifurc.expressions.tape import ONE, ZERO, Slot

# The terms of a series before its remainder. With these, two derivatives of the remainder still vanish at zero.
TERMS = 3
# A series says nothing beyond a kink or a jump.
_PIECEWISE = ("if", "floor", "atan2", "<", "<=", "==")


def per_head(model: BallModel, rate: Slot, variable: Slot, box: Mapping[Slot, arb]) -> Slot | None:
    """None unless the rate is zero throughout the `box` wherever the variable is."""
    tape, shares = model.tape, {variable: ONE}
    slots = tape.needed_for([rate])
    at_zero = model.evaluator(slots)({**box, variable: arb(0)})
    for slot in (slot for slot, value in zip(slots, at_zero, strict=True) if value.is_zero() and slot != variable):
        match tape.steps[slot]:
            case "+", *terms if all(term in shares for term in terms):
                shares[slot] = tape.sum(shares[term] for term in terms)
            case "neg", inner if inner in shares:
                shares[slot] = tape.negative(shares[inner])
            case "*", first, second if first in shares:
                shares[slot] = tape.product(shares[first], second)
            case "*", first, second if second in shares:
                shares[slot] = tape.product(first, shares[second])
            case "/", top, bottom if top in shares:
                shares[slot] = tape.quotient(shares[top], bottom)
            case _ if not any(tape.steps[inner][0] in _PIECEWISE for inner in tape.needed_for([slot])):
                shares[slot] = model.either(tape.quotient(slot, variable), _series(model, slot, variable))
    return shares.get(rate)


def _series(model: BallModel, slot: Slot, variable: Slot) -> Slot:
    """Taylor's, over the variable. The remainder is a mean over fractions of it, which holds for derivatives too."""
    tape, terms = model.tape, []
    for power in range(TERMS + 1):
        ((slot,),) = model.slopes([slot], [variable])
        place = ZERO if power < TERMS else tape.product(model.fraction, variable)
        (height,) = model.substituted([slot], {variable: place})
        term = tape.product(height, tape.power(variable, tape.number(power)))
        terms.append(tape.quotient(term, tape.number(math.factorial(power + 1))))
    return tape.sum(terms)
