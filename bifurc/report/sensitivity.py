"""Sensitivities as tables, JSON and CSV."""

from collections.abc import Iterator, Sequence
from typing import Any

from bifurc.analysis.diagram.result import Sensitivities, diagram_of
from bifurc.analysis.diagram.sensitivity import Sensitivity, model_of
from bifurc.door import tables_of
from bifurc.tables import Table

_BREAKS = "No derivative, as any change would split the crossing or end a conservation law"


def tables(result: Sensitivities | Sensitivity) -> Iterator[Table]:
    if isinstance(result, Sensitivities):
        for part in (diagram_of(result), *result):
            yield from tables_of(part)
        return
    point, model, derivatives = result.threshold, model_of(result), result.derivatives
    title = f"What moves {point.parameter} = {point.value:.9g} ({point.kind})"
    if all(value is None for value in derivatives.values()):
        reason = "it is degenerate, or no threshold of an equilibrium" if derivatives else "there is no other parameter"
        yield Table(f"{title}: no derivative, as {reason}.")
        return
    elasticities = {name: "" if value is None else f"{value:.4g}" for name, value in result.elasticities.items()}
    columns = ("parameter", "value", "derivative", "elasticity", *["meaning"] * bool(model.descriptions))
    rows = [
        (name, f"{model.parameters[name]:.6g}", f"{value:.6g}", elasticities[name], model.descriptions.get(name, ""))
        for name, value in derivatives.items()
        if value
    ]
    yield Table(title, columns, [row[: len(columns)] for row in rows])
    for label, wanted in (("No effect", 0.0), (_BREAKS, None)):
        if names := [name for name, value in derivatives.items() if value == wanted]:
            yield Table(f"{label}: {', '.join(names)}")


def json_form(result: Sensitivities | Sensitivity) -> dict[str, Any]:
    if isinstance(result, Sensitivity):
        return {"derivatives": dict(result.derivatives), "elasticities": dict(result.elasticities)}
    data = diagram_of(result).to_dict(branches=False)
    for entry, sensitivity in zip(data["thresholds"], result, strict=True):
        entry["sensitivity"] = json_form(sensitivity)
    return data


def csv_lines(result: Sensitivities) -> Iterator[Sequence[object]]:
    yield "kind", diagram_of(result).parameter, "parameter", "derivative", "elasticity"
    for each in result:
        for name, derivative in each.derivatives.items():
            yield each.threshold.kind, each.threshold.value, name, derivative, each.elasticities[name]
