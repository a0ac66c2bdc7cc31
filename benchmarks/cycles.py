"""The time for a family of cycles with its thresholds, against AUTO-07p, each on the coarsest mesh that is accurate.

A mesh is accurate if it gives every threshold, and the period at the end of the range, to 1e-6. Those are known from
AUTO on a fine mesh. Both tools use four Gauss points, move the mesh in their own way, find every orbit's multipliers,
and accept an orbit after a Newton correction of 1e-5. AUTO's longest step gives it about as many orbits as bifurc
takes. bifurc's time includes its Python loop. AUTO's is that of its process, less a run that stops at the first orbit.

With the Python of an installed release as its argument, it also times whole diagrams against that release.

    python benchmarks/cycles.py [PYTHON]
"""

import math
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import auto
import numpy as np

import bifurc
from bifurc.drivers.workspace import Workspace
from bifurc.dynamics.system import System
from bifurc.numerics import tolerances
from bifurc.search.cycles import crossings, mesh, starts
from bifurc.search.cycles.ends import Lookout
from bifurc.search.cycles.solver import Solution
from bifurc.search.cycles.tracer import OVERDUE, Tracer

MODELS = Path(__file__).parent.parent / "tests" / "models"


class Case(NamedTuple):
    name: str
    parameter: str
    span: tuple[float, float]


FAMILIES = (
    Case("enrichment", "K", (0.3, 2.0)),
    Case("morris_lecar", "I", (45.0, 250.0)),
    Case("circuit", "nu", (-0.65, -0.55)),
    Case("repressilator", "alpha", (1.0, 200.0)),
)
DIAGRAMS = (Case("oregonator", "f", (0.3, 3.0)), *FAMILIES)
ACCURACY, MESHES, FINE_MESH = 1e-6, (*range(4, 20), *range(20, 101, 2)), 200
# AUTO gets the loosest of these tolerances for special points that is accurate.
LOCATED = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7)
REPEATS, DIAGRAM_REPEATS = 25, 2
KINDS = {"LP": "cycle_fold", "PD": "period_doubling", "TR": "torus", "UZ": "period"}
# For a process of its own. The first diagram loads the kernels.
TIMED_DIAGRAM = """
import sys, time, bifurc
model, parameter, low, high = bifurc.load(sys.argv[1]), sys.argv[2], *map(float, sys.argv[3:])
circle = bifurc.Model({"x": "x*(a - x^2 - y^2) - y", "y": "y*(a - x^2 - y^2) + x"}, {"a": 1})
bifurc.diagram(circle, "a", (-1, 1), cycles=True)
began = time.process_time()
diagram = bifurc.diagram(model, parameter, (low, high), cycles=True)
print(time.process_time() - began, len(diagram.cycles), len(diagram.thresholds))
"""


class Run(NamedTuple):
    seconds: float
    orbits: int
    # The kind and the value of each threshold in turn, and then the last period.
    figures: list[tuple[str, float]]

    def agrees_with(self, other: "Run") -> bool:
        return len(self.figures) == len(other.figures) and all(
            kind == its_kind and math.isclose(value, its_value, rel_tol=ACCURACY)
            for (kind, value), (its_kind, its_value) in zip(self.figures, other.figures, strict=True)
        )


class FixedTracer(Tracer):
    """Keeps the number of intervals, as AUTO does. The mesh is renewed by the usual rule: once its error has grown."""

    def _settled(self, orbit: Solution) -> Solution:
        if orbit.worst_error < OVERDUE * self.tolerance:
            return orbit
        durations = mesh.adapted(orbit.loop.durations, orbit.errors, orbit.errors.mean(), len(orbit.errors))
        moved = self.solver.moved(orbit, durations) or orbit
        self.tolerance = max(moved.worst_error, tolerances.MESH_ERROR)
        return self._moved_to(orbit, moved)


def own_run(space: Workspace, hopf: starts.HopfPoint, intervals: int | None) -> Run:
    """With None for `intervals`, bifurc chooses each mesh and confirms thresholds on a finer one, as in a diagram."""
    solver, first = starts.from_hopf(space, *starts.resting_cycle(space, hopf))
    if intervals:
        first = solver.moved(first, np.full(intervals, first.period / intervals))
    with mock.patch.object(crossings, "MOST_POLISHED", 0 if intervals else crossings.MOST_POLISHED):
        began = time.process_time()
        path = (FixedTracer if intervals else Tracer)(solver, first, Lookout(solver)).run(lambda _: True)
        found = [(one.kind, one.polished.value) for one in crossings.crossings_of(path, False)]
        seconds = time.process_time() - began
    return Run(seconds, len(path.orbits), [*found, ("period", path.orbits[-1].period)])


def timed(problem: auto.Problem) -> float:
    def used() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    began = used()
    problem.run()
    return used() - began


