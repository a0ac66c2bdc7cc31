"""The dispersion relations of a diffusive model's uniform states, at wavenumbers that show all of their peaks."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bifurc.analysis.equilibria.result import Dispersion, Equilibrium
from bifurc.arrays import Matrix, Vector
from bifurc.expressions.vector_field import compile_rates
from bifurc.integration.dispersion import diffusion_of, leading_modes
from bifurc.model.compiled import CompiledModel
from bifurc.model.model import Model

POINTS = 301
# They reach this many times the wavenumber of the furthest peak, and a little past the last one that grows.
PAST_PEAK, PAST_GROWTH = 2.5, 1.3
# That one is sought among these multiples of the wavenumber at which the fastest diffusion matches the reaction.
SOUGHT = np.geomspace(1, 1e3, 80)


def with_dispersion(model: Model, found: Sequence[Equilibrium]) -> tuple[Equilibrium, ...]:
    compiled = CompiledModel(model)
    equations = compiled.equations
    field = compile_rates(equations.rates, equations.symbols)
    spread = diffusion_of(compiled)
    jacobians = {place: field.jacobian(compiled.inputs(one.state)) for place, one in enumerate(found)}
    jacobians = {place: jacobian for place, jacobian in jacobians.items() if np.isfinite(jacobian).all()}
    peaks = [PAST_PEAK * one.wavenumber for one in found if one.wavenumber and one.wavenumber < math.inf]
    reach = max(peaks or [_reach(jacobian, spread) for jacobian in jacobians.values()], default=1.0)
    wavenumbers = np.linspace(0, reach, POINTS)

    def relation(jacobian: Matrix) -> Dispersion:
        leading = leading_modes(jacobian, spread, wavenumbers)
        return Dispersion(*(tuple(part.tolist()) for part in (wavenumbers, leading.real, np.abs(leading.imag))))

    return tuple(
        replace(one, dispersion=relation(jacobians[place])) if place in jacobians else one
        for place, one in enumerate(found)
    )


def _reach(jacobian: Matrix, spread: Vector) -> float:
    fastest = np.abs(np.linalg.eigvals(jacobian)).max()
    if not (fastest and spread.any()):
        return 1.0
    wavenumbers = math.sqrt(fastest / spread.max()) * SOUGHT
    growing = wavenumbers[leading_modes(jacobian, spread, wavenumbers).real > 0]
    # Where a variable stays put, growth may never end.
    last = growing[-1] if len(growing) and growing[-1] < wavenumbers[-1] else 0.0
    return float(max(PAST_PEAK * wavenumbers[0], PAST_GROWTH * last))
