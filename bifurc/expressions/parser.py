"""Text to expression trees, by precedence climbing. The text is never evaluated."""

import math
import re
import unicodedata
from collections.abc import Mapping
from itertools import islice
from typing import ClassVar, NamedTuple

from bifurc import limits
from bifurc.errors import BifurcError, quoted
from bifurc.expressions.syntax import COMPARISONS, Call, Name, Node, Number, call

_PASTED = str.maketrans(
    dict.fromkeys("−–‐‑", "-")
    | dict.fromkeys("×·⋅∙∗•", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("\u200b\u200c\u200d\u2060\ufeff\u00ad", "")
    | {"≤": "<=", "≥": ">=", "≠": "!=", "′": "'", "’": "'"}
)
_SUPERSCRIPT = re.compile("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_FRACTION = re.compile("[¼-¾⅐-⅞]")
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d][\w\u0300-\u036f]*)"
    r"|(?P<sign>\*\*|<=|>=|==|!=|&&|\|\||\S)"
)
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


def normalise(text: str) -> str:
    """Plain forms for what a word processor or a PDF pastes: minus and times signs, x², odd spaces, µ for μ."""
    if text.isascii():
        return text
    # Left to NFKC, x² would become the name x2, and 1½ the number 11/2.
    text = _FRACTION.sub(lambda match: f"({match[0]})", _SUPERSCRIPT.sub(lambda match: f"^({match[0]})", text))
    return unicodedata.normalize("NFKC", text).translate(_PASTED)


class Token(NamedTuple):
    kind: str
    text: str
    start: int


class Parser:
    """One expression. A reader whose format has other rules overrides the tables or the methods."""

    SPELLINGS: ClassVar[Mapping[str, str]] = {"**": "^", "&": "&&", "and": "&&", "|": "||", "or": "||"}
    PRECEDENCE: ClassVar[Mapping[str, int]] = {
        **{"||": 1, "&&": 2, "+": 4, "-": 4, "*": 5, "/": 5, "^": 7},
        **dict.fromkeys(COMPARISONS, 3),
    }
    # A leading sign takes in a power, so that -x^2 is -(x^2).
    SIGN_PRECEDENCE: ClassVar[int] = 6

    def __init__(self, text: str) -> None:
        self.text = normalise(text)
        matches = islice(_TOKEN.finditer(self.text), limits.EXPANDED_SIZE + 1)
        self.tokens = [Token(str(match.lastgroup), match[0], match.start()) for match in matches]
        if len(self.tokens) > limits.EXPANDED_SIZE:
            raise BifurcError(f"the expression has over {limits.EXPANDED_SIZE:,} terms. Simplify it.")
        self.tokens.append(Token("end", "", len(self.text)))
        self.position = 0
        self.depth = 0

    def parse(self) -> Node:
        if self.ahead.kind == "end":
            raise BifurcError("the expression is empty. Write a formula or a number.")
        tree = self.expression(0)
        if self.ahead.kind != "end":
            raise self.unexpected()
        return tree

    @property
    def ahead(self) -> Token:
        return self.tokens[self.position]

    def take(self) -> Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def operator(self) -> str:
        return self.SPELLINGS.get(self.ahead.text, self.ahead.text)

    def expression(self, above: int) -> Node:
        """Read on while the operators bind more tightly than `above`."""
        outer = self.depth
        self.deepen()
        tree = self.operand()
        while (level := self.PRECEDENCE.get(self.operator(), 0)) > above:
            operators, operands = [], [tree]
            while self.PRECEDENCE.get(self.operator()) == level:
                operators.append(self.operator())
                self.take()
                operands.append(self.expression(level))
            tree = self.combine(operators, operands)
        self.depth = outer
        return tree

    def deepen(self) -> None:
        self.depth += 1
        if self.depth > limits.NESTING:
            raise BifurcError(f"the expression is nested over {limits.NESTING} deep. Move parts into definitions.")

    def combine(self, operators: list[str], operands: list[Node]) -> Node:
        """One node for a run of operators of equal precedence."""
        first, later = operators[0], list(zip(operators, operands[1:], strict=True))
        if first == "^":
            tree = operands[-1]
            for base in reversed(operands[:-1]):
                self.deepen()
                tree = call("^", base, tree)
            return tree
        if first in COMPARISONS:
            links = [call(sign, left, right) for left, (sign, right) in zip(operands, later, strict=False)]
            return links[0] if len(links) == 1 else call("&&", *links)
        rest = [call(sign, operand) if sign in "-/" else operand for sign, operand in later]
        return call({"-": "+", "/": "*"}.get(first, first), operands[0], *rest)

    def operand(self) -> Node:
        token = self.ahead
        if token.text in ("-", "+", "!"):
            self.take()
            inner = self.expression(self.SIGN_PRECEDENCE)
            return inner if token.text == "+" else call(token.text, inner)
        if token.text in _CLOSERS:
            self.take()
            inner = self.expression(0)
            self.close(token)
            return inner
        if token.kind == "number":
            return self.number(self.take())
        if token.kind == "name":
            self.take()
            return Call(token.text, self.arguments()) if self.ahead.text == "(" else Name(token.text)
        if token.kind == "end":
            raise BifurcError(f"the expression ends after {quoted(self.tokens[-2].text)}. Complete it.")
        raise BifurcError(f"expected a name, a number or '(' {self.near(token)}, but found {quoted(token.text)}.")

    def number(self, token: Token) -> Number:
        value = float(token.text)
        if math.isinf(value) or (value == 0 and re.match(r"[0.]*[1-9]", token.text)):
            raise BifurcError(f"the number {quoted(token.text)} is outside the range 1e-308 to 1e308. Change units.")
        return Number(value)

    def arguments(self) -> tuple[Node, ...]:
        opener = self.take()
        found = [self.expression(0)]
        while self.ahead.text == ",":
            self.take()
            found.append(self.expression(0))
        self.close(opener)
        return tuple(found)

    def close(self, opener: Token) -> None:
        closer = _CLOSERS[opener.text]
        if self.ahead.kind == "end":
            raise BifurcError(f"the '{opener.text}' {self.near(opener)} is never closed. Add '{closer}'.")
        if self.ahead.text != closer:
            raise self.unexpected()
        self.take()

    def near(self, token: Token) -> str:
        return f"at character {token.start + 1} ({quoted(self.text[max(0, token.start - 10) : token.start + 10])})"

    def unexpected(self) -> BifurcError:
        """The error for a token that stands where an operator should."""
        before, token = self.tokens[self.position - 1], self.ahead
        where = self.near(token)
        if token.text == "," and before.kind == "number" == self.tokens[self.position + 1].kind:
            whole, part = before.text[:20], self.tokens[self.position + 1].text[:20]
            return BifurcError(
                f"'{whole},{part}' has a comma. Write {whole}.{part} for a decimal, and no separator in thousands."
            )
        if token.kind in ("name", "number") or token.text in _CLOSERS:
            product = quoted(f"{before.text}*{token.text}")
            return BifurcError(f"an operator is missing {where}. For a product write {product}.")
        if token.text in _CLOSERS.values():
            return BifurcError(f"the '{token.text}' {where} closes nothing. Check the brackets.")
        if token.text == "=":
            return BifurcError(f"unexpected '=' {where}. Give the right-hand side alone; to compare, write '=='.")
        return BifurcError(f"unexpected {quoted(token.text)} {where}. The operators are + - * / ^ and comparisons.")


def parse(text: str) -> Node:
    return Parser(text).parse()
