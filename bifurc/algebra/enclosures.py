"""The enclosure of one threshold of any smooth model, by Krawczyk's test on its defining system.

The unknowns are the state, the parameter, the critical eigenvector and, for a complex pair, the frequency. Where
branches cross, that system is regular only on the branch that some variables keep to, so those are held fixed, or,
where a symmetry breaks, held equal.
"""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np
from flint import arb, ctx
from numpy.typing import NDArray

from bifurc.algebra.balls import BallModel
from bifurc.algebra.findings import Critical, Guess, Question
from bifurc.algebra.krawczyk import SquareSystem
from bifurc.algebra.polynomials import FIRST_BITS, outwards
from bifurc.dynamics.system import kind_of
from bifurc.expressions.tape import ONE, ZERO, Slot
from bifurc.structure.faces import reachable, strong_components

# A variable may stay at a value if it is within this share of its size from one with so many binary places.
NEAR_ROUND, ROUND_PLACES = 1e-6, 4
# Fixed variables and the blocks of the Jacobian are tried out this far around the guess, beside each size. The second
# serves where terms cancel, so that wider balls have no value.
AROUND = 1e-6, 1e-10


def enclosure(question: Question, guess: Guess, sizes: Sequence[float]) -> Critical | None:
    """`sizes` has that of each variable, and then of the parameter."""
    with ctx.workprec(FIRST_BITS):
        model, values = BallModel(question), [*guess.state, guess.value]
        rounded = {index: round(value * 2**ROUND_PLACES) / 2**ROUND_PLACES for index, value in enumerate(guess.state)}
        near = {
            index: value for index, value in rounded.items() if abs(values[index] - value) <= NEAR_ROUND * sizes[index]
        }
        choices = dict.fromkeys((tuple(near), tuple(index for index in near if not values[index])))
        for reach, held in product(AROUND, choices):
            attempt = _Attempt(model, values, sizes, {index: near[index] for index in held}, reach)
            if found := attempt.solved(guess.frequency, kind_of(question.model).boundary.eigenvalue(guess.frequency)):
                return found
    return None


class _Attempt:
    def __init__(
        self, model: BallModel, values: list[float], sizes: Sequence[float], held: dict[int, float], reach: float
    ) -> None:
        self.model, self.values, self.sizes = model, values, sizes
        rates = model.evaluator(model.rates)
        while True:
            self.around = {
                slot: arb(held[index]) if index in held else arb(values[index], reach * sizes[index])
                for index, slot in enumerate(model.inputs)
            }
            at = rates(self.around)
            if all(at[index].is_zero() for index in held):
                break
            held = {index: value for index, value in held.items() if at[index].is_zero()}
        self.twins = self._twins([index for index in range(model.size) if index not in held])
        self.free = [index for index, slot in enumerate(model.inputs) if index not in held and slot not in self.twins]
        self.slopes = model.slopes(model.rates, model.inputs[: model.size])

    def _twins(self, indices: Sequence[int]) -> dict[Slot, Slot]:
        """The variables that equal an earlier one, and whose rate is then that one's too."""
        model, values = self.model, self.values
        firsts = {
            i: next(j for j in indices if abs(values[i] - values[j]) <= NEAR_ROUND * self.sizes[i]) for i in indices
        }
        firsts = {i: j for i, j in firsts.items() if i != j and firsts[j] == j}
        while True:
            twins = {model.inputs[i]: model.inputs[j] for i, j in firsts.items()}
            rates = model.substituted(model.rates, twins)
            if all(rates[i] == rates[j] for i, j in firsts.items()):
                return twins
            firsts = {i: j for i, j in firsts.items() if rates[i] == rates[j]}

    def _mode(self, eigenvalue: complex) -> tuple[list[int], NDArray[np.complex128]] | None:
        """The diagonal block that has the critical eigenvalue, and its eigenvector there."""
        size = self.model.size
        balls = self.model.evaluator([slot for row in self.slopes for slot in row])(self.around)
        matrix = np.reshape([float(ball) if ball.is_finite() else math.nan for ball in balls], (size, size))
        modes = []
        for block in strong_components(reachable(np.reshape([not ball.is_zero() for ball in balls], (size, size)))):
            if not np.isfinite(matrix[np.ix_(block, block)]).all():
                return None
            values, vectors = np.linalg.eig(matrix[np.ix_(block, block)])
            nearest = np.abs(values - eigenvalue).argmin()
            modes.append((abs(values[nearest] - eigenvalue), block, vectors[:, nearest].astype(complex)))
        return min(modes, key=lambda mode: mode[0])[1:]

    def solved(self, frequency: float, eigenvalue: complex) -> Critical | None:
        if (mode := self._mode(eigenvalue)) is None:
            return None
        model, tape, (block, vector) = self.model, self.model.tape, mode
        lead = int(np.abs(vector / [self.sizes[index] for index in block]).argmax())
        vector, count = vector / vector[lead], len(block)
        # The eigenvector's real and imaginary parts, and the frequency.
        extra = [tape.input(model.size + 1 + index) for index in range(2 * count + 1)]
        real, imaginary, omega = extra[:count], extra[count:-1], extra[-1]
        # The eigenvalue is centre + i omega. A multiplier is 1 more, and has the frequency as its angle.
        is_pair, centre = bool(eigenvalue.imag), tape.number(float(eigenvalue.real)) if frequency else ZERO
        if is_pair and model.is_discrete:
            centre, omega = tape.difference(tape.apply("cos", omega), ONE), tape.apply("sin", omega)

        def applied(part: Sequence[Slot]) -> list[Slot]:
            rows = ([tape.product(self.slopes[r][c], x) for c, x in zip(block, part, strict=True)] for r in block)
            return [tape.difference(tape.sum(row), tape.product(centre, x)) for row, x in zip(rows, part, strict=True)]

        equations = [*(model.rates[index] for index in self.free[:-1]), tape.difference(real[lead], ONE)]
        guess, units = [self.values[index] for index in self.free], [self.sizes[index] for index in self.free]
        if is_pair:
            equations += [tape.sum([a, tape.product(omega, b)]) for a, b in zip(applied(real), imaginary, strict=True)]
            equations += [
                tape.difference(a, tape.product(omega, b)) for a, b in zip(applied(imaginary), real, strict=True)
            ]
            equations.append(imaginary[lead])
            guess += [*vector.real, *vector.imag, frequency]
        else:
            equations, extra, guess = equations + applied(real), real, [*guess, *vector.real]
        unknowns = [*(model.inputs[index] for index in self.free), *extra]
        units += [self.sizes[index] / self.sizes[block[lead]] for index in block * 2] + [frequency]
        system = SquareSystem(model, model.substituted(equations, self.twins), unknowns, self.around)
        if (box := system.solution_near(guess, units[: len(guess)])) is None:
            return None
        at = system.inputs(box)
        at |= {twin: at[first] for twin, first in self.twins.items()}
        is_complex = box[-1] > 0 and (not model.is_discrete or box[-1] < arb.pi())
        if not all(self.around[slot].contains(at[slot]) for slot in model.inputs) or (is_pair and not is_complex):
            return None
        *state, value = (at[slot] for slot in model.inputs)
        return Critical(
            float(value), tuple(map(float, state)), outwards(value), (), float(box[-1]) if is_pair else frequency
        )
