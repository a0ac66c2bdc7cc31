"""What differs between kinds of model. The search, the reports and the simulation assume nothing else of a kind."""

from collections.abc import Callable
from typing import Literal, NamedTuple, Protocol

import numpy as np

from bifurc.arrays import Eigenvalues, Flags, Indices, Vector
from bifurc.dynamics.boundary import Boundary
from bifurc.dynamics.normal_forms import Expansion
from bifurc.integration.series import Series
from bifurc.model.compiled import CompiledModel
from bifurc.model.model import Model, Span
from bifurc.numerics.linear.stability import Rule
from bifurc.structure.conservation import Law
from bifurc.structure.faces import Invariance
from bifurc.structure.scales import Scales

Criticality = Literal["forward", "backward", "supercritical", "subcritical", "degenerate"]


class Modes(NamedTuple):
    """The eigenvalues of the equations at rest, their errors, and how fast the mode of each grows."""

    values: Eigenvalues
    errors: Vector
    growth: Vector
    # Zero, unless the mode varies in space.
    wavenumbers: Vector

    def at(self, places: int | slice | Indices | Flags) -> "Modes":
        return Modes(self.values[places], self.errors[places], self.growth[places], self.wavenumbers[places])

    @property
    def uniform(self) -> "Modes":
        """Those that are the same all over space. An infinite value marks a place that holds no known mode."""
        return self.at((self.wavenumbers == 0) & ~np.isinf(self.values.real))

    def nearest(self, growth: float) -> "Modes":
        """The one mode whose growth is nearest to this."""
        return self.at(int(np.abs(self.growth - growth).argmin()))


class Onset(NamedTuple):
    """What is born where a mode begins to grow with no eigenvalue at zero, as at a Hopf point."""

    criticality: Criticality | None
    # What happens as the parameter rises.
    words: str
    frequency: float | None = None
    lyapunov: float | None = None
    wavenumber: float | None = None


class Subject(Protocol):
    """What a kind is told of a `System`."""

    compiled: CompiledModel
    spans: dict[str, Span]
    laws: tuple[Law, ...]
    scales: Scales
    invariance: Invariance


class Judge:
    """How one workspace judges stability. This one goes by the eigenvalues of the Jacobian alone."""

    # How many modes each variable has, and whether a mode can appear out of nothing with its growth above zero.
    depth, jumps = 1, False
    # The address of a record of what else the rule needs.
    context = 0

    def __init__(self, rule: Rule) -> None:
        self.rule = rule

    def listed(self, modes: Callable[[], Modes]) -> Modes:
        """Those that users are shown, out of what `modes` works out."""
        return modes()

    def sudden_onset(self, rising: bool) -> tuple[str, Onset] | None:
        """The kind of threshold, if there is one, where stability ends as a mode appears out of nothing."""
        return None

    @property
    def warnings(self) -> tuple[str, ...]:
        """Of all that it has judged."""
        return ()


class InitialValueProblem(Protocol):
    def end_time(self) -> float:
        """A time by which the run has settled, or has shown that it does not."""

    def solve(self, times: Vector, engine: str, with_steps: bool) -> Series:
        """The states at `times`, and `with_steps` at the method's own times too."""

    def early_rest(self) -> tuple[Vector, Vector] | None:
        """Where the run comes to rest, if that takes little work, and each variable's greatest size on the way."""


class Kind(Protocol):
    """A module with these names is a kind of model, once it stands in `dynamics.system.KINDS`."""

    NAME: str

    def describes(self, model: Model) -> bool: ...

    @property
    def boundary(self) -> Boundary:
        """Where the eigenvalues of a threshold lie."""

    def judge(self, system: Subject) -> Judge:
        """With the kernel that gives the growth rates at a state of rest."""

    def eigenvalues(self, modes: Modes) -> Eigenvalues:
        """What users are given as the eigenvalues of a state of rest."""

    def type_of(self, modes: Modes) -> str:
        """What a state is called whose modes all grow or decay. They come by falling growth."""

    def crossing(self, modes: Modes, growth: float, count: int) -> str:
        """The name of a point at which `count` modes have this `growth` of about zero.

        It is "branch" if they have an eigenvalue of zero. Other states of rest are then born, alike in every kind.
        It is "jump" if nothing is born.
        """

    def onset(self, name: str, near: Expansion, modes: Modes, *, critical: int, rising: bool, stable: bool) -> Onset:
        """For a crossing of any other name, at which so many modes are `critical`.

        Their growth is `rising` with the parameter or falling, and the other modes are all `stable` or not.
        """

    def problem(self, compiled: CompiledModel, start: Vector) -> InitialValueProblem: ...


def by_sign(value: float, negative: Criticality, positive: Criticality) -> Criticality:
    return negative if value < 0 else positive if value > 0 else "degenerate"
