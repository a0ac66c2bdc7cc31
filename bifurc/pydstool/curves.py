"""PyCont's curves of equilibria (EP-C) on plain arrays.

PyCont's tolerances are absolute, so it is given each coordinate x as y, with x = scale * sinh(y): equal steps in y are
relative ones in x. This change of variables moves no bifurcation and keeps the eigenvalues, up to one common factor.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import symengine as se

from bifurc.arrays import Indices, Vector
from bifurc.expressions.saturation import without_overflow
from bifurc.pydstool.generator import build
from bifurc.pydstool.loader import contained, import_pydstool
from bifurc.structure.structure import Structure

# A correction this short leaves an error of rounding size. The residual, whose noise grows with stiffness, and a test
# function only have to be small as well.
_ACCURACY = {"VarTol": 1e-9, "FuncTol": 1e-6, "TestTol": 1e-6, "MaxCorrIters": 8, "MaxTestIters": 50}
SHORTEST_STEP = 1e-8
# The largest turn of the tangent in one step, in radians. PyCont sets no limit, and so can jump to another curve.
MOST_BEND = 0.15
# A step that is kept may grow by this factor beyond PyCont's own 1.2, and one that is not shrinks beyond its 0.8.
GROWTH, SHRINKAGE = 1.4, 0.5
# A curve with more points than this in one direction is taken to have no end.
MOST_POINTS = 5_000

# Is told each new point and its tangent. Answers with the longest next step, as a multiple of that tangent, or None.
Watcher = Callable[[Vector, Vector], float | None]


class PyCont:
    """Points and tangents are in the system's own coordinates: the variables, then the parameter."""

    def __init__(self, structure: Structure, inputs: Vector, free: Indices, rate: float, scales: Vector) -> None:
        """The coordinates are the `inputs` at the places `free`. Time is measured in units of one over `rate`."""
        self._scales = scales
        self._names = [*(f"y{index:04}" for index in range(len(structure.rates))), "q"]
        scaled, symbols = [se.Symbol(name) for name in self._names], structure.symbols
        fixed = {symbol: f"p{index}" for index, symbol in enumerate(symbols) if index not in free}
        change = {symbols[i]: scale * se.sinh(y) for i, scale, y in zip(free, scales, scaled, strict=True)}
        generator = build(
            {
                y: without_overflow(formula).xreplace(change) / (scale * rate * se.cosh(y))
                for y, formula, scale in zip(scaled, structure.rates, scales, strict=False)
            },
            fixed | dict(zip(scaled, self._names, strict=True)),
            name="equilibria",
            pars={name: float(inputs[symbols.index(symbol)]) for symbol, name in fixed.items()} | {"q": 0.0},
            ics=dict.fromkeys(self._names[:-1], 0.0),
        )
        with contained():
            self._curves = import_pydstool().ContClass(generator)
        # Each call of the rates would otherwise parse every name in search of a dot, which is most of PyCont's time.
        generator._FScompatibleNames = lambda names: names

    def follow(self, point: Vector, tangent: Vector, step: float, watch: Watcher) -> bool:
        """Trace onwards, from a first step of `step` tangents. True if `watch` ended it, and False if PyCont failed."""
        with contained():
            curve = self._curve(point, tangent, step, MaxNumPoints=MOST_POINTS)
            corrector = curve.Corrector = _Corrector(curve, lambda y, v: watch(*self._unscaled(y, v)))
            _forward(curve)
        return corrector.stopped

    def locate(
        self, start: Vector, tangent: Vector, end: Vector, labels: list[str]
    ) -> list[tuple[str, Vector, Vector]]:
        """The label, point and tangent of what PyCont detects and locates on its way from `start` past `end`."""
        found = []

        def record(label: str) -> Callable[[Vector, Vector, Any], None]:
            return lambda y, v, _: found.append((label, *self._unscaled(y, v)))

        def create_and_record() -> None:
            # PyCont's own processing drops points by absolute tolerances, fails at an exact branch point, and after
            # one point overlooks any other in the same step.
            create()
            for label, kind in curve.BifPoints.items():
                kind.process = record(label)

        with contained():
            steps = self.distance(start, end) / self._speed(start, tangent)
            curve = self._curve(start, tangent, 0.6 * steps, MaxNumPoints=3, LocBifPoints=labels)
            create, curve._createTestFuncs = curve._createTestFuncs, create_and_record
            _forward(curve)
        return found

    def distance(self, first: Vector, second: Vector) -> float:
        return math.dist(np.arcsinh(first / self._scales), np.arcsinh(second / self._scales))

    def _speed(self, point: Vector, tangent: Vector) -> float:
        return float(np.linalg.norm(tangent / np.hypot(point, self._scales)))

    def _unscaled(self, y: Vector, v: Vector) -> tuple[Vector, Vector]:
        return self._scales * np.sinh(y), self._scales * np.cosh(y) * v

    def _curve(self, point: Vector, tangent: Vector, step: float, **options: Any) -> Any:
        speed = self._speed(point, tangent)
        self._curves.newCurve(
            {
                "name": "branch",
                "force": True,
                "type": "EP-C",
                "freepars": self._names[-1:],
                "initpoint": dict(zip(self._names, np.arcsinh(point / self._scales).tolist(), strict=True)),
                "initdirec": dict(zip(self._names, tangent / np.hypot(point, self._scales) / speed, strict=True)),
                **dict.fromkeys(("StepSize", "MaxStepSize"), step * speed),
                "MinStepSize": SHORTEST_STEP,
                "ClosedCurve": MOST_POINTS,
                "verbosity": 0,
                **_ACCURACY,
                **options,
            }
        )
        return self._curves["branch"]


class _Corrector:
    """PyCont's corrector, with a say in whether a step is kept, how long the next one is, and when to stop."""

    def __init__(self, curve: Any, watch: Watcher) -> None:
        self._curve, self._correct, self._watch = curve, curve.Corrector, watch
        self.stopped = False

    def __call__(self, y: Vector, v: Vector) -> tuple[int, bool, bool, None]:
        """Corrects in place. Returns the number of iterations, whether they converged, and whether to stop."""
        curve, predicted, direction = self._curve, y.copy(), v.copy()
        try:
            iterations, converged, *_ = self._correct(y, v)
        except (ArithmeticError, ValueError):  # a rate is undefined here, or the matrix is singular
            iterations, converged = 0, False
        if not hasattr(curve, "loc"):  # this is the start point
            return iterations, converged, False, None
        bend = max(math.dist(v, direction), 2 * math.dist(y, predicted) / curve.StepSize)
        if not (converged and bend < MOST_BEND):
            curve.StepSize *= SHRINKAGE
            return iterations, False, False, None
        longest = self._watch(y, v)
        self.stopped = longest is None
        curve.MaxStepSize = max(longest or 0, SHORTEST_STEP)
        curve.StepSize = min(curve.StepSize * (GROWTH if bend < MOST_BEND / 2 else 1 / GROWTH), curve.MaxStepSize)
        return iterations, True, self.stopped, None


def _forward(curve: Any) -> None:
    """Run a curve. If PyCont gives up, the caller sees that from what is missing, and the diagram gets a warning."""
    with suppress(import_pydstool().PyDSTool_Error, ArithmeticError, ValueError):
        curve.forward()
