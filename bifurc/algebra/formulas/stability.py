"""Conditions for a block of the Jacobian to have all its eigenvalues on the left.

They are those of Routh and Hurwitz, in the shorter form of Liénard and Chipart (Gantmacher, "The Theory of Matrices",
chapter 15). A block whose variables only feed each other is stable if its negative has positive leading minors.
"""

from collections.abc import Sequence
from contextlib import suppress
from itertools import product

from flint import fmpq, fmpq_mpoly_ctx

from bifurc.algebra.formulas.abbreviations import CHARACTERISTIC, ENTRY, Abbreviations
from bifurc.algebra.formulas.matrices import Matrix, characteristic, determinant, submatrix
from bifurc.algebra.formulas.quotients import NoFormError, evident_sign, size
from bifurc.algebra.formulas.state import State, independent
from bifurc.algebra.formulas.writing import Writer
from bifurc.algebra.polynomials import coefficients
from bifurc.algebra.rational import Ratio
from bifurc.expressions.syntax import Node

# Conditions are written out in the model's names for a block of up to this size, if they have up to so many symbols.
WRITTEN_OUT_BLOCK, WRITTEN_OUT_SYMBOLS = 4, 70
# The Hurwitz determinants of a larger block have thousands of terms, even in the coefficients.
LARGEST_BLOCK = 10
# From this row on, the two numbers in the name of an entry need a mark between them.
ONE_DIGIT = 9

# In the model's names, or else in abbreviations.
Condition = Ratio | Node


def block_conditions(
    state: State, members: list[int], write: Writer, where: Abbreviations, known: dict[int, Ratio]
) -> list[Condition]:
    """`known` has those of Routh and Hurwitz that are written out already, by their order."""
    if len(members) > LARGEST_BLOCK:
        raise NoFormError(f"{len(members)} variables act on each other, which is too many for Routh and Hurwitz")
    losses = [[-entry for entry in row] for row in state.face.block(members)]
    if len(members) == 1:
        return [state.condition(losses[0][0])]
    with suppress(NoFormError):
        if (minors := _leading_minors(state, losses)) is not None and max(map(size, minors)) <= WRITTEN_OUT_SYMBOLS:
            return list(minors)
    written = _written_out(state, losses) | known
    if len(written) == len(members):
        return list(written.values())
    abbreviated = _abbreviated(state, members, losses, write, where)
    return [written.get(order, tree) for order, tree in abbreviated.items()]


def exact_conditions(state: State) -> list[Ratio]:
    """Those of all blocks, in the model's names however long they are. Raises `NoFormError` if one is out of reach."""
    conditions: list[Ratio] = []
    for members in state.face.blocks():
        losses = [[-entry for entry in row] for row in state.face.block(members)]
        if len(members) > WRITTEN_OUT_BLOCK:
            raise NoFormError("the conditions are too long to write out")
        if (found := _leading_minors(state, losses)) is None:
            terms = characteristic(losses)
            found = [state.condition(_criterion(terms, order)) for order in range(1, len(terms))]
        conditions += found
    return independent(conditions, state.signs)


def _leading_minors(state: State, losses: Matrix) -> list[Ratio] | None:
    """If no variable inhibits another. Any order will do, so the simplest minors are taken first."""
    places = range(len(losses))
    off_diagonal = [losses[i][j] for i in places for j in places if i != j and not losses[i][j].top.is_zero()]
    if not all(state.sign(entry) < 0 for entry in off_diagonal):
        return None
    order: list[int] = []
    found = []
    while rest := [place for place in places if place not in order]:
        minors = {place: state.condition(determinant(submatrix(losses, [*order, place]))) for place in rest}
        order.append(min(rest, key=lambda place: size(minors[place])))
        found.append(minors[order[-1]])
    return found


def _criterion(terms: Sequence[Ratio], order: int) -> Ratio:
    """One of the conditions on 1, a1, ..., an: that on an, on the Hurwitz determinant before it, and so on by turns."""
    degree, zero = len(terms) - 1, terms[0] - terms[0]
    if (degree - order) % 2 == 0:
        return terms[order]
    places = range(1, order + 1)
    return determinant([[terms[2 * j - i] if 0 <= 2 * j - i <= degree else zero for j in places] for i in places])


