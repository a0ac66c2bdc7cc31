"""A bound on the number of unstable eigenvalues of a banded matrix J, for which none of them has to be found.

For s > 0, Cayley's transform (J + s) / (J - s) shrinks just the stable modes, and most of all those near -s. So a sweep
through shifts of every size shrinks every mode that is well damped, however closely their eigenvalues crowd. If that
leaves next to nothing of an irregular vector, beside k others, then no more than k modes are unstable.
"""

import math

from bifurc.arrays import Indices, Matrix, Vector
from bifurc.numerics.kernel import kernel, summing
from bifurc.numerics.linear.banded import Band, factorise, load, substitute

# Each shift is this many times smaller than the last, and is applied so often.
FINER, REPEATS = 4, 6
# An irregular vector has far more than the first share of any mode. A sweep must leave less than the second.
NOTHING, TOO_MUCH = 1e-12, 1e-3


@kernel
def factorise_shifted(band: Band, jacobian: Matrix, members: Indices, width: int, shift: float) -> bool:
    load(band, jacobian, members, width)
    for r in range(len(members)):
        band.rows[r, min(r, width)] -= shift
    return abs(factorise(band, len(members), width)) == 1


@kernel
def irregular(basis: Matrix, count: int, size: int, parts: Vector) -> None:
    """Fill the first rows with orthonormal vectors that favour no mode."""
    for k in range(count):
        for i in range(size):
            basis[k, i] = math.sin((k + 1.7) * i * i + k + 1)
        orthonormalise(basis, k, size, parts)


@kernel
def damps_all_but(
    unstable: int, band: Band, jacobian: Matrix, members: Indices, width: int, rates: tuple[float, float], basis: Matrix
) -> bool:
    """Whether no more than so many modes are unstable. `rates` has the moduli of the slowest and the fastest other."""
    size, solved, parts, left = len(members), basis[unstable + 1], basis[unstable + 2], 1.0
    # Where the variables differ in size, the first sweep can lengthen a vector that later ones shrink.
    before = math.inf
    irregular(basis, unstable + 1, size, parts)
    while left > NOTHING:
        shift = rates[1]
        while shift > rates[0] / FINER:
            if not factorise_shifted(band, jacobian, members, width, shift):
                return False
            for _ in range(REPEATS):
                for k in range(unstable + 1):
                    for i in range(size + 1):
                        solved[i] = basis[k, i] * (i < size)
                    substitute(band, size, width, solved)
                    for i in range(size):
                        basis[k, i] += 2 * shift * solved[i]
                    orthonormalise(basis, k, size, parts)
                left *= parts[unstable]
            shift /= FINER
        if not left < TOO_MUCH * before:
            return False
        before = left
    return True


@summing
def orthonormalise(basis: Matrix, k: int, size: int, parts: Vector) -> None:
    """Row k against those before it, twice. `parts` gets what it had of each, and its length."""
    new = basis[k]
    for turn in range(2):
        for r in range(k):
            old, part = basis[r], 0.0
            for i in range(size):
                part += old[i] * new[i]
            for i in range(size):
                new[i] -= part * old[i]
            parts[r] = parts[r] + part if turn else part
    square = 0.0
    for i in range(size):
        square += new[i] * new[i]
    parts[k] = math.sqrt(square)
    for i in range(size):
        new[i] /= parts[k]
