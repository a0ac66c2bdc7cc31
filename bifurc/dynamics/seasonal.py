"""Rates that repeat in time, as a kind of model. `kind.Kind` says what each function is for.

`System` gives such a model a clock, which makes it an ODE whose cycles are the periodic solutions. Nothing is at rest,
so what concerns states of rest is merely that of an ODE.
"""

from bifurc.arrays import Vector
from bifurc.dynamics import ode
from bifurc.dynamics.kind import InitialValueProblem
from bifurc.model.compiled import CompiledModel
from bifurc.model.model import Model

NAME = "seasonal"

stability_rule, eigenvalues, type_of = ode.stability_rule, ode.eigenvalues, ode.type_of
crossing, onset = ode.crossing, ode.onset


def describes(model: Model) -> bool:
    return model.period is not None


def problem(compiled: CompiledModel, start: Vector) -> InitialValueProblem:
    # Imported here, since a diagram does not need it.
    from bifurc.integration.seasons import SeasonalProblem

    return SeasonalProblem(compiled, start)
