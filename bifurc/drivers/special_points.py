"""Finding and locating the special points between the rows of a curve."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np

from bifurc.drivers.budget import LOCATING, SPECIAL_POINT
from bifurc.drivers.protocol import Kind, Special
from bifurc.drivers.workspace import Workspace
from bifurc.drivers.zeros import AROUND, STRAIGHT, crookedness, weights_at_zero
from bifurc.numerics import tolerances
from bifurc.numerics.continuation.corrector import ORIENTATION, Walk
from bifurc.numerics.continuation.equilibria import GROWTH, MODULUS
from bifurc.numerics.kernel import Matrix, Vector
from bifurc.structure.faces import Face

# A change of sign between values that differ by more than this factor may be a jump.
LOPSIDED = 1e-5


def sign_changes(values: Matrix, noise: Matrix) -> Iterator[tuple[int, int]]:
    """The step and the column of each passage from below minus the noise to above it, or back."""
    signs = (values > noise).view(np.int8) - (values < -noise).view(np.int8)
    for column in sorted(set((signs != signs[0]).nonzero()[1].tolist())):
        clear = signs[:, column].nonzero()[0]
        for step in clear[:-1][signs[clear[1:], column] != signs[clear[:-1], column]].tolist():
            side = signs[step, column]
            while values[step + 1, column] * side > 0:
                step += 1
            yield step, column


class SpecialPoints:
    def __init__(self, space: Workspace, face: Face, walk: Walk, rows: Matrix) -> None:
        self.space, self.face, self.walk, self.rows = space, face, walk, rows
        self._growth = 2 * space.count + GROWTH
        self._turning = 2 * space.count - 1

    def along(self) -> list[Special]:
        space, rows = self.space, self.rows
        # For each step, the level that each monitor passes there.
        passed: dict[int, dict[int, float]] = defaultdict(dict)
        for step, place in sign_changes(space.growth(rows), space.noise(rows)):
            passed[step][place] = 0.0
        for step, place in self._leaving_the_axis():
            passed[step][place] = tolerances.CONTINUOUS * space.growth(rows[step : step + 2])[:, place].max()
        vertical = tolerances.VERTICAL * space.sizes(rows)[:, -1:]
        turns = {step for step, _ in sign_changes(rows[:, self._turning, None], vertical)}
        steps = (step for step in {*passed, *turns} if space.budget.allows(LOCATING, SPECIAL_POINT))
        return [point for step in steps for point in self._within(step, passed[step], step in turns)]

    def _leaving_the_axis(self) -> Iterator[tuple[int, int]]:
        """Where an eigenvalue turns unstable after a stretch on the imaginary axis, as in a system without damping."""
        growth, noise = self.space.growth(self.rows), self.space.noise(self.rows)
        neutral = np.abs(growth) <= noise
        if not neutral.any():
            return
        neutral &= self.rows[:, 2 * self.space.count + MODULUS, None] > 1e3 * noise
        lasting, unstable = neutral[:-2] & neutral[1:-1] & neutral[2:], growth > noise
        for step, place in np.argwhere(lasting[:-1] & unstable[3:]).tolist():
            yield step + 2, place
        for step, place in np.argwhere(unstable[:-3] & lasting[1:]).tolist():
            yield step, place

    def _within(self, step: int, passed: dict[int, float], turns: bool) -> list[Special]:
        space, (start, end) = self.space, self.rows[step : step + 2]
        found: list[Special] = []
        for place, level in passed.items():
            if found and (found[-1].kind == "kink" or not space.budget.allows(LOCATING, 0)):
                break
            # Eigenvalues that cross together, as a complex pair does, share one row.
            change = abs(start[self._growth + place] - end[self._growth + place])
            twin = next((s for s in found if abs(s.row[self._growth + place]) <= tolerances.SAME_VALUE * change), None)
            if twin is None:
                found += self._crossing(step, place, level)
            elif self._block(twin.place) != self._block(place):
                found.append(twin._replace(kind=self._kind(twin.row, place), place=place))
        oriented = start[2 * space.count + ORIENTATION] == end[2 * space.count + ORIENTATION]
        inner = [special for special in found if special.kind == "branch" and special.place < len(self.face.present)]
        # Between two very close folds the parameter hardly moves, but the eigenvalue still shows them.
        turns = turns or (len(inner) == 1 and oriented and start[self._turning] * end[self._turning] < 0)
        if not turns or any(special.kind == "kink" for special in found):
            return self._polished(step, found)

        row, fraction, left = space.locate(self.face, start, end, self._turning, 0.0, self.walk)
        place = int(np.abs(space.growth(row)[: len(self.face.present)]).argmin())
        turn = Special(step + fraction, row, "fold", place)
        if inner:
            nearest = min(inner, key=lambda special: abs(special.position - turn.position))
            found = [special for special in found if special is not nearest]
        elif not oriented:
            # The curve turns while no eigenvalue changes sign: this is the tip of a pitchfork.
            turn = turn._replace(kind="branch")
        return self._polished(step, [*found, self._kink(step, turn, left) or turn])

    def _crossing(self, step: int, place: int, level: float) -> list[Special]:
        """Empty if the step jumped between curves. The audit then finds a change with no point, and warns."""
        start, end = self.rows[step : step + 2]
        row, fraction, left = self.space.locate(self.face, start, end, self._growth + place, level, self.walk)
        # Beside the infinite slope of a power at zero, any finite value looks like a zero.
        low, high = sorted(np.abs([start[self._growth + place], end[self._growth + place]]))
        if not level and low < LOPSIDED * high:
            row, fraction, left = self._bisected(start, end, self._growth + place)
        heights = np.abs(self.space.growth(np.array([row, start, end]))).max(axis=1)
        pole = heights[0] * tolerances.JUMPED > heights[1:].max()
        smooth = left < tolerances.JUMPED and not pole
        special = Special(step + fraction, row, self._kind(row, place) if smooth else "pole", place)
        if kink := self._kink(step, special, left):
            return [kink]
        return [special] if smooth or pole or left > 1 / tolerances.JUMPED else []

    def _bisected(self, start: Vector, end: Vector, column: int) -> tuple[Vector, float, float]:
        """As `Workspace.locate` for a zero, but what is left is the difference between its two sides."""
        sides, fractions = [start, end], [0.0, 1.0]
        while fractions[1] - fractions[0] > tolerances.LOCATED:
            row = self.space.between(self.face, start, end, middle := sum(fractions) / 2, self.walk)
            side = int((row[column] < 0) != (start[column] < 0))
            sides[side], fractions[side] = row, middle
        return row, middle, abs((sides[1][column] - sides[0][column]) / (end[column] - start[column]))

    def _block(self, place: int) -> slice:
        after = int(self.face.starts.searchsorted(place, side="right"))
        return slice(int(self.face.starts[after - 1]), int(self.face.starts[after]))

    def _kind(self, row: Vector, place: int) -> Kind:
        growth, block = self.space.growth(row), self._block(place)
        if (growth[block] == growth[place]).sum() < 2:
            return "branch"
        values, errors = (part[block] for part in self.space.eigenvalues(self.face, row))
        nearest = np.abs(values.real - growth[place]).argmin()
        return "hopf" if abs(values[nearest].imag) > 10 * (abs(values[nearest].real) + errors[nearest]) else "branch"

    def _polished(self, step: int, found: list[Special]) -> list[Special]:
        """Newton's method is singular where two curves cross within one face, so interpolate from either side."""
        space, (start, end) = self.space, self.rows[step : step + 2]
        for special in found:
            if special.kind != "branch" or special.place >= len(self.face.present):
                continue
            fraction = special.position - step
            space.tangent(special.row)[:] = (1 - fraction) * space.tangent(start) + fraction * space.tangent(end)
            if space.support(special.row, tolerances.NEAR_SINGULAR) != self.face.support:
                continue  # The smaller face has this point as a regular one.
            gap = min(tolerances.CLEARANCE / space.distance(start, end), 1.0)
            fractions = fraction + gap * AROUND
            around = np.array([space.between(self.face, start, end, each, self.walk) for each in fractions])
            # A growth rate has a corner where it passes another, and the determinant only touches zero if two vanish.
            tests = [space.growth(around)[:, special.place], self._determinants(around)]
            # At the tip of a pitchfork both only touch zero, and it is the curve's turn that marks it.
            for values in (min(tests, key=partial(crookedness, fractions)), around[:, self._turning]):
                if crookedness(fractions, values) < STRAIGHT:
                    special.row[:] = weights_at_zero(values) @ around
                    break
        return found

    def _determinants(self, rows: Matrix) -> Vector:
        """Of the Jacobian within the face, up to a common factor."""
        present = np.ix_(self.face.present, self.face.present)
        with np.errstate(all="ignore"):
            signs, logs = np.linalg.slogdet([self.space.system.jacobian(row)[present] for row in rows])
            return np.asarray(signs * np.exp(logs - logs.max()))

    def _kink(self, step: int, special: Special, left: float) -> Special | None:
        """The kink within this step, if it and not a smooth crossing is what changes the sign."""
        if not self.space.system.equations.switches:
            return None
        start, end = self.rows[step : step + 2]
        crossed = (self._switches_beside(start, -1) < 0) != (self._switches_beside(end, 1) < 0)
        if not crossed.any():
            return None
        # Round a sharp corner nothing converges, but then the step's start is all but on it.
        sharp = self.space.distance(start, end) < tolerances.NEAR_SINGULAR / 2
        row = self._onto_switch(start if sharp else special.row, int(crossed.argmax()))
        if left < tolerances.CONTINUOUS and self.space.distance(row, special.row) > tolerances.CONVERGED:
            return None
        return special._replace(row=row, kind="kink")

    def _nudge(self, row: Vector) -> Vector:
        tangent = self.space.tangent(row)
        return np.asarray(tolerances.SAME_POINT * tangent / np.abs(tangent / self.space.sizes(row)).max())

    def _switches_beside(self, row: Vector, side: int) -> Vector:
        return self.space.system.switches(row[: self.space.count] + side * self._nudge(row))

    def _onto_switch(self, row: Vector, switch: int) -> Vector:
        """Move along the tangent to where the switch is zero."""
        moved = row.copy()
        before, after = (self._switches_beside(row, side)[switch] for side in (-1, 1))
        if abs(after + before) < 1e3 * abs(after - before):
            moved[: self.space.count] -= self._nudge(row) * (after + before) / (after - before)
        return moved

    def jump_at_end(self, side: int) -> Special | None:
        """The point where the first (0) or last (1) end of the curve meets a jump in the equations, if it does."""
        row = self.rows[-side]
        crossed = (self._switches_beside(row, -1) < 0) != (self._switches_beside(row, 1) < 0)
        if not crossed.any():
            return None
        return Special(side * (len(self.rows) - 1), self._onto_switch(row, int(crossed.argmax())), "kink", 0)
