"""The equilibria at the ends of a connecting orbit, and their stable and unstable subspaces."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import schur

from bifurc.arrays import Eigenvalues, Matrix, Vector
from bifurc.dynamics.system import System
from bifurc.dynamics.totals import own_modes
from bifurc.numerics import tolerances
from bifurc.search.cycles.coordinates import Coordinates


class Subspace(NamedTuple):
    """An invariant subspace of a Jacobian, in orthonormal columns."""

    basis: Matrix
    normals: Matrix
    # The Jacobian within the subspace.
    block: Matrix


def field_at(system: System, coordinates: Coordinates, nodes: Matrix, parameters: Vector) -> tuple[Matrix, Matrix]:
    """For each row of `nodes`, the rates of the coordinates, and their derivatives by those and by the parameters."""
    present, logarithmic = coordinates.present, coordinates.logarithmic
    states = coordinates.states(np.where(logarithmic, np.maximum(nodes, tolerances.DEEPEST_LOGARITHM), nodes))
    inputs = np.tile(system.inputs, (len(nodes), 1))
    inputs[:, system.free[: system.size]], inputs[:, system.free[system.size :]] = states, parameters
    rates, slopes = np.empty(states.shape), np.zeros((*states.shape, len(system.free)))
    system.vector_field.code.for_each_row(inputs, rates, slopes)

    gains = np.where(logarithmic, states[:, present], coordinates.units)
    columns = np.append(present, np.arange(system.size, len(system.free)))
    rates, slopes = rates[:, present] / gains, slopes[:, present[:, None], columns] / gains[:, :, None]
    slopes[:, :, : len(present)] *= gains[:, None, :]
    logarithms = np.flatnonzero(logarithmic)
    slopes[:, logarithms, logarithms] -= rates[:, logarithms]
    return rates, slopes


def subspace(jacobian: Matrix, dimension: int) -> Subspace:
    """That of so many eigenvalues with the largest real parts. For a stable subspace, give minus the Jacobian."""
    growth = np.concatenate([[np.inf], np.sort(np.linalg.eigvals(jacobian).real)[::-1], [-np.inf]])
    divide = (growth[dimension] + growth[dimension + 1]) / 2
    form, vectors, _ = schur(jacobian, sort=lambda real, _: real > divide)
    return Subspace(vectors[:, :dimension], vectors[:, dimension:], form[:dimension, :dimension])


def spectrum(system: System, state: Vector, parameters: Vector, variables: list[int] | None = None) -> Eigenvalues:
    """By falling real part: of the whole Jacobian, or of its block for these variables."""
    chosen = list(range(system.size)) if variables is None else variables
    values = np.linalg.eigvals(system.jacobian(np.append(state, parameters))[np.ix_(chosen, chosen)]).astype(complex)
    values = own_modes(system, values) if variables is None else values
    return values[np.argsort(-values.real)]


def unstable_count(system: System, state: Vector, parameters: Vector, variables: list[int] | None = None) -> int:
    """The number of directions in which orbits leave an equilibrium."""
    return int((spectrum(system, state, parameters, variables).real > 0).sum())


def equilibrium_near(system: System, state: Vector, parameters: Vector, sizes: Vector) -> Vector | None:
    """By Newton's method. Variables of size zero stay as they are, and those that all but vanish are set to zero."""
    free, state = np.flatnonzero(sizes), state.copy()
    for _ in range(tolerances.MOST_ITERATIONS):
        point = np.append(state, parameters)
        try:
            step = np.linalg.solve(system.jacobian(point)[np.ix_(free, free)], system.rates(point)[free])
        except np.linalg.LinAlgError:
            return None
        state[free] -= step
        if (np.abs(step) < tolerances.POLISHED * sizes[free]).all():
            return np.where(np.abs(state) < tolerances.POLISHED * sizes, 0.0, state)
    return None


def subspace_near_zero(jacobian: Matrix) -> tuple[Matrix, Matrix, Matrix]:
    """For the two least eigenvalues: columns that span their plane, rows that project on it, and the Jacobian there."""
    moduli = np.append(np.sort(np.abs(np.linalg.eigvals(jacobian))), np.inf)

    def is_least(real: float, imaginary: float) -> bool:
        return bool(abs(complex(real, imaginary)) < (moduli[1] + moduli[2]) / 2)

    right, left = (schur(matrix, sort=is_least)[1][:, :2] for matrix in (jacobian, jacobian.T))
    return right, np.linalg.solve(left.T @ right, left.T), right.T @ jacobian @ right
