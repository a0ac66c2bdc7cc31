"""PyDSTool's expressions and macros as trees. The text is parsed and never run."""

import math
import re
from collections.abc import Collection, Mapping, Sequence

from bifurc import limits
from bifurc.errors import BifurcError, quoted, unknown
from bifurc.expressions.equations import constant
from bifurc.expressions.parser import Parser, parse
from bifurc.expressions.syntax import (
    COMPARISONS,
    LOGIC,
    TIME,
    Call,
    Name,
    Node,
    Number,
    call,
    rewrite,
    substitute,
    walk,
)
from bifurc.formats.importing import check_count

# The arguments and the body of each function.
Functions = Mapping[str, tuple[Sequence[str], str]]

NO_DELAYS = "delays are not read from PyDSTool. Write the equations in a bifurc.Model, with x(t - tau) for a delay."
_CONSTANTS = {"e": math.e, "pi": math.pi, "tau": math.tau, "true": 1.0, "false": 0.0}
# Functions that a model lacks, or defines otherwise, by name and number of arguments.
_FORMULAS = {
    ("heav", 1): "a > 0",
    ("pow", 2): "a^b",
    ("fabs", 1): "abs(a)",
    ("log", 2): "log(a)/log(b)",
    ("log2", 1): "log(a)/log(2)",
    ("log1p", 1): "log(1 + a)",
    ("expm1", 1): "exp(a) - 1",
    ("hypot", 2): "sqrt(a^2 + b^2)",
    ("special_erf", 1): "erf(a)",
    ("special_erfc", 1): "erfc(a)",
    ("globalindepvar", 1): "a",
}
_LOOP = re.compile(r"\s*(\w+)\s*,([^,]+),([^,]+),(.*)", re.DOTALL)
_POWER = re.compile(r"\s*(\*\*|\^)")


def flat(text: str) -> str:
    """Hierarchical names such as cell.V as PyDSTool itself writes them in code: cell_V."""
    return re.sub(r"(?<![\w.])[^\W\d]\w*(?:\.[^\W\d]\w*)+", lambda name: name[0].replace(".", "_"), text)


def expand_for(name: str, text: str) -> dict[str, str]:
    """The equations of `"x[i]": "for(i, 1, 3, ...)"`, or of a plain name."""
    if "[" not in name:
        return {name: text}
    if not (loop := re.fullmatch(r"\s*for\s*\((.*)\)\s*", text, re.DOTALL)):
        raise BifurcError("a name with [...] needs for(index, first, last, expression) as its equation.")
    return {f"{name.partition('[')[0]}{index}": body for index, body in _loop(loop[1]).items()}


def _loop(arguments: str) -> dict[int, str]:
    if not (parts := _LOOP.fullmatch(arguments)):
        raise BifurcError(f"expected (index, first, last, expression), but found {quoted(arguments)}.")
    letter, first, last, body = parts[1], int(constant(parts[2])), int(constant(parts[3])), parts[4]
    if (last - first + 1) * len(body) > limits.EXPANDED_SIZE:
        raise BifurcError(f"the loop from {first} to {last} is too long. Simplify the model.")

    def filled(place: re.Match[str], index: int) -> str:
        inner = re.sub(rf"\b{letter}\b", f"({index})", place[1])
        if re.search(r"[^\W\d]", inner):
            return f"[{inner}]"
        number = int(constant(inner))
        # PyDSTool turns powers into calls before it fills in an index, so a negative one is raised with its sign.
        return f"({number})" if number < 0 and _POWER.match(body, place.end()) else str(number)

    def instance(index: int) -> str:
        return re.sub(rf"\[([^][,]*\b{letter}\b[^][,]*)\]", lambda place: filled(place, index), body)

    return {index: instance(index) for index in range(first, last + 1)}


