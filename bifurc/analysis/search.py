"""Every curve of equilibria in a range: seeds, branch switching, and the audit."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from bifurc.analysis.events import Event, event_at
from bifurc.analysis.roots import RootFinder
from bifurc.drivers.protocol import Curve, Driver
from bifurc.drivers.specials import sign_changes
from bifurc.drivers.workspace import Workspace
from bifurc.model.faces import Face, Support
from bifurc.numerics import tolerances
from bifurc.numerics.kernel import Matrix, Vector

# The search stops at the first turn that finds nothing new, and gives up after this many.
MOST_TURNS = 10
MOST_CURVES_PER_FACE = 200
MOST_CARE = 2
# How far from a branch point a seed for the other curve is looked for.
DEPARTURES = (1e-2, 1e-4, 1e-1, 1e-7)


class Search:
    def __init__(self, space: Workspace, driver: Driver, advance: Callable[[int], None]) -> None:
        self.space, self.driver, self._advance = space, driver, advance
        self.finder = RootFinder(space)
        self.warnings = self.finder.warnings
        self.turns = 0
        self._curves: dict[Support, list[Curve]] = defaultdict(list)
        self._events: dict[Curve, list[Event]] = {}
        self._care: dict[Curve, int] = {}
        self._seeds: deque[tuple[Face, Matrix]] = deque()

    @property
    def curves(self) -> list[Curve]:
        return sorted(self._events, key=lambda curve: (len(curve.face.support), sorted(curve.face.support)))

    @property
    def events(self) -> list[Event]:
        return [event for curve in self.curves for event in self._events[curve]]

    def run(self) -> None:
        """Every turn after the first is an audit: what fresh guesses find must lie on a known curve."""
        while self.turns < MOST_TURNS:
            known = len(self._care)
            # The more curves a face has, the smaller the share of guesses that reaches the rarest.
            effort = min(1 + max(map(len, self._curves.values()), default=0) // 3 + self.turns // 2, 16)
            for face, rows in self.finder.roots(self.turns, effort):
                self._offer(face, rows)
            while self._seeds:
                self._offer(*self._seeds.popleft())
            self.turns += 1
            if self.turns > 1 and len(self._care) == known:
                break
        else:
            self._warn(f"After {MOST_TURNS} rounds the search still found new branches, so more may exist. {_NARROW}")
        for curve in self.curves:
            if "failed" in curve.ends:
                self._join_ends(curve)
        self._report_faults()

    def _join_ends(self, curve: Curve) -> None:
        """Newton's method gives out a little way before a multiple branch point. A curve that does so ends there."""
        space, ends = self.space, list(curve.ends)
        sizes = np.append(space.system.scales.typical, 0)
        for event in self.events:
            for side in (0, -1) if event.kind == "branch_point" else ():
                gaps = (curve.rows[side] - event.row)[: space.count] / np.maximum(sizes, space.sizes(event.row))
                if ends[side] == "failed" and np.abs(gaps).max() < tolerances.NEAR_MULTIPLE:
                    curve.rows[side, : space.count], ends[side] = event.row[: space.count], "boundary"
        self._add(replace(curve, ends=(ends[0], ends[1])), self._care[curve], [curve])

    def _offer(self, face: Face, rows: Matrix) -> None:
        """Trace the curve through each of `rows` that lies on none yet."""
        curves = self._curves[face.support]
        for curve in list(curves):
            rows = self._off(curve, rows)
        while len(rows):
            if len(curves) >= MOST_CURVES_PER_FACE:
                self._warn(f"The search stopped at {MOST_CURVES_PER_FACE} branches, and more exist. {_NARROW}")
                return
            curve = self.driver.trace(face, rows[0], 0)
            twins = [other for other in curves if self._overlaps(curve, other)]
            if all(_merit(curve) > _merit(twin) for twin in twins):
                self._add(curve, 0, twins)
            rows = rows[1:][self.space.steps_of(face, curve.rows, rows[1:]) < 0]

    def _off(self, curve: Curve, rows: Matrix) -> Matrix:
        """The rows that are not on `curve`. One that is, but has another stability, has it traced again."""
        if not len(rows):
            return rows
        steps = self.space.steps_of(curve.face, curve.rows, rows)
        on = steps >= 0
        counts, found = self.space.unstable_directions(curve.rows), self.space.unstable_directions(rows)
        surprising = on & ((found - counts[steps]) * (found - counts[steps + 1]) > 0)
        if surprising.any():
            seed = rows[surprising.argmax()]
            if self._care[curve] == MOST_CARE:
                self._warn(f"{self._place(curve.face, seed)}, stability changes at a point that could not be located.")
            else:
                care = self._care[curve] + 1
                self._add(self.driver.trace(curve.face, seed, care), care, [curve])
        return rows[~on]

    def _overlaps(self, curve: Curve, other: Curve) -> bool:
        """A seed at a singular point, or beyond an end, is not recognised, but the curve through it is."""
        for first, second in ((curve, other), (other, curve)):
            samples = first.rows[len(first.rows) // 16 :: len(first.rows) // 8 + 1].copy()
            shared = samples[self.space.steps_of(curve.face, second.rows, samples) >= 0]
            if len(shared) > 1 and self.space.distance(shared[0], shared[-1]) > 10 * tolerances.NEAR_SINGULAR:
                return True
        return False

    def _add(self, curve: Curve, care: int, replaced: list[Curve]) -> None:
        for old in replaced:
            self._curves[old.face.support].remove(old)
            del self._events[old]
        space = self.space
        specials = [special for special in curve.specials if space.within_padding(special.row)]
        events = [event for special in specials if (event := event_at(space, curve, special))]
        self._curves[curve.face.support].append(curve)
        self._events[curve], self._care[curve] = events, care
        self._advance(1)
        for event in events:
            if event.kind == "landing":
                self._descend(curve, event.index, event.onto)
            elif event.directions and (self.finder.lists_faces or event.changes_stability):
                self._switch(event)
        for index, end in zip((0, len(curve.rows) - 1), curve.ends, strict=True):
            if end == "boundary" and all(event.kind != "landing" or abs(event.index - index) > 1 for event in events):
                self._descend(curve, index, space.support(curve.rows[index], tolerances.NEAR_SINGULAR))

    def _descend(self, curve: Curve, index: int, support: Support) -> None:
        """Seed the smaller face that a curve meets."""
        space, around = self.space, curve.rows[max(index - 2, 0) : index + 3]
        if support == curve.face.support:
            return
        if self.finder.lists_faces or (space.is_stable(around) & space.within_bounds(around)).any():
            face = space.system.invariance.face(support)
            if (row := space.converged(face, curve.rows[index])) is not None and self._is_allowed(face, row):
                self._seeds.append((face, row[None]))

    def _switch(self, event: Event) -> None:
        """Seed the other curves at a branch point, on planes that run beside the known curve and so miss it."""
        space, face = self.space, self.space.system.invariance.face(event.onto)
        sizes = space.sizes(event.row)
        known = space.tangent(event.row) / sizes
        left = False
        for direction in self._departures(event, known, sizes):
            for length in DEPARTURES:
                row = space.converged(face, event.row[: space.count] + length * direction * sizes, direction / sizes)
                if row is not None:
                    left = True
                    if self._is_allowed(face, row):
                        self._seeds.append((face, row[None]))
                        break
        if not left and event.criticality != "degenerate":
            self._warn(f"{self._place(event.curve.face, event.row)}, the branch that crosses could not be followed.")

    def _departures(self, event: Event, known: Vector, sizes: Vector) -> Iterator[Vector]:
        vectors = [np.append(vector, 0) / sizes for vector in event.directions]
        if len(vectors) > 2:
            # Where several eigenvalues cross together, curves leave along some of their combinations.
            vectors += list(np.random.default_rng(0).normal(size=(8 * len(vectors), len(vectors))) @ vectors)
        for vector in vectors:
            across = vector - known * (vector @ known) / (known @ known)
            if np.abs(across).max() < tolerances.NEAR_SINGULAR * np.abs(vector).max():
                # The known curve is a pitchfork's side branch, and the other one runs along the parameter.
                across = np.sign(vector @ known) * (np.arange(len(vector)) == len(vector) - 1)
            yield across / np.abs(across).max()

    def _is_allowed(self, face: Face, row: Vector) -> bool:
        space = self.space
        return (
            space.within_padding(row)
            and bool(space.within_bounds(row))
            and (space.support(row, tolerances.ABSENT) == face.support)
        )

    def _report_faults(self) -> None:
        space = self.space
        for curve in self.curves:
            for index, end in zip((0, -1), curve.ends, strict=True):
                if end == "failed":
                    place = self._place(curve.face, curve.rows[index])
                    self._warn(f"{place}, a branch could not be followed further. {_NARROW}")
            located = {int(special.position) + shift for special in curve.specials for shift in (-1, 0)}
            for step, _ in sign_changes(space.growth(curve.rows), space.noise(curve.rows)):
                rows = curve.rows[step : step + 2]
                if step not in located and space.within_bounds(rows).all() and space.within_padding(rows.mean(axis=0)):
                    self._warn(f"{self._place(curve.face, rows[0])}, an eigenvalue changes sign at no located point.")
        for face, row in self.finder.singular[:1]:
            if not any(self._passes_near(curve, row) for curve in self._curves[face.support]):
                self._warn(f"{self._place(face, row)}, an equilibrium is a multiple root and could not be followed.")

    def _passes_near(self, curve: Curve, row: Vector) -> bool:
        gaps = np.abs(curve.rows[:, : self.space.count] - row[: self.space.count]) / self.space.sizes(row)
        return bool(gaps.max(axis=1).min() < tolerances.LONGEST_STEP)

    def _place(self, face: Face, row: Vector) -> str:
        system = self.space.system
        state = ", ".join(f"{name} = {value:.4g}" for name, value in list(system.state(row).items())[:4])
        value = f"{next(iter(system.spans))} = {row[system.size]:.6g}"
        return f"Near {value} ({system.name(face.support)}: {state}{', ...' * (system.size > 4)})"

    def _warn(self, message: str) -> None:
        self.warnings[message] = None


def _merit(curve: Curve) -> tuple[int, int]:
    """Of two tracings of one curve, the better stops short less often, or else has more special points."""
    return -curve.ends.count("failed") - curve.ends.count("undefined"), len(curve.specials)


_NARROW = "Narrow the range, or give the variables [bounds]."
