"""The first point of a curve: at a threshold of a slice, or beside a degenerate Hopf point."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bifurc.arrays import Vector
from bifurc.drivers.workspace import Workspace
from bifurc.numerics import tolerances
from bifurc.search.cycle_curves import ends
from bifurc.search.cycle_curves.conditions import REGULAR, Condition
from bifurc.search.cycle_curves.corrector import CurvePoint, corrected, linearised
from bifurc.search.cycle_curves.sheet import Sheet, Spend, hold
from bifurc.search.cycles import starts
from bifurc.search.cycles.coordinates import Coordinates
from bifurc.search.cycles.crossings import CLEARANCE
from bifurc.search.cycles.mesh import Loop
from bifurc.search.cycles.solver import Solution, Solver, packed

# A curve is looked for at these multiples of the amplitude at which a family leaves its Hopf point, in this order.
AMPLITUDES = (20.0, 60.0, 5.0, 1.0)
# How far its first point may lie from the guess, and how often the gradient is renewed on the way there.
REACH, MOST_APPROACHES = 0.5, 6


class Seed(NamedTuple):
    sheet: Sheet
    point: CurvePoint


def at_threshold(
    spaces: Sequence[Workspace], kind: str, free: int, values: Vector, orbit: tuple[Coordinates, Loop], spend: Spend
) -> Seed | None:
    """For an orbit that was located along the `free` parameter."""
    (coordinates, loop), value = orbit, values[free]
    hold(spaces, free, values[1 - free])
    solver = Solver(spaces[free], coordinates)
    rising = packed(0 * loop.nodes, 0, spaces[free].parameter_size(value))
    point = packed(loop.nodes, np.log(loop.durations), value)
    # At a fold the parameter stands still, while the amplitude or the period changes.
    swelling, slowing = packed(loop.nodes - loop.nodes.mean(axis=0), 0, 0), packed(0 * loop.nodes, 1, 0)
    tries = [(point, swelling), (point, slowing)] if kind == "cycle_fold" else [(point, rising), (point, swelling)]
    if kind not in REGULAR:
        tries = [(point + share * CLEARANCE * rising, rising) for share in (1, -1, 0.1)]
    for guess, direction in tries:
        if (found := solver.converged(guess, direction)) and (seed := _seed(spaces, kind, free, values, found, spend)):
            return seed
    return None


def beside_hopf(
    spaces: Sequence[Workspace], kind: str, values: Vector, state: Vector, frequency: float, spend: Spend
) -> Iterator[Seed]:
    """Points of the curve of this kind that leaves a Hopf curve here, as a curve of folds does at a Bautin point."""
    for amplitude in AMPLITUDES:
        for free, space in enumerate(spaces):
            hold(spaces, free, values[1 - free])
            start = starts.from_hopf(
                space, *starts.resting_cycle(space, starts.HopfPoint(values[free], state, frequency))
            )
            if start is None:
                continue
            solver, small = start
            tangent = small.tangent * (np.arange(len(small.tangent)) < len(small.tangent) - 1)
            orbit = solver.converged(small.point + (amplitude - 1) * tangent, tangent)
            if orbit and (seed := _seed(spaces, kind, free, values, orbit, spend)):
                yield seed


def _seed(
    spaces: Sequence[Workspace], kind: str, free: int, values: Vector, orbit: Solution, spend: Spend
) -> Seed | None:
    solvers = [Solver(space, orbit.coordinates) for space in spaces]
    condition = Condition.met_by(orbit, kind, solvers[free].flow.starts)
    if condition.members.stop - condition.members.start < 1 + (kind == "torus"):
        return None
    sheet = Sheet(spaces, solvers, condition, spend)
    sample = sheet.beside(orbit, free, values)
    for _ in range(MOST_APPROACHES):
        if sample is None or (near := linearised(sheet, sample)) is None:
            return None
        found = corrected(sheet, near, near.sample.point, tolerances.MOST_BEND, 1.0)
        if point := found and linearised(sheet, found):
            return Seed(sheet, point) if ends.cut(sheet, point, point)[1] is None else None
        move = -near.sample.test * near.normal
        sample = sheet.sample(free, near.sample.point + move * min(1, REACH / near.length(move)), near.sample.along)
    return None
