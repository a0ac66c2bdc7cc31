"""Floquet multipliers, held as logarithms and angles so that neither 1e-900 nor 1e900 is lost.

The monodromy matrix is never formed. Its factors, one for each interval, have the direction of the flow taken out, and
are made triangular by the periodic QR iteration: see Lust, "Improved numerical Floquet multipliers", Int. J.
Bifurcation and Chaos 11 (2001). Liouville's formula gives the product of the multipliers however stiff the orbit is.
"""

import math

import numpy as np

from bifurc.arrays import Indices, Matrix, Vector
from bifurc.numerics.collocation.condensation import Collocation
from bifurc.numerics.collocation.elimination import equilibrate, solve_intervals
from bifurc.numerics.collocation.orbits import (
    DEGREE,
    SCHEME,
    Scheme,
    following,
    node_weight,
    note_jacobian,
    visit,
    write_equations,
)
from bifurc.numerics.collocation.profile import PERIOD, Profile
from bifurc.numerics.flow import Flow
from bifurc.numerics.kernel import entry, inlined, kernel
from bifurc.numerics.linear.eigenvalues import Spectrum, eigenvalues, new_spectrum
from bifurc.numerics.linear.lanes import LANES, new_groups
from bifurc.numerics.record import Record
from bifurc.numerics.tolerances import DECOUPLED, FLOQUET_SWEEPS, ROUNDING, TINY

# The stiffness of a step is its length times the fastest rate. Collocation damps a decay best, by exp(-5), at about
# this stiffness. At a larger one z it damps by only exp(-40 / z).
BEST_DAMPED = 5.0
# Steps that grow by this factor from there damp every faster decay by about exp(-30), which is near rounding error.
STEP_GROWTH = 1.5
# They stop growing at this share of an interval, which is short enough for any decay that rounding does not hide.
MOST_EVEN_STEPS = 16
# A step of stiffness z has a rate wrong by this share, times z^8. That need be no less than the error of the polynomial
# that it follows, but z stays between the other two figures.
STEP_ERROR, LEAST_STIFFNESS, MOST_STIFFNESS = 4e-8, 1.0, 3.0


class Floquet(Record):
    # That of the steps into which a stiff interval is divided.
    scheme: Scheme
    # For each multiplier, block by block, the logarithm of its modulus and its angle. The trivial one is the first.
    logs: Vector
    angles: Vector
    # Room to work in. There is one factor more than there are intervals, and one velocity for each mesh point.
    factors: Matrix
    velocities: Matrix
    # The equations of a step in each lane, the interval that it is part of, and how many lanes are in use.
    local: Matrix
    owners: Indices
    used: Indices
    weights: Vector
    column: Vector
    spectrum: Spectrum


def new_floquet(flow: Flow, intervals: int) -> Floquet:
    size = int(np.diff(flow.starts).max())
    logs, angles = np.zeros((2, len(flow.order)))
    factors, velocities = np.zeros((intervals + 1, size, size)), np.zeros((intervals, len(flow.rates)))
    lanes = new_groups(DEGREE * size + 1, (DEGREE + 1) * size), np.zeros(LANES, np.int64), np.zeros(1, np.int64)
    room = np.zeros(DEGREE + 1), np.zeros(size), new_spectrum(size)
    return Floquet(SCHEME, logs, angles, factors, velocities, *lanes, *room)


@entry
def multipliers(
    flow: Flow, system: Collocation, profile: Profile, floquet: Floquet, row: Vector, allowed: float
) -> float:
    """Fill in the logarithms and angles, for an orbit at which `system` has just been linearised and `profile` taken.

    Returns 0 if that fails, as it does at once if the trivial one has a larger logarithm than is `allowed`.
    """
    floquet.logs[0], floquet.angles[0] = _trivial(flow, system, floquet, row), 0.0
    if abs(floquet.logs[0]) > allowed:
        return 0.0
    for block in range(len(flow.starts) - 1):
        first, skip = flow.starts[block], int(block == 0)
        size = flow.starts[block + 1] - first
        logs, angles = floquet.logs[first + skip : first + size], floquet.angles[first + skip : first + size]
        volume, known, floquet.used[0] = 0.0, len(flow.restoring) * skip, 0
        for j in range(len(system.condensed)):
            trace, rate = _survey(flow, system, row, block, j)
            volume += trace * profile.durations[j]
            if not math.isfinite(trace + rate):
                return 0.0
            if len(logs) > known + 1:
                _transfer(flow, system, profile, floquet, row, block, j, rate)
        if len(logs) <= known + 1:
            _by_liouville(flow, profile.summary[PERIOD], volume, logs, angles)
            continue
        _take_steps(system, floquet, size)
        if block == 0:
            _take_out_flow(floquet)
        _triangularise(floquet.factors, skip, size)
        if not _read_off(floquet, skip, size, logs, angles):
            return 0.0
        _shrink_smallest(logs, angles, volume)
    return 1.0


