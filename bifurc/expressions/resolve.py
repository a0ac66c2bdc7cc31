"""Binding the names in parsed expressions: what each refers to, in what order, and how large the whole becomes."""

from collections.abc import Collection, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter

from bifurc import limits
from bifurc.errors import BifurcError, counted, quoted, unknown
from bifurc.expressions.printer import to_text
from bifurc.expressions.syntax import (
    ALIASES,
    CONSTANTS,
    DELAY,
    FUNCTIONS,
    TIME,
    Call,
    Name,
    Node,
    Number,
    added,
    call,
    is_call,
    names_in,
    summands,
)

# The size and the depth of each definition, written out.
Extents = dict[str, tuple[int, int]]

_SIGNATURES = FUNCTIONS | {"^": (2, 2), "!": (1, 1)}


def resolve(node: Node, known: Collection[str], timed: Collection[str] = ()) -> Node:
    """`node` with every name checked, constants written out, and each function under its main name.

    The names in `timed` have past values: x(t - tau) becomes delay(x, tau).
    """
    match node:
        case Name(name) if name not in known:
            if name in CONSTANTS:
                return Number(CONSTANTS[name])
            if name in FUNCTIONS:
                raise BifurcError(f"'{name}' is a function. Write {name}(...), or add '{name}' to the parameters.")
            raise unknown("name", name, known, "Add it to the parameters, with a value.")
        # Only in a power is e Euler's number. Elsewhere it is far likelier to be a parameter that was left out.
        case Call("^", (Name("e"), exponent)) if "e" not in known:
            return call("exp", resolve(exponent, known, timed))
        case Call(name, (moment,)) if name in timed and TIME in names_in(moment):
            return _past(node, resolve(moment, known, timed))
        case Call("delay", (delayed, lag)) if timed:
            delayed, lag = resolve(delayed, known, timed), resolve(lag, known, timed)
            is_constant = isinstance(delayed, Name) and delayed.name not in (*timed, TIME)
            return delayed if is_constant else call(DELAY, delayed, lag)
        case Call(function, arguments):
            if function.isidentifier():
                function = _function(function, len(arguments), known)
            return Call(function, tuple([resolve(argument, known, timed) for argument in arguments]))
    return node


def _past(node: Call, moment: Node) -> Node:
    terms = list(summands(moment))
    if Name(TIME) not in terms:
        raise BifurcError(
            f"{quoted(to_text(node))} is no constant delay. Write {node.function}(t - tau) for one, with a formula of "
            f"parameters for tau, or {node.function}*(...) for a product."
        )
    terms.remove(Name(TIME))
    parts = [term.arguments[0] if is_call(term, "-") else call("-", term) for term in terms]
    if not parts:
        return Name(node.function)
    return call(DELAY, Name(node.function), added(parts))


def _function(name: str, count: int, known: Collection[str]) -> str:
    if name in known:
        raise BifurcError(f"'{name}' is a name in this model, not a function. For a product write {name}*(...).")
    if name == DELAY:
        raise BifurcError(
            "a delay is written delay(formula, tau) or x(t - tau), and only in an equation or a definition of a model "
            f"whose time is '{TIME}'."
        )
    main = ALIASES.get(name.lower(), name.lower())
    if main not in _SIGNATURES:
        raise unknown("function", name, [*FUNCTIONS, *ALIASES], "Write it out, or see docs/models.md for the list.")
    least, most = _SIGNATURES[main]
    if not least <= count <= most:
        wanted = counted(least, "argument") + " or more" * (most > least)
        raise BifurcError(f"{name} takes {wanted}, not {count}. Decimals are written with a point, as in 0.5.")
    return main


def in_dependency_order(definitions: Mapping[str, Node]) -> dict[str, Node]:
    uses = {name: [used for used in names_in(tree) if used in definitions] for name, tree in definitions.items()}
    try:
        return {name: definitions[name] for name in TopologicalSorter(uses).static_order()}
    except CycleError as error:
        loop = " uses ".join(error.args[1][::-1][:10])
        raise BifurcError(f"the definitions go round in a circle: {loop}. Write one of them out.") from None


def check_expansion(definitions: Mapping[str, Node], equations: Iterable[Node], extents: Extents) -> None:
    """Refuse a model that is too large or too deep once its definitions, in dependency order, are written out.

    `extents` has the definitions that were checked before, and gains these.
    """

    def extent(node: Node) -> tuple[int, int]:
        if not isinstance(node, Call):
            return extents.get(node.name, (1, 1)) if isinstance(node, Name) else (1, 1)
        sizes, depths = zip(*[extent(argument) for argument in node.arguments], strict=True)
        if sum(sizes) > limits.EXPANDED_SIZE:
            raise BifurcError(
                f"with its definitions written out, the model has over {limits.EXPANDED_SIZE:,} terms. Simplify it."
            )
        if max(depths) > limits.EXPANDED_NESTING:
            raise BifurcError(
                f"with its definitions written out, the model is nested over {limits.EXPANDED_NESTING} deep. "
                "Simplify it."
            )
        return 1 + sum(sizes), 1 + max(depths)

    for name, tree in definitions.items():
        extents[name] = extent(tree)
    extent(call("+", *equations))
