"""An .ode file as statements: continued lines joined, comments dropped, and arrays written out."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from bifurc import limits
from bifurc.errors import BifurcError, located, quoted
from bifurc.expressions.parser import normalise
from bifurc.formats.importing import Reading, unsupported

_RANGE = re.compile(r"\[\s*(-?\d{1,9})\s*\.\.\s*(-?\d{1,9})\s*\]")
# A bracket may still be open at the end of the line, as in two of XPPAUT's own examples.
_INDEX = re.compile(r"\[\s*(?:(-?\d{1,9})|j\s*(?:([-+*])\s*(\d{1,9}))?)\s*(?:\]|$)", re.IGNORECASE)
_INTEGRAL = re.compile(r"\bint\s*(\[[\d.\s]*\]\s*)?\{", re.IGNORECASE)
# Any word that starts with d ends the file, unless it starts an equation.
_DONE = re.compile(r"d[^\s=/'(]*+\s*+(?![=/'(])", re.IGNORECASE)


class Statement(NamedTuple):
    line: int
    text: str
    # Whether the line has a range of its own, as x[1..3] has. A line of a % block does not.
    has_range: bool = False


def statements(text: str, reading: Reading) -> Iterator[Statement]:
    lines, written = _lines(text, reading), 0
    for first in lines:
        group, span = [first], _RANGE.search(first.text)
        if span and first.text.startswith("%"):
            group = _block(first, lines)
        for index in _indices(span):
            for line, template, _ in group:
                written += len(template) + 1
                with located(f"line {line}"):
                    if written > limits.FILE_BYTES:
                        raise BifurcError("the arrays are too large to write out. Shorten them.")
                    statement = Statement(line, _indexed(template, index), bool(_RANGE.search(template)))
                yield statement


def _lines(text: str, reading: Reading) -> Iterator[Statement]:
    physical = enumerate(text.split("\n"), 1)
    for number, line in physical:
        pieces = [line]
        # A backslash anywhere joins the next line on, even in a comment.
        while "\\" in pieces[-1]:
            pieces[-1:] = pieces[-1].partition("\\")[0], next(physical, (0, ""))[1]
        whole = normalise("".join(pieces)).strip()
        code = whole.partition("#")[0].strip()
        if "#" in line.partition("\\")[0] and pieces[1:] and pieces[-1].partition("#")[0].strip():
            reading.notices.append(f"line {number}: the backslash in this comment hides the next line, as in XPPAUT.")
        with located(f"line {number}"):
            if whole.startswith("#include"):
                raise unsupported("#include", "No other file is opened. Paste its text in.")
            if code.startswith('"') or not code:
                continue
            if _INTEGRAL.search(code):
                raise unsupported("a Volterra integral (int)")
        if _DONE.match(code):
            if not "done".startswith(code.split()[0].lower()[:4]):
                reading.notices.append(f"line {number}: {quoted(code)} ends the file, as any word in d does in XPPAUT.")
            return
        yield Statement(number, code)


def _block(opener: Statement, lines: Iterator[Statement]) -> list[Statement]:
    block: list[Statement] = []
    for line in lines:
        if line.text.startswith("%"):
            return block or [Statement(opener.line, "")]
        block.append(line)
    with located(f"line {opener.line}"):
        raise BifurcError("this block of arrays is never closed. End it with a line that holds only %.")


def _indices(span: re.Match[str] | None) -> range | list[None]:
    if span is None:
        return [None]
    first, last = int(span[1]), int(span[2])
    return range(first, last + 1) if first <= last else range(first, last - 1, -1)


def _indexed(template: str, index: int | None) -> str:
    """XPPAUT puts the digits of an index into the text, so that u[j+1] becomes a name and [j] a number."""

    def digits(match: re.Match[str]) -> str:
        fixed, sign, amount = match.groups()
        if fixed:
            return str(int(fixed))
        if index is None:
            raise BifurcError("[j] stands outside an array. Give the range on the left, as in x[1..10]'=.")
        return str(index * int(amount) if sign == "*" else index + int(f"{sign or ''}{amount or 0}"))

    return _INDEX.sub(digits, _RANGE.sub("[j]", template))
