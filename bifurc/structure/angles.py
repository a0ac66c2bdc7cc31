"""Variables that are angles: the rates repeat when they grow by a period."""

import math
from functools import lru_cache

import numpy as np
import symengine as se

from bifurc.arrays import Vector
from bifurc.expressions.calls import calls_in
from bifurc.expressions.equations import Equations, Evaluator

# Rates a period apart agree to this, as the period is itself rounded.
REPEATED = 1e-9


def has_angles(equations: Equations) -> bool:
    """Whether some variable may have a period."""
    return _candidates(equations) is not None


def periods(equations: Equations, inputs: Vector) -> dict[int, float]:
    """The period of each variable that has one, with the parameters as in `inputs`."""
    if (candidates := _candidates(equations)) is None:
        return {}
    variables, frequencies, rates = candidates
    points = np.tile(inputs, (4, 1))
    points[:, : len(equations.variables)] *= np.random.default_rng(0).uniform(0.5, 2, (4, len(equations.variables)))
    here, found = rates(points), {}
    for frequency, index in sorted(zip(np.abs(frequencies(inputs)).tolist(), variables, strict=True), reverse=True):
        if index not in found and 0 < frequency < math.inf:
            moved = points.copy()
            moved[:, index] += 2 * math.pi / frequency
            if np.isclose(rates(moved), here, rtol=REPEATED, atol=0).all():
                found[index] = 2 * math.pi / frequency
    return found


@lru_cache(maxsize=64)
def _candidates(equations: Equations) -> tuple[list[int], Evaluator, Evaluator] | None:
    """For each variable in each sine, cosine and tangent: its position and a frequency to try. Then the rates."""
    positions = {symbol: index for index, symbol in enumerate(equations.symbols[: len(equations.variables)])}
    calls = {call for rate in equations.rates for call in calls_in(rate) if isinstance(call, se.sin | se.cos | se.tan)}
    # A tangent, or a product of sines and cosines, repeats after half a turn.
    angles = {factor * call.args[0] for call in calls for factor in (1, 2)}
    slopes = [(positions[s], angle.diff(s)) for angle in angles for s in angle.free_symbols if s in positions]
    slopes = [(index, slope) for index, slope in slopes if slope.free_symbols.isdisjoint(positions)]
    if not slopes:
        return None
    frequencies = equations.evaluator(slope for _, slope in slopes)
    return [index for index, _ in slopes], frequencies, equations.evaluator(equations.rates)
