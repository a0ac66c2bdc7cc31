"""Homoclinic curves beside those of AUTO-07p's HomCont, in values and in time.

python benchmarks/connections.py
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import auto
import numpy as np

import bifurc
from bifurc.analysis.diagram.parts import contours_of
from bifurc.dynamics.system import System
from bifurc.search.connections.curves import curve_through
from bifurc.search.connections.legs import Leg
from bifurc.search.critical.plane import Plane

MODELS = Path(__file__).parent.parent / "tests" / "models"
REPEATS = 5
# For each: the model, the two ranges, and AUTO's longest step, which gives it about as many points.
CASES = {
    "Bogdanov-Takens": (
        bifurc.Model({"x": "y", "y": "a + b*x + x^2 - x*y"}, {"a": 0, "b": -0.5}),
        {"a": (-0.3, 0.2), "b": (-1, -0.2)},
        0.04,
    ),
    "Lorenz": (bifurc.load(MODELS / "lorenz.toml"), {"rho": (10, 30), "sigma": (5, 30)}, 0.6),
    "Morris-Lecar": (
        bifurc.load(MODELS / "morris_lecar.toml").with_parameters(phi=0.23),
        {"I": (-20, 60), "phi": (0.21, 0.33)},
        1.0,
    ),
}
# IPS = 9 is HomCont. It starts from an orbit in a file, and solves for the saddle as it goes.
HOMCONT = {"IPS": 9, "ISTART": 1, "IEQUIB": 1, "ITWIST": 0, "ILP": 0, "ISP": 0, "IAD": 1, "dat": "'orbit'"}
HOMCONT |= {"EPSL": 1e-7, "EPSU": 1e-7, "EPSS": 1e-7, "ITNW": 10}


def best_time(job: Callable[[], object]) -> float:
    times = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def by_homcont(
    problem: auto.Problem, leg: Leg, ranges: dict[str, tuple[float, float]], longest: float, marks: list[float]
) -> tuple[float, int, dict[float, float]]:
    """Both ways from bifurc's orbit: the time, the points, and the first parameter at `marks` of the second."""
    (first, second), size = ranges, len(problem.model.variables)
    np.savetxt(problem.folder / "orbit.dat", np.column_stack([leg.times, leg.coordinates.states(leg.nodes)]))
    values = {**problem.model.parameters, first: float(leg.parameters[0])}
    saddle = dict(enumerate(leg.coordinates.states(leg.saddles)[0].tolist(), 12))
    held = problem.places[second]
    constants = HOMCONT | {"NUNSTAB": leg.unstable[0], "NSTAB": size - leg.unstable[0], "DSMAX": longest}
    constants["ICP"] = [held, problem.places[first]]
    seconds, count, found = 0.0, 0, {}
    for step in (longest / 10, -longest / 10):
        problem.configure(second, ranges[second], values, reserved=saddle, DS=step, **constants)
        seconds += best_time(problem.run)
        count += len(problem.points())
        # The marks are located in a run of their own, which is not timed.
        problem.configure(second, ranges[second], values, reserved=saddle, DS=step, UZR={held: marks}, **constants)
        problem.run()
        for point in (point for point in problem.points() if point.kind == "UZ"):
            found[min(marks, key=lambda mark: abs(mark - point.values[0]))] = point.values[2 + size]
    return seconds, count, found


def compare(name: str, folder: Path) -> None:
    model, ranges, longest = CASES[name]
    first, second = ranges
    (connection,) = bifurc.diagram(model, first, ranges[first], cycles=True).connections
    contour, plane = contours_of(connection)[0], Plane(System(model, ranges))
    start = np.array([connection.value, model.parameters[second]])
    curve = curve_through(plane, contour, start)
    own = best_time(lambda: curve_through(plane, contour, start))

    problem = auto.Problem(model, folder)
    compiling = time.perf_counter()
    problem.compile()
    compiling = time.perf_counter() - compiling
    inner = {b: a for a, b in curve.parameters[1:-1].tolist() if abs(b - start[1]) > 1e-3 * abs(b)}
    seconds, count, found = by_homcont(problem, contour.legs[0], ranges, longest, list(inner))
    difference = max(abs(value / inner[mark] - 1) for mark, value in found.items())
    print(
        f"| {name} | {len(curve.parameters)} | {own:.2f} s | {count} | {seconds:.2f} s | {compiling:.1f} s "
        f"| {difference:.0e} at {len(found)} of {len(inner)} points |"
    )


if __name__ == "__main__":
    if not auto.available():
        sys.exit(auto.HOW_TO_INSTALL)
    print("| Model | Points | bifurc | HomCont's points | HomCont | Its compiler | Largest relative difference |")
    print("|---|---|---|---|---|---|---|")
    for name in CASES:
        with tempfile.TemporaryDirectory() as folder:
            compare(name, Path(folder))
