"""Caputo derivatives, as a kind of model. `kind.Kind` says what each function is for."""

import cmath
import math

import numpy as np

from bifurc.arrays import Vector
from bifurc.dynamics import ode
from bifurc.dynamics.kind import InitialValueProblem, Judge, Modes, Onset, Subject
from bifurc.dynamics.normal_forms import Expansion
from bifurc.expressions.vector_field import values_code
from bifurc.model.admissible import settings_of
from bifurc.model.compiled import CompiledModel
from bifurc.model.model import Model
from bifurc.numerics import tolerances
from bifurc.numerics.spectra.sector import Order, matignon

NAME = "fractional"

eigenvalues, type_of, crossing, boundary = ode.eigenvalues, ode.type_of, ode.crossing, ode.boundary


def describes(model: Model) -> bool:
    return model.order is not None


def stray_order_notes(compiled: CompiledModel) -> tuple[str, ...]:
    """In a file, a setting that is added at the end lands among the parameters."""
    model, equations = compiled.model, compiled.equations
    if model.order or "order" not in model.parameters:
        return ()
    settings = settings_of(equations, None, model.diffusion, model.length)
    formulas = (*(equations.delays or equations).rates, *(setting.value for setting in settings))
    if any(equations.meanings["order"] in formula.free_symbols for formula in formulas):
        return ()
    return (
        "No rate uses the parameter 'order', and the model is not taken as fractional. For a fractional derivative, "
        'write order = "order" above the first heading.',
    )


class _Sector(Judge):
    def __init__(self, system: Subject) -> None:
        super().__init__(matignon)
        equations = system.compiled.equations
        code = values_code(equations.symbols, (equations.expression(str(system.compiled.model.order)),))
        order = Order(code.address, np.zeros(1))
        self._kept = code, order
        self.context = order.address


judge = _Sector


def onset(name: str, near: Expansion, modes: Modes, *, critical: int, rising: bool, stable: bool) -> Onset:
    """The critical eigenvalue is (i * frequency)^order, so its argument tells the order."""
    value = complex(modes.at(modes.values.imag > 0).nearest(0.0).values)
    order = 2 * cmath.phase(value) / math.pi
    if order > 1 - tolerances.DEGENERATE:
        return ode.onset(name, near, modes, critical=critical, rising=rising, stable=stable)
    with np.errstate(all="ignore"):
        frequency = float(np.clip(np.float64(abs(value)) ** (1 / order), 1 / tolerances.LARGEST, tolerances.LARGEST))
    side = "above" if rising else "below"
    return Onset(None, f"oscillations of period {2 * math.pi / frequency:.4g} grow {side} it", frequency)


def problem(compiled: CompiledModel, start: Vector) -> InitialValueProblem:
    # Imported here, since a diagram seldom needs it.
    from bifurc.integration.caputo import FractionalProblem

    return FractionalProblem(compiled, start)
