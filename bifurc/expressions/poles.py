"""Rate laws such as 1/(1 + K/x) and 1/(1 + (K/x)^n), rewritten so that they have a value and a slope at x = 0."""

from collections.abc import Collection
from typing import Any

import symengine as se

# Each round clears one variable, and no rate law has more substrates.
MOST_ROUNDS = 6


def reciprocal(total: Any, variables: Collection[Any]) -> Any:
    """1/total, with its numerator and denominator multiplied by whatever makes a term infinite at zero."""
    top = se.S.One
    for _ in range(MOST_ROUNDS if total.is_Add else 0):
        poles = [pole for term in total.args for factor in _factors(term) if (pole := _pole(factor, variables))]
        if not poles:
            break
        _, factor, inverse = max(poles, key=lambda pole: (pole[0], str(pole[1])))
        terms = [term / factor if factor in _factors(term) else term * inverse for term in total.args]
        top, total = top * inverse, se.Add(*terms)
    return top / total


def power_of_ratio(base: Any, exponent: Any, variables: Collection[Any]) -> Any | None:
    """(y/x)^n for two variables as y^n * x^-n, so that `reciprocal` can clear x without making a pole of y."""
    below = [factor for factor in _factors(base) if _pole(factor, variables) and factor.args[0] in variables]
    above = base / se.Mul(*below)
    if not below or exponent.is_Integer or above.free_symbols.isdisjoint(variables):
        return None
    return above**exponent * se.Mul(*(factor.args[0] ** (factor.args[1] * exponent) for factor in below))


def without_inverse_pairs(product: Any) -> Any:
    """`product` without any factors u^n and (1/u)^n, as `reciprocal` leaves them in u^n/(1 + u^n)."""
    powers = {factor for factor in _factors(product) if factor.is_Pow and factor.args[0].is_Mul}
    pairs = {power for power in powers if (1 / power.args[0]) ** power.args[1] in powers}
    return se.Mul(*(factor for factor in product.args if factor not in pairs)) if pairs else product


def _factors(term: Any) -> tuple[Any, ...]:
    return tuple(term.args) if term.is_Mul else (term,)


def _pole(factor: Any, variables: Collection[Any]) -> tuple[float, Any, Any] | None:
    """If `factor` is x^-n or (c/x)^n: the order of its pole as far as that is known, itself, and its reciprocal."""
    if not factor.is_Pow:
        return None
    base, exponent = factor.args
    if base in variables:
        order = _factors(exponent)[0]
        return (float(-order), factor, base**-exponent) if order.is_Number and order.is_negative else None
    if base.is_Mul and not exponent.is_negative and _has_one_pole(base, variables):
        return 1.0, factor, (1 / base) ** exponent
    return None


def _has_one_pole(product: Any, variables: Collection[Any]) -> bool:
    return len(product.free_symbols.intersection(variables)) == 1 and any(_pole(f, variables) for f in product.args)
