"""Numbers and intervals as a paper prints them, which say how precise they are."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from bifurc.errors import BifurcError, quoted
from bifurc.expressions.parser import normalise
from bifurc.expressions.printer import number_text
from bifurc.model import fields

Verdict = Literal["matches", "close", "differs"]
VERDICTS: tuple[Verdict, ...] = ("matches", "close", "differs")

# The relative accuracy of computed values. A difference of just one unit, or half of one, must not hang on rounding.
ACCURACY = 1e-9

_DECIMAL = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?")
_TIMES_TEN = re.compile(r"\s*[*x]\s*10\s*\^\s*\(?([-+]?[0-9]+)\)?$")
_INTERVAL = re.compile(r"\s*([\[(\]])([^,;]+)[,;]([^,;]+)([\])\[])\s*")


@dataclass(frozen=True)
class Printed:
    text: str
    value: float
    # One unit of the last printed digit. It is zero for a formula, such as 8/3, which is exact.
    unit: float

    def verdict(self, computed: float) -> Verdict:
        miss = abs(computed - self.value) - ACCURACY * abs(self.value)
        return "matches" if miss <= self.unit / 2 else "close" if miss <= self.unit else "differs"


@dataclass(frozen=True)
class Interval:
    """Whether an end belongs to it shows in `text` only, since no check rests on a single point."""

    text: str
    low: Printed
    high: Printed

    @property
    def span(self) -> tuple[float, float]:
        return self.low.value, self.high.value


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    return max(verdicts, key=VERDICTS.index, default="matches")


def printed(given: object) -> Printed:
    """A number in quotes. A whole number needs none, as it has no trailing zeros to lose."""
    value = fields.number(_TIMES_TEN.sub(r"e\1", normalise(given)) if isinstance(given, str) else given)
    if isinstance(given, float):
        raise BifurcError(f'put the number in quotes, as the paper prints it, so that its digits are known: "{given}".')
    digits = _TIMES_TEN.sub(r"e\1", normalise(str(given)).strip())
    unit = fields.number(f"1e{Decimal(digits).as_tuple().exponent}") if _DECIMAL.fullmatch(digits) else 0.0
    return Printed(str(given).strip(), value, unit)


def interval(given: object) -> Interval:
    """Text such as "[0.1, 2)", or a list of two ends."""
    if isinstance(given, str):
        if not (parts := _INTERVAL.fullmatch(normalise(given))):
            raise BifurcError(f'expected an interval, such as "[0.1, 2)" or [0.1, 2], but found {quoted(given)}.')
        low, high = printed(parts[2]), printed(parts[3])
        fields.interval([low.value, high.value])
        return Interval(f"{parts[1]}{low.text}, {high.text}{parts[4]}", low, high)
    fields.interval(given)
    assert isinstance(given, Iterable)
    low, high = (printed(number_text(end) if isinstance(end, float) else end) for end in given)
    return Interval(f"[{low.text}, {high.text}]", low, high)
