"""Where a traced family is less accurate than its digits suggest."""

from collections.abc import Iterator

import numpy as np

from bifurc.dynamics.system import System
from bifurc.numerics import tolerances
from bifurc.search.cycles.crossings import Crossing
from bifurc.search.cycles.solver import Cycle
from bifurc.search.cycles.tracer import Path

_KINKED = (
    "the cycle crosses a kink in the equations, so its thresholds are rough, and some may be false. "
    "A smooth function in its place gives sharp ones."
)


def doubts(path: Path, crossings: list[Crossing]) -> Iterator[tuple[Cycle, str]]:
    """Each kind of doubt once, with an orbit that it concerns."""
    worst, system = max(path.orbits, key=lambda orbit: orbit.error), path.solver.space.system
    if worst.error > tolerances.TRIVIAL_LIMIT:
        yield worst, f"the multipliers are uncertain: the trivial one is off by {worst.error:.2g}."
    # At a kink collocation loses its order, and the multipliers jump whenever a Gauss point passes it.
    for crossing in crossings if system.equations.switches else ():
        if not crossing.confirmed and _crosses_kink(system, crossing.orbit):
            yield crossing.orbit, _KINKED
            return


def _crosses_kink(system: System, orbit: Cycle) -> bool:
    states = orbit.coordinates.states(orbit.loop.nodes)
    sides = np.array([system.switches(np.append(state, orbit.value)) < 0 for state in states])
    return bool((sides != sides[0]).any())
