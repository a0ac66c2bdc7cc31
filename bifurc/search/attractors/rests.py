"""Runs that rest at no known stable equilibrium: at a new one, on a continuum, or where there is no derivative."""

import numpy as np
from numpy.typing import ArrayLike

from bifurc.arrays import Flags, Indices, Matrix, Vector
from bifurc.dynamics.system import System
from bifurc.dynamics.totals import own_modes
from bifurc.numerics import tolerances
from bifurc.numerics.trajectories.settling import OPEN
from bifurc.search.attractors.found import Found, resting
from bifurc.search.cycles.coordinates import turns_of
from bifurc.search.cycles.integrator import Integrator
from bifurc.search.cycles.targets import no_target
from bifurc.structure.faces import Support

# Two states of rest are one if they agree to this share of their sizes. Runs are slow to reach a degenerate one.
SAME_REST = 1e-3
# So many states of rest on a face, with no eigenvalue that parts them from the others, are a continuum.
CONTINUUM = 4
# An eigenvalue is zero within this share of the model's natural rate, and beyond this multiple it has no limit.
NEUTRAL, UNLIMITED = 1e-7, 1e20
KEPT_STATES = 200


def sort_rests(integrator: Integrator, states: Matrix, found: list[Found], equilibria: Matrix) -> Indices:
    """The place in `found`, which may grow, of each state of rest. It is OPEN for a saddle."""
    space, fates = integrator.space, np.full(len(states), OPEN)
    left = np.arange(len(states))
    while len(left):
        state = states[left[0]]
        support = space.support(state, tolerances.ABSENT)
        absent = ~np.isin(np.arange(len(state)), list(support))
        on_face = (np.abs(states[left]) > tolerances.ABSENT * space.state_floor) == (
            np.abs(state) > tolerances.ABSENT * space.state_floor
        )
        on_face = on_face.all(axis=1)
        place = _known(integrator, state, support, found)
        if place is None and (new := _new(integrator, state, support, states[left][on_face] * ~absent)):
            # A run creeps towards a degenerate equilibrium, whose state the search knows better.
            if new.kind == "equilibrium" and len(exact := equilibria[_same(integrator, equilibria, state)]):
                new.state, new.states, new.support = exact[0], exact[:1], space.support(exact[0], tolerances.ABSENT)
            place = len(found)
            found.append(new)
        whole_face = place is not None and found[place].kind == "continuum"
        alike = on_face if whole_face else _same(integrator, states[left], state)
        fates[left[alike]], left = OPEN if place is None else place, left[~alike]
    return fates


def _same(integrator: Integrator, states: Matrix, state: Vector) -> Flags:
    gaps, turns = np.abs(states - state), turns_of(integrator.space)
    gaps = np.where(turns > 0, np.minimum(gaps, np.abs(turns - gaps)), gaps)
    return np.asarray((gaps <= SAME_REST * np.maximum(np.abs(state), integrator.space.state_floor)).all(axis=-1))


def _known(integrator: Integrator, state: Vector, support: Support, found: list[Found]) -> int | None:
    points = (k for k, one in enumerate(found) if one.kind == "equilibrium" and _same(integrator, one.state, state))
    faces = (k for k, one in enumerate(found) if one.kind == "continuum" and one.support == support)
    return next(points, next(faces, None))


def _new(integrator: Integrator, state: Vector, support: Support, neighbours: Matrix) -> Found | None:
    """`neighbours` are the states of rest on the same face, the first of which is `state` with its zeros exact."""
    space, rate = integrator.space, integrator.space.system.scales.rate
    exponents = exponents_at(integrator, state)
    if len(exponents) and exponents[0] > NEUTRAL * rate:
        return None
    point = space.converged(space.system.invariance.face(support), np.append(state, integrator.value))
    if point is not None and point.is_stable and _same(integrator, point.state, state):
        return resting(integrator, point.state.copy(), support, exponents)
    exponents = np.where(np.abs(exponents) < NEUTRAL * rate, 0, exponents)
    sizes = SAME_REST * np.maximum(np.abs(neighbours).max(axis=0), space.state_floor)
    places = len(np.unique(np.round(neighbours / (3 * sizes)), axis=0))
    if places >= CONTINUUM and 0 in exponents:
        return Found(
            "continuum", support, neighbours[0], exponents, no_target(len(state)), states=neighbours[:KEPT_STATES]
        )
    return Found("equilibrium", support, neighbours[0], exponents, no_target(len(state)), states=neighbours[:1])


def exponents_at(integrator: Integrator, state: Vector) -> Vector:
    """From the Jacobian. Beside a point with no derivative they are the rates of the approach to it."""
    system = integrator.space.system
    # A population that is too small for a float is still present.
    state = np.where(integrator.coordinates.logarithmic, np.maximum(state, 1e-100 * system.scales.typical), state)
    with np.errstate(all="ignore"):
        jacobian = system.jacobian(np.append(state, integrator.value))[:, :-1]
    if not np.isfinite(jacobian).all():
        return np.zeros(0)
    return exponents_of(system, own_modes(system, np.linalg.eigvals(jacobian)) + system.equations.is_discrete)


@np.errstate(divide="ignore")
def exponents_of(system: System, eigenvalues: ArrayLike) -> Vector:
    """From those that `equilibria` gives. A variable that reaches zero in a finite time has minus infinity."""
    exponents = -np.sort(-(np.log(np.abs(eigenvalues)) if system.equations.is_discrete else np.real(eigenvalues)))
    return np.where(exponents < -UNLIMITED * system.scales.rate, -np.inf, exponents)
