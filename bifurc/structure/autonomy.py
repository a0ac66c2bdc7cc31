"""The refusal of a model whose rates depend on time, with the term that does."""

from bifurc.errors import BifurcError, quoted
from bifurc.expressions.equations import Equations
from bifurc.expressions.printer import to_text
from bifurc.expressions.syntax import TIME, Call, Node, names_in


def refuse_time(equations: Equations) -> None:
    """Time may stand in a definition that no equation uses."""
    if all(equations.symbols[-1] not in rate.free_symbols for rate in equations.rates):
        return
    for what, trees in (("equation", equations.trees), ("definition", equations.definitions)):
        for name, tree in trees.items():
            if TIME in names_in(tree):
                raise BifurcError(
                    f"{what} {name} depends on time, in {quoted(to_text(_term_with_time(tree)))}, so there are no "
                    "equilibria. Freeze time with --set t=VALUE (in Python, with_parameters(t=VALUE)), or simulate."
                )


def _term_with_time(node: Node) -> Node:
    if isinstance(node, Call) and node.function in ("+", "-"):
        return _term_with_time(next(term for term in node.arguments if TIME in names_in(term)))
    return node
