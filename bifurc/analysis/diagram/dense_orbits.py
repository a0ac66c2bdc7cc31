"""The fine orbit diagram of a discrete model, which is cheap enough to be worked out whenever it is drawn."""

from collections import defaultdict

import numpy as np

from bifurc.analysis.diagram.result import Diagram
from bifurc.arrays import Matrix, Vector
from bifurc.dynamics.iterates import runs_from
from bifurc.dynamics.system import System
from bifurc.threads import cores, threads

VALUES, SKIPPED, KEPT = 1_000, 1_000, 1_000
# A large model keeps fewer steps, so that it holds about so many numbers.
MOST_NUMBERS = 2e7


def dense_orbits(diagram: Diagram, values: Vector) -> tuple[Vector, Matrix]:
    """A run at each of `values` from each attractor that moves and is not traced at the nearest sampled value.

    Returns each run's value, and its states.
    """
    starts: dict[float, list[list[float]]] = defaultdict(list)
    for one in diagram.attractors:
        starts[one.value] += [list(one.state.values())] * (bool(one.peaks) and one.kind != "equilibrium")
    sampled = np.array(sorted(starts))
    nearest = sampled[np.searchsorted((sampled[1:] + sampled[:-1]) / 2, values)].tolist()
    system = System(diagram.model, {diagram.parameter: diagram.span})
    points = [[*state, value] for value, near in zip(values.tolist(), nearest, strict=True) for state in starts[near]]
    rows = np.reshape(points, (-1, system.size + 1))
    with threads(cores(), lambda _: None) as spread:
        kept = min(KEPT, int(MOST_NUMBERS / max(rows.size, 1)) + 1)
        return rows[:, -1], runs_from(system, rows, SKIPPED, kept, spread)
