"""libsbml's MathML trees as expression trees."""

import math
from functools import reduce
from itertools import pairwise

import libsbml

from bifurc import limits
from bifurc.errors import BifurcError
from bifurc.expressions.parser import parse
from bifurc.expressions.syntax import ALIASES, FUNCTIONS, Call, Name, Node, Number, added, call, multiplied, substitute
from bifurc.formats.importing import CLOCK, check_count, unsupported
from bifurc.formats.sbml.document import Element

# Follows the name of a file's own function, which may be that of a built-in one.
OWN = "()"
NOT_FINITE = call("not finite")
# The largest factorial that a float can hold.
_LARGEST_FACTORIAL = 170

_CONSTANTS: dict[int, Node] = {
    libsbml.AST_NAME_TIME: CLOCK,
    libsbml.AST_NAME_AVOGADRO: Number(6.02214179e23),  # the value that SBML level 3 prescribes
    libsbml.AST_CONSTANT_E: call("exp", Number(1)),
    libsbml.AST_CONSTANT_PI: Number(math.pi),
    libsbml.AST_CONSTANT_TRUE: Number(1),
    libsbml.AST_CONSTANT_FALSE: Number(0),
}
_RELATIONS = {"lt": "<", "leq": "<=", "gt": ">", "geq": ">=", "eq": "==", "neq": "!="}
_BINARY = {
    "power": "a^b",
    "divide": "a/b",
    "root": "if(mod(a, 2) == 1, sign(b)*abs(b)^(1/a), b^(1/a))",
    "log": "log(b)/log(a)",
    "implies": "!a || b",
    "quotient": "sign(a/b)*floor(abs(a/b))",
    "rem": "a - b*sign(a/b)*floor(abs(a/b))",
}


def tree_of(node: Element, depth: int = 0) -> Node:
    """The tree of a formula. Calls of the file's own functions, of `delay` and of `rateOf` are left in it."""
    kind = node.getType()
    if depth > limits.NESTING:
        raise BifurcError(f"the formula is nested over {limits.NESTING} deep. Move parts into assignment rules.")
    if kind in _CONSTANTS:
        return _CONSTANTS[kind]
    if node.isNumber():
        return _number(node)
    if kind == libsbml.AST_NAME:
        return Name(node.getName())
    if kind in (libsbml.AST_PLUS, libsbml.AST_MINUS):
        terms = [(tree_of(term, depth + 1), negated) for term, negated in _chain(node, "+-")]
        return added([call("-", term) if negated else term for term, negated in terms])
    if kind == libsbml.AST_TIMES:
        factors = [tree_of(factor, depth + 1) for factor, _ in _chain(node, "*")]
        return multiplied(factors)
    arguments = [tree_of(child, depth + 1) for child in children(node)]
    if kind == libsbml.AST_FUNCTION:
        return call(node.getName() + OWN, *arguments)
    # A csymbol's name is whatever the file calls it.
    symbols = {libsbml.AST_FUNCTION_DELAY: "delay", libsbml.AST_FUNCTION_RATE_OF: "rateOf"}
    return _applied(symbols.get(kind) or node.getName() or node.getOperatorName() or "", arguments)


def children(node: Element) -> list[Element]:
    return [node.getChild(index) for index in range(node.getNumChildren())]


def _number(node: Element) -> Node:
    value = node.getValue()
    if node.getType() == libsbml.AST_REAL_E and math.isfinite(node.getMantissa()):
        # libsbml multiplies these out, and loses the last digit.
        value = float(f"{node.getMantissa():.17f}e{node.getExponent()}")
    return Number(value) if math.isfinite(value) else NOT_FINITE


def _chain(node: Element, signs: str) -> list[tuple[Element, bool]]:
    """The operands of a run of nested sums or products, each with whether it is subtracted."""
    found, pending = [], [(node, False)]
    while pending:
        node, negated = pending.pop()
        if not node.isOperator() or node.getCharacter() not in signs:
            found.append((node, negated))
            continue
        parts = children(node)
        for index in reversed(range(len(parts))):
            subtracted = node.getCharacter() == "-" and (index > 0 or len(parts) == 1)
            pending.append((parts[index], negated != subtracted))
    return found


def _applied(name: str, arguments: list[Node]) -> Node:
    match name, arguments:
        case ("root", [Number(2), inner]) | ("root", [inner]):
            return call("sqrt", inner)
        case "root", [Number(degree), inner] if degree % 2 == 0:
            return call("^", inner, call("/", Number(degree)))
        case "log", [Number(10), inner]:
            return call("log10", inner)
        case "power", [Call("exp", (Number(1),)), exponent]:
            return call("exp", exponent)
        case (("and" | "or"), _):
            neutral = [Number(name == "and")] * (2 - len(arguments))
            return call("&&" if name == "and" else "||", *arguments, *neutral)
        case "xor", _:
            return call("mod", added([call("!=", argument, Number(0)) for argument in arguments]), Number(2))
        case (("min" | "max"), [only]):
            return only
        case "piecewise", [_, *_]:
            return _piecewise(arguments)
        case "factorial", [inner]:
            steps = [Number(step) for step in range(2, _LARGEST_FACTORIAL + 1)]
            return call("*", *[call("if", call(">=", inner, step), step, Number(1)) for step in steps])
        case ("delay", [_, _]) | ("rateOf", [_]):
            return call(name, *arguments)
        case _, [_, _, *_] if name in _RELATIONS:
            links = [call(_RELATIONS[name], *pair) for pair in pairwise(arguments)]
            return call("&&", *links) if links[1:] else links[0]
    if name in _BINARY:
        check_count(name, 2, arguments)
        return substitute(parse(_BINARY[name]), dict(zip("ab", arguments, strict=True)))
    function = (ALIASES | {"ceiling": "ceil"}).get(name, name)
    if function not in FUNCTIONS and function != "!":
        raise unsupported(f"the MathML element '{name}' with {len(arguments)} arguments", "Write it another way.")
    if function not in ("min", "max"):
        check_count(name, 1, arguments)
    return call(function, *arguments)


def _piecewise(arguments: list[Node]) -> Node:
    """With no <otherwise>, SBML leaves the value undefined outside the pieces; the last piece then extends there."""
    if len(arguments) % 2 == 0:
        arguments = arguments[:-1]
    pieces = list(zip(arguments[::2], arguments[1::2], strict=False))
    return reduce(lambda rest, piece: call("if", piece[1], piece[0], rest), reversed(pieces), arguments[-1])
