"""Every curve of cycles on a map: seeds from special points and from slices, and the audit."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from bifurc.analysis.diagram.cycle_thresholds import cycle_name
from bifurc.analysis.diagram.orbits import Family, Orbit, collocated, special_orbits
from bifurc.analysis.diagram.result import Diagram
from bifurc.analysis.map.cycle_names import doubled
from bifurc.analysis.map.outlines import Outline, outline_of
from bifurc.analysis.map.result import MapPoint
from bifurc.analysis.map.slices import CELLS, Slices
from bifurc.arrays import Vector
from bifurc.drivers.workspace import Workspace
from bifurc.search.cycle_curves import starts
from bifurc.search.cycle_curves.sheet import spaces_along
from bifurc.search.cycle_curves.starts import Seed
from bifurc.search.cycle_curves.tracer import trace
from bifurc.search.guesses import GOLDEN

# Slices along each axis in the first turn, beside those at its edges, and in each later one.
FIRST_LINES, LATER_LINES = 3, 2
# The slices along the edges lie this many cells inside, since an edge is often degenerate.
INSET = 2
# The search stops at the first turn that finds nothing new, and gives up after this many.
MOST_TURNS = 6
# Work is counted in an orbit's coordinates times the square of the number of variables. The budget of 1 is this much.
WORK = 3e8
# Beside that: what Python spends on each orbit, a slice on its trajectories, and the solves for each orbit of a slice.
ORBIT_WORK, SLICE_WORK, SOLVES = 2e3, 3e6, 2
# Curves of cycles that are unstable on both sides can be without number, and may take this share of it.
UNSTABLE_SHARE = 0.2
# The kind of curve that leaves each special point with a cycle of no amplitude.
BORN_AT = {"bautin": "cycle_fold", "zero_hopf": "torus", "hopf_hopf": "torus"}
# An eigenvalue at such a point is on the imaginary axis if its real part is less than this share of it.
IMAGINARY = 1e-4

_NARROW = "Narrow the ranges to leave that part out."


class CycleCurveSearch:
    def __init__(self, slices: Slices, points: Sequence[MapPoint], budget: float, advance: Callable[[int], None]) -> None:
        self.slices, self.system, self._advance = slices, slices.system, advance
        self._births = [point for point in points if point.kind in BORN_AT]
        self.outlines: list[Outline] = []
        self.finds = 0
        self.warnings: dict[str, None] = {}
        self.notes: dict[str, None] = {}
        self._budget, self._spent, self._spent_on_unstable = budget, 0.0, 0.0
        self._audited: set[Diagram] = set()
        self._lost: list[tuple[str, Vector, float]] = []

    @property
    def can_go_on(self) -> bool:
        return self._spent < self._budget * WORK

    def _spend(self, work: float) -> None:
        self._spent += work + ORBIT_WORK

    def run(self) -> None:
        """Every turn after the first is an audit: each threshold of a fresh slice must lie on a known curve."""
        for point in self._births:
            self._start_beside(point)
        for turn in range(MOST_TURNS):
            known = self.finds
            for held, cell in self._lines(turn):
                if self.can_go_on or not self._audited:
                    self.audit(held, cell)
            if turn > 0 and self.finds == known and self.can_go_on:
                return
        self.warnings["more"] = None

    def _lines(self, turn: int) -> Iterator[tuple[int, int]]:
        count = LATER_LINES if turn else FIRST_LINES
        cells = [int(CELLS * (line + (0.5 + turn * GOLDEN) % 1) / count) for line in range(count)]
        for cell in [*cells, *(INSET, CELLS - 1 - INSET) * (turn == 0)]:
            yield from ((1, cell), (0, cell))

    def audit(self, held: int, cell: int) -> None:
        """Trace the curve through each threshold of this line's cycles that lies on none yet."""
        diagram = self.slices.line(held, cell)
        if diagram in self._audited:
            return
        self._audited.add(diagram)
        self._spent += SLICE_WORK
        for orbit in (orbit for family in diagram.cycles for orbit in family.orbits):
            coordinates, loop = collocated(orbit)
            self._spend(SOLVES * loop.nodes.size * len(coordinates.present) ** 2)
        thresholds = [
            (not stable, family.orbits[index].period, kind, family, family.orbits[index])
            for family in diagram.cycles
            for index, (kind, stable) in special_orbits(family).items()
        ]
        for unstable, _, kind, family, orbit in sorted(thresholds, key=lambda threshold: threshold[:2]):
            values = np.where(np.arange(2) == held, self.slices.axes[held].cells[cell], orbit.value)
            before = self._spent
            if not self._is_known(kind, values, orbit.period, family.name):
                if unstable and self._spent_on_unstable > UNSTABLE_SHARE * self._budget * WORK:
                    self.notes["unstable left"] = None
                    continue
                seed = starts.at_threshold(self._spaces(values), kind, 1 - held, values, collocated(orbit), self._spend)
                if not (seed and self._trace(seed, family.name)):
                    self._lost.append((kind, values, orbit.period))
            self._spent_on_unstable += unstable * (self._spent - before)

    def _is_known(self, kind: str, values: Vector, period: float, name: str) -> bool:
        return any(outline.curve.kind == kind and outline.holds(values, period) for outline in self.outlines)

    def _spaces(self, values: Vector) -> list[Workspace]:
        axes = zip(self.slices.axes, values, strict=True)
        return spaces_along(self.system, [axis.cells[np.abs(axis.cells - value).argmin()] for axis, value in axes])

    def _start_beside(self, point: MapPoint) -> None:
        """A curve that cannot be started here is left to the slices, since not every such point has one."""
        values, state, kind = np.array([*point.values.values()]), np.array([*point.state.values()]), BORN_AT[point.kind]
        eigenvalues = np.linalg.eigvals(self.system.jacobian(np.append(state, values))[:, :-2])
        for frequency in eigenvalues.imag[np.abs(eigenvalues.real) < IMAGINARY * eigenvalues.imag].tolist():
            for seed in starts.beside_hopf(self._spaces(values), kind, values, state, frequency, self._spend):
                name = cycle_name(self.system, frozenset(seed.sheet.coordinates.present.tolist()), 0)
                if self._is_known(kind, seed.point.values, seed.point.sample.orbit.period, name) or self._trace(seed, name):
                    break

    def _trace(self, seed: Seed, name: str) -> bool:
        """False if there is no regular curve."""

        def goes_on() -> bool:
            self._advance(0)
            return self.can_go_on

        points, ends = trace(*seed, goes_on)
        if len(points) < 2:
            return "budget" in ends
        outline = outline_of(seed.sheet, name, points, ends, self._births)
        alike = [other for other in self.outlines if other.curve.kind == outline.curve.kind]
        if not any(other.covers(outline) for other in alike):
            self.outlines = [other for other in self.outlines if other not in alike or not outline.covers(other)]
            self.outlines.append(outline)
            self.finds += 1
        return True

    def faults(self) -> Iterator[str]:
        yield from self.warnings
        for kind, values, period in self._lost:
            if not self._is_known(kind, values, period, ""):
                yield f"{self._near(values)}, the {kind} curve of a cycle of period {period:.4g} could not be started."
        for curve in (outline.curve for outline in self.outlines):
            for values, end in zip(curve.values[[0, -1]], curve.ends, strict=True):
                if end == "failed":
                    yield f"{self._near(values)}, a {curve.kind} curve could not be followed further. {_NARROW}"

    def _near(self, values: Vector) -> str:
        return "Near " + ", ".join(f"{name} = {value:.6g}" for name, value in zip(self.system.spans, values, strict=True))
