"""Where and why a family of cycles ends."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from bifurc.arrays import Vector
from bifurc.drivers.workspace import Workspace
from bifurc.numerics import tolerances
from bifurc.numerics.collocation.cycles import PLUS_ONE
from bifurc.search.cycles import End
from bifurc.search.cycles.coordinates import has_own_factor, misfits
from bifurc.search.cycles.shapes import FADED, gap, half_difference, slowest
from bifurc.search.cycles.solver import Cycle, Solution, Solver
from bifurc.structure.faces import Support

# The parameter has reached its limit once it moves by less than this while the period grows by the given factor. If
# the family can be followed no further, the second figure will do.
AT_LIMIT, NEAR_LIMIT, LONGER = 1e-7, 1e-4, 1.3
# Where an orbit lingers by an equilibrium, a whole period at that speed would cover less than this share of it.
LINGERING = 1e-2
# The parameter's share of the tangent below which a family has all but stopped moving in the parameter.
STEADY = 1e-5
# A family closes on a simpler one only where a multiplier is this near to 1. Closer than the second figure, as a
# share of the amplitude, the error of the mesh could lead it onto the other family.
NEAR_ONE, MERGING = 0.05, 0.02
# A step that passes such a point is cut short of it by this share.
BESIDE_TIP = 0.05
# This share of its floor is as near as the parameter comes to a value of zero at which the equations degenerate.
NEAR_ZERO = 0.03
# A family snakes if it turns back this often in each half of a doubling of its period.
SWINGS = 4
# A family has shrunk to a point only if it was once this many times as wide.
SHRUNK = 10
# Where it lands on a face, a population lasts if it has this share of its largest size.
LASTING = 30 * FADED
# So many orbits before a failure may already be wrong.
FAILING = 3
# Towards a pitchfork the drift falls to this share in each step, and a multiplier follows its square within the second.
SLOWING, AS_SQUARE = 0.9, 0.1
# However narrow the range, the limit of a family is measured against at least this share of its value.
LEAST_LIMIT_SIZE = 1e-2


def limit_size(space: Workspace, value: float) -> float:
    return max(space.parameter_size(value), LEAST_LIMIT_SIZE * abs(value))


class Lookout:
    """Watches one family, orbit by orbit. It may end on one of the `branch_points`, or else come back to `seed`."""

    def __init__(self, solver: Solver, branch_points: Sequence[Cycle] = (), seed: Solution | None = None) -> None:
        self.solver, self.space, self.branch_points, self.seed = solver, solver.space, branch_points, seed
        model = self.space.system.model
        # Lists, since they are gone through at every step and there are few variables.
        (lower, upper), floors = self.space.system.compiled.bounds.tolist(), self.space.state_floor.tolist()
        # A logarithm needs no watching for a bound of zero.
        plain = solver.coordinates.present[~solver.coordinates.logarithmic | (solver.coordinates.units < 0)]
        is_bounded = any(math.isfinite(lower[i]) for i in plain) or bool(model.bounds)
        self._bounds = [(i, lower[i], upper[i], floors[i]) for i in solver.support if is_bounded]
        # The largest size of each variable in the first so many orbits.
        self._peaks, self._seen, self._widest = np.zeros(len(model.variables)), 1, 0.0
        # No step of a family that has reached its limit moves the parameter further than this.
        self._most_slack = AT_LIMIT * limit_size(self.space, max(-self.space.low, self.space.high))
        # The face that the family comes down on, if it does.
        self.onto: Support = solver.support
        # The logarithms that stand in for a variable with an inflow, and those of them that turn out to be unsuitable.
        coordinates = solver.coordinates
        self._fed = coordinates.logarithmic & ~has_own_factor(self.space, solver.support)[coordinates.present]
        self._fed_variables = coordinates.present[self._fed].tolist()
        self.misfits = np.zeros_like(self._fed)

    def cut(self, start: Solution, end: Solution) -> tuple[Solution, End | None]:
        """The part of a step that is within the range and the bounds, and why the family ends there if it does."""
        space = self.space
        reason: End | None = None
        if self.seed and (back := self._back_at(self.seed, start, end)):
            return back, "closed"
        if start.drift * end.drift < 0:
            end, reason = self._before_tip(start, end)
        if not space.low <= end.value <= space.high:
            edge = min(max(end.value, space.low), space.high)
            end, reason = self._at(start, end, edge), "range"
        if not self.within_bounds(end):
            return self.solver.located(start, end, self._margin)[0], "boundary"
        return end, reason

    def _at(self, start: Solution, end: Solution, value: float) -> Solution:
        orbit = self.solver.at_value_between(start, end, value)
        orbit = orbit or self.solver.located(start, end, lambda orbit: orbit.value - value)[0]
        exact = abs(orbit.value - value) < tolerances.CONVERGED * orbit.sizes[-1]
        return replace(orbit, value=value) if exact else orbit

    def _margin(self, orbit: Cycle) -> float:
        """How far within the bounds an orbit stays."""
        lows, highs, _ = orbit.levels.tolist()
        return float(min(min(lows[i] - lower, upper - highs[i]) / floor for i, lower, upper, floor in self._bounds))

    def within_bounds(self, orbit: Cycle) -> bool:
        return not self._bounds or self._margin(orbit) >= 0

    def end_at(self, orbits: Sequence[Solution]) -> End | None:
        if len(orbits) < 2:
            return None
        previous, orbit = orbits[-2:]
        self._widest = max(self._widest, orbit.amplitude)
        if self._fed_variables and self._is_starved(orbit):
            self.misfits = misfits(self.space, orbit.coordinates, orbit.loop.nodes, orbit.value) & self._fed
            if self.misfits.any() or orbit.loop.nodes[:, self._fed].min() < tolerances.DEEPEST_LOGARITHM:
                return "failed"
        if orbit.amplitude < min(FADED, self._widest / SHRUNK):
            return "hopf"
        if abs(orbit.drift) < STEADY:
            self._peaks = np.maximum(self._peaks, _sizes(*orbits[self._seen :]))
            self._seen, sizes = len(orbits), _sizes(orbit)
            if (sizes < FADED * self._peaks).any() and self._lands(sizes):
                return "boundary"
            if (sizes > self.space.far).any() and self._runs_away(orbits):
                return "unbounded"
        from_one = abs(orbit.monitors.item(PLUS_ONE))
        nearing_one = from_one < NEAR_ONE and from_one < abs(previous.monitors[PLUS_ONE])
        if nearing_one and (reason := self._merges(orbit, previous) or _nears_tip(orbits[-3:])):
            return reason
        stands = abs(orbit.value - previous.value) <= self._most_slack
        if stands and orbit.period > previous.period and self._period_diverges(orbits, AT_LIMIT):
            return "infinite_period"
        if orbit.drift * previous.drift < 0 and snaking(orbits):
            return "infinite_period"
        return self._end_near_zero(orbits, NEAR_ZERO) if abs(orbit.value) < abs(previous.value) else None

    def end_after_failure(self, orbits: Sequence[Solution]) -> End:
        if self._period_diverges(orbits, NEAR_LIMIT):
            return "infinite_period"
        if all(
            abs(orbit.monitors[PLUS_ONE]) < orbit.noise and abs(orbit.drift) < STEADY for orbit in orbits[:-FAILING]
        ):
            return "neutral" if len(orbits) > 2 * FAILING else "failed"
        return "unbounded" if self._runs_away(orbits) else self._end_near_zero(orbits, 1.0) or "failed"

    def _is_starved(self, orbit: Cycle) -> bool:
        lows, highs, _ = orbit.levels.tolist()
        return any(lows[index] < FADED * highs[index] for index in self._fed_variables)

    def _lands(self, sizes: Vector) -> bool:
        lasting = frozenset(np.flatnonzero(sizes > LASTING * self._peaks).tolist())
        self.onto = self.space.system.invariance.closure(lasting)
        return bool(self.onto) and self.onto != self.solver.support

    def _runs_away(self, orbits: Sequence[Solution]) -> bool:
        first, last = _sizes(orbits[0]), _sizes(orbits[-1])
        return bool((last > tolerances.FAR * np.maximum(self.space.far, first)).any())

    def _period_diverges(self, orbits: Sequence[Solution], tolerance: float) -> bool:
        """A canard's period also grows while the parameter stands still, but the orbit lingers nowhere."""
        last = orbits[-1]
        slack = tolerance * limit_size(self.space, last.value)
        for orbit in reversed(orbits):
            if abs(orbit.value - last.value) > slack:
                return False
            if LONGER * orbit.period < last.period:
                return slowest(last)[1] < LINGERING or last.period > orbits[0].period / tolerance
        return False

    def _end_near_zero(self, orbits: Sequence[Solution], share: float) -> End | None:
        """A rate or a time scale that goes to zero is approached for ever, by ever slower or stiffer orbits."""
        space, last = self.space, orbits[-1]
        if not space.low <= 0 <= space.high or abs(last.value) > share * space.parameter_floor:
            return None
        if abs(last.tangent[-1]) < max(NEAR_ZERO * abs(last.value), AT_LIMIT * last.sizes[-1]):
            return None
        earlier = next(
            (orbit for orbit in reversed(orbits) if abs(orbit.value) > tolerances.CLEAR * abs(last.value)), last
        )
        if LONGER * earlier.period < last.period:
            return "infinite_period"
        undefined = not np.isfinite(space.system.rates(np.append(last.levels[2], 0.0))).all()
        return "range" if undefined and 0 in (space.low, space.high) else None

    def _before_tip(self, start: Solution, end: Solution) -> tuple[Solution, End | None]:
        """A family that turns back where it meets a simpler one would go on to repeat itself, or its mirror image."""
        swapped = (half_difference(start) * half_difference(end)).sum() < 0
        # At a fold a multiplier passes 1. At the tip of a pitchfork it only touches it.
        side = start.monitors[PLUS_ONE]
        touches = side * end.monitors[PLUS_ONE] > 0 and abs(start.drift - end.drift) > STEADY
        if not swapped and not touches:
            return end, None
        tip, fraction = self.solver.located(start, end, lambda orbit: orbit.drift)
        before = self.solver.between(start, end, (1 - BESIDE_TIP) * fraction) or start
        early, there, late = (np.abs(half_difference(orbit)).max() for orbit in (start, tip, end))
        if swapped and there < max(early, late) / 4:
            return before, "period_doubling"
        if not touches:
            return end, None
        for orbit in (before, self.solver.between(start, end, fraction + BESIDE_TIP * (1 - fraction)) or end):
            if side * orbit.monitors[PLUS_ONE] < 0:
                return orbit, None  # It is a fold after all, and a second crossing in the same step hid it.
        if abs(tip.monitors[PLUS_ONE]) < FADED * abs(side) + tip.noise:
            return before, self._merges(tip) or "branch_point"
        return end, None

    def _merges(self, orbit: Solution, previous: Solution | None = None) -> End | None:
        """Whether the orbit has all but merged with a simpler one, and is nearer to it than the `previous` was."""

        def closes(distance: Callable[[Solution], float]) -> bool:
            return (now := distance(orbit)) < MERGING and (previous is None or now < distance(previous))

        if closes(lambda one: np.abs(half_difference(one)).max()):
            return "period_doubling"
        meets = any(closes(partial(gap, self.space, other=point)) for point in self.branch_points)
        return "branch_point" if meets else None

    def _back_at(self, seed: Solution, start: Solution, end: Solution) -> Solution | None:
        if (start.value - seed.value) * seed.drift >= 0 or (end.value - seed.value) * seed.drift < 0:
            return None
        orbit = self._at(start, end, seed.value)
        return orbit if gap(self.space, orbit, seed) < FADED else None


