"""The eigenvalues of a block diagonal Jacobian, each with its own error, however many decades they span.

QR finds every eigenvalue to within rounding of the largest, which leaves nothing of a slow one. So the slow ones are
found again from the inverse of J - s, for a shift s of their own size, where it is the fast ones that are lost.

That inverse R also gives their errors. If rounding moves the Jacobian's entries by E, it moves an eigenvalue by about
|y|'E|x| / |y'x|, for its left and right vectors. For those near the shift this is s * trace(|R| E).
"""

import math
from collections.abc import Callable

import numpy as np

from bifurc.arrays import Indices, Matrix, Vector
from bifurc.numerics.field import Field
from bifurc.numerics.kernel import call, entry, inlined, kernel
from bifurc.numerics.linear.eigenvalues import Spectrum, eigenvalues, new_spectrum
from bifurc.numerics.linear.elimination import solve
from bifurc.numerics.linking import address_of, call_entry
from bifurc.numerics.record import Record
from bifurc.numerics.tolerances import CLEAR, EIGENVALUE_NOISE, ENTRY_NOISE, RESOLVED, STANDSTILL, WOBBLE

# The shift is this multiple of the largest slow eigenvalue, and so clear of them all.
SHIFT = 2.3


class Stability(Record):
    # Each variable has the same number of entries, its depth, which is 1 for an ODE. Entry k is an eigenvalue of the
    # block that holds the variable order[k // depth].
    real: Vector
    imaginary: Vector
    errors: Vector
    # How fast the mode of each grows, by the rule for this kind of model. A state is stable if all are negative.
    growth: Vector
    # Zero, unless the mode varies in space.
    wavenumbers: Vector
    # The model's natural rate.
    rate: float
    # Each row is a set of irregular factors close to 1, one for each input.
    wobbles: Matrix
    # Room to work in. `terms` has about the size of the terms that each entry of the Jacobian is the sum of.
    spectrum: Spectrum
    probe: Field
    terms: Matrix
    inverse: Matrix
    slow: Indices
    # The addresses of these two entry points.
    refine: int
    rule: int
    # That of a record of whatever else the rule needs.
    context: int


# An entry point that fills in `growth` too. It is called as `resolve` is, and answers as that does.
Rule = Callable[[Field, Stability, Indices, Indices, Vector], float]


def new_stability(
    field: Field, rate: float, wobbles: Matrix, rule: Rule | None = None, depth: int = 1, context: int = 0
) -> Stability:
    size = len(field.outputs)
    real, *others = np.zeros((5, depth * size))
    probe = field._replace(inputs=field.inputs.copy(), outputs=np.zeros(size), jacobian=np.zeros(field.jacobian.shape))
    room = new_spectrum(size), probe, np.zeros((size, size)), np.zeros((size, 2 * size)), np.zeros(size, dtype=np.int64)
    blank = Stability._make((real, *others, rate, 1 + WOBBLE * wobbles, *room, 0, 0, context))
    arguments = field, blank, field.free, field.free, real
    return blank._replace(refine=address_of(refine, *arguments, rate), rule=address_of(rule, *arguments) if rule else 0)


@inlined
def resolve(field: Field, stability: Stability, order: Indices, starts: Indices, sizes: Vector) -> float:
    """Fill in the eigenvalues and their errors, once the field has been evaluated.

    Block k holds the variables order[starts[k]:starts[k + 1]]. Returns the work as a multiple of that for one QR of
    each block, or 0 if the eigenvalues are undefined.
    """
    spectrum, smallest, largest = stability.spectrum, math.inf, 0.0
    for block in range(len(starts) - 1):
        first, size = starts[block], starts[block + 1] - starts[block]
        for r in range(size):
            if not math.isfinite(field.outputs[order[first + r]]):
                return 0.0
            for c in range(size):
                spectrum.matrix[r, c] = field.jacobian[order[first + r], order[first + c]]
        if not eigenvalues(spectrum, size):
            return 0.0
        for k in range(size):
            stability.real[first + k], stability.imaginary[first + k] = spectrum.real[k], spectrum.imaginary[k]
            modulus = abs(spectrum.real[k]) + abs(spectrum.imaginary[k])
            smallest, largest = min(smallest, modulus), max(largest, modulus)
    # Even the largest may be all that is left of terms that cancel.
    fastest = max(largest, stability.rate)
    for k in range(len(order)):
        stability.errors[k] = EIGENVALUE_NOISE * fastest
    if smallest < RESOLVED * fastest:
        return 1 + call_entry(stability.refine, (field, stability, order, starts, sizes, fastest))
    return 1.0


