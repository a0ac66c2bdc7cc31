"""The names of cycles, and their thresholds said in numbers and in words."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bifurc.analysis.diagram.parts import Threshold
from bifurc.analysis.diagram.thresholds import named_variables
from bifurc.dynamics.kind import Criticality
from bifurc.dynamics.names import motion_name
from bifurc.dynamics.system import System
from bifurc.search.cycles.clock import timing
from bifurc.search.cycles.crossings import Crossing
from bifurc.search.cycles.solver import Cycle
from bifurc.search.cycles.starts import HopfPoint, Start
from bifurc.structure.faces import Support


class Side(NamedTuple):
    """A piece of a family that ends at a special point."""

    name: str
    stable: bool
    above: bool
    # Whether the point lies on this family, rather than being where it is born.
    own: bool


def cycle_name(system: System, support: Support, level: int, orbit: Cycle | None = None) -> str:
    multiple = timing(orbit.coordinates, orbit.loop)[0] if system.clock and orbit else 2**level
    return motion_name(system, support, multiple)


def doublings_left(times: int) -> str:
    return (
        f"Cycles whose period has doubled more than {times} time{'s' * (times != 1)} were not followed. "
        "--doublings (in Python, doublings=) goes further."
    )


def stable_sides(sides: Sequence[Side]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    below, above = (tuple(side.name for side in sides if side.stable and side.above == up) for up in (False, True))
    return below, above


def cycle_threshold(system: System, crossing: Crossing, exits: Sequence[Start | None], sides: list[Side]) -> Threshold:
    orbit, own = crossing.polished, [side for side in sides if side.own]
    kind, criticality = classified(crossing, exits)
    states = orbit.coordinates.states(orbit.loop.nodes)
    if system.clock:
        count, phase = timing(orbit.coordinates, orbit.loop)
        states = orbit.coordinates.states(orbit.loop.at((np.arange(count) - phase) * orbit.period / count))
    below, above = stable_sides(sides)
    return Threshold(
        kind=kind,
        parameter=system.parameter,
        value=orbit.value + 0.0,
        state=system.state(states[states[:, orbit.coordinates.present[0]].argmax()]),
        changes_stability=any(side.stable for side in own),
        equilibria=tuple(dict.fromkeys(side.name for side in sides)),
        stable_below=below,
        stable_above=above,
        description=_words(system, crossing, kind, criticality, own),
        criticality=criticality,
        period=orbit.period,
        of_cycle=True,
    )


def classified(crossing: Crossing | HopfPoint, exits: Sequence[Start | None]) -> tuple[str, Criticality | None]:
    """By the side on which each new family starts: is it the side on which the critical multiplier is outside?"""
    if isinstance(crossing, HopfPoint) or not exits or not all(exits):
        return crossing.kind, None
    forward = [(start.orbit.drift > 0) == crossing.rising for start in exits if start]
    if crossing.kind == "period_doubling" or (len(forward) == 2 and forward[0] == forward[1]):
        kind = "pitchfork" if crossing.kind == "branch_point" else crossing.kind
        return kind, "supercritical" if forward[0] else "subcritical"
    return "transcritical", ("forward" if forward[0] else "backward") if len(crossing.invaders) else None


def _words(system: System, crossing: Crossing, kind: str, criticality: Criticality | None, own: list[Side]) -> str:
    """What happens as the parameter rises."""
    cycle, period = f"the cycle of period {crossing.polished.period:.4g}", f"{crossing.polished.period:.4g}"
    before, after = ("below", "above") if crossing.rising else ("above", "below")
    who, s = named_variables(system.model, frozenset(crossing.invaders.tolist())), "s" * (len(crossing.invaders) == 1)
    side = after if criticality == "supercritical" else before
    match kind, criticality:
        case "cycle_fold", _:
            return f"two cycles of period {period} " + ("appear" if own[0].above else "meet and vanish")
        case "period_doubling", None:
            return f"{cycle} doubles its period"
        case "period_doubling", _:
            return f"{criticality}: {cycle} doubles; the doubled cycle exists {side} it"
        case "torus", _:
            return f"{cycle} meets a torus: a second frequency grows {after} it"
        case "pitchfork", _:
            return f"{criticality}: a pair of cycles beside {cycle} exists {side} it"
        case "transcritical", "forward":
            return f"{who} invade{s} {cycle} (forward)" if crossing.rising else f"{who} die{s} out of {cycle} (forward)"
        case "transcritical", "backward":
            return f"backward: cycles with {who} exist {before} this threshold; {cycle} is invaded only {after} it"
    return f"another family crosses {cycle}" + f", involving {who}" * bool(who)
