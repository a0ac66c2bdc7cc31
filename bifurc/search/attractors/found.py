"""An attractor that was found, and the target by which a run is known to have reached it."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from bifurc.arrays import Indices, Matrix, Vector
from bifurc.numerics.trajectories.settling import CELLS, CLOUD, CLOUD_AXES, POINT, SECTION
from bifurc.search.cycles.coordinates import Coordinates
from bifurc.search.cycles.integrator import Integrator
from bifurc.search.cycles.mesh import Loop
from bifurc.search.cycles.recurrence import REPEATED, RETURNED, distance_from, extents_of, magnitudes_of
from bifurc.search.cycles.targets import Target, no_target
from bifurc.structure.faces import Support

# As a share of its sizes, the box around an equilibrium or a point of a cycle before it is tested and widened.
LEAST_REACH = {POINT: 1e-6, SECTION: 1e-3}
# The room around a cloud, as a share of its extent, and the level of an absent variable in it, in its typical size.
MARGIN, ALL_BUT_ABSENT = 0.03, 1e-4
# A run is on a cloud once it has stayed for so many turns, and for a number of steps between these.
TURNS_TO_STAY, STEPS_TO_STAY = 12, (300, 20_000)
# Two clouds are one if this share of the one's points lie in the other's cells. The second share will do
# if their extremes agree to the third.
MOSTLY, PARTLY, ALIKE = 0.7, 0.3, 0.15


@dataclass(eq=False)
class Found:
    # A "heteroclinic" cycle joins saddles, and a "continuum" is a line or a surface of equilibria. A quick look leaves
    # "unclear" what wanders with exponents too near zero to tell.
    kind: Literal["equilibrium", "continuum", "cycle", "heteroclinic", "torus", "chaos", "unclear"]
    support: Support
    state: Vector
    exponents: Vector
    target: Target
    # One period of a cycle, a stretch of what wanders, or some states of a continuum.
    times: Vector = field(default_factory=lambda: np.zeros(1))
    states: Matrix = field(default_factory=lambda: np.zeros((0, 0)))
    period: float | None = None
    # The standard error of each exponent that was measured on several runs.
    errors: Vector | None = None
    # How long runs were watched on it in all, without one leaving.
    observed: float | None = None
    # The units of the reach of a point or a section.
    sizes: Vector | None = None
    # A cycle as `search.cycles` takes it, unless an angle turns along it.
    loop: tuple[Coordinates, Loop] | None = None


def boxed(integrator: Integrator, target: Target, state: Vector, halves: Vector) -> Target:
    """`target` with the box of these half widths about `state`."""
    coordinates = integrator.coordinates
    low, high = coordinates.nodes(np.array([state - halves, state + halves]))
    return target._replace(low=np.where(coordinates.logarithmic & (state <= halves), -np.inf, low), high=high)


def resting(
    integrator: Integrator, state: Vector, support: Support, exponents: Vector, reach: float = LEAST_REACH[POINT]
) -> Found:
    """A stable equilibrium."""
    typical = integrator.space.system.scales.typical
    sizes = np.where(integrator.positive & (state > 0), state, np.maximum(np.abs(state), typical))
    target = boxed(integrator, no_target(len(state)), state, reach * sizes)
    return Found("equilibrium", support, state, exponents, target, states=state[None], sizes=sizes)


def circling(integrator: Integrator, times: Vector, states: Matrix, support: Support, exponents: Vector) -> Found:
    """A stable cycle, from one period with both its ends. Its section is where it passes its widest middle."""
    absent = ~np.isin(np.arange(states.shape[1]), list(support))
    nodes = integrator.coordinates.nodes(states)
    magnitudes = magnitudes_of(integrator.space, integrator.coordinates, nodes)
    axis = int((np.ptp(nodes, axis=0) / magnitudes).argmax())
    heights = nodes[:, axis] - (nodes[:, axis].min() + nodes[:, axis].max()) / 2
    place = int(np.flatnonzero((heights[:-1] < 0) != (heights[1:] < 0))[0])
    heading = float(np.sign(heights[place + 1] - heights[place]))
    place += abs(heights[place + 1]) < abs(heights[place])
    extents, state, units = extents_of(nodes, magnitudes), states[place], integrator.coordinates.units
    sizes = np.where(integrator.coordinates.logarithmic, state * np.minimum(extents, 1), extents * units)
    sizes = np.where(absent, units, sizes)
    target = Target(SECTION, state, state, np.full(CLOUD_AXES, axis), nodes[place, axis], heading)
    target = boxed(integrator, target, state, LEAST_REACH[SECTION] * sizes)
    return Found("cycle", support, state, exponents, target, times, states, float(times[-1] - times[0]), sizes=sizes)


def hopping(integrator: Integrator, states: Matrix, support: Support, exponents: Vector) -> Found:
    """A stable cycle of a discrete model, from one period with both its ends. Its target is that of its first point."""
    found, times = resting(integrator, states[0], support, exponents), np.arange(float(len(states)))
    return replace(found, kind="cycle", times=times, states=states, period=float(times[-1]))


def cloud(integrator: Integrator, nodes: Matrix, support: Support) -> Target:
    """The cells that a long run has visited, in the coordinates that swing most."""
    present = np.isin(np.arange(nodes.shape[1]), list(support))
    nodes, logarithmic = np.asfortranarray(nodes) * present, integrator.coordinates.logarithmic
    magnitudes = magnitudes_of(integrator.space, integrator.coordinates, nodes)
    room = MARGIN * extents_of(nodes, magnitudes)
    low = np.where(present, nodes.min(axis=0) - room, np.where(logarithmic, -np.inf, -ALL_BUT_ABSENT))
    high = np.where(present, nodes.max(axis=0) + room, np.where(logarithmic, np.log(ALL_BUT_ABSENT), ALL_BUT_ABSENT))
    axes = np.resize(np.argsort(-np.ptp(nodes, axis=0) / magnitudes, kind="stable")[: len(support)], CLOUD_AXES)
    passes = int(np.count_nonzero(np.diff(nodes[:, axes[0]] > np.median(nodes[:, axes[0]]))))
    stay = np.clip(TURNS_TO_STAY * 2 * len(nodes) / max(passes, 1), *STEPS_TO_STAY)
    target = Target(CLOUD, low, high, axes, cells=np.zeros(CELLS**CLOUD_AXES, dtype=bool), stay=float(stay))
    target.cells[_cells_of(integrator, target, nodes)] = True
    return target


def _cells_of(integrator: Integrator, target: Target, nodes: Matrix) -> Indices:
    """As the kernel numbers them, for those of `nodes` that are within the box along the cloud's axes."""
    low, high, turns = target.low[target.axes], target.high[target.axes], integrator.turns[target.axes]
    offsets = nodes[:, target.axes] - low
    shares = np.where(turns > 0, offsets % np.where(turns > 0, turns, 1), offsets) / (high - low)
    places = (shares[((shares >= 0) & (shares < 1)).all(axis=1)] * CELLS).astype(np.int64)
    return np.asarray(np.ravel_multi_index(tuple(places.T), (CELLS,) * CLOUD_AXES))


def is_same(integrator: Integrator, new: Found, known: Found) -> bool:
    """Whether a cycle or a cloud has been found again, by a run that its target failed to catch."""
    if (new.kind, new.support) != (known.kind, known.support):
        return False
    if new.period is None or known.period is None or known.sizes is None:
        cells = _cells_of(integrator, known.target, integrator.coordinates.nodes(new.states))
        ends = np.array([[one.states.min(axis=0), one.states.max(axis=0)] for one in (new, known)])
        spans_alike = (np.abs(ends[0] - ends[1]) <= ALIKE * np.ptp(ends, axis=(0, 1))).all()
        return bool(known.target.cells[cells].sum() > (PARTLY if spans_alike else MOSTLY) * len(new.states))
    extents = np.maximum(np.ptp(known.states, axis=0), known.sizes)
    is_near = distance_from(known.states, new.state, extents) < RETURNED / 2
    return is_near and abs(new.period / known.period - 1) < REPEATED
