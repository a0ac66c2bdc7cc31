"""Conditions for a block of the Jacobian to be stable.

In general they are the `criteria`. A block whose variables only feed each other is stable if the negative of its rates'
Jacobian has positive leading minors. In discrete time each variable must feed itself too.
"""

import math
from contextlib import suppress
from itertools import product

from flint import fmpq, fmpq_mpoly_ctx

from bifurc.algebra.formulas.abbreviations import CHARACTERISTIC, ENTRY, Abbreviations
from bifurc.algebra.formulas.criteria import criterion, orders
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
    """`known` has those of the criteria that are written out already, by their order."""
    if len(members) > LARGEST_BLOCK:
        whose = "Jury's conditions" if state.face.is_discrete else "Routh and Hurwitz"
        raise NoFormError(f"{len(members)} variables act on each other, which is too many for {whose}")
    losses = _losses(state, members)
    if len(members) == 1:
        return [*_exact(state, members)]
    with suppress(NoFormError):
        if (minors := _leading_minors(state, members)) is not None and max(map(size, minors)) <= WRITTEN_OUT_SYMBOLS:
            return list(minors)
    written = _written_out(state, losses) | known
    if len(written) == len(orders(len(members), state.face.is_discrete)):
        return list(written.values())
    abbreviated = _abbreviated(state, members, losses, write, where)
    return [written.get(order, tree) for order, tree in abbreviated.items()]


def conjunction(conditions: list[Condition], state: State) -> list[Condition]:
    """The same, without what the rest implies."""
    plain: list[Condition] = [*independent([one for one in conditions if isinstance(one, Ratio)], state.signs)]
    return plain if is_never(plain) else [*plain, *(one for one in conditions if not isinstance(one, Ratio))]


def is_never(conditions: list[Condition]) -> bool:
    """Of a `conjunction`, which holds a number only if that is not positive."""
    return any(isinstance(one, Ratio) and one.constant is not None for one in conditions)


def exact_conditions(state: State) -> list[Ratio]:
    """Those of all blocks, in the model's names however long they are. Raises `NoFormError` if one is out of reach."""
    if not state.face.is_plain:
        raise NoFormError("the conditions are not those of the ODE")
    conditions: list[Ratio] = []
    for members in state.face.blocks():
        if len(members) > WRITTEN_OUT_BLOCK:
            raise NoFormError("the conditions are too long to write out")
        conditions += _exact(state, members)
    return independent(conditions, state.signs)


def _exact(state: State, members: list[int]) -> list[Ratio]:
    if (minors := _leading_minors(state, members)) is not None:
        return minors
    terms, is_discrete = characteristic(_losses(state, members)), state.face.is_discrete
    return [state.condition(criterion(terms, order, is_discrete)) for order in orders(len(members), is_discrete)]


def _losses(state: State, members: list[int]) -> Matrix:
    return [[-state.face.entry(row, column) for column in members] for row in members]


def may_overshoot(state: State, members: list[int]) -> bool:
    """Whether a step may take more from a variable than it has, so that a multiplier can pass -1 first."""
    face = state.face
    return face.is_discrete and not all(
        any(form.top.is_zero() or state.sign(form) > 0 for form in face.own_slopes(index)) for index in members
    )


def _is_monotone(state: State, losses: Matrix) -> bool:
    """Whether no variable inhibits another. In discrete time, two sides that only inhibit each other will do too.

    Turning over the variables of one side changes neither the multipliers nor the principal minors.
    """
    places = range(len(losses))
    signs = {
        (i, j): state.sign(losses[i][j]) for i in places for j in places if i != j and not losses[i][j].top.is_zero()
    }
    choices = product((1, -1) if state.face.is_discrete else (1,), repeat=len(losses))
    return any(all(sides[i] * sides[j] * sign < 0 for (i, j), sign in signs.items()) for sides in choices)


def _leading_minors(state: State, members: list[int]) -> list[Ratio] | None:
    """If the block is monotone. Any order will do, so the simplest minors are taken first."""
    losses = state.face.negated_block(members)
    places = range(len(losses))
    if may_overshoot(state, members) or not _is_monotone(state, losses):
        return None
    order: list[int] = []
    found = []
    while rest := [place for place in places if place not in order]:
        minors = {place: state.condition(determinant(submatrix(losses, [*order, place]))) for place in rest}
        order.append(min(rest, key=lambda place: size(minors[place])))
        found.append(minors[order[-1]])
    return found


def _written_out(state: State, losses: Matrix) -> dict[int, Ratio]:
    """Those of the conditions that are short in the model's names."""
    found, count, is_discrete = {}, len(losses), state.face.is_discrete
    with suppress(NoFormError):
        if count <= WRITTEN_OUT_BLOCK:
            terms = characteristic(losses)
            for order in orders(count, is_discrete):
                with suppress(NoFormError):
                    if size(condition := state.condition(criterion(terms, order, is_discrete))) <= WRITTEN_OUT_SYMBOLS:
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
    for order in orders(count, is_discrete := state.face.is_discrete):
        in_letters = criterion([letters[0] ** 0, *letters], order, is_discrete)
        # The Cayley transform brings in powers of 2.
        found[order] = write_terms.condition(in_letters / Ratio.of(in_letters.bottom * _content(in_letters)))
        if count <= WRITTEN_OUT_BLOCK or (count - order) % 2 == 0:
            with suppress(NoFormError):
                in_entries = criterion(terms, order, is_discrete).top
                if (sign := evident_sign(in_entries, signs.__getitem__)) or in_entries.is_zero():
                    found[order] = state.face.symbols.number(sign)
    return found


def _content(whole: Ratio) -> int:
    return math.gcd(*(int(number.p) for number in whole.top.coeffs()))


def _named_entries(
    state: State, members: list[int], losses: Matrix, write: Writer, where: Abbreviations
) -> dict[tuple[int, int], tuple[fmpq, str]]:
    """Each of the `losses` that is not zero, as a number times a name, which is empty if it is just that number.

    An entry gets a name of its own unless it is a multiple of one of the model's, or of an earlier entry.
    """
    symbols = state.face.symbols
    known = {"": symbols.number(1)} | {name: symbols.generator(index) for index, name in enumerate(symbols.names)}
    found = {}
    for (i, row), (j, column) in product(enumerate(members), repeat=2):
        if (loss := losses[i][j]).top.is_zero():
            continue
        name = next((name for name, value in known.items() if _is_multiple(loss, value)), None)
        if name is None:
            meaning = write.terms(state.face.entry_terms(row, column))
            name = where.add(entry_name(ENTRY, row, column, members), meaning).name
            known[name] = -loss
        found[i, j] = loss.top.leading_coefficient() / known[name].top.leading_coefficient(), name
    return found


def entry_name(letter: str, row: int, column: int, members: list[int]) -> str:
    return f"{letter}{row + 1}{'_' * (max(members) >= ONE_DIGIT)}{column + 1}"


def _is_multiple(first: Ratio, second: Ratio) -> bool:
    """By a whole number."""
    number = first.top.leading_coefficient() / second.top.leading_coefficient()
    return bool(number.q == 1 and first.bottom == second.bottom and first.top == second.top * number)
