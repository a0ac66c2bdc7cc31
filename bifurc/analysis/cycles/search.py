"""Every family of cycles that the Hopf points of a diagram lead to, each traced once."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bifurc.analysis.cycles import ends, starts
from bifurc.analysis.cycles.crossings import Crossing, crossings_of
from bifurc.analysis.cycles.ends import End, Lookout
from bifurc.analysis.cycles.solver import Cycle, Solution, Solver, packed
from bifurc.analysis.cycles.starts import Start
from bifurc.analysis.cycles.tracer import Path, Tracer
from bifurc.analysis.thresholds import Threshold
from bifurc.drivers.workspace import Workspace
from bifurc.model.faces import Support
from bifurc.numerics import tolerances

MOST_FAMILIES = 200
# A family's last orbit is within this gap of the point that it ends on.
ARRIVED = 0.1


@dataclass(eq=False)
class Junction:
    """A special point of a family, or a Hopf point, with the first orbits of the families that leave it."""

    orbit: Cycle
    source: Crossing | Threshold
    # How many times the period has doubled on the family that it lies on.
    level: int = 0
    exits: list[Start | None] = field(default_factory=list)
    taken: set[int] = field(default_factory=set)


class Member(NamedTuple):
    orbit: Cycle
    junction: Junction | None = None


@dataclass(eq=False)
class Track:
    support: Support
    level: int
    members: list[Member]
    ends: tuple[End, End]


class CycleSearch:
    def __init__(self, space: Workspace, doublings: int, advance: Callable[[int], None]) -> None:
        self.space, self.doublings, self._advance = space, doublings, advance
        self.tracks: list[Track] = []
        self.junctions: list[Junction] = []
        self.warnings: dict[str, None] = {}
        self._waiting: deque[Junction] = deque()

    def run(self, thresholds: Sequence[Threshold]) -> None:
        for hopf in (threshold for threshold in thresholds if threshold.kind == "hopf" and threshold.frequency):
            rest, wave = starts.resting_cycle(self.space, hopf)
            self.junctions.append(Junction(rest, hopf, exits=[starts.from_hopf(self.space, rest, wave)]))
        self._waiting.extend(sorted(self.junctions, key=lambda junction: len(junction.orbit.coordinates.present)))
        self._exhaust()

    def add_seed(self, start: Start) -> None:
        """Trace the family through an orbit that was found by other means, and all that it leads to."""
        self._both_ways(start, 0)
        self._exhaust()

    def _exhaust(self) -> None:
        while self._waiting:
            junction = self._waiting.popleft()
            level = junction.level + (junction.source.kind == "period_doubling")
            for number, start in enumerate(junction.exits):
                if number in junction.taken or level > self.doublings:
                    continue
                if len(self.tracks) >= MOST_FAMILIES:
                    self.warnings[f"The search stopped at {MOST_FAMILIES} families of cycles. {_NARROW}"] = None
                    return
                junction.taken.add(number)
                if start is None:
                    self._warn(junction.orbit, "the cycles that are born there could not be started.")
                elif self._is_allowed(start):
                    self._leave(junction, start, level)

    def _is_allowed(self, start: Start) -> bool:
        within_range = self.space.low <= start.orbit.value <= self.space.high
        return within_range and Lookout(start.solver).within_bounds(start.orbit)

    def _leave(self, junction: Junction, start: Start, level: int) -> None:
        source = junction.source
        first: End = "branch_point"
        if isinstance(source, Threshold) or source.kind == "period_doubling":
            first = "hopf" if isinstance(source, Threshold) else "period_doubling"
        elif len(source.invaders):
            first = "boundary"
        members, last = self._follow(start, level, junction)
        self.tracks.append(Track(start.solver.support, level, [_joint(junction), *members], (first, last)))

    def _both_ways(self, start: Start, level: int) -> None:
        solver, orbit = start
        members, last = self._follow(start, level, None)
        first = last
        if last != "closed" and (turned := solver.converged(orbit.point, packed(0 * orbit.loop.nodes, 0, -1))):
            back, first = self._follow(Start(solver, turned), level, None)
            members = back[:0:-1] + members
        self.tracks.append(Track(solver.support, level, members, (first, last)))

    def _follow(self, start: Start, level: int, origin: Junction | None) -> tuple[list[Member], End]:
        solver, first = start
        branch_points = [junction.orbit for junction in self._of_kind("branch_point")]
        lookout = Lookout(solver, branch_points, None if origin else first)
        path = Tracer(solver, first, lookout).run(self._advance)
        crossings = crossings_of(path, origin is None)
        if path.end == "infinite_period":
            crossings = _before_limit(path, crossings)
        members = self._members(path, crossings, level)
        last = path.orbits[-1]
        if path.end == "failed":
            self._warn(last, f"a family of cycles could not be followed further. {_NARROW}")
        elif junction := self._arrival(path, lookout.onto, level):
            exits = [(self._gap(last, start.orbit), k) for k, start in enumerate(junction.exits) if start]
            junction.taken.add(min(exits, default=(0, 0))[1])
            members.append(_joint(junction))
        if rough := [orbit for orbit in path.orbits if orbit.error > tolerances.TRIVIAL_LIMIT]:
            worst = max(rough, key=lambda orbit: orbit.error)
            self._warn(worst, f"the multipliers are uncertain: the trivial one is off by {worst.error:.2g}.")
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
            placed.append((step + fraction, Member(crossing.polished, self._junction(path.solver, crossing, level))))
        return [member for _, member in sorted(placed, key=lambda pair: pair[0])]

    def _junction(self, solver: Solver, crossing: Crossing, level: int) -> Junction:
        junction = Junction(crossing.polished, crossing, level)
        if crossing.kind in ("period_doubling", "branch_point"):
            junction.exits = list(starts.from_crossing(solver, crossing))
            self._waiting.append(junction)
        self.junctions.append(junction)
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
        if junction is None and (landing or kind == "period_doubling") and len(self.tracks) < MOST_FAMILIES:
            seed = starts.landed(self.space, last, onto) if landing else starts.halved(self.space, last)
            if seed:
                self._both_ways(seed, level if landing else max(level - 1, 0))
                junction = self._nearest(kind, last)
        if junction is None:
            self._warn(last, f"a family of cycles ends at a {kind.replace('_', ' ')} that could not be located.")
        return junction

    def _nearest(self, kind: str, orbit: Cycle) -> Junction | None:
        # Beside a point that is reached by shrinking, shapes are compared in the sizes of the variables.
        sizes = np.maximum(np.abs(orbit.levels).max(axis=0), 10 * self.space.walk.floor[:-1])

        def distance(junction: Junction) -> float:
            other = _joint(junction).orbit
            moved = abs(other.value - orbit.value) / self.space.parameter_size(orbit.value)
            shared = (
                np.abs(other.levels - orbit.levels)[:, other.coordinates.present] / sizes[other.coordinates.present]
            )
            inside = set(other.coordinates.present) <= set(orbit.coordinates.present)
            return max(moved, abs(other.period / orbit.period - 1), float(shared.max())) if inside else np.inf

        nearest = min(self._of_kind(kind), key=distance, default=None)
        return nearest if nearest and distance(nearest) < ARRIVED else None

    def _gap(self, orbit: Cycle, other: Cycle) -> float:
        return ends.gap(orbit, other, self.space.parameter_size(orbit.value))

    def _warn(self, orbit: Cycle, what: str) -> None:
        parameter = next(iter(self.space.system.spans))
        self.warnings[f"Near {parameter} = {orbit.value:.6g} (period {orbit.period:.4g}), {what}"] = None


def _joint(junction: Junction) -> Member:
    """A junction as a member of a family that leaves it. A doubled family goes twice round the orbit there."""
    orbit = junction.orbit
    if junction.source.kind == "period_doubling":
        twice = orbit.loop.repeated(), orbit.value, 2 * orbit.period, 2 * orbit.logs, 2 * orbit.angles
        orbit = Cycle(orbit.coordinates, *twice, orbit.noise, orbit.levels)
    return Member(orbit, junction)


def _before_limit(path: Path, crossings: list[Crossing]) -> list[Crossing]:
    """Special points can pile up without end towards a homoclinic orbit. Cut the path at the first of them that cannot
    be told from the limit."""
    last: Solution = path.orbits[-1]
    for number, crossing in enumerate(crossings):
        if all(abs(o.value - last.value) < ends.AT_LIMIT * last.sizes[-1] for o in path.orbits[crossing.step :]):
            del path.orbits[crossing.step + 1 :]
            return [earlier for earlier in crossings[:number] if earlier.step < crossing.step]
    return crossings


_NARROW = "Narrow the range to leave that part out."
