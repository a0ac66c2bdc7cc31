"""Variables, definitions and formulas as the quantities to plot or export."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bifurc.errors import BifurcError, located
from bifurc.expressions.parser import parse
from bifurc.expressions.printer import to_text
from bifurc.expressions.syntax import Name, names_in, substitute
from bifurc.model import fields
from bifurc.model.model import Model

Values = NDArray[np.float64]


class Quantities:
    """The values of `names`, all the variables by default, at many states at once."""

    def __init__(self, model: Model, names: Sequence[str] | None = None) -> None:
        self._model, parsed = model, model._parsed
        known = fields.one_of("variable or definition", (*model.variables, *model.definitions))
        with located(model.name):
            chosen = model.variables if names is None else [names] if isinstance(names, str) else names
            _refuse_counters(model, chosen)
            self.names = tuple(dict.fromkeys(known(model._spelled(str(name).strip())) for name in chosen))
            if not self.names:
                raise BifurcError("no variable is chosen. Name at least one.")
        self._evaluate = parsed.evaluator(parsed.meanings[name] for name in self.names)

    def __call__(self, states: Values, varied: Mapping[str, ArrayLike]) -> Values:
        """One row for each row of `states`. `varied` has the parameters that differ from the model's."""
        return self._evaluate(_inputs(self._model, states, varied))


def _refuse_counters(model: Model, names: Sequence[str]) -> None:
    known = model._with_counters._parsed.known if model._with_counters else {}
    for name in (model._spelled(str(name).strip(), list(known)) for name in names):
        if name in known and name not in model._parsed.known:
            raise BifurcError(
                f"{name} only counts, so it has no value at rest. Show another, or use `bifurc simulate`."
            )


def formula_values(model: Model, text: str, states: Values, varied: Mapping[str, ArrayLike]) -> Values:
    """Any formula in the model's names, at each row of `states`."""
    with located(model.name):
        tree = parse(fields.text(text))
        spelled = substitute(tree, {name: Name(model._spelled(name)) for name in names_in(tree)})
        evaluate = model._parsed.evaluator([model._parsed.expression(to_text(spelled))])
    return evaluate(_inputs(model, states, varied))[:, 0]


def _inputs(model: Model, states: Values, varied: Mapping[str, ArrayLike]) -> Values:
    inputs = model._parsed.inputs
    rows = np.tile([model.parameters.get(name, 0.0) for name in inputs], (len(states), 1))
    rows[:, : states.shape[1]] = states
    for name, values in varied.items():
        rows[:, inputs.index(name)] = values
    return rows
