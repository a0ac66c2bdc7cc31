"""What the cycles add to a diagram: families, thresholds, stable intervals and notes."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise

import numpy as np

from bifurc.analysis.diagram.branches import stable_pieces
from bifurc.analysis.diagram.connection_audit import seed_from_saddles, untraced
from bifurc.analysis.diagram.connection_words import connections_of
from bifurc.analysis.diagram.connections import Ending, Limit, connection_of, ending_of, limit_of, shared
from bifurc.analysis.diagram.cycle_audit import Audit
from bifurc.analysis.diagram.cycle_thresholds import (
    Side,
    classified,
    cycle_name,
    cycle_threshold,
    doublings_left,
    stable_sides,
)
from bifurc.analysis.diagram.orbits import Family, Orbit
from bifurc.analysis.diagram.parts import Threshold, with_cycles_sought
from bifurc.analysis.diagram.regimes import regimes_of
from bifurc.analysis.diagram.result import Diagram
from bifurc.analysis.diagram.sampler import Sampler
from bifurc.analysis.diagram.seasons import Seasons
from bifurc.arrays import Eigenvalues, Vector
from bifurc.drivers.workspace import Workspace
from bifurc.dynamics.system import System
from bifurc.frozen import FrozenDict
from bifurc.numerics.kernel import announcing
from bifurc.numerics.tolerances import CONVERGED, SAME_POINT
from bifurc.progress import progress
from bifurc.search.cycles import ends
from bifurc.search.cycles.clock import timing
from bifurc.search.cycles.junctions import Junction, Track
from bifurc.search.cycles.mesh import Loop
from bifurc.search.cycles.search import CycleSearch
from bifurc.search.cycles.shapes import slowest
from bifurc.search.cycles.solver import Cycle
from bifurc.search.cycles.starts import HopfPoint
from bifurc.search.cycles.trajectories import cycle_near

# The largest logarithm of a multiplier that is reported as it is. A larger one would overflow.
LARGEST_LOGARITHM = 700.0
# A smaller sine is what rounding leaves of that of pi.
REAL = 1e-14
NO_CYCLE = "No cycle was found, from a Hopf point or by following trajectories."
NO_SOLUTION = "No periodic solution was found, from the averaged model or by following trajectories."
UNLOCATED = "which could not be located"
LEFT_UNSTABLE = (
    "Families that end as 'unstable' go on, but were too costly to follow further once they had lost their stability. "
    "A narrower range leaves more work for them."
)
# What becomes of a stable cycle at an end of its family that is no threshold.
_ENDINGS = {"boundary": "reaches a bound of the variables", "unbounded": "grows without bound"}


def with_cycles(
    diagram: Diagram, space: Workspace, doublings: int, sampler: Sampler | None = None, seasons: Seasons | None = None
) -> Diagram:
    """With a `sampler` it has the attractors too, and the families of the cycles among them.

    A seasonal model has no Hopf points to start from, and has `seasons` in their place.
    """
    with announcing("the code for cycles"), progress("Tracing cycles") as advance:
        search = CycleSearch(space, doublings, advance)
        hopf_points = {
            HopfPoint(one.value, np.array(list(one.state.values())), one.frequency): one
            for one in diagram.thresholds
            if one.kind == "hopf" and one.frequency
        }
        audit = seasons.sown(search, advance) if seasons else Audit(search, diagram.branches, advance)
        search.run(hopf_points)
        limits = cache(lambda track, side: limit_of(space, _towards(track, side), diagram.thresholds))
        # A diagram is put together again only once it has more families.
        assembled = cache(lambda _: _assembled(diagram, search, hopf_points, limits))
        audit.run(lambda: assembled(len(search.tracks)).regimes)
        known = [connection.value for connection in assembled(len(search.tracks)).connections]
        loops = seed_from_saddles(search, diagram.branches, known)
        sampled = sampler(assembled(len(search.tracks)), partial(_stable_cycles, search)) if sampler else None
        for found, value in sampled.new_cycles() if sampled else ():
            if found.loop and (start := cycle_near(space, *found.loop, value)):
                audit.take(start, value)
    result = assembled(len(search.tracks))
    result = replace(result, regimes=with_cycles_sought(result.regimes))
    result = sampled.finished(result) if sampled else result
    warnings = (*result.warnings, *audit.warnings(result.cycles, [one.value for one in result.connections]))
    notes = (*diagram.notes, *audit.notes(result.regimes, result.cycles), *result.notes)
    notes += tuple(untraced(space, loops, result.connections))
    notes += (NO_SOLUTION if seasons else NO_CYCLE,) * (not result.cycles and not warnings)
    return replace(result, warnings=warnings, notes=tuple(dict.fromkeys(notes)))


def _stable_cycles(search: CycleSearch, value: float) -> Iterator[tuple[float, Vector]]:
    return ((one.period, one.coordinates.states(one.loop.nodes[:1])[0]) for one in search.traced.stable_at(value))


def _assembled(
    diagram: Diagram,
    search: CycleSearch,
    hopf_points: Mapping[HopfPoint, Threshold],
    limits: Callable[[Track, int], Limit | None],
) -> Diagram:
    space, thresholds, stable = search.space, diagram.thresholds, stable_pieces(diagram.branches)
    sides: dict[Junction, list[Side]] = defaultdict(list)
    families, notes, endings = [], list(diagram.notes), list[Ending]()
    for track in search.tracks:
        families.append(family := _family(space.system, track))
        values = family.parameter
        for side in (0, 1):
            if track.ends[side] == "infinite_period":
                orbits = _towards(track, side)
                if limit := limits(track, side):
                    limit = shared(space, limit, [ending.limit for ending in endings])
                    values[-side] = limit.value
                    endings.append(ending_of(space, limit, families, side, orbits[-1]))
                else:
                    values[-side], how = _unlocated(space, orbits)
                    notes.append(f"The period of the {family.name} grows without bound as {diagram.parameter} {how}.")
            elif track.ends[side] == "range":
                values[-side] = min(diagram.span, key=lambda edge: abs(edge - values[-side]))
            elif family.stable[-side] and not track.members[-side].junction and track.ends[side] in _ENDINGS:
                place = f"{diagram.parameter} = {values[-side]:.7g}"
                notes.append(f"The stable {family.name} {_ENDINGS[track.ends[side]]} at {place}, and ends there.")
        for part, is_stable in family.pieces():
            stable += [(family.name, float(values[part][0]), float(values[part][-1]))] * is_stable
            for near, far in ((part.start, part.stop - 1), (part.stop - 1, part.start)):
                if junction := track.members[near].junction:
                    own = near in family._thresholds
                    sides[junction].append(Side(family.name, is_stable, values[far] > values[near], own))
    notes += [LEFT_UNSTABLE] * any("unstable" in track.ends for track in search.tracks)
    notes += _cascade(search) if search.doublings or not space.system.clock else ()
    found = _thresholds(space, thresholds, hopf_points, sides)
    # The description of a connection needs the regimes, whose boundaries need only its value.
    located = [connection_of(space, [ending], (), "") for ending in endings]
    result = replace(
        diagram,
        cycles=tuple(families),
        thresholds=found,
        regimes=regimes_of(space, stable, [*found, *located]),
        warnings=(*diagram.warnings, *search.faults()),
        notes=tuple(dict.fromkeys(notes)),
    )
    return replace(result, connections=tuple(connections_of(search.traced, result, endings)))


def _towards(track: Track, side: int) -> list[Cycle]:
    """The orbits in order towards the first end or the last, with the furthest that was reached there."""
    *members, last = track.members[:: 1 if side else -1]
    return [*(member.orbit for member in members), last.limit or last.orbit]


def _thresholds(
    space: Workspace,
    known: Sequence[Threshold],
    hopf_points: Mapping[HopfPoint, Threshold],
    sides: dict[Junction, list[Side]],
) -> tuple[Threshold, ...]:
    found = {id(threshold): threshold for threshold in known}
    for junction, around in sides.items():
        source = junction.source
        if isinstance(source, HopfPoint):
            hopf, (below, above) = hopf_points[source], stable_sides(around)
            found[id(hopf)] = replace(
                hopf, stable_below=hopf.stable_below + below, stable_above=hopf.stable_above + above
            )
        else:
            threshold = cycle_threshold(space.system, source, junction.exits, around)
            found[id(source)] = replace(threshold, value=_shared_value(space, threshold, found.values()))
    return tuple(sorted(found.values(), key=lambda threshold: float(f"{threshold.value:.11g}")))


def _shared_value(space: Workspace, threshold: Threshold, others: Iterable[Threshold]) -> float:
    """Mirror images have their thresholds at one value, and a value of zero is given as that."""
    period = threshold.period or 0.0
    twins = [
        one.value
        for one in others
        if one.kind == threshold.kind and math.isclose(one.period or 0, period, rel_tol=SAME_POINT)
    ]
    slack = CONVERGED * space.parameter_size(threshold.value)
    return next((value for value in (0.0, *twins) if abs(value - threshold.value) < slack), threshold.value)


def _family(system: System, track: Track) -> Family:
    members = track.members
    breaks = [index for index in range(1, len(members) - 1) if members[index].junction]
    # A multiplier that is lost in the noise, as one is near each special point, says nothing either way.
    leading = np.array([0 if junction else orbit.logs[1:].max() / orbit.noise for orbit, junction, _ in members])
    stable, pieces = np.zeros(len(members), dtype=bool), []
    for first, last in pairwise([0, *breaks, len(members) - 1]):
        part = slice(first, last + 1)
        pieces.append(bool(leading[part].min() < -1 and leading[part].max() <= 1))
        stable[part] |= pieces[-1]
    orbits = tuple(orbit_of(system, member.orbit, flag) for member, flag in zip(members, stable.tolist(), strict=True))
    kinds = [classified(junction.source, junction.exits)[0] for _, junction, _ in members[1:-1] if junction]
    marks = FrozenDict({index: (kind, bool(stable[index])) for index, kind in zip(breaks, kinds, strict=True)})
    return Family(
        cycle_name(system, track.support, track.level, members[0].orbit), orbits, track.ends, marks, tuple(pieces)
    )


def orbit_of(system: System, cycle: Cycle, stable: bool) -> Orbit:
    loop = Loop(cycle.loop.nodes.copy(), cycle.loop.durations.copy())
    count, phase = timing(cycle.coordinates, loop) if system.clock else (1, 0.0)
    variables, start = system.shown.variables, phase * cycle.period / count
    held = variables, cycle.levels[:, : len(variables)] + 0.0, cycle.coordinates, loop, start
    return Orbit(cycle.value, cycle.period, _multipliers(system, cycle, count), stable, *held)


def _multipliers(system: System, cycle: Cycle, seasons: int) -> Eigenvalues:
    """Without the one that each conservation law adds, or the pull of a clock onto its circle."""
    exponents = list(zip(cycle.logs[1:].tolist(), cycle.angles[1:].tolist(), strict=True))
    added = [system.scales.rate * cycle.period] * len(system.laws)
    for decay in [*added, math.tau * seasons] if system.clock else added:
        exponents.remove(min(exponents, key=lambda one: abs(complex(*one) + decay)))
    values = []
    for log, angle in [(float(cycle.logs[0]), 0.0), *sorted(exponents, reverse=True)]:
        modulus, sine = math.exp(min(log, LARGEST_LOGARITHM)), math.sin(angle)
        values.append(complex(modulus * math.cos(angle), modulus * sine if abs(sine) > REAL else 0.0))
    return np.array(values)


def _unlocated(space: Workspace, orbits: Sequence[Cycle]) -> tuple[float, str]:
    """The value at which the period becomes infinite, and what may happen there, where no connection was located."""
    last = orbits[-1]
    value, (state, speed) = last.value, slowest(last)
    if space.low <= 0 <= space.high and abs(value) < space.parameter_floor * ends.NEAR_ZERO:
        value = 0.0
    if band := ends.snaking(orbits):
        cause = f"likely a homoclinic orbit to a cycle or a focus, {UNLOCATED}"
        return value, f"swings between {band[0]:.7g} and {band[1]:.7g}: {cause}"
    # What is left of a coordinate that is zero at the saddle is not worth printing.
    shown = np.where(np.abs(state) > ends.NEAR_LIMIT * (last.levels[1] - last.levels[0]), state, 0)
    cause = f": likely a homoclinic or heteroclinic orbit through {space.system.place(shown)}, {UNLOCATED}"
    return value, f"approaches {value:.7g}{cause * (speed < ends.LINGERING)}"


def _cascade(search: CycleSearch) -> Iterator[str]:
    left = [one for one in search.junctions if one.source.kind == "period_doubling" and not one.taken]
    if slight := sum(junction.slight for junction in left):
        yield (
            f"The doubled cycle was not followed from {slight} period doubling{'s' * (slight > 1)} that "
            "all but touch the next threshold (narrow the range to follow those), or lie on an unstable doubled cycle."
        )
    if any(not junction.slight for junction in left if junction.level >= search.doublings):
        yield doublings_left(search.doublings)