def _sizes(*orbits: Cycle) -> Vector:
    """The largest magnitude of each variable."""
    return np.asarray(np.abs([orbit.levels for orbit in orbits]).max(axis=(0, 1)))


def _nears_tip(orbits: Sequence[Solution]) -> End | None:
    """Towards a fold, a multiplier's distance from 1 falls as the drift does. Towards a pitchfork, as its square."""
    if len(orbits) < 3 or not orbits[-1].noise < abs(orbits[-1].monitors[PLUS_ONE]) < FADED:
        return None
    for earlier, later in pairwise(orbits):
        if not earlier.drift or not earlier.monitors[PLUS_ONE]:
            return None
        nearer, slower = later.monitors[PLUS_ONE] / earlier.monitors[PLUS_ONE], later.drift / earlier.drift
        if not (0 < slower < SLOWING and abs(nearer - slower**2) < AS_SQUARE * slower * (1 - slower)):
            return None
    before, now = (np.abs(half_difference(orbit)).max() for orbit in orbits[-2:])
    return "period_doubling" if now < before * (1 + slower) / 2 else "branch_point"


def snaking(orbits: Sequence[Cycle]) -> tuple[float, float] | None:
    """The interval in which the parameter swings to and fro while the period has doubled, if the swings do not die.

    Each swing adds a turn round a smaller cycle, to which the orbits approach a homoclinic connection.
    """
    values, periods = np.array([(orbit.value, orbit.period) for orbit in orbits]).T
    shorter = [np.flatnonzero(periods < periods[-1] / factor) for factor in (2, 2**0.5)]
    if not len(shorter[0]):
        return None
    early, late = values[shorter[0][-1] : shorter[1][-1]], values[shorter[1][-1] :]
    if min(np.count_nonzero(np.diff(np.sign(np.diff(part)))) for part in (early, late)) < SWINGS:
        return None
    width, shift = np.ptp(early), abs(early.min() + early.max() - late.min() - late.max()) / 2
    lasting = width / 4 < np.ptp(late) < 2 * width and shift < width / 2 and width > AT_LIMIT * np.abs(late).max()
    return (float(late.min()), float(late.max())) if lasting else None