@entry
def refine(field: Field, stability: Stability, order: Indices, starts: Indices, sizes: Vector, fastest: float) -> float:
    """Returns the work that this took, as `resolve` counts it."""
    measure_terms(field, stability)
    work = 1.0
    for block in range(len(starts) - 1):
        first, members, shift = starts[block], order[starts[block] : starts[block + 1]], fastest
        while shift > 0:
            shift = _descend(field, stability, members, first, sizes, shift)
            work += 2 * len(members) / len(order) if shift > 0 else 0.0
    return work


@kernel
def measure_terms(field: Field, stability: Stability) -> None:
    """Terms that cancel at the inputs do not once each input has moved a little, in a way of its own."""
    probe, terms = stability.probe, stability.terms
    for turn in range(len(stability.wobbles)):
        for i in range(len(field.inputs)):
            probe.inputs[i] = field.inputs[i] * stability.wobbles[turn, i]
        call(probe.function, (probe.inputs, probe.outputs, probe.jacobian))
        for r in range(len(terms)):
            for c in range(len(terms)):
                known = terms[r, c] if turn else abs(field.jacobian[r, c])
                change = abs(probe.jacobian[r, c] - field.jacobian[r, c]) / WOBBLE
                terms[r, c] = change if known < change < math.inf else known


@kernel
def _descend(field: Field, stability: Stability, members: Indices, first: int, sizes: Vector, scale: float) -> float:
    """Find again the eigenvalues of one block that are slow beside `scale`. Returns the shift, or 0 if none helps."""
    real, imaginary, errors = stability.real[first:], stability.imaginary[first:], stability.errors[first:]
    size, count, shift = len(members), 0, 0.0
    for k in range(size):
        modulus = abs(real[k]) + abs(imaginary[k])
        if modulus < max(RESOLVED * scale, min(CLEAR * errors[k], scale / CLEAR)):
            stability.slow[count] = k
            count, shift = count + 1, max(shift, SHIFT * modulus, SHIFT * errors[k])
    if not STANDSTILL * stability.rate < shift < scale / 4:
        return 0.0
    error = _invert(field, stability, members, sizes, shift)
    spectrum = stability.spectrum
    if not (math.isfinite(error) and eigenvalues(spectrum, size)):
        return 0.0
    for k in range(size):
        square = spectrum.real[k] ** 2 + spectrum.imaginary[k] ** 2 + 1e-200
        spectrum.real[k] = shift * (1 + spectrum.real[k] / square) if square > 1e-100 else math.inf
        spectrum.imaginary[k] *= -shift / square
    for slow in stability.slow[:count]:
        best, least = 0, math.inf
        for k in range(size):
            if abs(spectrum.real[k]) + abs(spectrum.imaginary[k]) < least:
                best, least = k, abs(spectrum.real[k]) + abs(spectrum.imaginary[k])
        real[slow], imaginary[slow], errors[slow] = spectrum.real[best], spectrum.imaginary[best], error
        spectrum.real[best] = math.inf
    return shift


@kernel
def _invert(field: Field, stability: Stability, members: Indices, sizes: Vector, shift: float) -> float:
    """Put s * R in the spectrum's matrix, in units of `sizes`. Returns the error of the eigenvalues near the shift."""
    size, inverse, trace = len(members), stability.inverse, 0.0
    for r in range(size):
        for c in range(size):
            inverse[r, c] = field.jacobian[members[r], members[c]] * sizes[members[c]] / sizes[members[r]]
            inverse[r, size + c] = 0.0
        inverse[r, r] -= shift
        inverse[r, size + r] = shift
    if abs(solve(inverse, size, 2 * size)) != 1:
        return math.nan
    for r in range(size):
        for c in range(size):
            stability.spectrum.matrix[r, c] = inverse[r, size + c]
            terms = stability.terms[members[c], members[r]] * sizes[members[r]] / sizes[members[c]]
            trace += abs(inverse[r, size + c]) * terms
    return max(EIGENVALUE_NOISE * shift + ENTRY_NOISE * trace, STANDSTILL * stability.rate)


@inlined
def beyond_circle(real: float, imaginary: float) -> float:
    """The modulus less 1 of the multiplier that is 1 more than this eigenvalue, with the digits of a small one kept."""
    return (real * (2 + real) + imaginary**2) / (1 + math.hypot(1 + real, imaginary))


@inlined
def least_error(stability: Stability) -> float:
    least = math.inf
    for error in stability.errors:
        least = min(least, error)
    return least


@inlined
def beside_noise(value: float, error: float, noise: float) -> float:
    """`value`, made smaller than `noise` if it is smaller than its own error. So one noise serves a whole row."""
    return value if abs(value) > error else value * (noise / error)


@inlined
def insert(values: Vector, count: int, value: float) -> None:
    """Add to the first `count` values, which are in falling order."""
    while count > 0 and values[count - 1] < value:
        values[count] = values[count - 1]
        count -= 1
    values[count] = value
