"""Names as a journal would set them. Only text built here is ever mathtext; users' own text stays text."""

import re
import textwrap

from bifurc.model.model import Model
from bifurc.report.latex import GREEK
from bifurc.tables import printable

_GREEK = "|".join(GREEK.values())
# A letter with digits, a letter and any subscript after _, or a spelled-out Greek letter with a capital.
_SYMBOL = re.compile(rf"(?:({_GREEK})|([A-Za-zα-ωΑ-Ω]))(?:([0-9]+)|_([A-Za-z0-9]+)|(?(1)([A-Z])|))?")
_LONGEST = 80


def plain(text: str) -> str:
    """`text` as matplotlib will show it letter for letter."""
    text = printable(text if len(text) <= _LONGEST else text[: _LONGEST - 1] + "…")
    # A legend skips a label that starts with an underscore.
    return re.sub("^_", " _", text.replace("$", r"\$"))


def typeset(name: str) -> str:
    """u13 with its subscript, gamma1 as a Greek letter, and any other name as it is."""
    match = _SYMBOL.fullmatch(name)
    if match is None or len(name) > _LONGEST:
        return plain(name)
    greek, letter, *subscripts = match.groups()
    subscript = next(filter(None, subscripts), "")
    below = rf"_{{\mathrm{{{subscript}}}}}" if len(subscript) > 1 else f"_{subscript}" * bool(subscript)
    return "$" + (f"\\{greek}" if greek else letter) + below + "$"


def symbol(model: Model, name: str) -> str:
    """The model's own label for a name, or else the name typeset."""
    return plain(model.labels[name]) if name in model.labels else typeset(name)


def axis_label(model: Model, name: str, width: int = 60) -> str:
    """The symbol, with its meaning if the model gives one, in lines of at most `width` letters."""
    meaning = textwrap.wrap(model.descriptions.get(name, ""), width, max_lines=2, placeholder="…")
    if not meaning:
        return symbol(model, name)
    if len(meaning) == 1 and len(meaning[0]) + len(name) + 2 <= width:
        return f"{plain(meaning[0])}, {symbol(model, name)}"
    return "\n".join(map(plain, meaning)) + f", {symbol(model, name)}"


def rate_word(model: Model) -> str:
    return "change" if model.time == "discrete" else "rate"


def kind_name(kind: str) -> str:
    return kind.replace("_", " ").replace("hopf", "Hopf").replace("turing", "Turing").replace("snic", "SNIC")
