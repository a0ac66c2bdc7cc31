"""Every curve on a map: seeds from slices, switching at special points, and the audit."""

import math
from collections import defaultdict, deque
from collections.abc import Iterator

import numpy as np

from bifurc.analysis.diagram.result import Diagram
from bifurc.analysis.map.slices import CELLS, Slices
from bifurc.arrays import Vector
from bifurc.numerics import tolerances
from bifurc.numerics.continuation.critical import CROSSING, FLIP, ZERO
from bifurc.search.critical import names
from bifurc.search.critical.curves import ARRIVED, CriticalCurve, trace
from bifurc.search.critical.plane import Condition, CriticalPoint, Plane, blocks_of
from bifurc.search.critical.special_points import SpecialPoint, SpecialPoints
from bifurc.search.equilibria.roots import LARGE_FACE
from bifurc.search.guesses import GOLDEN, guesses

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
HUNTS, FEWEST_HUNTS = 150, 6
# With more faces than this, seven species that can each be absent, unstable equilibria have thousands of curves.
MOST_FACES = 128

# Where in their range the first two slices lie that are spread evenly in ratio.
IN_RATIO = np.array([0.21, 0.71])

_ANY_DIRECTION = np.array([GOLDEN, 1.0])
_NARROW = "Narrow the ranges, or give the variables [bounds]."
_STABLE_ONLY = (
    f"More than {MOST_FACES} sets of variables can be present, so only curves that change stability are traced."
)
_NO_CURVE = "Where an equilibrium meets a kink or a jump, the regions change with no curve drawn."
_DEGENERATE = (
    "is degenerate and could not be traced, as happens where a symmetry makes two eigenvalues critical at once. "
    "If so, make the like parts slightly unlike."
)
_MORE = f"After {MOST_TURNS} rounds the search still found new curves, so more may exist. {_NARROW}"


