"""`Subject`: a state that a claim names, matched to the names that results use."""

from collections.abc import Iterable, Sequence

from bifurc.claims.stated import CYCLE, Named
from bifurc.claims.words import joined
from bifurc.dynamics.system import System


class Subject:
    def __init__(self, system: System, named: Named) -> None:
        self.text, self.is_cycle = named.text, named.present is None
        variables = system.shown.variables
        self.support = support = frozenset(variables.index(name) for name in named.present or () if name in variables)
        self.name = system.name(support)
        # Variables that the state lacks, although the others make them grow.
        self.fed = (
            []
            if self.is_cycle
            else [variables[i] for i in sorted(system.invariance.closure(support) - support) if i < len(variables)]
        )

    def count(self, names: Iterable[str]) -> int:
        """How many of `names` mean this state."""
        return sum(is_cycle(name) if self.is_cycle else name == self.name for name in names)

    def rivals(self, names: Sequence[str]) -> list[str]:
        """`names` without one that means this state."""
        own = next((index for index, name in enumerate(names) if self.count([name])), None)
        return [name for index, name in enumerate(names) if index != own]

    @property
    def no_equilibrium(self) -> str:
        """A note, if no equilibrium can have just these variables present."""
        if not self.fed:
            return ""
        return f"{self.text} is no equilibrium: {joined(self.fed)} cannot stay at zero there."


def is_cycle(name: str) -> bool:
    return name.rpartition(" ")[2] == CYCLE
