"""Variables that only count, such as cumulative cases or a pool of degraded protein.

No rate uses such a variable, so it keeps growing while the others rest, or stops at a value that only its history
decides. The exception is one that a conserved total ties to the others, as it does the product of a closed reaction.
"""

from collections.abc import Collection, Mapping
from typing import TypeVar

import numpy as np

from bifurc.expressions.printer import to_text
from bifurc.expressions.syntax import Node, Number, names_in, substitute
from bifurc.frozen import FrozenDict
from bifurc.model.model import Model
from bifurc.structure.conservation import DEPENDENT, conservation_laws
from bifurc.structure.special_values import pattern_of, unused_variables

T = TypeVar("T")
_NAMED = 5


def without_counters(model: Model, varied: Collection[str] = ()) -> Model:
    """The model of the other variables, or `model` itself if it has no counters or nothing else."""
    reduced = model
    while counters := _counters(reduced, varied):
        if len(counters) == len(reduced.variables):
            return model
        reduced = _without(reduced, counters)._replaced(_with_counters=model)
    return reduced


def counter_notes(model: Model) -> tuple[str, ...]:
    """What `without_counters` left out to make `model`."""
    if model._with_counters is None:
        return ()
    names = [name for name in model._with_counters.variables if name not in model.equations]
    listed = ", ".join(names[:_NAMED]) + f" and {len(names) - _NAMED} more" * (len(names) > _NAMED)
    return (
        f"{listed} {'are' if names[1:] else 'is'} left out. No rate depends on such a variable, so it only counts, and "
        "has no value of its own to rest at. `bifurc simulate` shows it.",
    )


def _counters(model: Model, varied: Collection[str]) -> set[str]:
    parsed = model._parsed
    unused = unused_variables(parsed, pattern_of(model.parameters, varied))
    if not unused:
        return set()
    inputs, ties = [model.parameters.get(name, 0.0) for name in parsed.inputs], [np.zeros(len(unused))]
    for law in conservation_laws(parsed, model.parameters, model._starts, varied):
        weights = dict(zip(law.weights, parsed.evaluator(law.weights.values())(inputs).tolist(), strict=True))
        known = law.name in model.parameters or all(model.variables[index] in model.initial for index in weights)
        # A balance such as cases = infected + recovered is no total that the user could be asked for.
        if np.isfinite(list(weights.values())).all() and (known or min(weights.values()) > 0):
            ties.append(np.array([weights.get(index, 0.0) for index in unused]))
    matrix = np.array(ties) / np.maximum(np.abs(ties).max(axis=0), np.finfo(float).tiny)
    tied = np.abs(np.linalg.pinv(matrix, rcond=DEPENDENT) @ matrix - np.eye(len(unused))).max(axis=0) < DEPENDENT**0.5
    return {model.variables[index] for index, fixed in zip(unused, tied, strict=True) if not fixed}


def _without(model: Model, counters: set[str]) -> Model:
    # A rate may still mention a counter, times a parameter that is zero. Any value will do there.
    gone: dict[str, Node] = dict.fromkeys(counters, Number(1))
    for name, tree in model._parsed.definitions.items():
        if not gone.keys().isdisjoint(names_in(tree)):
            gone[name] = substitute(tree, gone)

    def kept(entries: Mapping[str, T]) -> FrozenDict[str, T]:
        return FrozenDict({name: value for name, value in entries.items() if name not in gone})

    rates = {
        name: model.equations[name] if gone.keys().isdisjoint(names_in(tree)) else to_text(substitute(tree, gone))
        for name, tree in kept(model._parsed.trees).items()
    }
    named = {name: tuple(each for each in members if each not in gone) for name, members in model.equilibria.items()}
    return model._replaced(
        equations=FrozenDict(rates),
        equilibria=FrozenDict(named),
        _starts=tuple(map(kept, model._starts)),
        **{field: kept(getattr(model, field)) for field in ("definitions", "bounds", "descriptions", "labels")},
    )
