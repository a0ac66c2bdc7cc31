"""What is asked of the proof of a diagram, and what it finds. This is plain data, and loads no algebra."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from bifurc.model.compiled import CompiledModel
from bifurc.model.model import Model, Span
from bifurc.model.reduction import named_laws
from bifurc.structure.conservation import Law


class Question(NamedTuple):
    # It has no counters, and time is frozen.
    model: Model
    parameter: str
    span: Span

    def laws(self, compiled: CompiledModel) -> tuple[Law, ...]:
        return named_laws(compiled, [self.parameter])


class Critical(NamedTuple):
    """An equilibrium with an eigenvalue on the imaginary axis, or in discrete time a multiplier on the unit circle."""

    value: float
    state: tuple[float, ...]
    enclosure: Span
    # The minimal polynomial of the value, highest power first, or nothing.
    polynomial: tuple[str, ...]
    # The imaginary part of the eigenvalue, or the angle of the multiplier.
    frequency: float


class Sample(NamedTuple):
    state: tuple[float, ...]
    stable: bool


class ExactDiagram(NamedTuple):
    critical: tuple[Critical, ...]
    # Every equilibrium at one value in each gap within which nothing changes.
    samples: Mapping[float, tuple[Sample, ...]]
    # Why these may not be all, in words that can follow "since".
    doubts: tuple[str, ...]


class Guess(NamedTuple):
    """A threshold as the search found it."""

    value: float
    state: tuple[float, ...]
    frequency: float


def crossing_of(frequency: float, is_discrete: bool) -> str:
    """What is critical, in words. Points with different words are different thresholds."""
    if not is_discrete:
        return "an imaginary pair of eigenvalues" if frequency else "an eigenvalue of zero"
    return {0: "a multiplier of 1", math.pi: "a multiplier of -1"}.get(frequency, "a pair on the unit circle")


class OpenError(Exception):
    """Something is not proved. The text says why, in words that can follow "since"."""
