"""What a run does that has reached nothing known: it may be on a new cycle, a torus or a chaotic attractor."""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from bifurc.arrays import Matrix, Vector
from bifurc.dynamics.totals import own_modes
from bifurc.numerics.trajectories.settling import CLOUD, OPEN, Targets
from bifurc.numerics.trajectories.stepping import EXTRAS, TIME
from bifurc.search.attractors.found import Found, circling, cloud, hopping
from bifurc.search.attractors.stretch import Stretch
from bifurc.search.cycles.attractors import is_stable
from bifurc.search.cycles.coordinates import turns_of
from bifurc.search.cycles.integrator import Integrator
from bifurc.search.cycles.solver import Cycle
from bifurc.search.cycles.trajectories import cycle_near

# The error of a step while a run is examined, and the gap at which its loop counts as closed.
FINE_ERROR, CLOSED = 1e-8, 1e-4
# Over a measurement, a neutral direction grows or shrinks by fewer powers of e than the first number, since speeds vary
# and tori shear. Chaos must show more than the second.
NEUTRAL_FOLDS, CHAOTIC_FOLDS = 6.0, 15.0
# Volumes are kept if the exponents cancel to this share.
CANCELLED = 0.02
# A model whose step costs more operations than this gets fewer steps, down to this share.
CHEAP_STEP, LEAST_EFFORT = 1_200, 0.1
# So many steps of what wanders are kept to draw it.
KEPT_STEPS = 20_000

# Why a run has no attractor yet. A "neutral" one closes or wanders, but nothing draws its neighbours to it.
Doubt = Literal["drifting", "neutral", "transient"]
_DOUBTS: dict[str, Doubt] = {"chaos": "transient"}


class Effort(NamedTuple):
    # The steps of each look for a cycle. If thorough, one is then converged by collocation, and each target widened.
    looks: tuple[int, ...]
    is_thorough: bool
    # So many runs must stay on what wanders for so many steps each, and are then measured for so many.
    runs: int
    watched: int
    measured: int
    # The steps that show where it lies.
    recorded: int
    # The most exponents that are measured.
    exponents: int

    def for_cost(self, step_cost: float, budget: float) -> "Effort":
        return self.times(max(budget * min(CHEAP_STEP / step_cost, 1), LEAST_EFFORT))

    def times(self, factor: float) -> "Effort":
        looks = tuple(int(factor * steps) for steps in self.looks)
        watched, measured, recorded = (int(factor * steps) for steps in (self.watched, self.measured, self.recorded))
        return self._replace(looks=looks, watched=watched, measured=measured, recorded=recorded)


class Spectrum(NamedTuple):
    """For each run, the powers of e by which directions within a face grow, in falling order, and those across it."""

    within: Matrix
    across: Matrix
    durations: Vector

    @property
    def exponents(self) -> Matrix:
        return -np.sort(-np.column_stack([self.within, self.across]) / self.durations[:, None])


def examine(integrator: Integrator, run: Vector, targets: Targets, effort: Effort) -> Found | Doubt | int:
    """A new attractor, or why there is none, or the fate that `run` has met meanwhile. It is moved on."""
    fine = replace(integrator, tolerance=FINE_ERROR)
    for steps in effort.looks:
        if (path := fine.record(run, targets, steps)).fate != OPEN:
            return path.fate
        stretch = Stretch(integrator, path)
        if cycle := _cycle(stretch, effort):
            return cycle
    if not stretch.swings or stretch.drifts:
        return "drifting"
    if (outcome := _wandering(stretch, run, targets, effort)) != "drifting" or not effort.is_thorough:
        return outcome
    # It may be on a cycle with a very long period.
    path = fine.record(run, targets, effort.recorded)
    return path.fate if path.fate != OPEN else _cycle(Stretch(integrator, path), effort) or "drifting"


