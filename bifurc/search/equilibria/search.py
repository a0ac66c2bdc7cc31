"""Every curve of equilibria in a range: seeds from guesses and from branch points, and the audit."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from bifurc.arrays import Vector
from bifurc.drivers.points import Point, Points
from bifurc.drivers.protocol import Curve, Driver
from bifurc.drivers.workspace import Workspace
from bifurc.numerics import tolerances
from bifurc.search.equilibria.events import Event, event_at
from bifurc.search.equilibria.faults import ADVICE, Faults
from bifurc.search.equilibria.overlaps import lie_on, merit, overlap, passes_by
from bifurc.search.equilibria.roots import RootFinder, effort_for
from bifurc.search.equilibria.rough_runs import rest_by_solver
from bifurc.search.equilibria.switching import is_seed, seeds_across
from bifurc.structure.faces import Face, Support

# The search stops at the first turn that finds nothing new, and gives up after this many.
MOST_TURNS = 10
# It takes up to this many while some curve has been reached only once.
THIN_TURNS = 6
MOST_CURVES_PER_FACE = 200
MOST_CARE = 2
# The most guesses in a turn, as a multiple of those in the first.
MOST_EFFORT = 16


class Search:
    def __init__(self, space: Workspace, driver: Driver, advance: Callable[[int], None]) -> None:
        self.space, self.driver, self._advance = space, driver, advance
        self.finder, self._faults = RootFinder(space), Faults(space)
        self.turns = 0
        self._curves: dict[Support, list[Curve]] = defaultdict(list)
        self._events: dict[Curve, list[Event]] = {}
        self._reached_once: set[Curve] = set()
        self._care: dict[Curve, int] = {}
        self._seeds: deque[tuple[Face, Points]] = deque()
        self._unswitched: list[Event] = []
        self._stubs: list[tuple[Face, Point]] = []

    @property
    def curves(self) -> list[Curve]:
        return sorted(self._events, key=lambda curve: (len(curve.face.support), sorted(curve.face.support)))

    @property
    def events(self) -> list[Event]:
        found = (event for curve in self.curves for event in self._events[curve])
        return [event for event in found if not self._faults.is_excused(event.point)]

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.space.warnings, *self.finder.warnings, *self._faults.warnings)

    @property
    def notes(self) -> tuple[str, ...]:
        system = self.space.system
        tiny = (
            note
            for curve in self._events
            if system.has_logarithms
            for note in system.underflow_notes(curve.points.coordinates)
        )
        return (*self.finder.notes, *self._faults.notes, *dict.fromkeys(tiny))

    def run(self, proved: Iterable[Vector] = ()) -> None:
        """Every turn after the first is an audit: what fresh guesses find must lie on a known curve.

        So must the equilibria with the coordinates in `proved`.
        """
        while self.turns < MOST_TURNS:
            known = set(self._events)
            effort = min(effort_for(self._curves.values()) + self.turns // 2, MOST_EFFORT)
            for face, points in self.finder.roots(self.turns, effort):
                self._offer(face, points, guessed=True)
            self._offer_seeds()
            self.turns += 1
            nothing_new = self.turns > 1 and known.issuperset(self._events)
            if self.space.budget.was_reached or (nothing_new and not self._is_thin()):
                break
        else:
            self._warn(f"After {MOST_TURNS} rounds the search still found new branches, so more may exist. {ADVICE}")
        for coordinates in proved:
            face = self.space.face_of(coordinates[:-1], 0)
            if (point := self.space.converged(face, coordinates)) is not None:
                self._seeds.append((face, point[None]))
        self._offer_seeds()
        if not self._events:
            self.finder.require_defined()
        self._note_faults()

    def _offer_seeds(self) -> None:
        while self._seeds:
            self._offer(*self._seeds.popleft())

    def _note_faults(self) -> None:
        for curve in self.curves:
            self._faults.check_curve(self._joined(curve) if "failed" in curve.ends else curve)
        for event in self._unswitched:
            # At an end of the range, it may well lie outside.
            if not self._is_met(event) and self._faults.end_at(event.point.parameter) is None:
                self._faults.add(event.curve.face, event.point, "the branch that crosses could not be followed.")
        for face, point in self._stubs:
            if not self._multiple_point_near(point):
                self._faults.add_stub(face, point)
        for face, point in self.finder.singular:
            if not self._multiple_point_near(point):
                self._faults.check_singular_root(face, point, self._curves[face.support])
        if not self.warnings:
            self._check_rests()

    def _is_thin(self) -> bool:
        """If one guess alone has reached some curve, then others as hard to reach have likely had none."""
        return self.turns < THIN_TURNS and not self._reached_once.isdisjoint(self._events)

    def _check_rests(self) -> None:
        """Wherever a run comes to rest, a stable state must be listed."""
        space, runs = self.space, self.finder.runs
        missed = list(runs.unlisted(partial(self._is_near_curve, stable=True)))
        if not missed and not any(curve.points.is_stable.any() for curve in self._events):
            # With nothing stable, and no branch for the run to circle, the scales may be wrong, and the runs with them.
            for end in runs.restless[-1:]:
                if not self._curves[space.support(end.state, tolerances.ABSENT_AT_REST)]:
                    rests = rest_by_solver(space, end.parameter)
                    missed = [(point, what) for point, what in rests if not self._is_near_curve(point, stable=False)]
        for point, what in missed:
            self._faults.add_once(space.support(point.state, tolerances.ABSENT_AT_REST), point, what)

    def _is_near_curve(self, point: Point, stable: bool) -> bool:
        return any(passes_by(self.space, curve, point, stable) for curve in reversed(self.curves))

    def _offer(self, face: Face, points: Points, guessed: bool = False) -> None:
        """Trace the curve through each of `points` that lies on none yet."""
        curves = self._curves[face.support]
        for curve in list(curves) if len(points) else ():
            points = self._off(curve, points) if curve in self._events else points
        while len(points) and self.space.budget.allows():
            if len(curves) >= MOST_CURVES_PER_FACE:
                self._warn(f"The search stopped at {MOST_CURVES_PER_FACE} branches, and more exist. {ADVICE}")
                return
            # A seed beside a singular point has a doubtful tangent and stability, so take one that is well clear.
            clearance = points.smallest_eigenvalue / points.rounding_error
            best = int((clearance >= tolerances.CLEARANCE * clearance.max()).argmax())
            seed, points = points[best], Points.joined([points[:best], points[best + 1 :]])
            if self._faults.is_excused(seed):
                continue
            curve = self.driver.trace(face, seed, 0)
            if set(curve.ends) == {"failed"} and self.space.distance(*curve.points[[0, -1]]) < tolerances.LONGEST_STEP:
                if self.space.is_root(face, seed):  # and no pole, where Newton's steps are short too
                    self._stubs.append((face, seed))
                continue
            if face in self.finder.not_isolated and curve.points.is_singular.mean() > 0.5:
                continue  # Rounding made one point of a surface look regular.
            is_new = self._add_if_best(curve)
            off = self.space.steps_of(face, curve.points, points)[0] < 0
            if guessed and off.all() and is_new:
                self._reached_once.add(curve)
            points = points[off]

    def _add_if_best(self, curve: Curve) -> bool:
        """Keep the best tracing of a curve. Returns whether this is the first."""
        twins = [other for other in self._curves[curve.face.support] if overlap(self.space, curve, other)]
        if all(merit(self.space, curve, twin) > merit(self.space, twin, curve) for twin in twins):
            self._add(curve, 0, twins)
        return not twins

    def _off(self, curve: Curve, points: Points) -> Points:
        """The points that are not on `curve`. One that is, but has another stability, has it traced again."""
        steps, seed = self.space.steps_of(curve.face, curve.points, points)
        if (steps >= 0).any():
            self._reached_once.discard(curve)
        others = [other for other in self._curves[curve.face.support] if other is not curve]
        if seed is not None and not any(lie_on(self.space, other, seed[None])[0] for other in others):
            if self._care[curve] == MOST_CARE:
                self._faults.add(curve.face, seed, "stability changes at a point that could not be located.")
            elif overlap(self.space, again := self.driver.trace(curve.face, seed, self._care[curve] + 1), curve):
                self._add(again, self._care[curve] + 1, [curve])
            else:
                self._add_if_best(again)
        return points[steps < 0]

    def _add(self, curve: Curve, care: int, replaced: list[Curve]) -> None:
        space = self.space
        if (end := self._end_that_holds(curve)) is not None:
            self._faults.singular_ends.add(end)
            return
        for old in replaced:
            self._curves[old.face.support].remove(old)
            del self._events[old]
        kept = curve.before_infinity(space)
        specials = [one for one in curve.specials if one.position in kept and space.within_padding(one.point.parameter)]
        events = [event for special in specials if (event := event_at(space, curve, special))]
        self._curves[curve.face.support].append(curve)
        self._events[curve], self._care[curve] = events, care
        self._advance(1)
        for event in events:
            if event.kind == "landing":
                self._descend(curve, event.index, event.onto)
            elif event.directions and (self.finder.lists_faces or event.changes_stability):
                self._switch(event)
        for index, reason in zip((0, len(curve.points) - 1), curve.ends, strict=True):
            if reason == "boundary" and all(e.kind != "landing" or abs(e.index - index) > 1 for e in events):
                self._descend(curve, index, space.support(curve.points[index].state, tolerances.NEAR_SINGULAR))

    def _end_that_holds(self, curve: Curve) -> float | None:
        """The end of the range at which a whole line of equilibria lies, if `curve` is one."""
        values = curve.points.parameter
        end = self._faults.end_at(values[0])
        flat = end is not None and np.abs(values - end).max() <= tolerances.SAME_VALUE * self.space.parameter_size(end)
        return end if flat else None

    def _descend(self, curve: Curve, index: int, support: Support) -> None:
        """Seed the smaller face that a curve meets."""
        space, around = self.space, curve.points[max(index - 2, 0) : index + 3]
        if support == curve.face.support:
            return
        if self.finder.lists_faces or (around.is_stable & space.within_bounds(around)).any():
            face = space.system.invariance.face(support)
            if (point := space.converged(face, curve.points[index].coordinates)) is not None and is_seed(
                space, face, point
            ):
                self._seeds.append((face, point[None]))

    def _switch(self, event: Event) -> None:
        face = self.space.system.invariance.face(event.onto)
        seeds = seeds_across(self.space, face, event)
        if seeds:
            self._seeds.append((face, Points.joined(seeds)))
        elif seeds is None and event.criticality != "degenerate":
            self._unswitched.append(event)

    def _is_met(self, event: Event) -> bool:
        """Whether another curve was traced through this point after all."""
        others = (other for other in self.events if other.curve is not event.curve and not other.onset)
        return any(self.space.distance(event.point, other.point) < tolerances.NEAR_SINGULAR for other in others)

    def _multiple_point_near(self, point: Point) -> Event | None:
        """Newton's method gives out a little way before a multiple branch point."""
        space, sizes = self.space, np.append(self.space.system.scales.typical, 0)
        for event in self.events:
            if event.kind == "branch_point":
                gaps = (point.coordinates - event.point.coordinates) / np.maximum(sizes, space.sizes(event.point))
                if np.abs(gaps).max() < tolerances.NEAR_MULTIPLE:
                    return event
        return None

    def _joined(self, curve: Curve) -> Curve:
        """A curve that fails beside a multiple branch point ends there."""
        ends = list(curve.ends)
        for side in (0, -1):
            if ends[side] == "failed" and (event := self._multiple_point_near(curve.points[side])):
                curve.points.coordinates[side], ends[side] = event.point.coordinates, "boundary"
        joined = replace(curve, ends=(ends[0], ends[1]))
        self._add(joined, self._care[curve], [curve])
        return joined

    def _warn(self, message: str) -> None:
        self.finder.warnings[message] = None
