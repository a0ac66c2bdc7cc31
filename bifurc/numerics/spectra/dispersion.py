"""The modes of a uniform state with diffusion: its own, and the peaks of its dispersion relation.

A disturbance of wavenumber k grows as the leading eigenvalue of J - k^2 D. That is scanned over all the decades of k in
which it can have a peak above zero, and each peak is refined. On an interval, a peak counts as the better of the two
wavenumbers beside it that fit.
"""

import math

import numpy as np

from bifurc.arrays import Indices, Matrix, Vector
from bifurc.numerics.field import Field
from bifurc.numerics.kernel import call, entry, kernel
from bifurc.numerics.linear.eigenvalues import eigenvalues
from bifurc.numerics.linear.stability import Stability, resolve
from bifurc.numerics.record import Record, reader
from bifurc.numerics.spectra.ranking import rank, row_norm, vacate
from bifurc.numerics.tolerances import ENTRY_NOISE

# The scan's step, as a factor on k^2.
STEP = 1.15
# It starts where the fastest diffusion is this share of the slowest eigenvalue, or the second share of the norm.
SLIGHT, SLIGHTEST = 1e-2, 1e-8
# It ends where the slowest is this multiple of the norm, beyond which all decays. Or the second, if a variable stays.
DAMPING, SATURATED = 2.0, 1e3
# A coefficient below this share of the largest is zero.
IMMOBILE = 1e-12
# So many golden sections find a peak's place to the root of rounding, and so its height to rounding.
SECTIONS, GOLDEN = 36, 0.3819660112501051
# Eigenvalues count for this share of their cost in the budget, which is meant for a second's work on an ODE.
DISCOUNT = 0.2


class Space(Record):
    # The address of a C function that fills the next two.
    function: int
    # Each variable's coefficient, and then the interval's length, which is infinite on a line.
    diffusion: Vector
    # What takes the terms that restore conserved totals out of the Jacobian. Diffusion moves those totals about.
    unrestoring: Matrix
    # Room for the modes of the reaction alone.
    uniform: Matrix


def new_space(function: int, size: int) -> Space:
    return Space(function, np.zeros(size + 1), np.zeros((size, size)), np.zeros((3, size)))


_at = reader(lambda: new_space(0, 1))


@entry
def with_peaks(field: Field, stability: Stability, order: Indices, starts: Indices, sizes: Vector) -> float:
    space, depth = _at(stability.context), len(stability.real) // len(field.outputs)
    call(space.function, (field.inputs, space.diffusion, space.unrestoring))
    work, uniform = resolve(field, stability, order, starts, sizes), space.uniform
    for k, i in enumerate(order):
        uniform[0, k], uniform[1, k], uniform[2, k] = stability.real[k], stability.imaginary[k], stability.errors[k]
        if work == 0 or not math.isfinite(space.diffusion[i]) or not space.diffusion[-1] > 0:
            return 0.0
    for block in range(len(starts) - 1):
        members, first, stop = (
            order[starts[block] : starts[block + 1]],
            starts[block] * depth,
            starts[block + 1] * depth,
        )
        norm, slowest = row_norm(field.jacobian, members, sizes), math.inf
        vacate(stability, first, stop, norm)
        for k in range(starts[block], starts[block + 1]):
            rank(stability, first, stop, norm, complex(uniform[0, k], uniform[1, k]), uniform[2, k], 0.0)
            slowest = min(slowest, math.hypot(uniform[0, k], uniform[1, k]))
            for j in members:
                slowest = 0.0 if space.unrestoring[order[k], j] else slowest
        tried = _scan(space, field, stability, members, first, stop, norm, slowest)
        work += DISCOUNT * tried * len(members) / len(order)
    return work


