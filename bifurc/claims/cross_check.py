"""A second opinion on a threshold: PyCont finds it by itself, in a short window."""

from dataclasses import replace

from bifurc.analysis.diagram.compute import compute_diagram
from bifurc.claims.finding import Finding, doubted, noted
from bifurc.claims.kinds import is_local
from bifurc.claims.threshold import Located
from bifurc.dynamics.system import kind_of
from bifurc.errors import BifurcError
from bifurc.model.model import Span

# The two drivers must agree this well, relative to the value if that is above 1. A value far below 1 must also agree
# to four digits, which PyCont's own tolerances allow.
AGREEMENT, LEAST_DIGITS = 1e-6, 1e-4
# The window's reach on either side, relative to the value. Its ends are rounded, so they do not give the answer away.
BELOW, ABOVE = 0.11, 0.17
# In a range that holds zero, a value counts as no smaller than the range over this.
BELOW_RANGE = 100
_KNOWN_TO_PYCONT = ("transcritical", "pitchfork", "branch_point", "fold", "hopf")


def cross_checked(finding: Finding, located: Located) -> Finding:
    diagram, point, *_ = located
    if point is None:
        return finding
    if diagram.model.time == "discrete" or is_local(diagram.model):
        return noted(finding, f"The cross-check does not cover {kind_of(diagram.model).NAME} models.")
    if point.of_cycle or point.kind not in _KNOWN_TO_PYCONT:
        return noted(finding, "The cross-check does not cover points of this kind.")
    low, high = diagram.span
    size = abs(point.value) if low * high > 0 else max(abs(point.value), (high - low) / BELOW_RANGE)
    window = _window(point.value, size, diagram.span)
    try:
        opinion = compute_diagram(diagram.model, diagram.parameter, window, engine="pycont")
    except BifurcError as error:
        return doubted(finding, f"PyCont could not run ({error}). Skip it with --no-cross-check.")
    values = [other.value for other in opinion.thresholds if other.changes_stability == point.changes_stability]
    if not values:
        return doubted(finding, f"PyCont finds no such point from {window[0]:g} to {window[1]:g}.", *opinion.warnings)
    value = min(values, key=lambda value: abs(value - point.value))
    finding = replace(finding, pycont=value)
    if abs(value - point.value) > min(AGREEMENT * max(1.0, abs(point.value)), LEAST_DIGITS * size):
        return doubted(finding, f"PyCont finds {value:.10g}, against {point.value:.10g}.", *opinion.warnings)
    return finding


def _window(value: float, size: float, span: Span) -> Span:
    """It keeps to the diagram's range, unless the threshold is at an end of that."""
    low, high = (float(f"{end:.2g}") for end in (value - BELOW * size, value + ABOVE * size))
    return max(low, span[0]) if span[0] < value else low, min(high, span[1]) if value < span[1] else high
