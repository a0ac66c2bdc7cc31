"""SymEngine expressions as the text that PyDSTool runs. No other text reaches it."""

import math
from collections.abc import Mapping

import symengine as se

from bifurc.expressions.printer import to_text
from bifurc.expressions.symbolic import Expression
from bifurc.expressions.syntax import RECIPROCALS, Name, Node, Number, call, is_call

_RELATIONS = {"StrictLessThan": "<", "LessThan": "<=", "Equality": "=="}


def spec_text(expression: Expression, names: Mapping[Expression, str]) -> str:
    """`expression` in PyDSTool's syntax, with each symbol under its name."""
    return to_text(_Writer(names).tree(se.sympify(expression)))


class _Writer:
    def __init__(self, names: Mapping[Expression, str]) -> None:
        self.names = names

    def tree(self, expression: Expression) -> Node:
        if expression.is_Symbol:
            return Name(self.names[expression])
        if not expression.free_symbols:
            value = float(expression)
            return call("-", Number(-value)) if value < 0 else Number(value)
        if expression.is_Add:
            terms = sorted(map(self.tree, expression.args), key=lambda term: (is_call(term, "-"), to_text(term)))
            return call("+", *terms)
        if expression.is_Mul:
            return self.product(expression)
        if expression.is_Pow:
            return self.power(*expression.args)
        if isinstance(expression, se.Piecewise):
            return self.choice(*expression.args)
        function, arguments = type(expression).__name__, [self.tree(part) for part in expression.args]
        if function in RECIPROCALS:
            return call("/", call(RECIPROCALS[function], *arguments))
        if function.removeprefix("a") in RECIPROCALS:
            return call(f"a{RECIPROCALS[function[1:]]}", call("/", *arguments))
        return call(function, *arguments)

    def product(self, expression: Expression) -> Node:
        first = expression.args[0]
        if first.is_Number and first < 0:
            positive = first * -1 * se.Mul(*expression.args[1:])
            return call("-", self.tree(positive))
        factors = map(self.tree, expression.args)
        return call("*", *sorted(factors, key=lambda f: (is_call(f, "/"), not isinstance(f, Number), to_text(f))))

    def power(self, base: Expression, exponent: Expression) -> Node:
        if base == se.E:
            return call("exp", self.tree(exponent))
        if exponent.is_Number and exponent < 0:
            return call("/", self.tree(base) if exponent == -1 else self.power(base, -exponent))
        return call("pow", self.tree(base), self.tree(exponent))

    def choice(self, then: Expression, condition: Expression, *rest: Expression) -> Node:
        """PyDSTool's own `if` works out both values, and so raises an error on the very 0/0 that a choice avoids."""
        if condition == se.true:
            return self.tree(then)
        test, value = self.condition(condition), to_text(self.tree(then))
        otherwise = to_text(self.choice(*rest) if rest else Number(math.nan))
        return Name(f"(0.0 + (({test}) and ({value}) or (not ({test})) and ({otherwise})))")

    def condition(self, condition: Expression) -> str:
        kind = type(condition).__name__
        if kind == "Unequality":  # PyDSTool refuses the sign !
            return f"not ({to_text(call('==', *map(self.tree, condition.args)))})"
        if kind in _RELATIONS:
            return to_text(call(_RELATIONS[kind], *map(self.tree, condition.args)))
        parts = [f"({self.condition(part)})" for part in condition.args]
        return f"not {parts[0]}" if kind == "Not" else f" {kind.lower()} ".join(sorted(parts))