@kernel
def _leading(
    space: Space, field: Field, stability: Stability, members: Indices, square: float
) -> tuple[float, float, float]:
    """At this k^2, the leading eigenvalue's two parts and det(k^2 D - J). At infinity, among what stays put."""
    spectrum, size, fastest = stability.spectrum, 0, 0.0
    for i in members:
        fastest = max(fastest, space.diffusion[i])
    for i in members:
        if square < math.inf or space.diffusion[i] <= IMMOBILE * fastest:
            column = 0
            for j in members:
                if square < math.inf or space.diffusion[j] <= IMMOBILE * fastest:
                    spectrum.matrix[size, column] = field.jacobian[i, j] + space.unrestoring[i, j]
                    column += 1
            spectrum.matrix[size, size] -= square * max(space.diffusion[i], 0.0) if square < math.inf else 0.0
            size += 1
    if not eigenvalues(spectrum, size):
        return math.nan, math.nan, math.nan
    best, determinant = 0, complex(1.0, 0.0)
    for k in range(size):
        best = k if spectrum.real[k] > spectrum.real[best] else best
        determinant *= -complex(spectrum.real[k], spectrum.imaginary[k]) / stability.rate
    return spectrum.real[best], abs(spectrum.imaginary[best]), determinant.real


@kernel
def _scan(
    space: Space,
    field: Field,
    stability: Stability,
    members: Indices,
    first: int,
    stop: int,
    norm: float,
    slowest: float,
) -> int:
    """Rank the block's peaks. Returns how many wavenumbers were tried."""
    least, moving, most = math.inf, math.inf, 0.0
    for i in members:
        least, most = min(least, space.diffusion[i]), max(most, space.diffusion[i])
    for i in members:
        moving = min(moving, space.diffusion[i]) if space.diffusion[i] > IMMOBILE * most else moving
    if least >= most or most == 0 or norm == 0:
        return 0
    last = (SATURATED if least < moving else DAMPING) * norm / moving
    before, here, tried = 0.0, max(SLIGHT * slowest, SLIGHTEST * norm) / most, 2
    early, _, early_size = _leading(space, field, stability, members, before)
    now, _, now_size = _leading(space, field, stability, members, here)
    trough, found = early, -1.0
    while here < last:
        after, noise = STEP * here, ENTRY_NOISE * (norm + here * most)
        late, _, late_size = _leading(space, field, stability, members, after)
        top, height = here, now
        if early_size > now_size < late_size:
            # Where the coefficients are alike, a peak can be narrower than a step. The determinant's dip is not.
            fall, rise = (now_size - early_size) / (here - before), (late_size - now_size) / (after - here)
            dip = (before + here - fall * (after - before) / (rise - fall)) / 2
            there, _, _ = _leading(space, field, stability, members, dip)
            if there > height:
                top, height = dip, there
        if height > max(early, trough + noise) and height >= late and found < before:
            found = _summit(space, field, stability, members, before, top, after, height)
            peak, wavenumber = _best_fit(space, field, stability, members, found)
            rank(stability, first, stop, norm, peak, ENTRY_NOISE * (norm + wavenumber**2 * most), wavenumber)
            trough, tried = height, tried + SECTIONS
        trough, tried = min(trough, now), tried + 1
        before, here, early, now, early_size, now_size = here, after, now, late, now_size, late_size
    if least < moving and now > early:
        real, imaginary, _ = _leading(space, field, stability, members, math.inf)
        rank(stability, first, stop, norm, complex(real, imaginary), ENTRY_NOISE * norm, math.inf)
    return tried


@kernel
def _summit(
    space: Space,
    field: Field,
    stability: Stability,
    members: Indices,
    low: float,
    top: float,
    high: float,
    height: float,
) -> float:
    for _ in range(SECTIONS):
        trial = top + GOLDEN * (high - top if high - top > top - low else low - top)
        there = _leading(space, field, stability, members, trial)[0]
        if there > height:
            top, trial, height = trial, top, there
        low, high = (trial, high) if trial < top else (low, trial)
    return top


@kernel
def _best_fit(
    space: Space, field: Field, stability: Stability, members: Indices, square: float
) -> tuple[complex, float]:
    """The leading eigenvalue and the wavenumber of the better mode beside this k^2 that the interval holds."""
    spacing, wavenumber = math.pi / space.diffusion[-1], math.sqrt(square)
    wavenumber = max(np.floor(wavenumber / spacing), 1.0) * spacing if spacing else wavenumber
    value = _leading(space, field, stability, members, wavenumber**2)
    other = _leading(space, field, stability, members, (wavenumber + spacing) ** 2)
    if other[0] > value[0]:
        value, wavenumber = other, wavenumber + spacing
    return complex(value[0], value[1]), wavenumber
