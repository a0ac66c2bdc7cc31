"""Variables, definitions and formulas as the quantities to plot or export."""

from collections.abc import Mapping, Sequence

from numpy.typing import ArrayLike

from bifurc.arrays import Matrix
from bifurc.errors import BifurcError, located
from bifurc.expressions.parser import parse
from bifurc.expressions.printer import to_text
from bifurc.expressions.syntax import TIME, Name, names_in, substitute
from bifurc.model import fields
from bifurc.model.compiled import CompiledModel
from bifurc.model.model import Model, spelled


class Quantities:
    """The values of `names`, all the variables by default, at many states at once."""

    def __init__(self, model: Model, names: Sequence[str] | None = None) -> None:
        self._compiled = CompiledModel(model)
        parsed = self._compiled.equations
        known = fields.one_of("variable or definition", (*model.variables, *model.definitions))
        with located(model.name):
            chosen = model.variables if names is None else [names] if isinstance(names, str) else names
            _refuse_counters(model, chosen)
            self.names = tuple(dict.fromkeys(known(spelled(model, str(name).strip())) for name in chosen))
            if not self.names:
                raise BifurcError("no variable is chosen. Name at least one.")
        self._evaluate = parsed.evaluator(parsed.meanings[name] for name in self.names)

    def __call__(self, states: Matrix, varied: Mapping[str, ArrayLike], times: ArrayLike | None = None) -> Matrix:
        """One row for each row of `states`. `varied` has the parameters that differ from the model's."""
        if times is not None and self._compiled.equations.has_time:
            varied = {**varied, TIME: times}
        return self._evaluate(_inputs(self._compiled, states, varied))


def _refuse_counters(model: Model, names: Sequence[str]) -> None:
    known = model._with_counters._parsed.known if model._with_counters else {}
    for name in (spelled(model, str(name).strip(), known) for name in names):
        if name in known and name not in model._parsed.known:
            raise BifurcError(
                f"{name} only counts, so it has no value at rest. Show another, or use `bifurc simulate`."
            )


def formula_values(model: Model, text: str, states: Matrix, varied: Mapping[str, ArrayLike]) -> Matrix:
    """Any formula in the model's names, at each row of `states`."""
    compiled = CompiledModel(model)
    with located(model.name):
        tree = parse(fields.text(text))
        tree = substitute(tree, {name: Name(spelled(model, name)) for name in names_in(tree)})
        evaluate = compiled.equations.evaluator([compiled.equations.expression(to_text(tree))])
    return evaluate(_inputs(compiled, states, varied))[:, 0]


def _inputs(compiled: CompiledModel, states: Matrix, varied: Mapping[str, ArrayLike]) -> Matrix:
    rows = compiled.inputs(varied, (len(states),))
    rows[:, : states.shape[1]] = states
    return rows
