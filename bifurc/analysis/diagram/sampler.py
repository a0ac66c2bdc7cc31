"""How the search for cycles and the sampling of attractors meet, without either loading the other."""

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Protocol

from bifurc.analysis.diagram.result import Diagram
from bifurc.arrays import Vector

if TYPE_CHECKING:
    from bifurc.search.attractors.found import Found

# For a value of the parameter, the period of each traced cycle that is stable there, and a point near it.
StableCycles = Callable[[float], Iterable[tuple[float, Vector]]]


class Sampled(Protocol):
    def new_cycles(self) -> Iterator[tuple["Found", float]]:
        """Each with its value. Trace it before asking for the next."""

    def finished(self, diagram: Diagram) -> Diagram: ...


Sampler = Callable[[Diagram, StableCycles], Sampled]
