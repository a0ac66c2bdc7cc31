"""A diagram and its parts as tables, JSON and CSV."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from bifurc import files
from bifurc.analysis.diagram.orbits import LEVELS, Family, Orbit, cycle_levels, special_orbits
from bifurc.analysis.diagram.parts import Branch, Regime, Threshold, ends_at, label_of, listed, regime_label
from bifurc.analysis.diagram.result import Diagram, with_connections
from bifurc.model.quantities import Quantities
from bifurc.report.equilibria import conjugate_texts
from bifurc.report.json_forms import fields_of, heading
from bifurc.report.proofs import proof_tables
from bifurc.tables import Table

_STABILITY = ("unstable", "stable")


def tables(result: Diagram | Threshold | Regime | Branch | Family | Orbit) -> Iterator[Table]:
    match result:
        case Diagram(span=(low, high)):
            title = f"{result.model.name}, {result.parameter} from {low:g} to {high:g}"
            thresholds = with_connections(result)
            yield _threshold_table(title + ": no threshold" * (not thresholds), thresholds)
            yield _regime_table(result.regimes)
            if result.cycles:
                yield _family_table(result)
            yield from proof_tables(result)
        case Threshold():
            yield _threshold_table("", [result])
        case Regime():
            yield _regime_table([result])
        case Branch() | Family():
            yield _piece_table(result)
        case Orbit():
            yield from _orbit_tables(result)


def _threshold_table(title: str, thresholds: Sequence[Threshold]) -> Table:
    def change(threshold: Threshold) -> str:
        if not threshold.changes_stability:
            return f"{', '.join(threshold.equilibria)} (unstable)"
        return " -> ".join(listed(names) or "none" for names in (threshold.stable_below, threshold.stable_above))

    rows = [(f"{t.parameter} = {t.value:.9g}", t.kind, change(t), t.description) for t in thresholds]
    return Table(title, ("threshold", "kind", "stable", "as the parameter rises"), rows)


def long_label(states: Sequence[str]) -> str:
    return regime_label(states) + ("" if len(states) < 2 else " (bistable)" if len(states) == 2 else " (multistable)")


def _regime_table(regimes: Sequence[Regime]) -> Table:
    def ends(regime: Regime) -> Iterator[str]:
        for value, is_approximate in zip((regime.low, regime.high), regime.approximate, strict=True):
            yield f"about {value:.5g}" if is_approximate else f"{value:.9g}"

    rows = [(*ends(one), long_label(one.states) if one.states else label_of(one)) for one in regimes]
    return Table("", ("from", "to", "stable"), rows)


def _family_table(diagram: Diagram) -> Table:
    families = diagram.cycles
    located = {(families[place], side): one for one in diagram.connections for place, side in ends_at(one)}

    def tip(family: Family, side: int) -> str:
        if connection := located.get((family, side)):
            return f"{connection.value:.9g} ({connection.kind})"
        return f"{family.orbits[-side].value:.9g} ({family.ends[side].replace('_', ' ')})"

    rows = [
        (family.name, tip(family, 0), tip(family, 1), f"{family.period.min():.4g} to {family.period.max():.4g}")
        for family in families
    ]
    return Table("", ("family", "from", "to", "period"), rows)


def _piece_table(curve: Branch | Family) -> Table:
    periods, rows = curve.period if isinstance(curve, Family) else None, []
    for part, stable in curve.pieces():
        period = () if periods is None else (f"{periods[part][0]:.6g} to {periods[part][-1]:.6g}",)
        rows.append((*(f"{end:.9g}" for end in curve.parameter[part][[0, -1]]), *period, _STABILITY[stable]))
    members, heading = ("points", ()) if periods is None else ("orbits", ("period",))
    title = f"{curve.name}: {len(curve.parameter)} {members}, ends: {curve.ends[0]} and {curve.ends[1]}"
    return Table(title, ("from", "to", *heading, "stability"), rows)


def _orbit_tables(orbit: Orbit) -> Iterator[Table]:
    rows = [(name, *(f"{getattr(orbit, level)[name]:.6g}" for level in LEVELS)) for name in orbit.mean]
    title = f"{_STABILITY[orbit.stable]} cycle of period {orbit.period:.9g} at {orbit.value:.9g}"
    yield Table(title, ("variable", *LEVELS), rows)
    yield Table(f"multipliers: {', '.join(conjugate_texts(orbit.multipliers.tolist(), 6))}")


def json_form(result: Diagram | Threshold | Branch | Family, **options: Any) -> dict[str, Any]:
    match result:
        case Diagram():
            return _diagram_json(result, **options)
        case Family():
            return _family_json(result, **options)
        case Branch():
            return {"name": result.name, "ends": None} | fields_of(result)
    return fields_of(result)


def _diagram_json(diagram: Diagram, branches: bool = True, variables: Sequence[str] | None = None) -> dict[str, Any]:
    """Every variable is in `states`; the chosen ones, which may be definitions, are added under `quantities`."""
    parameter = diagram.parameter
    data = {
        **heading(
            diagram.model, diagram.warnings, diagram.notes, [parameter], parameter=parameter, range=list(diagram.span)
        ),
        "searched": fields_of(diagram.searched),
        "thresholds": [fields_of(threshold) for threshold in diagram.thresholds],
        "regimes": [fields_of(regime) for regime in diagram.regimes],
        **({"branches": [json_form(branch) for branch in diagram.branches]} if branches else {}),
        "cycles": [_family_json(family, orbits=branches) for family in diagram.cycles],
    }
    # A diagram that was stored before connections were sought does not claim that it has none.
    if "connections" in vars(diagram):
        data["connections"] = [fields_of(connection) for connection in diagram.connections]
    if diagram.attractors and branches:
        data["attractors"] = [
            fields_of(one) | {"peaks": {name: list(peaks) for name, peaks in one.peaks.items()}}
            for one in diagram.attractors
        ]
    if diagram.proof:
        data["proof"] = fields_of(diagram.proof)
    if variables:
        quantities = Quantities(diagram.model, variables)
        for branch, entry in zip(diagram.branches, data["branches"], strict=True):
            columns = quantities(branch.states, {parameter: branch.parameter}).T
            entry["quantities"] = dict(zip(quantities.names, map(files.finite, columns.tolist()), strict=True))
        for family, entry in zip(diagram.cycles, data["cycles"], strict=True):
            levels = cycle_levels(family, parameter, quantities).transpose(2, 0, 1).tolist()
            columns_of = [dict(zip(LEVELS, map(files.finite, three), strict=True)) for three in levels]
            entry["quantities"] = dict(zip(quantities.names, columns_of, strict=True))
    return data


def _family_json(family: Family, orbits: bool) -> dict[str, Any]:
    summary = {"name": family.name, "ends": list(family.ends), "end_values": family.parameter[[0, -1]].tolist()}
    if not orbits:
        return summary
    arrays = {name: getattr(family, name).tolist() for name in ("parameter", "period", *LEVELS, "stable")}
    multipliers = {"real": family.multipliers.real.tolist(), "imag": family.multipliers.imag.tolist()}
    return {**summary, **arrays, "multipliers": multipliers}


def csv_lines(diagram: Diagram, variables: Sequence[str] | None) -> list[Sequence[object]]:
    """One line for each point of each branch, with the kind of threshold at those that are one."""
    quantities = Quantities(diagram.model, variables)
    kinds = {(threshold.value, *threshold.state.values()): threshold.kind for threshold in diagram.thresholds}
    lines: list[Sequence[object]] = [("branch", "name", diagram.parameter, *quantities.names, "stable", "threshold")]
    for number, branch in enumerate(diagram.branches, 1):
        values = quantities(branch.states, {diagram.parameter: branch.parameter}).tolist()
        points = zip(branch.parameter.tolist(), branch.states.tolist(), values, branch.stable.tolist(), strict=True)
        for parameter, state, chosen, stable in points:
            kind = kinds.get((parameter, *state), "")
            lines.append((number, branch.name, parameter, *files.finite(chosen), int(stable), kind))
    return _with_cycles(diagram, quantities, lines) if diagram.cycles or diagram.attractors else lines


def _with_cycles(diagram: Diagram, quantities: Quantities, lines: list[Sequence[object]]) -> list[Sequence[object]]:
    """Two columns more, and three lines for each orbit: its minimum, its maximum and its mean.

    Last comes a line for each saddle of each connection.
    """
    lines = [(*lines[0], "level", "period"), *((*line, "", "") for line in lines[1:])]
    for number, family in enumerate(diagram.cycles, len(diagram.branches) + 1):
        for level, rows in zip(LEVELS, cycle_levels(family, diagram.parameter, quantities).tolist(), strict=True):
            for index, (orbit, row) in enumerate(zip(family.orbits, rows, strict=True)):
                kind, _ = special_orbits(family).get(index, ("", False))
                cells = orbit.value, *files.finite(row), int(orbit.stable), kind, level, orbit.period
                lines.append((number, family.name, *cells))
    for number, connection in enumerate(diagram.connections, len(diagram.branches) + len(diagram.cycles) + 1):
        states = np.array([list(saddle.values()) for saddle in connection.saddles])
        rows = quantities(states, {diagram.parameter: connection.value}).tolist()
        for name, row in zip(connection.equilibria, rows, strict=True):
            stable = int(connection.changes_stability)
            lines.append((number, name, connection.value, *files.finite(row), stable, connection.kind, "", ""))
    return [*lines, *_peak_lines(diagram, quantities.names)]


def _peak_lines(diagram: Diagram, names: Sequence[str]) -> Iterator[Sequence[object]]:
    """The peaks in one line need not come at one time."""
    for one in diagram.attractors:
        for level, extremes in {"peak": one.peaks, "trough": getattr(one, "troughs", {})}.items():
            for values in zip_longest(*(extremes.get(name, ()) for name in names)):
                yield "", one.name, one.value, *values, 1, "", level, getattr(one, "period", None) or ""
