"""Whether a stated condition implies the derived one, or follows from it, by exact arithmetic alone."""

from collections.abc import Sequence

from bifurc.algebra.formulas.face import FaceSystem
from bifurc.algebra.formulas.quotients import NoFormError, replaced
from bifurc.algebra.formulas.records import Problem
from bifurc.algebra.formulas.signs import Signs
from bifurc.algebra.formulas.solving import Elimination, Solution
from bifurc.algebra.formulas.stability import exact_conditions
from bifurc.algebra.formulas.state import State
from bifurc.algebra.formulas.symbols import Symbols
from bifurc.algebra.rational import Ratio
from bifurc.expressions.parser import parse
from bifurc.expressions.resolve import resolve
from bifurc.expressions.syntax import Call, Node, is_call

# One step of a proof may combine this many inequalities, such as one for existence and one that is stated.
COMBINED_FACTS = 2


def is_proved(problem: Problem, inequality: str, relation: str, is_stability: bool, provided_it_exists: bool) -> bool:
    """Whether the face has an equilibrium, or a stable one, "if", "only_if" or "iff" the inequality holds.

    False says nothing. True covers all values of the parameters that have the model's signs.
    """
    try:
        face = FaceSystem(problem)
        stated = _conjuncts(resolve(parse(inequality), face.compiled.equations.known), face.symbols)
        if face.symbols.atoms or not _is_invariant(face):
            return False
        elimination = Elimination(face)
        if len(elimination.solutions) != 1 or (solution := elimination.solutions[0]).root:
            return False
        state = State(face, solution)
        stable = [_in_parameters(one, solution) for one in exact_conditions(state)] if is_stability else []
    except (NoFormError, ZeroDivisionError):
        return False
    values = solution.values
    exists = [values[index] for index in sorted(face.positive)]
    # The formulas give an equilibrium of this face only where none of these is zero.
    divisors = [*map(Ratio.of, solution.divisors), *(value for value in values.values() if not value.top.is_zero())]
    proviso, nothing = exists if provided_it_exists and is_stability else [], Signs(face.symbols, depth=COMBINED_FACTS)
    if relation != "if" or proviso:
        # These speak of every equilibrium of the face, so none may have been passed over.
        if not elimination.is_exhaustive:
            return False
        if relation != "if" and not _follow(stated, nothing.given([*state.exists, *exists, *stable])):
            return False
    if relation == "only_if":
        return True
    signs = nothing.given([*proviso, *stated])
    return _follow([*exists, *stable], signs) and (bool(proviso) or all(map(signs.of, divisors)))


def _follow(conditions: Sequence[Ratio], signs: Signs) -> bool:
    """Each that is settled may help with the others."""
    settled = [one for one in conditions if signs.of(one) > 0]
    rest = [one for one in conditions if one not in settled]
    return not rest or (bool(settled) and _follow(rest, signs.given(settled)))


def _is_invariant(face: FaceSystem) -> bool:
    """The faces were read off the rates in part by floating point, so this is checked again."""
    return all(face.restricted(face.symbols.rates[index]).top.is_zero() for index in face.absent)


def _in_parameters(condition: Ratio, solution: Solution) -> Ratio:
    for index, value in solution.values.items():
        condition = replaced(condition, index, value)
    return condition


def _conjuncts(node: Node, symbols: Symbols) -> list[Ratio]:
    """Formulas that are all positive just when `node` holds."""
    match node:
        case Call("&&", parts):
            return [one for part in parts for one in _conjuncts(part, symbols)]
        case Call(">", (left, right)):
            return _conjuncts(Call("<", (right, left)), symbols)
        case Call("<", (left, Call("min", parts))):
            return [one for part in parts for one in _conjuncts(Call("<", (left, part)), symbols)]
        case Call("<", (Call("max", parts), right)):
            return [one for part in parts for one in _conjuncts(Call("<", (part, right)), symbols)]
        case Call("<", sides) if any(is_call(side, "sqrt") for side in sides):
            left_square, right_square = (_square(side, symbols) for side in sides)
            return [right_square - left_square]
        case Call("<", (left, right)):
            return [symbols.ratio(right) - symbols.ratio(left)]
    raise NoFormError("the condition is no conjunction of strict inequalities")


def _square(node: Node, symbols: Symbols) -> Ratio:
    """Of one side of an inequality such as sqrt(R) < 1. Squaring keeps the order only if both sides are positive."""
    base = symbols.ratio(node.arguments[0] if is_call(node, "sqrt") else node)
    if Signs(symbols).of(base) <= 0:
        raise NoFormError("the sign of a side is not known")
    return base if is_call(node, "sqrt") else base**2
