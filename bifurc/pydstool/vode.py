"""Integration by a PyDSTool `Vode_ODEsystem`, one interval at a time, so that a failure loses nothing before it."""

from collections.abc import Mapping, Sequence

import numpy as np
import symengine as se

from bifurc.arrays import Vector
from bifurc.expressions.symbolic import Expression
from bifurc.expressions.syntax import TIME
from bifurc.pydstool.generator import build
from bifurc.pydstool.loader import contained

# Each interval gives this many evenly spaced states, and may take this many steps to each.
PARTS = 4
STEPS = 20_000


class Vode:
    """Integrates `rates`, in which `time` is the only other symbol besides those in `values`."""

    def __init__(
        self, rates: Mapping[Expression, Expression], values: Mapping[Expression, float], time: Expression
    ) -> None:
        # The generator's time runs from 0 to 1 in each interval, since PyDSTool compares times absolutely. It stops
        # there, since VODE steps past the end and interpolates, and could so step over a pulse.
        start, length, clock = se.symbols("start length clock")
        now = start + length * se.Piecewise((clock, clock < 1), (1, True))
        self._variables = [f"x{index:04}" for index in range(len(rates))]
        names = dict(zip(rates, self._variables, strict=True)) | {symbol: f"p{symbol}" for symbol in values}
        self._generator = build(
            {symbol: length * rate.xreplace({time: now}) for symbol, rate in rates.items()},
            names | {start: "start", length: "length", clock: TIME},
            name="run",
            pars={names[symbol]: value for symbol, value in values.items()} | {"start": 0, "length": 1},
            tdata=[0, 1],
            algparams={"init_step": 1 / PARTS, "strictdt": True},
        )

    def allow(self, relative_error: float, absolute_errors: Sequence[float]) -> None:
        # Through `algparams` the first step would be half the spacing of the output, which a stiff run cannot take.
        self._generator._solver.set_integrator(
            "vode", method="bdf", rtol=relative_error, atol=absolute_errors, nsteps=STEPS
        )

    def states(self, low: float, high: float, state: Vector) -> Vector | None:
        """`PARTS` rows of states, the last at `high`, or None if VODE fails."""
        with contained():
            self._generator.set(
                pars={"start": low, "length": high - low}, ics=dict(zip(self._variables, state.tolist(), strict=True))
            )
            try:
                points = self._generator.compute("run").sample()
            except (ArithmeticError, AttributeError, ValueError):  # a rate is undefined, or there is no trajectory
                return None
        return np.array([points[name][1:] for name in self._variables]).T
