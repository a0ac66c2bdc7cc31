"""What its cycles add to the diagram of a discrete model: families, thresholds, regimes, and their audit."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from bifurc.analysis.diagram.branches import branches_of, stable_pieces
from bifurc.analysis.diagram.cycle_audit import MOST_SEEDS, equilibria_at
from bifurc.analysis.diagram.cycle_thresholds import doublings_left
from bifurc.analysis.diagram.orbits import Family, SteppedOrbit
from bifurc.analysis.diagram.parts import Branch, Threshold, with_cycles_sought
from bifurc.analysis.diagram.regimes import regimes_of
from bifurc.analysis.diagram.result import Diagram
from bifurc.analysis.diagram.sampler import Sampler
from bifurc.analysis.diagram.thresholds import thresholds_of
from bifurc.arrays import Vector
from bifurc.drivers.workspace import Workspace
from bifurc.dynamics.iterates import runs_from
from bifurc.errors import first_few
from bifurc.frozen import FrozenDict
from bifurc.numerics import tolerances
from bifurc.progress import progress
from bifurc.search.cycles import End, sampling
from bifurc.search.equilibria.faults import NAMED_PLACES
from bifurc.search.periodic_points.periods import period_of
from bifurc.search.periodic_points.search import PeriodicSearch, Track, is_too_unstable

# The audit's starts at each value, the steps that each is given, and the longest period that it looks for.
STARTS, STEPS, LONGEST_PERIOD = 6, 5_000, 64
_ENDS: dict[str, End] = {"undefined": "boundary", "failed": "unstable"}
_ENDINGS = {"boundary": "reaches a bound or a jump, and ends", "unbounded": "grows without bound"}


def with_discrete_cycles(diagram: Diagram, space: Workspace, doublings: int, sampler: Sampler | None = None) -> Diagram:
    with progress("Tracing cycles") as advance:
        search = PeriodicSearch(space.system, doublings, space.budget.factor, advance)
        # One with no criticality is that of an absent population, whose cycle would be negative at every other step.
        born = [one for one in diagram.thresholds if one.kind == "period_doubling" and one.criticality]
        search.run(np.array([*one.state.values(), one.value]) for one in born)
        audit = _Audit(search, space)
        audit.run(_assembled(diagram, space, search))
        sampled = sampler(_assembled(diagram, space, search), search.stable_at) if sampler else None
        for found, value in sampled.new_cycles() if sampled else ():
            audit.take(round(found.period or 0), np.append(found.state, value))
    result = _assembled(diagram, space, search)
    result = sampled.finished(result) if sampled else result
    warnings = (*result.warnings, *search.warnings, *audit.warnings())
    return replace(result, warnings=warnings, notes=(*result.notes, *audit.notes(result)))


class _Audit:
    """Runs must end on a state that the diagram shows, or else they seed a family."""

    def __init__(self, search: PeriodicSearch, space: Workspace) -> None:
        self.search, self.space = search, space
        self._wandering: list[float] = []
        self._untraced: dict[float, int] = {}
        self._most_tracks = len(search.tracks) + MOST_SEEDS * (1 + search.most_doublings)

    def run(self, diagram: Diagram) -> None:
        space = self.space
        values = [*sampling.chief_values(space), *sampling.spread_values(space)]
        values += [one.low + sampling.MIDDLE * (one.high - one.low) for one in diagram.regimes]
        points = [
            np.append(start, value)
            for turn, value in enumerate(values)
            for start in sampling.starts_at(
                space, list(equilibria_at(space, diagram.branches, value)), value, STARTS, turn
            )
        ]
        for point, states in zip(
            points, runs_from(space.system, np.array(points), STEPS, 3 * LONGEST_PERIOD), strict=True
        ):
            lower, upper = space.walk.lower[:-1], space.walk.upper[:-1]
            if ((lower <= states) & (states <= upper) & (np.abs(states) < space.far)).all():
                period = period_of(states, np.maximum(np.abs(states).max(axis=0), space.state_floor), LONGEST_PERIOD)
                if period is None:
                    self._wandering.append(point[-1])
                elif period > 1:
                    self.take(period, np.append(states[-1], point[-1]))

    def take(self, period: int, coordinates: Vector) -> None:
        if period > LONGEST_PERIOD or len(self.search.tracks) >= self._most_tracks:
            return
        if not self.search.add_seed(period, coordinates) and self.search.is_wanted(period):
            self._untraced[float(coordinates[-1])] = period

    def warnings(self) -> Iterator[str]:
        if places := [f"{value:.6g} (period {period})" for value, period in sorted(self._untraced.items())]:
            where = f"{self.space.system.parameter} = {first_few(places, NAMED_PLACES)}"
            yield f"At {where}, a run settles on a cycle that could not be traced."

    def notes(self, diagram: Diagram) -> Iterator[str]:
        empty = [one for one in diagram.regimes if not one.states]
        spans = [
            f"from {one.low:.6g} to {one.high:.6g}"
            for one in empty
            if any(one.low < at < one.high for at in self._wandering)
        ]
        if spans:
            yield (
                f"Nothing stable was found for {diagram.parameter} {first_few(spans, NAMED_PLACES)}. Runs there stay "
                "bounded but do not repeat: chaos or an invariant circle is likely. Add --attractors to follow them."
            )
        located = {one.value for one in diagram.thresholds}
        for family, side in product(diagram.cycles, (0, 1)):
            value = family.orbits[-side].value
            if family.stable[-side] and family.ends[side] in _ENDINGS and value not in located:
                yield f"The stable {family.name} {_ENDINGS[family.ends[side]]} at {diagram.parameter} = {value:.7g}."
        if not all(one.is_followed for one in self.search.doublings):
            yield doublings_left(self.search.most_doublings)
        if len(self.search.tracks) >= self._most_tracks:
            yield "Runs found more periodic windows than are traced. Narrow the range to see the others."


def _assembled(diagram: Diagram, space: Workspace, search: PeriodicSearch) -> Diagram:
    thresholds, families, stable = list(diagram.thresholds), [], stable_pieces(diagram.branches)
    for period in sorted({track.system.period for track in search.tracks}):
        tracks = [track for track in search.tracks if track.system.period == period]
        own = [
            _of_cycle(one, period) for one in thresholds_of(tracks[0].space, [e for one in tracks for e in one.events])
        ]
        for track in tracks:
            for branch in branches_of(track.space, track.curve):
                families.append(family := _family(track, branch, own))
                stable += stable_pieces([branch])
                thresholds = [_with_doubled(one, family) for one in thresholds]
        thresholds += own
    thresholds.sort(key=lambda one: float(f"{one.value:.11g}"))
    regimes = with_cycles_sought(regimes_of(space, stable, thresholds))
    return replace(diagram, thresholds=tuple(thresholds), cycles=tuple(families), regimes=regimes)


def _of_cycle(threshold: Threshold, period: int) -> Threshold:
    """A threshold of an iterate's fixed point, in the words of cycles."""
    cycle, born = f"the cycle of period {period}", f"{threshold.criticality}: " if threshold.criticality else ""
    words = {
        "fold": threshold.description.replace("equilibria", f"cycles of period {period}"),
        "period_doubling": f"{born}{cycle} doubles",
        "torus": f"{born}each point of {cycle} meets an invariant circle",
    }.get(threshold.kind, f"on {cycle}, {threshold.description}")
    kind = "cycle_fold" if threshold.kind == "fold" else threshold.kind
    return replace(
        threshold,
        kind=kind,
        description=words,
        period=float(period),
        frequency=None,
        lyapunov_coefficient=None,
        of_cycle=True,
    )


