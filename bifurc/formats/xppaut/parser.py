"""Expressions with XPPAUT's precedence: 2^3^2 is 64, and a comparison binds as tightly as a power."""

import re
from collections.abc import Mapping
from itertools import groupby
from typing import ClassVar

from bifurc.errors import BifurcError
from bifurc.expressions.parser import Parser
from bifurc.expressions.syntax import COMPARISONS, Call, Node, call

# The index of a sum, i', under a name that the tokeniser takes and that lower-cased text cannot hold.
SUM_INDEX = "I"

_LATER_WORDS = {"if": ("then", "else"), "sum": ("of",)}
_FAMILIES = {"+": "sum", "-": "sum", "*": "product", "/": "product"}


class XppParser(Parser):
    SPELLINGS: ClassVar[Mapping[str, str]] = {"**": "^", "&": "&&", "|": "||"}
    PRECEDENCE: ClassVar[Mapping[str, int]] = {
        **dict.fromkeys(("+", "-", "||"), 4),
        **dict.fromkeys(("*", "/", "&&"), 6),
        **dict.fromkeys(("^", *COMPARISONS), 7),
    }

    def __init__(self, text: str) -> None:
        super().__init__(re.sub(r"\bi'", SUM_INDEX, "".join(text.lower().split())))

    def combine(self, operators: list[str], operands: list[Node]) -> Node:
        """Every operator groups from the left."""
        tree = operands[0]
        for family, run in groupby(zip(operators, operands[1:], strict=True), lambda pair: _FAMILIES.get(pair[0])):
            pairs = list(run)
            for chunk in [pairs] if family else [[pair] for pair in pairs]:
                self.deepen()
                tree = super().combine([sign for sign, _ in chunk], [tree, *(operand for _, operand in chunk)])
        return tree

    def operand(self) -> Node:
        if self.ahead.text == "not":
            self.take()
            return call("!", self.expression(self.SIGN_PRECEDENCE))
        keyword = self.ahead.text
        tree = super().operand()
        if keyword not in _LATER_WORDS or not isinstance(tree, Call):
            return tree
        arguments = tree.arguments
        for word in _LATER_WORDS[keyword]:
            if self.ahead.text != word or self.tokens[self.position + 1].text != "(":
                form = "(...)".join([keyword, *_LATER_WORDS[keyword], ""])
                raise BifurcError(f"expected {word}(...) {self.near(self.ahead)}. Write {form}.")
            self.take()
            arguments += self.arguments()
        return Call(keyword, arguments)
