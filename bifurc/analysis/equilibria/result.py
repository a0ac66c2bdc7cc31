"""`Equilibria`: states of rest, with their eigenvalues and types."""

from collections.abc import Mapping
from dataclasses import dataclass

from bifurc.door import Exported, Listing
from bifurc.model.model import Model


@dataclass(frozen=True, repr=False)
class Equilibrium(Exported):
    name: str
    state: Mapping[str, float]
    # By falling real part.
    eigenvalues: tuple[complex, ...]
    # "stable node", "stable focus", "saddle", "saddle-focus", "unstable node", "unstable focus" or "non-hyperbolic".
    type: str
    stable: bool


@dataclass(frozen=True, repr=False)
class Equilibria(Listing[Equilibrium]):
    """A sequence of equilibria, those with the fewest variables present first."""

    model: Model
    _found: tuple[Equilibrium, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def stable(self) -> tuple[Equilibrium, ...]:
        return tuple(equilibrium for equilibrium in self if equilibrium.stable)
