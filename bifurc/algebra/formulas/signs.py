"""`Signs`: what is known to be positive, and what follows from that by exact arithmetic.

A sign is 1 or -1 only if it is proved, and otherwise 0.
"""

from collections.abc import Iterable, Sequence, Set
from contextlib import suppress

from bifurc.algebra.formulas.quotients import NoFormError, cleared, evident_sign, factored
from bifurc.algebra.formulas.symbols import Symbols
from bifurc.algebra.polynomials import coefficients, degree, variables_of
from bifurc.algebra.rational import Polynomial, Ratio

# Inference is tried only on polynomials of up to this many terms, since it takes a substitution for each symbol.
INFERRED_TERMS = 120


class Signs:
    """Immutable. It starts from the signs of the parameters, and of the `positive` variables."""

    def __init__(self, symbols: Symbols, positive: Iterable[int] = (), depth: int = 1) -> None:
        """An inference combines up to `depth` facts. Each one more multiplies its time."""
        self.symbols, self._positive, self._depth = symbols, frozenset(positive), depth
        # Each is a sign and distinct irreducible factors, whose product has that sign.
        self._facts: list[tuple[int, list[Polynomial]]] = []
        self._inferred: dict[str, int] = {}

    def given(self, conditions: Iterable[Ratio] = (), positive: Iterable[int] = ()) -> "Signs":
        """With `conditions` positive too, and more variables."""
        signs = Signs(self.symbols, self._positive.union(positive), self._depth)
        signs._facts = list(self._facts)
        pending = list(conditions)
        # A fact can settle a factor of one that came before it.
        for condition in pending + pending[:-1]:
            sign, factors = signs._unsettled(condition)
            if sign and (odd := [factor for factor, power in factors if power % 2]):
                signs._facts.append((sign, odd))
                signs._inferred = {key: known for key, known in signs._inferred.items() if known}
        return signs

    def of(self, value: Ratio | Polynomial) -> int:
        sign, factors = self._unsettled(value if isinstance(value, Ratio) else Ratio.of(value))
        return 0 if factors else sign

    def essence(self, condition: Ratio) -> Ratio:
        """A polynomial with the sign of `condition`, wherever that has a value. It lacks each factor of known sign."""
        sign, factors = self._unsettled(condition)
        essence = self.symbols.number(sign)
        for factor, power in factors:
            if power > 0 or power % 2:
                essence *= Ratio.of(factor) ** (1 if power % 2 else 2)
        return essence

    def of_generator(self, index: int) -> int:
        if (atom := self.symbols.atoms.get(index)) is None:
            return 1 if index in self._positive else self.symbols.parameter_sign(index)
        if atom.function in ("^", "sqrt", "min", "max", "tanh", "sinh", "atan"):
            deciding = atom.arguments[: 1 if atom.function == "^" else None]
            return int(all(self._evident(one.top) * self._evident(one.bottom) > 0 for one in deciding))
        return int(atom.function in ("exp", "cosh", "pi"))

    def _evident(self, polynomial: Polynomial, slacks: Set[int] = frozenset()) -> int:
        """The generators in `slacks` stand for something positive."""
        return evident_sign(polynomial, lambda index: 1 if index in slacks else self.of_generator(index))

    def _unsettled(self, ratio: Ratio) -> tuple[int, list[tuple[Polynomial, int]]]:
        """The sign of all that is known of `ratio`, and its other factors with their powers."""
        if ratio.top.is_zero():
            return 0, []
        if sign := self._evident(ratio.top) * self._evident(ratio.bottom):
            return sign, []
        number, factors = factored(ratio)
        sign, left = 1 if number > 0 else -1, []
        for factor, power in factors:
            if known := self.of_factor(factor):
                sign *= known if power % 2 else 1
            else:
                left.append((factor, power))
        for known, members in self._facts:
            if all(any(member == factor and power % 2 for factor, power in left) for member in members):
                sign, left = sign * known, [(factor, power) for factor, power in left if factor not in members]
        return sign, left

    def of_factor(self, factor: Polynomial) -> int:
        """Of an irreducible polynomial."""
        if sign := self._evident(factor):
            return sign
        singles = [sign * members[0] for sign, members in self._facts if len(members) == 1]
        if factor in singles or -factor in singles:
            return 1 if factor in singles else -1
        if not singles or len(factor) > INFERRED_TERMS:
            return 0
        if (key := str(factor)) not in self._inferred:
            self._inferred[key] = self._by_slack(factor, singles)
        return self._inferred[key]

    def _by_slack(self, polynomial: Polynomial, facts: Sequence[Polynomial], slacks: Set[int] = frozenset()) -> int:
        """If a*g + b is positive then g = (s - b)/a, with s positive. Written in s, the sign may be evident.

        Each s takes the place of its generator g, and `slacks` has those places.
        """
        for place, fact in enumerate(facts):
            for index in sorted(set(variables_of(fact)).intersection(variables_of(polynomial))):
                if degree(fact, index) != 1 or len(fact) > INFERRED_TERMS or index in slacks:
                    continue
                rest, slope = coefficients(fact, index)
                if not (direction := self._evident(slope, slacks)):
                    continue
                value = Ratio(direction * (self.symbols.context.gen(index) - rest), direction * slope)
                with suppress(NoFormError):
                    rewritten, more = cleared(polynomial, index, value), slacks | {index}
                    sign = self._evident(rewritten, more)
                    if not sign and len(slacks) + 1 < self._depth:
                        later = [cleared(other, index, value) for other in facts[place + 1 :]]
                        sign = self._by_slack(rewritten, later, more)
                    if sign:
                        return sign
        return 0
