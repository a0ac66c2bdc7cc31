"""`Family` and `Orbit`: periodic orbits as users get them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bifurc.errors import BifurcError
from bifurc.frozen import FrozenDict, ReadOnlyArrays
from bifurc.numerics.kernel import Flags, Matrix, Vector
from bifurc.search.cycles.coordinates import Coordinates
from bifurc.search.cycles.ends import End
from bifurc.search.cycles.mesh import Loop, node_times
from bifurc.tables import Table, Tabular

# A time series has this many points in each mesh interval, which is enough to draw it smooth.
POINTS_PER_INTERVAL = 8
_GAUSS = np.polynomial.legendre.leggauss(2 * POINTS_PER_INTERVAL)


@dataclass(frozen=True, eq=False, repr=False)
class Orbit(ReadOnlyArrays, Tabular):
    # The value of the parameter.
    value: float
    period: float
    # The trivial Floquet multiplier first, whose distance from 1 measures the error, then the rest, largest first.
    multipliers: NDArray[np.complex128]
    stable: bool
    _variables: tuple[str, ...]
    _levels: Matrix
    _coordinates: Coordinates
    _loop: Loop

    @property
    def minimum(self) -> Mapping[str, float]:
        return self._level(0)

    @property
    def maximum(self) -> Mapping[str, float]:
        return self._level(1)

    @property
    def mean(self) -> Mapping[str, float]:
        return self._level(2)

    def _level(self, which: int) -> Mapping[str, float]:
        return FrozenDict(zip(self._variables, self._levels[which].tolist(), strict=True))

    def series(self, times: ArrayLike | None = None) -> tuple[Vector, Matrix]:
        """Times, and one row of the variables for each. By default one period, with most points where it is fastest."""
        if times is None:
            times = np.append(node_times(self._loop.durations, POINTS_PER_INTERVAL), self.period)
        try:
            chosen = np.atleast_1d(np.asarray_chkfinite(times, dtype=float))
        except (TypeError, ValueError):
            chosen = np.zeros((0, 0))
        if chosen.ndim != 1:
            raise BifurcError("the times of a series must be a list of finite numbers, such as [0, 0.5, 1].")
        return chosen, self._coordinates.states(self._loop.at(chosen))

    def _quadrature(self) -> tuple[Vector, Vector]:
        """Times, and their weights in a mean over the orbit."""
        (points, weights), durations = _GAUSS, self._loop.durations[:, None]
        times = np.cumsum(durations)[:, None] + durations * (points - 1) / 2
        return times.ravel(), (durations * weights / (2 * self.period)).ravel()

    def _tables(self) -> Iterator[Table]:
        stability = "stable" if self.stable else "unstable"
        rows = [
            (name, *(f"{level:.6g}" for level in levels))
            for name, levels in zip(self._variables, self._levels.T, strict=True)
        ]
        title = f"{stability} cycle of period {self.period:.9g} at {self.value:.9g}"
        yield Table(title, ("variable", "minimum", "maximum", "mean"), rows)
        texts = [f"{m.real:.6g}" + f"±{m.imag:.6g}i" * bool(m.imag) for m in self.multipliers if m.imag >= 0]
        yield Table(f"multipliers: {', '.join(texts)}")


@dataclass(frozen=True, eq=False, repr=False)
class Family(Tabular):
    """Orbits in order along a family. A threshold is one of them, and counts as stable if either side of it is.

    The arrays have one row per orbit.
    """

    name: str
    orbits: tuple[Orbit, ...]
    # Why the family ends, at its first orbit and at its last.
    ends: tuple[End, End]
    # The kind of threshold at each orbit that is one of this family's own, and whether it changes stability.
    _thresholds: Mapping[int, tuple[str, bool]]
    _stable_pieces: tuple[bool, ...]

    @property
    def parameter(self) -> Vector:
        return np.array([orbit.value for orbit in self.orbits])

    @property
    def period(self) -> Vector:
        return np.array([orbit.period for orbit in self.orbits])

    @property
    def minimum(self) -> Matrix:
        return np.array([orbit._levels[0] for orbit in self.orbits])

    @property
    def maximum(self) -> Matrix:
        return np.array([orbit._levels[1] for orbit in self.orbits])

    @property
    def mean(self) -> Matrix:
        return np.array([orbit._levels[2] for orbit in self.orbits])

    @property
    def multipliers(self) -> NDArray[np.complex128]:
        return np.array([orbit.multipliers for orbit in self.orbits])

    @property
    def stable(self) -> Flags:
        return np.array([orbit.stable for orbit in self.orbits])

    def pieces(self) -> Iterator[tuple[slice, bool]]:
        """Each run of orbits from one threshold or end to the next, and whether it is stable."""
        breaks = 0, *self._thresholds, len(self.orbits) - 1
        for (first, last), stable in zip(pairwise(breaks), self._stable_pieces, strict=True):
            yield slice(first, last + 1), stable

    def to_dict(self, *, orbits: bool = True) -> dict[str, Any]:
        tips = self.orbits[0], self.orbits[-1]
        summary = {"name": self.name, "ends": list(self.ends), "end_values": [tip.value for tip in tips]}
        if not orbits:
            return summary
        names = "parameter", "period", "minimum", "maximum", "mean", "stable"
        multipliers = {"real": self.multipliers.real.tolist(), "imag": self.multipliers.imag.tolist()}
        return {**summary, **{name: getattr(self, name).tolist() for name in names}, "multipliers": multipliers}

    def _tables(self) -> Iterator[Table]:
        rows = []
        for part, stable in self.pieces():
            first, last = self.orbits[part.start], self.orbits[part.stop - 1]
            periods = f"{first.period:.6g} to {last.period:.6g}"
            rows.append((f"{first.value:.9g}", f"{last.value:.9g}", periods, "stable" if stable else "unstable"))
        title = f"{self.name}: {len(self.orbits)} orbits, ends: {self.ends[0]} and {self.ends[1]}"
        yield Table(title, ("from", "to", "period", "stability"), rows)


def family_table(families: Sequence[Family]) -> Table:
    def tip(family: Family, side: int) -> str:
        return f"{family.orbits[-side].value:.9g} ({family.ends[side].replace('_', ' ')})"

    rows = [
        (family.name, tip(family, 0), tip(family, 1), f"{family.period.min():.4g} to {family.period.max():.4g}")
        for family in families
    ]
    return Table("", ("family", "from", "to", "period"), rows)
