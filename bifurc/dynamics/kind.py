"""What differs between kinds of model. The search, the reports and the simulation assume nothing else of a kind."""

from typing import Literal, NamedTuple, Protocol

from bifurc.arrays import Eigenvalues, Indices, Vector
from bifurc.dynamics.boundary import Boundary
from bifurc.dynamics.normal_forms import Expansion
from bifurc.integration.series import Series
from bifurc.model.compiled import CompiledModel
from bifurc.model.model import Model
from bifurc.numerics.linear.stability import Rule

Criticality = Literal["forward", "backward", "supercritical", "subcritical", "degenerate"]


class Modes(NamedTuple):
    """The eigenvalues of the equations at rest, their errors, and how fast the mode of each grows."""

    values: Eigenvalues
    errors: Vector
    growth: Vector

    def at(self, places: slice | Indices) -> "Modes":
        return Modes(self.values[places], self.errors[places], self.growth[places])


class Onset(NamedTuple):
    """What is born where a mode begins to grow with no eigenvalue at zero, as at a Hopf point."""

    criticality: Criticality | None
    # What happens as the parameter rises.
    words: str
    frequency: float | None = None
    lyapunov: float | None = None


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

    @property
    def stability_rule(self) -> Rule:
        """The kernel that gives the growth rates at a state of rest."""

    def eigenvalues(self, modes: Modes) -> Eigenvalues:
        """What users are given as the eigenvalues of a state of rest."""

    def type_of(self, modes: Modes) -> str:
        """What a state is called whose modes all grow or decay. They come by falling growth."""

    def crossing(self, modes: Modes, growth: float, count: int) -> str:
        """The name of a point at which `count` modes have this `growth` of about zero.

        It is "branch" if they have an eigenvalue of zero. Other states of rest are then born, alike in every kind.
        """

    def onset(self, name: str, near: Expansion, modes: Modes, *, critical: int, rising: bool, stable: bool) -> Onset:
        """For a crossing of any other name, at which so many modes are `critical`.

        Their growth is `rising` with the parameter or falling, and the other modes are all `stable` or not.
        """

    def problem(self, compiled: CompiledModel, start: Vector) -> InitialValueProblem: ...


def by_sign(value: float, negative: Criticality, positive: Criticality) -> Criticality:
    return negative if value < 0 else positive if value > 0 else "degenerate"
