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


def _factors(term: Any) -> tuple[Any, ...]:
    return tuple(term.args) if term.is_Mul else (term,)


def _pole(factor: Any, variables: Collection[Any]) -> tuple[float, Any, Any] | None:
    """If `factor` is x^-k or (c/x)^n: the order of its pole as far as that is known, itself, and its reciprocal."""
    if not factor.is_Pow:
        return None
    base, exponent = factor.args
    if base in variables:
        return (float(-exponent), factor, base**-exponent) if exponent.is_Number and exponent.is_negative else None
    if base.is_Mul and not exponent.is_negative and any(_pole(part, variables) for part in base.args):
        return 1.0, factor, (1 / base) ** exponent
    return None
