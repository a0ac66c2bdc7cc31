"""The eigenvalues that decide stability in a large banded block, without the others.

Where the variables only feed each other, the leading eigenvalue is real, and bisection on the signs of pivots finds it.
That is all that counts if it is negative, or if the block is one of invaders.

Otherwise Bendixson's theorem puts every unstable eigenvalue in a rectangle. On a fine grid that is small beside the
spectrum, and Arnoldi's method on the inverse about its centre finds all that lie in a circle around it. It runs from
two vectors, so that a double eigenvalue shows.

Among weakly linked patches the rectangle is large and the eigenvalues crowd. There Arnoldi's method finds those nearest
to zero, and `damping.py` shows that no other is unstable. Whatever these three do not settle goes to QR.
"""

import math

import numpy as np

from bifurc.arrays import Eigenvalues, Indices, Matrix, Vector
from bifurc.numerics.field import Field
from bifurc.numerics.kernel import entry, kernel
from bifurc.numerics.linear.banded import Band, load, new_band, substitute
from bifurc.numerics.linear.eigenvalues import eigenvalues
from bifurc.numerics.linear.stability import Stability, resolve
from bifurc.numerics.record import Record, reader
from bifurc.numerics.spectra.damping import damps_all_but, factorise_shifted, irregular, orthonormalise
from bifurc.numerics.spectra.ranking import rank, vacate
from bifurc.numerics.tolerances import ENTRY_NOISE, ROUNDING

# A smaller block goes to QR. So does one whose spectrum is not this many times as wide as the circle.
LARGE_BLOCK, WIDER = 50, 30
# The subspace grows by this factor from the first size to the last, until its eigenvalues stay as they were.
FIRST_SIZE, LAST_SIZE, GROWTH = 20, 150, 1.3
# They must do so to this share of their distance from the centre; to the second, if within the third of being unstable.
ROUGHLY, CLOSELY, NEAR_AXIS = 1e-3, 1e-8, 0.05
STARTS = 2


class Leading(Record):
    is_nonnegative: bool
    band: Band
    # An orthonormal row for each dimension of the subspace, the inverse within it, and its eigenvalues now and before.
    basis: Matrix
    projection: Matrix
    values: Eigenvalues


def new_leading(is_nonnegative: bool, size: int, width: int) -> Leading:
    basis, projection = np.zeros((LAST_SIZE + STARTS, size + 1)), np.zeros((LAST_SIZE + STARTS, LAST_SIZE))
    return Leading(is_nonnegative, new_band(size, width), basis, projection, np.zeros((2, LAST_SIZE), dtype=complex))


_at = reader(lambda: new_leading(True, 1, 1))


@entry
def leading_modes(field: Field, stability: Stability, order: Indices, starts: Indices, sizes: Vector) -> float:
    room, work, usual = _at(stability.context), 0.0, 0.0
    # From the last, since `resolve` resets the errors of all before.
    for block in range(len(starts) - 2, -1, -1):
        first, stop = starts[block], starts[block + 1]
        size, members = stop - first, order[first:stop]
        usual += size**3
        spent = _without_qr(room, field, stability, members, first) if size >= LARGE_BLOCK else 0.0
        if spent == 0:
            spent = size**3 * resolve(field, stability, order[:stop], starts[block : block + 2], sizes)
            for k in range(first, stop):
                stability.growth[k] = stability.real[k]
        if spent == 0:
            return 0.0
        work += spent
    return work / usual


@kernel
def _without_qr(room: Leading, field: Field, stability: Stability, members: Indices, first: int) -> float:
    """Returns the work, as the cube of the size of a block on which QR takes as long, or 0 if QR is needed."""
    size, jacobian, stop = len(members), field.jacobian, first + len(members)
    width, norm, right, height, feeds, absent = 0, 0.0, 0.0, 0.0, True, room.is_nonnegative
    for r, i in enumerate(members):
        total = 0.0
        for c, j in enumerate(members):
            if jacobian[i, j] != 0:
                width, total = max(width, abs(r - c)), total + abs(jacobian[i, j])
                feeds = feeds and (i == j or jacobian[i, j] > 0)
        norm, absent = max(norm, total) + 0 * (total + field.outputs[i]), absent and field.inputs[i] == 0
        if not math.isfinite(norm) or width >= room.band.factors.shape[1]:
            return 0.0
    error = ENTRY_NOISE * (norm + stability.rate)
    if feeds:
        root = _perron_root(room.band, jacobian, members, width, norm)
        if absent or root < -error:
            vacate(stability, first, stop, abs(root))
            rank(stability, first, stop, abs(root), complex(root, 0.0), error, 0.0)
            return size**2
    for r, i in enumerate(members):
        symmetric, skew = jacobian[i, i], 0.0
        for j in members[max(r - width, 0) : r + width + 1]:
            symmetric += abs(jacobian[i, j] + jacobian[j, i]) / 2 * (i != j)
            skew += abs(jacobian[i, j] - jacobian[j, i]) / 2
        right, height = max(right, symmetric), max(height, skew)
    # Off the middle, so that it is no eigenvalue of a simple model.
    centre = 0.5137 * right + 1e3 * error
    # With a margin, since a pair may cross the axis at the very corners of the rectangle.
    radius = (1 + ROUGHLY) * math.hypot(centre, height)
    count = _arnoldi(room, stability, jacobian, members, width, centre, radius) if WIDER * radius < norm else 0
    if count == 0:
        centre, radius = 1e3 * error, norm
        count = _slowest(room, stability, jacobian, members, width, centre, norm)
    if count == 0:
        return 0.0
    nearest = math.inf
    for value in room.values[0, :count]:
        nearest = min(nearest, abs(value - centre))
    vacate(stability, first, stop, radius + nearest)
    for value in room.values[0, :count]:
        rank(stability, first, stop, radius + nearest, value, error, 0.0)
    return size**2 + count**2 * (size + 2 * count)


