"""`Sweep`: the attractors at many values of one parameter, each followed on to the values beside it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from bifurc.arrays import Matrix, Vector
from bifurc.drivers.workspace import Workspace
from bifurc.numerics import tolerances
from bifurc.numerics.trajectories.settling import OPEN
from bifurc.search.attractors import starts as draws
from bifurc.search.attractors.census import Census
from bifurc.search.attractors.found import Found, resting
from bifurc.search.attractors.motion import Effort, first_end
from bifurc.search.attractors.rests import exponents_at
from bifurc.search.cycles.integrator import Integrator
from bifurc.search.cycles.targets import targets_of
from bifurc.threads import Spread, in_turn

EFFORT = Effort(
    looks=(3_000, 9_000), is_thorough=False, runs=1, watched=0, measured=20_000, recorded=20_000, exponents=3
)
# The fresh starts at each of the first values, and the steps that each may take outside its examinations.
PROBES, STEPS_PER_START = 6, 6_000
# Where the runs find nothing, or one from a neighbour's attractor does not settle, it is given this many times as long.
SECOND_TRY = 4
# A run has reached a stable equilibrium within this share of its size.
REACH = 1e-4
# Where chaos ends beside another attractor, so many runs must stay on it for so many steps each.
WATCHERS, WATCHED = 4, 500_000

_EXAMINED = "cycle", "torus", "chaos", "unclear"

Equilibria = Callable[[float], Iterable[tuple[Vector, bool]]]


@dataclass
class Station:
    """What has been seen at one value."""

    value: float
    census: Census
    # For each fate that a run has met, a start that leads there.
    leads: dict[int, Vector] = field(default_factory=dict)
    # The fates at other values from which a run has been started here, and the chaos that was watched.
    tried: set[tuple[float, int]] = field(default_factory=set)
    watched: set[int] = field(default_factory=set)

    @property
    def reached(self) -> dict[int, Found]:
        return {fate: self.census.found[fate] for fate in self.leads if fate >= 0}


class Sweep:
    def __init__(self, space: Workspace, equilibria: Equilibria, reach: Vector, budget: float, spread: Spread) -> None:
        """`equilibria` gives those at a value, with their stability. `reach` has the magnitudes that they come to."""
        self.space, self._equilibria, self._spread = space, equilibria, spread
        self._integrator = Integrator.of(space, reach, in_turn)
        self._effort = EFFORT.for_cost(self._integrator.step_cost, budget)
        self._stations: dict[float, Station] = {}

    @property
    def stations(self) -> list[Station]:
        return [self._stations[value] for value in sorted(self._stations)]

    def visit(self, values: Iterable[float], fresh: int, wanted: Callable[[Station, int], bool]) -> None:
        """Start so many fresh runs at each new value. Then carry each `wanted` fate on for as far as it lasts."""
        tasks = [self._station(value, fresh) for value in dict.fromkeys(values) if value not in self._stations]
        self._stations |= {station.value: station for station, _ in tasks}
        self._spread(self._run, tasks)
        while tasks := self._carried(wanted):
            self._spread(self._run, tasks)

    def start_on(self, states_at: Callable[[float], Sequence[Vector]]) -> None:
        """Run from these states too wherever there is chaos, which may be no more than the way to one of them."""
        chaotic = [one for one in self.stations if any(found.kind == "chaos" for found in one.reached.values())]
        offers = [(station, states_at(station.value)) for station in chaotic]
        self._spread(
            self._run,
            [(one, draws.moved_to(self.space, np.array(states), one.value)) for one, states in offers if states],
        )

    def _station(self, value: float, fresh: int) -> tuple[Station, Matrix]:
        # Each has arrays of its own, for the sake of the threads.
        space, known = Workspace(self.space.system), list(self._equilibria(value))
        integrator = replace(self._integrator, space=space, value=value)
        states = np.reshape([state for state, _ in known], (-1, space.system.size))
        stable = [
            resting(integrator, state, space.support(state, tolerances.ABSENT), exponents_at(integrator, state), REACH)
            for state, is_stable in known
            if is_stable
        ]
        # What moves most often surrounds an equilibrium that has many variables present.
        centres = states[np.argsort(-np.count_nonzero(states, axis=1), kind="stable")]
        seed = len(self._stations) + int(1e6 * (value - space.low) / (space.high - space.low))
        starts = np.concatenate([draws.own_starts(space, value), draws.probes(space, centres, fresh, value, seed)])
        return Station(value, Census(integrator, self._effort, stable, states)), starts

    def _run(self, task: tuple[Station, Matrix]) -> None:
        station, starts = task
        census = station.census
        for factor in (1, SECOND_TRY):
            census.effort = self._effort.times(factor)
            fates = census.fates(starts, factor * STEPS_PER_START * len(starts))
            for fate, start in zip(fates.tolist(), starts, strict=True):
                station.leads.setdefault(fate, start)
            # A run that is examined can show an attractor without being counted to it.
            station.leads |= {k: one.state for k, one in enumerate(census.found) if one.kind in _EXAMINED}
            is_explained = not station.tried and (census.found or set(station.leads) != {OPEN})
            if is_explained or not census.doubts["drifting"] or OPEN not in fates:
                return
            starts = starts[fates == OPEN][:1]

    def _carried(self, wanted: Callable[[Station, int], bool]) -> list[tuple[Station, Matrix]]:
        """For each value, the starts that its neighbours offer for the kinds of attractor that it has fewer of."""
        offers: dict[float, list[Vector]] = {}
        for pair in pairwise(self.stations):
            for source, station in (pair, pair[::-1]):
                for fate, start in source.leads.items():
                    is_new = (source.value, fate) not in station.tried and wanted(source, fate)
                    if is_new and _count_like(station, source, fate) < _count_like(source, source, fate):
                        station.tried.add((source.value, fate))
                        offers.setdefault(station.value, []).append(start)
        return [
            (self._stations[value], draws.moved_to(self.space, np.array(starts), value))
            for value, starts in offers.items()
        ]

    def drop_transients(self) -> list[float]:
        """Chaos is followed a little past its end as a transient. Take it away there, and return those values."""
        dropped: list[float] = []
        while edges := self._edges():
            for (station, fate), lasts in zip(edges, self._spread(self._lasts, edges), strict=True):
                station.watched.add(fate)
                if not lasts:
                    del station.leads[fate]
                    dropped.append(station.value)
        return sorted(dropped)

    def _edges(self) -> list[tuple[Station, int]]:
        """Chaos with somewhere else to go, where that is not the same at the values beside it."""
        stations, edges = self.stations, []
        for place, station in enumerate(stations):
            beside = stations[max(place - 1, 0) : place + 2]
            has_exit = any(one.kind not in ("chaos", "unclear") for one in station.census.found)
            has_exit |= any(fate < OPEN for near in beside for fate in near.leads)
            kinds = {frozenset(one.kind for one in near.reached.values()) for near in beside}
            if has_exit and (len(beside) < 3 or len(kinds) > 1):
                chaotic = (fate for fate, one in station.reached.items() if one.kind == "chaos")
                edges += [(station, fate) for fate in chaotic if fate not in station.watched]
        return edges

    def _lasts(self, task: tuple[Station, int]) -> bool:
        station, fate = task
        integrator, found = station.census.integrator, station.census.found
        states = found[fate].states[:: len(found[fate].states) // WATCHERS + 1]
        runs = integrator.started(draws.moved_to(integrator.space, states, station.value))
        others = targets_of(states.shape[1], [one.target for one in found if one.kind not in ("chaos", "unclear")])
        return first_end(integrator, runs, others, WATCHED * self._effort.measured // EFFORT.measured) == OPEN


def _count_like(station: Station, source: Station, fate: int) -> int:
    """How many attractors `station` has of the kind and on the face of this one of `source`."""
    if fate < 0:
        return int(fate in station.leads)
    # What is unclear counts as whatever else moves.
    like = source.census.found[fate]
    kinds = _EXAMINED if like.kind == "unclear" else (like.kind, *["unclear"] * (like.kind in _EXAMINED))
    return sum(one.kind in kinds and one.support == like.support for one in station.reached.values())
