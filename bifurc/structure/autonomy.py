"""How the rates depend on time: the refusal of a model with no period, and the check of a period that is given."""

from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np

from bifurc.arrays import Matrix, Vector
from bifurc.errors import BifurcError, quoted
from bifurc.expressions.equations import Equations, formulas
from bifurc.expressions.printer import to_text
from bifurc.expressions.syntax import TIME, Call, Node, names_in, walk

PERIODIC_FUNCTIONS = ("sin", "cos", "tan", "mod")
# A period is tried at these shares of each range: its ends, and values that are no round numbers.
SHARES = (0.0, 1.0, 0.1372, 0.4713, 0.7901)
# The rates in the first period are compared with those in each of so many later ones.
LATER_PERIODS = 1_000
# They must agree to the first share of a rate's swing, or else to the second of its size.
REPEATED, ROUNDING = 1e-6, 1e-10


def refuse_time(equations: Equations) -> None:
    """Time may stand in a definition that no equation uses."""
    if not uses_time(equations):
        return
    place, term = next(_terms_with_time(equations))
    fix = "Freeze time with --set t=VALUE (in Python, with_parameters(t=VALUE)), or simulate."
    if not equations.is_discrete and all(_is_periodic(term) for _, term in _terms_with_time(equations)):
        fix = (
            'If it repeats, give its period above the first heading, as in period = 1 or period = "2*pi/w" '
            f"(in Python, period=), for the periodic solutions. {fix}"
        )
    raise BifurcError(f"{place} depends on time, in {quoted(to_text(term))}, so there are no equilibria. {fix}")


def uses_time(equations: Equations) -> bool:
    return equations.has_time and any(equations.symbols[-1] in rate.free_symbols for rate in equations.rates)


@np.errstate(all="ignore")
def check_period(
    equations: Equations, period: str, parameters: Mapping[str, float], spans: Mapping[str, tuple[float, float]]
) -> None:
    """It must be positive, and the rates must repeat after it, all over the `spans` of the varied parameters."""
    rates, samples = equations.evaluator(equations.rates), []
    for shares in product(SHARES, repeat=len(spans)):
        values = {
            name: low + share * (high - low) for (name, (low, high)), share in zip(spans.items(), shares, strict=True)
        }
        inputs = equations.inputs_for({**parameters, **values})
        length = float(formulas(equations, (period,))(inputs)[0])
        where = " at " * bool(values) + ", ".join(f"{name} = {value:.6g}" for name, value in values.items())
        if not 0 < length < np.inf:
            fix = "Narrow the range, or change the period" if spans else "Change it"
            raise BifurcError(
                f"the period {quoted(period)} is {length:.6g}{where}, and must be positive and finite. {fix}."
            )
        samples.append((inputs, length, where))
    for inputs, length, where in samples if uses_time(equations) else ():
        first, later = rates(_times_apart(inputs, len(equations.variables), length))
        first, later = (np.where(np.isfinite(first + later), values, np.nan) for values in (first, later))
        slack = REPEATED * (np.fmax.reduce(first) - np.fmin.reduce(first)) + ROUNDING * np.abs(first)
        for index in np.flatnonzero((np.abs(later - first) > slack).any(axis=0)):
            raise BifurcError(
                f"the rate of {equations.variables[index]} does not repeat after the period {quoted(period)}{where}. "
                'Give the exact period of its terms in t, as a formula if it moves with a parameter: period = "2*pi/w".'
            )


def _times_apart(inputs: Vector, size: int, period: float) -> Matrix:
    """Rows of inputs at times in the first period, and the same rows whole periods later."""
    random = np.random.default_rng(0)
    rows = np.tile(inputs, (2, LATER_PERIODS, 1))
    rows[..., :size] = random.uniform(0.1, 0.9, size)
    rows[..., -1] = period * random.random(LATER_PERIODS)
    rows[1, :, -1] += period * np.arange(1, LATER_PERIODS + 1)
    return rows


def _terms_with_time(equations: Equations) -> Iterator[tuple[str, Node]]:
    for what, trees in (("equation", equations.trees), ("definition", equations.definitions)):
        for name, tree in trees.items():
            if TIME in names_in(tree):
                yield f"{what} {name}", _term_with_time(tree)


def _term_with_time(node: Node) -> Node:
    if isinstance(node, Call) and node.function in ("+", "-"):
        return _term_with_time(next(term for term in node.arguments if TIME in names_in(term)))
    return node


def _is_periodic(term: Node) -> bool:
    """Whether time stands within a periodic function."""
    return any(
        isinstance(part, Call) and part.function in PERIODIC_FUNCTIONS and TIME in names_in(part) for part in walk(term)
    )
