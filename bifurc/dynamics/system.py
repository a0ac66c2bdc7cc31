"""`System`: a model made ready for numerical work, with some of its parameters left free."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from bifurc.arrays import Vector
from bifurc.dynamics import delay, diffusive, discrete, fractional, ode, seasonal
from bifurc.dynamics.kind import Kind
from bifurc.dynamics.normal_forms import Expansion
from bifurc.errors import BifurcError, abridged, located
from bifurc.expressions.equations import formulas
from bifurc.expressions.logarithms import from_coordinates, gains, in_coordinates
from bifurc.expressions.syntax import TIME
from bifurc.expressions.tape import EDGE
from bifurc.expressions.vector_field import vector_field
from bifurc.frozen import FrozenDict
from bifurc.model.compiled import CompiledModel
from bifurc.model.model import Model, Span, parameter_name, span_of
from bifurc.model.reduction import counter_notes, named_laws, with_counters, without_counters
from bifurc.model.seasons import AT_TIME_ZERO, CLOCK, with_clock, without_clock
from bifurc.structure.angles import has_angles, periods
from bifurc.structure.autonomy import check_period, refuse_time
from bifurc.structure.faces import Support
from bifurc.structure.scales import LEAST_SPREAD, Anchor, Scales, natural_scales, natural_value
from bifurc.structure.special_values import pattern_of
from bifurc.structure.structure import shared_structure

# A model is of the first of these that describes it.
KINDS: tuple[Kind, ...] = (discrete, seasonal, delay, fractional, diffusive, ode)

# The kinds whose equilibria are an ODE's, but whose solutions are not: cycles, basins and proofs do not carry over.
BEYOND_ODES = (delay.NAME, fractional.NAME, diffusive.NAME)

# How much each kind of known size says about the size of a variable at an equilibrium.
TOTAL_WEIGHT, BOUND_WEIGHT, INITIAL_WEIGHT = 1.0, 0.1, 0.01
# A parameter whose range reaches zero is of interest at least down to its largest magnitude over this.
BELOW_LARGEST = 100
# The share of an angle's period that is shown below zero.
PERIOD_BELOW_ZERO = 0.48
# A state with more variables present than this, and than are absent, is named after those that are absent.
NAMED_PRESENT = 4
# Growth per head has no limit if it changes by this fraction between these two fractions of the typical size.
CHANGED, RARE = 1e-6, (1e-30, 1e-60)
# Such a population's coordinate is a logarithm below this fraction of its typical size.
LOGARITHM_BELOW = 1e-6


def kind_of(model: Model) -> Kind:
    return next(kind for kind in KINDS if kind.describes(model))


def refuse_kinds(model: Model, what: str, *names: str) -> None:
    """For what some kinds of model cannot do, lest it be done as for an ODE."""
    if (name := kind_of(model).NAME) in names:
        raise BifurcError(f"{model.name} is a {name} model, and {what} is not available for those.")


class System:
    """A point has the variables and then the `varied` parameters as its coordinates.

    With none varied it has one idle coordinate more, so that the same kernels serve. The variables that only count are
    left out. With `logarithms`, those that can be too small for a float have coordinates of their own: see `state`.
    A seasonal model has the variables of its `clock` after its own. Results have the model without them: `shown`.
    """

    def __init__(self, model: Model, varied: Mapping[str, Any] = FrozenDict(), logarithms: bool = False) -> None:
        model = with_counters(without_clock(model))
        self.spans = {parameter_name(model, name): span_of(model, name, span) for name, span in varied.items()}
        # Time and totals become parameters like any other once they have a value.
        added = {name: span[1] for name, span in self.spans.items() if name not in model.parameters}
        with located(model.name):
            whole = CompiledModel(model.with_parameters(added) if added else model)
            whole.check_settings(self.spans)
            compiled = without_counters(whole, self.spans)
            self.kind, self.clock = kind_of(compiled.model), CLOCK if compiled.model.period else ()
            # What the terms in t ask of a mesh.
            self.switch_phases: tuple[float, ...] = ()
            self.fewest_intervals = 0
            if period := compiled.model.period:
                check_period(compiled.equations, period, compiled.model.parameters, self.spans)
                self.switch_phases = seasonal.switch_phases(compiled, self.spans)
                self.fewest_intervals = seasonal.fewest_intervals(compiled, self.spans, self.switch_phases)
                compiled = CompiledModel(with_clock(compiled.model))
            elif compiled.equations.has_time:
                refuse_time(compiled.equations)
                compiled = CompiledModel(compiled.model.with_parameters({TIME: 0.0}))
            self.compiled, self.laws = compiled, named_laws(compiled, self.spans)
            self.model, self.equations = model, equations = compiled.model, compiled.equations
            self.shown = without_clock(model)
            if equations.delays:
                delay.refuse_transit(compiled, self.laws)
            start = compiled.starts[0] if compiled.starts and self.laws else FrozenDict()
            self.structure = shared_structure(equations, pattern_of(model.parameters, self.spans), self.laws, start)
        self.size = size = len(equations.variables)
        self.lower, self.upper = self.bounds = compiled.bounds.copy()
        self.invariance = self.structure.invariance(compiled.deciding_ranges(self.ranges))
        self._measure()

        self.inputs = np.array([*[0.0] * size, *model.parameters.values(), self.scales.rate, 0.0])
        places = [equations.inputs.index(name) for name in self.spans] or [len(self.inputs) - 1]
        self.free = np.array([*range(size), *places], dtype=np.int64)
        self.vector_field = vector_field(self.structure.program, (*range(size), *places))
        self.notes = (*counter_notes(model), *fractional.stray_order_notes(compiled), *self._keep_to_one_period())
        # Below its level, if it has one, a variable's coordinate is a logarithm.
        self.levels, self.has_logarithms = np.zeros(size), False
        # Slopes by the past, and by a total that diffuses, are those of the variables themselves.
        logarithms = logarithms and not equations.delays and not (model.diffusion and self.laws)
        if logarithms and (deep := self._without_limit_at_zero()):
            self.has_logarithms = True
            self.levels[deep] = LOGARITHM_BELOW * np.minimum(self.scales.typical, self.upper)[deep]
            self.inputs = np.append(self.inputs, self.levels[deep])
            self.vector_field = vector_field(
                in_coordinates(self.structure.program, tuple(deep)), self.vector_field.free
            )

    @property
    def parameter(self) -> str:
        """The first that is varied."""
        return next(iter(self.spans))

    @property
    def ranges(self) -> dict[str, Span]:
        """Those of the variables and of the varied parameters."""
        bounds = zip(self.lower.tolist(), self.upper.tolist(), strict=True)
        return dict(zip(self.model.variables, bounds, strict=True)) | self.spans

    def _without_limit_at_zero(self) -> list[int]:
        """The populations whose growth per head still changes far below their typical size, alone or all together."""
        if not self.structure.has_powers:
            return []
        closure, everything = self.invariance.closure, frozenset(range(self.size))
        populations = [
            i for i in everything if self.lower[i] <= 0 < self.upper[i] and i not in closure(everything - {i})
        ]
        found = set()
        for values in product(*self.spans.values()):
            for rare in (*([index] for index in populations), populations):
                points = np.tile(np.append(self.scales.typical, values or 0), (2, 1))
                points[:, rare] *= np.array(RARE)[:, None]
                with np.errstate(all="ignore"):
                    first, second = (self.rates(point)[rare] / point[rare] for point in points)
                    found.update(np.array(rare)[np.abs(first - second) > CHANGED * np.abs(first)].tolist())
        return sorted(found)

    def _measure(self) -> None:
        """Scales for the varied parameters at their largest magnitudes, and at their smallest of interest."""
        largest = {**self.model.parameters, **{name: max(span, key=abs) for name, span in self.spans.items()}}
        smallest, anchors = dict(largest), self._anchors(largest)
        equations = CompiledModel(self.shown).equations
        # For each varied parameter whose range reaches zero, the magnitude at which it matters.
        self.natural_values: dict[str, float] = {}
        for name, (low, high) in self.spans.items():
            if low * high > 0:
                smallest[name] = min(low, high, key=abs)
            else:
                self.natural_values[name] = natural_value(equations, largest, name, anchors)
                smallest[name] = min(abs(largest[name]) / BELOW_LARGEST, self.natural_values[name])
        typical, spread, rate = natural_scales(equations, [largest, smallest][: 1 + bool(self.spans)], anchors)
        if hands := len(self.clock):
            typical, spread = np.append(typical, [max(AT_TIME_ZERO)] * hands), np.append(spread, [LEAST_SPREAD] * hands)
        self.scales = Scales(typical, spread, rate)
        # No part is larger than its total.
        for members, shares in self.shares(largest):
            if (shares > 0).all() and (self.lower[members] >= 0).all():
                self.scales.typical[members] = np.minimum(self.scales.typical[members], shares)

    def _keep_to_one_period(self) -> tuple[str, ...]:
        """An angle has each equilibrium once in every turn. Bound it to one, which starts at no special value."""
        if not has_angles(self.equations):
            return ()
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
        for members, shares in self.shares(parameters):
            anchors += [Anchor(index, TOTAL_WEIGHT, abs(share)) for index, share in zip(members, shares, strict=True)]
        return [anchor for anchor in anchors if 0 < anchor.size < math.inf]

    def shares(self, changes: Mapping[str, float]) -> list[tuple[list[int], Vector]]:
        """For each law, its variables, and the value that each would have if it held the whole total."""
        if not self.laws:
            return []
        shares = iter(self.structure.shares([*[0.0] * self.size, *{**self.model.parameters, **changes}.values()]))
        return [(list(law.weights), np.array([next(shares) for _ in law.weights])) for law in self.laws]

    def season(self, value: float) -> float:
        """The period of a seasonal model's rates, at this value of the varied parameter."""
        return seasonal.period_of(CompiledModel(self.model.with_parameters(dict.fromkeys(self.spans, value))))

    def reset_clock(self, states: Vector) -> None:
        """Put a state, or each of several, at time zero."""
        if self.clock:
            states[..., -len(self.clock) :] = AT_TIME_ZERO

    def inputs_at(self, point: Vector) -> Vector:
        inputs = self.inputs.copy()
        inputs[self.free] = point[: len(self.free)]
        return inputs

    def at_initial_state(self, point: Vector) -> Vector:
        """`point` with the variables at their initial values, which may depend on the varied parameters."""
        start, moved = self.compiled.starts[0], point.copy()
        values = formulas(self.equations, tuple(start.get(name, "0") for name in self.model.variables))
        moved[: self.size] = values(self.inputs_at(point)[: len(self.equations.symbols)])
        return moved

    def sizes(self, point: Vector) -> Vector:
        """The size of each variable's coordinate: its magnitude, or its typical size if that is larger."""
        magnitudes = np.abs(point[: self.size])
        sizes: Vector = np.maximum(magnitudes, self.scales.typical)
        if not self.has_logarithms:
            return sizes
        return np.where((magnitudes > 0) & (magnitudes < self.levels), magnitudes, sizes)

    def jacobian(self, point: Vector) -> Vector:
        """The derivatives of the rates by the coordinates of a point."""
        return self.vector_field.jacobian(self.inputs_at(point))

    def rates(self, point: Vector) -> Vector:
        return self.vector_field.rates(self.inputs_at(point))

    def expansion(self, point: Vector) -> Expansion:
        field, inputs = self.vector_field, self.inputs_at(point)
        slopes = gains(point[: self.size], self.levels) if self.has_logarithms else 1.0
        jacobian = field.jacobian(inputs)[:, : self.size]
        pasts = delay.pasts_at(self.equations, inputs) if self.equations.delays else None
        return Expansion(jacobian, partial(field.form, inputs), self.sizes(point), slopes, self.scales.rate, pasts)

    def only_feed_each_other(self, point: Vector, group: Sequence[int]) -> bool:
        """If so then, by Perron and Frobenius, just the group's leading mode is of one sign."""
        return bool((self.jacobian(point)[np.ix_(group, group)][~np.eye(len(group), dtype=bool)] >= 0).all())

    def switches(self, point: Vector) -> Vector:
        """Quantities that change sign where the equations have a kink or a jump."""
        if not self.equations.switches:
            return np.zeros(0)
        return self.structure.switches(self._model_inputs(point))

    def edges_at(self, point: Vector) -> frozenset[int]:
        """Which of the differences under a fractional power are zero, as 1 - x is at the end of its domain."""
        edges = self.structure.edges
        return frozenset(np.flatnonzero(np.abs(edges(self._model_inputs(point))) < 2 * EDGE).tolist() if edges else ())

    def _model_inputs(self, point: Vector) -> Vector:
        return np.append(self.states(point), self.inputs_at(point)[self.size : len(self.equations.symbols)])

    def states(self, points: Vector) -> Vector:
        """The variables at a point, or at each of several. One that is too small for a float is zero."""
        coordinates = points[..., : self.size] + 0.0
        return from_coordinates(coordinates, self.levels) if self.has_logarithms else coordinates

    def underflow_notes(self, points: Vector) -> tuple[str, ...]:
        """For rows of points at which a population is present, and too small to write down."""
        lost = ((points[:, : self.size] > 0) & (self.states(points) == 0)).any(axis=0)
        names = ", ".join(name for name, is_lost in zip(self.model.variables, lost, strict=True) if is_lost)
        return (f"Where {names} is present but below 1e-308, it is shown as 0.",) * bool(names)

    def state(self, point: Vector) -> Mapping[str, float]:
        return FrozenDict(zip(self.shown.variables, self.states(point).tolist(), strict=False))

    def place(self, point: Vector) -> str:
        """The first few variables, for a message."""
        return abridged([f"{name} = {value:.4g}" for name, value in self.state(point).items()], NAMED_PRESENT)

    def name(self, support: Support) -> str:
        """What an equilibrium with these variables present is called."""
        variables = self.shown.variables
        present = tuple(variables[index] for index in sorted(support) if index < len(variables))
        for name, members in self.model.equilibria.items():
            if members == present:
                return name
        if len(present) == len(variables):
            only = "periodic solution" if self.clock else "equilibrium"
            return only if self.invariance.closure(frozenset()) == support else "interior"
        absent = [name for name in variables if name not in present]
        if len(present) > max(len(absent), NAMED_PRESENT):
            return "without " + "+".join(absent)
        return "+".join(present) or "origin"
