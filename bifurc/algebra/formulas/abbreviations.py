"""`Abbreviations`: the names under `where`."""

from collections import Counter
from collections.abc import Collection, Sequence
from itertools import count

from bifurc.algebra.formulas.writing import length
from bifurc.expressions.syntax import Call, Name, Node, names_in, rewrite, walk

# A sum that comes more than once gets a name if it has this many symbols.
WORTH_A_NAME = 5


class Abbreviations:
    def __init__(self, taken: Collection[str]) -> None:
        self._taken = taken
        self._meanings: dict[str, Node] = {}

    def add(self, name: str, meaning: Node) -> Name:
        """Under `name`, or a longer one if that is taken."""
        while name in self._taken or self._meanings.get(name, meaning) != meaning:
            name += "x"
        self._meanings[name] = meaning
        return Name(name)

    def numbered(self, letter: str, meaning: Node) -> Name:
        names = (f"{letter}{number}" for number in count(1))
        return self.add(next(name for name in names if name not in self._taken and name not in self._meanings), meaning)

    def shorten(self, trees: Sequence[Node]) -> list[Node]:
        """`trees`, with a name for each long sum that comes more than once in them."""
        trees = list(trees)
        while True:
            self._meanings = self.used_by(trees)
            # A formula that is the sum itself would gain nothing but a detour.
            wholes = (*trees, *self._meanings.values())
            uses = Counter(part for tree in wholes for part in walk(tree) if part is not tree and _is_long(part))
            repeated = [part for part, times in uses.items() if times > 1]
            if not repeated:
                return trees
            part = max(repeated, key=length)
            name = self.numbered("D", part)
            trees = [_replaced(tree, part, name) for tree in trees]
            self._meanings = {
                key: meaning if key == name.name else _replaced(meaning, part, name)
                for key, meaning in self._meanings.items()
            }

    def used_by(self, trees: Sequence[Node]) -> dict[str, Node]:
        """Each comes after those that it uses."""
        found: dict[str, Node] = {}

        def visit(tree: Node) -> None:
            for name in sorted(names_in(tree)):
                if name in self._meanings and name not in found:
                    visit(self._meanings[name])
                    found[name] = self._meanings[name]

        for tree in trees:
            visit(tree)
        return found


def _is_long(node: Node) -> bool:
    return isinstance(node, Call) and node.function == "+" and length(node) >= WORTH_A_NAME


def _replaced(tree: Node, part: Node, name: Name) -> Node:
    return rewrite(tree, lambda node: name if node == part else node)
