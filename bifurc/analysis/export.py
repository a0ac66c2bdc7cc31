"""A diagram's numbers as JSON and CSV."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from bifurc import files
from bifurc.model.quantities import Quantities

if TYPE_CHECKING:
    from bifurc.analysis.diagram import Diagram


def diagram_json(diagram: "Diagram", names: Sequence[str] | None) -> str:
    """Every variable is in `states`; the chosen names, which may be definitions, are added under `quantities`."""
    data = diagram.to_dict()
    if names:
        quantities = Quantities(diagram.model, names)
        for branch, entry in zip(diagram.branches, data["branches"], strict=True):
            columns = quantities(branch.states, {diagram.parameter: branch.parameter}).T
            entry["quantities"] = dict(zip(quantities.names, map(files.finite, columns.tolist()), strict=True))
    return files.json_text(data)


def diagram_csv(diagram: "Diagram", names: Sequence[str] | None) -> str:
    """One line for each point of each branch, with the kind of threshold at those that are one."""
    quantities = Quantities(diagram.model, names)
    kinds = {(threshold.value, *threshold.state.values()): threshold.kind for threshold in diagram.thresholds}
    lines: list[Sequence[object]] = [("branch", "name", diagram.parameter, *quantities.names, "stable", "threshold")]
    for number, branch in enumerate(diagram.branches, 1):
        values = quantities(branch.states, {diagram.parameter: branch.parameter}).tolist()
        points = zip(branch.parameter.tolist(), branch.states.tolist(), values, branch.stable.tolist(), strict=True)
        for parameter, state, chosen, stable in points:
            kind = kinds.get((parameter, *state), "")
            lines.append((number, branch.name, parameter, *files.finite(chosen), int(stable), kind))
    return files.csv_text(lines)