def _with_doubled(threshold: Threshold, family: Family) -> Threshold:
    """A doubling also names the family that is born there."""
    pieces, values = list(family.pieces()), family.parameter
    for side, (part, stable) in ((0, pieces[0]), (1, pieces[-1])):
        if family.ends[side] == threshold.kind == "period_doubling" and values[-side] == threshold.value:
            is_above, names = values[part].mean() > threshold.value, (family.name,) * stable
            threshold = replace(
                threshold,
                equilibria=(*threshold.equilibria, family.name),
                stable_below=threshold.stable_below + names * int(not is_above),
                stable_above=threshold.stable_above + names * int(is_above),
            )
    return threshold


def _family(track: Track, branch: Branch, thresholds: Sequence[Threshold]) -> Family:
    space, system, face = track.space, track.system, track.curve.face
    points = np.column_stack([branch.states, branch.parameter])
    orbits = []
    for point, states, stable in zip(points, system.orbits(points), branch.stable.tolist(), strict=True):
        multipliers = sorted(space.modes(face, space.point(point)).values + 1, key=abs, reverse=True)
        # Each conserved total adds one of zero.
        kept = np.array(multipliers[: len(multipliers) - len(system.laws)])
        orbits.append(SteppedOrbit.of(float(point[-1]), states, kept, stable, system.model.variables))
    first, last = (
        "period_doubling" if branch.parameter[-side] in track.tips else _ENDS.get(end, end)
        for side, end in enumerate(branch.ends)
    )
    failures = [track.curve.points[side] for side in (0, -1) if track.curve.ends[side] == "failed"]
    if not all(map(is_too_unstable, failures)):
        first, last = ("failed" if end == "unstable" else end for end in (first, last))
    parts = list(branch.pieces())

    def mark(index: int) -> tuple[str, bool]:
        nearest = min(thresholds, key=lambda one: abs(one.value - branch.parameter[index]), default=None)
        is_there = nearest is not None and abs(
            nearest.value - branch.parameter[index]
        ) <= tolerances.SAME_VALUE * space.parameter_size(nearest.value)
        return (nearest.kind if nearest and is_there else "branch_point"), bool(branch.stable[index])

    marks = FrozenDict({part.start: mark(part.start) for part, _ in parts[1:]})
    return Family(branch.name, tuple(orbits), (first, last), marks, tuple(stable for _, stable in parts))  # type: ignore[arg-type]
