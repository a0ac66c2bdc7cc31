"""Every family of cycles that the Hopf points of a diagram or a seed lead to, each traced once."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache

import numpy as np

from bifurc.drivers.workspace import Workspace
from bifurc.numerics import tolerances
from bifurc.search.cycles import End, starts
from bifurc.search.cycles.accuracy import doubts
from bifurc.search.cycles.attractors import Traced
from bifurc.search.cycles.crossings import Crossing, crossings_of
from bifurc.search.cycles.ends import Lookout
from bifurc.search.cycles.junctions import Junction, Member, Track, joint
from bifurc.search.cycles.shapes import gap
from bifurc.search.cycles.solver import Cycle, Solution, Solver
from bifurc.search.cycles.starts import HopfPoint, Start
from bifurc.search.cycles.tracer import Path, Tracer
from bifurc.structure.faces import Support

MOST_FAMILIES = 200
# A family's last orbit is within this gap of the point that it ends on.
ARRIVED = 0.1
# A multiplier that has been located on the unit circle has a smaller logarithm than this.
CRITICAL = 1e-3
# What is born this near the next special point is too narrow to be seen, until the range is narrowed.
CROWDED = 3e-4
# The unstable orbits of families from seeds may take this much work in all, in mesh intervals times the cube of the
# number of variables. A burster's wind on for hundreds of orbits, ever longer, and the audit finds what is stable.
UNSTABLE_WORK = 3e6
# After that such a family is left once so many orbits in a row are unstable, which leaves its threshold well inside.
UNSTABLE_RUN = 4
_NARROW = "Narrow the range to leave that part out."
_FAILED = f"a family of cycles could not be followed further. {_NARROW}"


class CycleSearch:
    def __init__(self, space: Workspace, doublings: int, advance: Callable[[int], None]) -> None:
        self.space, self.doublings, self._advance = space, doublings, advance
        self.tracks: list[Track] = []
        self.traced = Traced(space, self.tracks)
        self.junctions: list[Junction] = []
        self.warnings: dict[str, None] = {}
        self._waiting: deque[Junction] = deque()
        self._spare_work = math.inf
        # The paths from the latest seed, which are kept so that they need not be traced a second time.
        self._scouted: dict[Start, tuple[Path, Support]] = {}
        self._turned = lru_cache(maxsize=1)(_turned)

    def run(self, points: Iterable[HopfPoint]) -> None:
        for hopf in points:
            rest, wave = starts.resting_cycle(self.space, hopf)
            self.junctions.append(Junction(rest, hopf, exits=[starts.from_hopf(self.space, rest, wave)]))
        self._waiting.extend(sorted(self.junctions, key=lambda junction: len(junction.orbit.coordinates.present)))
        self._exhaust()
        self._spare_work = UNSTABLE_WORK

    def add_seed(self, start: Start) -> None:
        """Trace the family through an orbit that was found by other means, and all that it leads to."""
        self._both_ways(start, 0)
        self._exhaust()

    def simplest(self, start: Start) -> Start:
        """A seed may be a doubled cycle. The family that it comes from leads to it again, and gives it its name."""
        self._scouted.clear()
        for one in filter(None, (start, self._turned(start))):
            path, _ = self._scouted[one] = self._traced(one, True)
            if path.end == "period_doubling" and (parent := starts.halved(self.space, path.orbits[-1])):
                return self.simplest(parent)
        return start

    def _exhaust(self) -> None:
        while self._waiting:
            junction = self._waiting.popleft()
            for number, start in enumerate(junction.exits if self._is_wanted(junction) else ()):
                if number in junction.taken or start is None:
                    continue
                if len(self.tracks) >= MOST_FAMILIES:
                    self.warnings[f"The search stopped at {MOST_FAMILIES} families of cycles. {_NARROW}"] = None
                    return
                junction.taken.add(number)
                if self._is_allowed(start) and not _is_negative_and_unstable(junction, start):
                    self._leave(junction, start, junction.next_level)

    def _is_wanted(self, junction: Junction) -> bool:
        return junction.next_level <= self.doublings and not junction.slight

    def faults(self) -> tuple[str, ...]:
        """A family that could not be started is no loss if it has since been reached from its other end."""
        unstarted = [
            self._near(junction.orbit, "the cycles that are born there could not be started.")
            for junction in filter(self._is_wanted, self.junctions)
            if len(junction.taken) < len(junction.exits) and not all(junction.exits)
        ]
        return tuple(dict.fromkeys([*self.warnings, *unstarted]))

    def _is_allowed(self, start: Start) -> bool:
        within_range = self.space.low <= start.orbit.value <= self.space.high
        return within_range and Lookout(start.solver).within_bounds(start.orbit)

    def _leave(self, junction: Junction, start: Start, level: int) -> None:
        source = junction.source
        first: End = "branch_point"
        if isinstance(source, HopfPoint) or source.kind == "period_doubling":
            first = "hopf" if isinstance(source, HopfPoint) else "period_doubling"
        elif len(source.invaders):
            first = "boundary"
        members, last = self._follow(start, level, False)
        self.tracks.append(Track(start.solver.support, level, [joint(junction), *members], (first, last)))

    def _both_ways(self, start: Start, level: int) -> None:
        if not self._is_allowed(start):
            return
        members, last = self._follow(start, level, True)
        first = last
        if last != "closed" and (turned := self._turned(start)):
            back, first = self._follow(turned, level, True)
            members = back[:0:-1] + (members if len(back) > 1 else [back[0], *members[1:]])
        elif last != "closed":
            first = "failed"
            self._warn(start.orbit, _FAILED)
        self.tracks.append(Track(start.solver.support, level, members, (first, last)))

    def _traced(self, start: Start, from_seed: bool) -> tuple[Path, Support]:
        """The path, and the face that it ends on."""
        branch_points = [junction.orbit for junction in self._of_kind("branch_point")]
        lookout = Lookout(start.solver, branch_points, start.orbit if from_seed else None)
        path = Tracer(*start, lookout).run(self._goes_on)
        if lookout.misfits.any() and (again := starts.without_logarithms(start, lookout.misfits)):
            return self._traced(again, from_seed)
        return path, lookout.onto

    def _goes_on(self, orbits: Sequence[Solution]) -> bool:
        self._advance(1)
        unstable = [orbit.logs[1:].max() > orbit.noise for orbit in orbits[-UNSTABLE_RUN:]]
        if unstable[-1]:
            self._spare_work -= len(orbits[-1].errors) * len(orbits[-1].coordinates.present) ** 3
        if self._spare_work > 0 or not unstable[-1]:
            return True
        # The same family may have been left here from its other side.
        return sum(unstable) < UNSTABLE_RUN and not self.traced.holds(orbits[-1])

    def _follow(self, start: Start, level: int, from_seed: bool) -> tuple[list[Member], End]:
        path, onto = self._scouted.pop(start) if start in self._scouted else self._traced(start, from_seed)
        last = path.orbits[-1]
        members = self._members(path, crossings := crossings_of(path, from_seed), level)
        members[-1] = members[-1]._replace(limit=last)
        if path.end == "failed":
            self._warn(last, _FAILED)
        elif junction := self._arrival(path, onto, level):
            exits = [(_unlike(last, start.orbit), k) for k, start in enumerate(junction.exits) if start]
            junction.taken.add(min(exits, default=(0, 0))[1])
            members.append(joint(junction))
        for orbit, doubt in doubts(path, crossings):
            self._warn(orbit, doubt)
        return members, path.end

    def _members(self, path: Path, crossings: list[Crossing], level: int) -> list[Member]:
        """The orbits with the special points among them. One between two of those shows the stability there."""
        placed = [(float(step), Member(orbit)) for step, orbit in enumerate(path.orbits)]
        for number, crossing in enumerate(crossings):
            step, previous = crossing.step, crossings[number - 1]
            if number and previous.step == step:
                fraction = (previous.fraction + crossing.fraction) / 2
                if middle := path.solver.between(path.orbits[step], path.reached[step], fraction):
                    placed.append((step + fraction, Member(middle)))
            fraction = min(max(crossing.fraction, tolerances.SAME_POINT), 1 - tolerances.SAME_POINT)
            junction = self._junction(path.solver, crossing, level, crossings[max(number - 1, 0) : number + 2])
            placed.append((step + fraction, Member(crossing.polished, junction)))
        return [member for _, member in sorted(placed, key=lambda pair: pair[0])]

    def _junction(self, solver: Solver, crossing: Crossing, level: int, around: list[Crossing]) -> Junction:
        orbit = crossing.polished
        for known in self._of_kind("branch_point") if crossing.kind == "branch_point" else ():
            if gap(self.space, orbit, known.orbit) < tolerances.NEAR_SINGULAR:
                known.taken.update(range(len(known.exits)))
                return known
        junction = Junction(orbit, crossing, level)
        self.junctions.append(junction)
        if crossing.kind == "period_doubling":
            gaps = [abs(other.polished.value - orbit.value) for other in around if other is not crossing]
            if min(gaps, default=np.inf) < CROWDED * orbit.sizes[-1]:
                junction.slight = True
                return junction
            junction.slight = level > 0 and float(orbit.logs[1:].max()) > CRITICAL
        if crossing.kind in ("period_doubling", "branch_point"):
            junction.exits = list(starts.from_crossing(solver, crossing))
            if self.space.system.clock and any(start and starts.is_linear(start) for start in junction.exits):
                junction.exits = []
            self._waiting.append(junction)
        return junction

    def _of_kind(self, kind: str) -> list[Junction]:
        return [junction for junction in self.junctions if junction.source.kind == kind]

    def _arrival(self, path: Path, onto: Support, level: int) -> Junction | None:
        """The point that a family ends on. If the family that this lies on is new, that is traced first."""
        last, landing = path.orbits[-1], path.end == "boundary" and onto != path.solver.support
        if path.end not in ("hopf", "period_doubling", "branch_point") and not landing:
            return None
        kind = "branch_point" if landing else path.end
        junction = self._nearest(kind, last)
        # Where families have been left unfinished, the nearest point may belong to a look-alike of the missing one.
        doubtful = junction is None or self._spare_work <= 0
        seed = self._parent(path, onto) if doubtful and len(self.tracks) < MOST_FAMILIES else None
        if seed and (junction is None or not self.traced.holds(seed.orbit)):
            self._both_ways(seed, max(level - (kind == "period_doubling"), 0))
            junction = self._nearest(kind, last)
        if junction is None:
            self._warn(last, f"a family of cycles ends at a {kind.replace('_', ' ')} that could not be located.")
        return junction

    def _parent(self, path: Path, onto: Support) -> Start | None:
        match path.end:
            case "boundary":
                return starts.landed(self.space, path.orbits[-1], onto)
            case "period_doubling":
                return starts.halved(self.space, path.orbits[-1])
            case "branch_point" if len(path.orbits) > 1:
                return starts.beyond_tip(self.space, path.orbits[-2], path.orbits[-1])
        return None

    def _nearest(self, kind: str, orbit: Cycle) -> Junction | None:
        # Beside a point that is reached by shrinking, shapes are compared in the sizes of the variables.
        sizes = np.maximum(np.abs(orbit.levels).max(axis=0), self.space.least_sizes)

        def distance(junction: Junction) -> float:
            other = joint(junction).orbit
            moved = abs(other.value - orbit.value) / self.space.parameter_size(orbit.value)
            shared = (
                np.abs(other.levels - orbit.levels)[:, other.coordinates.present] / sizes[other.coordinates.present]
            )
            inside = set(other.coordinates.present) <= set(orbit.coordinates.present)
            return max(moved, abs(other.period / orbit.period - 1), float(shared.max())) if inside else np.inf

        nearest = min(self._of_kind(kind), key=distance, default=None)
        return nearest if nearest and distance(nearest) < ARRIVED else None

    def _warn(self, orbit: Cycle, what: str) -> None:
        self.warnings[self._near(orbit, what)] = None

    def _near(self, orbit: Cycle, what: str) -> str:
        return f"Near {self.space.system.parameter} = {orbit.value:.6g} (period {orbit.period:.4g}), {what}"


def _unlike(orbit: Cycle, other: Cycle) -> float:
    """A sum, since the largest difference is the same from both of two mirror images."""
    sizes = np.maximum(np.abs(orbit.levels).max(axis=0), tolerances.TINY)
    return float(np.square((orbit.levels - other.levels) / sizes).sum())


def _is_negative_and_unstable(junction: Junction, start: Start) -> bool:
    """The other side of an invasion. Such cycles tend to run off to infinity, and none is ever seen."""
    orbit, source = start.orbit, junction.source
    negative = isinstance(source, Crossing) and (orbit.levels[1, source.invaders] < 0).any()
    return bool(
        negative and orbit.logs[1:].max() > 0 and len({one and one.orbit.drift > 0 for one in junction.exits}) > 1
    )


def _turned(start: Start) -> Start | None:
    orbit = start.solver.converged(start.orbit.point, -start.orbit.tangent)
    return Start(start.solver, orbit) if orbit else None
