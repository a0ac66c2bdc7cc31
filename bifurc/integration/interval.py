"""The interval on which a diffusive model is run: its length, its first grid, and the disturbance on it."""

import math
from typing import NamedTuple

import numpy as np

from bifurc.arrays import Matrix, Vector
from bifurc.errors import BifurcError
from bifurc.integration.dispersion import diffusion_of, leading_modes
from bifurc.integration.end_time import FEW_STEPS, SETTLED, early_rest, end_time
from bifurc.integration.flow import Flow
from bifurc.integration.integrate import integrate

# With no length given, the interval holds so many wavelengths, or else so many lengths of diffusion.
WAVELENGTHS, DIFFUSION_LENGTHS = 5, 30
# With so many cells to a wavelength, diffusion is off by 5e-5 in that mode.
CELLS_PER_WAVE, FEWEST_CELLS, MOST_CELLS = 24, 64, 4_096
# So many wavenumbers are tried, up to this factor beyond those at which diffusion is as fast as the reaction.
WAVENUMBERS, BEYOND = 400, 100
# The disturbance is at most this share of each variable. It has one cosine for so many cells of the first grid.
DISTURBANCE, CELLS_PER_MODE, SEED = 1e-3, 4, 0
# Newton's steps from the middle of an oscillation to the equilibrium within it.
NEWTON_STEPS = 20


class Interval(NamedTuple):
    length: float
    cells: int
    # How the length was chosen, if the model has none.
    notes: tuple[str, ...]


def coefficients_of(flow: Flow) -> Vector:
    return np.take(diffusion_of(flow.compiled), flow.present)


def interval_for(flow: Flow) -> Interval:
    compiled, coefficients = flow.compiled, coefficients_of(flow)
    jacobian = flow.jacobian(0, _uniform_state(flow))
    rate = float(abs(np.linalg.eigvals(jacobian)).max()) or 1.0
    reaches = np.sqrt(coefficients[coefficients > 0] / rate) if coefficients.any() else np.ones(1)
    wavenumbers = np.geomspace(1 / (BEYOND * reaches.max()), BEYOND / reaches.min(), WAVENUMBERS)
    growth = leading_modes(jacobian, coefficients, wavenumbers).real
    best = int(growth.argmax())
    if growth[best] > max(0, growth[0], growth[-1]) + SETTLED**2 * rate:
        wave = 2 * math.pi / wavenumbers[best]
        length, why = WAVELENGTHS * wave, f"about {WAVELENGTHS} of the wavelengths that grow fastest"
    else:
        wave = 2 * math.pi * reaches.max()
        length = DIFFUSION_LENGTHS * reaches.max()
        why = f"about {DIFFUSION_LENGTHS} lengths of diffusion, as no wavelength stands out"
    length = float(f"{length:.3g}")
    notes: tuple[str, ...] = (f"The model has no length, so the interval is {length:g} long: {why}.",)
    if compiled.model.length:
        length, notes = float(compiled.values_of(compiled.model.length)[0]), ()
    cells = max(math.ceil(CELLS_PER_WAVE * length / wave), FEWEST_CELLS)
    if cells > MOST_CELLS:
        raise BifurcError(
            f"length: {length:g} holds {length / wave:,.0f} waves of length {wave:.3g}, and a run resolves up to "
            f"{MOST_CELLS // CELLS_PER_WAVE}. Give a shorter one."
        )
    return Interval(length, cells, notes)


@np.errstate(all="ignore")
def _uniform_state(flow: Flow) -> Vector:
    """Where the run would come to rest without diffusion, or else the equilibrium that it would go round."""
    if rest := early_rest(flow):
        return np.take(rest[0], flow.present)
    path = integrate(flow, np.linspace(0, end_time(flow), WAVENUMBERS), budget=FEW_STEPS)
    if path.stop != "end":
        return np.asarray(flow.start)
    state = middle = path.samples[len(path.samples) // 2 :].mean(axis=0)
    for _ in range(NEWTON_STEPS):
        if not np.isfinite(rates := flow.rates(0, state)).all():
            break
        state = state - np.linalg.lstsq(flow.jacobian(0, state), rates)[0]
    is_within = (path.states.min(axis=0) <= state) & (state <= path.states.max(axis=0))
    return np.asarray(state if is_within.all() else middle)


def centres(length: float, cells: int) -> Vector:
    return (np.arange(cells) + 0.5) * length / cells


def disturbed(flow: Flow, interval: Interval, cells: int) -> Matrix:
    """The first profile. It is the same function on every grid, and its mean is the start."""
    modes = np.arange(1, interval.cells // CELLS_PER_MODE + 1)
    amplitudes = np.random.default_rng(SEED).uniform(-1, 1, (len(modes), len(flow.start)))

    def noise(count: int) -> Matrix:
        return np.asarray(np.cos(math.pi * np.outer(centres(1, count), modes)) @ amplitudes)

    sizes = flow.start if flow.compiled.model.nonnegative else flow.scales
    return np.asarray(flow.start + DISTURBANCE * sizes * noise(cells) / abs(noise(interval.cells)).max(axis=0))
