"""`CompiledModel`: a model as expressions and arrays. This is what computations and writers work from."""

import math
from collections.abc import Collection, Mapping
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from bifurc.arrays import Matrix, Vector
from bifurc.expressions.equations import formulas
from bifurc.expressions.intervals import Interval
from bifurc.expressions.symbolic import Expression
from bifurc.frozen import FrozenDict
from bifurc.model import admissible
from bifurc.model.model import Model, Span
from bifurc.structure.conservation import Law, conservation_laws


class CompiledModel:
    """Models that differ only in their values share their `equations`, and all that is derived from those."""

    def __init__(self, model: Model) -> None:
        self.model, self.equations = model, model._parsed
        # Each initial state as formulas of the parameters.
        self.starts = model._starts

    @cached_property
    def bounds(self) -> Matrix:
        """A row of lower bounds and a row of upper ones."""
        model = self.model
        lower, upper = np.array([model.bounds.get(name, (-math.inf, math.inf)) for name in model.variables]).T
        return np.array([np.maximum(lower, 0) if model.nonnegative else lower, upper])

    def inputs(self, changes: Mapping[str, ArrayLike] = FrozenDict(), shape: tuple[int, ...] = ()) -> Matrix:
        """The inputs of the equations, or an array of this `shape` of them. What has no value is zero."""
        inputs = np.empty((*shape, len(self.equations.inputs)))
        inputs[:] = self.equations.inputs_for(self.model.parameters)
        for index, name in enumerate(self.equations.inputs):
            if name in changes:
                inputs[..., index] = changes[name]
        return inputs

    def values_of(self, *texts: str) -> Vector:
        """Of formulas of the parameters."""
        return formulas(self.equations, texts)(self.inputs())

    def check_settings(self, spans: Mapping[str, Span] = FrozenDict()) -> None:
        """Refuse a delay, an order, a diffusion coefficient or a length that makes no sense somewhere in `spans`."""
        model = self.model
        for setting in admissible.settings_of(self.equations, model.order, model.diffusion, model.length):
            admissible.check(setting, self.equations, model.parameters, spans)

    @np.errstate(all="ignore")
    def admitted(self, sets: Matrix) -> Matrix:
        """Rows of all parameters' values. One that fails `check_settings` gets the model's own for the settings."""
        model, equations, sets = self.model, self.equations, sets.copy()
        own, names = list(model.parameters.values()), list(model.parameters)
        settings = list(admissible.settings_of(equations, model.order, model.diffusion, model.length))
        if settings:
            inputs = self.inputs(dict(zip(names, sets.T, strict=True)), (len(sets),))
            values = equations.evaluator([one.value for one in settings])(inputs).T
            holds = np.all([one.demand.holds(value) for one, value in zip(settings, values, strict=True)], axis=0)
            used = [any(equations.meanings[name] in one.value.free_symbols for one in settings) for name in names]
            sets = np.where(np.outer(~holds, np.array(used, dtype=bool)), own, sets)
        return sets

    def laws(self, varied: Collection[str] = ()) -> tuple[Law, ...]:
        """The totals that are conserved whatever the values of `varied`."""
        return conservation_laws(self.equations, self.model.parameters, self.starts, varied)

    def deciding_ranges(self, spans: Mapping[str, Span] = FrozenDict()) -> FrozenDict[Expression, Interval]:
        """The values that each of the equations' `deciders` may take, where `spans` has those that vary."""
        model, ranges = self.model, {}
        for name in self.equations.deciders:
            value, least = (
                model.parameters.get(name),
                0.0 if model.nonnegative and name in model.equations else -math.inf,
            )
            ranges[self.equations.meanings[name]] = spans.get(
                name, (least, math.inf) if value is None else (value, value)
            )
        return FrozenDict(ranges)
