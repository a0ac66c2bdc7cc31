"""A `Model` as an .ode file that XPPAUT itself can run."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from itertools import count

from bifurc.errors import BifurcError, located
from bifurc.expressions.delays import of_variables
from bifurc.expressions.parser import parse
from bifurc.expressions.printer import number_text, to_text
from bifurc.expressions.syntax import (
    COMPARISONS,
    DELAY,
    IDENTITIES,
    Call,
    Name,
    Node,
    call,
    names_in,
    rewrite,
    substitute,
)
from bifurc.formats.xppaut.formulas import BUILT_IN
from bifurc.model.compiled import CompiledModel
from bifurc.model.model import Model
from bifurc.progress import notice
from bifurc.tables import printable

# XPPAUT keeps a name in 10 bytes, and an expression in 1,024 cells, of which a number takes three.
NAME_LENGTH = 9
FORMULA_LENGTH = 240
# XPPAUT 6.11 runs a file with this many parameters, or variables and fixed quantities, and fails on a few more.
PARAMETERS = 290
QUANTITIES = 1_900
# XPPAUT halts when a quantity passes its bound, by default 100. It stores results in single precision, up to 3e38.
BOUND = 1e38
# XPPAUT keeps the past for as long as the file asks. This many times the longest delay leaves room to raise that.
DELAY_ROOM = 4

_KEYWORDS = """t pi then else not sum of int shift ishift delay del_shft ran normal poisson set start end nxxqq
    besselj bessely besseli lgamma hom_bcs mouse_x mouse_y mouse_vx mouse_vy"""
_RESERVED = {*BUILT_IN, *_KEYWORDS.split(), *(f"arg{index}" for index in range(1, 21))}
# What XPPAUT lacks, in terms of what it has. Its mod differs from ours for a negative divisor.
_IDENTITIES = IDENTITIES | {
    "asinh": "sign(a)*log(abs(a) + sqrt(a^2 + 1))",
    "acosh": "log(a + sqrt(a^2 - 1))",
    "atanh": "log((1 + a)/(1 - a))/2",
}
_SPELLINGS = {"heaviside": "heav", "floor": "flr", "log": "ln", "&&": "&", "||": "|"}


def ode_text(model: Model) -> str:
    for kind, key in {"seasonal": "period", "fractional": "order", "diffusive": "diffusion"}.items():
        if getattr(model, key):
            raise BifurcError(
                f"{model.name} is a {kind} model, and an .ode file has no place for its {key}. Write a .toml file, "
                f"or remove the {key} first."
            )
    compiled = CompiledModel(model)
    parsed = compiled.equations
    writer = _Writer([*model.variables, *model.parameters, *model.definitions])
    names = writer.names
    trees = {
        name: of_variables(tree, model.variables, parsed.definitions)
        for name, tree in (parsed.definitions | parsed.trees).items()
    }
    for name in parsed.definitions:
        text = writer.text(trees[name])
        writer.fixed.append(f"{names[name]}={text}")
    left, method = ("(t+1)", "meth=discrete, ") if parsed.is_discrete else ("'", "")
    rates = [f"{names[name]}{left}={writer.text(trees[name])}" for name in model.variables]
    used = {name for tree in (*parsed.trees.values(), *parsed.definitions.values()) for name in names_in(tree)}
    renamed = [f"{new} stands for {old}" for old, new in names.items() if new != old]
    comments = filter(None, (model.name, model.description, model.citation, *renamed))
    lines = [
        # A backslash would join the next line to the comment.
        *("# " + printable(text).replace("\\", "/")[:FORMULA_LENGTH] for text in comments),
        *(f"par {names[name]}={number_text(value)}" for name, value in model.parameters.items()),
        *writer.fixed,
        *rates,
        *(f"aux {names[name]}={names[name]}" for name in model.definitions if name not in used),
        *_start(compiled, names),
        f"@ {method}bound={number_text(BOUND)}",
        "done",
    ]
    if lost := _lost(compiled):
        notice(f"note: an .ode file has no place for {', '.join(lost)}; TOML keeps everything.")
    if len(model.parameters) > PARAMETERS or len(rates) + len(writer.fixed) > QUANTITIES:
        notice("note: the model has more parameters or quantities than some builds of XPPAUT can hold.")
    if renamed:
        notice(f"note: XPPAUT cannot take {len(renamed)} of the names. The comments in the file give the new ones.")
    return "\n".join(lines) + "\n"


def _start(compiled: CompiledModel, names: Mapping[str, str]) -> list[str]:
    """x(0)= gives the history too, which init leaves at zero."""
    equations, initial = compiled.equations, compiled.model.initial
    if not equations.delays:
        return [f"init {names[name]}={number_text(value)}" for name, value in initial.items()]
    with located(compiled.model.name):
        compiled.check_settings()
    longest = equations.lags_at(compiled.inputs()).max(initial=0)
    lines = [f"{names[name]}(0)={number_text(value)}" for name, value in initial.items()]
    return [*lines, f"@ delay={DELAY_ROOM * longest or 1:.3g}"]


def _lost(compiled: CompiledModel) -> list[str]:
    model = compiled.model
    lost = [key for key in ("nonnegative", "bounds", "ranges", "equilibria", "claims") if getattr(model, key)]
    if any(names_in(parse(text)) for start in compiled.starts[:1] for text in start.values()):
        lost.append("formulas as initial values")
    if compiled.starts[1:]:
        lost.append("further initial states")
    return lost + [f"{law.name} as a conserved total" for law in compiled.laws() if law.name in model.parameters]


class _Writer:
    """Turns each part of a tree, innermost first, into a name that is its XPPAUT text."""

    def __init__(self, names: Iterable[str]) -> None:
        self.taken = set(_RESERVED)
        self.fixed: list[str] = []
        self.names: dict[str, str] = {}
        # Names that XPPAUT can take as they are have the first claim.
        for name in sorted(names, key=lambda name: _ascii(name) != name):
            self.names[name] = self.new_name(_ascii(name))

    def new_name(self, wanted: str) -> str:
        name, numbers = wanted, count(2)
        while name.lower() in self.taken:
            ending = f"_{next(numbers)}"
            name = wanted[: NAME_LENGTH - len(ending)] + ending
        self.taken.add(name.lower())
        return name

    def text(self, tree: Node) -> str:
        return to_text(
            rewrite(
                substitute(tree, {old: Name(self.names[old]) for old in names_in(tree) if old in self.names}), self.part
            )
        )

    def part(self, node: Node) -> Node:
        if not isinstance(node, Call):
            return node
        function, arguments = node.function, node.arguments
        if function in _IDENTITIES:
            held = [self.held(argument) for argument in arguments]
            return rewrite(substitute(parse(_IDENTITIES[function]), dict(zip("ab", held, strict=False))), self.part)
        if len(arguments) > 2 and function != "if" and (function in ("min", "max") or _is_long(node)):
            half = len(arguments) // 2
            halves = [
                part[0] if len(part) == 1 else self.part(Call(function, part))
                for part in (arguments[:half], arguments[half:])
            ]
            node = Call(function, tuple(halves))
        if _is_long(node):
            node = Call(function, tuple(map(self.held, node.arguments)))
        return _spelled(node)

    def held(self, node: Node) -> Node:
        """A fixed quantity with the value of `node`, unless that is short."""
        if len(to_text(node)) < FORMULA_LENGTH / 6:
            return node
        name = self.new_name(f"q_{len(self.fixed)}")
        self.fixed.append(f"{name}={to_text(node)}")
        return Name(name)


def _is_long(node: Node) -> bool:
    return len(to_text(node)) > FORMULA_LENGTH


def _spelled(node: Call) -> Node:
    """Brackets go round all logic, since XPPAUT's precedence is not the usual one."""
    sign = _SPELLINGS.get(node.function, node.function)
    parts = [f"({to_text(argument)})" for argument in node.arguments]
    if sign == "if":
        return Name("(if{}then{}else{})".format(*parts))
    if sign == DELAY:
        return Name(f"delay({to_text(node.arguments[0])},{to_text(node.arguments[1])})")
    if sign == "!":
        return Name(f"(not{parts[0]})")
    if sign in ("&", "|", *COMPARISONS):
        return Name(f"({sign.join(parts)})")
    return call(sign, *node.arguments)


def _ascii(name: str) -> str:
    """The name cut to length, with Greek letters spelled out and accents dropped."""
    letters = unicodedata.normalize("NFKD", name)
    spelled = [c if c.isascii() else unicodedata.name(c, "x").split()[-1].lower() * c.isalpha() for c in letters]
    plain = re.sub(r"\W", "", "".join(spelled))
    return (plain if plain[:1].isalpha() else f"x{plain}")[:NAME_LENGTH]
