"""`System`: a model made ready for numerical work, with some of its parameters left free."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bifurc.errors import BifurcError, located
from bifurc.frozen import FrozenDict
from bifurc.model import fields
from bifurc.model.autonomy import refuse_time
from bifurc.model.coincidences import pattern_of
from bifurc.model.compiled import Vector
from bifurc.model.conservation import conservation_laws
from bifurc.model.faces import Support
from bifurc.model.model import Model, Span
from bifurc.model.periods import periods
from bifurc.model.scales import Anchor, natural_scales, natural_value
from bifurc.model.structure import shared_structure
from bifurc.model.syntax import TIME

# How much each kind of known size says about the size of a variable at an equilibrium.
TOTAL_WEIGHT, BOUND_WEIGHT, INITIAL_WEIGHT = 1.0, 0.1, 0.01
PERIOD_BELOW_ZERO = 0.48


class System:
    """A point has the variables and then the `varied` parameters as its coordinates.

    With none varied it has one idle coordinate more, so that the same kernels serve.
    """

    def __init__(self, model: Model, varied: Mapping[str, Any] = FrozenDict()) -> None:
        self.spans = {model._parameter_name(name): span_of(model, name, span) for name, span in varied.items()}
        # Time and totals become parameters like any other once they have a value.
        added = {name: span[1] for name, span in self.spans.items() if name not in model.parameters}
        if model._parsed.has_time and TIME not in added:
            with located(model.name):
                refuse_time(model._parsed)
            added[TIME] = 0.0
        self.model = model = model.with_parameters(added) if added else model
        self.equations = equations = model._parsed
        self.size = size = len(equations.variables)
        with located(model.name):
            self.laws = conservation_laws(equations, model.parameters, model._starts, self.spans)
            start = model._starts[0] if model._starts and self.laws else FrozenDict()
            self._structure = shared_structure(equations, pattern_of(model.parameters, self.spans), self.laws, start)
        self.compiled, self.invariance = self._structure.compiled, self._structure.invariance

        # The last two inputs are the rate at which conserved totals are restored, and the idle one.
        self.inputs = np.array([*[0.0] * size, *model.parameters.values(), 0.0, 0.0])
        places = [equations.inputs.index(name) for name in self.spans] or [len(self.inputs) - 1]
        self.free = np.array([*range(size), *places], dtype=np.int64)
        self.lower, self.upper = np.array([model.bounds.get(name, (-math.inf, math.inf)) for name in model.variables]).T
        if model.nonnegative:
            self.lower = np.maximum(self.lower, 0)
        self._measure()
        self.inputs[-2] = self.scales.rate
        self.notes = self._keep_to_one_period()

    def _measure(self) -> None:
        """Scales for the varied parameters at their largest magnitudes, and at their smallest of interest."""
        largest = {**self.model.parameters, **{name: max(span, key=abs) for name, span in self.spans.items()}}
        smallest, anchors = dict(largest), self._anchors(largest)
        # For each varied parameter whose range reaches zero, the magnitude at which it matters.
        self.natural_values: dict[str, float] = {}
        for name, (low, high) in self.spans.items():
            if low * high > 0:
                smallest[name] = min(low, high, key=abs)
            else:
                self.natural_values[name] = natural_value(self.equations, largest, name, anchors)
                smallest[name] = min(abs(largest[name]) / 100, self.natural_values[name])
        self.scales = natural_scales(self.equations, [largest, smallest][: 1 + bool(self.spans)], anchors)

    def _keep_to_one_period(self) -> tuple[str, ...]:
        """An angle has each equilibrium once in every turn. Bound it to one, which starts at no special value."""
        notes = []
        middle = self.inputs_at(np.append(self.scales.typical, [sum(span) / 2 for span in self.spans.values()] or 0))
        for index, period in periods(self.equations, middle[: len(self.equations.symbols)]).items():
            if self.upper[index] == math.inf:
                low = self.lower[index] if self.lower[index] > -math.inf else -PERIOD_BELOW_ZERO * period
                self.lower[index], self.upper[index] = low, low + period
                name = self.model.variables[index]
                notes.append(
                    f"The equations repeat in {name}, so one period is shown: {low:.4g} to {low + period:.4g}."
                )
        return tuple(notes)

    def _anchors(self, parameters: Mapping[str, float]) -> list[Anchor]:
        model, places = self.model, {name: index for index, name in enumerate(self.model.variables)}
        anchors = [Anchor(places[name], INITIAL_WEIGHT, abs(value)) for name, value in model.initial.items()]
        anchors += [Anchor(places[name], BOUND_WEIGHT, max(map(abs, ends))) for name, ends in model.bounds.items()]
        if self.laws:
            shares = self._structure.shares([*[0.0] * self.size, *parameters.values()])
            members = [index for law in self.laws for index in law.weights]
            anchors += [Anchor(index, TOTAL_WEIGHT, abs(share)) for index, share in zip(members, shares, strict=True)]
        return [anchor for anchor in anchors if 0 < anchor.size < math.inf]

    def inputs_at(self, point: Vector) -> Vector:
        inputs = self.inputs.copy()
        inputs[self.free] = point[: len(self.free)]
        return inputs

    def jacobian(self, point: Vector) -> Vector:
        """The derivatives of the rates by the coordinates of a point."""
        places, rows, columns = self.entries.T
        matrix = np.zeros((self.size, len(self.free)))
        matrix[rows, columns] = self.compiled.outputs(self._arguments(point))[places]
        return matrix

    def rates(self, point: Vector) -> Vector:
        return self.compiled.rates(self._arguments(point))

    def form(self, point: Vector, *directions: NDArray[Any]) -> NDArray[Any]:
        """The exact second or third derivative of the rates along two or three directions, which may be complex.

        A direction has an entry for each variable, or for each coordinate.
        """
        spread = [np.zeros(len(self.inputs), dtype=direction.dtype) for direction in directions]
        for target, direction in zip(spread, directions, strict=True):
            target[self.free[: len(direction)]] = direction
        return self.compiled.forms(self._arguments(point), *(target[: len(self.compiled.symbols)] for target in spread))

    def _arguments(self, point: Vector) -> Vector:
        return self.inputs_at(point)[: len(self.compiled.symbols)]

    @cached_property
    def entries(self) -> NDArray[np.int64]:
        """For each nonzero entry of `jacobian`: its place among the compiled outputs, its row and its column."""
        column_of = np.full(len(self.inputs), -1)
        column_of[self.free] = np.arange(len(self.free))
        columns = column_of[self.compiled.columns]
        used = np.flatnonzero(columns >= 0)
        return np.column_stack([used + self.size, self.compiled.rows[used], columns[used]])

    def eigenvalues(self, point: Vector) -> NDArray[np.complex128]:
        """By falling real part, without the one that each conservation law adds."""
        values = np.linalg.eigvals(self.jacobian(point)[:, : self.size]).astype(complex)
        for _ in self.laws:
            values = np.delete(values, np.abs(values + self.scales.rate).argmin())
        return values[np.lexsort((-values.imag, -values.real))]

    def switches(self, point: Vector) -> Vector:
        """Quantities that change sign where the equations have a kink or a jump."""
        if not self.equations.switches:
            return np.zeros(0)
        return self._structure.switches(self.inputs_at(point)[: len(self.equations.symbols)])

    def state(self, point: Vector) -> Mapping[str, float]:
        return FrozenDict(zip(self.equations.variables, (point[: self.size] + 0.0).tolist(), strict=True))

    def name(self, support: Support) -> str:
        """What an equilibrium with these variables present is called."""
        present = tuple(self.equations.variables[index] for index in sorted(support))
        for name, members in self.model.equilibria.items():
            if members == present:
                return name
        if len(present) == self.size:
            return "equilibrium" if self.invariance.closure(frozenset()) == support else "interior"
        absent = [name for name in self.equations.variables if name not in present]
        if len(present) > max(len(absent), 4):
            return "without " + "+".join(absent)
        return "+".join(present) or "origin"


def span_of(model: Model, name: str, span: Any) -> Span:
    """A checked range of a parameter, or the model's own if `span` is None."""
    name = model._parameter_name(name)
    with located(f"{model.name}, range of {name}"):
        if span is None and name not in model.ranges:
            raise BifurcError(f"the model gives none. Give one, such as {name}=0:1, or add it under [ranges].")
        low, high = model.ranges[name] if span is None else fields.interval(span)
        if not 1e-12 * max(abs(low), abs(high)) < high - low or not 1e-100 < high - low < 1e100:
            raise BifurcError(f"the range from {low!r} to {high!r} is too narrow or too wide to compute with.")
        return low, high
