"""Removable singularities such as u/(exp(u) - 1) and sin(u)/u, replaced by their series where u is small."""

import math
from typing import Any

import symengine as se

from bifurc.expressions.calls import calls_in, is_exponential

# With these, the series is exact to rounding inside the radius, and the quotient keeps 14 digits outside it.
SERIES_RADIUS = 0.03
SERIES_TERMS = 9


def without_removable_singularities(product: Any) -> Any:
    """`product`, with each quotient of a function that vanishes at u = 0 and a multiple of u made regular there."""
    if not product.is_Mul:
        return product
    factors = [factor.args if factor.is_Pow and factor.args[1].is_Integer else (factor, 1) for factor in product.args]
    if all(power > 0 for _, power in factors):
        return product
    for function, power in factors:
        if (vanishing := _vanishing(function)) is None:
            continue
        small, shape, dummy = vanishing
        for other, other_power in factors:
            if power * other_power < 0 and (ratio := _ratio(other, small)) is not None:
                quotient = se.Piecewise(
                    (_series(shape, dummy).xreplace({dummy: small}), small**2 < SERIES_RADIUS**2),
                    (function / small, True),
                )
                return product / function**power * (quotient * other / ratio) ** power
    return product


def _vanishing(factor: Any) -> tuple[Any, Any, Any] | None:
    """If `factor` is g(u) for one function call's argument u, and g(0) = 0: u, g(dummy) and the dummy."""
    calls = [call for call in calls_in(factor) if is_exponential(call) or isinstance(call, se.Function)]
    if len(calls) != 1 or isinstance(calls[0], se.floor | se.atan2 | se.Piecewise):
        return None
    (found,), dummy = calls, se.Dummy()
    offset = int(isinstance(found, se.log))
    small = found.args[-1] - offset
    shape = factor.xreplace({found: se.exp(dummy) if found.is_Pow else found.func(dummy + offset)})
    if shape.free_symbols & small.free_symbols or se.expand(shape.subs({dummy: 0})) != 0:
        return None
    return small, shape, dummy


def _ratio(multiple: Any, small: Any) -> Any:
    """multiple / small, if that is the same whatever the value of one of the symbols that they share."""
    for symbol in sorted(multiple.free_symbols & small.free_symbols, key=str):
        ratio = multiple.diff(symbol) / small.diff(symbol)
        if symbol not in ratio.free_symbols and se.expand(multiple - ratio * small) == 0:
            return ratio
    return None


def _series(shape: Any, dummy: Any) -> Any:
    """The Taylor polynomial of shape(dummy)/dummy, in Horner's form."""
    coefficients = []
    for order in range(1, SERIES_TERMS + 1):
        shape = shape.diff(dummy)
        coefficients.append(shape.subs({dummy: 0}) / math.factorial(order))
    polynomial = se.S.Zero
    for coefficient in reversed(coefficients):
        polynomial = polynomial * dummy + coefficient
    return polynomial
