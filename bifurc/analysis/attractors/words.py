"""The name of an attractor, and what there is to say about it."""

from collections.abc import Mapping

import numpy as np

from bifurc.analysis.attractors.result import Kind
from bifurc.analysis.simulate.result import state_text
from bifurc.dynamics.names import motion_name
from bifurc.dynamics.system import System
from bifurc.search.attractors.found import Found
from bifurc.search.cycles.clock import at_time_zero, phases_of
from bifurc.structure.faces import Support

_KINDS: dict[str, Kind] = {"continuum": "equilibrium", "heteroclinic": "cycle"}


def kind_of(found: Found) -> Kind:
    return _KINDS.get(found.kind, found.kind)  # type: ignore[arg-type]


def state_of(system: System, found: Found) -> Mapping[str, float]:
    """In a seasonal model, one at time zero."""
    return system.state(at_time_zero(found.states) if system.clock and len(found.states) > 1 else found.state)


def name_of(system: System, found: Found) -> str:
    if kind_of(found) == "equilibrium":
        return system.name(found.support)
    what = "heteroclinic cycle" if found.kind == "heteroclinic" else found.kind
    seasons = round(float(np.ptp(phases_of(found.states)))) if system.clock and found.period else 0
    return motion_name(system, found.support, seasons, what)


def description_of(system: System, found: Found) -> str:
    match found.kind:
        case "equilibrium":
            words = f"at {state_text(dict(zip(system.model.variables, found.state.tolist(), strict=True)))}"
            words += "" if found.sizes is not None else ", which its eigenvalues do not show to be stable"
        case "continuum":
            words = "a continuum of equilibria, on which each start has its own end"
        case "heteroclinic":
            return "runs pass from one saddle to the next, stay ever longer at each, and populations fall ever lower"
        case "cycle":
            words = f"period {found.period:.6g}"
        case "torus":
            count = np.count_nonzero(found.exponents == 0)
            words = f"quasi-periodic, with {count} frequencies" if count > 1 else "an invariant circle"
        case "chaos":
            words = f"no run left it in a time of {found.observed:.2g}"
    return words + _losses(system, found.support)


def _losses(system: System, support: Support) -> str:
    if not system.model.nonnegative or len(support) == system.size:
        return ""
    absent = [name for index, name in enumerate(system.model.variables) if index not in support]
    if (nothing := len(support) == len(system.clock)) or len(absent) > 4:
        return "; everything dies out" if nothing else f"; {len(absent)} variables die out"
    return f"; {', '.join(absent)} {'dies' if len(absent) == 1 else 'die'} out"
