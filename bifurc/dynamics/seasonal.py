"""Rates that repeat in time, as a kind of model. `kind.Kind` says what each function is for.

`System` gives such a model a clock, which makes it an ODE whose cycles are the periodic solutions. Nothing is at rest,
so what concerns states of rest is merely that of an ODE.
"""

from collections.abc import Mapping, Sequence
from itertools import chain

import numpy as np

from bifurc.arrays import Vector
from bifurc.dynamics import ode
from bifurc.dynamics.kind import InitialValueProblem
from bifurc.errors import BifurcError
from bifurc.expressions.equations import Equations
from bifurc.expressions.symbolic import Expression, derivative
from bifurc.expressions.syntax import TIME
from bifurc.integration.stimuli import moments
from bifurc.model.compiled import CompiledModel
from bifurc.model.model import Model, Span
from bifurc.numerics.collocation.orbits import DEGREE
from bifurc.structure.autonomy import ROUNDING, check_period, uses_time

NAME = "seasonal"
# Switches are sought at these shares of the ranges, and in the period that begins at this share of one. None is round.
INSIDE, OFFSET = (0.3719, 0.8231), 0.01371
# The two sides of a switch are this share of the period away from it.
BESIDE = 1e-10
# Of these even meshes, one resolves a rate if its integrals are within this share of its swing of those on the finest.
MESHES, FINEST_MESH, RESOLVED = (12, 24, 48, 96, 192, 384), 768, 1e-8

judge, eigenvalues, type_of = ode.judge, ode.eigenvalues, ode.type_of
crossing, onset, boundary = ode.crossing, ode.onset, ode.boundary


def describes(model: Model) -> bool:
    return model.period is not None


def problem(compiled: CompiledModel, start: Vector) -> InitialValueProblem:
    # Imported here, since a diagram does not need it.
    from bifurc.integration.seasons import SeasonalProblem

    check_period(compiled.equations, str(compiled.model.period), compiled.model.parameters, {})
    return SeasonalProblem(compiled, start, period_of(compiled))


def period_of(compiled: CompiledModel) -> float:
    return float(compiled.values_of(str(compiled.model.period))[0])


def is_linear(compiled: CompiledModel) -> bool:
    """Whether no slope of a rate depends on a variable. There is then one periodic solution, or a continuum."""
    equations = compiled.equations
    variables = set(equations.symbols[: len(equations.variables)])
    slopes = (derivative(rate, symbol) for rate in equations.rates for symbol in rate.free_symbols & variables)
    return all(part.free_symbols.isdisjoint(variables) for part in chain(equations.switches, slopes))


def switch_phases(compiled: CompiledModel, spans: Mapping[str, Span]) -> tuple[float, ...]:
    """The shares of the period at which the rates jump or have a kink, as at the ends of school terms.

    A mesh is pinned to them, so there are none if they move with the varied parameters. Kinks may; jumps may not.
    """
    equations = compiled.equations
    if not uses_time(equations) or not _switches_in_time(equations):
        return ()
    samples = [{name: low + share * (high - low) for name, (low, high) in spans.items()} for share in INSIDE]
    (phases, jumps), (others, other_jumps) = (
        _switchings(CompiledModel(compiled.model.with_parameters(values))) for values in samples
    )
    if len(phases) == len(others) and np.allclose(phases, others, rtol=0, atol=BESIDE):
        return tuple(phases.tolist())
    if jumps or other_jumps:
        raise BifurcError(
            f"the rates jump at times that move with {' or '.join(spans)}, and periodic solutions cannot be followed "
            "along that. Put a smooth step, such as a tanh, in place of the jump."
        )
    return ()


@np.errstate(all="ignore")
def fewest_intervals(compiled: CompiledModel, spans: Mapping[str, Span], switches: Sequence[float]) -> int:
    """How many in a period resolve the terms in t. A solution need not show these, and yet its invaders feel them."""
    equations, (points, weights) = compiled.equations, np.polynomial.legendre.leggauss(DEGREE)
    rates = equations.evaluator(equations.rates)

    def resolves(count: int, share: float) -> bool:
        values = {name: low + share * (high - low) for name, (low, high) in spans.items()}
        period = period_of(CompiledModel(compiled.model.with_parameters(values)))
        marks = np.unique([*(OFFSET + np.linspace(0, 1, count + 1)), *switches])
        values |= dict.fromkeys(equations.variables, INSIDE[0])
        means = []
        for parts in (1, FINEST_MESH // count):
            within = ((np.arange(parts)[:, None] + (points + 1) / 2) / parts).ravel()
            times = period * (marks[:-1, None] + np.diff(marks)[:, None] * within)
            samples = rates(compiled.inputs({**values, TIME: times}, times.shape))
            means.append(np.tile(weights, parts) @ samples / (2 * parts))
        allowed = RESOLVED * np.ptp(samples, axis=(0, 1)) + ROUNDING * np.abs(samples).max(axis=(0, 1))
        return not (np.diff(marks) @ np.abs(means[0] - means[1]) > allowed).any()

    enough = (count for count in MESHES if not uses_time(equations) or all(resolves(count, end) for end in (0, 1)))
    return next(enough, MESHES[-1])


def _switches_in_time(equations: Equations) -> list[Expression]:
    variables = equations.symbols[: len(equations.variables)]
    timed = [switch for switch in equations.switches if equations.symbols[-1] in switch.free_symbols]
    return [switch for switch in timed if switch.free_symbols.isdisjoint(variables)]


@np.errstate(all="ignore")
def _switchings(compiled: CompiledModel) -> tuple[Vector, bool]:
    """The phases in order, from just above zero, and whether a rate jumps at any."""
    equations, period = compiled.equations, period_of(compiled)
    phases = np.array(moments(compiled, OFFSET * period, (1 + OFFSET) * period)) / period
    phases = phases[np.diff(phases, prepend=0) > BESIDE]
    state = dict.fromkeys(equations.variables, INSIDE[0])
    inputs = compiled.inputs({**state, TIME: period * (phases + BESIDE * np.array([[-1], [1]]))}, (2, len(phases)))
    before, after = equations.evaluator(_switches_in_time(equations))(inputs)
    early, late = equations.evaluator(equations.rates)(inputs)
    return phases[(before * after < 0).any(axis=1)], not np.allclose(
        early, late, rtol=BESIDE**0.5, atol=0, equal_nan=True
    )
