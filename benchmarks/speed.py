"""bifurc beside AUTO-07p and PyCont on the u13 diagram of `harvesting`, timed in alternation.

python benchmarks/speed.py
"""

import itertools
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import auto
import numpy as np
from pycont import bare

import bifurc
from bifurc.drivers.native import NativeDriver
from bifurc.drivers.workspace import Workspace
from bifurc.dynamics.system import System
from bifurc.pydstool.loader import contained

MODEL, PARAMETER, SPAN = bifurc.load("harvesting"), "u13", (0.01, 1)
# AUTO knows no negative populations. A bound on the norm keeps it from wandering far among them, to its advantage.
LARGEST_NORM = 1.0
TRIVIAL_SCRIPT = "from numba import njit\n@njit(cache=True)\ndef one(x):\n    return x + 1\none(0)\n"

# Does its untimed preparation, and returns the call to time.
Contender = Callable[[int], Callable[[], object]]


def medians(rounds: int, *contenders: Contender) -> list[float]:
    """Seconds for each contender. Round 0 warms up, and does not count."""
    times: list[list[float]] = [[] for _ in contenders]
    for number in range(rounds + 1):
        for record, prepare in zip(times, contenders, strict=True):
            call = prepare(number)
            started = time.perf_counter()
            call()
            record.append(time.perf_counter() - started)
    return [statistics.median(record[1:]) for record in times]


def report(what: str, ours: float, theirs: float, peer: str, most: float) -> None:
    factor, unit = (1e6, "µs") if ours < 1e-4 else (1e3, "ms")
    verdict = "met" if ours <= most * theirs else "MISSED"
    print(f"{what}\n    bifurc {ours * factor:.4g} {unit}, {peer} {theirs * factor:.4g} {unit}: ", end="")
    print(f"ratio {ours / theirs:.3g}, target {most:.3g}, {verdict}", flush=True)


_fresh = itertools.count()


def changed() -> bifurc.Model:
    """The model at values that no earlier call has seen."""
    return MODEL.with_parameters(u1=0.5 + 1e-5 * next(_fresh))


def our_diagram(_: int, engine: str = "native") -> Callable[[], object]:
    model = changed()
    return lambda: bifurc.diagram(model, PARAMETER, SPAN, engine=engine)


def auto_diagram(problem: auto.Problem, model: bifurc.Model, **constants: object) -> Callable[[], object]:
    (start,) = bifurc.equilibria(model).stable
    problem.configure(PARAMETER, SPAN, model.parameters, list(start.state.values()), A1=LARGEST_NORM, **constants)
    return problem.run


def check(problem: auto.Problem) -> int:
    """Both must find both thresholds. Returns the number of points that AUTO makes."""
    auto_diagram(problem, MODEL)()
    points, ours = problem.points(), bifurc.diagram(MODEL, PARAMETER, SPAN).thresholds
    theirs = np.array([point.values[0] for point in points if point.kind == "BP"])
    if len(ours) != 2 or any(np.abs(theirs - threshold.value).min() > 1e-8 for threshold in ours):
        sys.exit(f"The thresholds differ: bifurc {[threshold.value for threshold in ours]}, AUTO {theirs}.")
    return len(points)


def points(problem: auto.Problem, count: int) -> None:
    """AUTO's time is that of its run, less that of a run of two points. Ours includes locating the thresholds."""
    space = Workspace(System(MODEL, {PARAMETER: SPAN}))
    seeds = []
    for branch in bifurc.diagram(MODEL, PARAMETER, SPAN).branches:
        middle = len(branch.parameter) // 2
        point = np.append(branch.states[middle], branch.parameter[middle])
        face = space.system.invariance.face(frozenset(np.flatnonzero(point[:-1]).tolist()))
        seeds.append((face, space.converged(face, point)))

    # Steps a quarter as long as the default give about as many points as AUTO's.
    def trace() -> int:
        return sum(len(NativeDriver(space).trace(face, seed, 1).points) for face, seed in seeds)

    ours, whole, idle = medians(
        50, lambda _: trace, lambda _: auto_diagram(problem, MODEL), lambda _: auto_diagram(problem, MODEL, NMX=2)
    )
    what = f"A point with its stability ({trace()} points, AUTO {count})"
    report(what, ours / trace(), (whole - idle) / count, "AUTO", 1 / 3)


def unseen_model(problem: auto.Problem) -> None:
    def ours(number: int) -> Callable[[], object]:
        equations = {name: f"{1 + (number + 1) / 1000}*({text})" for name, text in MODEL.equations.items()}
        return lambda: bifurc.diagram(bifurc.Model(equations, MODEL.parameters, nonnegative=True), PARAMETER, SPAN)

    def theirs(_: int) -> Callable[[], object]:
        run = auto_diagram(problem, MODEL)
        return lambda: (problem.compile(), run())

    report("A model never seen before, from text to thresholds", *medians(10, ours, theirs), "AUTO compiled and run", 1)


def against_pycont() -> None:
    def theirs(_: int) -> Callable[[], object]:
        model = changed()
        branches = bifurc.diagram(model, PARAMETER, SPAN).branches
        return contained()(lambda: bare(model, PARAMETER, SPAN, branches))

    ours, plain, driven = medians(5, our_diagram, theirs, lambda number: our_diagram(number, "pycont"))
    report("The whole diagram", ours, plain, "PyCont from given starts, with AUTO's step", 1 / 200)
    report("The whole diagram", ours, driven, "PyCont under --engine pycont", 1 / 200)


def from_the_shell(folder: Path) -> None:
    (folder / "trivial.py").write_text(TRIVIAL_SCRIPT)
    ours = [sys.executable, "-m", "bifurc", "thresholds", "harvesting", "--vary", f"{PARAMETER}={SPAN[0]}:{SPAN[1]}"]

    def command(*words: str, **environment: str) -> Contender:
        return lambda _: lambda: subprocess.run(words, check=True, capture_output=True, env=os.environ | environment)

    # An installed package has its bytecode, so a checkout may keep its own.
    warm, trivial = medians(
        11, command(*ours, PYTHONDONTWRITEBYTECODE=""), command(sys.executable, str(folder / "trivial.py"))
    )
    report("bifurc thresholds from the shell", warm, trivial, "a trivial cached numba script", 1.5)


def main(folder: Path) -> None:
    print(
        f"bifurc {bifurc.__version__}, Python {platform.python_version()}, {os.cpu_count()} cores, {platform.machine()}"
    )
    if auto.available():
        problem = auto.Problem(MODEL, folder)
        problem.compile()
        points(problem, check(problem))
        times = medians(100, our_diagram, lambda _: auto_diagram(problem, changed()))
        report("The whole diagram, with search and audit", *times, "AUTO from a given start", 0.4)
        unseen_model(problem)
    else:
        print(auto.HOW_TO_INSTALL)
    against_pycont()
    from_the_shell(folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