@kernel
def _by_liouville(flow: Flow, period: float, volume: float, logs: Vector, angles: Vector) -> None:
    """All multipliers but one belong to conserved totals, so their product gives that one."""
    for k in range(len(logs) - 1, -1, -1):
        logs[k], angles[k] = -flow.restoring[k - 1] * period if k else volume, 0.0
        volume -= logs[k]


@kernel
def _trivial(flow: Flow, system: Collocation, floquet: Floquet, row: Vector) -> float:
    """The logarithm of the factor by which the collocation equations stretch the velocity in one period."""
    intervals, inner, _ = system.condensed.shape
    present, velocities, total = len(flow.rates), floquet.velocities, 0.0
    if system.scheme.damps:
        _slow_velocities(system, floquet, row)
    else:
        for node in range(DEGREE + 1):
            floquet.weights[node] = node == 0
        for j in range(intervals):
            visit(flow, row, j * inner, j * inner, floquet.weights)
            for i in range(present):
                velocities[j, i] = 0.0 if flow.pinning and i < present - flow.pinning else flow.rates[i]
    for j in range(intervals):
        carried = square = 0.0
        for r in range(present):
            after = velocities[following(j, intervals), r]
            square += after * after
            for c in range(present):
                carried -= after * system.condensed[j, inner - present + r, c] * velocities[j, c]
        total += math.log(abs(carried) / square)
    return total


@kernel
def _slow_velocities(system: Collocation, floquet: Floquet, row: Vector) -> None:
    """A very fast rate is all rounding error. So the polynomial's slope is taken at each mesh point, and carried over
    the next interval, which damps its error."""
    (intervals, inner, _), present, slope = system.condensed.shape, floquet.velocities.shape[1], floquet.column
    for j in range(intervals):
        before = (j or intervals) - 1
        for i in range(present):
            slope[i] = 0.0
            for node in range(DEGREE):
                change = row[before * inner + node * present + i] - row[j * inner + i]
                slope[i] += system.scheme.slopes[DEGREE - 1, node] * change / system.durations[before]
        for r in range(present):
            carried = 0.0
            for c in range(present):
                carried -= system.condensed[j, inner - present + r, c] * slope[c]
            floquet.velocities[following(j, intervals), r] = carried


@inlined
def _survey(flow: Flow, system: Collocation, row: Vector, block: int, j: int) -> tuple[float, float]:
    """The mean of a block's trace over an interval, and an estimate of its fastest rate."""
    intervals, inner, _ = system.condensed.shape
    members, jacobian = flow.order[flow.starts[block] : flow.starts[block + 1]], flow.field.jacobian
    trace = fastest = 0.0
    for k in range(DEGREE):
        visit(flow, row, j * inner, following(j, intervals) * inner, system.scheme.values[k])
        square = 0.0
        for r in range(len(members)):
            own = jacobian[members[r], members[r]] - (flow.rates[r] if block == 0 and flow.logarithmic[r] else 0.0)
            trace += system.scheme.weights[k] * own
            square += own * own
            for c in range(r):
                square += 2 * abs(jacobian[members[r], members[c]] * jacobian[members[c], members[r]])
        fastest = max(fastest, square)
    return trace, math.sqrt(fastest)


@kernel
def _transfer(
    flow: Flow, system: Collocation, profile: Profile, floquet: Floquet, row: Vector, block: int, j: int, rate: float
) -> None:
    """Begin factor j. A stiff interval is divided into steps, which wait in the lanes until those are full."""
    intervals, inner, _ = system.condensed.shape
    scheme, factor, duration = floquet.scheme, floquet.factors[j], profile.durations[j]
    size, stiffness = flow.starts[block + 1] - flow.starts[block], rate * duration
    allowed = min(max(math.sqrt(math.sqrt(math.sqrt(profile.errors[j] / STEP_ERROR))), LEAST_STIFFNESS), MOST_STIFFNESS)
    longest = 1 / (1 + int(min(stiffness / allowed, 2 * math.sqrt(stiffness), MOST_EVEN_STEPS - 1)))
    ready = longest == 1 and block == 0
    for r in range(size):
        for c in range(size):
            factor[r, c] = -system.condensed[j, inner - size + r, c] if ready else 1.0 * (r == c)
    done, step = 0.0, min(max(BEST_DAMPED / stiffness, ROUNDING), longest)
    while not ready and done < 1 - MOST_EVEN_STEPS * ROUNDING:
        for k in range(DEGREE):
            place = done + step * scheme.points[k]
            for node in range(DEGREE + 1):
                floquet.weights[node] = node_weight(node, place)
            visit(flow, row, j * inner, following(j, intervals) * inner, floquet.weights)
            note_jacobian(flow, k, step * duration, block, floquet.local, floquet.used[0])
        floquet.owners[floquet.used[0]] = j
        floquet.used[0] += 1
        done += step
        step = min(STEP_GROWTH * step, longest, 1 - done)
        if floquet.used[0] == LANES:
            _take_steps(system, floquet, size)


