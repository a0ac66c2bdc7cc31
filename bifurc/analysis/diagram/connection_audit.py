"""Connections whose cycles neither a Hopf point in the range nor a trajectory leads to, found from the saddles."""

from collections.abc import Iterator, Sequence

import numpy as np

from bifurc.analysis.diagram.cycle_audit import equilibria_at
from bifurc.analysis.diagram.parts import Branch, Connection
from bifurc.drivers.workspace import Workspace
from bifurc.numerics import tolerances
from bifurc.search.connections.contour import Contour
from bifurc.search.connections.locate import AGREED
from bifurc.search.connections.saddles import equilibrium_near
from bifurc.search.connections.separatrices import cycle_behind, separatrix_of, sizes_at
from bifurc.search.connections.shooting import cycle_beside, loops_along
from bifurc.search.cycles.ends import limit_size
from bifurc.search.cycles.integrator import Integrator
from bifurc.search.cycles.sampling import chief_values
from bifurc.search.cycles.search import CycleSearch

# Separatrices are followed from about this many points of all branches together, and from fewer in proportion to the
# square of the number of variables beyond the second figure.
MOST_POINTS, MANY_VARIABLES = 400, 8


def seed_from_saddles(search: CycleSearch, branches: Sequence[Branch], known: Sequence[float]) -> list[Contour]:
    """Trace the families that the saddles lead to. Returns the loops that were found apart from the `known` values."""
    integrator = Integrator.rough(search.space)
    if search.space.system.size == 2:
        _seed_repelling_cycles(search, integrator, branches)
        return []
    loops = list(_loops(integrator, branches, known))
    for loop in loops:
        if (start := cycle_beside(integrator, loop)) and not search.traced.holds(start.orbit):
            search.add_seed(start)
    return loops


def untraced(space: Workspace, loops: Sequence[Contour], connections: Sequence[Connection]) -> Iterator[str]:
    """A note for each of the `loops` that no family ends at."""
    for loop in loops:
        value = float(loop.parameters[0])
        listed = any(abs(one.value - value) < AGREED * limit_size(space, value) for one in connections)
        if space.low <= value <= space.high and not listed:
            yield (
                f"At {space.system.parameter} = {value:.9g} the saddle ({space.system.place(loop.saddles[0])}) has a "
                "homoclinic orbit. It is not among the connections, since its cycles could not be followed."
            )


def _seed_repelling_cycles(search: CycleSearch, integrator: Integrator, branches: Sequence[Branch]) -> None:
    """A family that has no Hopf point in the range most often leaves it at an end."""
    for value in chief_values(search.space):
        for guess, stable in equilibria_at(search.space, branches, value):
            sizes = sizes_at(integrator, guess)
            state = None if stable else equilibrium_near(search.space.system, guess, np.array([value]), sizes)
            if state is None or not (one := separatrix_of(integrator, state, value, backwards=True)):
                continue
            for start in filter(None, (cycle_behind(integrator, way) for way in (one, one.opposite()))):
                repels = start.orbit.logs[1:].max() > tolerances.CLEAR * start.orbit.noise
                if repels and not search.traced.holds(start.orbit):
                    search.add_seed(start)


def _loops(integrator: Integrator, branches: Sequence[Branch], known: Sequence[float]) -> Iterator[Contour]:
    """Not from a threshold at the end of a piece, where the equilibrium is not hyperbolic."""
    size = integrator.space.system.size
    pieces = [(branch, part) for branch in branches for part, stable in branch.pieces() if not stable and size > 2]
    allowed = MOST_POINTS * min(MANY_VARIABLES / size, 1) ** 2
    stride = int(sum(part.stop - part.start for _, part in pieces) / allowed) + 1
    for branch, part in pieces:
        span = integrator.space.low, integrator.space.high
        first = part.start + (branch.parameter[part.start] not in span)
        last = part.stop - 1 - (branch.parameter[part.stop - 1] not in span)
        places = [*range(first, last, stride), last]
        for backwards in (False, True):
            yield from loops_along(integrator, branch.parameter[places], branch.states[places], backwards, known)
