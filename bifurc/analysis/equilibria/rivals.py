"""Starts that go elsewhere than to a given equilibrium. These are simulated, and so are evidence but no proof."""

from collections.abc import Iterator, Sequence

import numpy as np

from bifurc.analysis.equilibria.fates import Fates, Rival
from bifurc.analysis.equilibria.result import Equilibrium
from bifurc.arrays import Vector
from bifurc.dynamics.system import System

# Scattered starts, within so many decades of the typical sizes, in turn.
DECADES = (0.5, 1, 1, 2, 1, 2, 0.5, 3, 1, 2, 1, 3)
# A start beside another equilibrium is this share of the typical sizes away from it, or this if that is stable.
BESIDE, TOUCHING = 1e-3, 1e-9
# Starts are rounded to so many digits, so that they can be typed.
DIGITS = 4
# Steps of the solver for one start and for all, at the usual budget.
STEPS_PER_START, STEPS = 40_000, 120_000
# Rounds in which a start is scaled to each conserved total in turn.
SCALINGS = 50


def rival_of(system: System, goal: Equilibrium | None, found: Sequence[Equilibrium], budget: float) -> Rival | None:
    """A start whose solution does not tend to `goal`. With no goal, one whose solution escapes to infinity."""
    fates = Fates(system, goal, found)
    for start in _starts(system, goal, found):
        steps = min(STEPS_PER_START * budget, STEPS * budget - fates.steps)
        if steps <= 0:
            break
        if rival := fates.of(start, int(steps)):
            return rival
    return None


def beside(system: System, sink: Equilibrium) -> Vector:
    """An allowed start so near a stable equilibrium that its eigenvalues decide where the solution goes."""
    rest, (lower, upper) = _vector(sink), system.compiled.bounds
    step = TOUCHING * 10 ** np.floor(np.log10(system.scales.typical))
    return np.where(rest <= lower, lower + step, np.where(rest >= upper, upper - step, rest))


def _starts(system: System, goal: Equilibrium | None, found: Sequence[Equilibrium]) -> Iterator[Vector]:
    model, random, typical = system.model, np.random.default_rng(0), system.scales.typical
    others = [_vector(one) for one in found if one is not goal]
    near_others = [rest + BESIDE * np.where(rest != 0, np.abs(rest), typical) for rest in others]
    given = [np.array([start.get(name, 0.0) for name in model.variables]) for start in model.initial_states[:1]]
    centre = _vector(goal) if goal else np.zeros(system.size)
    scattered = []
    for decades in DECADES:
        factors = 10 ** random.uniform(-decades, decades, system.size)
        if model.nonnegative:
            scattered.append(factors * np.where(centre > 0, centre, typical))
        else:
            scattered.append(centre + factors * typical * random.choice([-1, 1], system.size))
    for start in (*given, *scattered, *near_others):
        if (allowed := _allowed(system, start)) is not None:
            yield allowed


def _vector(equilibrium: Equilibrium) -> Vector:
    return np.array(list(equilibrium.state.values()))


@np.errstate(all="ignore")
def _allowed(system: System, start: Vector) -> Vector | None:
    """The start with few digits, within [bounds] and with the conserved totals, or None if it is not then positive."""
    lower, upper = system.compiled.bounds
    start = np.where(start >= upper, upper - (upper - np.maximum(lower, 0)) / (2 + start / upper), start)
    shares = system.shares({})
    for _ in range(SCALINGS * bool(shares)):
        for members, whole in shares:
            if system.model.nonnegative and (whole > 0).all():
                start[members] /= (start[members] / whole).sum()
    start = np.array([float(f"{value:.{DIGITS}g}") for value in start])
    for law, (members, whole) in zip(system.laws, shares, strict=True):
        weights = system.equations.evaluator(law.weights.values())(system.compiled.inputs())
        start[law.pivot] += whole[members.index(law.pivot)] - weights @ start[members]
    return start if ((lower < start) & (start < upper)).all() else None
