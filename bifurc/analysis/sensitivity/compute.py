"""`Sensitivity`: what moves a threshold, as derivatives and elasticities by the other parameters."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, overload

from bifurc import files
from bifurc.analysis.diagram.thresholds import Threshold
from bifurc.analysis.sensitivity.implicit_derivatives import shifts
from bifurc.dynamics.system import System
from bifurc.frozen import FrozenDict
from bifurc.model.model import Model
from bifurc.tables import Table, Tabular

if TYPE_CHECKING:
    from bifurc.analysis.diagram.compute import Diagram

SUFFIXES = (*files.FIGURE_SUFFIXES, ".csv", ".json")
_BREAKS = "No derivative, as any change would split the crossing or end a conservation law"


@dataclass(frozen=True, repr=False)
class Sensitivity(Tabular):
    """Both mappings have every other parameter, the most influential first, and None where there is no such number."""

    threshold: Threshold
    derivatives: Mapping[str, float | None]
    # The threshold's change in per cent, for a rise of one per cent in the parameter.
    elasticities: Mapping[str, float | None]
    _model: Model

    def plot(self, axes: Any = None) -> Any:
        """Draw the ranked bar chart, and return the matplotlib axes."""
        from bifurc.plot.sensitivity import draw_sensitivities

        return draw_sensitivities([self], axes)

    def to_dict(self) -> dict[str, Any]:
        return {"derivatives": dict(self.derivatives), "elasticities": dict(self.elasticities)}

    def _tables(self) -> Iterator[Table]:
        point, model = self.threshold, self._model
        title = f"What moves {point.parameter} = {point.value:.9g} ({point.kind})"
        if all(value is None for value in self.derivatives.values()):
            reason = (
                "it is degenerate, or no threshold of an equilibrium"
                if self.derivatives
                else "there is no other parameter"
            )
            yield Table(f"{title}: no derivative, as {reason}.")
            return
        rows = [
            (name, f"{model.parameters[name]:.6g}", f"{value:.6g}", _text(self.elasticities[name]))
            for name, value in self.derivatives.items()
            if value
        ]
        meanings = [(model.descriptions.get(row[0], ""),) if model.descriptions else () for row in rows]
        columns = ("parameter", "value", "derivative", "elasticity", *["meaning"] * bool(model.descriptions))
        yield Table(title, columns, [row + meaning for row, meaning in zip(rows, meanings, strict=True)])
        for label, wanted in (("No effect", 0.0), (_BREAKS, None)):
            if names := [name for name, value in self.derivatives.items() if value == wanted]:
                yield Table(f"{label}: {', '.join(names)}")


def _text(value: float | None) -> str:
    return "" if value is None else f"{value:.4g}"


@dataclass(frozen=True, repr=False)
class Sensitivities(Tabular, Sequence[Sensitivity]):
    """One for each threshold of a diagram, in the same order."""

    _diagram: "Diagram"
    _found: tuple[Sensitivity, ...]

    @overload
    def __getitem__(self, index: int) -> Sensitivity: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Sensitivity]: ...
    def __getitem__(self, index: int | slice) -> Sensitivity | Sequence[Sensitivity]:
        return self._found[index]

    def __len__(self) -> int:
        return len(self._found)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._diagram.warnings

    @property
    def notes(self) -> tuple[str, ...]:
        return self._diagram.notes

    def plot(self, axes: Any = None) -> Any:
        """Draw a ranked bar chart for each threshold, and return the matplotlib axes."""
        from bifurc.plot.sensitivity import draw_sensitivities

        return draw_sensitivities(self, axes)

    def save(self, path: files.PathLike) -> None:
        """Write the charts (.png, .svg, .pdf) or the numbers (.csv, .json)."""
        suffix = files.output_suffix(path, SUFFIXES)
        if suffix in files.FIGURE_SUFFIXES:
            from bifurc.plot.sensitivity import save_sensitivities

            save_sensitivities(self, path)
        else:
            text = files.csv_text(self._lines()) if suffix == ".csv" else files.json_text(self.to_dict())
            files.write_text(path, text)

    def to_dict(self) -> dict[str, Any]:
        """That of `bifurc thresholds`, with a `sensitivity` in each threshold."""
        data = self._diagram.to_dict(branches=False)
        for entry, sensitivity in zip(data["thresholds"], self, strict=True):
            entry["sensitivity"] = sensitivity.to_dict()
        return data

    def _lines(self) -> Iterator[Sequence[object]]:
        yield "kind", self._diagram.parameter, "parameter", "derivative", "elasticity"
        for each in self:
            for name, derivative in each.derivatives.items():
                yield each.threshold.kind, each.threshold.value, name, derivative, each.elasticities[name]

    def _tables(self) -> Iterator[Table]:
        yield from self._diagram._tables()
        for each in self:
            yield from each._tables()


def sensitivities_of(diagram: "Diagram") -> Sensitivities:
    system = System(diagram.model, {diagram.parameter: diagram.span})
    return Sensitivities(diagram, tuple(_sensitivity(system, threshold) for threshold in diagram.thresholds))


def _sensitivity(system: System, threshold: Threshold) -> Sensitivity:
    derivatives, values = shifts(system, threshold), system.model.parameters
    effects = {name: derivative * values[name] for name, derivative in derivatives.items()}

    def rank(name: str) -> tuple[bool, float, bool]:
        # Rounded, so that parameters with one effect keep the model's order.
        undefined = math.isnan(effects[name])
        return undefined, 0.0 if undefined else -float(f"{abs(effects[name]):.9g}"), not derivatives[name]

    names = sorted(derivatives, key=rank)
    elasticities = (effects[name] / threshold.value + 0.0 if threshold.value else math.nan for name in names)
    return Sensitivity(
        threshold,
        FrozenDict(zip(names, files.finite(derivatives[name] for name in names), strict=True)),
        FrozenDict(zip(names, files.finite(elasticities), strict=True)),
        system.model,
    )
