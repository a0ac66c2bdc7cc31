"""`Symbols`: a model with its parameters as symbols, and a further symbol for each term that is not rational."""

from collections.abc import Collection, Sequence, Set
from dataclasses import dataclass

from bifurc.algebra.formulas.quotients import NoFormError, evident_sign, generators_of, replaced
from bifurc.algebra.rational import NotRationalError, Ratio, RationalModel, exact
from bifurc.expressions.parser import parse
from bifurc.expressions.resolve import resolve
from bifurc.expressions.syntax import (
    COMPARISONS,
    DELAY,
    LOGIC,
    RECIPROCALS,
    Call,
    Name,
    Node,
    Number,
    is_call,
    rewrite,
    substitute,
    walk,
)
from bifurc.model.compiled import CompiledModel

# A term that is not rational brings others: its derivatives, and what they become on a face.
SYMBOLS_PER_CALL = 6
# For pi, and for the root and the wavenumber of a characteristic equation.
OTHER_SYMBOLS = 3
# The atoms for a formula's past value, and for the factor exp(-lambda*tau) that its derivative brings.
PAST, LAG = "<past>", "<lag>"

# The derivatives of each function by its arguments, which are called u and v.
_SLOPES = {
    "exp": ["exp(u)"],
    "log": ["1/u"],
    "log10": ["1/(u*log(10))"],
    "sqrt": ["1/(2*sqrt(u))"],
    "sin": ["cos(u)"],
    "cos": ["-sin(u)"],
    "tan": ["1 + tan(u)^2"],
    "sinh": ["cosh(u)"],
    "cosh": ["sinh(u)"],
    "tanh": ["1 - tanh(u)^2"],
    "asin": ["1/sqrt(1 - u^2)"],
    "acos": ["-1/sqrt(1 - u^2)"],
    "atan": ["1/(1 + u^2)"],
    "asinh": ["1/sqrt(u^2 + 1)"],
    "acosh": ["1/sqrt(u^2 - 1)"],
    "atanh": ["1/(1 - u^2)"],
    "abs": ["if(u < 0, -1, 1)"],
    "^": ["v*u^(v - 1)", "u^v*log(u)"],
    "min": ["u <= v", "u > v"],
    "max": ["u >= v", "u < v"],
    "mod": ["1", "-floor(u/v)"],
    "atan2": ["v/(u^2 + v^2)", "-u/(u^2 + v^2)"],
}
_STEPS = (*COMPARISONS, *LOGIC, "sign", "heaviside", "floor", "ceil")
_VANISHING = ("sqrt", "sin", "tan", "sinh", "tanh", "asin", "atan", "asinh", "atanh", "abs", "erf", "sign")
_AT_ZERO = dict.fromkeys(_VANISHING, 0) | dict.fromkeys(("exp", "cos", "cosh", "heaviside"), 1)
# The signs of left - right for which each comparison holds.
_HOLDS_FOR = {"<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1), "==": (0,), "!=": (-1, 1)}


@dataclass(frozen=True)
class Atom:
    """A function that is not rational, applied. With no arguments, it is a constant of that name."""

    function: str
    arguments: tuple[Ratio, ...]


class Symbols(RationalModel):
    """A parameter that is zero or `fixed` has its value. Each other is known only by its sign."""

    def __init__(self, compiled: CompiledModel, fixed: Collection[str] = ()) -> None:
        values, equations = compiled.model.parameters, compiled.equations
        symbolic = [name for name, value in values.items() if value and name not in fixed]
        self.size = len(equations.variables)
        self.values = {self.size + place: exact(values[name]) for place, name in enumerate(symbolic)}
        self.atoms: dict[int, Atom] = {}
        # What had to be taken as positive, as it is at the model's values.
        self.assumed: list[Ratio] = []
        self._arguments: dict[str, Ratio] = {}
        trees = (*equations.trees.values(), *equations.definitions.values())
        trees += tuple(resolve(parse(text), equations.known) for text in compiled.model.diffusion.values())
        calls = {node for tree in trees for node in walk(tree) if _may_be_atom(node)}
        super().__init__(compiled, symbolic, SYMBOLS_PER_CALL * len(calls) + OTHER_SYMBOLS)

    def generator(self, index: int) -> Ratio:
        return Ratio.of(self.context.gen(index))

    def mark(self, name: str) -> int:
        """The place of a generator that stands for nothing in the model."""
        return generators_of(self._atom(name, ())).pop()

    def delayed_rates(self) -> Sequence[Ratio]:
        """The `rates` with an atom for each past value. After a derivative, `at_rest` takes those out."""
        equations = self.compiled.equations

        def marked(node: Node) -> Node:
            if isinstance(node, Name) and node.name in equations.definitions:
                return rewrite(equations.definitions[node.name], marked)
            return Call(PAST, node.arguments) if is_call(node, DELAY) else node

        return (
            [self.ratio(rewrite(tree, marked)) for tree in equations.trees.values()] if equations.delays else self.rates
        )

    def at_rest(self, ratio: Ratio) -> Ratio:
        for index in sorted(generators_of(ratio) & self.atoms.keys()) if self.compiled.equations.delays else ():
            atom = self.atoms[index]
            arguments = tuple(map(self.at_rest, atom.arguments))
            if atom.function == PAST or arguments != atom.arguments:
                value = arguments[0] if atom.function == PAST else self._apply(atom.function, arguments)
                ratio = replaced(ratio, index, value)
        return ratio

    def parameter_sign(self, index: int) -> int:
        return 0 if index not in self.values else 1 if self.values[index] > 0 else -1

    def at_values(self, ratio: Ratio) -> float | None:
        """The value of a formula of parameters alone."""
        if not generators_of(ratio) <= self.values.keys():
            return None
        top, bottom = (Ratio.of(part.subs(self.values)).constant for part in (ratio.top, ratio.bottom))
        return float(top / bottom) if bottom else None

    def variables_in(self, ratio: Ratio) -> set[int]:
        return {index for index in generators_of(ratio) if index < self.size} | self.hidden_in(ratio)

    def hidden_in(self, ratio: Ratio) -> set[int]:
        """The variables that stand within a term that is not rational."""
        atoms = [self.atoms[index] for index in generators_of(ratio) & self.atoms.keys()]
        return {index for atom in atoms for argument in atom.arguments for index in self.variables_in(argument)}

    def ratio(self, node: Node) -> Ratio:
        if isinstance(node, Name) and node.name in self._arguments:
            return self._arguments[node.name]
        try:
            return super().ratio(node)
        except NotRationalError:
            if isinstance(node, Call):
                return self._apply(node.function, [self.ratio(argument) for argument in node.arguments])
            return self._atom("pi", ())

    def _apply(self, function: str, arguments: Sequence[Ratio]) -> Ratio:
        """Raises `ZeroDivisionError` where the function has no value."""
        first, last = arguments[0], arguments[-1]
        if function in RECIPROCALS:
            return self._apply(RECIPROCALS[function], arguments) ** -1
        if function in ("min", "max") and len(arguments) > 2:
            return self._apply(function, [first, self._apply(function, arguments[1:])])
        if function == "if" and first.constant is not None:
            return arguments[1 if first.constant else 2]
        if function in (*COMPARISONS, "min", "max") and (order := self._order(first - last)) is not None:
            if function in COMPARISONS:
                return self.number(int(order in _HOLDS_FOR[function]))
            return first if (order < 0) == (function == "min") else last
        if first.constant == 1 and function in ("log", "log10", "sqrt", "^"):
            return self.number(int(function in ("sqrt", "^")))
        if first.constant == 0 and function in _AT_ZERO:
            return self.number(_AT_ZERO[function])
        if first.constant == 0 and function in ("^", "/", "log", "log10"):
            if function != "^" or (self.at_values(last) or 0) <= 0:
                raise ZeroDivisionError
            if self._order(last) is None and last not in self.assumed:
                self.assumed.append(last)
            return first
        return self._atom(function, tuple(arguments))

    def _order(self, difference: Ratio) -> int | None:
        top, bottom = (evident_sign(part, self.parameter_sign) for part in (difference.top, difference.bottom))
        return 0 if difference.top.is_zero() else top * bottom or None

    def _atom(self, function: str, arguments: tuple[Ratio, ...]) -> Ratio:
        atom, unused = Atom(function, arguments), len(self.names) + len(self.atoms)
        index = next((index for index, other in self.atoms.items() if other == atom), unused)
        if index == self.context.nvars():
            raise NoFormError("too many terms are not rational")
        self.atoms[index] = atom
        return self.generator(index)

    def derivative(self, ratio: Ratio, variable: int) -> Ratio:
        slope = ratio.derivative(variable)
        for index in sorted(generators_of(ratio) & self.atoms.keys()):
            if variable in self.variables_in(self.generator(index)):
                slope += ratio.derivative(index) * self._slope(self.atoms[index], variable)
        return slope

    def _slope(self, atom: Atom, variable: int) -> Ratio:
        slope = self.number(0)
        if atom.function in _STEPS:
            return slope
        inner = [self.derivative(argument, variable) for argument in atom.arguments]
        if atom.function == PAST:
            return inner[0] if atom.arguments[1].top.is_zero() else inner[0] * self._atom(LAG, atom.arguments[1:])
        if atom.function == "if":
            return inner[1] if inner[1] == inner[2] else self._apply("if", [atom.arguments[0], *inner[1:]])
        if atom.function not in _SLOPES:
            raise NoFormError(f"the derivative of {atom.function} is not known to the algebra")
        # With a space in them, these names can be none of the model's.
        self._arguments = dict(zip((" u", " v"), atom.arguments, strict=False))
        for text, factor in zip(_SLOPES[atom.function], inner, strict=True):
            if not factor.top.is_zero():
                slope += factor * self.ratio(substitute(parse(text), {"u": Name(" u"), "v": Name(" v")}))
        return slope

    def without(self, ratio: Ratio, absent: Set[int]) -> Ratio:
        """With the `absent` variables at zero. Raises `ZeroDivisionError` if it has no value there."""
        for index in sorted(generators_of(ratio) & self.atoms.keys()):
            if self.variables_in(self.generator(index)) & absent:
                atom = self.atoms[index]
                value = self._apply(atom.function, [self.without(argument, absent) for argument in atom.arguments])
                ratio = replaced(ratio, index, value)
        zeros = dict.fromkeys(absent & generators_of(ratio), 0)
        return Ratio.of(ratio.top.subs(zeros)) / Ratio.of(ratio.bottom.subs(zeros)) if zeros else ratio


def _may_be_atom(node: Node) -> bool:
    if is_call(node, "^"):
        return not (isinstance(power := node.arguments[1], Number) and float(power.value).is_integer())
    return isinstance(node, Call) and node.function not in ("+", "-", "*", "/")
