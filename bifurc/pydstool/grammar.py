"""What PyDSTool uses of the `parser` module, which Python 3.10 removed. It needs it for `**`, `^` and `Diff`.

A tree is a list: a rule's number and its parts, or a token's number and its text. The rules are those of Python 3.8's
grammar for expressions. A rule with only one part is left out, as PyDSTool would drop it anyway.
"""

import ast
import io
import token
import tokenize
from collections import deque
from collections.abc import Collection
from typing import Any

Tree = list[Any]

# From the loosest binding to the tightest: each rule and its operators.
_LEVELS = (
    ("or_test", {"or"}),
    ("and_test", {"and"}),
    ("not_test", {"not"}),
    ("comparison", {"<", ">", "<=", ">=", "==", "!="}),
    ("expr", {"|"}),
    ("xor_expr", {"^"}),
    ("and_expr", {"&"}),
    ("arith_expr", {"+", "-"}),
    ("term", {"*", "/", "//", "%"}),
    ("factor", {"+", "-", "~"}),
)
_PREFIXED = ("not_test", "factor")
_OTHER_RULES = ("power", "atom_expr", "atom", "trailer", "testlist", "testlist_comp", "arglist", "subscriptlist")
RULES = dict(enumerate([*(rule for rule, _ in _LEVELS), *_OTHER_RULES], token.NT_OFFSET))
_NUMBERS = {rule: number for number, rule in RULES.items()}
_CLOSERS = {"(": ")", "[": "]"}


class SyntaxTree(list[Any]):
    def tolist(self) -> Tree:
        return list(self)


def expr(text: str) -> SyntaxTree:
    ast.parse(text, mode="eval")  # raises the SyntaxError that PyDSTool expects, and runs nothing
    reader = _Reader(text)
    tree = reader.items("testlist")
    if reader.tokens:
        raise SyntaxError(f"unsupported syntax in {text!r}")
    return SyntaxTree(tree)


def _node(rule: str, parts: list[Tree]) -> Tree:
    return parts[0] if len(parts) == 1 else [_NUMBERS[rule], *parts]


class _Reader:
    def __init__(self, text: str) -> None:
        found = tokenize.generate_tokens(io.StringIO(text).readline)
        self.tokens: deque[Tree] = deque([item.exact_type, item.string] for item in found if item.string.strip())

    def at(self, texts: Collection[str]) -> bool:
        return bool(self.tokens) and self.tokens[0][1] in texts

    def items(self, rule: str) -> Tree:
        parts = [self.operation(0)]
        while self.at({","}):
            parts.append(self.tokens.popleft())
            if self.tokens and not self.at(_CLOSERS.values()):
                parts.append(self.operation(0))
        return _node(rule, parts)

    def operation(self, level: int) -> Tree:
        if level == len(_LEVELS):
            return self.power()
        rule, operators = _LEVELS[level]
        if rule in _PREFIXED and self.at(operators):
            return _node(rule, [self.tokens.popleft(), self.operation(level)])
        parts = [self.operation(level + 1)]
        while rule not in _PREFIXED and self.at(operators):
            parts += [self.tokens.popleft(), self.operation(level + 1)]
        return _node(rule, parts)

    def power(self) -> Tree:
        parts = [self.bracketed("atom", "testlist_comp") if self.at(_CLOSERS) else self.tokens.popleft()]
        while self.at({"(", "[", "."}):
            if self.at({"."}):
                parts.append(_node("trailer", [self.tokens.popleft(), self.tokens.popleft()]))
            else:
                parts.append(self.bracketed("trailer", "arglist" if self.at({"("}) else "subscriptlist"))
        base = _node("atom_expr", parts)
        if self.at({"**"}):
            return _node("power", [base, self.tokens.popleft(), self.operation(len(_LEVELS) - 1)])
        return base

    def bracketed(self, rule: str, contents: str) -> Tree:
        opener = self.tokens.popleft()
        closer = {_CLOSERS[opener[1]]}
        inner = [] if self.at(closer) else [self.items(contents)]
        if not self.at(closer):
            raise SyntaxError(f"unsupported syntax at {self.tokens[0][1]!r}")
        return _node(rule, [opener, *inner, self.tokens.popleft()])
