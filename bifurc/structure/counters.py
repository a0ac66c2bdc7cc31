"""Variables that only count, such as cumulative cases or a pool of degraded protein.

No rate uses such a variable, so it keeps growing while the others rest, or stops at a value that only its history
decides. The exception is one that a conserved total ties to the others, as it does the product of a closed reaction.
"""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from bifurc.expressions.equations import Equations
from bifurc.structure.conservation import DEPENDENT, conservation_laws
from bifurc.structure.special_values import pattern_of, unused_variables


def counters_of(
    equations: Equations, parameters: Mapping[str, float], starts: Sequence[Mapping[str, str]], varied: Collection[str]
) -> set[str]:
    unused, variables = unused_variables(equations, pattern_of(parameters, varied)), equations.variables
    if not unused:
        return set()
    inputs, ties, given = equations.inputs_for(parameters), [np.zeros(len(unused))], starts[0] if starts else ()
    for law in conservation_laws(equations, parameters, starts, varied):
        weights = dict(zip(law.weights, equations.evaluator(law.weights.values())(inputs).tolist(), strict=True))
        known = law.name in parameters or all(variables[index] in given for index in weights)
        # A balance such as cases = infected + recovered is no total that the user could be asked for.
        if np.isfinite(list(weights.values())).all() and (known or min(weights.values()) > 0):
            ties.append(np.array([weights.get(index, 0.0) for index in unused]))
    matrix = np.array(ties) / np.maximum(np.abs(ties).max(axis=0), np.finfo(float).tiny)
    tied = np.abs(np.linalg.pinv(matrix, rcond=DEPENDENT) @ matrix - np.eye(len(unused))).max(axis=0) < DEPENDENT**0.5
    return {variables[index] for index, fixed in zip(unused, tied, strict=True) if not fixed}
