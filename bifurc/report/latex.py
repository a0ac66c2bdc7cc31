"""Expression trees and users' text in LaTeX. What comes out is ASCII, and holds no command that a user wrote."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import pairwise

from bifurc.expressions.printer import number_text
from bifurc.expressions.syntax import Call, Name, Node, Number, is_call, multiplied
from bifurc.tables import printable

# A fraction cannot be broken across lines, so one that is wider than this many letters is written with a slash.
STACKED_WIDTH = 48
# The width of a plus or minus sign with its spaces, in letters.
SIGN_WIDTH = 2

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi "
    "omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
GREEK = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", _GREEK_NAMES.split(), strict=True))
# A letter or the name of a Greek one, and what follows it as a subscript. Whole words are left whole.
_SUBSCRIPTED = re.compile(rf"({'|'.join(GREEK.values())})([A-Za-z]?\d*|_\w+)|([^\W\d_])([^\W\d_]?\d*|_\w+)")
_RELATIONS = {"<": "<", ">": ">", "<=": r"\le", ">=": r"\ge", "==": "=", "!=": r"\ne", "&&": r"\land", "||": r"\lor"}
_SPECIAL = {character: f"\\{character}" for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\^{}",
    "~": r"\~{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "[": "{[}",
    "]": "{]}",
    "-": "-{}",
    "–": "--",
    "—": "---",
    "’": "'",
    '"': "''",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030c\u0327", "`'^~\"vc", strict=True))
_RELATION, _SUM, _PRODUCT, _POWER, _ATOM = range(5)


def latex_words(text: str) -> str:
    return "".join(map(_character, printable(text)))


def _character(character: str) -> str:
    if character in _SPECIAL or character.isascii():
        return _SPECIAL.get(character, character)
    if character in GREEK:
        return f"$\\{GREEK[character]}$"
    parts = unicodedata.normalize("NFD", character)
    if parts[0].isascii() and parts[0].isalpha() and parts[1:] in _ACCENTS:
        return f"\\{_ACCENTS[parts[1:]]}{{{parts[0]}}}"
    return f"(U+{ord(character):04X})"


def latex_formula(node: Node, needs: int = _RELATION) -> str:
    text, binds = _form(node)
    if binds >= needs:
        return text
    # Tall brackets keep their contents on one line.
    is_tall = r"\frac" in text and _width(node) <= STACKED_WIDTH
    return rf"\left({text}\right)" if is_tall else f"({text})"


def _form(node: Node) -> tuple[str, int]:
    match node:
        case Number(value):
            digits, _, exponent = number_text(value).partition("e")
            return (rf"{digits} \cdot 10^{{{int(exponent)}}}", _PRODUCT) if exponent else (digits, _ATOM)
        case Name(name):
            return _name(name), _ATOM
        case Call("+", (first, *rest)):
            return " ".join([latex_formula(first, _SUM), *map(_signed, rest)]), _SUM
        case Call("-", (inner,)):
            return f"-{latex_formula(inner, _PRODUCT)}", _SUM
        case Call("*", factors):
            return _quotient(factors), _PRODUCT
        case Call("/", _):
            return _quotient([node]), _PRODUCT
        case Call("^", (base, exponent)):
            return f"{latex_formula(base, _ATOM)}^{{{latex_formula(exponent)}}}", _POWER
        case Call("sqrt", (inner,)) if _width(inner) <= STACKED_WIDTH:
            return rf"\sqrt{{{latex_formula(inner)}}}", _POWER
        case Call("sqrt", (inner,)):
            return f"({latex_formula(inner)})^{{1/2}}", _POWER
        case Call("!", (inner,)):
            return rf"\lnot {latex_formula(inner, _ATOM)}", _SUM
        case Call(sign, parts) if sign in _RELATIONS:
            return f" {_RELATIONS[sign]} ".join(latex_formula(part, _SUM) for part in parts), _RELATION
    return rf"\operatorname{{{node.function}}}({', '.join(map(latex_formula, node.arguments))})", _ATOM


def _signed(term: Node) -> str:
    return f"- {latex_formula(term.arguments[0], _PRODUCT)}" if is_call(term, "-") else f"+ {latex_formula(term, _SUM)}"


def _quotient(factors: Sequence[Node]) -> str:
    below = [one.arguments[0] for one in factors if is_call(one, "/")]
    above = [one for one in factors if not is_call(one, "/")]
    if not below:
        return _product(above)
    top, bottom = multiplied(above), multiplied(below)
    if max(_width(top), _width(bottom)) > STACKED_WIDTH:
        return f"{latex_formula(top, _PRODUCT)} / {latex_formula(bottom, _POWER)}"
    return rf"\frac{{{latex_formula(top)}}}{{{latex_formula(bottom)}}}"


def _product(factors: Sequence[Node]) -> str:
    texts = [latex_formula(factor, _PRODUCT) for factor in factors]
    joined = texts[0]
    for before, text in pairwise(texts):
        # Side by side, digits would run together, and so would words. A line can be broken at the dot too.
        joined += r" \cdot " if text[0].isdigit() or r"\mathit" in before + text else " "
        joined += text
    return joined


def _width(node: Node) -> int:
    """About how many letters wide it is on one line."""
    if isinstance(node, Call):
        signs = SIGN_WIDTH * len(node.arguments) if node.function == "+" else len(node.function) - 1
        return signs + sum(map(_width, node.arguments))
    return len(re.sub(r"\\mathit|\\mathrm|(?<=\\)[A-Za-z]+|[{}_^]", "", latex_formula(node)))


def _name(name: str) -> str:
    """No two names that differ in more than an underscore or the spelling of a Greek letter look alike."""
    if not (match := _SUBSCRIPTED.fullmatch(name)):
        return rf"\mathit{{{_letters(name)}}}"
    base = f"\\{match[1]}" if match[1] else _letters(match[3])
    subscript = (match[2] or match[4] or "").removeprefix("_")
    return f"{base}_{{{_letters(subscript)}}}" if subscript else base


def _letters(text: str) -> str:
    def letter(one: str) -> str:
        if one.isascii():
            return r"\_" if one == "_" else one
        return f"{{\\{GREEK[one]}}}" if one in GREEK else rf"{{\mathrm{{U{ord(one):04X}}}}}"

    return "".join(map(letter, text))
