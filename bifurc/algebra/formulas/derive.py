"""The formulas of one face. These functions can run long, so they are called through `within_budget`."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from bifurc.algebra.formulas.abbreviations import COEFFICIENT, Abbreviations
from bifurc.algebra.formulas.face import FaceSystem
from bifurc.algebra.formulas.matrices import determinant
from bifurc.algebra.formulas.modes import Linearisation
from bifurc.algebra.formulas.other_kinds import Stability, is_as_ode
from bifurc.algebra.formulas.quotients import TOO_LONG, NoFormError, size
from bifurc.algebra.formulas.records import Derived, Problem
from bifurc.algebra.formulas.reproduction import NextGeneration, Reproduction
from bifurc.algebra.formulas.solving import shortest_solutions
from bifurc.algebra.formulas.stability import (
    WRITTEN_OUT_SYMBOLS,
    Condition,
    block_conditions,
    conjunction,
    may_overshoot,
)
from bifurc.algebra.formulas.state import State
from bifurc.algebra.formulas.writing import Writer, length
from bifurc.algebra.polynomials import coefficients
from bifurc.algebra.rational import NotRationalError, Ratio, law_trees
from bifurc.expressions.printer import to_text
from bifurc.expressions.syntax import Name, Node, Number, at_rest, call, substitute
from bifurc.model.compiled import CompiledModel

# A state and its polynomial are readable if they have up to this many symbols, about half a page. Collecting terms
# seldom shortens them by more than this factor, so longer ones are not tried.
READABLE, SHORTENING = 400, 4
# A coefficient of the polynomial gets a name if it has more symbols than this.
INLINE_COEFFICIENT = 6
# A definition with more symbols than this seldom comes out of the algebra as it went in.
LONGEST_DEFINITION = 20


def explicit(problem: Problem) -> list[Derived]:
    """Every equilibrium of the face. Raises `NoFormError` if they have no readable form."""
    face = FaceSystem(problem)
    solutions = [] if face.is_pole else shortest_solutions(face)
    if any(one.root and size(Ratio.of(one.root[1])) > READABLE * SHORTENING for one in solutions):
        raise NoFormError(TOO_LONG)
    states = [state for state in (State(face, solution) for solution in solutions) if not state.is_impossible]
    # Equilibria of one face share a name, so they share their reproduction numbers too, written in their components.
    return [_derived(state, invaded=State(face) if states[1:] else state) for state in states]


def implicit(problem: Problem) -> list[Derived]:
    state = State(FaceSystem(problem))
    return [_derived(state, invaded=state)]


def as_written(problem: Problem) -> Derived:
    """The model's own equations, with zero for the absent variables. This takes no algebra."""
    compiled = CompiledModel(problem.model)
    equations, pivots = compiled.equations, {law.pivot for law in problem.laws}
    zeros = {name: Number(0) for index, name in enumerate(equations.variables) if index not in problem.support}
    trees = [tree for index, tree in enumerate(equations.rate_trees.values()) if index in problem.support - pivots]
    for weights, amount in (law_trees(compiled, law) for law in problem.laws):
        parts = (call("*", weight, Name(equations.variables[index])) for index, weight in weights.items())
        trees.append(call("+", *parts, call("-", amount)))
    return Derived(
        equations=tuple(to_text(substitute(tree, zeros)) for tree in trees),
        where={name: to_text(substitute(at_rest(tree), zeros)) for name, tree in equations.definitions.items()},
    )


def _derived(state: State, invaded: State) -> Derived:
    """The reproduction numbers are written for `invaded`."""
    face, names = state.face, state.face.symbols.names
    write = Writer(names, state.signs)
    where = Abbreviations(face.compiled.equations.known, _definitions(face, write))
    root = state.solution.root if state.solution else None
    components, polynomial = _readable(state, write)
    polynomial = [where.numbered(COEFFICIENT, one) if length(one) > INLINE_COEFFICIENT else one for one in polynomial]

    local = _Local()
    try:
        local.numbers = reproduction_numbers(invaded, write if invaded is state else Writer(names, invaded.signs))
        if face.is_plain:
            local.stable = stability_conditions(state, local.numbers, write, where, face.blocks())
        else:
            _add_modes(local, state, write, where)
    except NoFormError as error:
        local.why_no_stability = str(error)
    numbers, why_no_stability = local.numbers, local.why_no_stability
    stable, turing = (
        [write.condition(one) if isinstance(one, Ratio) else one for one in conditions]
        for conditions in (local.stable, local.turing)
    )

    equations = [] if state.solution else [write.terms(face.equation_terms(one)) for one in face.equations]
    groups = components, polynomial, equations, list(map(write.condition, state.exists)), stable
    more = local.factors, turing, local.wavenumber
    trees = where.shorten([tree for group in (*groups, *more) for tree in group])
    texts = map(to_text, trees)
    state_texts, polynomial_texts, equation_texts, exists, stable_texts = (
        tuple(next(texts) for _ in group) for group in groups
    )
    factors, turing_texts, wavenumber = (tuple(next(texts) for _ in group) for group in more)
    zeros = {names[index]: "0" for index in sorted(face.absent)} if state.solution else {}
    return Derived(
        state=zeros | dict(zip((names[index] for index in state.components), state_texts, strict=True)),
        polynomial=(names[root[0]], polynomial_texts) if root else None,
        equations=equation_texts,
        where={name: to_text(tree) for name, tree in where.used_by(trees).items()},
        exists=exists,
        stable=None if why_no_stability else stable_texts,
        numbers={group: to_text(number.formula) for group, number in numbers.items()},
        stable_assumes=_texts(face.symbols.assumed, write),
        numbers_assume=_texts([share for number in numbers.values() for share in number.assumed], write),
        why_no_stability=why_no_stability,
        characteristic=(*local.names, factors) if factors else None,
        why_no_characteristic="" if factors or face.is_plain else local.why_no_factors or why_no_stability,
        turing=(turing_texts, next(iter(wavenumber), None)) if turing else None,
    )


