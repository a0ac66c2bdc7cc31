"""The coordinates that a family is held in. A variable that cannot change sign is held as its logarithm, so that it
stays positive, and keeps its digits, however small it gets."""

from typing import NamedTuple

import numpy as np

from bifurc.arrays import Flags, Indices, Matrix, Vector
from bifurc.drivers.workspace import Workspace, new_field
from bifurc.numerics.flow import Flow
from bifurc.structure.faces import Support

# Whether the flow points inwards where a variable is zero is judged at this many points, over this many decades.
SAMPLES, DECADES = 48, 3


class Coordinates(NamedTuple):
    # The number of variables in the model, and those that are present.
    size: int
    present: Indices
    logarithmic: Flags
    units: Vector

    def states(self, nodes: Matrix) -> Matrix:
        values = nodes.copy()
        values[:, self.logarithmic] = np.exp(nodes[:, self.logarithmic])
        states = np.zeros((len(nodes), self.size))
        states[:, self.present] = values * self.units
        return states

    def nodes(self, states: Matrix) -> Matrix:
        nodes = states[:, self.present] / self.units
        nodes[:, self.logarithmic] = np.log(np.maximum(nodes[:, self.logarithmic], np.finfo(float).tiny))
        return np.asarray(nodes)

    def on_face(self, support: Support) -> "Coordinates":
        kept = np.isin(self.present, list(support))
        return Coordinates(self.size, self.present[kept], self.logarithmic[kept], self.units[kept])

    def taken_from(self, other: "Coordinates", nodes: Matrix) -> Matrix:
        """Nodes in `other` coordinates as nodes in these. Going by the states alone would underflow."""
        taken = self.nodes(other.states(nodes))
        _, here, there = np.intersect1d(self.present, other.present, return_indices=True)
        both = self.logarithmic[here] & other.logarithmic[there]
        here, there = here[both], there[both]
        taken[:, here] = nodes[:, there] + np.log(other.units[there] / self.units[here])
        return taken


def coordinates_for(space: Workspace, support: Support, states: Matrix, value: float) -> Coordinates:
    """Coordinates on a face for orbits that pass through or near `states`."""
    present = np.array(sorted(support), dtype=np.int64)
    largest = states[np.abs(states).argmax(axis=0), np.arange(states.shape[1])]
    signed = (states * np.sign(largest) >= 0).all(axis=0) & (largest != 0)
    logarithmic = signed & has_own_factor(space, support)
    sizes = np.where(np.isin(np.arange(len(largest)), present), np.maximum(np.abs(largest), space.state_floor), 0)
    reach = np.maximum(sizes, space.system.scales.typical) * (sizes > 0)
    logarithmic |= _stay_positive(space, signed & (largest > 0), reach, value)
    return Coordinates(len(largest), present, logarithmic[present], np.where(logarithmic, largest, sizes)[present])


def has_own_factor(space: Workspace, support: Support) -> Flags:
    """For each variable, whether it is present and stays at zero once there, whatever the others on the face do."""
    closure = space.system.invariance.closure
    return np.array([i in support and i not in closure(support - {i}) for i in range(space.system.size)])


def _stay_positive(space: Workspace, candidates: Flags, sizes: Vector, value: float) -> Flags:
    """The largest set of `candidates` of which none falls at zero while the others are positive, as samples show."""
    random, system = np.random.default_rng(0), space.system
    points = sizes * 10 ** random.uniform(-DECADES, DECADES / 2, (SAMPLES, len(sizes)))
    signs = random.choice([-1.0, 1.0], points.shape)
    values = np.append(random.uniform(space.low, space.high, SAMPLES - 1), value)

    def falls(index: int, positive: Flags) -> bool:
        samples = np.column_stack([np.where(positive, points, signs * points), values])
        samples[:, index] = 0
        return any(system.rates(sample)[index] < 0 for sample in samples)

    while fallen := [index for index in np.flatnonzero(candidates).tolist() if falls(index, candidates)]:
        candidates = candidates & ~np.isin(np.arange(len(sizes)), fallen)
    return candidates


def misfits(space: Workspace, coordinates: Coordinates, nodes: Matrix, value: float) -> Flags:
    """For each coordinate, whether it is a logarithm that the samples misjudged, whose variable falls through zero."""
    low = coordinates.logarithmic & (np.ptp(nodes, axis=0) > DECADES)
    for place in np.flatnonzero(low).tolist():
        index, point = (
            coordinates.present[place],
            np.append(coordinates.states(nodes[[nodes[:, place].argmin()]]), value),
        )
        point[index] = 0
        low[place] = space.system.rates(point)[index] < 0
    return np.asarray(low)


def new_flow(space: Workspace, coordinates: Coordinates) -> Flow:
    present = coordinates.present
    face = space.system.invariance.face(frozenset(present.tolist()))
    order = np.concatenate([present, face.order[len(present) :]])
    starts = np.append(0, face.starts[face.starts >= len(present)])
    floors = space.least_sizes[present] / np.abs(coordinates.units)
    gains = np.maximum(space.state_floor[order], np.finfo(float).tiny)
    return Flow(
        field=new_field(space.system),
        order=order,
        starts=starts,
        logarithmic=coordinates.logarithmic.astype(np.int64),
        units=coordinates.units,
        floors=floors,
        restoring=np.full(sum(law.pivot in face.support for law in space.system.laws), space.system.scales.rate),
        point=np.zeros(space.count),
        gains=gains,
        rates=np.zeros(len(present)),
        pinning=len(space.system.clock) * bool(space.system.switch_phases),
    )


def turns_of(space: Workspace) -> Vector:
    """The system bounds an angle to one turn, and nothing else more tightly than the model does."""
    system = space.system
    return np.where(system.upper < system.compiled.bounds[1], system.upper - system.lower, 0.0)
