"""Delay differential equations, as a kind of model. `kind.Kind` says what each function is for.

The modes are the rightmost roots of the characteristic equation.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial

import numpy as np

from bifurc.arrays import Eigenvalues, Indices, Vector
from bifurc.dynamics import ode
from bifurc.dynamics.kind import InitialValueProblem, Judge, Modes, Subject
from bifurc.dynamics.normal_forms import Pasts
from bifurc.errors import BifurcError
from bifurc.expressions.equations import Equations
from bifurc.expressions.vector_field import VectorField, with_pasts
from bifurc.model.compiled import CompiledModel
from bifurc.model.model import Model
from bifurc.numerics import tolerances
from bifurc.numerics.field import Field
from bifurc.numerics.spectra.characteristic import rightmost
from bifurc.numerics.spectra.past import new_memory
from bifurc.structure.conservation import Law

NAME = "delay"
# The roots that are followed, in all and at least for each variable.
MODES, LEAST_DEPTH = 256, 4
# Those that are listed come from so many terms. They are all that are unstable, and at least so many.
LISTING_TERMS, LISTED = 48, 6

onset, boundary = ode.onset, ode.boundary


def describes(model: Model) -> bool:
    return CompiledModel(model).equations.delays is not None


class TransitError(BifurcError):
    """The equilibria of such a model cannot be listed, though it can be simulated."""


class _Roots(Judge):
    jumps = True

    def __init__(self, system: Subject) -> None:
        super().__init__(rightmost)
        equations, scales = system.compiled.equations, system.scales
        code, variables, lags = _lagged(equations)
        inputs, jacobian = np.zeros(code.program.input_count), np.zeros((code.size, len(code.free)))
        lagged = Field(code.code.address, inputs, np.array(code.free), np.zeros(code.size), jacobian)
        remote = tolerances.FAR * scales.typical * scales.spread
        self._memory = new_memory(lagged, variables, lags, system.compiled.model.nonnegative, remote, scales.rate)
        self._code, self._spans = code, system.spans
        self.context, self.depth = self._memory.address, max(MODES // len(remote), LEAST_DEPTH)

    def listed(self, modes: Callable[[], Modes]) -> Modes:
        """A root that is not accurate is stable. If none is accurate, the rightmost still gives the verdict."""
        self._memory.listing[0] = LISTING_TERMS
        found = modes()
        self._memory.listing[0] = 0
        found = found.at(found.values.real != -math.inf)
        if not len(found.values):
            rough = modes().uniform
            leading = rough.at(np.array([rough.growth.argmax()]))
            return leading._replace(values=np.array([-math.inf], dtype=complex))
        last = np.sort(found.values.real)[-max(LISTED, len(self._memory.remote)) :][0]
        return found.at(found.values.real >= min(last, 0.0))

    @property
    def warnings(self) -> tuple[str, ...]:
        faults = (
            "the delay is too long, beside the model's rates, for every characteristic root to be resolved. Such an "
            "equilibrium is not counted as stable, and its Hopf points are not listed",
            "more characteristic roots are unstable than are followed, so Hopf points of the unstable equilibrium "
            "may be missing",
        )
        return tuple(
            f"{self._where(low, high)} {fault}. Shorten the delay, or narrow the range."
            for (low, high), fault in zip(self._memory.doubts.tolist(), faults, strict=True)
            if low <= high
        )

    def _where(self, low: float, high: float) -> str:
        for name, span in self._spans.items():
            return "For {} from about {:.3g} to {:.3g}".format(name, *np.clip([low, high], *span))
        return "At an equilibrium"


judge = _Roots


@lru_cache(maxsize=64)
def _lagged(equations: Equations) -> tuple[VectorField, Indices, Indices]:
    """The rates and then the delays, with slopes by the variables and their pasts; and each past's variable and lag."""
    delays, size, count = equations.delays, len(equations.variables), len(equations.symbols)
    assert delays
    program = with_pasts(equations)
    variables, lags = np.array([past[1:] for past in delays.pasts], dtype=np.int64).reshape(-1, 2).T.copy()
    return VectorField(program, (*range(size), *range(count, program.input_count))), variables, lags


def pasts_at(equations: Equations, inputs: Vector) -> Pasts:
    """At rest, with these values of the equations' own inputs and any after them."""
    (code, variables, lags), size = _lagged(equations), len(equations.variables)
    inputs = np.append(inputs[: len(equations.symbols)], inputs[variables])
    form = partial(code.form, inputs)
    slopes = code.jacobian(inputs)[:size, size:]
    return Pasts(variables, code.rates(inputs)[size:][lags], slopes, lambda *directions: form(*directions)[:size])


@np.errstate(all="ignore")
def refuse_transit(compiled: CompiledModel, laws: Sequence[Law]) -> None:
    """A sum may be constant at rest only: what leaves one variable now reaches another later."""
    equations, size = compiled.equations, len(compiled.model.variables)
    code, variables, _ = _lagged(equations)
    inputs = np.append(compiled.inputs(), variables)
    for law in laws:
        weights = equations.evaluator(law.weights.values())(compiled.inputs())
        inputs[list(code.free)] = np.random.default_rng(0).uniform(0.1, 0.9, len(code.free))
        terms = weights[:, None] * code.jacobian(inputs)[list(law.weights), size:]
        if (np.abs(terms.sum(axis=0)) > tolerances.DEGENERATE * np.abs(terms).sum(axis=0)).any():
            names = " + ".join(equations.variables[index] for index in law.weights)
            raise TransitError(
                f"{names} is conserved only together with what is on its way through a delay, so the equilibria are "
                "not isolated, and that is not supported. Add births and deaths, or a chain of stages for the delay."
            )


def eigenvalues(modes: Modes) -> Eigenvalues:
    return modes.uniform.values


def type_of(modes: Modes) -> str:
    """Infinitely many modes decay, so the leading one gives the name."""
    known = modes.uniform
    if math.inf in modes.values.real and not (known.growth > 0).any():
        return "unresolved"
    name = ode.type_of(known.at(slice(1))) if len(known.values) else "stable"
    return "saddle" if name == "unstable node" and known.growth[-1] < 0 else name


def crossing(modes: Modes, growth: float, count: int) -> str:
    name = ode.crossing(modes, growth, count)
    return "jump" if name == "hopf" and math.inf in modes.values.real else name


def problem(compiled: CompiledModel, start: Vector) -> InitialValueProblem:
    # Imported here, since a diagram seldom needs it.
    from bifurc.integration.delayed import DelayProblem

    return DelayProblem(compiled, start)
