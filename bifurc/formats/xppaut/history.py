"""Notices on where XPPAUT would run a file's delays otherwise than bifurc, whose history is the initial state."""

from collections.abc import Iterator

from bifurc.errors import first_few, quoted
from bifurc.expressions.syntax import DELAY, Name, Number, is_call, walk
from bifurc.formats.importing import Parts
from bifurc.formats.xppaut.declarations import LEADING_NUMBER, Declarations

_NAMED = 5


def delay_notices(file: Declarations, parts: Parts) -> Iterator[str]:
    trees = (*parts.equations.values(), *parts.definitions.values())
    delayed = [one.arguments[0] for tree in trees for one in walk(tree) if is_call(one, DELAY)]
    if delayed and not file.keeps_the_past:
        yield "XPPAUT takes every delay as zero unless @ delay= gives the longest. bifurc takes them as written."
    if any(not isinstance(one, Name) or one.name not in parts.equations for one in delayed):
        yield "XPPAUT can delay only a variable. bifurc takes the past value of any formula."
    histories = {name: file.histories.get(name.lower(), "0") for name in parts.equations if Name(name) in delayed}
    others = [
        f"{quoted(text)} for {name}"
        for name, text in histories.items()
        if not LEADING_NUMBER.fullmatch(text) or Number(float(text)) != parts.initial[name]
    ]
    if others:
        yield (
            f"before t = 0 XPPAUT takes {first_few(others, _NAMED)}, and bifurc the initial state. "
            "A simulation will differ, but equilibria and thresholds do not."
        )
