"""A diagram's connections in words: the saddles, the cycles that end there, and where solutions go instead."""

from collections.abc import Iterator, Sequence

import numpy as np

from bifurc.analysis.diagram.connections import Ending, connection_of, grouped, with_fold
from bifurc.analysis.diagram.cycle_audit import equilibria_at
from bifurc.analysis.diagram.parts import Connection
from bifurc.analysis.diagram.result import Diagram
from bifurc.arrays import Vector
from bifurc.drivers.workspace import Workspace
from bifurc.numerics import tolerances
from bifurc.numerics.trajectories.settling import RESTING
from bifurc.search.connections.contour import Contour, saddle_index
from bifurc.search.connections.itinerary import extents_of, mesh_states
from bifurc.search.connections.saddles import spectrum
from bifurc.search.cycles.attractors import NEAR, Traced, attractors_of
from bifurc.search.cycles.integrator import Integrator

# A solution is followed this far beyond a connection, in the parameter's size, and for at most so many steps.
BEYOND, MOST_STEPS = 1e-2, 10_000
_SHILNIKOV = "winds to and fro about this value, and infinitely many saddle cycles lie near it (Shilnikov chaos)"
_COUNTS = {2: "two", 3: "three", 4: "four"}


def connections_of(traced: Traced, diagram: Diagram, endings: Sequence[Ending]) -> Iterator[Connection]:
    space = traced.space
    for group in grouped(space, endings):
        limit = group[0].limit
        names = [_name(space, saddle) for saddle in limit.saddles]
        parts = [
            _joins(space, group, names),
        ]
        chaotic = limit.contour is not None and is_chaotic(space, limit.contour)
        parts += [f"the {group[0].name} {_SHILNIKOV}"] if chaotic else _cycles(group)
        if not chaotic and _hides_fold(space, group[0]):
            parts.append("at the very last it turns unstable, at a fold too near to be told apart")
        if not chaotic and all(one.stable and one.above == group[0].above for one in group):
            parts += _beyond(traced, diagram, group[0])
        connection = connection_of(space, group, names, "; ".join(parts))
        yield with_fold(connection, diagram.thresholds) if limit.kind == "snic" else connection


def _name(space: Workspace, state: Vector) -> str:
    return space.system.name(space.system.invariance.closure(frozenset(np.flatnonzero(state).tolist())))


def _joins(space: Workspace, group: Sequence[Ending], names: Sequence[str]) -> str:
    limit = group[0].limit
    places = [
        f"'{name}' " * (name != "equilibrium") + f"({space.system.place(state)})"
        for name, state in zip(names, limit.saddles, strict=True)
    ]
    listed = " and ".join(filter(None, [", ".join(places[:-1]), places[-1]]))
    if limit.kind == "snic":
        return f"the cycle runs into the saddle-node{'s' * (len(places) > 1)} {listed}"
    if limit.kind == "heteroclinic":
        turns = ", which turns from attracting to repelling or back" * bool(limit.contour and limit.contour.is_robust)
        return f"a closed chain of orbits joins the saddles {listed}{turns}{limit.remark}"
    if limit.contour is None:
        return f"a loop of the saddle {listed}{limit.remark}"
    several = len(group) > 1 or len(limit.contour.legs) > 1
    saddle = "saddle-focus" if any(value.imag for value in _leading(space, limit.contour)) else "saddle"
    return f"{'two loops' if several else 'a loop'} of the {saddle} {listed}"


def _cycles(group: Sequence[Ending]) -> Iterator[str]:
    kinds = [(one.above, one.stable, one.name) for one in group]
    for above, stable, name in dict.fromkeys(kinds):
        if above is None:
            yield "neutral cycles exist at this value only"
            continue
        count, which = kinds.count((above, stable, name)), f"{'stable' if stable else 'unstable'} {name}"
        cycles = f"the {which} exists" if count == 1 else f"{_COUNTS.get(count, count)} {which}s exist"
        yield f"{cycles} {'above' if above else 'below'} it"


def _leading(space: Workspace, contour: Contour) -> tuple[complex, complex]:
    """The unstable and the stable eigenvalue of the first saddle that are nearest to the imaginary axis."""
    values = spectrum(space.system, contour.saddles[0], contour.parameters)
    return values[values.real > 0][-1], values[values.real < 0][0]


def is_chaotic(space: Workspace, contour: Contour) -> bool:
    """Whether it is the loop of a saddle-focus at which the spiral is the slower of the two leading motions."""
    return contour.kind == "homoclinic" and bool(min(_leading(space, contour), key=lambda value: abs(value.real)).imag)


def _hides_fold(space: Workspace, ending: Ending) -> bool:
    """A stable cycle cannot end on a contour that repels, but its fold can be exponentially near to one."""
    contour = ending.limit.contour
    return bool(ending.stable and contour and saddle_index(space.system, contour) < 1 - tolerances.SAME_POINT)


def _beyond(traced: Traced, diagram: Diagram, ending: Ending) -> Iterator[str]:
    """Where a solution goes from where a stable cycle was, just after it has vanished. Nothing if that is unclear."""
    space, value, way = traced.space, ending.limit.value, -1 if ending.above else 1
    ahead = [way * (edge - value) for regime in diagram.regimes for edge in (regime.low, regime.high)]
    if not (
        room := min((gap for gap in ahead if gap > tolerances.SAME_POINT * space.parameter_size(value)), default=0)
    ):
        return
    value += way * min(room / 2, BEYOND * space.parameter_size(value))
    states = mesh_states(ending.last)
    distances = (np.abs(states[:, None] - ending.limit.saddles) / extents_of(space, ending.last)).max(axis=2)
    if fate := _fate(traced, diagram, states[distances.min(axis=1).argmax()], value):
        yield f"{'below' if ending.above else 'above'} it solutions {fate}"


def _fate(traced: Traced, diagram: Diagram, start: Vector, value: float) -> str | None:
    space = traced.space
    resting = [state for state, stable in equilibria_at(space, diagram.branches, value) if stable]
    known = attractors_of(space, resting, cycles := list(traced.stable_at(value)))
    integrator = Integrator.rough(space).through(start)
    fate = integrator.record((runs := integrator.started(start[None]))[0], known, MOST_STEPS, value).fate
    (end,) = integrator.states(runs)
    if space.system.model.nonnegative and (end < -space.state_floor).any():
        return "reach zero in finite time"
    if (np.abs(end) > space.far).any():
        return "grow without bound"
    if fate < 0 and fate != RESTING:
        return None
    for state in resting:
        if (np.abs(end - state) < 2 * NEAR * np.maximum(np.abs(state), space.state_floor)).all():
            name = _name(space, state)
            return "come to rest" if name == "equilibrium" else f"go to '{name}'"
    return "go to another cycle" if cycles and fate >= 0 else None
