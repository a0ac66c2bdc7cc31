"""Steep sigmoids such as 1/(1 + exp(u)), kept from overflowing where they have long been flat."""

from functools import lru_cache

import symengine as se

from bifurc.expressions.calls import calls_in, is_exponential
from bifurc.expressions.symbolic import Expression

# Beyond this a sigmoid is within 1e-65 of its limit, and the fourth power in its third derivative is still finite.
LARGEST_EXPONENT = 150


def without_overflow(expression: Expression) -> Expression:
    """`expression` with a cap on u wherever exp(u) is the one function in a denominator."""
    arguments = {call.args[-1] for call in (*_calls(expression), *(c for c in calls_in(expression) if c.is_Pow))}
    inner = {argument: capped for argument in arguments if (capped := _in_terms(argument)) != argument}
    return _in_terms(expression.xreplace(inner) if inner else expression)


@lru_cache(maxsize=2**12)
def _in_terms(expression: Expression) -> Expression:
    if not _exponentials(expression):
        return expression
    if expression.is_Add:
        return se.Add(*map(_in_terms, expression.args))
    factors = expression.args if expression.is_Mul else (expression,)
    denominators = [f.args[0] for f in factors if f.is_Pow and f.args[1].is_Number and f.args[1] < 0]
    capped = {found for part in denominators for found in _exponentials(part) if len(_exponentials(part)) == 1}
    # Another exponential of the same variables may be what the denominator has to outgrow.
    others = {symbol for found in _exponentials(expression) - capped for symbol in found.free_symbols}
    caps = {found: _capped(found.args[1]) for found in capped if others.isdisjoint(found.free_symbols)}
    if caps and not any(_exponentials(call) & capped for call in _calls(expression)):
        return expression.xreplace(caps)
    if expression.is_Mul:
        return se.Mul(*(_in_terms(f) if f.is_Add else f for f in factors))
    return expression


def _capped(exponent: Expression) -> Expression:
    return se.exp(se.Piecewise((LARGEST_EXPONENT, exponent > LARGEST_EXPONENT), (exponent, True)))


def _exponentials(expression: Expression) -> set[Expression]:
    """Those that do not stand in another's exponent."""
    found = {call for call in calls_in(expression) if is_exponential(call) and call.free_symbols}
    return found.difference(*(calls_in(call.args[1]) for call in found))


def _calls(expression: Expression) -> list[Expression]:
    return [
        call for call in calls_in(expression) if isinstance(call, se.Function) and not isinstance(call, se.Piecewise)
    ]
