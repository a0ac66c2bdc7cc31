"""Finding and locating the points of a family at which a multiplier crosses the unit circle."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bifurc.arrays import Indices, Vector
from bifurc.drivers.zeros import AROUND, sign_changes, weights_at_zero
from bifurc.numerics import tolerances
from bifurc.numerics.collocation.cycles import MINUS_ONE, MODULI, PLUS_ONE
from bifurc.search.cycles.ends import AT_LIMIT
from bifurc.search.cycles.shapes import half_difference
from bifurc.search.cycles.solver import Solution, Solver, Test
from bifurc.search.cycles.tracer import Path

# A multiplier at a smaller angle from the real axis is real.
REAL = 1e-4
# Two crossings within this fraction of a step are one, seen by two monitors.
TOGETHER = 1e-6
# Where families cross, Newton's method is singular, so the point is interpolated from this far along the family.
CLEARANCE = 5e-3
# Below this amplitude an orbit is still that of its Hopf point, and no canard.
SMALL = 0.05
CONFIRMED = 1e-5
# A multiplier that is lost in the noise on so many orbits in a row is not merely crossing.
NEUTRAL_RUN = 3
# A mesh with more intervals was made that fine for the sake of the multipliers, and gains little from being halved.
MOST_POLISHED = 400
# The product of two values of a test function must not overflow.
LARGEST_LOG = 300


@dataclass(frozen=True, eq=False)
class Crossing:
    # "cycle_fold", "period_doubling", "torus", or "branch_point" for any crossing of families.
    kind: str
    step: int
    fraction: float
    # The orbit on the family's own mesh, with the family's direction there, and the same on a finer mesh.
    orbit: Solution
    tangent: Vector
    polished: Solution
    # The absent variables that the critical multiplier belongs to, if any, and whether its modulus rises with the
    # parameter.
    invaders: Indices
    rising: bool

    @property
    def confirmed(self) -> bool:
        """Whether the finer mesh has this point too, and in much the same place."""
        shift = abs(self.polished.value - self.orbit.value) / self.orbit.sizes[-1]
        return self.polished is not self.orbit and bool(shift < CONFIRMED)


def crossings_of(path: Path, from_seed: bool) -> list[Crossing]:
    """At a seed, which is no special point, even a tiny monitor has a sign."""
    values = np.array([orbit.monitors for orbit in path.orbits])
    noise = np.array([[orbit.noise] for orbit in path.orbits])
    # Without damping a seasonal model's multipliers stay on the unit circle, and rounding gives them a false side.
    is_neutral = (
        bool(path.solver.space.system.clock) and (np.abs(values[:NEUTRAL_RUN]) < noise[:NEUTRAL_RUN]).all(axis=0).any()
    )
    noise[0] *= not from_seed or is_neutral
    passed: dict[int, list[int]] = defaultdict(list)
    for step, monitor in sign_changes(values, noise):
        passed[step].append(monitor)
    if path.end == "infinite_period":
        _cut_tail(path, passed)
    found = [crossing for step, monitors in passed.items() for crossing in _within(path, step, monitors)]
    if path.end == "period_doubling":
        found = [crossing for crossing in found if not _is_tip(crossing)]
    if path.end == "hopf":
        found = _without_rounding_at_hopf(path, found)
    return sorted(found, key=lambda crossing: (crossing.step, crossing.fraction))


def _without_rounding_at_hopf(path: Path, found: list[Crossing]) -> list[Crossing]:
    """Beside a degenerate Hopf point the mesh's error makes folds, which a finer mesh does not have. Cut them off."""
    last = path.orbits[-1]
    for crossing in sorted(found, key=lambda crossing: crossing.step):
        beside = abs(crossing.orbit.value - last.value) < tolerances.SAME_POINT * last.sizes[-1]
        if beside and not crossing.confirmed and crossing.orbit.amplitude < SMALL:
            del path.orbits[crossing.step + 1 :]
            return [earlier for earlier in found if earlier.step < crossing.step]
    return found


def _is_tip(crossing: Crossing) -> bool:
    """The point where a doubled family ends belongs to the family of half its period."""
    crosses = crossing.kind == "branch_point" and not len(crossing.invaders)
    return crosses and bool(np.abs(half_difference(crossing.orbit)).max() < tolerances.LONGEST_STEP)


def _cut_tail(path: Path, passed: dict[int, list[int]]) -> None:
    """Towards a homoclinic orbit special points can pile up without end, and rounding error takes over the multipliers.
    Cut the path where either begins, once the parameter cannot be told from its limit."""
    last = path.orbits[-1]
    apart = [abs(orbit.value - last.value) > AT_LIMIT * last.sizes[-1] for orbit in path.orbits]
    for step in range(max(np.flatnonzero(apart), default=-1) + 1, len(path.orbits) - 1):
        if step in passed or path.orbits[step + 1].error > tolerances.TRIVIAL_LIMIT / tolerances.CLEAR:
            del path.orbits[step + 1 :]
            break
    for step in [step for step in passed if step >= len(path.orbits) - 1]:
        del passed[step]


