"""The homoclinic orbit, heteroclinic cycle or saddle-node at which a family of cycles ends."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bifurc.analysis.diagram.orbits import Family
from bifurc.analysis.diagram.parts import Connection, Threshold
from bifurc.arrays import Matrix
from bifurc.drivers.workspace import Workspace
from bifurc.numerics import tolerances
from bifurc.search.connections.contour import Contour
from bifurc.search.connections.locate import AGREED, contour_at_end, is_saddle_node_on_cycle, lingers_at
from bifurc.search.connections.long_orbits import ends_at_crossing, limit_without_derivative, longer_orbits
from bifurc.search.cycles.ends import limit_size
from bifurc.search.cycles.solver import Cycle

# The period is stretched at most so many times for a connection that is not yet confirmed. Towards a crossing of
# equilibria the distance falls only as fast as the period grows, which takes more.
MOST_STRETCHES, STRETCHES_AT_CROSSING = 4, 14
_AT_CROSSING = ", just as it meets another equilibrium"
_NOT_SMOOTH = ", where the equations have no derivative"


class Limit(NamedTuple):
    """What the orbits at one end of a family approach."""

    kind: str
    value: float
    saddles: Matrix
    # None at a saddle-node, and where a saddle is not hyperbolic. The remark then says why.
    contour: Contour | None = None
    remark: str = ""


class Ending(NamedTuple):
    """A family where it reaches its limit."""

    limit: Limit
    name: str
    stable: bool
    # Whether its cycles exist above the limit's value. None if they all have that value.
    above: bool | None
    last: Cycle
    # The family's place in the diagram, and which of its ends this is.
    end: tuple[int, int]


def limit_of(space: Workspace, orbits: Sequence[Cycle], thresholds: Sequence[Threshold]) -> Limit | None:
    """For the orbits of a family, in order towards the end where the period grows. None if nothing is confirmed."""
    folds = [(one.value, np.array(list(one.state.values()))) for one in thresholds if one.kind == "fold"]
    if on_cycle := [(value, state) for value, state in folds if is_saddle_node_on_cycle(space, orbits, state, value)]:
        return Limit("snic", on_cycle[0][0], np.array([state for _, state in on_cycle]))
    if (limit := _chain_of_saddles(space, orbits, thresholds)) is None:
        return None
    for special in (0.0, space.low, space.high):
        if abs(limit.value - special) < tolerances.SAME_VALUE * limit_size(space, special):
            return limit._replace(value=special)
    return limit if space.low <= limit.value <= space.high else None


def _chain_of_saddles(space: Workspace, orbits: Sequence[Cycle], thresholds: Sequence[Threshold]) -> Limit | None:
    """With a slow variable, the parameter stands still long before the orbits come near all of their saddles."""
    crossings = [
        (one.value, state)
        for one in thresholds
        if one.kind in ("transcritical", "pitchfork")
        and lingers_at(space, orbits[-1], state := np.array(list(one.state.values())), one.value)
    ]
    for _ in range(STRETCHES_AT_CROSSING if crossings else MOST_STRETCHES):
        # Newton's method may fail from one orbit, and succeed from the one before it.
        if contour := contour_at_end(space, orbits) or (len(orbits) > 1 and contour_at_end(space, orbits[:-1])):
            return Limit(contour.kind, float(contour.parameters[0]), contour.distinct_saddles, contour)
        if not (longer := longer_orbits(space, orbits[-1])):
            break
        for value, state in crossings:
            if ends_at_crossing(space, orbits[-1], longer[-1], value):
                return Limit("homoclinic", value, state[None], remark=_AT_CROSSING)
        if found := limit_without_derivative(space, orbits[-1], longer[-1]):
            return Limit("homoclinic" if len(found[1]) == 1 else "heteroclinic", *found, remark=_NOT_SMOOTH)
        orbits = [*orbits, *longer]
    return None


def ending_of(space: Workspace, limit: Limit, families: Sequence[Family], side: int, last: Cycle) -> Ending:
    """For the last of the `families`. Its side is that of the far end of its last piece, which has no fold."""
    family = families[-1]
    part, stable = list(family.pieces())[-side]
    upright = np.ptp(family.parameter) < tolerances.SAME_POINT * limit_size(space, limit.value)
    above = None if upright and not stable else bool(family.parameter[part][side - 1] > limit.value)
    return Ending(limit, family.name, stable, above, last, (len(families) - 1, side))


def shared(space: Workspace, limit: Limit, others: Sequence[Limit]) -> Limit:
    """Mirror images have their connections at one value."""
    slack = AGREED * limit_size(space, limit.value)
    twins = (other.value for other in others if other.kind == limit.kind and abs(other.value - limit.value) < slack)
    return limit._replace(value=next(twins, limit.value))


def grouped(space: Workspace, endings: Sequence[Ending]) -> Iterator[list[Ending]]:
    """Families that end at one value on the same saddles share a connection, as the two loops of a figure eight do."""
    waiting = sorted(endings, key=lambda ending: ending.limit.value)
    while waiting:
        together = [_is_same(space, waiting[0].limit, other.limit) for other in waiting]
        yield [one for one, joins in zip(waiting, together, strict=True) if joins]
        waiting = [one for one, joins in zip(waiting, together, strict=True) if not joins]


def _is_same(space: Workspace, first: Limit, second: Limit) -> bool:
    if (first.value, first.kind, len(first.saddles)) != (second.value, second.kind, len(second.saddles)):
        return False
    gaps = np.abs(first.saddles[:, None] - second.saddles) / np.maximum(np.abs(second.saddles), space.state_floor)
    return bool(gaps.max(axis=2).min(axis=1).max() < tolerances.SAME_POINT)


def connection_of(space: Workspace, endings: Sequence[Ending], names: Sequence[str], description: str) -> Connection:
    system, limit = space.system, endings[0].limit
    below, above = (tuple(one.name for one in endings if one.stable and one.above == up) for up in (False, True))
    return Connection(
        kind=limit.kind,
        parameter=system.parameter,
        value=limit.value,
        state=system.state(limit.saddles[0]),
        changes_stability=bool(below or above),
        equilibria=tuple(names),
        stable_below=below,
        stable_above=above,
        description=description,
        of_cycle=True,
        saddles=tuple(map(system.state, limit.saddles)),
        _contours=tuple(one.limit.contour for one in endings if one.limit.contour),
        _ends=tuple(one.end for one in endings),
    )


def with_fold(connection: Connection, thresholds: Sequence[Threshold]) -> Connection:
    """Where a saddle-node appears on a stable cycle, its node takes the cycle's place."""
    folds = [one for one in thresholds if one.kind == "fold" and one.state in connection.saddles]
    below = connection.stable_below + tuple(name for fold in folds for name in fold.stable_below)
    above = connection.stable_above + tuple(name for fold in folds for name in fold.stable_above)
    return replace(connection, stable_below=below, stable_above=above)
