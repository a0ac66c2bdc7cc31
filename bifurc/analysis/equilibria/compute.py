"""`equilibria`: every equilibrium at one set of parameter values, with its eigenvalues and type."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from bifurc.analysis.equilibria.dispersion import with_dispersion
from bifurc.analysis.equilibria.result import Equilibria, Equilibrium
from bifurc.drivers.points import Point
from bifurc.drivers.workspace import Workspace
from bifurc.dynamics.system import BEYOND_ODES, System, refuse_kinds
from bifurc.dynamics.totals import own_places
from bifurc.errors import quietly, warning_if_incomplete
from bifurc.model.model import Model, require_model
from bifurc.numerics import tolerances
from bifurc.progress import progress
from bifurc.search.equilibria.distinct import Root, distinct_roots
from bifurc.search.equilibria.roots import RootFinder
from bifurc.search.equilibria.rough_runs import rest_by_solver
from bifurc.structure.faces import Face


@warning_if_incomplete
def equilibria(model: Model, *, budget: float = 1.0, prove: bool = False) -> Equilibria:
    """The equilibria of `model` at its parameter values. If some may be missing, an `IncompleteWarning` is issued.

    For a seasonal model they are its periodic solutions.
    `budget` multiplies the work that the search and the proofs may do. With `prove`, the result says whether solutions
    are `bounded`, and each stable equilibrium has `global_`, which is "proved", "refuted" or "open".
    """
    if prove:
        refuse_kinds(require_model(model), "--prove", "seasonal", *BEYOND_ODES)
    if require_model(model).period:
        from bifurc.analysis.equilibria.periodic import periodic_solutions

        return periodic_solutions(model, budget)
    with progress("Searching for equilibria") as advance:
        space = Workspace(System(model, logarithms=True), budget, advance)
        roots = distinct_roots(finder := RootFinder(space))
        found = tuple(equilibrium_at(space, *root) for root in roots)
        warnings = (*space.warnings, *finder.warnings) or _missed_rest(finder, roots, found)
    tiny = space.system.underflow_notes(np.array([root.point.coordinates for root in roots])) if roots else ()
    if model.diffusion:
        found = with_dispersion(space.system.model, found)
    result = Equilibria(space.system.model, found, warnings, finder.notes + tiny)
    if not prove:
        return result
    # Imported here, since the algebra is slow to load.
    from bifurc.analysis.equilibria.proofs import with_proofs

    return with_proofs(result, System(model), budget)


compute_equilibria = quietly(equilibria)


def _missed_rest(finder: RootFinder, roots: Sequence[Root], found: Sequence[Equilibrium]) -> tuple[str, ...]:
    """A state where runs come to rest must be listed, if only as non-hyperbolic."""
    space, system = finder.space, finder.space.system

    def is_listed(point: Point) -> bool:
        return any(space.distance(root.point, point) < tolerances.NEAR_CURVE for root in roots)

    missed = list(finder.runs.unlisted(is_listed))
    if all(one.type == "non-hyperbolic" for one in found):
        missed = missed or [(point, what) for point, what in rest_by_solver(space, 0.0) if not is_listed(point)]
    return tuple(f"Near {system.place(point.coordinates)}, {what}" for point, what in missed[:1])


def equilibrium_at(space: Workspace, face: Face, point: Point, regular: bool) -> Equilibrium:
    system, modes = space.system, space.judge.listed(partial(space.modes, face, point))
    own = own_places(system, modes.values, modes.wavenumbers)
    order = np.lexsort((-modes.values.imag[own], -modes.values.real[own], -modes.growth[own]))
    values, errors, growth, wavenumbers = modes = modes.at(own[order])
    hyperbolic = regular and len(values) > 0 and bool((np.abs(growth) > errors).all())
    kind, stable = system.kind.type_of(modes) if hyperbolic else "non-hyperbolic", hyperbolic and bool(growth[0] < 0)
    return Equilibrium(
        system.name(face.support),
        system.state(point.coordinates),
        tuple(system.kind.eigenvalues(modes).tolist()),
        kind,
        stable,
        wavenumber=next(filter(None, wavenumbers.tolist()), None),
    )