def _written_out(state: State, losses: Matrix) -> dict[int, Ratio]:
    """Those of the conditions that are short in the model's names."""
    found, count = {}, len(losses)
    with suppress(NoFormError):
        if count <= WRITTEN_OUT_BLOCK:
            terms = characteristic(losses)
            for order in range(1, count + 1):
                with suppress(NoFormError):
                    if size(condition := state.condition(_criterion(terms, order))) <= WRITTEN_OUT_SYMBOLS:
                        found[order] = condition
    return found


def _abbreviated(
    state: State, members: list[int], losses: Matrix, write: Writer, where: Abbreviations
) -> dict[int, Node | Ratio]:
    """The conditions in the coefficients of the characteristic polynomial, and those in the Jacobian's entries."""
    count, named = len(members), _named_entries(state, members, losses, write, where)
    names = list(dict.fromkeys(name for _, name in named.values() if name))
    *generators, eigenvalue = map(Ratio.of, fmpq_mpoly_ctx.get(("j", len(names) + 1), "lex").gens())
    one, zero = eigenvalue**0, eigenvalue - eigenvalue
    matrix = [[eigenvalue if i == j else zero for j in range(count)] for i in range(count)]
    signs = [0] * len(names)
    for (i, j), (number, name) in named.items():
        matrix[i][j] += Ratio.of(one.top * number) * (generators[names.index(name)] if name else one)
        if name:
            signs[names.index(name)] = state.sign(losses[i][j]) * (1 if number > 0 else -1)
    try:
        terms = [Ratio.of(term) for term in reversed(coefficients(determinant(matrix).top, len(names)))]
    except NoFormError:
        raise NoFormError(f"the characteristic polynomial of {count} variables is too long to read") from None

    write_entries = Writer(names)
    write_terms = Writer([where.numbered(CHARACTERISTIC, write_entries(term)).name for term in terms[1:]])
    letters = [Ratio.of(letter) for letter in fmpq_mpoly_ctx.get(("a", count), "lex").gens()]
    found: dict[int, Node | Ratio] = {}
    for order in range(1, count + 1):
        found[order] = write_terms.condition(_criterion([letters[0] ** 0, *letters], order))
        if count <= WRITTEN_OUT_BLOCK or (count - order) % 2 == 0:
            with suppress(NoFormError):
                in_entries = _criterion(terms, order).top
                if (sign := evident_sign(in_entries, signs.__getitem__)) or in_entries.is_zero():
                    found[order] = state.face.symbols.number(sign)
    return found


def _named_entries(
    state: State, members: list[int], losses: Matrix, write: Writer, where: Abbreviations
) -> dict[tuple[int, int], tuple[fmpq, str]]:
    """Each of the `losses` that is not zero, as a number times a name, which is empty if it is just that number.

    An entry gets a name of its own unless it is a multiple of one of the model's, or of an earlier entry.
    """
    symbols, joint = state.face.symbols, "_" * (max(members) >= ONE_DIGIT)
    known = {"": symbols.number(1)} | {name: symbols.generator(index) for index, name in enumerate(symbols.names)}
    found = {}
    for (i, row), (j, column) in product(enumerate(members), repeat=2):
        if (loss := losses[i][j]).top.is_zero():
            continue
        name = next((name for name, value in known.items() if _is_multiple(loss, value)), None)
        if name is None:
            meaning = write.terms(state.face.entry_terms(row, column))
            name = where.add(f"{ENTRY}{row + 1}{joint}{column + 1}", meaning).name
            known[name] = -loss
        found[i, j] = loss.top.leading_coefficient() / known[name].top.leading_coefficient(), name
    return found


def _is_multiple(first: Ratio, second: Ratio) -> bool:
    """By a whole number."""
    number = first.top.leading_coefficient() / second.top.leading_coefficient()
    return bool(number.q == 1 and first.bottom == second.bottom and first.top == second.top * number)
