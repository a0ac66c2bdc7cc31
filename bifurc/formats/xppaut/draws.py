"""Random initial values, such as x[1..9](0)=ran(1), drawn from a fixed seed so that results repeat."""

from collections.abc import Mapping
from random import Random
from statistics import NormalDist

from bifurc.expressions.syntax import Call, Node, Number, call, rewrite
from bifurc.formats.importing import Reading
from bifurc.formats.xppaut.declarations import Formula

SEED = 0


def with_draws(initial: Mapping[str, Formula], reading: Reading) -> dict[str, Formula]:
    """`initial` with a number drawn for each `ran` and `normal`. Their arguments stay formulas."""
    # Of its methods, Python promises the same sequence in every version only for this one.
    uniform = Random(SEED).random

    def drawn(node: Node) -> Node:
        match node:
            case Call("ran", (limit,)):
                return call("*", Number(uniform()), limit)
            case Call("normal", (mean, deviation)):
                return call("+", mean, call("*", Number(NormalDist().inv_cdf(uniform())), deviation))
        return node

    settled = {name: Formula(line, rewrite(tree, drawn)) for name, (line, tree) in initial.items()}
    reading.notices += [
        f"line {formula.line}: the random initial values are drawn from a fixed seed, so every run starts alike. "
        "They are not the numbers that XPPAUT draws."
        for name, formula in initial.items()
        if formula != settled[name]
    ]
    return settled
