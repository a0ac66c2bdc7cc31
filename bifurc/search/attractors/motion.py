"""What a run does that has reached nothing known: it may be on a new cycle, a torus or a chaotic attractor."""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from bifurc.arrays import Matrix, Vector
from bifurc.numerics.trajectories.settling import OPEN, Targets
from bifurc.numerics.trajectories.stepping import TIME
from bifurc.search.attractors.found import Found, circling, cloud
from bifurc.search.attractors.integrator import Integrator
from bifurc.search.attractors.stretch import Stretch
from bifurc.search.cycles.attractors import is_stable
from bifurc.search.cycles.solver import Cycle
from bifurc.search.cycles.trajectories import cycle_near

# The error of a step while a run is examined, and the gap at which its loop counts as closed.
FINE_ERROR, CLOSED = 1e-8, 1e-4
# Over a measurement, a neutral direction grows or shrinks by fewer powers of e than the first number, since speeds vary
# and tori shear. Chaos must show more than the second.
NEUTRAL_FOLDS, CHAOTIC_FOLDS = 6.0, 15.0
# Volumes are kept if the exponents cancel to this share.
CANCELLED = 1e-3
# So many steps of what wanders are kept to draw it.
KEPT_STEPS = 20_000

# Why a run has no attractor yet. A "neutral" one closes or wanders, but nothing draws its neighbours to it.
Doubt = Literal["drifting", "neutral", "transient"]


class Effort(NamedTuple):
    # The steps of each look for a cycle, and whether one is then converged by collocation.
    looks: tuple[int, ...]
    converges: bool
    # So many runs must stay on what wanders for so many steps each, and are then measured for so many.
    runs: int
    watched: int
    measured: int
    # The most exponents that are measured.
    exponents: int

    def times(self, factor: float) -> "Effort":
        looks = tuple(int(factor * steps) for steps in self.looks)
        return self._replace(looks=looks, watched=int(factor * self.watched), measured=int(factor * self.measured))


class Spectrum(NamedTuple):
    """For each run, the powers of e by which the directions within a face grow, in falling order, and those across it."""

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
    return _wandering(stretch, run, targets, effort)


