"""Expression trees to text that the parser reads back with the same meaning."""

from bifurc.expressions.syntax import COMPARISONS, TIME, Call, Name, Node, Number, is_call

# How tightly each form binds. A part is bracketed where it binds less tightly than its place needs.
_LOGICAL, _COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(6)


def number_text(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def to_text(node: Node, needs: int = _LOGICAL) -> str:
    """The text of `node`. A writer for another format first rewrites the tree into the functions that it has."""
    text, binds = _form(node)
    return text if binds >= needs else f"({text})"


def _form(node: Node) -> tuple[str, int]:
    match node:
        case Number(value):
            text = number_text(value)
            return text, _SUM if text.startswith("-") else _ATOM
        case Name(name):
            return name, _ATOM
        case Call("+", (first, *rest)):
            return to_text(first, _SUM) + "".join([_joined(term, " + ", "-", _PRODUCT) for term in rest]), _SUM
        case Call("*", (first, *rest)):
            return to_text(first, _PRODUCT) + "".join([_joined(term, "*", "/", _POWER) for term in rest]), _PRODUCT
        case Call("-", (inner,)):
            return f"-{to_text(inner, _PRODUCT)}", _SUM
        case Call("/", (inner,)):
            return f"1/{to_text(inner, _POWER)}", _PRODUCT
        case Call("^", (base, exponent)):
            return f"{to_text(base, _ATOM)}^{to_text(exponent, _ATOM)}", _POWER
        case Call("delay", (Name(name), lag)) if name != TIME:
            return f"{name}({TIME} - {to_text(lag, _PRODUCT)})", _ATOM
        case Call("!", (inner,)):
            return f"!{to_text(inner, _ATOM)}", _SUM
        case Call("&&" | "||" as sign, parts):
            return f" {sign} ".join([to_text(part, _COMPARISON) for part in parts]), _LOGICAL
        case Call(sign, (left, right)) if sign in COMPARISONS:
            return f"{to_text(left, _SUM)} {sign} {to_text(right, _SUM)}", _COMPARISON
    return f"{node.function}({', '.join([to_text(argument) for argument in node.arguments])})", _ATOM


def _joined(term: Node, joiner: str, inverse: str, needs: int) -> str:
    if is_call(term, inverse):
        return joiner.replace(joiner.strip(), inverse) + to_text(term.arguments[0], needs)
    return joiner + to_text(term, needs)
