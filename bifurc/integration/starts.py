"""The initial states of a simulation."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from bifurc.arrays import Vector
from bifurc.errors import BifurcError, located, quoted
from bifurc.model import fields
from bifurc.model.compiled import CompiledModel
from bifurc.model.model import Model, Value, spelled

# Where a variable starts if nothing says: off the equilibria at 0 and 1 that so many models have.
DEFAULT_START = 0.1

Start = Mapping[str, Value] | Sequence[Value] | Vector


def starting_states(compiled: CompiledModel, initial: Start | Sequence[Start] | None) -> list[Vector]:
    """The model's own initial states, or those given, whose gaps are filled from the model's first."""
    model = compiled.model
    own = [dict.fromkeys(model.variables, 0.0) | dict(start) for start in model.initial_states]
    own = own or [{name: _default(model, name) for name in model.variables}]
    with located("initial"):
        if initial is None:
            return [_completed(compiled, start, {}) for start in own]
        return [_completed(compiled, own[0], _named(model, start)) for start in _listed(initial)]


def _default(model: Model, name: str) -> float:
    low, high = model.bounds.get(name, (-math.inf, math.inf))
    if math.isfinite(high - low):
        return low + DEFAULT_START * (high - low)
    return min(max(DEFAULT_START, low + DEFAULT_START), high - DEFAULT_START)


def _listed(initial: object) -> list[object]:
    items = initial.tolist() if isinstance(initial, np.ndarray) else initial
    if isinstance(items, list | tuple) and items and isinstance(items[0], Mapping | list | tuple | np.ndarray):
        return list(items)
    return [items]


def _named(model: Model, start: object) -> Mapping[str, float]:
    if isinstance(start, list | tuple | np.ndarray):
        if len(start) != len(model.variables):
            raise BifurcError(
                f"{len(start)} values were given for {len(model.variables)} variables. "
                f"Give one for each of {quoted(', '.join(model.variables))}, or name them."
            )
        start = dict(zip(model.variables, start, strict=True))
    variable = fields.one_of("variable", model.variables)
    return fields.table("value of", start, fields.number, lambda name: variable(spelled(model, str(name).strip())))


def _completed(compiled: CompiledModel, base: Mapping[str, float], given: Mapping[str, float]) -> Vector:
    model = compiled.model
    state = np.array([given.get(name, base[name]) for name in model.variables])
    # A conserved total that has been set by name overrides the model's initial state, as it does for equilibria.
    totals_set = any(name.startswith("total") for name in model.parameters)
    for law in compiled.laws() if totals_set else ():
        if law.name in model.parameters and model.variables[law.pivot] not in given:
            weights = compiled.equations.evaluator(law.weights.values())(compiled.inputs())
            state[law.pivot] += model.parameters[law.name] - weights @ state[list(law.weights)]
    for name, value in zip(model.variables, state, strict=True):
        if not math.isfinite(value):
            raise BifurcError(f"{name} starts at {value}. Check its formula and the parameters in it.")
        if value < 0 and model.nonnegative:
            raise BifurcError(f"{name} starts at {value:g}, but the model is nonnegative. Start it at 0 or above.")
    return state
