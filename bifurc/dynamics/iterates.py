"""The step of a discrete model, and that step taken several times. A cycle is a state of rest of the latter."""

from functools import lru_cache

import numpy as np

from bifurc.arrays import Matrix, Vector
from bifurc.dynamics.names import motion_name
from bifurc.dynamics.system import System
from bifurc.expressions.tape import Slot, Tape
from bifurc.expressions.vector_field import Program, VectorField, recorded, vector_field
from bifurc.numerics.trajectories.iterates import iterate
from bifurc.structure.faces import Support
from bifurc.threads import Spread, in_turn

# A call of the kernel does about so many operations, so that Ctrl-C is answered and all cores have work.
PORTION = 1e6


def step_of(system: System) -> VectorField:
    """The next values, with the inputs of the system's own field."""
    return vector_field(recorded(system.equations.next_values, system.structure.symbols), system.vector_field.free)


def runs_from(system: System, points: Matrix, skipped: int, kept: int, spread: Spread = in_turn) -> Matrix:
    """For each point, so many states after the skipped ones. One that has overflowed is not finite."""
    code, inputs = step_of(system).rates_code, np.tile(system.inputs, (len(points), 1))
    inputs[:, system.free] = points
    states, count = (
        np.empty((len(points), kept, system.size)),
        8 * (int(PORTION / (8 * code.cost * (skipped + kept))) + 1),
    )
    parts = [slice(first, first + count) for first in range(0, len(points), count)]
    spread(lambda part: iterate(code.address, inputs[part], inputs[part].copy(), skipped, states[part]), parts)
    return states


class Iterate(System):
    """The changes of a discrete system over `period` steps."""

    def __init__(self, system: System, period: int) -> None:
        vars(self).update(vars(system))
        self.period, self._single, rates = period, system, system.structure.rates
        restoring = tuple(whole - own for whole, own in zip(rates, system.equations.rates, strict=True))
        program = _repeated(step_of(system).program, recorded(restoring, system.structure.symbols), period)
        self.vector_field = vector_field(program, system.vector_field.free)

    def orbits(self, points: Matrix) -> Matrix:
        """For each point its state and those that follow it, one period in all."""
        later = runs_from(self._single, points, 0, self.period)
        return np.concatenate([points[:, None, : self.size], later[:, :-1]], axis=1)

    def switches(self, point: Vector) -> Vector:
        """Those of every step."""
        if not self.equations.switches:
            return np.zeros(0)
        return np.concatenate(
            [self._single.switches(np.append(state, point[-1])) for state in self.orbits(point[None])[0]]
        )

    def name(self, support: Support) -> str:
        return motion_name(self._single, support, self.period)


@lru_cache(maxsize=64)
def _repeated(step: Program, restoring: Program, times: int) -> Program:
    """The totals are restored once, at the start, which gives each a multiplier of zero."""
    tape = Tape()
    states = start = [tape.input(place) for place in range(len(step.outputs))]
    for _ in range(times):
        states = _replayed(tape, step, states)
    changes = zip(states, start, _replayed(tape, restoring, start), strict=True)
    return Program(tape, tuple(tape.sum([tape.difference(a, b), pull]) for a, b, pull in changes), step.input_count)


def _replayed(tape: Tape, program: Program, state: list[Slot]) -> list[Slot]:
    """The outputs of `program` on `tape`, with `state` for its first inputs."""
    slots: dict[Slot, Slot] = {}
    for slot in program.tape.needed_for(program.outputs):
        operation, *arguments = program.tape.steps[slot]
        if operation == "input" and arguments[0] < len(state):
            slots[slot] = state[arguments[0]]
        else:
            slots[slot] = tape.apply(
                operation, *(arguments if operation in ("number", "input") else map(slots.get, arguments))
            )
    return [slots[output] for output in program.outputs]
