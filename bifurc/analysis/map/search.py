"""Every curve on a map: seeds from slices, switching at special points, and the audit."""

import math
from collections import defaultdict, deque
from collections.abc import Iterator

import numpy as np

from bifurc.analysis.diagram.compute import Diagram
from bifurc.analysis.map.slices import CELLS, Slices
from bifurc.numerics import tolerances
from bifurc.numerics.continuation.critical import CROSSING, HOPF, ZERO
from bifurc.numerics.kernel import Vector
from bifurc.search.critical.curves import ARRIVED, Track, trace
from bifurc.search.critical.plane import Condition, Plane, blocks_of
from bifurc.search.critical.special_points import Mark, Marks
from bifurc.search.guesses import guesses

# The search stops at the first turn that finds nothing new, and gives up after this many.
MOST_TURNS = 8
MOST_CURVES_PER_CONDITION = 100
# Slices per turn along each axis.
LINES = 8
# The slices along the edges lie this far inside, beside the parameter's size, since an edge is often degenerate.
INSET = 3.1e-2
# Slices that look for the curves leaving a corner pass it at this distance.
PROBE = 2.3e-2
# Guesses per turn at the defining systems themselves. A large model gets fewer, as each costs more.
HUNTS = 150
# With more faces than this, seven species that can each be absent, unstable equilibria have thousands of curves.
MOST_FACES = 128

_GOLDEN = (5**0.5 - 1) / 2
_ANY_DIRECTION = np.array([_GOLDEN, 1.0])
_NARROW = "Narrow the ranges, or give the variables [bounds]."
_STABLE_ONLY = (
    f"More than {MOST_FACES} sets of variables can be present, so only curves that change stability are traced."
)
_NO_CURVE = "Where an equilibrium meets a kink or a jump, the regions change with no curve drawn."
_MORE = f"After {MOST_TURNS} rounds the search still found new curves, so more may exist. {_NARROW}"


