"""Variables and definitions as the quantities to plot or export."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bifurc.errors import BifurcError, located
from bifurc.model import fields
from bifurc.model.model import Model


class Quantities:
    """The values of `names`, all the variables by default, at many states at once."""

    def __init__(self, model: Model, names: Sequence[str] | None = None) -> None:
        self._model, parsed = model, model._parsed
        known = fields.one_of("variable or definition", (*model.variables, *model.definitions))
        with located(model.name):
            chosen = model.variables if names is None else [names] if isinstance(names, str) else names
            self.names = tuple(dict.fromkeys(map(known, chosen)))
            if not self.names:
                raise BifurcError("no variable is chosen. Name at least one.")
        self._evaluate = parsed.evaluator(parsed.meanings[name] for name in self.names)

    def __call__(self, states: NDArray[np.float64], varied: Mapping[str, ArrayLike]) -> NDArray[np.float64]:
        """One row for each row of `states`. `varied` has the parameters that differ from the model's."""
        inputs = self._model._parsed.inputs
        rows = np.empty((len(states), len(inputs)))
        rows[:] = [self._model.parameters.get(name, 0.0) for name in inputs]
        rows[:, : states.shape[1]] = states
        for name, values in varied.items():
            rows[:, inputs.index(name)] = values
        return self._evaluate(rows)
