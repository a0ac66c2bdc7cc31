"""`Course`: a run of a model with memory, as one polynomial for each step."""

from dataclasses import dataclass, replace

import numpy as np

from bifurc import limits
from bifurc.arrays import Flags, Indices, Matrix, Vector
from bifurc.expressions.vector_field import VectorField, vector_field, with_pasts
from bifurc.integration.flow import UNDERSHOOT, Flow
from bifurc.integration.integrate import why_lost
from bifurc.integration.series import Stop
from bifurc.integration.solvers import RELATIVE_ERROR
from bifurc.numerics.kernel import announcing
from bifurc.numerics.trajectories import memory
from bifurc.numerics.trajectories.radau import STAGES
from bifurc.numerics.trajectories.stores import new_stores

# The steps of one call to the kernel, for one variable. Python answers Ctrl-C between calls.
PORTION = 4_096
# A run starts with a kink, which a first step of this share of its length is about short enough for.
FIRST_STEP = 1e-10
# A step is too long to be drawn as a line, so it is cut into parts, while that gives no more than so many times.
PARTS, MOST_TIMES = 5, 500_000
# The paces and the weights of the stores that give an ordinary derivative.
ORDINARY = np.zeros(1), np.ones(1)


@dataclass(frozen=True, eq=False)
class Course:
    """The polynomials are those of `memory.Pieces`, for the variables that are `present`."""

    ends: Vector
    powers: Matrix
    start: Vector
    present: Indices
    logarithmic: Flags
    stop: Stop

    @property
    def steps(self) -> Vector:
        """The start, and the end of each step."""
        return self.ends[1:]

    def levels(self, times: Vector) -> Matrix:
        """The coordinates. Before the start they are as at the start."""
        piece = np.clip(self.ends.searchsorted(times) - 1, 0, len(self.powers) - 1)
        low, high = self.ends[piece], self.ends[piece + 1]
        place, levels = (2 * (times - low) / (high - low) - 1)[:, None], np.zeros((len(times), len(self.present)))
        for power in range(STAGES, -1, -1):
            levels = levels * place + self.powers[piece, :, power]
        return levels

    def __call__(self, times: Vector) -> Matrix:
        """A row with every variable for each time."""
        levels, states = self.levels(times), np.zeros((len(times), len(self.start)))
        levels[:, self.logarithmic] = self.start[self.present[self.logarithmic]] * np.exp(levels[:, self.logarithmic])
        states[:, self.present] = levels
        return states

    def close_times(self, parts: int = PARTS) -> Vector:
        """Several in each step."""
        steps = self.steps
        parts = max(min(parts, MOST_TIMES // len(steps)), 1)
        inner = steps[:-1, None] + np.diff(steps)[:, None] * np.arange(parts) / parts
        return np.unique(np.append(inner, steps[-1]))


@np.errstate(all="ignore")
def follow(
    flow: Flow,
    stops: Vector,
    *,
    stores: tuple[Vector, Vector] = ORDINARY,
    scales: Vector | None = None,
    factors: Flags | None = None,
    tolerance: float = RELATIVE_ERROR,
    budget: int = limits.SOLVER_STEPS,
) -> Course:
    """Run from the first of the `stops` to the last, with a step ending at each, and a constant history.

    With `factors`, those variables are held as logarithms, and other populations keep their relative accuracy too.
    """
    size, scales = len(flow.start), flow.scales if scales is None else scales
    logarithmic = np.zeros(size, dtype=bool) if factors is None else factors
    errors = flow.allowed_errors(scales, deep=factors is not None)
    # The field owns the machine code, and must outlive the run.
    (rates, _field), node = _rates(flow, logarithmic), np.where(logarithmic, 0.0, flow.start)
    step = memory.new_step(tolerance, errors / RELATIVE_ERROR, node, len(rates.lags))
    held, duration = new_stores(*stores, size), float(stops[-1] - stops[0])
    pieces = memory.Pieces(np.array([stops[0] - duration, stops[0]]), np.zeros((1, size, STAGES + 1)))
    pieces.powers[0, :, 0] = node
    reason, count, length = memory.FILLED, 1, FIRST_STEP * duration
    with announcing("the code for delays and fractional orders"):
        while reason == memory.FILLED and count <= budget:
            most = count + max(PORTION // size**2, 1)
            if most > len(pieces.powers):
                pieces = memory.Pieces(*(np.concatenate([part, np.empty((most, *part.shape[1:]))]) for part in pieces))
            reason, count, length = memory.extend(rates, held, step, pieces, count, most, stops, length)
    ends, powers = pieces.times[: count + 1].copy(), pieces.powers[:count].copy()
    course = Course(ends, powers, flow.whole(flow.start), flow.present, logarithmic, "end")
    if ends[-1] >= stops[-1]:
        return course
    states = course(course.steps)[:, flow.present]
    speeds = step.heading * np.where(logarithmic, states[-1], 1) * (ends[-1] - stops[0])
    return replace(course, stop=why_lost(states, speeds) if reason == memory.LOST else "step_limit")


def _rates(flow: Flow, logarithmic: Flags) -> tuple[memory.Rates, VectorField]:
    parsed, inputs = flow.compiled.equations, flow.compiled.inputs()
    pasts, lags = parsed.delays.pasts if parsed.delays else (), parsed.lags_at(inputs)
    coordinates = {variable: k for k, variable in enumerate(flow.present.tolist())}
    readings = [(variable, k, 0.0) for variable, k in coordinates.items()]
    for place, past in enumerate(pasts, len(parsed.symbols)):
        if past.variable in coordinates:
            readings.append((place, coordinates[past.variable], float(lags[past.lag])))
    places, sources, ago = zip(*readings, strict=True)
    field = vector_field(with_pasts(parsed), places)
    rates = memory.Rates(
        field.rates_code.address,
        field.code.address,
        np.append(inputs, np.zeros(len(pasts))),
        np.zeros(field.size),
        np.zeros((field.size, len(places))),
        len(parsed.symbols) - 1 if parsed.has_time else -1,
        np.array(places),
        np.array(sources),
        np.array(ago),
        logarithmic,
        flow.start,
        -UNDERSHOOT * flow.scales,
    )
    return rates, field
