"""What a search could not finish, and how that is said."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from bifurc.drivers.points import Point
from bifurc.drivers.protocol import Curve
from bifurc.drivers.workspace import Workspace
from bifurc.drivers.zeros import sign_changes
from bifurc.numerics import tolerances
from bifurc.structure.faces import Face, Support

ADVICE = "Narrow the range, or give the variables [bounds]."
# Places that are named for each kind of fault. The others are counted.
NAMED_PLACES = 3


class Faults:
    def __init__(self, space: Workspace) -> None:
        self.space = space
        self._places: dict[str, list[tuple[Face, Point]]] = defaultdict(list)
        # The ends of the range at which the equilibria are not isolated, as where a rate is zero. The diagram is the
        # one for the values beside such an end: what happens on it is neither a threshold nor a fault.
        self.singular_ends: set[float] = set()
        self._remote_stub: tuple[Face, Point] | None = None

    def add(self, face: Face, point: Point, what: str) -> None:
        self._places[what].append((face, point))

    def add_once(self, support: Support, point: Point, what: str) -> None:
        """For a fault that every sample along a branch would show again."""
        face = self.space.system.invariance.face(support)
        if all(known is not face for known, _ in self._places[what]):
            self.add(face, self.space.on_face(face, point.coordinates), what)

    def add_stub(self, face: Face, point: Point) -> None:
        """A root from which no curve leads either way. It is left out, since rounding may be all that made it one."""
        if self.space.is_remote(point):
            self._remote_stub = face, point
        else:
            self.add(face, point, f"what seems an equilibrium could not be followed, and is left out. {ADVICE}")

    def end_at(self, value: float) -> float | None:
        """The end of the range that `value` is, if it is one."""
        space = self.space
        gaps = {end: abs(value - end) / space.parameter_size(end) for end in (space.low, space.high)}
        return next((end for end, gap in gaps.items() if gap <= tolerances.SAME_POINT), None)

    def is_excused(self, point: Point) -> bool:
        return bool(self.singular_ends) and self.end_at(point.parameter) in self.singular_ends

    def check_curve(self, curve: Curve) -> None:
        """Both ends must have a reason, and every change in the number of unstable directions its located point."""
        space = self.space
        for index, end in zip((0, -1), curve.ends, strict=True):
            if end == "failed":
                self.add(curve.face, curve.points[index], f"a branch could not be followed further. {ADVICE}")
        located = {int(special.position) + shift for special in curve.specials for shift in (-1, 0)}
        kept = curve.before_infinity(space)
        for step, _ in sign_changes(curve.points.growth, curve.points.noise):
            if step in located or step not in kept:
                continue
            points = curve.points[step : step + 2]
            inside = space.within_bounds(points).all() and space.within_padding(points.parameter.mean())
            at_end = all(self.end_at(value) is not None for value in points.parameter)
            if inside and not at_end:
                self.add(curve.face, points[0], "an eigenvalue changes sign at no located point.")

    def check_singular_root(self, face: Face, point: Point, curves: Sequence[Curve]) -> None:
        """A root at which Newton's method is singular cannot be traced, so one of its face's `curves` must pass it."""
        sizes = self.space.sizes(point)
        gaps = [(np.abs(curve.points.coordinates - point.coordinates) / sizes).max(axis=1).min() for curve in curves]
        if min(gaps, default=np.inf) < tolerances.LONGEST_STEP:
            return
        if (end := self.end_at(point.parameter)) is None:
            self.add(face, point, "an equilibrium is a multiple root and could not be followed.")
        else:
            self.singular_ends.add(end)

    @property
    def notes(self) -> list[str]:
        name = self.space.system.parameter
        notes = [
            f"At {name} = {end:g} itself the equilibria are not isolated, so no threshold is reported at that value."
            for end in sorted(self.singular_ends)
        ]
        if self._remote_stub:
            notes.append(
                f"Far out, near {self._place(*self._remote_stub)}, rounding hides whether there is an equilibrium."
            )
        return notes

    @property
    def warnings(self) -> list[str]:
        messages = []
        for what, found in self._places.items():
            places = list(
                dict.fromkeys(self._place(face, point) for face, point in found if not self.is_excused(point))
            )
            messages += [f"Near {place}, {what}" for place in places[:NAMED_PLACES]]
            if len(places) > NAMED_PLACES:
                messages.append(f"At {len(places) - NAMED_PLACES} more of the points, {what}")
        return messages

    def _place(self, face: Face, point: Point) -> str:
        system = self.space.system
        value = f"{system.parameter} = {point.parameter:.6g}"
        return f"{value} ({system.name(face.support)}: {system.place(point.coordinates)})"
