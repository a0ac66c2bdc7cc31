"""What the readers of other programs' formats share: features that have no place in an ODE, functions, and names."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from bifurc import limits
from bifurc.errors import BifurcError, counted, located, unknown
from bifurc.expressions.printer import to_text
from bifurc.expressions.syntax import (
    DELAY,
    TIME,
    Call,
    Name,
    Node,
    call,
    free_name,
    names_in,
    rewrite,
    substitute,
    walk,
)
from bifurc.model.model import Model

# Time, under a name that no file can declare.
CLOCK = Name("<time>")

# The features that can be set aside, and what then becomes of them.
SET_ASIDE = {
    "events": "they never happen",
    "delays": "every delay is zero, which keeps the equilibria but may change their stability",
    "algebraic": "what the rules determine keeps its initial value",
    "noise": "every noise term is zero",
}


def unsupported(feature: str, fix: str = "bifurc analyses differential and difference equations only.") -> BifurcError:
    return BifurcError(f"the model uses {feature}, which is not supported. {fix}")


@dataclass
class Reading:
    """What the user allows a reader to leave out, and what the reader has to tell the user."""

    allowed: Collection[str] = ()
    left_out: dict[str, None] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        for kind in self.allowed:
            if kind not in SET_ASIDE:
                raise unknown("feature to set aside", kind, SET_ASIDE)

    def set_aside(self, kind: str, feature: str) -> None:
        """Go on without `feature` if the user allows that, and otherwise refuse it."""
        effect = SET_ASIDE[kind]
        if kind not in self.allowed:
            option = f"--set-aside {kind} (in Python, set_aside=['{kind}'])"
            raise unsupported(feature, f"To go on without, give {option}: {effect}.")
        self.left_out[f"Set aside {kind}: {effect}."] = None

    def past(self, value: Node, lag: Callable[[], Node]) -> Node:
        """`value` as it was so long ago. A delay that is set aside is not even read."""
        if "delays" not in self.allowed:
            return call(DELAY, value, lag())
        self.set_aside("delays", "a delay")
        return value


class Function(NamedTuple):
    arguments: tuple[str, ...]
    body: Node


# Each argument in force, with the scope of the call that passed it.
Scope = Mapping[str, tuple[Node, "Scope"]]


class Inliner:
    """Writes out calls of a file's own functions. It counts as it goes, so that a runaway file stops early."""

    def __init__(self, functions: Mapping[str, Function]) -> None:
        self.functions = functions
        self.size = self.depth = 0

    def __call__(self, node: Node, scope: Scope) -> Node:
        self.count_term()
        if self.depth > limits.NESTING:
            raise BifurcError(f"functions are nested over {limits.NESTING} deep. Check that none calls itself.")
        self.depth += 1
        try:
            match node:
                case Name(name):
                    return self(*scope[name]) if name in scope else self.name(name)
                case Call(name, arguments) if name in self.functions:
                    formal, body = self.functions[name]
                    check_count(name, len(formal), arguments)
                    return self(body, {key: (value, scope) for key, value in zip(formal, arguments, strict=True)})
                case Call():
                    return self.built_in(node, scope)
            return node
        finally:
            self.depth -= 1

    def count_term(self) -> None:
        self.size += 1
        if self.size > limits.EXPANDED_SIZE:
            raise BifurcError(f"written out, the model has over {limits.EXPANDED_SIZE:,} terms. Simplify it.")

    def filled(self, template: Node, parts: Mapping[str, Node]) -> Node:
        """`template` with `parts` in place of its names. Both are written out already, and each copy is counted."""
        tree = substitute(template, parts)
        for _ in walk(tree):
            self.count_term()
        return tree

    def name(self, name: str) -> Node:
        return Name(name)

    def built_in(self, node: Call, scope: Scope) -> Node:
        return Call(node.function, tuple([self(argument, scope) for argument in node.arguments]))


def check_count(function: str, wanted: int, arguments: Collection[Node]) -> None:
    if len(arguments) != wanted:
        raise BifurcError(f"{function} takes {counted(wanted, 'argument')}, not {len(arguments)}.")


def dependents(sources: Iterable[str], formulas: Mapping[str, Node]) -> set[str]:
    """The `sources`, and each name whose formula leads to one."""
    users = defaultdict(list)
    for name, tree in formulas.items():
        for used in names_in(tree):
            users[used].append(name)
    found, pending = set(), list(sources)
    while pending:
        found.add(name := pending.pop())
        pending += users.pop(name, [])
    return found


def _checked_delay(reading: Reading, changing: set[str], time: str, node: Node) -> Node:
    """Refuses a delay that a model cannot have. The past of a constant is that constant."""
    if not isinstance(node, Call) or node.function != DELAY:
        return node
    value, lag = node.arguments
    if changing.isdisjoint(names_in(value)):
        return value
    if time == "discrete":
        reading.set_aside("delays", "a delay in discrete time")
    if not changing.isdisjoint(names_in(lag)):
        reading.set_aside("delays", "a delay that depends on the state or on time")
    return node


@dataclass
class Parts:
    """A model as trees."""

    equations: dict[str, Node] = field(default_factory=dict)
    parameters: dict[str, float] = field(default_factory=dict)
    definitions: dict[str, Node] = field(default_factory=dict)
    initial: dict[str, Node] = field(default_factory=dict)
    descriptions: dict[str, str] = field(default_factory=dict)

    @property
    def changing(self) -> set[str]:
        """Time, the variables, and the definitions that depend on them."""
        return dependents([CLOCK.name, *self.equations], self.definitions)

    def model(self, reading: Reading, name: str, description: str = "", time: str = "continuous") -> Model:
        checked = partial(_checked_delay, reading, self.changing, time)
        for what, trees in {
            "equation": self.equations,
            "definition": self.definitions,
            "initial": self.initial,
        }.items():
            for key, tree in trees.items():
                with located(f"{what} {key}"):
                    trees[key] = rewrite(tree, checked)
        renamed = self._renamed(reading)
        names = {old: Name(new) for old, new in (renamed | {CLOCK.name: TIME}).items()}
        sections: dict[str, Any] = {
            section: {
                renamed.get(key, key): to_text(substitute(value, names)) if isinstance(value, Node) else value
                for key, value in entries.items()
            }
            for section, entries in vars(self).items()
        }
        description = " ".join(filter(None, [description, *reading.left_out]))
        return Model(**sections, name=name, description=description, time=time)

    def _renamed(self, reading: Reading) -> dict[str, str]:
        """New names for those that would hide time or a function that the model also uses."""
        declared = {*self.equations, *self.parameters, *self.definitions}
        renamed = {}
        for tree in (*self.equations.values(), *self.definitions.values(), *self.initial.values()):
            for part in walk(tree):
                needed = part.function if isinstance(part, Call) else TIME if part == CLOCK else ""
                # A delay is written with time, as in x(t - tau), and its own name may be the model's too.
                needed = TIME if needed == DELAY else needed
                if needed in declared and needed not in renamed:
                    renamed[needed] = free_name(needed, declared)
                    reading.notices.append(f"'{needed}' also has a built-in meaning, so it is now {renamed[needed]}.")
        return renamed
