"""The audit of the cycles: every trajectory must end on a state that the diagram shows, or else it seeds a family."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bifurc.analysis.diagram.orbits import Family
from bifurc.analysis.diagram.parts import Branch, Regime
from bifurc.arrays import Vector
from bifurc.drivers.workspace import Workspace
from bifurc.errors import first_few
from bifurc.numerics import tolerances
from bifurc.numerics.trajectories.settling import Targets
from bifurc.search.cycles import sampling
from bifurc.search.cycles.attractors import NEAR, attractors_of, is_stable
from bifurc.search.cycles.ends import Lookout
from bifurc.search.cycles.integrator import ROUGH_ERROR, Integrator
from bifurc.search.cycles.search import CycleSearch
from bifurc.search.cycles.shapes import FADED
from bifurc.search.cycles.solver import Cycle
from bifurc.search.cycles.starts import Start
from bifurc.search.cycles.trajectories import Trajectory
from bifurc.search.equilibria.faults import NAMED_PLACES

# The starts at each chief value, and at each of the others.
CHIEF_STARTS, OTHER_STARTS = 8, 3
# The steps in each stretch, and how many of the runs that are still open get it. Most end early in the first. Chaos
# never does, so only some runs can have the length that a long transient or a long period needs. A dozen reach
# past the chief values into all parts of the range.
STRETCHES = ((1_000, 1_000), (3_000, 48), (8_000, 32), (24_000, 12), (64_000, 3))
# The most operations in all, which only a model with dozens of variables comes to.
OPERATIONS = 2e10
# A new family brings new regimes, which are audited in turn, up to this many times in all.
PASSES = 4
# Chaos has periodic windows without number, and each that is hit is a family more.
MOST_SEEDS = 24

UNCONVERGED = "could not be converged"
UNTRACED = "the diagram does not show as stable"
TOO_MANY = f"was not traced, since {MOST_SEEDS} families had been found that way. Narrow the range"
DOUBLED = "comes from period doublings that were not followed"


class Sighting(NamedTuple):
    """A stable cycle that a run settled on, and the reason to give if the finished diagram does not show it."""

    value: float
    period: float
    orbit: Cycle | None
    reason: str


class Audit:
    stretches = STRETCHES

    def __init__(self, search: CycleSearch, branches: Sequence[Branch], advance: Callable[[int], None]) -> None:
        self.search, self.space, self.branches = search, search.space, branches
        self._integrator, self._traced, self._advance = Integrator.rough(self.space), search.traced, advance
        self._parameter = self.space.system.parameter
        self._runs: list[Trajectory] = []
        self._chief: list[float] = []
        self._seeds, self._spent, self._cut_short = 0, 0.0, False
        # By value: the stable equilibria, the cycles that runs have settled on, and all of the attractors together.
        self._equilibria: dict[float, list[Vector]] = {}
        self._settled: dict[float, list[Cycle]] = defaultdict(list)
        self._known: dict[float, Targets] = {}
        self._sightings: list[Sighting] = []

    def run(self, regimes: Callable[[], Sequence[Regime]]) -> None:
        """`regimes` gives those of the diagram as it stands."""
        chief, others = sampling.chief_values(self.space), sampling.spread_values(self.space)
        for _ in range(PASSES):
            seeds, current = self._seeds, regimes()
            chief += self._unvisited(current, [*self._chief, *chief])
            empty = [regime for regime in current if not regime.states]
            runs = [*self._started(chief, CHIEF_STARTS), *self._started(others, OTHER_STARTS)]
            self._follow(runs, empty)
            self._runs, self._chief, chief, others = self._runs + runs, self._chief + chief, [], []
            if seeds == self._seeds:
                break

    def _unvisited(self, regimes: Sequence[Regime], visited: Sequence[float]) -> Iterator[float]:
        for regime in regimes:
            width = regime.high - regime.low
            value = regime.low + sampling.MIDDLE * width
            wide = width > FADED * self.space.parameter_size(value)
            if wide and not any(abs(value - other) < width / 4 for other in visited):
                yield value

    def centres(self, value: float) -> list[tuple[Vector, bool]]:
        """The states that runs start beside, and whether each is a stable equilibrium."""
        return list(equilibria_at(self.space, self.branches, value))

    def _started(self, values: Sequence[float], count: int) -> Iterator[Trajectory]:
        for value in values:
            equilibria = self.centres(value)
            self._equilibria[value] = [state for state, stable in equilibria if stable]
            for state in sampling.starts_at(self.space, equilibria, value, count, len(self._equilibria)):
                yield Trajectory(self._integrator, state, value)

    def _follow(self, runs: list[Trajectory], empty: Sequence[Regime]) -> None:
        for steps, most in self.stretches:
            for run in _by_turns([run for run in runs if run.is_open], empty)[:most]:
                if self._spent > OPERATIONS:
                    self._cut_short = True
                    return
                self._spent += run.follow(self._known_at(run.value), steps)
                self._advance(1)
                if run.cycle:
                    self.take(run.cycle, run.value)
                elif run.fate == "unconverged":
                    self._sightings.append(Sighting(run.value, run.period, None, UNCONVERGED))

    def _known_at(self, value: float) -> Targets:
        if value not in self._known:
            cycles = [*self._traced.stable_at(value), *self._settled[value]]
            self._known[value] = attractors_of(self.space, self._equilibria[value], cycles)
        return self._known[value]

    def remember(self, orbit: Cycle, value: float) -> None:
        """Further runs at this value may end on it."""
        self._settled[value].append(orbit)
        self._known.pop(value, None)

    def take(self, seed: Start, value: float) -> None:
        """A cycle that a run has settled on."""
        self.remember(orbit := seed.orbit, value)
        if not Lookout(seed.solver).within_bounds(orbit):
            return
        reason = UNTRACED if self._traced.holds(orbit) else self._trace(seed)
        if is_stable(orbit):
            self._sightings.append(Sighting(value, orbit.period, orbit, reason))

    def _trace(self, seed: Start) -> str:
        """Add the family of a new cycle. Returns the reason to give if the diagram then still does not show it."""
        if self._seeds >= MOST_SEEDS:
            return TOO_MANY
        simplest = self.search.simplest(seed)
        if simplest is seed or not self._traced.holds(simplest.orbit):
            self._seeds += 1
            self.search.add_seed(simplest)
            self._known.clear()
        return UNTRACED if simplest is seed else DOUBLED

    def warnings(self, families: Sequence[Family], connections: Sequence[float] = ()) -> Iterator[str]:
        """Of the stable cycles that runs settled on, those that the finished diagram does not show.

        At the value of one of the `connections`, a run's own error closes the connecting orbit into a cycle.
        """
        for reason in (UNCONVERGED, TOO_MANY, UNTRACED):
            places = {
                value: period
                for value, period in self._unshown(reason, families).items()
                if all(abs(value - other) > ROUGH_ERROR * self.space.parameter_size(value) for other in connections)
            }
            if places:
                yield self._settles(places, reason)

    def notes(self, regimes: Sequence[Regime], families: Sequence[Family]) -> Iterator[str]:
        empty = [regime for regime in regimes if not regime.states]
        for fate, what in _UNSETTLED.items():
            values = [run.value for run in self._runs if run.fate == fate]
            found = [one for one in empty if any(one.low <= value <= one.high for value in values)]
            empty = [one for one in empty if one not in found]
            if spans := [f"from {one.low:.6g} to {one.high:.6g}" for one in found]:
                where = f"{self._parameter} {first_few(spans, NAMED_PLACES)}"
                yield f"Nothing stable was found for {where}. Trajectories there {what}."
        if places := self._unshown(DOUBLED, families):
            yield self._settles(places, DOUBLED)
        if self._cut_short:
            yield "The model is too large to follow every trajectory, so a stable cycle is more easily missed."

    def _unshown(self, reason: str, families: Sequence[Family]) -> dict[float, float]:
        """The periods, by value, of the cycles that no stable piece of a family has, for this reason."""
        pieces = [
            (one.parameter[part], one.period[part]) for one in families for part, stable in one.pieces() if stable
        ]

        def is_shown(value: float, period: float, orbit: Cycle | None) -> bool:
            return any(
                values.min() <= value <= values.max()
                and periods.min() / (1 + NEAR) < period < periods.max() * (1 + NEAR)
                for values, periods in pieces
            ) and (orbit is None or self._traced.holds(orbit))

        sightings = [one for one in self._sightings if one.reason == reason]
        return {value: period for value, period, orbit, _ in sightings if not is_shown(value, period, orbit)}

    def _settles(self, places: dict[float, float], reason: str) -> str:
        named = [f"{value:.6g} (period {period:.6g})" for value, period in sorted(places.items())]
        return (
            f"At {self._parameter} = {first_few(named, NAMED_PLACES)}, a trajectory settles on a cycle that {reason}."
        )


_UNSETTLED = {
    "neutral": "close on themselves without attracting others, as in a system without damping",
    "wandering": (
        "stay bounded but do not settle: chaos or a torus is likely, or else a long transient. "
        "Add --attractors to follow them"
    ),
    "drifting": "were still drifting when they were stopped: they may grow for ever, rotate, or settle very slowly",
}


def _by_turns(runs: Sequence[Trajectory], empty: Sequence[Regime]) -> list[Trajectory]:
    """One run from each value before a second from any, and first where nothing is known to be stable."""
    seen, ranks = Counter[float](), []
    for run in runs:
        ranks.append((seen[run.value], not any(one.low <= run.value <= one.high for one in empty)))
        seen[run.value] += 1
    return [runs[index] for index in sorted(range(len(runs)), key=ranks.__getitem__)]


def equilibria_at(
    space: Workspace, branches: Sequence[Branch], value: float, exact: bool = False
) -> Iterator[tuple[Vector, bool]]:
    """Each equilibrium, as near as the steps of its branch give it unless `exact`, and whether it is stable."""
    for branch in branches:
        values, beyond = branch.parameter, branch.parameter > value
        for step in np.flatnonzero(beyond[1:] != beyond[:-1]).tolist():
            share = (value - values[step]) / (values[step + 1] - values[step])
            state = (1 - share) * branch.states[step] + share * branch.states[step + 1]
            stable = bool(branch.stable[step] and branch.stable[step + 1])
            if stable or exact:
                point = space.converged(space.face_of(state, tolerances.ABSENT), np.append(state, value))
                state = point.state if point is not None and (exact or point.is_stable) else state
            yield state, stable
