"""`equilibria`: every equilibrium at one set of parameter values, with its eigenvalues and type."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, overload

import numpy as np

from bifurc import files
from bifurc.drivers.workspace import Workspace
from bifurc.dynamics.system import System
from bifurc.errors import warn_incomplete
from bifurc.model.model import Model, require_model
from bifurc.numerics import tolerances
from bifurc.numerics.kernel import Matrix, Vector
from bifurc.progress import progress
from bifurc.search.equilibria.faults import state_text
from bifurc.search.equilibria.roots import RootFinder
from bifurc.search.equilibria.rough_runs import rest_by_solver
from bifurc.structure.faces import Face
from bifurc.tables import Table, Tabular

MOST_TURNS = 10
MOST_EQUILIBRIA_PER_FACE = 500
# With no branches to follow, each equilibrium must be hit by a guess of its own, so there are more of them.
EFFORT = 3
_SHOWN = 6

Root = tuple[Face, Vector, bool]


@dataclass(frozen=True, repr=False)
class Equilibrium(Tabular):
    name: str
    state: Mapping[str, float]
    # By falling real part.
    eigenvalues: tuple[complex, ...]
    # "stable node", "stable focus", "saddle", "saddle-focus", "unstable node", "unstable focus" or "non-hyperbolic".
    type: str
    stable: bool

    def to_dict(self) -> dict[str, Any]:
        eigenvalues = [{"real": value.real, "imag": value.imag} for value in self.eigenvalues]
        return {**vars(self), "state": dict(self.state), "eigenvalues": eigenvalues}

    def _tables(self) -> Iterator[Table]:
        yield _table("", [self])


@dataclass(frozen=True, repr=False)
class Equilibria(Tabular, Sequence[Equilibrium]):
    """A sequence of equilibria, those with the fewest variables present first."""

    model: Model
    _found: tuple[Equilibrium, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    @overload
    def __getitem__(self, index: int) -> Equilibrium: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Equilibrium]: ...
    def __getitem__(self, index: int | slice) -> Equilibrium | Sequence[Equilibrium]:
        return self._found[index]

    def __len__(self) -> int:
        return len(self._found)

    @property
    def stable(self) -> tuple[Equilibrium, ...]:
        return tuple(equilibrium for equilibrium in self if equilibrium.stable)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": files.JSON_FORMAT,
            "model": self.model.name,
            "parameters": dict(self.model.parameters),
            "warnings": list(self.warnings),
            "notes": list(self.notes),
            "equilibria": [equilibrium.to_dict() for equilibrium in self],
        }

    def _tables(self) -> Iterator[Table]:
        columns = f": ({', '.join(self.model.variables)})" if len(self.model.variables) <= _SHOWN else ""
        yield _table(self.model.name + (columns if self else ": no equilibrium was found"), self)


def _table(title: str, found: Sequence[Equilibrium]) -> Table:
    def state(values: Mapping[str, float]) -> str:
        if len(values) <= _SHOWN:
            return f"({', '.join(f'{value:.6g}' for value in values.values())})"
        return ", ".join(f"{name}={value:.6g}" for name, value in values.items() if value) or "all zero"

    def eigenvalues(values: Sequence[complex]) -> str:
        texts = [f"{v.real + 0.0:.4g}" + f"±{v.imag:.4g}i" * (v.imag > 0) for v in values if v.imag >= 0]
        return ", ".join(texts[:_SHOWN]) + ", ..." * (len(texts) > _SHOWN)

    rows = [(one.name, state(one.state), one.type, eigenvalues(one.eigenvalues)) for one in found]
    return Table(title, ("name", "state", "type", "eigenvalues"), rows)


def equilibria(model: Model, *, budget: float = 1.0) -> Equilibria:
    """The equilibria of `model` at its parameter values. If some may be missing, an `IncompleteWarning` is issued.

    `budget` multiplies the work that the search may do.
    """
    result = compute_equilibria(model, budget)
    warn_incomplete(result.warnings)
    return result


def compute_equilibria(model: Model, budget: float = 1.0) -> Equilibria:
    """`equilibria`, for callers that report its warnings themselves."""
    with progress("Searching for equilibria") as advance:
        space = Workspace(System(require_model(model), logarithms=True), budget, advance)
        roots = distinct_roots(finder := RootFinder(space))
        found = tuple(equilibrium_at(space, *root) for root in roots)
        warnings = (*space.budget.warnings, *finder.warnings) or _missed_rest(finder, roots, found)
    tiny = space.system.underflow_notes(np.array([row for _, row, _ in roots])) if roots else ()
    return Equilibria(space.system.model, found, warnings, finder.notes + tiny)


def _missed_rest(finder: RootFinder, roots: Sequence[Root], found: Sequence[Equilibrium]) -> tuple[str, ...]:
    """A state where runs come to rest must be listed, if only as non-hyperbolic."""
    space, system = finder.space, finder.space.system

    def is_listed(row: Vector) -> bool:
        return any(space.distance(root, row) < tolerances.NEAR_CURVE for _, root, _ in roots)

    missed = list(finder.runs.unlisted(is_listed))
    if all(one.type == "non-hyperbolic" for one in found):
        missed = missed or [(row, what) for row, what in rest_by_solver(space, 0.0) if not is_listed(row)]
    return tuple(f"Near {state_text(system, row)}, {what}" for row, what in missed[:1])


def distinct_roots(finder: RootFinder, effort: int = EFFORT) -> list[Root]:
    """Each equilibrium's face and row, and whether it is a regular root. Guesses go on until they find nothing new."""
    space, known = finder.space, dict[Face, list[Vector]]()
    for turn in range(MOST_TURNS):
        before = sum(map(len, known.values()))
        richness = min(1 + max(map(len, known.values()), default=0) // 3, 8)
        for face, rows in finder.roots(turn, effort * richness):
            _gather(space, known.setdefault(face, []), rows, tolerances.SAME_POINT)
        crowded = max(map(len, known.values()), default=0) >= MOST_EQUILIBRIA_PER_FACE
        if crowded or space.budget.was_reached or (turn > 0 and sum(map(len, known.values())) == before):
            break
    if crowded or (sum(map(len, known.values())) > before and not space.budget.was_reached):
        message = "The search kept finding new equilibria, so more may exist. Give the variables [bounds]."
        finder.warnings[message] = None

    regular = {face: len(rows) for face, rows in known.items()}
    for face, row in finder.singular:
        _gather(space, known[face], row[None], 10 * tolerances.NEAR_SINGULAR)
    found = [(face, row, index < regular[face]) for face, rows in known.items() for index, row in enumerate(rows)]
    if not found:
        finder.require_defined()
    return sorted(found, key=lambda one: (len(one[0].support), sorted(one[0].support), *one[1][: space.count].tolist()))


def _gather(space: Workspace, known: list[Vector], rows: Matrix, tolerance: float) -> None:
    """Add to `known` one of each point among `rows` that it lacks."""
    index = 0
    while len(rows) and index < MOST_EQUILIBRIA_PER_FACE:
        if index == len(known):
            known.append(rows[0])
        point = known[index][: space.count]
        rows = rows[(np.abs(rows[:, : space.count] - point) > tolerance * space.sizes(point)).any(axis=1)]
        index += 1


def equilibrium_at(space: Workspace, face: Face, row: Vector, regular: bool) -> Equilibrium:
    system = space.system
    values, errors = space.eigenvalues(face, row)
    # Each conservation law adds an eigenvalue, which is none of the model's.
    for _ in system.laws:
        added = np.abs(values + system.scales.rate).argmin()
        values, errors = np.delete(values, added), np.delete(errors, added)
    hyperbolic = regular and len(values) > 0 and bool((np.abs(values.real) > errors).all())
    values = values[np.lexsort((-values.imag, -values.real))]
    stable = hyperbolic and bool((values.real < 0).all())
    spirals = np.abs(values.imag) > tolerances.SAME_POINT * np.abs(values)
    if not hyperbolic:
        kind = "non-hyperbolic"
    elif stable or (values.real > 0).all():
        # The slowest direction is the one that shows.
        shape = "focus" if spirals[0 if stable else -1] else "node"
        kind = f"stable {shape}" if stable else f"unstable {shape}"
    else:
        kind = "saddle-focus" if spirals.any() else "saddle"
    return Equilibrium(system.name(face.support), system.state(row), tuple(values.tolist()), kind, stable)
