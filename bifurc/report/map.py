"""A regime map and its parts as tables, JSON and CSV."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from bifurc.analysis.diagram.parts import NOTHING_FOUND, listed
from bifurc.analysis.map.result import CycleCurve, MapCurve, MapPoint, RegimeMap, Region
from bifurc.arrays import Flags
from bifurc.report.diagram import long_label
from bifurc.report.json_forms import fields_of, heading
from bifurc.tables import Table

# A smaller share would be printed as 0.0%.
ROUNDS_TO_ZERO = 5e-4
MEANINGS = {
    "cusp": "two folds meet",
    "bogdanov_takens": "a Hopf curve ends in a double zero eigenvalue",
    "bautin": "Hopf points turn from supercritical to subcritical",
    "zero_hopf": "a zero eigenvalue and an imaginary pair",
    "hopf_hopf": "two imaginary pairs",
    "resonance_1_1": "a torus curve ends in a double multiplier of 1",
    "resonance_1_2": "a torus curve ends in a double multiplier of -1",
    "resonance_1_3": "the multipliers turn by a third of a circle",
    "resonance_1_4": "the multipliers turn by a quarter of a circle",
    "generalised_flip": "doublings turn from supercritical to subcritical",
    "chenciner": "torus points turn from supercritical to subcritical",
    "fold_flip": "multipliers of 1 and of -1",
    "fold_torus": "a multiplier of 1 and a pair on the unit circle",
    "flip_flip": "two modes double their period",
    "flip_torus": "a multiplier of -1 and a pair on the unit circle",
    "torus_torus": "two pairs on the unit circle",
    "turing_hopf": "a pattern and a uniform oscillation set in together",
    "turing_turing": "patterns of two wavelengths set in together",
    "corner": "curves of different equilibria or invaders meet",
}


def tables(result: RegimeMap | Region | MapCurve | MapPoint) -> Iterator[Table]:
    match result:
        case RegimeMap():
            spans = " and ".join(f"{name} from {low:g} to {high:g}" for name, (low, high) in result.ranges.items())
            yield _region_table(f"{result.model.name}, {spans}" + ": no curve" * (not result.curves), result.regions)
            if result.curves:
                yield _curve_table(result.curves)
            if result.points or result.corners:
                yield _point_table(result.points + result.corners)
        case Region():
            yield _region_table("", [result])
        case MapCurve():
            yield _curve_table([result])
        case MapPoint():
            yield _point_table([result])


def region_label(region: Region, typeset: Callable[[str], str] = str) -> str:
    if region.turing:
        # The only equilibrium of a model has no name of its own.
        origin = f" from {listed([*map(typeset, region.turing)])}" * (region.turing != ("equilibrium",))
        return ", ".join([*map(typeset, region.states), f"Turing patterns{origin}"])
    return NOTHING_FOUND if region.lacks_cycles else long_label([*map(typeset, region.states)])


def _region_table(title: str, regions: Sequence[Region]) -> Table:
    rows = [(region_label(each), f"{each.share:.1%}" if each.share >= ROUNDS_TO_ZERO else "<0.1%") for each in regions]
    return Table(title, ("stable", "share of the map"), rows)


def _curve_table(curves: Sequence[MapCurve]) -> Table:
    def end(curve: MapCurve, side: int) -> str:
        return "({:.6g}, {:.6g}) ".format(*curve.values[-side]) + curve.ends[side]

    def changes(flags: Flags) -> str:
        return "yes" if flags.all() else "in part" if flags.any() else "no"

    rows = [(c.kind, ", ".join(c.equilibria), changes(c.changes_stability), end(c, 0), end(c, 1)) for c in curves]
    return Table("", ("curve", "of", "changes stability", "from", "to"), rows)


def _point_table(points: Sequence[MapPoint]) -> Table:
    rows = [
        (
            point.kind,
            *(f"{value:.10g}" for value in point.values.values()),
            point.equilibrium + " (unstable)" * (not point.changes_stability),
            MEANINGS[point.kind],
        )
        for point in points
    ]
    return Table("", ("point", *points[0].values, "of", "meaning"), rows)


def json_form(result: RegimeMap | MapCurve | MapPoint) -> dict[str, Any]:
    if isinstance(result, MapPoint):
        return fields_of(result)
    if isinstance(result, MapCurve):
        data: dict[str, Any] = dict.fromkeys(("kind", "equilibria", "ends")) | fields_of(result)
        data["values"] = dict(zip(data.pop("parameters"), result.values.T.tolist(), strict=True))
        return data
    ranges = {name: list(span) for name, span in result.ranges.items()}
    return {
        **heading(result.model, result.warnings, result.notes, ranges, ranges=ranges),
        "regions": [_region_json(region) for region in result.regions],
        **{key: [json_form(part) for part in getattr(result, key)] for key in ("points", "corners", "curves")},
    }


def _region_json(region: Region) -> dict[str, Any]:
    return {key: value for key, value in fields_of(region).items() if key != "turing" or value}


def csv_lines(result: RegimeMap) -> Iterator[Sequence[object]]:
    """With cycles there is one column more."""
    more = int(result.has_cycles)
    yield "curve", "kind", "name", *result.ranges, *result.model.variables, "changes_stability", *["period"] * more
    for number, curve in enumerate(result.curves, 1):
        periods = curve.periods.tolist() if isinstance(curve, CycleCurve) else [""] * len(curve.values)
        rows = zip(np.hstack([curve.values, curve.states]), curve.changes_stability, periods, strict=True)
        for point, flag, period in rows:
            yield number, curve.kind, curve.equilibria[0], *point.tolist(), int(flag), *[period] * more