def _cycle(stretch: Stretch, effort: Effort) -> Found | Doubt | None:
    integrator, back = stretch.integrator, stretch.back
    if back is None:
        return None
    if effort.converges and not stretch.turns_round and len(stretch.support) > 1:
        start = cycle_near(integrator.space, stretch.face, back.loop, integrator.value)
        if start and is_stable(start.orbit):
            return _converged(integrator, start.orbit)
    if back.gap > CLOSED:
        return None
    spectrum = _spectrum(stretch, stretch.states[-1:], effort.measured // 4, effort.exponents)
    if spectrum is None or (spectrum.across > -NEUTRAL_FOLDS).any() or spectrum.within[0, 0] > CHAOTIC_FOLDS:
        return None
    if (spectrum.within[0, 1:] > -NEUTRAL_FOLDS).any():
        return None if stretch.drifts else "neutral"
    spectrum.within[0, 0] = 0
    times = np.append(back.loop.times(), back.loop.period)
    if stretch.turns_round:
        states = np.column_stack(
            [np.interp(times - times[-1], stretch.times - stretch.times[-1], one) for one in stretch.states.T]
        )
        return circling(integrator, times, states, stretch.support, spectrum.exponents[0])
    found = circling(
        integrator, times, stretch.face.states(back.loop.at(times)), stretch.support, spectrum.exponents[0]
    )
    found.loop = stretch.face, back.loop
    return found


def _converged(integrator: Integrator, orbit: Cycle) -> Found:
    system, loop = integrator.space.system, orbit.loop
    exponents = (orbit.logs[1:] / orbit.period).tolist()
    for _ in system.laws:
        exponents.remove(min(exponents, key=lambda one: abs(one + system.scales.rate)))
    times = np.append(loop.times(), loop.period)
    states, support = orbit.coordinates.states(loop.at(times)), frozenset(orbit.coordinates.present.tolist())
    return circling(integrator, times, states, support, np.array([0.0, *sorted(exponents, reverse=True)]))


def _wandering(stretch: Stretch, run: Vector, targets: Targets, effort: Effort) -> Found | Doubt | int:
    integrator, support = stretch.integrator, stretch.support
    first = _spectrum(stretch, stretch.states[-1:], effort.measured // (4 if effort.runs > 1 else 1), effort.exponents)
    if first is None or (kind := _kind(stretch, first)) == "drifting" or kind == "neutral":
        return "drifting" if first is None else kind
    spectrum, observed = first, float(first.durations[0])
    if effort.runs > 1:
        runs = np.tile(run, (effort.runs, 1))
        runs[:, : stretch.nodes.shape[1]] = stretch.nodes[
            np.linspace(len(stretch.nodes) // 2, -1 % len(stretch.nodes), effort.runs, dtype=int)
        ]
        runs[:, TIME] = 0
        if not stays(integrator, runs, targets, effort.watched if kind == "chaos" else effort.measured):
            return "transient"
        states = stretch.face.states(runs[:, stretch.face.present])
        longer = _spectrum(stretch, states, effort.measured, effort.exponents)
        if longer is None or _kind(stretch, longer) != kind:
            return "transient" if kind == "chaos" else "drifting"
        spectrum, observed, run = longer, float(runs[:, TIME].sum() + longer.durations.sum()), runs[0]
    if (path := integrator.record(run, targets, effort.measured * (2 if effort.runs > 1 else 1))).fate != OPEN:
        return path.fate if effort.runs == 1 else "transient"
    if (last := Stretch(integrator, path)).drifts:
        return "drifting"
    if kind == "torus":
        spectrum.within[np.abs(spectrum.within) < NEUTRAL_FOLDS] = 0
    each, states = spectrum.exponents, stretch.face.states(path.nodes[-KEPT_STEPS:, stretch.face.present])
    errors = each.std(axis=0, ddof=1) / len(each) ** 0.5 if len(each) > 1 else None
    target = cloud(integrator, path.nodes, support)
    times = last.times[-KEPT_STEPS:]
    return Found(kind, support, states[-1], each.mean(axis=0), target, times, states, errors=errors, observed=observed)


def stays(integrator: Integrator, runs: Matrix, targets: Targets, steps: int) -> bool:
    """Whether none of `runs` ends in so many steps. A transient is mostly short, so they are given a few at a time."""
    return all((integrator.settle(runs, targets, steps >> halvings) == OPEN).all() for halvings in range(6, 0, -1))


def _kind(stretch: Stretch, spectrum: Spectrum) -> Literal["chaos", "torus", "drifting", "neutral"]:
    within, integrator = spectrum.within, stretch.integrator
    if (spectrum.across > 0).any():
        return "drifting"
    is_whole = within.shape[1] + len(integrator.space.system.laws) >= len(stretch.support)
    keeps_volume = np.abs(within.sum(axis=1)) < NEUTRAL_FOLDS + CANCELLED * np.abs(within).sum(axis=1)
    # Angles alone need not contract: their whole space is bounded.
    if is_whole and keeps_volume.all() and not integrator.turns[stretch.face.present].all():
        return "neutral"
    if (within[:, 0] > CHAOTIC_FOLDS).all():
        return "chaos" if len(stretch.support) > 2 else "drifting"
    return "torus" if within.shape[1] > 1 and (np.abs(within[:, :2]) < NEUTRAL_FOLDS).all() else "drifting"


def _spectrum(stretch: Stretch, states: Matrix, steps: int, most: int) -> Spectrum | None:
    """From these states, of at most so many directions within the face, and of all that lead off it."""
    space, present = stretch.integrator.space, stretch.face.present
    size, laws = space.system.size, len(space.system.laws)
    sizes = np.maximum(np.abs(stretch.states).max(axis=0), space.state_floor)
    integrator = stretch.integrator.on_face(stretch.support, sizes)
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
    return Spectrum(-np.sort(-within), growth.logs[:, count:], growth.durations) if within.size else None
