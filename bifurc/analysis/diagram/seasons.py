"""Where the periodic solutions of a seasonal model are sought: from its average, and by runs."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import groupby, pairwise

import numpy as np

from bifurc.analysis.diagram.branches import branches_of
from bifurc.analysis.diagram.cycle_audit import UNCONVERGED, Audit, equilibria_at
from bifurc.analysis.diagram.orbits import Family
from bifurc.analysis.diagram.parts import Branch, Regime
from bifurc.analysis.diagram.result import Searched
from bifurc.arrays import Vector
from bifurc.drivers.native import NativeDriver
from bifurc.drivers.workspace import Workspace
from bifurc.dynamics.seasonal import is_linear
from bifurc.dynamics.system import System
from bifurc.errors import BifurcError, first_few
from bifurc.model.compiled import CompiledModel
from bifurc.model.reduction import with_counters
from bifurc.model.seasons import AT_TIME_ZERO, averaged
from bifurc.search.cycles import sampling
from bifurc.search.cycles.clock import timing
from bifurc.search.cycles.forcing import grown_from
from bifurc.search.cycles.junctions import Track
from bifurc.search.cycles.search import CycleSearch
from bifurc.search.cycles.shapes import FADED
from bifurc.search.cycles.solver import Cycle
from bifurc.search.cycles.starts import Start
from bifurc.search.equilibria.faults import NAMED_PLACES
from bifurc.search.equilibria.search import Search

SUBHARMONICS_HINT = (
    "Solutions that take several periods to repeat are left out, and exist here. "
    "Add --cycles (in Python, cycles=True) to trace them."
)
UNDAMPED = (
    "multipliers leave the unit circle after moving along it, and that threshold was not located. "
    "A little damping makes it an ordinary one."
)
# As for any audit. The clock keeps the steps short, and subharmonics attract slowly, so more runs go on for longer.
STRETCHES = ((2_000, 1_000), (6_000, 48), (12_000, 12), (24_000, 4), (64_000, 2))
# A family is neutral, and not merely beside a threshold, if it stays so for this share of its extent.
LASTING = 0.01
NO_AVERAGE = (
    "The equilibria of the averaged model, from which the periodic solutions are sought, could not all be found. "
    "Periodic solutions that no run settles on may be missing."
)


class Seasons:
    """The branches of equilibria of the averaged model, and what their search covered."""

    def __init__(self, system: System, budget: float, with_subharmonics: bool) -> None:
        self.with_subharmonics = with_subharmonics
        self.space: Workspace | None = None
        self.branches: tuple[Branch, ...] = ()
        self.searched = Searched(0, False, 0, 0)
        self.warnings: tuple[str, ...] = (NO_AVERAGE,)
        # Newton's method finds the solution of linear equations from anywhere.
        self._anywhere = [np.zeros(len(system.shown.variables))] * is_linear(CompiledModel(system.shown))
        if self._anywhere:
            self.searched, self.warnings = Searched(1, True, 0, 0), ()
            return
        # Averaging can cancel a term, and so make a total conserved or a variable one that only counts.
        with suppress(BifurcError):
            mean = System(averaged(with_counters(system.shown)), system.spans)
            if mean.model.variables == system.shown.variables:
                self._search(Workspace(mean, budget))

    def _search(self, space: Workspace) -> None:
        search = Search(space, NativeDriver(space), lambda _: None)
        search.run()
        finder, self.space = search.finder, space
        self.branches = tuple(branch for curve in search.curves for branch in branches_of(space, curve))
        self.searched = Searched(len(finder.supports), finder.lists_faces, finder.guesses_made, search.turns)
        self.warnings = (NO_AVERAGE,) * bool(space.budget.warnings or finder.warnings)

    def rests(self, value: float, branches: Sequence[Branch], exact: bool) -> list[Vector]:
        if self.space is None:
            return self._anywhere
        return [state for state, _ in equilibria_at(self.space, branches, value, exact)]

    def sown(self, search: CycleSearch, advance: Callable[[int], None]) -> Audit:
        """The audit of a search, once that has the families which the branches lead to."""
        audit = SeasonalAudit(search, self, advance)
        audit.sow()
        return audit


class SeasonalAudit(Audit):
    stretches = STRETCHES

    def __init__(self, search: CycleSearch, seasons: Seasons, advance: Callable[[int], None]) -> None:
        super().__init__(search, seasons.branches, advance)
        self._seasons, self._with_subharmonics = seasons, seasons.with_subharmonics
        self._left_out: list[float] = []

    def sow(self) -> None:
        """Trace the family of each averaged equilibrium, at the chief values and amid each piece of its branch."""
        seeds = [(value, self.branches) for value in sampling.chief_values(self.space)]
        for branch in self.branches:
            for first, last in (branch.parameter[part][[0, -1]] for part, _ in branch.pieces()):
                if abs(last - first) > FADED * self.space.parameter_size(first):
                    seeds.append((float(first + sampling.MIDDLE * (last - first)), [branch]))
        rests = [(state, value) for value, some in seeds for state in self._seasons.rests(value, some, True)]
        # An invasion leads from a face to a larger one, with a start on each side that it needs.
        for state, value in sorted(rests, key=lambda rest: np.count_nonzero(rest[0])):
            for start in grown_from(self.space, state, value):
                if not self.search.traced.holds(start.orbit):
                    self.search.add_seed(start)

    def settled_at(self, value: float, starts: int) -> list[Cycle]:
        """The solutions that runs settle on at one value."""
        self._follow(list(self._started([value], starts)), ())
        return self._settled[value]

    @property
    def has_unconverged(self) -> bool:
        return any(one.reason == UNCONVERGED for one in self._sightings)

    def centres(self, value: float) -> list[tuple[Vector, bool]]:
        return [(np.append(state, AT_TIME_ZERO), False) for state in self._seasons.rests(value, self.branches, False)]

    def take(self, seed: Start, value: float) -> None:
        if self._with_subharmonics or timing(seed.orbit.coordinates, seed.orbit.loop)[0] == 1:
            super().take(seed, value)
        else:
            self.remember(seed.orbit, value)
            self._left_out.append(value)

    def notes(self, regimes: Sequence[Regime], families: Sequence[Family]) -> Iterator[str]:
        doublings = [one.orbit.value for one in self.search.junctions if one.source.kind == "period_doubling"]
        values = [] if self._with_subharmonics else [*doublings, *self._left_out]
        yield from [SUBHARMONICS_HINT] * bool(values)
        # What runs do beside a solution that is left out is no sign of chaos.
        yield from super().notes(
            [one for one in regimes if not any(one.low <= v <= one.high for v in values)], families
        )

    def warnings(self, families: Sequence[Family], connections: Sequence[float] = ()) -> Iterator[str]:
        if not self._with_subharmonics:
            season = self.space.system.season
            self._sightings = [one for one in self._sightings if round(one.period / season(one.value)) == 1]
        yield from super().warnings(families, connections)
        if places := [f"{value:.4g}" for track in self.search.tracks for value in _neutral_ends(track)]:
            yield f"Near {self._parameter} = {first_few(places, NAMED_PLACES)}, {UNDAMPED}"


def _neutral_ends(track: Track) -> Iterator[float]:
    """Where a family passes between neutral and unstable. No test function changes its sign there."""
    signs = [
        (math.nan if junction else np.sign(int(orbit.logs[1:].max() / orbit.noise)), orbit.value)
        for orbit, junction, _ in track.members
    ]
    runs = [(sign, [value for _, value in run]) for sign, run in groupby(signs, key=lambda pair: pair[0])]
    for (before, early), (after, late) in pairwise(runs):
        neutral = early if before == 0 else late
        if {before, after} == {0, 1} and np.ptp(neutral) > LASTING * np.ptp([value for _, value in signs]):
            yield (early[-1] + late[0]) / 2