def _expand_sums(text: str) -> str:
    while start := re.search(r"\bsum\s*\(", text):
        depth, end = 1, start.end()
        while depth and end < len(text):
            depth, end = depth + {"(": 1, ")": -1}.get(text[end], 0), end + 1
        terms = " + ".join(_loop(text[start.end() : end - 1]).values())
        text = f"{text[: start.start()]}({terms}){text[end:]}"
        if len(text) > limits.EXPANDED_SIZE:
            raise BifurcError("with its sums written out, the expression is too long. Simplify it.")
    return text


class _Parser(Parser):
    """Adds Python's `not`, calls with no arguments, and the list in max([a, b])."""

    def operand(self) -> Node:
        if self.ahead.text != "not":
            return super().operand()
        self.take()
        return call("!", self.expression(self.PRECEDENCE["&&"]))

    def arguments(self) -> tuple[Node, ...]:
        if self.tokens[self.position + 1].text not in (")", "["):
            return super().arguments()
        opener = self.take()
        found = super().arguments() if self.ahead.text == "[" else ()
        self.close(opener)
        return found


class Expressions:
    """Reads the expressions of one system, with its functions written out."""

    def __init__(self, names: Collection[str], functions: Functions, initial: Mapping[str, float]) -> None:
        self.names, self.functions, self.initial = names, functions, initial
        self._bodies: dict[str, Node | None] = {}

    def tree(self, text: str, arguments: Collection[str] = ()) -> Node:
        def rule(node: Node) -> Node:
            if isinstance(node, Name) and node.name not in self.names and node.name not in arguments:
                return Number(_CONSTANTS[node.name.lower()]) if node.name.lower() in _CONSTANTS else node
            return self._call(node) if isinstance(node, Call) else node

        return rewrite(_Parser(_expand_sums(flat(text))).parse(), rule)

    def _call(self, node: Call) -> Node:
        name, arguments = node.function, node.arguments
        if name in self.functions:
            return self._applied(name, arguments)
        if name == "delay" or (name in self.names and any(Name(TIME) in walk(part) for part in arguments)):
            raise BifurcError(f"{name}(...) is a delay, and {NO_DELAYS}")
        if formula := _FORMULAS.get((name.lower(), len(arguments))):
            return substitute(parse(formula), dict(zip("ab", arguments, strict=False)))
        if not arguments:
            raise unknown("function", name, self.functions, "Define it in fnspecs.")
        match node:
            case Call("initcond", (Name(variable),)) if variable in self.initial:
                return Number(self.initial[variable])
            case Call("&&" | "||"):
                return _python_logic(name, arguments)
        return node

    def _applied(self, name: str, arguments: tuple[Node, ...]) -> Node:
        formal, text = self.functions[name]
        check_count(name, len(formal), arguments)
        if name not in self._bodies:
            self._bodies[name] = None
            self._bodies[name] = self.tree(text, formal)
        if (body := self._bodies[name]) is None:
            raise BifurcError(f"the function {name} uses itself. Write it out.")
        return _bounded(substitute(body, dict(zip(formal, arguments, strict=True))))


def _python_logic(operator: str, parts: Sequence[Node]) -> Node:
    """In Python `and` and `or` give one of their operands, which need not be true or false."""
    first, *rest = parts
    if all(isinstance(part, Call) and part.function in (*COMPARISONS, *LOGIC) for part in parts):
        return call(operator, *parts) if rest else first
    if not rest:
        return first
    later = _python_logic(operator, rest)
    match operator, first, later:
        case "&&", _, _:
            return call("if", first, later, Number(0))
        # The form in which `specs.py` writes a choice.
        case _, Call("if", (test, then, Number(0))), Call("if", (Call("!", (same,)), other, Number(0))) if test == same:
            return call("if", test, then, other)
    return _bounded(call("if", first, first, later))


def _bounded(tree: Node) -> Node:
    if any(count > limits.EXPANDED_SIZE for count, _ in enumerate(walk(tree))):
        raise BifurcError(f"with its functions written out, this has over {limits.EXPANDED_SIZE:,} terms. Simplify it.")
    return tree
