"""The parts of a SymEngine expression that are more than arithmetic."""

from functools import lru_cache
from typing import Any

import symengine as se


@lru_cache(maxsize=2**15)
def calls_in(expression: Any) -> frozenset[Any]:
    """Its functions, choices, powers with other than whole exponents, and numbers that are not finite and real.

    SymEngine's own `atoms` visits a shared part each time that it occurs, which can take exponential time.
    """
    arguments = expression.args
    if not arguments:
        return frozenset([expression] if expression.is_Number and not expression.is_real else [])
    inner = frozenset().union(*[calls_in(part) for part in arguments if not part.is_Symbol])
    is_call = not arguments[1].is_Integer if expression.is_Pow else isinstance(expression, se.Function)
    return inner | {expression} if is_call else inner


def is_exponential(call: Any) -> bool:
    return bool(call.is_Pow and call.args[0] == se.E)
