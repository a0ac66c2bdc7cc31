"""The diagram of any smooth model within its bounds, by branch and prune in ball arithmetic.

The argument is that of `exact_diagram`. Each kind of point at which something can change solves a square system, and
all its solutions in the box are enclosed. A variable whose rate vanishes with it is either zero or is divided out of
that rate, which makes its invasion a regular solution.
"""

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import combinations, compress

from flint import arb, arb_mat, ctx

from bifurc.algebra import cayley, spectra
from bifurc.algebra.balls import BallModel
from bifurc.algebra.findings import Critical, ExactDiagram, OpenError, Question, Sample, crossing_of
from bifurc.algebra.krawczyk import SquareSystem, UndecidedError
from bifurc.algebra.per_head import per_head
from bifurc.algebra.polynomials import FIRST_BITS, between, outwards
from bifurc.algebra.rational import exact
from bifurc.errors import first_few
from bifurc.expressions.tape import ONE, ZERO, Slot, Tape

# The work grows exponentially with the number of variables.
MOST_VARIABLES = 4
UNDECIDED = "branches may cross, or the rates are not smooth"
# In a message, this share of a range is written as 0.
NEAR_ZERO = 1e-5

Inputs = dict[Slot, arb]


def bounded_diagram(question: Question) -> ExactDiagram:
    """Raises `OpenError`."""
    with ctx.workprec(FIRST_BITS):
        return _Solver(question).run()


class _Solver:
    def __init__(self, question: Question) -> None:
        self.model = model = BallModel(question)
        equations, ranges = model.compiled.equations, [*model.compiled.bounds.T.tolist(), list(question.span)]
        if model.size > MOST_VARIABLES:
            raise OpenError(f"it has more than {MOST_VARIABLES} variables")
        if endless := [
            name for name, ends in zip(equations.variables, ranges, strict=False) if math.inf in map(abs, ends)
        ]:
            raise OpenError(
                f"{first_few(endless, MOST_VARIABLES)} {'have' if endless[1:] else 'has'} no finite [bounds]"
            )
        self.ends = {slot: [arb(exact(end)) for end in ends] for slot, ends in zip(model.inputs, ranges, strict=True)}
        self.parameter, self.variables = model.inputs[-1], model.inputs[:-1]
        self.rates = dict(zip(self.variables, model.rates, strict=True))
        self.names = dict(zip(model.inputs, (*equations.variables, question.parameter), strict=True))
        box = {slot: low.union(high) for slot, (low, high) in self.ends.items()}
        shares = {slot: per_head(model, rate, slot, box) for slot, rate in self.rates.items()}
        self.per_head = {slot: share for slot, share in shares.items() if share is not None}
        self.jacobian = model.slopes(model.rates, self.variables)

    def run(self) -> ExactDiagram:
        faces = [absent for count in range(len(self.per_head) + 1) for absent in combinations(self.per_head, count)]
        points, borders = list[tuple[Inputs, float]](), list(self.ends[self.parameter])
        for absent in faces:
            present, zeros = [slot for slot in self.variables if slot not in absent], dict.fromkeys(absent, arb(0))
            points += self._critical(present, zeros)
            for slot in present:
                for end in (end for end in self.ends[slot] if not (end.is_zero() and slot in self.per_head)):
                    borders += [at[self.parameter] for at in self._solutions(zeros | {slot: end}, present)]
        borders += [at[self.parameter] for at, _ in points]
        samples = {float(value): tuple(self._samples(faces, arb(value))) for value in between(_parted(borders))}
        return ExactDiagram(tuple(self._merged(points)), samples, ())

    def _merged(self, points: list[tuple[Inputs, float]]) -> Iterator[Critical]:
        """A pitchfork is found as an invasion and as a turn of its branch. One enclosure holds all that overlap."""
        while points:
            last, frequency = points[-1]
            crossings = [crossing_of(other, self.model.is_discrete) for _, other in points]
            is_same = [
                crossing == crossings[-1] and all(at[s].overlaps(last[s]) for s in at)
                for crossing, (at, _) in zip(crossings, points, strict=True)
            ]
            value = reduce(arb.union, (at[self.parameter] for at, _ in compress(points, is_same)))
            yield Critical(float(value), tuple(float(last[s]) for s in self.variables), outwards(value), (), frequency)
            points = [point for point, same in zip(points, is_same, strict=True) if not same]

    def _solutions(self, fixed: Inputs, present: Sequence[Slot], *tests: Slot) -> Iterator[Inputs]:
        """Where the variables that are present are at rest and the `tests` vanish, unless that is outside the box."""
        unknowns = [slot for slot in self.model.inputs if slot not in fixed]
        equations = [*(self.per_head.get(slot, self.rates[slot]) for slot in present), *tests]
        found = [fixed]
        if unknowns:
            system = SquareSystem(self.model, equations, unknowns, fixed)
            ranges = [(outwards(self.ends[slot][0])[0], outwards(self.ends[slot][1])[1]) for slot in unknowns]
            try:
                found = [system.inputs(box) for box in system.all_solutions(ranges)]
            except UndecidedError as error:
                raise OpenError(f"near {self._place(system.inputs(error.box))} {UNDECIDED}") from None
        return (
            at for at in found if not any(at[slot] < low or at[slot] > high for slot, (low, high) in self.ends.items())
        )

    def _place(self, at: Inputs) -> str:
        places = {
            slot: 0.0 if abs(float(at[slot])) < NEAR_ZERO * float(high - low) else float(at[slot])
            for slot, (low, high) in self.ends.items()
        }
        return ", ".join(f"{self.names[slot]} = {value:.4g}" for slot, value in places.items())

    def _critical(self, present: list[Slot], zeros: Inputs) -> Iterator[tuple[Inputs, float]]:
        tape, places = self.model.tape, [self.variables.index(slot) for slot in present]
        rest = self.model.slopes([self.per_head.get(slot, self.rates[slot]) for slot in present], present)
        for test in (*(self.per_head[slot] for slot in zeros), _determinant(tape, rest)):
            yield from ((at, 0.0) for at in self._solutions(zeros, present, test))
        block = [[self.jacobian[row][column] for column in places] for row in places]
        is_discrete = self.model.is_discrete
        terms = _transformed(tape, block) if is_discrete else _minors(tape, block)
        for test in (*(tape.sum([self.per_head[slot], tape.number(2.0)]) for slot in zeros), terms[0]) * is_discrete:
            yield from ((at, math.pi) for at in self._solutions(zeros, present, test))
        for at in self._solutions(zeros, present, _hurwitz(tape, terms)) if len(block) > 1 else ():
            if (frequency := spectra.frequency(spectra.polynomial(self._matrix(block, at), is_discrete))) is None:
                raise OpenError("several eigenvalues may be critical at once")
            if frequency > 0:
                yield at, cayley.angle(float(frequency)) if is_discrete else float(frequency)

    def _matrix(self, slots: list[list[Slot]], at: Inputs) -> arb_mat:
        return arb_mat(len(slots), len(slots), self.model.evaluator([slot for row in slots for slot in row])(at))

    def _samples(self, faces: Sequence[Sequence[Slot]], value: arb) -> Iterator[Sample]:
        for absent in faces:
            present = [slot for slot in self.variables if slot not in absent]
            for at in self._solutions(dict.fromkeys(absent, arb(0)) | {self.parameter: value}, present):
                stable = spectra.is_stable(self._matrix(self.jacobian, at), self.model.is_discrete)
                if stable is None or not all(
                    low < at[slot] < high for slot in present for low, high in [self.ends[slot]]
                ):
                    raise OpenError("an equilibrium lies on a bound, or has no smooth rates")
                yield Sample(tuple(float(at[slot]) for slot in self.variables), stable)


