"""The frequency response of a forced spring, with its two folds, beside AUTO-07p.

AUTO is given what its user would have to work out: the model with an oscillator appended, and a periodic solution to
start from. It follows that one family. bifurc is given the equations and the range. It also finds two unstable
families and audits the result by runs, so its time for the one family is given as well. Compiling is left out of both.

    python benchmarks/seasonal.py
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import auto
import numpy as np
from cycles import timed

import bifurc
from bifurc.drivers.workspace import Workspace
from bifurc.dynamics.system import System
from bifurc.numerics import tolerances
from bifurc.search.cycles.crossings import crossings_of
from bifurc.search.cycles.ends import Lookout
from bifurc.search.cycles.forcing import from_rest
from bifurc.search.cycles.tracer import Tracer

SPAN, REPEATS = (0.8, 1.2), 7
SPRING = bifurc.Model({"q": "p", "p": "0.05*cos(w*t) - 0.1*p - q + q^3"}, {"w": SPAN[0]}, period="2*pi/w")
OSCILLATOR = {"c": "c*(1 - c^2 - s^2) - w*s", "s": "s*(1 - c^2 - s^2) + w*c"}
APPENDED = bifurc.Model({"q": "p", "p": "0.05*c - 0.1*p - q + q^3", **OSCILLATOR}, {"w": SPAN[0]})
# The mesh of the other benchmarks, and a longest step that gives about as many orbits as bifurc takes.
INTERVALS, LONGEST_STEP = 40, 0.015


def one_family() -> tuple[float, int]:
    began = time.process_time()
    solver, first = from_rest(Workspace(System(SPRING, {"w": SPAN})), np.zeros(2), SPAN[0])
    path = Tracer(solver, first, Lookout(solver)).run(lambda _: True)
    crossings_of(path, True)
    return time.process_time() - began, len(path.orbits)


def whole_diagram() -> float:
    began = time.process_time()
    bifurc.diagram(SPRING, "w", SPAN)
    return time.process_time() - began


def prepared(folder: Path) -> auto.Problem:
    problem = auto.Problem(APPENDED, folder)
    problem.compile()
    start = bifurc.equilibria(SPRING).stable[0]
    times = np.linspace(0, start.period, 201)
    states = bifurc.simulate(SPRING, initial=start.state, times=times).runs[0].states
    np.savetxt(folder / "start.dat", np.column_stack([times, states, np.cos(SPAN[0] * times), np.sin(SPAN[0] * times)]))
    settings = {"IPS": 2, "ICP": [problem.places["w"], 11], "dat": "'start'", "NTST": INTERVALS, "DSMAX": LONGEST_STEP}
    settings |= {"THL": {11: 0.0}, "EPSS": 1e-7, **dict.fromkeys(("EPSL", "EPSU"), tolerances.STEP_CONVERGED)}
    problem.configure("w", (SPAN[0] - 0.01, SPAN[1]), **settings)
    return problem


def main() -> None:
    if not auto.available():
        sys.exit(auto.HOW_TO_INSTALL)
    folds = [threshold.value for threshold in bifurc.diagram(SPRING, "w", SPAN).thresholds]
    with tempfile.TemporaryDirectory() as folder:
        problem = prepared(Path(folder))
        # Turn about, so that all three meet the same state of the machine.
        rounds = [(timed(problem), one_family()[0], whole_diagram()) for _ in range(REPEATS)]
        points = problem.points()
    peer, family, whole = map(statistics.median, zip(*rounds, strict=True))
    print(f"AUTO-07p, one family      {peer:.3f} s  {len(points)} orbits")
    print(f"bifurc, the same family   {family:.3f} s  {one_family()[1]} orbits  {family / peer:.2f} times AUTO's")
    print(f"bifurc, the whole diagram {whole:.3f} s  {whole / peer:.2f} times AUTO's")
    for own, other in zip(folds, sorted(point.values[0] for point in points if point.kind == "LP"), strict=True):
        print(f"fold: bifurc {own:.10f}  AUTO {other:.10f}")


if __name__ == "__main__":
    main()
