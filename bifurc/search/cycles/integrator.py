"""`Integrator`: the kernels for runs in time as plain methods, which share their work among threads.

No run depends on another or on its thread, so results are the same with any number of cores.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bifurc.arrays import Flags, Indices, Matrix, Vector
from bifurc.drivers.budget import PORTION
from bifurc.drivers.workspace import Workspace
from bifurc.dynamics.iterates import step_of
from bifurc.expressions.machine_code import MachineCode
from bifurc.numerics import rosenbrock
from bifurc.numerics.trajectories import exponents, settling, stepping
from bifurc.numerics.trajectories.settling import OPEN, Targets
from bifurc.numerics.trajectories.stepping import EXTRAS, STEP, TIME, Runner
from bifurc.search.cycles.coordinates import Coordinates, coordinates_for, has_own_factor, new_flow, turns_of
from bifurc.structure.faces import Support
from bifurc.threads import Spread, in_turn

# A rough run need only be good enough for Newton's method.
STEP_ERROR, ROUGH_ERROR = 1e-7, 1e-5
# Explicit steps with more error than this are too long for a cubic through them to show where a run comes back.
MOST_EXPLICIT_ERROR = 1e-6
# The error is relative down to this share of a variable's floor, since the trough of an epidemic times the next.
RELATIVE_TO = 1e-3
# In the model's natural time: the first step, and one so long that nothing can be moving.
FIRST_STEP, LONGEST_STEP = 1e-3, 1e10
# A run has escaped once it is this many times further out than the starts. A rough one has no such measure, and goes on
# to the second multiple of how far out equilibria are looked for.
ESCAPE, ROUGH_ESCAPE = 1e4, 1e6
# In a variable's typical size: how far below zero is negative, and where the error of a population that is held as it
# is stops being relative.
BELOW_ZERO, DEEP = 1e-6, 1e-20
# The operations that a stage spends on each coordinate, and on a logarithm besides.
COORDINATE, LOGARITHM = 12, 25
# A thread takes at most so many runs at a time, so that all cores stay busy to the end.
RUNS_PER_TASK = 250


class Path(NamedTuple):
    fate: int
    times: Vector
    nodes: Matrix


class Growth(NamedTuple):
    """For each run and direction, the logarithm of its growth, and for each run the time that this took."""

    logs: Matrix
    durations: Vector


@dataclass(frozen=True)
class Integrator:
    space: Workspace
    # The rates without their Jacobian, or a discrete model's next values. Kernels get only its address.
    code: MachineCode
    coordinates: Coordinates
    # The variables that stay positive, whether or not they are held as logarithms.
    positive: Flags
    # The value of the varied parameter, and the magnitude at which each variable has escaped.
    value: float
    limits: Vector
    spread: Spread
    tolerance: float = STEP_ERROR
    # A rough run is drawn onto the totals, which its logarithms would let it leave. Its angles wind on, and it may
    # leave the bounds.
    is_rough: bool = False
    _orthants: dict[bytes, "Integrator"] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, space: Workspace, reach: Vector, spread: Spread) -> "Integrator":
        """For starts of up to these magnitudes."""
        system, value = space.system, (space.low + space.high) / 2
        everything, typical = frozenset(range(system.size)), system.scales.typical
        signed = (system.compiled.bounds[0] >= 0) & (turns_of(space) == 0)
        if system.equations.is_discrete:
            rates, positive = step_of(system), signed
            # Powers of two change no digit. Logarithms would gain nothing, since no error is controlled.
            logarithmic, units = np.zeros(system.size, dtype=bool), np.exp2(np.round(np.log2(typical)))
        else:
            rates = system.vector_field
            positive = coordinates_for(space, everything, (typical * signed)[None], value).logarithmic
            # Every step keeps a total exactly, as long as its parts are their own coordinates.
            parts = np.isin(np.arange(system.size), [index for law in system.laws for index in law.weights])
            logarithmic, units = positive & ~parts, typical
        coordinates = Coordinates(system.size, np.arange(system.size), logarithmic, units)
        return cls(space, rates.rates_code, coordinates, positive, value, ESCAPE * np.maximum(reach, typical), spread)

    @classmethod
    def rough(cls, space: Workspace) -> "Integrator":
        """For the runs of an ODE that look for cycles. They can start on any face, by way of `through`."""
        system, nothing = space.system, np.zeros(space.system.size, dtype=bool)
        plain = Coordinates(system.size, np.arange(system.size), nothing, system.scales.typical)
        code, limits = system.vector_field.rates_code, ROUGH_ESCAPE * space.far
        return cls(space, code, plain, nothing, space.high, limits, in_turn, ROUGH_ERROR, is_rough=True)

    def through(self, state: Vector) -> "Integrator":
        """For runs on the face and in the orthant of `state`, with no coordinates for what is absent."""
        signs = np.sign(state)
        if (key := signs.tobytes()) not in self._orthants:
            space, typical = self.space, self.space.system.scales.typical
            support = space.system.invariance.closure(frozenset(np.flatnonzero(signs).tolist()))
            present = np.array(sorted(support), dtype=np.int64)
            logarithmic = (has_own_factor(space, support) & (signs != 0))[present]
            if space.system.clock and (signs[present] > 0).all():
                # The seasons make troughs far below the floor, also in populations that feed each other.
                logarithmic = coordinates_for(space, support, (signs * typical)[None], space.high).logarithmic
            units = typical[present] * np.where(logarithmic, signs[present], 1)
            self._orthants[key] = replace(self, coordinates=Coordinates(len(state), present, logarithmic, units))
        return self._orthants[key]

    def on_face(self, support: Support, sizes: Vector) -> "Integrator":
        """For runs with just `support` present, in which the variables have about these sizes."""
        present = np.isin(np.arange(len(sizes)), list(support))
        logarithmic = self.coordinates.logarithmic & present
        units = np.where(logarithmic | self.is_discrete, self.coordinates.units, sizes)
        coordinates = self.coordinates._replace(logarithmic=logarithmic, units=units)
        return replace(self, coordinates=coordinates, positive=self.positive & present)

    @property
    def is_discrete(self) -> bool:
        return self.space.system.equations.is_discrete

    @property
    def turns(self) -> Vector:
        """The period of each coordinate, which is zero unless it is an angle."""
        return turns_of(self.space)[self.coordinates.present] / self.coordinates.units * (not self.is_rough)

    @property
    def step_cost(self) -> float:
        """The operations of an explicit step, in which work is counted."""
        per_stage = COORDINATE * len(self.coordinates.present) + LOGARITHM * int(self.coordinates.logarithmic.sum())
        stages = 2 if self.is_discrete else stepping.STAGES
        return stages * (self.code.cost + per_stage)

    @property
    def _implicit_cost(self) -> float:
        size = len(self.coordinates.present)
        return self.step_cost + rosenbrock.STAGES * (self.space.system.vector_field.code.cost + 2 * size**2) + size**3

    def _new_runner(self) -> Runner:
        space, system, (size, present, logarithmic, units) = self.space, self.space.system, self.coordinates
        flow, typical, turns = new_flow(space, self.coordinates), system.scales.typical, self.turns
        flow.point[size:] = self.value
        flow.field.inputs[flow.field.free] = flow.point
        if not self.is_rough:
            flow.field.inputs[len(system.equations.symbols)] = 0.0  # The totals need no restoring.
        floors = np.where(self.positive, DEEP * typical, RELATIVE_TO * space.state_floor)[present] / np.abs(units)
        limits = self.limits[present] / np.abs(units)
        limits = np.where(turns > 0, np.inf, np.where(logarithmic, np.log(limits), limits))
        stepper = rosenbrock.new_stepper(flow, self.tolerance, floors, limits, LONGEST_STEP / system.scales.rate)
        may_fall = (system.model.nonnegative and not self.is_rough) & ~logarithmic & (turns == 0)
        lowest = np.where(may_fall, -BELOW_ZERO * typical[present] / units, -np.inf)
        origins = np.where(turns > 0, system.lower[present] / units, 0)
        explicit = self._implicit_cost / self.step_cost, min(self.tolerance, MOST_EXPLICIT_ERROR)
        return stepping.new_runner(stepper, self.code.address, self.is_discrete, *explicit, lowest, turns, origins)

    @cached_property
    def _runner(self) -> Runner:
        """For the thread that holds this integrator. A task that is spread needs a new one."""
        return self._new_runner()

    def started(self, states: Matrix, step: float = FIRST_STEP) -> Matrix:
        """A run from each state. Its first `step` is in the model's natural time, and negative to go back."""
        runs = np.zeros((len(states), len(self.coordinates.present) + EXTRAS))
        runs[:, :-EXTRAS], runs[:, STEP] = self.coordinates.nodes(states), step / self.space.system.scales.rate
        return runs

    def states(self, runs: Matrix) -> Matrix:
        return self.coordinates.states(runs[:, : len(self.coordinates.present)])

    def settle(self, runs: Matrix, targets: Targets, steps: int) -> Indices:
        """Move `runs` on by up to so many steps each, and return their fates."""
        fates, stayed = np.full(len(runs), OPEN), np.zeros((len(runs), len(targets.shapes)))
        portion, no_path = int(PORTION / self._implicit_cost) + 1, np.zeros((0, 0))
        for done in range(0, steps, portion):
            now = min(portion, steps - done)
            count = min(portion // now, RUNS_PER_TASK)

            def task(part: slice, now: int = now) -> None:
                settling.settle(self._new_runner(), targets, runs[part], fates[part], stayed[part], now, no_path)

            parts = (slice(first, first + count) for first in range(0, len(runs), count))
            if not self.spread(task, [part for part in parts if (fates[part] == OPEN).any()]):
                break
        return fates

    def record(self, run: Vector, targets: Targets, steps: int, value: float | None = None) -> Path:
        """As `settle` for one run, whose time starts anew. It may have a `value` of the parameter of its own."""
        fates, stayed, runner = np.full(1, OPEN), np.zeros((1, len(targets.shapes))), self._runner
        runner.stepper.flow.point[self.coordinates.size :] = self.value if value is None else value
        run[TIME], portion = 0.0, int(PORTION / self._implicit_cost) + 1
        rows, filled = np.empty((steps + 1, len(run) - EXTRAS + 1)), 1
        rows[0] = np.append(run[:-EXTRAS], 0.0)
        while filled <= steps and fates[0] == OPEN:
            now = min(portion, steps + 1 - filled)
            filled += settling.settle(runner, targets, run[None], fates, stayed, now, rows[filled:])
        # A step can be too short to show in the time.
        rows = rows[:filled][np.diff(rows[:filled, -1], prepend=np.nan) != 0]
        return Path(int(fates[0]), rows[:, -1], rows[:, :-1])

    def growth(self, runs: Matrix, directions: Matrix, steps: int) -> Growth | None:
        """Of these orthonormal rows along each run, after a fifth as long to align. None if a run is lost."""
        count, size = directions.shape
        portion = int(PORTION / ((count + 1) * self._implicit_cost)) + 1
        bases, logs = np.tile(directions, (len(runs), 1, 1)), np.zeros((len(runs), count))
        for length in (steps // 5, steps):
            logs[:], runs[:, TIME] = 0.0, 0.0
            for done in range(0, length, portion):

                def task(k: int, now: int = min(portion, length - done)) -> bool:
                    spare = np.zeros((count + 1, size + 1))
                    return exponents.stretch(self._new_runner(), runs[k], bases[k], spare, logs[k], now)

                if not all(self.spread(task, range(len(runs)))):
                    return None
        return Growth(logs, runs[:, TIME].copy()) if np.isfinite(logs).all() else None
