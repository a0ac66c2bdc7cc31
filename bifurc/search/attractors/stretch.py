"""`Stretch`: what can be read off a recorded part of a run."""

from functools import cached_property

import numpy as np

from bifurc.arrays import Matrix, Vector
from bifurc.search.cycles.coordinates import Coordinates
from bifurc.search.cycles.integrator import Integrator, Path
from bifurc.search.cycles.recurrence import Return, last_return, magnitudes_of
from bifurc.search.cycles.shapes import FADED
from bifurc.search.periodic_points.periods import REPEATS, period_of
from bifurc.structure.faces import Support

# A falling variable has died out below the first share of its typical size, and any variable below the second.
DYING, DEAD = 1e-6, 1e-50
# A run drifts if the mean or the swing of a coordinate, in so many parts, has this correlation with time, and changes
# by this share of its magnitude.
PARTS, TREND, CHANGED = 10, 0.95, 1e-4
# On a torus the gap of a loop, times its turns, is seldom below this.
BY_CHANCE = 0.15
# The longest period of a discrete model that is looked for. It nearly repeats if it does so this well, and this soon.
LONGEST_PERIOD, NEARLY, SHORT_PERIOD = 4096, 1e-3, 160


class Stretch:
    def __init__(self, integrator: Integrator, path: Path) -> None:
        # Each coordinate lies together in memory, which makes its extremes ten times as quick to find.
        self.integrator, self.times, self.nodes = integrator, path.times, path.nodes.copy(order="F")
        turns = integrator.turns
        for index in np.flatnonzero(turns).tolist():
            self.nodes[:, index] = np.unwrap(path.nodes[:, index], period=turns[index])
        self._turning = (turns > 0) & (np.ptp(self.nodes, axis=0) > turns)

    @cached_property
    def support(self) -> Support:
        """The face that is left without the variables that are dying out."""
        coordinates = self.integrator.coordinates
        levels = np.abs(np.exp(self.nodes, where=coordinates.logarithmic, out=self.nodes.copy(order="F")))
        early, late = (half.max(axis=0) for half in np.array_split(levels, 2))
        dying = (late < DEAD) | ((late < DYING) & (late < early / 2))
        return self.integrator.space.system.invariance.closure(frozenset(np.flatnonzero(~dying).tolist()))

    @cached_property
    def face(self) -> Coordinates:
        return self.integrator.coordinates.on_face(self.support)

    @property
    def turns_round(self) -> bool:
        return bool(self._turning.any())

    @cached_property
    def states(self) -> Matrix:
        """With the variables that are dying out at zero, and no jump in an angle."""
        return self.face.states(self.nodes[:, self.face.present])

    @cached_property
    def _shape(self) -> Matrix:
        """The coordinates that are present, with a sine and a cosine in place of an angle that turns."""
        phases = 2 * np.pi * self.nodes[:, self._turning] / self.integrator.turns[self._turning]
        return np.asfortranarray(np.column_stack([self.nodes[:, self._others], np.sin(phases), np.cos(phases)]))

    @cached_property
    def _others(self) -> list[int]:
        return [index for index in sorted(self.support) if not self._turning[index]]

    @cached_property
    def _magnitudes(self) -> Matrix:
        later = self.nodes[len(self.nodes) // 2 :]
        magnitudes = magnitudes_of(self.integrator.space, self.integrator.coordinates, later)[self._others]
        return np.append(magnitudes, np.ones(2 * self._turning.sum()))

    @cached_property
    def back(self) -> Return | None:
        """The loop since the run was last in the same place. Its nodes are those of `face`, unless it turns round."""
        return last_return(self.times, self._shape, self._magnitudes) if self.swings else None

    @property
    def nearly_repeats(self) -> bool:
        """Whether it closes better than a torus would by chance, after as many turns."""
        if self.integrator.is_discrete:
            return self.period(NEARLY, SHORT_PERIOD) is not None
        if self.back is None:
            return False
        nodes = self.back.loop.nodes
        turns = max(np.count_nonzero(np.diff(column > np.median(column))) for column in nodes.T) / 2
        return bool(self.back.gap * turns < BY_CHANCE)

    def period(self, repeats: float = REPEATS, longest: int = LONGEST_PERIOD) -> int | None:
        """Of a discrete model."""
        return period_of(self._shape, self._magnitudes, longest, repeats)

    def last_period(self, period: float) -> tuple[Vector, Matrix]:
        """The times and the states of the steps in it, and at its start."""
        first = int(self.times.searchsorted(start := self.times[-1] - period, side="right"))
        share = (start - self.times[first - 1]) / (self.times[first] - self.times[first - 1])
        state = (1 - share) * self.states[first - 1] + share * self.states[first]
        return np.append(start, self.times[first:]), np.vstack([state, self.states[first:]])

    @property
    def swings(self) -> bool:
        later = self._shape[len(self.times) // 2 :]
        return len(later) > PARTS and bool((np.ptp(later, axis=0) > FADED * self._magnitudes).any())

    @cached_property
    def drifts(self) -> bool:
        """Whether it is still on its way somewhere, however slowly."""
        parts = np.array_split(self._shape / self._magnitudes, PARTS)
        features = np.array([[*part.min(axis=0), *part.max(axis=0)] for part in parts])
        features = features[:, np.ptp(features, axis=0) > CHANGED]
        if not features.size:
            return False
        ranks = features.argsort(axis=0).argsort(axis=0)
        return bool((np.abs(np.corrcoef(np.arange(PARTS), ranks.T)[0, 1:]) > TREND).any())
