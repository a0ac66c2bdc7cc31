"""A model's equations, parsed and translated once and shared by every model that differs only in its values."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, lru_cache

import numpy as np
import symengine as se
from numpy.typing import ArrayLike

from bifurc.arrays import Vector
from bifurc.errors import BifurcError, located
from bifurc.expressions.calls import calls_in, is_exponential
from bifurc.expressions.delays import Delays, delays_in
from bifurc.expressions.parser import parse
from bifurc.expressions.resolve import Extents, check_expansion, in_dependency_order, resolve
from bifurc.expressions.symbolic import Expression, Translator
from bifurc.expressions.syntax import TIME, Name, Node, at_rest, call, has_delay, names_in

Texts = tuple[tuple[str, str], ...]
Evaluator = Callable[[ArrayLike], Vector]

# SymEngine's checked call costs as much as this many unchecked ones.
FEW_ROWS = 8


class Equations:
    """Trees and SymEngine expressions of one set of equations.

    `inputs` names the symbols in order: the variables, the parameters, then time if the equations use it. SymEngine
    sees only generated names, so a model may use any of its own.

    Discrete equations give `next_values`, as their `trees` do. Their `rates` are the changes in one step, so that
    states of rest, faces and conserved totals follow from the rates as for any other model.
    With `delays`, the `rates` and `meanings` are those at rest, where the past is as the present.
    """

    def __init__(
        self, equations: Texts, definitions: Texts, parameters: tuple[str, ...], is_discrete: bool = False
    ) -> None:
        self.is_discrete = is_discrete
        self.variables = tuple(name for name, _ in equations)
        self.parameters = parameters
        declared = (*self.variables, *parameters, *(name for name, _ in definitions))
        self.known = dict.fromkeys((*declared, TIME))
        timed = {name for name, _ in (*equations, *definitions)}
        timed = set() if TIME in timed else timed
        self.trees = self._parsed("equation", equations, timed)
        self.definitions = in_dependency_order(self._parsed("definition", definitions, timed))
        self._extents: Extents = {}
        check_expansion(self.definitions, self.trees.values(), self._extents)

        mentioned = {name for tree in (*self.trees.values(), *self.definitions.values()) for name in names_in(tree)}
        self.has_time = TIME in mentioned and TIME not in declared
        self.inputs = (*self.variables, *parameters, *[TIME] * self.has_time)
        self.symbols = tuple(se.Symbol(f"s{index}") for index in range(len(self.inputs)))

        translate = Translator(dict(zip(self.inputs, self.symbols, strict=True)), self.symbols[: len(self.variables)])
        for name, tree in self.definitions.items():
            with located(f"definition {name}"):
                translate.meanings[name] = translate(tree)
        rates = []
        for name, tree in self.trees.items():
            with located(f"equation {name}"):
                rates.append(translate(tree))
        self.next_values: tuple[Expression, ...] = tuple(rates) if is_discrete else ()
        changes = (value - symbol for value, symbol in zip(self.next_values, self.symbols, strict=False))
        self.rates: tuple[Expression, ...] = tuple(changes if is_discrete else rates)
        self.meanings = translate.meanings
        self.switches = tuple(switch for switch in dict.fromkeys(translate.switches) if switch.free_symbols)
        self.delays: Delays | None = None
        if any(map(has_delay, (*self.trees.values(), *self.definitions.values()))):
            inputs = dict(zip(self.inputs, self.symbols, strict=True))
            self.delays = delays_in(self.trees, self.definitions, inputs, self.symbols[-1] if self.has_time else None)

    @cached_property
    def rate_trees(self) -> dict[str, Node]:
        if not self.is_discrete:
            return {name: at_rest(tree) for name, tree in self.trees.items()} if self.delays else self.trees
        return {name: call("+", tree, call("-", Name(name))) for name, tree in self.trees.items()}

    @cached_property
    def deciders(self) -> frozenset[str]:
        """The inputs that stand in a condition, or in a power whose exponent is not a number."""
        calls = {call for rate in self.rates for call in calls_in(rate)}
        tests = [test for call in calls if isinstance(call, se.Piecewise) for test in call.args[1::2]]
        powers = [call for call in calls if call.is_Pow and not is_exponential(call) and not call.args[1].is_Number]
        symbols = {symbol for part in (*tests, *powers) for symbol in part.free_symbols}
        return frozenset(name for name, symbol in zip(self.inputs, self.symbols, strict=True) if symbol in symbols)

    def _parsed(self, what: str, texts: Texts, timed: set[str]) -> dict[str, Node]:
        trees = {}
        for name, text in texts:
            with located(f"{what} {name}"):
                trees[name] = resolve(parse(text), self.known, timed)
        return trees

    def expression(self, text: str) -> Expression:
        """Other text in the model's names, such as a plotted quantity or a condition, whose value is 1 or 0."""
        tree = resolve(parse(text), self.meanings)
        check_expansion({}, [tree], self._extents)
        return Translator(self.meanings)(tree)

    def inputs_for(self, parameters: Mapping[str, float]) -> Vector:
        """With the variables and time at zero."""
        return np.array([parameters.get(name, 0.0) for name in self.inputs])

    def lags_at(self, inputs: Vector) -> Vector:
        """How far back each of the delays looks."""
        lengths = [lag.length for lag in self.delays.lags] if self.delays else []
        return self.evaluator(lengths)(inputs) if lengths else np.zeros(0)

    def evaluator(self, expressions: Iterable[Expression]) -> Evaluator:
        """A function from the inputs, or from rows of them, to the values of `expressions`."""
        return interpreted(self.symbols, expressions)


def interpreted(symbols: Sequence[Expression], expressions: Iterable[Expression]) -> Evaluator:
    """Evaluate without compiling, which is quicker for a few thousand calls or fewer."""
    # A division by zero leaves a complex infinity, which SymEngine will not evaluate.
    outputs = [expression.xreplace({se.zoo: se.nan}) for expression in expressions]
    function = se.Lambdify(list(symbols), outputs, backend="lambda", cse=False)

    def evaluate(inputs: ArrayLike) -> Vector:
        rows = np.ascontiguousarray(inputs, dtype=float)
        if rows.shape[-1] != len(symbols) or rows.size > FEW_ROWS * len(symbols) or not outputs:
            return np.reshape(function(rows) if outputs else [], (*rows.shape[:-1], len(outputs)))
        values = np.empty((*rows.shape[:-1], len(outputs)))
        for row, value in zip(rows.reshape(-1, len(symbols)), values.reshape(-1, len(outputs)), strict=True):
            function.unsafe_real(row.copy(), value)
        return values

    return evaluate


@lru_cache(maxsize=64)
def shared_equations(equations: Texts, definitions: Texts, parameters: tuple[str, ...], is_discrete: bool) -> Equations:
    return Equations(equations, definitions, parameters, is_discrete)


@lru_cache(maxsize=256)
def formulas(equations: Equations, texts: tuple[str, ...]) -> Evaluator:
    return equations.evaluator(map(equations.expression, texts))


def constant(text: str) -> float:
    """The value of text with no names in it, such as "8/3"."""
    tree = parse(text)
    try:
        tree = resolve(tree, ())
    except BifurcError:
        if names_in(tree):
            raise BifurcError(
                f"expected a number, but found the name '{names_in(tree)[0]}'. "
                "A formula that uses other names belongs in the definitions."
            ) from None
        raise
    return float(Translator({})(tree))