@kernel
def _perron_root(band: Band, jacobian: Matrix, members: Indices, width: int, norm: float) -> float:
    """A shift exceeds it just if every pivot of the shift less the block is positive."""
    low, high, size, rows = -norm, norm, len(members), band.rows
    while high - low > ROUNDING * norm:
        middle, is_above = (low + high) / 2, True
        load(band, jacobian, members, width)
        for k in range(size):
            pivot = rows[k, 0] - middle
            if not pivot < 0:
                is_above = False
                break
            for r in range(k + 1, min(k + width + 1, size)):
                factor = rows[r, 0] / pivot
                for c in range(1, 2 * width + 1):
                    rows[r, c - 1] = rows[r, c] - factor * rows[k, c]
                rows[r, 2 * width] = 0.0
        low, high = (low, middle) if is_above else (middle, high)
    return (low + high) / 2


@kernel
def _slowest(
    room: Leading, stability: Stability, jacobian: Matrix, members: Indices, width: int, centre: float, norm: float
) -> int:
    """As `_arnoldi`, for all that are unstable and some stable ones near zero. Where those crowd, they are rough."""
    count, unstable, slowest = _arnoldi(room, stability, jacobian, members, width, centre, 0.0), 0, norm
    for value in room.values[0, :count]:
        if value.real > -centre:
            unstable += 1
        else:
            slowest = min(slowest, abs(value))
    is_all = count > 0 and damps_all_but(unstable, room.band, jacobian, members, width, (slowest, norm), room.basis)
    return count if is_all else 0


@kernel
def _arnoldi(
    room: Leading, stability: Stability, jacobian: Matrix, members: Indices, width: int, centre: float, radius: float
) -> int:
    """Put eigenvalues in the first row of `values`, all those in the circle among them. Returns their number, or 0."""
    size, basis, projection, spectrum = len(members), room.basis, room.projection, stability.spectrum
    if not factorise_shifted(room.band, jacobian, members, width, centre):
        return 0
    irregular(basis, STARTS, size, projection[:, 0])
    count, before, wanted = 0, 0, FIRST_SIZE
    while wanted <= min(LAST_SIZE, size // 2 + FIRST_SIZE // 2):
        for k in range(count, wanted):
            for i in range(size + 1):
                basis[k + STARTS, i] = basis[k, i] * (i < size)
            substitute(room.band, size, width, basis[k + STARTS])
            orthonormalise(basis, k + STARTS, size, projection[:, k])
        before, count, wanted = count, wanted, int(GROWTH * wanted)
        for r in range(count):
            for c in range(count):
                spectrum.matrix[r, c] = projection[r, c] if r <= c + STARTS else 0.0
        if not eigenvalues(spectrum, count):
            return 0
        for k in range(count):
            inverse = complex(spectrum.real[k], spectrum.imaginary[k])
            room.values[1, k], room.values[0, k] = room.values[0, k], centre + 1 / inverse if inverse else -math.inf
        if before and _have_settled(room.values[0, :count], room.values[1, :before], centre, radius):
            return 0 if _has_double(room.values[0, :count], centre, radius) else count
    return 0


@kernel
def _have_settled(values: Eigenvalues, earlier: Eigenvalues, centre: float, radius: float) -> bool:
    """Given a circle, those in it must have, and the first beyond it, which shows that the subspace reaches so far.

    Any other that has not settled is struck out, unless it is well damped.
    """
    beyond = math.inf
    for value in values:
        beyond = min(beyond, abs(value - centre)) if abs(value - centre) > radius else beyond
    for k, value in enumerate(values):
        distance, moved = abs(value - centre), math.inf
        for other in earlier:
            moved = min(moved, abs(value - other))
        if moved > (CLOSELY if value.real > -NEAR_AXIS * distance else ROUGHLY) * distance:
            if radius > 0 and distance <= beyond:
                return False
            values[k] = value if value.real < -NEAR_AXIS * distance else -math.inf
    return beyond < math.inf


@kernel
def _has_double(values: Eigenvalues, centre: float, radius: float) -> bool:
    """Such an eigenvalue may have more copies than there are starts."""
    found = False
    for k in range(len(values)):
        for other in values[:k] if abs(values[k] - centre) <= radius else values[:0]:
            found = found or abs(values[k] - other) < CLOSELY**0.75 * abs(other - centre)
    return found