@kernel
def _take_steps(system: Collocation, floquet: Floquet, size: int) -> None:
    """Multiply the factors by the steps that wait in the lanes."""
    local, column, inner = floquet.local, floquet.column, DEGREE * size
    used, floquet.used[0] = floquet.used[0], 0
    write_equations(floquet.scheme.values, floquet.scheme.slopes, size, local)
    if system.scheme.damps:
        equilibrate(local, inner, inner + size)
    solve_intervals(local, inner, inner + size, used, size)
    for lane in range(used):
        factor = floquet.factors[floquet.owners[lane]]
        for c in range(size):
            for r in range(size):
                column[r] = factor[r, c]
            for r in range(size):
                total = 0.0
                for k in range(size):
                    total -= local[np.uint64(inner - size + r), np.uint64((inner + k) * LANES + lane)] * column[k]
                factor[r, c] = total


@kernel
def _rotation(kept: float, cleared: float) -> tuple[float, float]:
    """The cosine and sine that turn the vector (kept, cleared) onto its first axis."""
    length = math.sqrt(kept * kept + cleared * cleared)
    return (kept / length, cleared / length) if length else (1.0, 0.0)


@inlined
def _turn(before: Matrix, after: Matrix, upper: int, lower: int, turn: tuple[float, float], size: int) -> None:
    """Rotate two axes at the point between two factors, which leaves their product as it is.

    What `before` has in these rows to the left of column `upper` is zero, or no longer needed.
    """
    # Unsigned indices save the test for a negative one.
    (cosine, sine), one, other = turn, np.uint64(upper), np.uint64(lower)
    for c in range(np.uint64(upper), np.uint64(size)):
        above, below = before[one, c], before[other, c]
        before[one, c], before[other, c] = cosine * above + sine * below, cosine * below - sine * above
    for r in range(size):
        left, right = after[r, one], after[r, other]
        after[r, one], after[r, other] = cosine * left + sine * right, cosine * right - sine * left


@kernel
def _take_out_flow(floquet: Floquet) -> None:
    """Turn the first axis along the velocity at each mesh point. The other axes then have the other multipliers."""
    intervals, size = floquet.velocities.shape
    for j in range(intervals):
        velocity = floquet.velocities[j]
        for i in range(1, size):
            turn = _rotation(velocity[0], velocity[i])
            velocity[0] = turn[0] * velocity[0] + turn[1] * velocity[i]
            _turn(floquet.factors[(j or intervals) - 1], floquet.factors[j], 0, i, turn, size)


@kernel
def _triangularise(factors: Matrix, first: int, size: int) -> None:
    """Make each factor triangular from row `first` on, but for the extra one, which is left orthogonal."""
    count = len(factors)
    for r in range(size):
        for c in range(size):
            factors[count - 1, r, c] = r == c
    j = 0
    for _ in range(FLOQUET_SWEEPS * count - 1):
        factor, j = factors[j], following(j, count)
        for c in range(first, size):
            for r in range(c + 1, size):
                _turn(factor, factors[j], c, r, _rotation(factor[c, c], factor[r, c]), size)
                factor[r, c] = 0.0


@kernel
def _read_off(floquet: Floquet, first: int, size: int, logs: Vector, angles: Vector) -> bool:
    """The extra factor falls apart into groups of multipliers of like size. Multiply out each group on its own."""
    closing, spectrum, start = floquet.factors[len(floquet.factors) - 1], floquet.spectrum, first
    for stop in range(first + 1, size + 1):
        coupling = 0.0
        for r in range(stop, size):
            for c in range(first, stop):
                coupling = max(coupling, abs(closing[r, c]))
        if coupling > DECOUPLED:
            continue
        scale = _multiply_out(floquet, start, stop - start)
        if not eigenvalues(spectrum, stop - start):
            return False
        for k in range(stop - start):
            real, imaginary = spectrum.real[k], spectrum.imaginary[k]
            logs[start - first + k] = scale + math.log(max(math.hypot(real, imaginary), TINY))
            angles[start - first + k] = math.atan2(imaginary + 0.0, real)
        start = stop
    return True


@kernel
def _multiply_out(floquet: Floquet, start: int, size: int) -> float:
    """Put a multiple of the product of the factors' diagonal blocks in the spectrum. Returns the logarithm left out."""
    product, column, scale, largest = floquet.spectrum.matrix, floquet.column, 0.0, 1.0
    for r in range(size):
        for c in range(size):
            product[r, c] = r == c
    for j in range(len(floquet.factors)):
        scale += math.log(largest)
        inverse, largest = 1 / largest, TINY
        for c in range(size):
            for r in range(size):
                column[r] = product[r, c] * inverse
            for r in range(size):
                product[r, c] = 0.0
                for k in range(size):
                    product[r, c] += floquet.factors[j, start + r, start + k] * column[k]
                largest = max(largest, abs(product[r, c]))
    return scale


@kernel
def _shrink_smallest(logs: Vector, angles: Vector, volume: float) -> None:
    """Contraction that the factors were too coarse to show belongs to the smallest multiplier."""
    smallest = 0
    for k in range(len(logs)):
        volume -= logs[k]
        if logs[k] < logs[smallest]:
            smallest = k
    if volume < -logs[smallest] / 4 and logs[smallest] < -1 and abs(angles[smallest]) % math.pi == 0:
        logs[smallest] += volume
