"""`Writer`: quotients of polynomials as expression trees, factored and collected so that they are short."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from bifurc.algebra.formulas.quotients import factored, factors_of, size, total
from bifurc.algebra.formulas.signs import Signs
from bifurc.algebra.rational import Polynomial, Ratio
from bifurc.expressions.printer import number_text
from bifurc.expressions.syntax import Call, Name, Node, Number, added, call, is_call, multiplied, summands

# A sum of up to this many terms is collected by each of that many symbols in turn. A longer one takes the commonest.
SEARCHED_TERMS, TRIED_SYMBOLS = 14, 4
# That search takes too long for a formula of more symbols than this.
SEARCHED_SIZE = 150
# A condition reads better with something on each side, even if that takes so many more symbols.
TWO_SIDES_PREFERRED = 3
# A pair of brackets, a power, the number 1 and a digit of a long number each count as this much of a symbol.
SLIGHT = 0.3
# A float holds whole numbers exactly up to this.
EXACT_INTEGERS = 2**53


def length(node: Node) -> float:
    """About how many symbols there are to read."""
    if isinstance(node, Number):
        return SLIGHT if node.value == 1 else max(1.0, SLIGHT * len(number_text(node.value)))
    if not isinstance(node, Call):
        return 1.0
    if node.function == "^":
        return length(node.arguments[0]) + SLIGHT
    return sum(map(length, node.arguments)) + SLIGHT * (node.function == "+")


def sum_of(terms: Sequence[Node]) -> Node:
    """With gains before losses."""
    flat = [one for term in terms for one in summands(term)]
    flat.sort(key=lambda term: (is_call(term, "-"), length(term)))
    return added(flat)


def _gains(polynomial: Polynomial) -> Polynomial:
    return polynomial.context().from_dict({powers: number for powers, number in polynomial.terms() if number > 0})


class Writer:
    """`names` are those of the generators. A factor whose sign is known is turned so that it is positive."""

    def __init__(self, names: Sequence[str], signs: Signs | None = None) -> None:
        self._names, self._signs = names, signs
        self._sums: dict[str, Node] = {}
        self._searched_terms = SEARCHED_TERMS

    def __call__(self, ratio: Ratio) -> Node:
        """As one fraction, or as a sum of fractions if that is much shorter."""
        self._searched_terms = SEARCHED_TERMS if size(ratio) <= SEARCHED_SIZE else 0
        return self._shortest(ratio)

    def terms(self, terms: Sequence[Ratio]) -> Node:
        """Their sum: term by term, unless it is shorter as a whole, or by the terms that share a denominator."""
        groups: dict[str, list[Ratio]] = defaultdict(list)
        for term in (term for term in terms if not term.top.is_zero()):
            groups[str(term.bottom)].append(term)
        if len(groups) > 1:
            apart = sum_of([self.terms(group) for group in groups.values()])
        else:
            apart = sum_of([self.fraction(term, is_term=True) for group in groups.values() for term in group])
        whole = total(terms[1:], terms[0])
        return apart if size(whole) > SEARCHED_SIZE else min(apart, self(whole), key=length)

    def condition(self, ratio: Ratio) -> Node:
        """A formula that is to be positive: as gains less losses, if that is not much longer."""
        tree, gains = self(ratio), Ratio.of(_gains(ratio.top), ratio.bottom)
        if not is_call(tree, "+") or gains == ratio or gains.top.is_zero():
            return tree
        if len({is_call(term, "-") for term in summands(tree)}) > 1:
            return tree
        balance = sum_of([self(gains), call("-", self(gains - ratio))])
        return balance if length(balance) <= length(tree) + TWO_SIDES_PREFERRED else tree

    def _shortest(self, ratio: Ratio) -> Node:
        whole = self.fraction(ratio)
        for divisor in (factor for factor in factors_of(ratio.bottom) if len(factor) > 1):
            quotient, remainder = divmod(ratio.top, divisor)
            if not quotient.is_zero() and 2 * len(remainder) <= len(ratio.top):
                parts = (
                    self._shortest(Ratio.of(quotient * divisor, ratio.bottom)),
                    self.fraction(Ratio.of(remainder, ratio.bottom)),
                )
                return min(whole, sum_of(parts), key=lambda tree: length(tree) + (tree is not whole))
        return whole

    def fraction(self, ratio: Ratio, is_term: bool = False) -> Node:
        """A leading minus is taken into a bracket, unless this is a term of a sum, which can as well be taken away."""
        if ratio.top.is_zero():
            return Number(0)
        number, factors = factored(ratio)
        signs = [self._signs.of_factor(factor) if self._signs and len(factor) > 1 else 0 for factor, _ in factors]
        for place, (factor, power) in enumerate(factors):
            if (signs[place] or self._usual_sign(factor)) < 0:
                factors[place], number = (-factor, power), number * (-1) ** abs(power)
        for place, (factor, power) in enumerate(factors):
            if (
                number < 0
                and (not is_term or len(factors) == 1)
                and power % 2
                and not signs[place]
                and min(factor.coeffs()) < 0
            ):
                factors[place], number = (-factor, power), -number
        above, below = self._number(abs(number))
        for factor, power in sorted(factors, key=lambda pair: self._rank(pair[0])):
            base = self._sum(factor)
            (above if power > 0 else below).append(base if abs(power) == 1 else call("^", base, Number(abs(power))))
        tree = call("*", *(above or [Number(1)]), call("/", multiplied(below))) if below else multiplied(above)
        return call("-", tree) if number < 0 else tree

    def _usual_sign(self, factor: Polynomial) -> float:
        """At the model's values, and with no population. Authors write 1 - p where p is small, and K - N."""
        if not self._signs or len(factor) == 1:
            return 0
        symbols = self._signs.symbols
        others = dict.fromkeys(range(symbols.size), 0)
        return symbols.at_values(Ratio.of(factor.subs(others) if len(factor) == 2 else factor)) or 0

    @staticmethod
    def _number(value: Any) -> tuple[list[Node], list[Node]]:
        """The factors above and below the line. A short decimal is written as the user would have."""
        top, bottom = int(value.p), int(value.q)
        is_decimal = bottom > 8 and 10**15 % bottom == 0
        if is_decimal or max(top, bottom) > EXACT_INTEGERS:
            return [Number(top / bottom)], []
        return [Number(top)] * (top != 1), [Number(bottom)] * (bottom != 1)

    def _rank(self, factor: Polynomial) -> tuple[int, bool, int]:
        """Parameters come first in a product, then variables, then sums."""
        index = next(index for index, degree in enumerate(factor.degrees()) if degree > 0)
        is_parameter = self._signs is not None and index in self._signs.symbols.values
        return len(factor), not is_parameter, index

    def _generator(self, index: int) -> Node:
        if index < len(self._names):
            return Name(self._names[index])
        assert self._signs
        atom = self._signs.symbols.atoms[index]
        return call(atom.function, *map(self, atom.arguments)) if atom.arguments else Name(atom.function)

    def _sum(self, polynomial: Polynomial) -> Node:
        """Of an irreducible polynomial."""
        if len(polynomial) == 1:
            return self._generator(list(polynomial.degrees()).index(1))
        if (key := str(polynomial)) not in self._sums:
            splits = _splits(polynomial, is_short=len(polynomial) <= self._searched_terms)
            ways = [sum_of([self.fraction(Ratio.of(part), is_term=True) for part in parts]) for parts in splits]
            self._sums[key] = min(ways, key=length)
        return self._sums[key]


def _splits(polynomial: Polynomial, is_short: bool) -> Iterator[Sequence[Polynomial]]:
    """Ways to write a polynomial as a sum of shorter ones, each of which may factor."""
    context, terms = polynomial.context(), polynomial.to_dict()
    gains = _gains(polynomial)
    uses = Counter(index for powers in terms for index, power in enumerate(powers) if power)
    shared = [index for index, count in uses.most_common() if count > 1]
    if 0 < len(gains) < len(terms) and (is_short or not shared):
        yield gains, polynomial - gains
    elif not shared:
        yield [context.from_dict({powers: number}) for powers, number in terms.items()]
    for index in shared[: TRIED_SYMBOLS if is_short else 1]:
        rest = polynomial.subs({index: 0})
        yield polynomial - rest, rest
        # What multiplies this symbol may multiply others too, as in (a + b)*(x + y) + c.
        for cofactor in (factor for factor in factors_of(polynomial - rest) if len(factor) > 1):
            remainder = polynomial % cofactor
            if len(remainder) < len(rest) and all(terms.get(key) == value for key, value in remainder.terms()):
                yield polynomial - remainder, remainder
