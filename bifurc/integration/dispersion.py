"""The dispersion relation of a uniform state."""

import numpy as np

from bifurc.arrays import Eigenvalues, Matrix, Vector
from bifurc.model.compiled import CompiledModel


def diffusion_of(compiled: CompiledModel) -> Vector:
    """The coefficient of each variable."""
    texts = tuple(compiled.model.diffusion[name] for name in compiled.model.variables)
    return compiled.values_of(*texts)


def leading_modes(jacobian: Matrix, coefficients: Vector, wavenumbers: Vector) -> Eigenvalues:
    """At each wavenumber, the eigenvalue that grows fastest."""
    values = np.linalg.eigvals(jacobian - wavenumbers[:, None, None] ** 2 * np.diag(coefficients))
    return np.asarray(values[np.arange(len(values)), values.real.argmax(axis=1)])
