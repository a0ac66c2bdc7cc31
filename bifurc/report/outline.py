"""What is said of each equilibrium's formulas, in words and expression trees. Each format only sets this in type."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from bifurc.analysis.formulas.result import EquilibriumFormulas, Formulas, Polynomial, ReproductionNumber
from bifurc.errors import first_few
from bifurc.expressions.parser import parse
from bifurc.expressions.syntax import Call, Name, Node, Number, added, call, is_call, multiplied, rewrite, summands

_NAMED = 8


@dataclass(frozen=True)
class Equation:
    """With `left` None, `right` stands alone."""

    left: Node | None
    sign: str
    right: Node


@dataclass(frozen=True)
class Entry:
    """Plain words, and then formulas that each take a line."""

    label: str
    lines: Sequence[Equation | str]


@dataclass(frozen=True)
class Section:
    title: str
    entries: Sequence[Entry]


def scope(result: Formulas) -> str:
    """For which values the formulas hold."""
    negative = [name for name, value in result.model.parameters.items() if value < 0]
    signs = f"negative {first_few(negative, _NAMED)}, and positive values of the other" if negative else "positive"
    words = f"For {signs} parameters. The conditions for stability apply where the equilibrium exists."
    return " ".join([words, *_on_modes(result)])


def _on_modes(result: Formulas) -> Iterator[str]:
    model, equations = result.model, (one.characteristic for one in result.equilibria)
    if equation := next(filter(None, equations), None):
        root, wavenumber = equation.variable, equation.wavenumber
        yield f"It is stable if each root {root} of its characteristic equations has a negative real part."
        if model.order:
            yield f"The powers of {root} have their principal values."
        if model.length:
            yield f"The wavenumber {wavenumber} is any whole multiple of pi over the length, {model.length}."
            yield "Turing's conditions are those of an unbounded line: a pattern also needs a wavenumber that fits."
        elif wavenumber:
            yield f"The wavenumber {wavenumber} takes every value."


def sections(result: Formulas | EquilibriumFormulas) -> list[Section]:
    if isinstance(result, EquilibriumFormulas):
        return [Section(result.name, list(_entries(result, ())))]
    return [
        Section(one.name, list(_entries(one, [number for number in result.reproduction_numbers if number.index == i])))
        for i, one in enumerate(result.equilibria)
    ]


def _entries(one: EquilibriumFormulas, numbers: Sequence[ReproductionNumber]) -> Iterator[Entry]:
    absent = [name for name in one.state if name not in one.present]
    state: list[Equation | str] = [_polynomial(one.polynomial)] if one.polynomial else []
    state += [Equation(Name(name), "=", _tree(text)) for name, text in one.state.items() if name in one.present]
    if one.implicit:
        yield Entry("present", [", ".join(one.present) or "none"])
        if one.equations:
            yield Entry("solves", [Equation(_tree(text), "=", Number(0)) for text in one.equations])
    else:
        if absent:
            yield Entry("absent", [", ".join(absent)])
        if state:
            yield Entry("state", state)
        always = "for each real root" if one.polynomial else "always"
        yield Entry("exists if", list(map(_inequality, one.exists))) if one.exists else Entry("exists", [always])
    if one.characteristic:
        yield Entry("characteristic", [Equation(_tree(text), "=", Number(0)) for text in one.characteristic.factors])
    if one.stable is not None:
        yield _stability(one.stable)
    if one.turing:
        is_never = one.turing.conditions == ("-1",)
        yield Entry("Turing", ["never"]) if is_never else Entry("Turing if", [*map(_inequality, one.turing.conditions)])
        if one.turing.wavenumber:
            yield Entry("wavenumber", [Equation(None, "", _tree(one.turing.wavenumber))])
    for number in numbers:
        yield Entry(f"R of {', '.join(number.group)}", [Equation(None, "", _tree(number.formula))])
    if one.where:
        yield Entry("where", [Equation(Name(name), "=", _tree(text)) for name, text in one.where.items()])
    if one.reason:
        yield Entry("note", [one.reason])


def _stability(conditions: Sequence[str]) -> Entry:
    words = {
        (): "whenever it exists",
        ("-1",): "never",
        ("0",): "not by its linearisation, which is neutral at best",
    }
    if tuple(conditions) in words:
        return Entry("stable", [words[tuple(conditions)]])
    return Entry("stable if", list(map(_inequality, conditions)))


def _polynomial(polynomial: Polynomial) -> Equation:
    terms: list[Node] = []
    for power, text in reversed(list(enumerate(reversed(polynomial.coefficients)))):
        coefficient, variable, is_negative = _tree(text), Name(polynomial.variable), False
        if is_call(coefficient, "-"):
            coefficient, is_negative = coefficient.arguments[0], True
        factors = [coefficient] * (coefficient != Number(1) or not power)
        factors += [call("^", variable, Number(power))] if power > 1 else [variable] * power
        term = multiplied(factors)
        terms += [call("-", term) if is_negative else term] * (coefficient != Number(0))
    return Equation(call("+", *terms), "=", Number(0))


def _inequality(text: str) -> Equation:
    """With the losses on the right."""
    terms = summands(_tree(text))
    gains = [term for term in terms if not is_call(term, "-")]
    losses = [term.arguments[0] for term in terms if is_call(term, "-")]
    left, right = added(gains), added(losses)
    return Equation(right, "<", left) if isinstance(left, Number) else Equation(left, ">", right)


def _tree(text: str) -> Node:
    """The parser reads -a*b as (-a)*b, which would be printed with those brackets."""

    def minus_first(node: Node) -> Node:
        match node:
            case Call("*", (Call("-", (first,)), *rest)):
                return call("-", call("*", first, *rest))
        return node

    return rewrite(parse(text), minus_first)
