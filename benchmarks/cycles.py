"""Time per periodic orbit, against AUTO-07p on meshes of the same size, and the thresholds that both find.

Both use four Gauss points, adapt the mesh in their own way, and find every orbit's multipliers. Both accept an orbit
after a Newton correction of 1e-5.
bifurc's time includes its Python loop. AUTO's is that of its process, less a run that stops after one orbit.

    python benchmarks/cycles.py
"""

import math
import resource
import sys
import tempfile
import time
from pathlib import Path

import auto
import numpy as np

import bifurc
from bifurc.drivers.workspace import Workspace
from bifurc.dynamics.system import System
from bifurc.numerics import tolerances
from bifurc.search.cycles import mesh, starts
from bifurc.search.cycles.ends import Lookout
from bifurc.search.cycles.solver import Solution
from bifurc.search.cycles.tracer import OVERDUE, Tracer

MODELS = Path(__file__).parent.parent / "tests" / "models"
# A model, its parameter with a range, and AUTO's longest step, which gives it about as many orbits as bifurc takes.
CASES = (
    ("enrichment", "K", (0.3, 2.0), 0.02),
    ("circuit", "nu", (-0.65, -0.55), 0.005),
    ("repressilator", "alpha", (1.0, 200.0), 3.0),
)
MESHES = (25, 50, 100, 200, 400)
REPEATS = 15
KINDS = {"LP": "cycle_fold", "PD": "period_doubling", "TR": "torus"}


class FixedTracer(Tracer):
    """Keeps the number of intervals, as AUTO does. The mesh is renewed by the usual rule: once its error has grown."""

    def _settled(self, orbit: Solution) -> Solution:
        if orbit.errors.max() < OVERDUE * self.tolerance:
            return orbit
        durations = mesh.adapted(orbit.loop.durations, orbit.errors, orbit.errors.mean(), len(orbit.errors))
        moved = self.solver.moved(orbit, durations) or orbit
        self.tolerance = max(moved.errors.max(), tolerances.MESH_ERROR)
        return self._moved_to(orbit, moved)


def own_time(space: Workspace, hopf, intervals: int) -> tuple[float, int]:
    solver, first = starts.from_hopf(space, *starts.resting_cycle(space, hopf))
    first = solver.moved(first, np.full(intervals, first.period / intervals))
    began = time.process_time()
    path = FixedTracer(solver, first, Lookout(solver)).run(lambda _: None)
    return (time.process_time() - began) / len(path.reached), len(path.reached)


def timed(problem: auto.Problem) -> float:
    def used() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    began = used()
    problem.run()
    return used() - began


def run_auto(problem: auto.Problem, hopf, span, longest: float, intervals: int, most: int, **constants) -> float:
    """Find the Hopf point from just beside it, and follow its cycles. Returns the time that the second part takes."""
    step = 1e-4 * abs(hopf.value)
    beside = {**problem.model.parameters, hopf.parameter: hopf.value - 10 * step}
    states = [list(one.state.values()) for one in bifurc.equilibria(problem.model.with_parameters(beside))]
    state = min(states, key=lambda state: math.dist(state, hopf.state.values()))
    problem.configure(hopf.parameter, span, beside, state, NMX=200, DS=step, DSMAX=step)
    problem.run()
    label = next(point.label for point in problem.points() if point.kind == "HB")
    settings = {"IPS": 2, "IRS": label, "ICP": [problem.places[hopf.parameter], 11], "NTST": intervals, "NMX": most}
    settings |= {"DS": longest / 10, "DSMAX": longest, **dict.fromkeys(("EPSL", "EPSU"), tolerances.STEP_CONVERGED)}
    problem.configure(hopf.parameter, span, **settings | constants)
    return timed(problem)


def auto_time(problem: auto.Problem, hopf, span, longest: float, intervals: int, most: int) -> tuple[float, int]:
    # Special points are detected but not located, since bifurc's are located outside the loop that is timed.
    unlocated = {"ILP": 0, "SP": ["LP0", "PD0", "TR0", "BP0"]}
    idle = min(run_auto(problem, hopf, span, longest, intervals, 2, **unlocated) for _ in range(2))
    whole = run_auto(problem, hopf, span, longest, intervals, most, **unlocated)
    orbits = len(problem.points()) - 2
    return (whole - idle) / orbits, orbits


def compare(name: str, parameter: str, span: tuple[float, float], longest: float, folder: Path) -> None:
    model = bifurc.load(MODELS / f"{name}.toml")
    bifurc.diagram(model, parameter, span, cycles=True, doublings=0)
    began = time.process_time()
    diagram = bifurc.diagram(model, parameter, span, cycles=True, doublings=0)
    print(f"\n{name}: the whole diagram takes {time.process_time() - began:.2f} s, ", end="")
    meshes = [len(orbit._loop.durations) for family in diagram.cycles for orbit in family.orbits]
    print(f"with {len(meshes)} orbits on a median of {np.median(meshes):.0f} intervals")
    hopf = next(threshold for threshold in diagram.thresholds if threshold.kind == "hopf")
    space, problem = Workspace(System(model, {parameter: span})), auto.Problem(model, folder)
    problem.compile()

    print("intervals  bifurc ms/orbit (orbits)  AUTO ms/orbit (orbits)  bifurc/AUTO  bifurc µs/interval")
    times = []
    for intervals in MESHES:
        # Turn about, so that each pair meets the same state of the machine. The pair with the median ratio counts.
        runs = []
        for _ in range(REPEATS):
            mine = own_time(space, hopf, intervals)
            runs.append((mine, auto_time(problem, hopf, span, longest, intervals, mine[1])))
        (own, count), (peer, its_count) = sorted(runs, key=lambda pair: pair[0][0] / pair[1][0])[REPEATS // 2]
        times.append(own)
        columns = f"{1e3 * own:15.3f} {count:8}  {1e3 * peer:13.3f} {its_count:8}  {own / peer:11.2f}"
        print(f"{intervals:9}  {columns}  {1e6 * own / intervals:18.1f}")
    print(f"bifurc's time grows as intervals^{np.polyfit(np.log(MESHES), np.log(times), 1)[0]:.2f}")

    run_auto(problem, hopf, span, longest, 120, 400, EPSL=1e-9, EPSU=1e-9, EPSS=1e-7)
    for kind, value in dict.fromkeys(
        (KINDS[p.kind], round(p.values[0], 8)) for p in problem.points() if p.kind in KINDS
    ):
        found = [threshold.value for threshold in diagram.thresholds if threshold.kind == kind]
        nearest = min(found, key=lambda one, value=value: abs(one - value), default=math.nan)
        print(f"{kind:16} AUTO {value:.9g}  bifurc {nearest:.10g}  relative difference {abs(nearest / value - 1):.0e}")


def main() -> None:
    if not auto.available():
        sys.exit(auto.HOW_TO_INSTALL)
    for case in CASES:
        with tempfile.TemporaryDirectory() as folder:
            compare(*case, Path(folder))


if __name__ == "__main__":
    main()
