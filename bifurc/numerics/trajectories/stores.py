"""Fading stores, which hold all that a derivative remembers of the past rates.

The state is its start plus a weighted sum of stores. Each store takes in the rates, and fades at a pace of its own.
One store that never fades gives an ordinary derivative, and a ladder of them a fractional one.
"""

import numpy as np

from bifurc.arrays import Matrix, Vector
from bifurc.numerics.kernel import inlined
from bifurc.numerics.linear.elimination import solve
from bifurc.numerics.record import Record
from bifurc.numerics.trajectories.radau import INTEGRALS, STAGES


class Stores(Record):
    paces: Vector
    weights: Vector
    # A row for each store.
    contents: Matrix
    # For each store, the matrix from what it takes in at the nodes of the step to its changes there.
    responses: Matrix
    # Room for a system with a row for each node.
    system: Matrix


def new_stores(paces: Vector, weights: Vector, size: int) -> Stores:
    contents, responses = np.zeros((len(paces), size)), np.zeros((len(paces), STAGES, STAGES))
    return Stores(paces, weights, contents, responses, np.zeros((STAGES, STAGES + max(size, STAGES))))


@inlined
def respond(stores: Stores, length: float, gains: Matrix, drift: Matrix) -> None:
    """The stores are linear, so a step of this length changes the state by `drift + gains @ slopes`. Fill those two."""
    size, system = drift.shape[1], stores.system
    for a in range(STAGES):
        for b in range(STAGES):
            gains[a, b] = 0.0
        for i in range(size):
            drift[a, i] = 0.0
    for store in range(len(stores.paces)):
        pace, weight = stores.paces[store], stores.weights[store]
        for a in range(STAGES):
            for b in range(STAGES):
                system[a, b], system[a, STAGES + b] = (a == b) + length * pace * INTEGRALS[a, b], INTEGRALS[a, b]
        if pace:
            solve(system, STAGES, 2 * STAGES)
        for a in range(STAGES):
            total = 0.0
            for b in range(STAGES):
                stores.responses[store, a, b] = response = length * system[a, STAGES + b]
                gains[a, b] += weight * response
                total += weight * response
            for i in range(size):
                drift[a, i] -= total * pace * stores.contents[store, i]


@inlined
def fill(stores: Stores, gains: Matrix, drift: Matrix, changes: Matrix) -> None:
    """The stores take in the rates that the changes imply. In a stiff model the last iteration's are off."""
    size, system = drift.shape[1], stores.system
    for a in range(STAGES):
        for b in range(STAGES):
            system[a, b] = gains[a, b]
        for i in range(size):
            system[a, STAGES + i] = changes[a, i] - drift[a, i]
    solve(system, STAGES, STAGES + size)
    for store in range(len(stores.paces)):
        for i in range(size):
            fading = stores.paces[store] * stores.contents[store, i]
            for b in range(STAGES):
                stores.contents[store, i] += stores.responses[store, STAGES - 1, b] * (system[b, STAGES + i] - fading)
