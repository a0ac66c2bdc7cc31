"""XPPAUT's formulas in the model's own terms: functions, sums, shifts and tables written out."""

import math

from bifurc.errors import BifurcError, quoted, unknown
from bifurc.expressions.equations import constant
from bifurc.expressions.parser import parse
from bifurc.expressions.printer import to_text
from bifurc.expressions.syntax import (
    FUNCTIONS,
    TIME,
    Call,
    Name,
    Node,
    Number,
    added,
    call,
    free_name,
    names_in,
    substitute,
    walk,
)
from bifurc.formats.importing import CLOCK, Inliner, Scope, check_count, unsupported
from bifurc.formats.xppaut.declarations import Declarations
from bifurc.formats.xppaut.parser import SUM_INDEX

_SAME = "sin cos tan asin acos atan atan2 sinh cosh tanh exp log log10 sqrt abs sign min max mod erf erfc ceil if"
# The functions that XPPAUT has, with their names here.
BUILT_IN = {name: name for name in _SAME.split()} | {"ln": "log", "heav": "heaviside", "flr": "floor"}
_REFUSED = {
    **dict.fromkeys(("ran", "normal", "poisson"), "random noise"),
    **dict.fromkeys(("besselj", "bessely", "besseli"), "a Bessel function"),
    "lgamma": "the gamma function",
    "hom_bcs": "a homoclinic boundary condition",
    "ishift": "an indirect address",
    "set": "an assignment within a formula",
}
# XPPAUT takes C's fmod, and adds the divisor to a negative result. For a positive divisor that is our mod.
_MOD = parse("if(b < 0, mod(a, b) - b*sign(a)*(ceil(a/b) - floor(a/b)), mod(a, b))")
# A table is linear between its points, and its first and last pieces extend beyond its ends.
_STEPS = parse("(place - low)/spacing")
_PIECE = parse("min(max(floor(steps), 0), last)")
_POINT = parse("spacing*index + low")
_LINE = parse("(piece + 1 - steps)*left + (steps - piece)*right")


