"""Equilibria as tables and JSON."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import takewhile
from typing import Any

from bifurc.analysis.equilibria.result import Equilibria, Equilibrium, relations_of
from bifurc.errors import abridged
from bifurc.report.json_forms import fields_of, heading
from bifurc.tables import Table

_SHOWN = 6


def tables(result: Equilibria | Equilibrium) -> Iterator[Table]:
    if isinstance(result, Equilibrium):
        yield _table("", [result])
        yield from _global_tables([result])
    else:
        columns = f": ({', '.join(result.model.variables)})" if len(result.model.variables) <= _SHOWN else ""
        nothing = f": no {'periodic solution' if result.model.period else 'equilibrium'} was found"
        yield _table(result.model.name + (columns if result else nothing), result)
        yield from _bounded_tables(result)
        yield from _global_tables(result, result.certificate)


def _bounded_tables(result: Equilibria) -> Iterator[Table]:
    if result.bounded:
        ranges = [f"{low:g} <= {name} <= {high:g}" for name, (low, high) in (result.bounds or {}).items()]
        ending = f". In the end {', '.join(ranges)}" if ranges else ""
        yield from _argument(f"Boundedness: {result.bounded}{ending}", result.bounded, result.certificate)


def _global_tables(found: Sequence[Equilibrium], boundedness: str | None = None) -> Iterator[Table]:
    for one in found:
        if one.global_:
            namesakes = sum(other.stable and other.name == one.name for other in found) > 1
            title = f"Global stability of {one.name}{f' at {_state(one.state)}' * namesakes}: {one.global_}"
            yield from _argument(title, one.global_, one.certificate, boundedness)


def _argument(title: str, verdict: str, certificate: str | None, earlier: str | None = None) -> Iterator[Table]:
    """A proof has its steps and then its remarks. The steps with which the `earlier` one begins too are left out."""
    if verdict != "proved":
        yield Table(f"{title}. {certificate}")
        return
    steps, _, remarks = (certificate or "").partition("\n\n")
    rows = [(str(number), step) for number, step in enumerate(steps.splitlines(), 1)]
    pairs = zip(steps.splitlines(), (earlier or "").splitlines(), strict=False)
    shared = len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))
    if shared > 1:
        rows[:shared] = [(f"1-{shared}", "As for boundedness.")]
    yield Table(f"{title}.", ("step", "proof"), rows)
    if remarks:
        yield Table(remarks)


def _state(values: Mapping[str, float]) -> str:
    if len(values) <= _SHOWN:
        return f"({', '.join(f'{value:.6g}' for value in values.values())})"
    return ", ".join(f"{name}={value:.6g}" for name, value in values.items() if value) or "all zero"


def eigenvalue_text(values: Sequence[complex]) -> str:
    return abridged(conjugate_texts(values, 4), _SHOWN)


def conjugate_texts(values: Iterable[complex], digits: int) -> list[str]:
    """One for each real value, and one for each pair."""
    return [f"{v.real + 0.0:.{digits}g}" + f"±{v.imag:.{digits}g}i" * (v.imag > 0) for v in values if v.imag >= 0]


def _table(title: str, found: Sequence[Equilibrium]) -> Table:
    def kind(one: Equilibrium) -> str:
        return f"{one.type}, fastest at wavenumber {one.wavenumber:.4g}" if one.type == "Turing unstable" else one.type

    rows = [(one.name, _state(one.state), kind(one), eigenvalue_text(one.eigenvalues)) for one in found]
    if any(one.period for one in found):
        return Table(title, ("name", "state at t = 0", "type", "multipliers"), rows)
    return Table(title, ("name", "state", "type", "eigenvalues"), rows)


def json_form(result: Equilibria | Equilibrium) -> dict[str, Any]:
    if isinstance(result, Equilibria):
        data = heading(result.model, result.warnings, result.notes) | {"equilibria": list(map(json_form, result))}
        del data["variables"]
        if result.bounded:
            bounds = {name: list(span) for name, span in (result.bounds or {}).items()}
            data |= {"bounded": result.bounded, "bounds": bounds, "certificate": result.certificate}
        return data
    # What only a proof fills in is left out without one.
    fields = {key.removesuffix("_"): value for key, value in fields_of(result).items() if value is not None}
    if result.dispersion:
        fields["dispersion"] = {name: list(values) for name, values in result.dispersion._asdict().items()}
    return fields | {"eigenvalues": [{"real": one.real, "imag": one.imag} for one in result.eigenvalues]}


def csv_lines(result: Equilibria) -> list[Sequence[object]]:
    lines: list[Sequence[object]] = [("equilibrium", "name", "wavenumber", "growth", "frequency")]
    for number, (one, relation) in enumerate(relations_of(result), 1):
        lines += [(number, one.name, *point) for point in zip(*relation, strict=True)]
    return lines