def _within(path: Path, step: int, monitors: list[int]) -> list[Crossing]:
    inner = range(MODULI, MODULI + len(path.solver.support) - 1)
    if sum(monitor in inner for monitor in monitors) <= sum(monitor < MODULI for monitor in monitors):
        monitors = [monitor for monitor in monitors if monitor not in inner]
    found: list[Crossing] = []
    for monitor in sorted(monitors):
        for crossing in _located(path, step, monitor):
            if not any(_is_same(crossing, other) for other in found):
                found.append(crossing)
    return found


def _is_same(first: Crossing, second: Crossing) -> bool:
    alike = first.kind == second.kind and np.array_equal(first.invaders, second.invaders)
    return alike and abs(first.fraction - second.fraction) < TOGETHER


def _located(path: Path, step: int, monitor: int) -> Iterator[Crossing]:
    solver, start, end = path.solver, path.orbits[step], path.reached[step]
    test = _test(solver, start, monitor)
    # Multipliers are numbered from the trivial one, which has no monitor.
    block = int(solver.flow.starts.searchsorted(max(monitor - MODULI + 1, 0), side="right")) - 1
    members = slice(max(solver.flow.starts[block], 1), solver.flow.starts[block + 1])
    if block and solver.space.system.model.nonnegative and monitor - MODULI + 1 > members.start:
        return  # Only a group's leading multiplier has an eigenfunction with no negative population.

    meets = monitor == PLUS_ONE and _meets_another(start, end)
    orbit, fraction = _interpolated(solver, start, end, test) if meets else solver.located(start, end, test)
    angle = {PLUS_ONE: 0.0, MINUS_ONE: math.pi}.get(monitor)
    if angle is None:
        angle = abs(orbit.angles[members][np.abs(orbit.logs[members]).argmin()])
    kind = "period_doubling" if angle > math.pi - REAL else "torus" if angle > REAL else "branch_point"
    if monitor == PLUS_ONE and not meets:
        kind = "cycle_fold"

    outwards = (np.abs(end.logs[members]).argmin(), np.abs(start.logs[members]).argmin())
    rising = (end.logs[members][outwards[0]] - start.logs[members][outwards[1]]) * (end.value - start.value) > 0
    invaders = solver.flow.order[members] if block else solver.flow.order[:0]
    polished = _polished(solver, start, end, test, meets) or orbit
    tangent = (1 - fraction) * start.tangent + fraction * end.tangent
    yield Crossing(kind, step, fraction, orbit, tangent, polished, invaders, bool(rising))


def _test(solver: Solver, start: Solution, monitor: int) -> Test:
    """For a real crossing, a multiple of det(M ∓ 1). Unlike the monitor it is smooth where a multiplier races."""
    if monitor >= MODULI:
        return lambda orbit: float(orbit.monitors[monitor])
    members, target = slice(1, len(solver.support)), 1 if monitor == PLUS_ONE else -1

    def size(orbit: Solution) -> float:
        exponents = zip(orbit.logs[members].tolist(), orbit.angles[members].tolist(), strict=True)
        return sum(
            max(log, 0) + math.log(max(abs(cmath.rect(math.exp(-abs(log)), angle) - target), tolerances.TINY))
            for log, angle in exponents
        )

    unit = size(start)
    return lambda orbit: math.copysign(
        math.exp(min(max(size(orbit) - unit, -LARGEST_LOG), LARGEST_LOG)), orbit.monitors[monitor]
    )


def _meets_another(start: Solution, end: Solution) -> bool:
    """Whether the family goes straight on through a multiplier of 1. In a canard explosion the parameter's share of
    the tangent is too small to have a sign, but there the orientation tells."""
    onwards = start.drift * end.drift > 0 and min(abs(start.drift), abs(end.drift)) > tolerances.VERTICAL
    return onwards and start.orientation != end.orientation


def _interpolated(solver: Solver, start: Solution, end: Solution, test: Test) -> tuple[Solution, float]:
    orbit, fraction = solver.located(start, end, test)
    reach = min(CLEARANCE / np.abs((end.point - start.point) / start.sizes).max(), 1.0)
    around = [solver.between(start, end, fraction + reach * share) for share in AROUND]
    sides = [side for side in around if side]
    values = np.array([test(side) for side in sides])
    if len(sides) < len(around) or abs(np.sign(np.diff(values)).sum()) < len(sides) - 1:
        return orbit, fraction
    return solver.blended(sides, weights_at_zero(values)), fraction


def _polished(solver: Solver, start: Solution, end: Solution, test: Test, meets: bool) -> Solution | None:
    """Halving every interval divides the error at the mesh points by 256."""
    if len(start.errors) > MOST_POLISHED:
        return None
    first, last = (solver.moved(orbit, np.repeat(orbit.loop.durations / 2, 2)) for orbit in (start, end))
    if first is None or last is None or test(first) * test(last) >= 0:
        return None
    return (_interpolated(solver, first, last, test) if meets else solver.located(first, last, test))[0]
