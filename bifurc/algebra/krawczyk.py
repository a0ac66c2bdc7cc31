"""Square systems of equations in ball arithmetic: a proof that a box holds one solution, or none.

See Krawczyk, "Newton-Algorithmen zur Bestimmung von Nullstellen mit Fehlerschranken", Computing 4 (1969).
"""

from collections.abc import Mapping, Sequence

import numpy as np
from flint import arb, arb_mat

from bifurc.algebra.balls import BallModel
from bifurc.algebra.polynomials import outwards
from bifurc.arrays import Vector
from bifurc.expressions.tape import Slot

Box = list[arb]

# Newton's steps from a float to the precision in force, with some to spare for a rough one.
REFINEMENTS = 8
# The box of a solution has this radius, beside its size.
RADIUS = 2.0**-80
# A box is tested this much wider, so that a solution on the side of two boxes is inside one.
INFLATION = 1.125
# A box that is narrower than this share of the first, and still undecided, holds a singular solution or a pole.
NARROWEST = 1e-9
# A box is cut off its middle, since solutions lie at round values.
CUT = 0.4871


class UndecidedError(Exception):
    def __init__(self, box: Box) -> None:
        """It is tiny, and may hold a singular solution or a pole."""
        self.box = box


class SquareSystem:
    def __init__(
        self, model: BallModel, equations: Sequence[Slot], unknowns: Sequence[Slot], fixed: Mapping[Slot, arb]
    ) -> None:
        self._unknowns, self._fixed, self._count = unknowns, fixed, len(unknowns)
        self._values = model.evaluator(equations)
        self._slopes = model.evaluator([slot for row in model.slopes(equations, unknowns) for slot in row])

    def inputs(self, box: Sequence[arb]) -> dict[Slot, arb]:
        return {**self._fixed, **dict(zip(self._unknowns, box, strict=True))}

    def _image(self, box: Box) -> Box | None:
        """Krawczyk's operator: a box that holds every solution in `box`, and just one if it is strictly inside."""
        count, middle = self._count, [ball.mid() for ball in box]
        slopes = arb_mat(count, count, self._slopes(self.inputs(box)))
        if not all(ball.is_finite() for ball in (*slopes.entries(), *self._values(self.inputs(box)))):
            return None
        identity = arb_mat(count, count, [int(row == column) for row in range(count) for column in range(count)])
        try:
            inverse = slopes.mid().solve(identity, algorithm="approx").mid()
        except ZeroDivisionError:
            return None
        offsets = arb_mat(count, 1, [ball - centre for ball, centre in zip(box, middle, strict=True)])
        moves = (identity - inverse * slopes) * offsets - inverse * arb_mat(count, 1, self._values(self.inputs(middle)))
        image = [centre + move for centre, move in zip(middle, moves.entries(), strict=True)]
        return image if all(ball.is_finite() for ball in image) else None

    def solution_near(self, guess: Sequence[float | arb], sizes: Sequence[float]) -> Box | None:
        """A tiny box that is proved to hold one solution, to which Newton's method leads from `guess`."""
        point = [arb(value) for value in guess]
        for _ in range(REFINEMENTS):
            if (moved := self._image([ball.mid() for ball in point])) is None:
                return None
            point = moved
        box = [arb(ball.mid(), RADIUS * (abs(float(ball)) + size)) for ball, size in zip(point, sizes, strict=True)]
        return box if (image := self._image(box)) and _is_inside(image, box) else None

    def all_solutions(self, ranges: Sequence[tuple[float, float]]) -> list[Box]:
        """By branch and prune. One that lies just outside the ranges may be among them. Raises `UndecidedError`."""
        widths, pending, found = [high - low for low, high in ranges], [list(ranges)], list[Box]()
        while pending:
            sides = pending.pop()
            box = [arb(low).union(arb(high)) for low, high in sides]
            if any(value > 0 or value < 0 for value in self._values(self.inputs(box))):
                continue
            wider = [
                arb(ball.mid(), INFLATION * float(ball.rad()) + RADIUS**0.5 * width)
                for ball, width in zip(box, widths, strict=True)
            ]
            if image := self._image(wider):
                if not all(new.overlaps(old) for new, old in zip(image, box, strict=True)):
                    continue
                if _is_inside(image, wider) and (one := self.solution_near(image, widths)) and _is_inside(one, wider):
                    found += [one] * (not any(_is_inside(other, wider) for other in found))
                    continue
                sides = [(max(a, c), min(b, d)) for (a, b), (c, d) in zip(sides, map(outwards, image), strict=True)]
            if max(float(ball.rad()) / width for ball, width in zip(box, widths, strict=True)) < NARROWEST:
                raise UndecidedError(box)
            widest = self._to_cut(box, np.ptp(sides, axis=1) / widths)
            low, high = sides[widest]
            cut = low + CUT * (high - low)
            pending += [[*sides[:widest], half, *sides[widest + 1 :]] for half in ((low, cut), (cut, high))]
        return found

    def _to_cut(self, box: Box, shares: Vector) -> int:
        """The unknown whose width blurs the equations most. Its share of the first box counts, so all get a turn."""
        slopes = np.array([float(ball.abs_upper()) for ball in self._slopes(self.inputs(box))])
        with np.errstate(all="ignore"):
            blur = slopes.reshape(self._count, -1) * [float(ball.rad()) for ball in box]
            blur = np.nan_to_num(blur / blur.sum(axis=1, keepdims=True)).sum(axis=0)
        return int(np.argmax(blur + shares / shares.max()))


def _is_inside(inner: Box, outer: Box) -> bool:
    return all(large.contains_interior(small) for small, large in zip(inner, outer, strict=True))
