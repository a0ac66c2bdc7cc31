"""Equilibria as tables and JSON."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from bifurc.analysis.equilibria.result import Equilibria, Equilibrium
from bifurc.errors import abridged
from bifurc.report.json_forms import fields_of, heading
from bifurc.tables import Table

_SHOWN = 6


def tables(result: Equilibria | Equilibrium) -> Iterator[Table]:
    if isinstance(result, Equilibrium):
        yield _table("", [result])
    else:
        columns = f": ({', '.join(result.model.variables)})" if len(result.model.variables) <= _SHOWN else ""
        yield _table(result.model.name + (columns if result else ": no equilibrium was found"), result)


def _table(title: str, found: Sequence[Equilibrium]) -> Table:
    def state(values: Mapping[str, float]) -> str:
        if len(values) <= _SHOWN:
            return f"({', '.join(f'{value:.6g}' for value in values.values())})"
        return ", ".join(f"{name}={value:.6g}" for name, value in values.items() if value) or "all zero"

    def eigenvalues(values: Sequence[complex]) -> str:
        return abridged(
            [f"{v.real + 0.0:.4g}" + f"±{v.imag:.4g}i" * (v.imag > 0) for v in values if v.imag >= 0], _SHOWN
        )

    rows = [(one.name, state(one.state), one.type, eigenvalues(one.eigenvalues)) for one in found]
    return Table(title, ("name", "state", "type", "eigenvalues"), rows)


def json_form(result: Equilibria | Equilibrium) -> dict[str, Any]:
    if isinstance(result, Equilibria):
        data = heading(result.model, result.warnings, result.notes) | {"equilibria": list(map(json_form, result))}
        del data["variables"]
        return data
    return fields_of(result) | {"eigenvalues": [{"real": one.real, "imag": one.imag} for one in result.eigenvalues]}
