"""`Linearisation`: the modes of a model with delays, a fractional order or diffusion, and their equation.

A mode grows as exp(lambda t), and in space it is cos(k x). It solves det(L + k^2 D - J) = 0, where L is lambda to the
order, and each delayed term in J has a factor exp(-lambda tau).
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import chain, count, product

from flint import fmpq_mpoly_ctx

from bifurc.algebra.formulas.abbreviations import CHARACTERISTIC, DELAYED_ENTRY, ENTRY, Abbreviations
from bifurc.algebra.formulas.face import blocks_of
from bifurc.algebra.formulas.matrices import Matrix, determinant
from bifurc.algebra.formulas.quotients import NoFormError, size, total
from bifurc.algebra.formulas.stability import LARGEST_BLOCK, WRITTEN_OUT_BLOCK, WRITTEN_OUT_SYMBOLS, entry_name
from bifurc.algebra.formulas.state import State
from bifurc.algebra.formulas.symbols import LAG
from bifurc.algebra.formulas.writing import Writer, length
from bifurc.algebra.rational import Ratio
from bifurc.expressions.parser import parse
from bifurc.expressions.syntax import Name, Node, Number, added, call, is_call, multiplied, summands

# A part of a formula gets a name if it has more symbols than this.
INLINE = 8

# The powers of L, of k^2, and of the factor of each delay.
Powers = tuple[int, ...]


class Linearisation:
    def __init__(self, state: State) -> None:
        self.state, face = state, state.face
        self._symbols, self.model = face.symbols, face.compiled.model
        taken = face.compiled.equations.known
        self.root, self.wavenumber = _free(("lambda", "z", "s"), taken), _free(("k", "q", "kappa"), taken)
        self.diffusion = [self._symbols.formula(self.model.diffusion.get(name, "0")) for name in self.model.variables]
        self._jacobian = face.whole_jacobian()
        self.blocks = blocks_of(self._jacobian, face.present)
        self._lags = {index: atom.arguments[0] for index, atom in self._symbols.atoms.items() if atom.function == LAG}
        self._marks = [self._symbols.mark("<root>"), self._symbols.mark("<wavenumber>"), *self._lags]

    def parts(self, row: int, column: int) -> dict[Powers, Ratio]:
        """Those of an entry of J, by their delays."""
        return _collected(self._jacobian[row].get(column, self._symbols.number(0)), self._marks)

    def factors(self, write: Writer, where: Abbreviations) -> list[Node]:
        """One for each block."""
        found = []
        for members in self.blocks:
            terms = self._written_out(members, write) or self._in_entries(members, write, where)
            ranked = sorted(terms, key=lambda powers: (sum(powers[2:]), powers[2:], -powers[0], -powers[1]))
            parts = [one for powers in ranked for one in self._terms(terms[powers], powers, write, where)]
            found.append(added(parts))
        return found

    def _matrix(self, members: list[int]) -> Matrix:
        zero, (root, square) = self._symbols.number(0), map(self._symbols.generator, self._marks[:2])
        own = {i: root + square * self.diffusion[i] for i in members}
        return [[(own[i] if i == j else zero) - self._jacobian[i].get(j, zero) for j in members] for i in members]

    def _written_out(self, members: list[int], write: Writer) -> dict[Powers, Node] | None:
        """The coefficients in the model's names, if they are short."""
        with suppress(NoFormError):
            if len(members) <= WRITTEN_OUT_BLOCK:
                terms = _collected(determinant(self._matrix(members)), self._marks)
                short = {powers: self.state.shortest(term) for powers, term in terms.items()}
                if len(members) == 1 or max(map(size, short.values())) <= WRITTEN_OUT_SYMBOLS / 2:
                    return {powers: write(term) for powers, term in short.items() if not term.top.is_zero()}
        return None

    def _in_entries(self, members: list[int], write: Writer, where: Abbreviations) -> dict[Powers, Node]:
        """The coefficients, with a name for each part of an entry."""
        too_long = NoFormError(f"that of {len(members)} variables that act on each other is too long to read")
        if len(members) > LARGEST_BLOCK:
            raise too_long
        matrix, places = self._matrix(members), range(len(members))
        cells = [
            (i, j, *part) for i, j in product(places, places) for part in _collected(matrix[i][j], self._marks).items()
        ]
        context = fmpq_mpoly_ctx.get(("j", len(cells) + len(self._marks)), "lex")
        names: list[str] = []
        named = [[Ratio.of(context.constant(0)) for _ in places] for _ in places]
        for i, j, powers, part in cells:
            term = context.from_dict({(0,) * len(cells) + powers: 1})
            if part.constant is not None:
                term *= part.constant
            else:
                sign, letter = (1, "d") if powers[1] else (-1, DELAYED_ENTRY if any(powers) else ENTRY)
                meaning = write(part if sign > 0 else -part)
                if not isinstance(meaning, Name):
                    meaning = where.add(entry_name(letter, members[i], members[j], members), meaning)
                names += [meaning.name] * (meaning.name not in names)
                term *= sign * context.gen(names.index(meaning.name))
            named[i][j] += Ratio.of(term)
        try:
            terms = _collected(determinant(named), range(len(cells), context.nvars()))
        except NoFormError:
            raise too_long from None
        return {powers: Writer(names)(term) for powers, term in terms.items()}

    def _terms(self, coefficient: Node, powers: Powers, write: Writer, where: Abbreviations) -> Sequence[Node]:
        """The coefficient times its powers, as summands."""
        root, factors, zero = Name(self.root), list[Node](), self._symbols.number(0)
        if powers[0] and self.model.order:
            order = parse(self.model.order)
            factors.append(call("^", root, order if powers[0] == 1 else call("*", Number(powers[0]), order)))
        elif powers[0]:
            factors.append(root if powers[0] == 1 else call("^", root, Number(powers[0])))
        if powers[1]:
            factors.append(call("^", Name(self.wavenumber), Number(2 * powers[1])))
        if any(powers[2:]):
            lags = (
                self._symbols.number(power) * lag for power, lag in zip(powers[2:], self._lags.values(), strict=True)
            )
            factors.append(call("exp", call("-", product_of(root, write(total(lags, zero))))))
        if is_call(coefficient, "-"):
            return [call("-", product_of(briefly(coefficient.arguments[0], where), *factors))]
        return summands(product_of(briefly(coefficient, where), *factors))


def briefly(tree: Node, where: Abbreviations) -> Node:
    return where.named(CHARACTERISTIC, tree) if length(tree) > INLINE else tree


def product_of(*factors: Node) -> Node:
    """With no factor of 1, and no product within it but for a fraction."""
    flat: list[Node] = []
    for factor in factors:
        parts = factor.arguments if is_call(factor, "*") else [factor]
        flat += [part for part in parts if part != Number(1)]
    flat.sort(key=lambda part: (is_call(part, "/"), not isinstance(part, Number)))
    return multiplied(flat)


def _collected(ratio: Ratio, marks: Sequence[int]) -> dict[Powers, Ratio]:
    """The coefficients of a polynomial in the generators `marks`."""
    groups: dict[Powers, dict[Powers, object]] = defaultdict(dict)
    for powers, number in ratio.top.terms():
        others = tuple(0 if index in marks else power for index, power in enumerate(powers))
        groups[tuple(int(powers[index]) for index in marks)][others] = number
    return {key: Ratio.of(ratio.top.context().from_dict(terms), ratio.bottom) for key, terms in groups.items()}


def _free(wanted: Sequence[str], taken: Collection[str]) -> str:
    return next(name for name in chain(wanted, (f"{wanted[0]}{number}" for number in count(1))) if name not in taken)
