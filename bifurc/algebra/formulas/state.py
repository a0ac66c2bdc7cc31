"""`State`: the shortest way to write a solution, when it exists, and the shortest form of a condition on it."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from bifurc.algebra.formulas.face import FaceSystem
from bifurc.algebra.formulas.quotients import NoFormError, generators_of, pseudo_remainder, replaced, size
from bifurc.algebra.formulas.signs import Signs
from bifurc.algebra.formulas.solving import Solution
from bifurc.algebra.formulas.writing import Writer, length
from bifurc.algebra.polynomials import coefficients
from bifurc.algebra.rational import Polynomial, Ratio, exact

# A form in the parameters alone says more, so it is taken even if it is longer by so many symbols: in general, and
# where it says when an equilibrium exists.
PARAMETERS_PREFERRED, PREFERRED_FOR_EXISTENCE = 1.5, 12
# Up to this size a form is measured as it would be written. Beyond it, that takes too long.
MEASURED_SIZE = 80
# Collecting terms seldom lets a form overtake one that is shorter by this factor, so it is not measured.
COLLECTING = 2.5
# A condition in other components that is longer than this says no more than that the component is positive.
TELLING_LENGTH = 2.5
# The most symbols in the discriminant of a quadratic that is stated as a condition.
TELLING_DISCRIMINANT = 8
# A form with more terms than this is not worth factoring: another will be shorter.
CANDIDATE_TERMS = 400


class State:
    """With no `solution`, it stands for any equilibrium of the face."""

    def __init__(self, face: FaceSystem, solution: Solution | None = None) -> None:
        self.face, self.solution, self._symbols = face, solution, face.symbols
        # Each in terms of the parameters, the root, and those before it.
        self.components: dict[int, Ratio] = {}
        self.exists: list[Ratio] = []
        # What is known of an equilibrium that exists.
        self.signs = face.signs
        self._write = Writer(face.symbols.names, face.signs)
        if solution:
            self.signs = Signs(face.symbols)
            self._write_out(solution)

    def _write_out(self, solution: Solution) -> None:
        known = set()
        if solution.root:
            known.add(solution.root[0])
            self._require_root(*solution.root)
        while pending := sorted(solution.values.keys() - known):
            ways = [(index, way) for index in pending for way in self._ways(index)]
            ways = [(index, way) for index, way in ways if self._symbols.variables_in(way) <= known]
            best = self._cheapest((way for _, way in ways), 0)
            index, way = next(pair for pair in ways if pair[1] is best)
            self._require(index, way)
            self.components[index] = way
            known.add(index)
        # Only a condition in the parameters alone is dropped: the others were shortened with those before them.
        plain = [one for one in self.exists if not self._symbols.variables_in(one)]
        self.exists = independent(plain, Signs(self._symbols)) + [one for one in self.exists if one not in plain]

    def _ways(self, index: int) -> Iterator[Ratio]:
        assert self.solution
        yield self.solution.values[index]
        yield self.solution.chain[index]
        yield from self._solved_for(index, [*self.face.equations, *self.face.rates.values()])

    def shortened_components(self) -> list[Ratio]:
        """The equations of the components before it may shorten each, as growth = dilution does in a chemostat."""
        found, later = [], set(self.components)
        for index, value in self.components.items():
            settled = [one for one in self.face.equations if later.isdisjoint(self._symbols.variables_in(one))]
            ways = [value]
            for parameter in sorted(generators_of(value) & self._symbols.values.keys()):
                with suppress(NoFormError, ZeroDivisionError):
                    equal = (replaced(value, parameter, other) for other in self._solved_for(parameter, settled))
                    # A denominator of unknown sign might vanish.
                    ways += [way for way in equal if self.signs.of(way.bottom)]
            found.append(self._cheapest(ways, 0))
            later.remove(index)
        return found

    def _solved_for(self, index: int, equations: Sequence[Ratio]) -> Iterator[Ratio]:
        """From each that is linear in this generator, with a slope that cannot vanish."""
        for equation in equations:
            if equation.top.degrees()[index] == 1:
                rest, slope = coefficients(equation.top, index)
                if self.face.signs.of(slope):
                    yield Ratio.of(-rest, slope)

    def _require_root(self, index: int, polynomial: Polynomial) -> None:
        terms = [Ratio.of(term) for term in coefficients(polynomial, index)]
        if len(terms) == 3:
            discriminant = self.signs.essence(terms[1] ** 2 - self._symbols.number(4) * terms[0] * terms[2])
            # Real roots imply this, so it is said only if it is short.
            if discriminant.constant != 1 and size(discriminant) <= TELLING_DISCRIMINANT:
                self.exists.append(discriminant)
                self.signs = self.signs.given([discriminant])
        self._require(index, self._symbols.generator(index))

    def _require(self, index: int, value: Ratio) -> None:
        """Add the conditions for one more component to lie within its bounds."""
        number, (low, high) = self._symbols.number, self.face.compiled.bounds[:, index].tolist()
        margins = [value - number(exact(low))] if math.isfinite(low) else []
        margins += [number(exact(high)) - value] if math.isfinite(high) else []
        # A component may lie on its bound.
        for margin in (one for one in margins if not one.top.is_zero()):
            condition = self.condition(margin, PREFERRED_FOR_EXISTENCE)
            if margin == value and self._symbols.variables_in(condition) and self._cost(condition, 0) > TELLING_LENGTH:
                condition = self._symbols.generator(index)
            self.exists += [condition] * (condition.constant != 1)
            self.signs = self.signs.given(self._forms(margin))
        self.signs = self.signs.given(positive=self.face.positive & {index})

    @property
    def is_impossible(self) -> bool:
        return any(condition.constant is not None for condition in self.exists)

    def _forms(self, ratio: Ratio) -> Iterator[Ratio]:
        """The same quantity, with more and more components written out, and with each alone."""
        yield ratio
        if not self.solution:
            return
        whole, used = ratio, generators_of(ratio)
        with suppress(NoFormError):
            for index, value in reversed(self.components.items()):
                if index in generators_of(whole):
                    whole = replaced(whole, index, value)
                    if len(whole.top) > CANDIDATE_TERMS:
                        break
                    yield whole
        for index in self.components.keys() & used if len(used & self.components.keys()) > 1 else ():
            with suppress(NoFormError):
                if len((form := replaced(ratio, index, self.solution.values[index])).top) <= CANDIDATE_TERMS:
                    yield form

    def _at_root(self, condition: Ratio) -> Iterator[Ratio]:
        """A polynomial of the same sign, with a degree below that of the root."""
        if self.solution and self.solution.root:
            index, polynomial = self.solution.root
            if sign := self.signs.of(coefficients(polynomial, index)[-1]):
                with suppress(NoFormError):
                    remainder = pseudo_remainder(condition.top, sign * polynomial, index)
                    if remainder != condition.top and len(remainder) <= CANDIDATE_TERMS:
                        yield self.signs.essence(Ratio.of(remainder))

    def _cost(self, ratio: Ratio, preference: float = PARAMETERS_PREFERRED) -> float:
        symbols = count if (count := size(ratio)) > MEASURED_SIZE else length(self._write.fraction(ratio))
        return symbols + preference * bool(self._symbols.variables_in(ratio))

    def _cheapest(self, forms: Iterable[Ratio], preference: float = PARAMETERS_PREFERRED) -> Ratio:
        sized = [(size(form), form) for form in forms]
        limit = COLLECTING * (min(count for count, _ in sized) + preference + 1)
        first, *rivals = (form for count, form in sized if count <= limit)
        if all(form == first for form in rivals):
            return first
        return min(first, *rivals, key=lambda form: self._cost(form, preference))

    def shortest(self, ratio: Ratio) -> Ratio:
        return self._cheapest(self._forms(ratio))

    def sign(self, ratio: Ratio) -> int:
        return next(filter(None, map(self.signs.of, self._forms(ratio))), 0)

    def condition(self, ratio: Ratio, preference: float = PARAMETERS_PREFERRED) -> Ratio:
        """A short formula with the sign of `ratio`. It is 1, 0 or -1 if that sign is always the same."""
        essences = []
        for form in self._forms(ratio):
            essence = self.signs.essence(form)
            essences += [essence, *self._at_root(essence)]
            if settled := [one for one in essences if one.constant is not None]:
                return settled[0]
        return self._cheapest(essences, preference)


def independent(conditions: Sequence[Ratio], signs: Signs) -> list[Ratio]:
    """The same conjunction, without what the rest implies. It is just -1 or 0 if it cannot hold."""
    if failing := [one for one in conditions if one.constant is not None and one.constant <= 0]:
        return [min(failing, key=lambda one: one.constant or 0)]
    kept = [one for place, one in enumerate(conditions) if one.constant is None and one not in conditions[:place]]
    for condition in sorted(kept, key=size, reverse=True):
        others = [other for other in kept if other is not condition]
        sign = signs.given(others).of(condition)
        if sign < 0:
            return [signs.symbols.number(-1)]
        kept = others if sign else kept
    return kept
