"""One-parameter diagrams across a map, and the grid of cells whose lines most of them follow."""

import re
from collections import defaultdict
from collections.abc import Callable, Container, Iterator
from typing import Any, NamedTuple

import numpy as np

from bifurc.analysis.diagram.compute import HINTS, compute_diagram
from bifurc.analysis.diagram.result import Diagram
from bifurc.arrays import Vector
from bifurc.dynamics.system import System
from bifurc.errors import BifurcError

CELLS = 200
# A cell is sampled a hair off its centre, since models have their curves and their degenerate cases at round values.
CENTRES = (0.50137, 0.50071)
# A positive range is divided evenly in ratio if its ends are at least this far apart.
WIDE_RATIO = 1e3
# Where a rate or a time scale is zero, cycles degenerate. Slices with cycles stop this share of the range short of it.
OFF_ZERO = 4e-4
_NUMBER = re.compile(r"= [-+.e0-9]+")


class Axis(NamedTuple):
    name: str
    low: float
    high: float
    log: bool
    centre: float

    def value(self, fraction: Vector | float) -> Vector:
        if self.log:
            return np.asarray(self.low * (self.high / self.low) ** fraction)
        return np.asarray(self.low + (self.high - self.low) * fraction)

    def place(self, values: Vector) -> Vector:
        """Where `values` lie, in units in which the cells are sampled at 0, 1, 2, ..."""
        if self.log:
            return np.asarray(CELLS * np.log(values / self.low) / np.log(self.high / self.low) - self.centre)
        return CELLS * (values - self.low) / (self.high - self.low) - self.centre

    @property
    def cells(self) -> Vector:
        return self.value((np.arange(CELLS) + self.centre) / CELLS)


def axes_for(system: System, log: bool | None) -> tuple[Axis, Axis]:
    first, second = (
        Axis(name, low, high, low > 0 and (high >= WIDE_RATIO * low if log is None else log), centre)
        for (name, (low, high)), centre in zip(system.spans.items(), CENTRES, strict=True)
    )
    if log and not first.log and not second.log:
        raise BifurcError("a logarithmic axis needs a range above zero, and neither is. Raise a range's low end.")
    return first, second


def cycle_options(doublings: int | None) -> dict[str, Any]:
    """The keywords of a diagram with cycles through so many doublings, or with None of one without."""
    return {} if doublings is None else {"cycles": True, "doublings": doublings}


class Slices:
    """A slice holds one axis, 0 or 1, at a value, and runs along the other."""

    def __init__(self, system: System, axes: tuple[Axis, Axis], advance: Callable[[int], None], **options: Any) -> None:
        """The `options` are those of each diagram."""
        self.system, self.axes, self._advance, self._options = system, axes, advance, options
        # The slices on lines of the grid, by the axis that they hold and the number of their cell on it.
        self.lines: dict[tuple[int, int], Diagram] = {}
        # Notes that differ only in their numbers, each with the slice that first gave it.
        self._notes: dict[str, dict[str, str]] = defaultdict(dict)
        self.count = 0

    def at(self, held: int, value: float) -> Diagram:
        along = self.axes[1 - held]
        model = self.system.model.with_parameters({self.axes[held].name: value})
        span = along.low, along.high
        if self._options.get("cycles"):
            inset = OFF_ZERO * (along.high - along.low)
            span = along.low or inset, along.high or -inset
        diagram = compute_diagram(model, along.name, span, **self._options)
        self.count += 1
        self._advance(1)
        for note in [note for note in diagram.notes if diagram.branches and note not in HINTS.values()]:
            self._notes[_NUMBER.sub("", note)].setdefault(note, f"{self.axes[held].name} = {value:.6g}")
        return diagram

    def line(self, held: int, cell: int) -> Diagram:
        if (held, cell) not in self.lines:
            self.lines[held, cell] = self.at(held, float(self.axes[held].cells[cell]))
        return self.lines[held, cell]

    def notes(self) -> Iterator[str]:
        """A note that moves with the slice stands for a line across the map that has no curve."""
        for alike in self._notes.values():
            (note, where), *others = alike.items()
            yield f"{note} That is at {where}, and the like happens along a line that is not drawn." if others else note

    def warnings(self, but: Container[tuple[int, int]] = ()) -> list[str]:
        """What the first incomplete slice says, and how many more there are."""
        incomplete = [
            (line[0], diagram) for line, diagram in self.lines.items() if diagram.warnings and line not in but
        ]
        if not incomplete:
            return []
        held, diagram = incomplete[0]
        name, others = self.axes[held].name, len(incomplete) - 1
        where = f"at {name} = {diagram.model.parameters[name]:.9g}" + f" (and {others} more)" * bool(others)
        return [f"The diagram {where} is incomplete. {warning}" for warning in diagram.warnings[:3]]