class MapSearch:
    def __init__(self, plane: Plane, slices: Slices) -> None:
        self.plane, self.slices = plane, slices
        self.traced: list[SpecialPoints] = []
        # How many curves have been added, including those that a longer one has since replaced.
        self.finds = 0
        self.warnings: dict[str, None] = {}
        self.notes: dict[str, None] = {}
        self._curves: dict[Condition, list[CriticalCurve]] = defaultdict(list)
        self._pending: deque[SpecialPoint] = deque()
        self._probed: list[CriticalPoint] = []
        self._audited: set[Diagram] = set()
        self._lost: dict[str, CriticalPoint] = {}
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
                yield self.slices.line(held, int(CELLS * (line + (0.5 + turn * GOLDEN) % 1) / LINES))
            # The grid is coarse for what happens at small values, so two more are spread evenly in ratio.
            floor, ceiling = (sizes[self.plane.parameters][held] for sizes in (self.plane.floor, self.plane.ceiling))
            first, last = np.arcsinh(np.array([axis.low, axis.high]) / floor)
            for fraction in (IN_RATIO + turn * GOLDEN) % 1:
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

    def _is_lost_beside(self, diagram: Diagram, point: CriticalPoint) -> bool:
        """A slice may run through a singular point by chance. A whole curve of them crosses its neighbours too."""
        held = int(diagram.parameter == self.slices.axes[0].name)
        values, sizes = point.parameters, self.plane.sizes(point)[self.plane.parameters]
        beside = values[held] + np.array([-1, 1]) * tolerances.CLEARANCE * sizes[held]
        return sum(len(self._seed_from(self.slices.at(held, value))) for value in beside.tolist()) > 0

    def _seed_from(self, diagram: Diagram) -> dict[str, CriticalPoint]:
        """Returns a threshold of each kind whose curve could not be started."""
        lost: dict[str, CriticalPoint] = {}
        along = np.array([name != diagram.parameter for name in self.plane.system.spans], dtype=float)
        for threshold in diagram.thresholds:
            point = self._point(
                diagram, threshold.value, np.array(list(threshold.state.values())), threshold.frequency or 0.0
            )
            if self.plane.is_near_edge(point, tolerances.SAME_POINT) or not (
                self._wants_all or threshold.changes_stability
            ):
                continue
            if threshold.kind == "nonsmooth":
                self.notes[_NO_CURVE] = None
                continue
            condition = self.plane.condition(point, names.SYSTEMS.get(threshold.kind, CROSSING))
            if not self._offer(condition, threshold.kind, point, along):
                lost.setdefault(threshold.kind, point)
        return lost

    def _point(self, diagram: Diagram, value: float, state: Vector, frequency: float = 0.0) -> CriticalPoint:
        values = {**diagram.model.parameters, diagram.parameter: value}
        return self.plane.point(state, (values[name] for name in self.plane.system.spans), frequency)

    def _offer(self, condition: Condition, kind: str, point: CriticalPoint, along: Vector) -> bool:
        """Trace the curve through `point` unless it is known. False if there is no regular curve."""
        plane, curves = self.plane, self._curves[condition]
        seed = plane.approach(condition, plane.walk(condition, point), point, along)
        if seed is None or plane.distance(point, seed) > ARRIVED:
            return False
        if any(curve.holds(seed) for curve in curves):
            return True
        if len(curves) >= MOST_CURVES_PER_CONDITION:
            self.warnings[f"The search stopped at {len(curves)} curves of one kind, and more exist. {_NARROW}"] = None
            return True
        curve = trace(plane, condition, kind, seed)
        if len(curve.points) < 2:
            return False
        # A seed near a singular point is too inexact to be recognised, but the curve through it is not.
        if not any(other.covers(curve) for other in curves):
            for shorter in [other for other in curves if curve.covers(other)]:
                curves.remove(shorter)
                self.traced = [specials for specials in self.traced if specials.curve is not shorter]
            curves.append(curve)
            self.traced.append(specials := SpecialPoints(curve))
            self.finds += 1
            meetings = (special for special in specials.found if special.kind not in (None, *names.SOLITARY))
            self._pending.extend(special for special in meetings if self._wants_all or special.changes_stability)
        return True

    def _switch(self, special: SpecialPoint) -> None:
        """Start the other curves through a point. Those on other faces leave it singularly, and slices seed them."""
        plane, own = self.plane, special.curve.condition
        beyond = plane.beyond(special.point)
        if beyond[plane.parameters].any() or (not special.singular and beyond.any()):
            return
        block, system, frequency = special.second or (own.block, ZERO, 0.0)
        if double := next((systems for systems, name in names.DOUBLE.items() if name == special.kind), None):
            system, frequency = double[own.kind == plane.pair], math.pi * (FLIP in double)
        point = plane.point(special.point.state, special.point.parameters, frequency)
        condition = Condition(system, own.face, block)
        is_regular = not special.singular and own.kind != CROSSING
        is_known = condition.oscillates or block[0] in own.face.support
        if is_regular and is_known and self._offer(condition, names.KINDS[system], point, _ANY_DIRECTION):
            return
        if all(plane.distance(point, other) > PROBE for other in self._probed):
            self._probed.append(point)
            for side in (-1, 1):
                self._probe(1, CriticalPoint(point.coordinates + side * PROBE * plane.sizes(point), point.count))

    def _probe(self, held: int, point: CriticalPoint) -> None:
        if not self.plane.is_near_edge(point, ARRIVED):
            self.audit(self.slices.at(held, float(point.parameters[held])))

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
            point = plane.approach(condition, roaming, guess, _ANY_DIRECTION)
            if (
                point is None
                or plane.beyond(point).any()
                or plane.space.support(point.state, ARRIVED) != condition.face.support
            ):
                continue
            wanted = self._wants_all or (point.growth < 0).all()
            if wanted and not any(curve.holds(point) for curve in self._curves[condition]):
                tried.add(condition)
                self._probe(int(np.abs(plane.heading(point)).argmax()), point)

    def _guesses(self, diagrams: list[Diagram], turn: int) -> Iterator[tuple[Condition, CriticalPoint]]:
        """Equilibria of the slices with any block of theirs, and every third time an arbitrary state."""
        plane, system, random = self.plane, self.plane.system, np.random.default_rng(turn)
        count = int(np.clip(HUNTS * (LARGE_FACE / system.size) ** 3, FEWEST_HUNTS, HUNTS))
        branches = [(diagram, branch) for diagram in diagrams for branch in diagram.branches]
        supports = system.invariance.supports or (frozenset(range(system.size)),)
        for index, state in enumerate(guesses(plane.space, count, turn)[:, :-1]):
            if branches and random.random() < 2 / 3:
                diagram, branch = branches[random.integers(len(branches))]
                chosen = random.integers(len(branch.parameter))
                point = self._point(diagram, branch.parameter[chosen], branch.states[chosen])
                face = plane.space.face_of(point.state, tolerances.ABSENT)
            else:
                point = plane.point(state, (float(axis.value(random.random())) for axis in self.slices.axes))
                face = system.invariance.face(supports[-1 - index % len(supports)])
            block = (blocks := blocks_of(face))[random.integers(len(blocks))]
            if np.isfinite(plane.block(point, block)).all():
                yield Condition(ZERO, face, block), point
                if modes := plane.oscillating(face, point, block):
                    _, kind, frequency = modes[random.choice(len(modes))]
                    yield Condition(kind, face, block), plane.point(point.state, point.parameters, frequency)

    def faults(self) -> Iterator[str]:
        yield from self.warnings
        for kind, point in self._lost.items():
            yield f"{self.plane.place(point.parameters)}, a {kind} curve {_DEGENERATE}"
        for curve in (specials.curve for specials in self.traced):
            for values, end in zip(curve.points.parameters[[0, -1]], curve.ends, strict=True):
                if end == "failed":
                    yield f"{self.plane.place(values)}, a {curve.kind} curve could not be followed further. {_NARROW}"
