"""The rows that kernels work in, as Python sees them: with a name for each part."""

from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np

from bifurc.arrays import Flags, Matrix
from bifurc.numerics.continuation.corrector import GROWTH, NOISE, ORIENTATION
from bifurc.numerics.continuation.equilibria import MODULUS


class Rows:
    """One point of a curve, or several in order. Each part is a view, so that writing to it changes the point."""

    __slots__ = ("count", "rows")

    def __init__(self, rows: Matrix, count: int) -> None:
        """A point has `count` coordinates."""
        self.rows, self.count = rows, count

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: Any) -> Self:
        return type(self)(self.rows[index], self.count)

    def __iter__(self) -> Iterator[Self]:
        return (type(self)(row, self.count) for row in self.rows)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Each part is one point or several."""
        return cls(
            np.concatenate([part.rows if part.rows.ndim > 1 else part.rows[None] for part in parts]), parts[0].count
        )

    def copy(self) -> Self:
        return type(self)(self.rows.copy(), self.count)

    def turned(self) -> Self:
        """A copy that heads the other way."""
        turned = self.rows.copy()
        turned[..., self.count : 2 * self.count + ORIENTATION + 1] *= -1
        return type(self)(turned, self.count)

    def sample(self) -> Self:
        """A few of them, spread along the curve and clear of its ends."""
        return self[len(self) // 16 :: len(self) // 8 + 1].copy()

    @property
    def coordinates(self) -> Matrix:
        return self.rows[..., : self.count]

    @property
    def tangent(self) -> Matrix:
        return self.rows[..., self.count : 2 * self.count]

    @property
    def growth(self) -> Matrix:
        """The growth rates of the modes, block by block, and in falling order within a block."""
        return self.rows[..., 2 * self.count + GROWTH :]

    @property
    def noise(self) -> Matrix:
        """The size below which a growth rate has no sign, as a column beside them."""
        return self.rows[..., 2 * self.count + NOISE, None]


class Points(Rows):
    """Equilibria along one parameter. What is a number for one point is a vector for several."""

    __slots__ = ()

    @property
    def state(self) -> Matrix:
        return self.rows[..., : self.count - 1]

    @property
    def parameter(self) -> Any:
        return self.rows.T[self.count - 1]

    @property
    def drift(self) -> Any:
        """The parameter's share of the tangent."""
        return self.rows.T[self.drift_column]

    @property
    def orientation(self) -> Any:
        return self.rows.T[2 * self.count + ORIENTATION]

    @property
    def smallest_eigenvalue(self) -> Any:
        return self.rows.T[2 * self.count + MODULUS]

    @property
    def rounding_error(self) -> Any:
        return self.rows.T[2 * self.count + NOISE]

    @property
    def is_singular(self) -> Flags:
        return np.asarray(self.smallest_eigenvalue <= self.rounding_error)

    @property
    def is_stable(self) -> Flags:
        return np.asarray(self.growth.max(axis=-1, initial=-np.inf) < -self.rounding_error)

    # A kernel that locates a zero is told its column.

    @property
    def drift_column(self) -> int:
        return 2 * self.count - 1

    def growth_column(self, place: int) -> int:
        return 2 * self.count + GROWTH + place


Point = Points
