"""Steep sigmoids such as 1/(1 + exp(u)), kept from overflowing where they have long been flat."""

import symengine as se

from bifurc.model.symbolic import Expression

# Beyond this a sigmoid is within 1e-65 of its limit, and the fourth power in its third derivative is still finite.
LARGEST_EXPONENT = 150


def without_overflow(expression: Expression) -> Expression:
    """`expression` with a cap on u wherever exp(u) is the one function in a denominator."""
    if not _exponentials(expression):
        return expression
    if expression.is_Add:
        return se.Add(*map(without_overflow, expression.args))
    factors = expression.args if expression.is_Mul else (expression,)
    denominators = [f.args[0] for f in factors if f.is_Pow and f.args[1].is_Number and f.args[1] < 0]
    capped = {found for part in denominators for found in _exponentials(part) if len(_exponentials(part)) == 1}
    # Another exponential of the same variables may be what the denominator has to outgrow.
    others = {symbol for found in _exponentials(expression) - capped for symbol in found.free_symbols}
    caps = {found: _capped(found.args[1]) for found in capped if others.isdisjoint(found.free_symbols)}
    if caps and not any(_exponentials(call) & capped for call in _calls(expression)):
        return expression.xreplace(caps)
    if expression.is_Mul:
        return se.Mul(*(without_overflow(f) if f.is_Add else f for f in factors))
    return expression


def _capped(exponent: Expression) -> Expression:
    return se.exp(se.Piecewise((LARGEST_EXPONENT, exponent > LARGEST_EXPONENT), (exponent, True)))


def _exponentials(expression: Expression) -> set[Expression]:
    return {power for power in expression.atoms(se.Pow) if power.args[0] == se.E and power.free_symbols}


def _calls(expression: Expression) -> list[Expression]:
    return [call for call in expression.atoms(se.Function) if not isinstance(call, se.Piecewise)]
