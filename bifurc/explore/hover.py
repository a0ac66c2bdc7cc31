"""What the pointer is told in a diagram: values, eigenvalues, and each threshold in words."""

import math
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np

from bifurc.analysis.diagram.orbits import Family, Orbit
from bifurc.analysis.diagram.parts import Sample, Threshold
from bifurc.analysis.diagram.result import Diagram
from bifurc.analysis.equilibria.compute import compute_equilibria
from bifurc.arrays import Vector
from bifurc.errors import BifurcError, abridged, equalities
from bifurc.explore.looks import shape_of
from bifurc.explore.picture import INK, Mark, Probe
from bifurc.model.quantities import Quantities
from bifurc.plot import orbit_diagram
from bifurc.plot.diagram import marker_look
from bifurc.plot.labels import kind_name
from bifurc.report.equilibria import eigenvalue_text

# Equilibria are listed at so many even values and so many where the branches bend, within so many seconds of work.
EVEN, AT_BENDS, SECONDS = 64, 32, 5.0
MOST_VARIABLES = 8
# The value of a marked orbit agrees with that of its threshold to this share of the range.
SAME_VALUE = 1e-4


def mark_look(kind: str, changes_stability: bool) -> tuple[str, str]:
    """The shape and the fill."""
    return shape_of(marker_look(kind, changes_stability)["marker"]), INK if changes_stability else "white"


def levels_at(diagram: Diagram, quantities: Quantities, point: Threshold) -> Vector:
    return np.asarray(quantities(np.array([[*point.state.values()]]), {diagram.parameter: point.value})[0])


def threshold_mark(point: Threshold, levels: Vector) -> Mark:
    tip = f"{kind_name(point.kind)} at {point.parameter} = {point.value:.9g}\n{point.description}"
    tip += f"\n{_state_text(point.state)}" * (not point.of_cycle)
    return Mark(point.value, levels, tip, *mark_look(point.kind, point.changes_stability))


def orbit_marks(diagram: Diagram, kind: str, changes: bool, value: float, levels: Vector) -> Iterator[Mark]:
    """The mark of an orbit that is a threshold, if the figure shows that, or at which the period is infinite."""
    if kind == "infinite_period":
        tip = f"the period grows without bound near {diagram.parameter} = {value:.6g}"
        yield Mark(value, levels, tip, *mark_look(kind, changes))
        return
    alike = [point for point in orbit_diagram.marked(diagram) if point.kind == kind]
    alike = [point for point in alike if point.of_cycle or point in diagram.connections]
    point = min(alike, key=lambda point: abs(point.value - value), default=None)
    if point and (point in diagram.connections or abs(point.value - value) < SAME_VALUE * np.ptp(diagram.span)):
        yield threshold_mark(point, levels)


def orbit_tip(diagram: Diagram, family: Family, orbit: Orbit) -> str:
    extents = [f"{name} from {low:.4g} to {orbit.maximum[name]:.4g}" for name, low in orbit.minimum.items()]
    return (
        f"{family.name}, {'un' * (not orbit.stable)}stable, at {diagram.parameter} = {orbit.value:.6g}\n"
        f"period {orbit.period:.6g}\n{abridged(extents, MOST_VARIABLES)}\n"
        f"multipliers: {eigenvalue_text(orbit.multipliers.tolist())}"
    )


def sample_tip(diagram: Diagram, sample: Sample) -> str:
    exponent = "" if sample.lyapunov_exponent is None else f"\nlargest Lyapunov exponent {sample.lyapunov_exponent:.3g}"
    return f"{sample.name}, simulated, at {diagram.parameter} = {sample.value:.6g}{exponent}"


def equilibrium_probes(diagram: Diagram, quantities: Quantities, log: bool) -> list[Probe]:
    """A branch holds no eigenvalues, so these come from `equilibria`, at values along the range."""
    probes, deadline = [], time.process_time() + SECONDS
    what = "multipliers" if diagram.model.time == "discrete" else "eigenvalues"
    for value in _probed_values(diagram, log) if diagram.branches else ():
        # A value at which the model is refused has no branch to point at.
        with suppress(BifurcError):
            for one in compute_equilibria(diagram.model.with_parameters({diagram.parameter: value})):
                state = np.array([[one.state.get(name, math.nan) for name in diagram.model.variables]])
                tip = f"{one.name}, {one.type}, at {diagram.parameter} = {value:.6g}\n{_state_text(one.state)}"
                levels = quantities(state, {diagram.parameter: value})[0]
                probes.append(Probe(value, levels, f"{tip}\n{what}: {eigenvalue_text(one.eigenvalues)}"))
        if time.process_time() > deadline:
            break
    return probes


def _probed_values(diagram: Diagram, log: bool) -> list[float]:
    """Each is as it is printed. They come in an order that covers the range however soon it is cut short."""
    even = (np.geomspace if log else np.linspace)(*diagram.span, 2 * EVEN + 1)[1::2]
    traced = np.concatenate([branch.parameter for branch in diagram.branches])
    values = sorted({float(f"{value:.6g}") for value in (*even, *np.quantile(traced, np.linspace(0, 1, AT_BENDS)))})
    order = sorted(range(len(values)), key=lambda index: f"{index:010b}"[::-1])
    return [values[index] for index in order if diagram.span[0] <= values[index] <= diagram.span[1]]


def _state_text(state: Mapping[str, float]) -> str:
    return abridged(equalities(state.items()), MOST_VARIABLES)
