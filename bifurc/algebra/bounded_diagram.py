"""The diagram of any smooth model within its bounds, by branch and prune in ball arithmetic.

The argument is that of `exact_diagram`. Each kind of point at which something can change solves a square system, and
all its solutions in the box are enclosed. A variable that is a factor of its own rate is either zero or has that factor
taken out, which makes its invasion a regular solution.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

from flint import arb, arb_mat, ctx

from bifurc.algebra import spectra
from bifurc.algebra.balls import BallModel
from bifurc.algebra.findings import Critical, ExactDiagram, OpenError, Question, Sample
from bifurc.algebra.krawczyk import SquareSystem
from bifurc.algebra.polynomials import FIRST_BITS, between, outwards
from bifurc.algebra.rational import exact
from bifurc.errors import first_few
from bifurc.expressions.syntax import Call, Name, Node, Number, call
from bifurc.expressions.tape import ONE, ZERO, Slot, Tape

# The work grows exponentially with the number of variables.
MOST_VARIABLES = 4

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
        trees = zip(self.variables, equations.variables, model.trees, strict=True)
        shares = {slot: per_head(tree, name, equations.definitions) for slot, name, tree in trees}
        self.per_head = {slot: model.recorded(tree) for slot, tree in shares.items() if tree}
        self.jacobian = model.slopes(model.rates, self.variables)

    def run(self) -> ExactDiagram:
        faces = [absent for count in range(len(self.per_head) + 1) for absent in combinations(self.per_head, count)]
        critical, borders = [], list(self.ends[self.parameter])
        for absent in faces:
            present, zeros = [slot for slot in self.variables if slot not in absent], dict.fromkeys(absent, arb(0))
            for at, frequency in self._critical(present, zeros):
                state, value = tuple(float(at[slot]) for slot in self.variables), at[self.parameter]
                critical.append(Critical(float(value), state, outwards(value), (), frequency))
                borders.append(value)
            for slot in present:
                for end in (end for end in self.ends[slot] if not (end.is_zero() and slot in self.per_head)):
                    borders += [at[self.parameter] for at in self._solutions(zeros | {slot: end}, present)]
        samples = {float(value): tuple(self._samples(faces, arb(value))) for value in between(_parted(borders))}
        return ExactDiagram(tuple(critical), samples, ())

    def _solutions(self, fixed: Inputs, present: Sequence[Slot], *tests: Slot) -> Iterator[Inputs]:
        """Where the variables that are present are at rest and the `tests` vanish, unless that is outside the box."""
        unknowns = [slot for slot in self.model.inputs if slot not in fixed]
        equations = [*(self.per_head.get(slot, self.rates[slot]) for slot in present), *tests]
        found = [fixed]
        if unknowns:
            system = SquareSystem(self.model, equations, unknowns, fixed)
            ranges = [(outwards(self.ends[slot][0])[0], outwards(self.ends[slot][1])[1]) for slot in unknowns]
            found = [system.inputs(box) for box in system.all_solutions(ranges)]
        return (
            at for at in found if not any(at[slot] < low or at[slot] > high for slot, (low, high) in self.ends.items())
        )

    def _critical(self, present: list[Slot], zeros: Inputs) -> Iterator[tuple[Inputs, float]]:
        tape, places = self.model.tape, [self.variables.index(slot) for slot in present]
        rest = self.model.slopes([self.per_head.get(slot, self.rates[slot]) for slot in present], present)
        for test in (*(self.per_head[slot] for slot in zeros), _determinant(tape, rest)):
            yield from ((at, 0.0) for at in self._solutions(zeros, present, test))
        block = [[self.jacobian[row][column] for column in places] for row in places]
        for at in self._solutions(zeros, present, _hurwitz(tape, block)) if len(block) > 1 else ():
            if (frequency := spectra.frequency(self._matrix(block, at).charpoly().coeffs())) is None:
                raise OpenError("several eigenvalues may be critical at once")
            if frequency > 0:
                yield at, float(frequency)

    def _matrix(self, slots: list[list[Slot]], at: Inputs) -> arb_mat:
        return arb_mat(len(slots), len(slots), self.model.evaluator([slot for row in slots for slot in row])(at))

    def _samples(self, faces: Sequence[Sequence[Slot]], value: arb) -> Iterator[Sample]:
        for absent in faces:
            present = [slot for slot in self.variables if slot not in absent]
            for at in self._solutions(dict.fromkeys(absent, arb(0)) | {self.parameter: value}, present):
                stable = spectra.is_stable(self._matrix(self.jacobian, at))
                if stable is None or not all(
                    low < at[slot] < high for slot in present for low, high in [self.ends[slot]]
                ):
                    raise OpenError("an equilibrium lies on a bound, or has no smooth rates")
                yield Sample(tuple(float(at[slot]) for slot in self.variables), stable)


def _parted(borders: list[arb]) -> list[arb]:
    """In order, and one of those that cannot be told apart as floats."""
    return sorted({float(border): border for border in borders}.values(), key=float)


def per_head(node: Node, name: str, definitions: Mapping[str, Node]) -> Node | None:
    """`node` over the variable `name`, if that is a factor of each of its terms as they are written."""
    match node:
        case Name(own):
            return (
                Number(1)
                if own == name
                else per_head(definitions[own], name, definitions)
                if own in definitions
                else None
            )
        case Call("+" | "-" as sign, terms):
            shares = [share for term in terms if (share := per_head(term, name, definitions))]
            return call(sign, *shares) if len(shares) == len(terms) else None
        case Call("*", factors):
            for place, factor in enumerate(factors):
                if share := per_head(factor, name, definitions):
                    return call("*", *factors[:place], share, *factors[place + 1 :])
        case Call("^", (base, Number(power))) if power >= 1 and power == round(power):
            if share := per_head(base, name, definitions):
                return call("*", share, call("^", base, Number(power - 1)))
    return None


def _determinant(tape: Tape, rows: Sequence[Sequence[Slot]]) -> Slot:
    terms = [
        tape.product(row[0], _determinant(tape, [other[1:] for other in (*rows[:place], *rows[place + 1 :])]))
        for place, row in enumerate(rows)
    ]
    return tape.sum(tape.negative(term) if place % 2 else term for place, term in enumerate(terms)) if rows else ONE


def _hurwitz(tape: Tape, matrix: Sequence[Sequence[Slot]]) -> Slot:
    """The product of the sums of all pairs of eigenvalues, up to its sign, by Orlando's formula."""
    size = len(matrix)
    minors = {
        order: tape.sum(
            _determinant(tape, [[matrix[r][c] for c in part] for r in part])
            for part in combinations(range(size), order)
        )
        for order in range(size + 1)
    }
    return _determinant(tape, [[minors.get(2 * c - r + 1, ZERO) for c in range(size - 1)] for r in range(size - 1)])
