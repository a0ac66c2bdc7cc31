"""What makes a cycle critical, as a function of its Floquet multipliers that changes sign there."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bifurc.arrays import Eigenvalues, Indices
from bifurc.search.cycles.solver import Cycle

# The kinds of threshold at which no other family of the same period crosses.
REGULAR = ("cycle_fold", "period_doubling", "torus")


class Condition(NamedTuple):
    """A kind of threshold, and the places among an orbit's multipliers of the block that has the critical ones."""

    kind: str
    members: slice

    @classmethod
    def met_by(cls, orbit: Cycle, kind: str, starts: Indices) -> "Condition":
        """For an orbit at such a threshold, whose blocks begin at `starts`. The trivial multiplier is in none."""
        blocks = [cls(kind, slice(max(first, 1), stop)) for first, stop in pairwise(starts.tolist())]
        if kind == "cycle_fold":
            return blocks[0]
        return min(blocks, key=lambda block: np.abs(block._exponents(orbit)[0]).min(initial=math.inf))

    @property
    def is_singular(self) -> bool:
        """Whether two families cross within one face, where Newton's method for the orbit is singular."""
        return self.kind not in REGULAR and self.members.start == 1

    def test(self, orbit: Cycle) -> float:
        """It has the sign of det(M - 1), of det(M + 1), or for a torus of the product of m n - 1 over all pairs.

        Its size is a logarithm, which stays smooth where a multiplier races from tiny to huge.
        """
        exponents, _ = self._exponents(orbit)
        distances = np.sort(np.abs(exponents))
        # Conjugates come in pairs, so they have no say in the sign.
        beyond = np.count_nonzero((exponents.real > 0) & (np.abs(exponents.imag) < math.pi / 2))
        return float((-1) ** beyond * distances[0] * np.minimum(distances[1:], 1).prod())

    def growth(self, orbit: Cycle) -> float:
        """The logarithm of the largest multiplier that is not critical. Stability changes where it is negative."""
        return float(np.delete(orbit.logs, [0, *self._critical(orbit)]).max(initial=-1.0))

    def cosine(self, orbit: Cycle) -> float:
        """The mean of the critical multipliers. Those of a torus are complex as long as it lies between -1 and 1."""
        critical = self._critical(orbit)
        return float((np.exp(orbit.logs[critical]) * np.cos(orbit.angles[critical])).mean())

    def _critical(self, orbit: Cycle) -> Indices:
        exponents, places = self._exponents(orbit)
        return np.asarray(places[np.abs(exponents).argmin()])

    def _exponents(self, orbit: Cycle) -> tuple[Eigenvalues, Indices]:
        """The complex logarithms of which one is zero at the threshold, and the multipliers that each is made of."""
        places = np.arange(self.members.start, self.members.stop)[:, None]
        if self.kind == "torus":
            places = np.argwhere(places < places.T) + self.members.start
        angles = orbit.angles[places].sum(axis=1) + math.pi * (self.kind == "period_doubling")
        return orbit.logs[places].sum(axis=1) + 1j * ((angles + math.pi) % math.tau - math.pi), places
