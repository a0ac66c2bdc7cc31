"""`FaceSystem`: the equations of rest on one face, and the Jacobian there."""

from collections.abc import Iterator, Mapping, Sequence, Set
from contextlib import suppress
from functools import cached_property

import numpy as np

from bifurc.algebra.formulas.quotients import NoFormError, factors_of, size, total
from bifurc.algebra.formulas.records import Problem, invariance_of
from bifurc.algebra.formulas.signs import Signs
from bifurc.algebra.formulas.symbols import Symbols
from bifurc.algebra.formulas.terms import terms_of
from bifurc.algebra.rational import NotRationalError, Polynomial, Ratio
from bifurc.model.compiled import CompiledModel
from bifurc.structure.faces import reachable, strong_components


class FaceSystem:
    def __init__(self, problem: Problem) -> None:
        self.compiled = compiled = CompiledModel(problem.model)
        self.is_discrete = compiled.equations.is_discrete
        # Whether the Jacobian's eigenvalues decide stability, as they do in an ODE or a map.
        self.is_plain = not (compiled.equations.delays or problem.model.order or problem.model.diffusion)
        self.symbols = symbols = Symbols(compiled, problem.fixed)
        self.present, self.absent = problem.support, frozenset(range(symbols.size)) - problem.support
        self.invariance = invariance_of(problem.model)
        self.positive = frozenset(index for index in self.present if compiled.bounds[0, index] >= 0)
        # Where another variable is zero, the state may still belong to this face, as a pendulum at rest does.
        self.nonzero = self.positive | {i for i in self.present if i not in self.invariance.closure(self.present - {i})}
        self.signs = Signs(symbols, self.positive)
        try:
            laws = [symbols.conserved(law) for law in problem.laws]
        except NotRationalError as error:
            raise NoFormError(str(error)) from None
        # Each law as a formula that is zero, by the variable that it is solved for.
        self.laws: dict[int, Ratio] = {}
        for weights, amount in laws:
            self._add_law(total((weight * symbols.generator(i) for i, weight in weights.items()), -amount))

    def _add_law(self, law: Ratio) -> None:
        """One step of Gauss-Jordan elimination, which solves for a present variable if it can."""
        for pivot, other in self.laws.items():
            law -= law.derivative(pivot) * other
        pivot = min(self.symbols.variables_in(law), key=lambda index: (index in self.absent, index))
        law /= law.derivative(pivot)
        self.laws = {index: other - other.derivative(pivot) * law for index, other in self.laws.items()} | {pivot: law}

    def restricted(self, ratio: Ratio) -> Ratio:
        return self.symbols.without(ratio, self.absent)

    def terms(self, index: int, multiply_out: bool = False) -> list[Ratio]:
        """Those of a rate, or in discrete time of a next value, as its author wrote them."""
        equations = self.compiled.equations
        trees = terms_of(equations.trees[equations.variables[index]], equations, multiply_out)
        return [self.symbols.ratio(tree) for tree in trees]

    def slope(self, ratio: Ratio, index: int) -> Ratio:
        """The derivative, to be taken on this face. That of x*g by an absent x is g, even if g has none."""
        if index in self.absent and ratio.top.subs({index: 0}).is_zero():
            return ratio / self.symbols.generator(index)
        return self.symbols.derivative(ratio, index)

    @property
    def is_pole(self) -> bool:
        """Whether a rate is infinite all over the face, as y^2/x is where only y is present."""
        zeros = dict.fromkeys(self.absent, 0)
        return not self.symbols.atoms and any(
            rate.bottom.subs(zeros).is_zero() and not rate.top.subs(zeros).is_zero() for rate in self.symbols.rates
        )

    @cached_property
    def rates(self) -> dict[int, Ratio]:
        """Of the present variables. One that is a factor of its own rate is divided out."""
        found = {}
        for index in sorted(self.present):
            try:
                rate = self.restricted(self.symbols.rates[index])
            except ZeroDivisionError:
                raise NoFormError("a rate has no value there but as a limit") from None
            is_factor = index in self.nonzero and rate.top.subs({index: 0}).is_zero()
            found[index] = rate / self.symbols.generator(index) if is_factor else rate
        return found

    @property
    def equations(self) -> list[Ratio]:
        """As many as there are present variables, or more if a total cannot be met."""
        rates = [rate for index, rate in self.rates.items() if index not in self.laws]
        return [one for one in (*rates, *map(self.restricted, self.laws.values())) if not one.top.is_zero()]

    def equation_terms(self, equation: Ratio) -> list[Ratio]:
        """One of the `equations` in its author's terms, if each has a value here. Otherwise it is whole."""
        for index in (index for index, rate in self.rates.items() if rate == equation):
            is_divided = equation != self.restricted(self.symbols.rates[index])
            divisor = self.symbols.generator(index) ** int(is_divided)
            with suppress(ZeroDivisionError, NoFormError):
                terms = self.terms(index, multiply_out=is_divided)
                if self.is_discrete:
                    own = self.symbols.generator(index)
                    terms = [term for term in terms if term != own] if terms.count(own) == 1 else [*terms, -own]
                return [self.restricted(term) / divisor for term in terms]
        return [equation]

    def entry_terms(self, row: int, column: int) -> list[Ratio]:
        """The same for an `entry`."""
        entry, symbols = self.entry(row, column), self.symbols
        with suppress(ZeroDivisionError, NoFormError):
            terms = self.terms(row, multiply_out=True)
            slopes = [self.restricted(self.slope(term, column)) for term in terms]
            if total(slopes, -entry).top.is_zero():
                return slopes
            # The rate per head, which is zero, may have been taken away.
            slopes = [
                one - self.restricted(term) / symbols.generator(row) for one, term in zip(slopes, terms, strict=True)
            ]
            slopes += [symbols.number(1)] * self.is_discrete
            if total(slopes, -entry).top.is_zero():
                return slopes
        return [entry]

    @property
    def divisors(self) -> list[Polynomial]:
        """What must not be zero at an equilibrium of this face."""
        bottoms = [self.restricted(Ratio.of(rate.bottom)).top for rate in self.symbols.rates if not self.symbols.atoms]
        bottoms += [one.bottom for one in self.equations]
        return [factor for bottom in bottoms for factor in factors_of(bottom)] + [
            self.symbols.context.gen(index) for index in sorted(self.nonzero)
        ]

    @cached_property
    def jacobian(self) -> dict[int, dict[int, Ratio]]:
        """The entries that are not zero, at rest, with one variable of each total eliminated."""
        return self._jacobian(self.symbols.rates, self.laws)

    def whole_jacobian(self) -> dict[int, dict[int, Ratio]]:
        """With every variable, and with a factor for its delay in each delayed term."""
        return self._jacobian(self.symbols.delayed_rates(), {})

    def _jacobian(self, rates: Sequence[Ratio], laws: Mapping[int, Ratio]) -> dict[int, dict[int, Ratio]]:
        kept = [index for index in range(self.symbols.size) if index not in laws]
        try:
            rows = {row: self._row(row, rates[row], laws) for row in kept}
        except ZeroDivisionError:
            raise NoFormError("the rates have no derivative there") from None
        return {row: {column: entry for column, entry in rows[row].items() if column in kept} for row in kept}

    def _row(self, row: int, written: Ratio, laws: Mapping[int, Ratio]) -> dict[int, Ratio]:
        symbols, rate = self.symbols, self.symbols.rates[row]
        # The columns of absent variables do not change the eigenvalues of the present ones, and may be infinite.
        side = self.present if row in self.present else self.absent
        columns = sorted(symbols.variables_in(written) & side)
        entries = {i: self.restricted(symbols.at_rest(self.slope(written, i))) for i in columns}
        if row in self.nonzero and row in entries and not self.signs.of(entries[row]):
            # At rest the rate is zero, so any multiple of it may be taken away.
            other = entries[row] - self.restricted(rate) / symbols.generator(row)
            if self.signs.of(other) or size(other) <= size(entries[row]) or self.rates[row] != self.restricted(rate):
                entries[row] = other
        for pivot in laws.keys() & entries.keys():
            for column in (symbols.variables_in(laws[pivot]) & side) - {pivot}:
                shift = entries[pivot] * laws[pivot].derivative(column)
                entries[column] = entries.get(column, symbols.number(0)) - shift
        return {column: entry for column, entry in entries.items() if not entry.top.is_zero()}

    def blocks(self) -> list[list[int]]:
        return blocks_of(self.jacobian, self.present)

    def entry(self, row: int, column: int) -> Ratio:
        """Of the Jacobian of the equations as written. In discrete time its eigenvalues are the multipliers."""
        entry = self.jacobian[row].get(column, self.symbols.number(0))
        return entry + self.symbols.number(1) if self.is_discrete and row == column else entry

    def own_slopes(self, index: int) -> Iterator[Ratio]:
        """Forms of a diagonal `entry` in discrete time. Its sign may show only before it is shortened."""
        yield self.entry(index, index)
        if not self.laws:
            yield self.restricted(self.slope(self.symbols.rates[index], index)) + self.symbols.number(1)

    def block(self, members: list[int]) -> list[list[Ratio]]:
        return [[self.jacobian[row].get(column, self.symbols.number(0)) for column in members] for row in members]

    def negated_block(self, members: list[int]) -> list[list[Ratio]]:
        return [[-entry for entry in row] for row in self.block(members)]


def blocks_of(jacobian: Mapping[int, Mapping[int, Ratio]], present: Set[int]) -> list[list[int]]:
    """The irreducible diagonal blocks. Those of absent variables come first."""
    kept = sorted(jacobian)
    links = np.array([[column in jacobian[row] for column in kept] for row in kept])
    blocks = [[kept[place] for place in block] for block in strong_components(reachable(links))] if kept else []
    return sorted(blocks, key=lambda block: (block[0] in present, block))