def _cycle(stretch: Stretch, effort: Effort) -> Found | Doubt | None:
    integrator = stretch.integrator
    if integrator.is_discrete:
        return _discrete_cycle(stretch, effort)
    if (back := stretch.back) is None:
        return None
    if effort.is_thorough and not stretch.turns_round and len(stretch.support) > 1:
        start = cycle_near(integrator.space, stretch.face, back.loop, integrator.value)
        if start and is_stable(start.orbit):
            return _converged(integrator, start.orbit)
    if back.gap > CLOSED:
        return None
    spectrum = _spectrum(stretch, stretch.states[-1:], effort.measured // 4, effort.exponents)
    if spectrum is None or (spectrum.across > -NEUTRAL_FOLDS).any() or spectrum.within[0, 0] > CHAOTIC_FOLDS:
        return None
    if spectrum.within.shape[1] > 1 and spectrum.within[0, :2].sum() > -NEUTRAL_FOLDS / 2:
        return None if stretch.drifts else "neutral"
    spectrum.within[0, 0] = 0
    found = circling(integrator, *stretch.last_period(back.loop.period), stretch.support, spectrum.exponents[0])
    found.loop = None if stretch.turns_round else (stretch.face, back.loop)
    return found


def _discrete_cycle(stretch: Stretch, effort: Effort) -> Found | Doubt | None:
    if (period := stretch.period()) is None or period == 1:
        return None
    steps = period * (effort.measured // 4 // period + 1)
    if (spectrum := _spectrum(stretch, stretch.states[-1:], steps, effort.exponents)) is None:
        return None
    if max(spectrum.within.max(), spectrum.across.max(initial=-np.inf)) > -NEUTRAL_FOLDS / 2:
        return None if stretch.drifts or (spectrum.across > 0).any() else "neutral"
    return hopping(stretch.integrator, stretch.states[-period - 1 :], stretch.support, spectrum.exponents[0])


def _converged(integrator: Integrator, orbit: Cycle) -> Found:
    system, loop = integrator.space.system, orbit.loop
    exponents = own_modes(system, orbit.logs[1:] / orbit.period).tolist()
    if system.clock:
        exponents.remove(min(exponents, key=lambda one: abs(one + _pull(integrator))))
    times = np.append(loop.times(), loop.period)
    states, support = orbit.coordinates.states(loop.at(times)), frozenset(orbit.coordinates.present.tolist())
    return circling(integrator, times, states, support, np.array([0.0, *sorted(exponents, reverse=True)]))


def _pull(integrator: Integrator) -> float:
    """The rate at which a clock is drawn onto its circle, which is no exponent of the model."""
    return 2 * np.pi / integrator.space.system.season(integrator.value)


def _wandering(stretch: Stretch, run: Vector, targets: Targets, effort: Effort) -> Found | Doubt | int:
    integrator, is_alone = stretch.integrator, effort.runs == 1
    spectrum = _spectrum(stretch, stretch.states[-1:], effort.measured // (1 if is_alone else 4), effort.exponents)
    if spectrum is None:
        return "drifting"
    kind = _kind(stretch, spectrum)
    # Beside a doubling a cycle is approached so slowly that a short run takes it for a torus.
    if not effort.is_thorough and kind == "torus" and stretch.nearly_repeats:
        kind = "unclear"
    if kind == "neutral" or kind == "drifting" or (kind == "unclear" and effort.is_thorough):
        return "neutral" if kind == "neutral" else "drifting"
    runs, doubt = _spaced(stretch, run, effort.runs), _DOUBTS.get(kind, "drifting")
    if (fate := first_end(integrator, runs, targets, effort.watched if kind == "chaos" else 0)) != OPEN:
        return fate if fate >= 0 and targets.shapes[fate] == CLOUD else doubt
    observed = float(runs[:, TIME].sum())
    if not is_alone:
        spectrum = _spectrum(
            stretch, stretch.face.states(runs[:, stretch.face.present]), effort.measured, effort.exponents
        )
        if spectrum is None or _kind(stretch, spectrum) != kind:
            return doubt
    if (path := integrator.record(runs[0], targets, effort.recorded)).fate != OPEN:
        return path.fate if path.fate >= 0 and targets.shapes[path.fate] == CLOUD else doubt
    if (last := Stretch(integrator, path)).drifts:
        return "drifting"
    if kind == "torus":
        spectrum.within[np.abs(spectrum.within) < NEUTRAL_FOLDS] = 0
    each, states = spectrum.exponents, stretch.face.states(path.nodes[-KEPT_STEPS:, stretch.face.present])
    target = cloud(integrator, path.nodes, stretch.support)
    found = Found(kind, stretch.support, states[-1], each.mean(axis=0), target, last.times[-KEPT_STEPS:], states)
    found.errors = None if is_alone else each.std(axis=0, ddof=1) / len(each) ** 0.5
    found.observed = observed + float(spectrum.durations.sum())
    return found


def _spaced(stretch: Stretch, run: Vector, count: int) -> Matrix:
    """Runs from so many places along the later half of a stretch, which `run` has made."""
    runs, last = np.tile(run, (count, 1)), len(stretch.nodes) - 1
    runs[:, :-EXTRAS], runs[:, TIME] = stretch.nodes[np.linspace(last, last // 2, count, dtype=int)], 0
    return runs


def first_end(integrator: Integrator, runs: Matrix, targets: Targets, steps: int) -> int:
    """The fate of the first of `runs` to end within so many steps, or OPEN. Most transients end early."""
    for halvings in range(6, 0, -1):
        fates = integrator.settle(runs, targets, steps >> halvings)
        if (fates != OPEN).any():
            return int(fates[fates != OPEN][0])
    return OPEN


def _kind(stretch: Stretch, spectrum: Spectrum) -> Literal["chaos", "torus", "unclear", "drifting", "neutral"]:
    within, integrator, system = spectrum.within, stretch.integrator, stretch.integrator.space.system
    if (spectrum.across > 0).any():
        return "drifting"
    is_whole = within.shape[1] + len(system.laws) + bool(system.clock) >= len(stretch.support)
    keeps_volume = np.abs(within.sum(axis=1)) < NEUTRAL_FOLDS + CANCELLED * np.abs(within).sum(axis=1)
    # Angles alone need not contract: their whole space is bounded.
    if is_whole and keeps_volume.all() and not integrator.turns[stretch.face.present].all():
        return "unclear" if len(stretch.support) == 1 else "neutral"
    # A flow is neutral along itself, and needs three variables for chaos.
    neutral, fewest = (1, 1) if integrator.is_discrete else (2, 3)
    if (within[:, 0] > CHAOTIC_FOLDS).all():
        return "chaos" if len(stretch.support) >= fewest else "drifting"
    return "torus" if within.shape[1] >= neutral and (np.abs(within[:, :neutral]) < NEUTRAL_FOLDS).all() else "unclear"


def _spectrum(stretch: Stretch, states: Matrix, steps: int, most: int) -> Spectrum | None:
    """From these states, of at most so many directions within the face, and of all that lead off it."""
    space, present = stretch.integrator.space, stretch.face.present
    size, laws = space.system.size, len(space.system.laws)
    sizes = np.maximum(np.abs(stretch.states).max(axis=0), space.state_floor)
    integrator = stretch.integrator.on_face(stretch.support, np.where(turns_of(space) > 0, turns_of(space), sizes))
    count, absent = min(most + laws, len(present)), np.setdiff1d(np.arange(size), present)
    directions = np.zeros((count, size))
    directions[:, present] = np.linalg.qr(np.random.default_rng(0).normal(size=(len(present), count)))[0].T
    # A direction off the face shows its own growth only once all those within it have been taken out.
    if count == len(present):
        directions = np.concatenate([directions, np.eye(size)[absent]])
    if (growth := integrator.growth(integrator.started(states), directions, steps)) is None:
        return None
    # Each conserved total adds a neutral direction.
    within = np.array([row[np.argsort(np.abs(row))[laws:]] for row in growth.logs[:, :count]])
    if space.system.clock:
        pulls = np.abs(within + _pull(integrator) * growth.durations[:, None]).argmin(axis=1)
        within = np.array([np.delete(row, pull) for row, pull in zip(within, pulls, strict=True)])
    return Spectrum(-np.sort(-within), growth.logs[:, count:], growth.durations) if within.size else None