@dataclass
class _Local:
    """What is known of the motion near an equilibrium."""

    numbers: dict[tuple[str, ...], Reproduction] = field(default_factory=dict)
    stable: list[Condition] = field(default_factory=list)
    why_no_stability: str = ""
    # Of the characteristic equation: the names of its root and its wavenumber, and its factors.
    names: tuple[str, str | None] = "", None
    factors: list[Node] = field(default_factory=list)
    why_no_factors: str = ""
    turing: list[Condition] = field(default_factory=list)
    wavenumber: list[Node] = field(default_factory=list)


def _add_modes(local: _Local, state: State, write: Writer, where: Abbreviations) -> None:
    """For delays, a fractional order or diffusion. Raises `NoFormError` if the stability is not known."""
    modes = Linearisation(state)
    local.names = modes.root, modes.wavenumber if modes.model.diffusion else None
    try:
        local.factors = modes.factors(write, where)
    except NoFormError as error:
        local.why_no_factors = str(error)
    stability = Stability(modes, partial(stability_conditions, state, local.numbers, write, where), write, where)
    if turing := stability.turing():
        local.turing, local.wavenumber = turing.conditions, [turing.wavenumber] if turing.wavenumber else []
    local.stable = stability.conditions()


def _readable(state: State, write: Writer) -> tuple[list[Node], list[Node]]:
    """The components, and the coefficients of the polynomial. Raises `NoFormError` if they are too long."""
    terms = _polynomial(state)
    if sum(map(size, (*state.components.values(), *terms))) > READABLE * SHORTENING:
        raise NoFormError(TOO_LONG)
    components, polynomial = [write.fraction(one) for one in state.shortened_components()], list(map(write, terms))
    if sum(map(length, (*components, *polynomial))) > READABLE:
        raise NoFormError(TOO_LONG)
    return components, polynomial


def _definitions(face: FaceSystem, write: Writer) -> dict[Node, str]:
    """The names of the model's short definitions, by how they are written on this face."""
    found = {}
    for name in face.compiled.equations.definitions:
        with suppress(NoFormError, NotRationalError, ZeroDivisionError):
            if size(meaning := face.restricted(face.symbols.ratio(Name(name)))) <= LONGEST_DEFINITION:
                found[write(meaning)] = name
    return found


def _texts(ratios: Sequence[Ratio], write: Writer) -> tuple[str, ...]:
    return tuple(dict.fromkeys(to_text(write(ratio)) for ratio in ratios))


def _polynomial(state: State) -> list[Ratio]:
    """Its coefficients from the highest, which is made positive if its sign is known."""
    if not state.solution or not state.solution.root:
        return []
    index, polynomial = state.solution.root
    terms = [Ratio.of(term) for term in reversed(coefficients(polynomial, index))]
    return [-term for term in terms] if state.face.signs.of(terms[0]) < 0 else terms


def reproduction_numbers(state: State, write: Writer) -> dict[tuple[str, ...], Reproduction]:
    face, found, blocks = state.face, {}, state.face.blocks()
    if face.compiled.equations.delays:
        # A delayed loss can make a group grow in swings, though its number is below 1. Order and diffusion cannot.
        modes = Linearisation(state)
        blocks = [members for members in blocks if members in modes.blocks and is_as_ode(modes, members)]
    for members in blocks:
        # A single term can lack the derivative that the whole rate has.
        with suppress(NoFormError, ZeroDivisionError):
            if members[0] in face.absent and (number := NextGeneration(state, members).number(write)):
                found[tuple(face.symbols.names[index] for index in members)] = number
    return found


def stability_conditions(
    state: State,
    numbers: dict[tuple[str, ...], Reproduction],
    write: Writer,
    where: Abbreviations,
    blocks: Sequence[list[int]],
) -> list[Condition]:
    """For each group that is absent, that it cannot invade. Then those of the variables that are present."""
    face = state.face
    conditions: list[Condition] = []
    for members in blocks:
        number = numbers.get(tuple(face.symbols.names[index] for index in members))
        known: dict[int, Ratio] = {}
        if number and number.is_plain:
            # That the number is below 1 is the last condition, on the determinant. Unless it assumes more, it is all.
            below_one = state.condition(determinant(face.negated_block(members)))
            if size(below_one) <= WRITTEN_OUT_SYMBOLS * SHORTENING:
                known[len(members)] = below_one
        is_all = known and number and not number.assumed and not may_overshoot(state, members)
        conditions += known.values() if is_all else block_conditions(state, members, write, where, known)
    return conjunction(conditions, state)