def auto_run(problem: auto.Problem, hopf, span, longest: float, intervals: int, **constants) -> Run:
    """Find the Hopf point from just beside it, and follow its cycles. The time is that of the second part."""
    step, place = 1e-4 * abs(hopf.value), problem.places[hopf.parameter]
    beside = {**problem.model.parameters, hopf.parameter: hopf.value - 10.5 * step}
    states = [list(one.state.values()) for one in bifurc.equilibria(problem.model.with_parameters(beside))]
    state = min(states, key=lambda state: math.dist(state, hopf.state.values()))
    problem.configure(hopf.parameter, span, beside, state, NMX=200, DS=step, DSMAX=step)
    problem.run()
    label = next(point.label for point in problem.points() if point.kind == "HB")
    settings = {"IPS": 2, "IRS": label, "ICP": [place, 11], "NTST": intervals, "NMX": 2000}
    settings |= {"DS": longest / 10, "DSMAX": longest, **dict.fromkeys(("EPSL", "EPSU"), tolerances.STEP_CONVERGED)}
    settings |= {"UZR": {place: list(span)}, "STOP": ["UZ1"], "SP": ["BP0"]}
    problem.configure(hopf.parameter, (-1e9, 1e9), **settings | constants)
    seconds, points = timed(problem), problem.points()
    figures = [(KINDS[one.kind], one.values[0]) for one in points[:-1] if one.kind in KINDS]
    return Run(seconds, len(points), [*figures, ("period", points[-1].values[-1])])


def first_accurate(run: Callable[[float], Run], settings: Sequence[float], known: Run) -> float:
    return next(setting for setting in settings if run(setting).agrees_with(known))


def compare(case: Case, folder: Path) -> None:
    model = bifurc.load(MODELS / f"{case.name}.toml")
    hopf = next(one for one in bifurc.diagram(model, case.parameter, case.span).thresholds if one.kind == "hopf")
    point = starts.HopfPoint(hopf.value, np.array(list(hopf.state.values())), hopf.frequency)
    own = partial(own_run, Workspace(System(model, {case.parameter: case.span})), point)
    problem = auto.Problem(model, folder)
    problem.compile()
    longest, orbits = (case.span[1] - case.span[0]) / 20, own(None).orbits
    for _ in range(4):
        longest *= auto_run(problem, hopf, case.span, longest, 40, EPSS=LOCATED[-1]).orbits / orbits
    peer = partial(auto_run, problem, hopf, case.span, longest)
    known = peer(FINE_MESH, EPSL=1e-9, EPSU=1e-9, EPSS=LOCATED[-1])
    assert own(None).agrees_with(known), (own(None), known)
    mine, its = first_accurate(own, MESHES, known), first_accurate(partial(peer, EPSS=LOCATED[-1]), MESHES, known)
    peer = partial(peer, EPSS=first_accurate(lambda located: peer(its, EPSS=located), LOCATED, known))

    # Turn about, so that all meet the same state of the machine. The quickest of each counts.
    rounds = [(own(mine), own(None), peer(its), peer(its, NMX=1)) for _ in range(REPEATS)]
    fixed, free, whole, idle = map(min, zip(*rounds, strict=True))
    seconds = whole.seconds - idle.seconds
    print(f"\n{case.name}: {', '.join(kind for kind, _ in known.figures)}")
    print(f"  AUTO-07p on {its:3} intervals  {whole.orbits:4} orbits {1e3 * seconds:7.1f} ms")
    for label, run in ((f"on {mine:3} intervals", fixed), ("left to itself", free)):
        print(f"  bifurc   {label:17} {run.orbits:4} orbits {1e3 * run.seconds:7.1f} ms  {run.seconds / seconds:.2f}")


def diagram_time(python: str, case: Case) -> tuple[float, ...]:
    """The seconds, and the numbers of families and thresholds. The release must not import this checkout."""
    arguments = [python, "-c", TIMED_DIAGRAM, MODELS / f"{case.name}.toml", case.parameter, *map(str, case.span)]
    environment = os.environ | {"PYTHONPATH": str(MODELS.parent.parent) * (python == sys.executable)}
    done = subprocess.run(arguments, cwd=MODELS, env=environment, capture_output=True, check=True)
    return tuple(map(float, done.stdout.split()))


def against_release(python: str) -> None:
    print("\nWhole diagrams    now: s, families, thresholds    the release: the same    times as fast")
    for case in DIAGRAMS:
        rounds = [(diagram_time(sys.executable, case), diagram_time(python, case)) for _ in range(DIAGRAM_REPEATS)]
        now, then = map(min, zip(*rounds, strict=True))
        columns = "".join("{:14.3f} {:5.0f} {:5.0f}".format(*run) for run in (now, then))
        print(f"{case.name:16}{columns}{then[0] / now[0]:18.2f}")


def main() -> None:
    if not auto.available():
        sys.exit(auto.HOW_TO_INSTALL)
    for case in FAMILIES:
        with tempfile.TemporaryDirectory() as folder:
            compare(case, Path(folder))
    for python in sys.argv[1:]:
        against_release(python)


if __name__ == "__main__":
    main()
