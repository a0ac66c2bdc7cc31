"""The diagram of a rational model, in exact arithmetic.

Elimination gives every curve of equilibria, and on each the points with an eigenvalue on the imaginary axis. Between
these, and the values at which a curve meets infinity, a pole or a bound, the implicit function theorem keeps the
equilibria and their stability as they are. So one solution in each gap settles the diagram. See Lazard and Rouillier,
"Solving parametric polynomial systems", J. Symbolic Computation 42 (2007). In discrete time, the Cayley transform
puts the unit circle of the multipliers on that axis.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial, reduce
from itertools import pairwise
from operator import sub

import numpy as np
from flint import arb, arb_mat, ctx, fmpq, fmpq_poly

from bifurc.algebra import spectra
from bifurc.algebra.algebraic import Solution, decided, real_solutions
from bifurc.algebra.cayley import angle, cayley
from bifurc.algebra.elimination import Component
from bifurc.algebra.findings import Critical, ExactDiagram, OpenError, Question, Sample, crossing_of
from bifurc.algebra.polynomials import (
    BITS,
    ball_value,
    between,
    coefficients,
    determinant,
    outwards,
    polynomial_in,
    real_roots,
    univariate,
    variables_of,
)
from bifurc.algebra.rational import Polynomial, Ratio, RationalModel, exact
from bifurc.arrays import Flags
from bifurc.model.compiled import CompiledModel
from bifurc.structure.faces import reachable, strong_components

# Roots that balls of so many bits do not part are taken to be multiple.
ROOT_BITS = 2**13


def exact_diagram(question: Question) -> ExactDiagram:
    """Raises `NotRationalError` or `OpenError`."""
    return _Solver(question).run()


class _Solver:
    def __init__(self, question: Question) -> None:
        compiled = CompiledModel(question.model)
        model = RationalModel(compiled, [question.parameter], spare=1)
        self.name, self.nonnegative, self.context = question.parameter, question.model.nonnegative, model.context
        self.is_discrete = compiled.equations.is_discrete
        # The places of the parameter and of an eigenvalue among the generators.
        self.size = self.parameter = len(model.rates)
        self.eigenvalue, self.gens = self.size + 1, model.context.gens()
        # As in the search, a conserved total is restored. That adds the eigenvalue -1.
        self.rates = list(model.rates)
        for law in question.laws(compiled):
            weights, total = model.conserved(law)
            self.rates[law.pivot] += reduce(
                sub, (weight * Ratio.of(self.gens[i]) for i, weight in weights.items()), total
            )
        self.slopes = [[rate.top.derivative(index) for index in range(self.size)] for rate in self.rates]
        ranges = [*compiled.bounds.T.tolist(), question.span]
        self.box = {index: (_end(low), _end(high)) for index, (low, high) in enumerate(ranges)}
        self.span = exact(question.span[0]), exact(question.span[1])
        self.doubts: list[str] = []
        # The values at which equilibria are not isolated, and whether the critical points are.
        self.singular: list[Polynomial] = []
        self.singular_ends, self.is_isolated = set[float](), True

    def run(self) -> ExactDiagram:
        poles = tuple(factor for rate in self.rates for factor, _ in rate.bottom.factor()[1])
        whole = Component(frozenset(self.box), self.box, poles)
        parts = [
            part for part in whole.solve([rate.top for rate in self.rates], self.parameter) if self._is_regular(part)
        ]
        found = [point for part in parts for point in self._critical(part)]
        borders = [*self.singular, *(self.gens[self.parameter] - end for end in self.span)]
        borders += [border for part in parts for border in self._borders(part)]
        borders += [polynomial_in(self.gens[self.parameter], [*map(fmpq, one.polynomial[::-1])]) for one in found]
        curves = [part for part in parts if part.dimension]
        samples = {value: tuple(self._samples(curves, value)) for value in self._gaps(borders) if self.is_isolated}
        critical = self._distinct([one for one in found if one.value not in self.singular_ends])
        return ExactDiagram(critical, {float(v): s for v, s in samples.items()}, tuple(dict.fromkeys(self.doubts)))

    def _distinct(self, found: Sequence[Critical]) -> tuple[Critical, ...]:
        """Multipliers that cross together with one of 1, as in a population that breeds once, make one threshold."""
        branching = {(one.value, one.state) for one in found if self.is_discrete and not one.frequency}
        kept = (one for one in found if not one.frequency or (one.value, one.state) not in branching)
        return tuple(
            {(one.value, one.state, crossing_of(one.frequency, self.is_discrete)): one for one in kept}.values()
        )

    def _is_regular(self, part: Component) -> bool:
        """Whether it is a point, or a curve along which the parameter moves. At an end of the range others may be."""
        gen, (low, high) = self.gens[self.parameter], self.span
        fixed = part.pulled(gen - self.gens[self.eigenvalue])
        for equation in part.equations:
            (unknown, *others) = variables_of(equation)
            fixed = fixed if others else fixed.resultant(equation, unknown)
        values = [factor for factor, _ in fixed.factor()[1] if variables_of(factor) == [self.eigenvalue]]
        if not part.dimension or (part.dimension == 1 and not values):
            return True
        if not values:
            self.doubts.append("the equilibria are not isolated")
            self.is_isolated = False
        for numbers in map(univariate, values):
            self.singular.append(polynomial_in(gen, numbers))
            self.singular_ends |= {float(end) for end in self.span if not fmpq_poly(list(numbers))(end)}
            inside = [float(root) for root in real_roots(numbers) if not (root < low or root > high)]
            self.doubts += [
                f"at {self.name} = {value:.9g} the equilibria are not isolated"
                for value in inside
                if value not in self.singular_ends
            ]
        return False

    def _borders(self, part: Component) -> Iterator[Polynomial]:
        """Polynomials in the parameter that vanish wherever a curve meets infinity, a pole, a bound or another part."""
        if not part.dimension:
            return
        ends = [part.pulled(self.gens[i] - end) for i in range(self.size) for end in self.box[i] if end is not None]
        walls = [factor for wall in (*part.nonzero, *ends) if not wall.is_zero() for factor, _ in wall.factor()[1]]
        for equation in part.equations:
            (other,) = part.unknowns - {self.parameter}
            walls = [coefficients(equation, other)[-1], *(wall.resultant(equation, other) for wall in walls)]
        yield from (wall for wall in walls if not wall.is_zero())

    def _gaps(self, borders: Sequence[Polynomial]) -> Iterator[fmpq]:
        """A fraction in each gap between the roots that lie in the range."""
        factors = {univariate(factor) for border in borders for factor, _ in border.factor()[1]}
        low, high = self.span

        def parted() -> list[arb] | None:
            roots = [root for one in factors for root in real_roots(one, ctx.prec) if not (root < low or root > high)]
            roots.sort(key=lambda root: root.mid())
            return roots if all((b - a).rel_accuracy_bits() > BITS for a, b in pairwise(roots)) else None

        return between(decided(parted, "the order of the roots"))

    def _samples(self, curves: Sequence[Component], value: fmpq) -> Iterator[Sample]:
        for curve in curves:
            for part in curve.solve([self.gens[self.parameter] - value]):
                for one in real_solutions(part, self.context, self.box):
                    yield Sample(self._state(one), decided(partial(self._is_stable, one), "stability"))

    def _is_stable(self, solution: Solution) -> bool | None:
        return spectra.is_stable(self._jacobian(solution, range(self.size)), self.is_discrete)

    def _state(self, solution: Solution) -> tuple[float, ...]:
        return tuple(float(solution.ball(index, BITS)) for index in range(self.size))

    def _jacobian(self, solution: Solution, members: Sequence[int]) -> arb_mat:
        """Where a rate's numerator is zero, only that need be differentiated."""
        at = solution.balls()
        bottoms = {row: ball_value(self.rates[row].bottom, at) for row in members}
        return arb_mat(
            [[ball_value(self.slopes[row][column], at) / bottoms[row] for column in members] for row in members]
        )

    def _critical(self, part: Component) -> Iterator[Critical]:
        absent = {index: 0 for index in range(self.size) if part.pulled(self.gens[index]).is_zero()}
        slopes = [[slope.subs(absent) for slope in row] for row in self.slopes]
        links = np.array([[not slope.is_zero() for slope in row] for row in slopes])
        # In discrete time that generator is a multiplier.
        reach, eigenvalue = reachable(links), self.gens[self.eigenvalue] - int(self.is_discrete)
        for block in strong_components(reach):
            rows = [
                [slopes[r][c] - (r == c) * eigenvalue * self.rates[r].bottom.subs(absent) for c in block] for r in block
            ]
            # The absent variables that these make grow, themselves among them.
            group = [index for index in absent if reach[index, block[0]]] if set(block) <= absent.keys() else []
            for factor, _ in part.pulled(determinant(rows)).factor()[1]:
                for solution, frequency in self._on_boundary(part, coefficients(factor, self.eigenvalue)):
                    if not (self.nonnegative and group and self._is_overtaken(solution, group, links)):
                        yield self._described(solution, frequency)

    def _on_boundary(self, part: Component, numbers: Sequence[Polynomial]) -> Iterator[tuple[Solution, float]]:
        """Where the characteristic polynomial with these coefficients has a critical root, and its frequency."""
        if not self.is_discrete:
            yield from self._on_axis(part, numbers, "an eigenvalue is zero", "two eigenvalues sum to zero")
        elif len(numbers) > 1:
            numbers = cayley(numbers)
            on_axis = self._on_axis(part, numbers, "a multiplier is 1", "two multipliers have the product 1")
            yield from ((one, angle(frequency)) for one, frequency in on_axis)
            yield from ((one, math.pi) for one in self._zeros(part, numbers[-1], "a multiplier is -1"))

    def _on_axis(
        self, part: Component, numbers: Sequence[Polynomial], zero: str, pair: str
    ) -> Iterator[tuple[Solution, float]]:
        """Where a polynomial has a root at zero, or a pair on the imaginary axis. The texts say what each means."""
        square, stage = self.gens[self.eigenvalue], len(part.steps)
        if len(numbers) > 1:
            yield from ((one, 0.0) for one in self._zeros(part, numbers[0], zero))
        if len(numbers) > 2:
            # Two roots sum to zero where the even and the odd part have a root in common.
            even, odd = (polynomial_in(square, numbers[first::2]) for first in (0, 1))
            for one in self._zeros(part, odd if len(numbers) == 3 else even.resultant(odd, self.eigenvalue), pair):
                is_simple = one.sign(numbers[0], stage) and (not self.is_discrete or one.sign(numbers[-1], stage))
                if is_simple and (frequency := self._frequency(one, numbers, stage)):
                    yield one, frequency

    def _zeros(self, part: Component, test: Polynomial, meaning: str) -> Iterator[Solution]:
        for zeros in part.solve([test], self.parameter):
            if zeros.dimension:
                self.doubts.append(f"{meaning} along a whole branch")
                self.is_isolated = False
            else:
                yield from real_solutions(zeros, self.context, self.box)

    def _frequency(self, solution: Solution, numbers: Sequence[Polynomial], stage: int) -> float:
        def question() -> arb | None:
            return spectra.frequency([ball_value(number, solution.balls(stage)) for number in numbers])

        try:
            return float(decided(question, "", ROOT_BITS))
        except OpenError:
            value = float(solution.ball(self.parameter, BITS))
            self.doubts.append(f"at {self.name} = {value:.9g} several eigenvalues may be critical at once")
            return 0.0

    def _is_overtaken(self, solution: Solution, group: Sequence[int], links: Flags) -> bool:
        """Whether the absent group already grows. Then no other mode of it is free of negative populations."""
        inner = [(r, c) for r, c in np.argwhere(links[np.ix_(group, group)]).tolist() if r != c]

        def question() -> bool | None:
            matrix = self._jacobian(solution, group)
            is_sharp = all(entry.rel_one_accuracy_bits() > 2 * BITS for entry in matrix.entries())
            return spectra.grows_as_a_group(matrix, inner) if is_sharp else None

        return decided(question, "an invasion")

    def _described(self, solution: Solution, frequency: float) -> Critical:
        ball, polynomial = (
            solution.ball(self.parameter, BITS),
            solution.minimal_polynomial(self.parameter, self.eigenvalue),
        )
        return Critical(float(ball), self._state(solution), outwards(ball), polynomial, frequency)


def _end(value: float) -> fmpq | None:
    return exact(value) if math.isfinite(value) else None