class Formulas(Inliner):
    def __init__(self, file: Declarations) -> None:
        super().__init__(file.functions)
        self.file = file
        self._declared = {*file.spellings, *(title.lower() for title, _ in file.auxiliary)}
        self.changing = [*file.rates, *file.fixed]
        # The parameters that settle an index or the length of a sum, and so cannot be varied.
        self.structural: set[str] = set()
        # The entries of tables that special sums use, each a definition since every row uses it again.
        self.weights: dict[str, Node] = {}

    def name(self, name: str) -> Node:
        file = self.file
        if name in file.rates or name in file.fixed or name in file.parameters or name in file.derived:
            return Name(file.spellings[name])
        if name in (TIME, "pi"):
            return CLOCK if name == TIME else Number(math.pi)
        if name in file.spellings or name in BUILT_IN:
            raise BifurcError(f"'{name}' is a function. Write {name}(...).")
        if name == SUM_INDEX:
            raise BifurcError("i' stands outside a sum. Write sum(...)of(...) around it.")
        raise unknown("name", name, file.spellings.values(), "Declare it with par; an aux quantity cannot be used.")

    def built_in(self, node: Call, scope: Scope) -> Node:
        function, arguments = node.function, node.arguments
        if not function.isidentifier():
            return super().built_in(node, scope)
        if function in BUILT_IN:
            check_count(function, FUNCTIONS[BUILT_IN[function]][0], arguments)
            if function == "mod":
                return self.remainder(self(arguments[0], scope), self(arguments[1], scope))
            return super().built_in(Call(BUILT_IN[function], arguments), scope)
        if function in self.file.tables:
            check_count(function, 1, arguments)
            return self.table(function, arguments[0], scope)
        if function in self.file.specials:
            check_count(function, 1, arguments)
            return self.special(function, int(self.value(arguments[0], scope, f"the special sum {function}")))
        match function, arguments:
            case "sum", (first, last, term):
                low, high = (int(self.value(end, scope, "a sum")) for end in (first, last))
                return added([self(term, {**scope, SUM_INDEX: (Number(i), {})}) for i in range(low, high + 1)])
            case "shift", (Name(origin), distance):
                return self.shifted(origin, int(self.value(distance, scope, "shift")))
            case "delay", (delayed, lag):
                return self.file.reading.past(self(delayed, scope), lambda: self(lag, scope))
            case "del_shft", (origin, distance, lag):
                return self(call("delay", call("shift", origin, distance), lag), scope)
        if function in _REFUSED:
            raise unsupported(f"{_REFUSED[function]} ({function})")
        if function in ("sum", "shift", "delay", "del_shft"):
            raise BifurcError(f"{function} has the wrong arguments. See XPPAUT's manual for its form.")
        if function in self.file.spellings:
            raise BifurcError(f"'{function}' is not a function. For a product write {function}*(...).")
        raise unknown("function", function, [*self.functions, *BUILT_IN], "Define it, as in f(x)=x^2.")

    def remainder(self, dividend: Node, divisor: Node) -> Node:
        if not names_in(divisor) and constant(to_text(divisor)) > 0:
            return call("mod", dividend, divisor)
        return self.filled(_MOD, {"a": dividend, "b": divisor})

    def value(self, node: Node, scope: Scope, user: str) -> float:
        """The number that an index stands for."""
        tree = self(node, scope)
        if isinstance(tree, Number):
            return tree.value
        values: dict[str, Node] = {}
        for spelling in names_in(tree):
            name = spelling.lower()
            if name in self.file.parameters:
                values[spelling] = Number(self.file.parameters[name])
                self.structural.add(name)
            elif formula := self.file.derived.get(name) or self.file.fixed.get(name):
                self.depth += 1
                values[spelling] = Number(self.value(formula.tree, {}, user))
                self.depth -= 1
            else:
                raise unsupported(f"{user} with an argument that changes in time", "Write it as a formula.")
        return constant(to_text(substitute(tree, values)))

    def shifted(self, origin: str, distance: int) -> Node:
        """The name declared `distance` places after `origin`. XPPAUT keeps the fixed quantities after the variables."""
        self.name(origin)
        row = self.changing
        if origin not in row:
            row = [name for name in self.file.spellings if name in self.file.parameters or name in self.file.derived]
        if origin not in row or not 0 <= row.index(origin) + distance < len(row):
            raise BifurcError(f"nothing is declared {distance} places after {origin}. Check the range of the index.")
        return self(Name(row[row.index(origin) + distance]), {})

    def entry(self, name: str, index: int) -> Node:
        if name not in self.file.tables:
            raise unknown("table", name, self.file.tables)
        length, low, high, tree = self.file.tables[name]
        if not 0 <= index < length:
            raise BifurcError(f"the table {name} has {length} points, too few for the sum that uses it. Lengthen it.")
        return self(tree, {TIME: (Number(low + index * (high - low) / (length - 1)), {})})

    def weight(self, table: str, index: int) -> Node:
        name = free_name(f"{table}_{index}", self._declared)
        if name not in self.weights:
            self.weights[name] = self.entry(table, index)
        return Name(name)

    def table(self, name: str, argument: Node, scope: Scope) -> Node:
        place = self(argument, scope)
        # An index that counts with the table's t needs a number for it.
        if names_in(place) and not self.counts_with_time(self.file.tables[name].tree):
            return self.interpolated(name, place)
        return self.look_up(name, self.value(argument, scope, f"the table {name}"))

    def counts_with_time(self, tree: Node) -> bool:
        """Whether t settles the length of a sum, a shift or the row of a special sum."""
        indices: list[Node] = []
        for part in walk(tree):
            if isinstance(part, Call) and part.function in ("sum", "shift", *self.file.specials):
                indices += part.arguments[:2]
        return any(TIME in names_in(index) for index in indices)

    def interpolated(self, name: str, place: Node) -> Node:
        """The table's formula is worked out at the two points beside `place`, so its length costs nothing."""
        length, low, high, tree = self.file.tables[name]
        grid: dict[str, Node] = {"low": Number(low), "spacing": Number((high - low) / (length - 1))}
        steps = self.filled(_STEPS, {**grid, "place": place})
        piece = self.filled(_PIECE, {"steps": steps, "last": Number(length - 2)})
        formula = self(tree, {})
        left, right = (
            self.filled(formula, {CLOCK.name: self.filled(_POINT, {**grid, "index": index})})
            for index in (piece, call("+", piece, Number(1)))
        )
        return self.filled(_LINE, {"steps": steps, "piece": piece, "left": left, "right": right})

    def look_up(self, name: str, place: float) -> Node:
        """As `interpolated`, at a place that is known."""
        length, low, high, _ = self.file.tables[name]
        steps = (place - low) / (high - low) * (length - 1)
        index = int(min(max(steps, 0), length - 2))
        shares = ((index, index + 1 - steps), (index + 1, steps - index))
        return added([call("*", Number(share), self.entry(name, point)) for point, share in shares if share])

    def special(self, name: str, row: int) -> Node:
        """One row of a table's convolution with an array of variables, or of its product with them."""
        match self.file.specials[name].arguments:
            case (ends, Number(length), Number(reach), Name(weights), Name(origin)) if 0 <= row < length:
                offsets = enumerate(range(row - int(reach), row + int(reach) + 1))
                pairs = ((index, _folded(to_text(ends), place, int(length))) for index, place in offsets)
            case (Number(columns), Number(length), Name(weights), Name(origin)) if 0 <= row < length:
                pairs = ((row * int(columns) + column, column) for column in range(int(columns)))
            case _:
                raise BifurcError(f"the special sum {name} has no entry {row}. Check the range of the index.")
        terms = ((self.weight(weights, index), place) for index, place in pairs)
        return added([call("*", weight, self.shifted(origin, place)) for weight, place in terms if place is not None])


def _folded(ends: str, place: int, length: int) -> int | None:
    """Where a convolution finds the neighbour at `place`, which may lie beyond the ends of the array."""
    if ends.startswith("p"):
        return place % length
    if ends.startswith("e"):
        place = abs(place)
        return place if place < length else abs(2 * length - 2 - place) if place < 2 * length else None
    if ends.startswith(("z", "0")):
        return place if 0 <= place < length else None
    raise BifurcError(f"unknown kind of convolution {quoted(ends)}. Choose from even, periodic, zero.")
