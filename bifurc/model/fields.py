"""Checks on the parts of a model as users give them, each returning the form that `Model` stores."""

import math
import re
import sys
from collections.abc import Callable, Collection, Mapping
from numbers import Integral, Real
from typing import Any, TypeVar

from bifurc import limits
from bifurc.errors import BifurcError, located, quoted, unknown
from bifurc.expressions.equations import constant
from bifurc.expressions.parser import normalise
from bifurc.expressions.printer import number_text
from bifurc.frozen import FrozenDict

T = TypeVar("T")

_RATE_KEY = re.compile(r"d\s*(\w+)\s*/\s*d[tT]|d/dt\s*\(?\s*(\w+)\s*\)?|(\w+)\s*'")
_INFINITIES = {"inf": math.inf, "+inf": math.inf, "-inf": -math.inf}


def plain_name(key: object) -> str:
    name = normalise(key).strip() if isinstance(key, str) else ""
    if not name.isidentifier() or len(name) > limits.NAME_LENGTH:
        raise BifurcError(
            f"{quoted(key)} is not a name. Use up to {limits.NAME_LENGTH} letters, digits and _, with no digit first."
        )
    return name


def variable_name(key: object) -> str:
    """The variable of an equation whose key is x, x' or dx/dt."""
    match = _RATE_KEY.fullmatch(normalise(key).strip()) if isinstance(key, str) else None
    return plain_name(match[match.lastindex or 0] if match else key)


def text(value: object) -> str:
    if not isinstance(value, str):
        raise BifurcError(f"expected text, but found {quoted(value)}. Put it in quotes.")
    return value


def number(value: object) -> float:
    """A finite number, given as one or as text such as "8/3"."""
    if isinstance(value, str):
        return constant(value)
    if isinstance(value, bool) or not isinstance(value, Real):
        raise BifurcError(f"expected a number, but found {quoted(value)}.")
    if not abs(value) <= sys.float_info.max:  # type: ignore[operator]
        raise BifurcError("the value is not finite. Give a number below 1e308.")
    return float(value)


def whole_number(what: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise BifurcError(f"{what} must be a whole number from {low} to {high:,}, not {quoted(value)}.")
    return int(value)


def formula(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise BifurcError(f"expected a formula in quotes or a number, but found {quoted(value)}.")
    return value if isinstance(value, str) else number_text(number(value))


def interval(value: Any, end: Callable[[object], float] = number) -> tuple[float, float]:
    """Two different ends, the lower first."""
    if isinstance(value, str | Mapping) or not isinstance(value, Collection) or len(value) != 2:
        raise BifurcError(f"expected a lower and an upper end, such as [0, 1], but found {quoted(value)}.")
    low, high = (end(item) for item in value)
    if low == high:
        raise BifurcError(f"the range from {low:g} to {high:g} is empty. Give two different ends.")
    if low > high:
        raise BifurcError(f"the range from {low:g} to {high:g} is reversed. Put the lower end first: {high:g}:{low:g}.")
    return low, high


def bounds(value: object) -> tuple[float, float]:
    """An interval whose ends may be infinite."""

    def end(item: Any) -> float:
        item = _INFINITIES.get(normalise(item).strip().lower(), item) if isinstance(item, str) else item
        return float(item) if item in (math.inf, -math.inf) else number(item)

    return interval(value, end)


def members(choices: Collection[str]) -> Callable[[object], tuple[str, ...]]:
    def check(value: object) -> tuple[str, ...]:
        if isinstance(value, str | Mapping) or not isinstance(value, Collection):
            raise BifurcError(f'expected a list of variables, such as ["x", "y"], but found {quoted(value)}.')
        chosen = set(map(one_of("variable", choices), value))
        return tuple(name for name in choices if name in chosen)

    return check


def one_of(what: str, choices: Collection[str]) -> Callable[[object], str]:
    def check(key: object) -> str:
        name = normalise(key).strip() if isinstance(key, str) else None
        if name is None or name not in choices:
            raise unknown(what, key, choices)
        return name

    return check


def table(
    what: str, given: object, value: Callable[[Any], T], key: Callable[[object], str] = plain_name
) -> FrozenDict[str, T]:
    """A checked, read-only copy of a mapping. `what` names one of its entries in messages."""
    if given is None:
        return FrozenDict()
    if not isinstance(given, Mapping):
        raise BifurcError(f"expected a name and a value for each {what}, but found {quoted(given)}.")
    checked: dict[str, T] = {}
    for raw, item in given.items():
        with located(f"{what} {raw if isinstance(raw, str) and raw.isidentifier() and len(raw) < 60 else quoted(raw)}"):
            name = key(raw)
            if name in checked:
                raise BifurcError(f"{quoted(name)} is given twice. Remove one.")
            checked[name] = value(item)
    return FrozenDict(checked)
