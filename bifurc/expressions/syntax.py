"""The expression tree that every reader produces and every writer prints."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeGuard


@dataclass(frozen=True, slots=True)
class Number:
    value: float


@dataclass(frozen=True, slots=True)
class Name:
    name: str


@dataclass(frozen=True, slots=True)
class Call:
    """A function or an operator, applied.

    "+", "*", "&&" and "||" take any number of arguments, so that a long sum is a shallow tree. "-" (negation),
    "/" (reciprocal) and "!" take one: a - b/c is +(a, -(*(b, /(c)))). "^" and the comparisons take two.
    DELAY takes a formula, and how long ago its value is taken.
    """

    function: str
    arguments: tuple["Node", ...]


Node = Number | Name | Call

TIME = "t"
DELAY = "delay"
CONSTANTS = {"pi": math.pi, "π": math.pi}
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
LOGIC = ("&&", "||", "!")
RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan", "sech": "cosh", "csch": "sinh", "coth": "tanh"}

_SMOOTH = "exp log log10 sqrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh erf erfc"
_RECIPROCAL = " ".join(f"{inverse}{name}" for inverse in ("", "a") for name in RECIPROCALS)
_STEPPED = "abs sign heaviside floor ceil"
# The least and the most arguments of each function.
FUNCTIONS: dict[str, tuple[int, float]] = {
    **dict.fromkeys(f"{_SMOOTH} {_RECIPROCAL} {_STEPPED}".split(), (1, 1)),
    "atan2": (2, 2),
    "mod": (2, 2),
    "min": (2, math.inf),
    "max": (2, math.inf),
    "if": (3, 3),
}
# For programs that lack them: functions of a, or of a and b, in terms of others.
IDENTITIES = {
    "ceil": "-floor(-a)",
    "mod": "a - b*floor(a/b)",
    **{name: f"1/{other}(a)" for name, other in RECIPROCALS.items()},
    **{f"a{name}": f"a{other}(1/a)" for name, other in RECIPROCALS.items()},
}
ALIASES = {
    "ln": "log",
    "pow": "^",
    "not": "!",
    "heav": "heaviside",
    "ifelse": "if",
    "where": "if",
    **{f"arc{name[1:]}": name for name in FUNCTIONS if name.startswith("a") and name != "abs"},
}


def call(function: str, *arguments: Node) -> Call:
    return Call(function, arguments)


def is_call(node: Node, function: str) -> TypeGuard[Call]:
    return isinstance(node, Call) and node.function == function


def added(terms: Sequence[Node]) -> Node:
    """The sum of any number of terms."""
    return call("+", *terms) if terms[1:] else terms[0] if terms else Number(0)


def multiplied(factors: Sequence[Node]) -> Node:
    return call("*", *factors) if factors[1:] else factors[0] if factors else Number(1)


def summands(node: Node) -> tuple[Node, ...]:
    return node.arguments if is_call(node, "+") else (node,)


def free_name(wanted: str, taken: Collection[str]) -> str:
    while wanted in taken:
        wanted += "_"
    return wanted


def walk(node: Node) -> Iterator[Node]:
    """`node` and everything within it, from left to right."""
    pending = [node]
    while pending:
        node = pending.pop()
        yield node
        if isinstance(node, Call):
            pending.extend(reversed(node.arguments))


def names_in(node: Node) -> list[str]:
    return list(dict.fromkeys(part.name for part in walk(node) if isinstance(part, Name)))


def has_delay(node: Node) -> bool:
    return any(is_call(part, DELAY) for part in walk(node))


def at_rest(node: Node) -> Node:
    """With each past value as the present one."""
    return rewrite(node, lambda part: part.arguments[0] if is_call(part, DELAY) else part)


def rewrite(node: Node, rule: Callable[[Node], Node]) -> Node:
    """Apply `rule` to every part of `node`, innermost first."""
    if isinstance(node, Call):
        node = Call(node.function, tuple([rewrite(argument, rule) for argument in node.arguments]))
    return rule(node)


def substitute(node: Node, replacements: Mapping[str, Node]) -> Node:
    return rewrite(node, lambda part: replacements.get(part.name, part) if isinstance(part, Name) else part)