class MapSearch:
    def __init__(self, plane: Plane, slices: Slices) -> None:
        self.plane, self.slices = plane, slices
        self.marked: list[Marks] = []
        # How many curves have been added, including those that a longer one has since replaced.
        self.finds = 0
        self.warnings: dict[str, None] = {}
        self.notes: dict[str, None] = {}
        self._tracks: dict[Condition, list[Track]] = defaultdict(list)
        self._pending: deque[Mark] = deque()
        self._probed: list[Vector] = []
        self._audited: set[Diagram] = set()
        self._lost: dict[str, Vector] = {}
        supports = plane.system.invariance.supports
        self._wants_all = supports is not None and len(supports) <= MOST_FACES
        if not self._wants_all:
            self.notes[_STABLE_ONLY] = None

    def run(self) -> None:
        """Every turn after the first is an audit: each threshold of a fresh slice must lie on a known curve."""
        for turn in range(MOST_TURNS):
            known, diagrams = self.finds, list(self._slices(turn))
            for diagram in diagrams:
                self.audit(diagram)
            self._hunt(diagrams, turn)
            if turn > 0 and self.finds == known:
                return
        self.warnings[_MORE] = None

    def _slices(self, turn: int) -> Iterator[Diagram]:
        for held, axis in enumerate(self.slices.axes):
            for line in range(LINES):
                yield self.slices.line(held, int(CELLS * (line + (0.5 + turn * _GOLDEN) % 1) / LINES))
            # The grid is coarse for what happens at small values, so two more are spread evenly in ratio.
            floor, ceiling = (sizes[self.plane.parameters][held] for sizes in (self.plane.floor, self.plane.ceiling))
            first, last = np.arcsinh(np.array([axis.low, axis.high]) / floor)
            for fraction in (np.array([0.21, 0.71]) + turn * _GOLDEN) % 1:
                yield self.slices.at(held, floor * math.sinh(first + (last - first) * fraction))
            for end, inwards in ((axis.low, 1), (axis.high, -1)) if turn == 0 else ():
                yield self.slices.at(held, end + inwards * INSET * min(max(abs(end), floor), ceiling))

    def audit(self, diagram: Diagram) -> None:
        """Trace the curve through each of the slice's thresholds that lies on none yet, and those that it leads to."""
        if diagram not in self._audited:
            self._audited.add(diagram)
            for kind, point in self._seed_from(diagram).items():
                if kind not in self._lost and self._is_lost_beside(diagram, point):
                    self._lost[kind] = point
        while self._pending:
            self._switch(self._pending.popleft())

    def _is_lost_beside(self, diagram: Diagram, point: Vector) -> bool:
        """A slice may run through a singular point by chance. A whole curve of them crosses its neighbours too."""
        held = int(diagram.parameter == self.slices.axes[0].name)
        values, sizes = point[self.plane.parameters], self.plane.sizes(point)[self.plane.parameters]
        beside = values[held] + np.array([-1, 1]) * tolerances.CLEARANCE * sizes[held]
        return sum(len(self._seed_from(self.slices.at(held, value))) for value in beside.tolist()) > 0

    def _seed_from(self, diagram: Diagram) -> dict[str, Vector]:
        """Returns a threshold of each kind whose curve could not be started."""
        lost: dict[str, Vector] = {}
        along = np.array([name != diagram.parameter for name in self.plane.system.spans], dtype=float)
        for threshold in diagram.thresholds:
            point = self._point(diagram, threshold.value, np.array(list(threshold.state.values())))
            point[-1] = (threshold.frequency or 0.0) ** 2
            if self.plane.is_near_edge(point, tolerances.SAME_POINT) or not (
                self._wants_all or threshold.changes_stability
            ):
                continue
            if threshold.kind == "nonsmooth":
                self.notes[_NO_CURVE] = None
                continue
            condition = self.plane.condition(point, {"fold": ZERO, "hopf": HOPF}.get(threshold.kind, CROSSING))
            if not self._offer(condition, threshold.kind, point, along):
                lost.setdefault(threshold.kind, point)
        return lost

    def _point(self, diagram: Diagram, value: float, state: Vector) -> Vector:
        values = {**diagram.model.parameters, diagram.parameter: value}
        return np.array([*state, *(values[name] for name in self.plane.system.spans), 0.0])

    def _offer(self, condition: Condition, kind: str, point: Vector, along: Vector) -> bool:
        """Trace the curve through `point` unless it is known. False if there is no regular curve."""
        plane, tracks = self.plane, self._tracks[condition]
        row = plane.approach(condition, plane.walk(condition, point), point, along)
        if row is None or plane.distance(point, row) > ARRIVED:
            return False
        if any(track.holds(row) for track in tracks):
            return True
        if len(tracks) >= MOST_CURVES_PER_CONDITION:
            self.warnings[f"The search stopped at {len(tracks)} curves of one kind, and more exist. {_NARROW}"] = None
            return True
        track = trace(plane, condition, kind, row)
        if len(track.rows) < 2:
            return False
        # A seed near a singular point is too inexact to be recognised, but the curve through it is not.
        if not any(other.covers(track) for other in tracks):
            for shorter in [other for other in tracks if track.covers(other)]:
                tracks.remove(shorter)
                self.marked = [marks for marks in self.marked if marks.track is not shorter]
            tracks.append(track)
            self.marked.append(marks := Marks(track))
            self.finds += 1
            meetings = (mark for mark in marks.found if mark.kind not in (None, "cusp", "bautin"))
            self._pending.extend(mark for mark in meetings if self._wants_all or mark.changes_stability)
        return True

    def _switch(self, mark: Mark) -> None:
        """Start the other curves through a point. Those on other faces leave it singularly, and slices seed them."""
        plane, own = self.plane, mark.track.condition
        point = mark.row[: plane.count].copy()
        if plane.beyond(point)[plane.parameters].any() or (not mark.singular and plane.beyond(point).any()):
            return
        block, frequency = mark.second or (own.block, 0.0)
        point[-1] = frequency**2
        oscillates = frequency > 0 or (mark.kind == "bogdanov_takens" and own.kind != HOPF)
        if not mark.singular and own.kind != CROSSING and (oscillates or block[0] in own.face.support):
            condition = Condition(HOPF if oscillates else ZERO, own.face, block)
            if self._offer(condition, "hopf" if oscillates else "fold", point, _ANY_DIRECTION):
                return
        if all(plane.distance(point, other) > PROBE for other in self._probed):
            self._probed.append(point)
            for side in (-1, 1):
                self._probe(1, point + side * PROBE * plane.sizes(point))

    def _probe(self, held: int, point: Vector) -> None:
        if not self.plane.is_near_edge(point, ARRIVED):
            self.audit(self.slices.at(held, float(point[self.plane.parameters][held])))

    def _hunt(self, diagrams: list[Diagram], turn: int) -> None:
        """Solve the defining systems from guesses, which finds closed curves that lie between the slices.

        A hit that is on no known curve gets a slice across it, which tells whether it is a threshold and of what kind.
        """
        plane, tried = self.plane, set[Condition]()
        wide = np.array([*plane.system.scales.typical, *(plane.upper - plane.lower)[plane.parameters] / 2, 0.0])
        for condition, guess in self._guesses(diagrams, turn):
            if condition in tried:
                continue
            walk = plane.walk(condition, guess)
            roaming = walk._replace(floor=np.maximum(walk.floor, wide), ceiling=np.maximum(walk.ceiling, wide))
            row = plane.approach(condition, roaming, guess, _ANY_DIRECTION)
            if row is None or plane.beyond(row).any() or plane.space.support(row, ARRIVED) != condition.face.support:
                continue
            wanted = self._wants_all or (plane.growth(row) < 0).all()
            if wanted and not any(track.holds(row) for track in self._tracks[condition]):
                tried.add(condition)
                self._probe(int(np.abs(plane.heading(row)).argmax()), row)

    def _guesses(self, diagrams: list[Diagram], turn: int) -> Iterator[tuple[Condition, Vector]]:
        """Equilibria of the slices with any block of theirs, and every third time an arbitrary state."""
        plane, system, random = self.plane, self.plane.system, np.random.default_rng(turn)
        count = int(np.clip(HUNTS * (20 / system.size) ** 3, 6, HUNTS))
        branches = [(diagram, branch) for diagram in diagrams for branch in diagram.branches]
        supports = system.invariance.supports or (frozenset(range(system.size)),)
        for index, state in enumerate(guesses(plane.space, count, turn)[:, :-1]):
            if branches and random.random() < 2 / 3:
                diagram, branch = branches[random.integers(len(branches))]
                chosen = random.integers(len(branch.parameter))
                point = self._point(diagram, branch.parameter[chosen], branch.states[chosen])
                face = system.invariance.face(plane.space.support(point, tolerances.ABSENT))
            else:
                point = np.array([*state, *(axis.value(random.random()) for axis in self.slices.axes), 0.0])
                face = system.invariance.face(supports[-1 - index % len(supports)])
            block = (blocks := blocks_of(face))[random.integers(len(blocks))]
            if np.isfinite(matrix := plane.block(point, block)).all():
                yield Condition(ZERO, face, block), point
                if len(frequencies := [value.imag for value in np.linalg.eigvals(matrix) if value.imag > 0]):
                    yield Condition(HOPF, face, block), np.append(point[:-1], random.choice(frequencies) ** 2)

    def faults(self) -> Iterator[str]:
        yield from self.warnings
        for kind, point in self._lost.items():
            yield (
                f"{self.plane.place(point)}, a {kind} curve is degenerate and could not be traced, as happens where a "
                "symmetry makes two eigenvalues critical at once. If so, make the like parts slightly unlike."
            )
        for track in (marks.track for marks in self.marked):
            for row, end in zip(track.rows[[0, -1]], track.ends, strict=True):
                if end == "failed":
                    yield f"{self.plane.place(row)}, a {track.kind} curve could not be followed further. {_NARROW}"