def _parted(borders: list[arb]) -> list[arb]:
    """In order, and one of those that cannot be told apart as floats."""
    return sorted({float(border): border for border in borders}.values(), key=float)


def _determinant(tape: Tape, rows: Sequence[Sequence[Slot]]) -> Slot:
    terms = [
        tape.product(row[0], _determinant(tape, [other[1:] for other in (*rows[:place], *rows[place + 1 :])]))
        for place, row in enumerate(rows)
    ]
    return tape.sum(tape.negative(term) if place % 2 else term for place, term in enumerate(terms)) if rows else ONE


def _minors(tape: Tape, matrix: Sequence[Sequence[Slot]]) -> list[Slot]:
    """The sums of the principal minors of each order, from 0."""
    parts = (combinations(range(len(matrix)), order) for order in range(len(matrix) + 1))
    return [
        tape.sum(_determinant(tape, [[matrix[r][c] for c in part] for r in part]) for part in some) for some in parts
    ]


def _transformed(tape: Tape, matrix: Sequence[Sequence[Slot]]) -> list[Slot]:
    """The Cayley transform of the multipliers' polynomial, from the highest power, for the rates' Jacobian."""
    negated = [
        [tape.negative(tape.sum([entry, ONE]) if r == c else entry) for c, entry in enumerate(row)]
        for r, row in enumerate(matrix)
    ]
    numbers = _minors(tape, negated)[::-1]
    return [
        tape.sum(tape.product(tape.number(float(weight)), number) for weight, number in zip(row, numbers, strict=True))
        for row in reversed(cayley.weights(len(matrix)))
    ]


def _hurwitz(tape: Tape, terms: Sequence[Slot]) -> Slot:
    """The product of the sums of all pairs of a polynomial's roots, up to a factor, by Orlando's formula."""
    known, places = dict(enumerate(terms)), range(len(terms) - 2)
    return _determinant(tape, [[known.get(2 * c - r + 1, ZERO) for c in places] for r in places])
