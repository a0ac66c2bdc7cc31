"""A discrete model's diagram against AUTO-07p, and its orbit diagram against a plain numba loop.

python benchmarks/discrete.py
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import auto
import numpy as np
from numba import njit

import bifurc
from bifurc.analysis.diagram.dense_orbits import KEPT, SKIPPED, VALUES
from bifurc.dynamics.iterates import runs_from
from bifurc.dynamics.system import System
from bifurc.threads import cores, threads

# Maynard Smith's prey and predator, whose thresholds are 1, 16/11 and 8/3.
GENERATIONS = bifurc.Model({"x": "a*x*(1 - x) - x*y", "y": "3.2*x*y"}, {"a": 0.5}, nonnegative=True, time="discrete")
SPAN, KNOWN = (0.5, 2.9), (1, 16 / 11, 8 / 3)
LOGISTIC = bifurc.Model({"x": "r*x*(1 - x)"}, {"r": 3}, nonnegative=True, time="discrete")
RICKER = bifurc.Model({"x": "x*exp(r*(1 - x))"}, {"r": 3}, nonnegative=True, time="discrete")


def medians(count, *functions):
    """In alternation, after a first call of each."""
    times = [[] for _ in functions]
    for _ in range(count + 1):
        for function, own in zip(functions, times, strict=True):
            started = time.perf_counter()
            function()
            own.append(time.perf_counter() - started)
    return [statistics.median(own[1:]) for own in times]


def against_auto(folder):
    problem = auto.Problem(GENERATIONS, folder)
    problem.compile()
    # The bound on the norm keeps AUTO from wandering among negative populations.
    problem.configure("a", SPAN, state=[0, 0], IPS=-1, A1=2)
    problem.run()
    theirs = np.array([point.values[0] for point in problem.points() if point.kind])
    ours = np.array([one.value for one in bifurc.diagram(GENERATIONS, "a", SPAN).thresholds])
    if any(np.abs(found - value).min() > 1e-7 for found in (ours, theirs) for value in KNOWN):
        sys.exit(f"The thresholds differ: bifurc {ours}, AUTO {theirs}.")
    own, peer = medians(60, lambda: bifurc.diagram(GENERATIONS, "a", SPAN), problem.run)
    print(f"The whole diagram: {1e3 * own:.1f} ms, AUTO from a given start {1e3 * peer:.1f} ms, ratio {own / peer:.2f}")


def plain_loop(step):
    @njit
    def loop(values):
        states = np.empty((len(values), KEPT))
        for run, r in enumerate(values):
            x = 0.3
            for _ in range(SKIPPED):
                x = step(x, r)
            for k in range(KEPT):
                states[run, k] = x = step(x, r)
        return states

    return loop


def against_numba(name, model, step, span):
    values, system, loop = np.linspace(*span, VALUES), System(model, {"r": span}), plain_loop(njit(step))
    points = np.column_stack([np.full(VALUES, 0.3), values])
    if not np.allclose(runs_from(system, points, SKIPPED, KEPT)[:100, :, 0], loop(values)[:100]):
        sys.exit("The orbits differ.")
    with threads(cores(), lambda _: None) as spread:
        own, alone, peer = medians(
            15,
            lambda: runs_from(system, points, SKIPPED, KEPT, spread),
            lambda: runs_from(system, points, SKIPPED, KEPT),
            lambda: loop(values),
        )
    (whole,) = medians(1, lambda: bifurc.diagram(model, "r", span, attractors=True))
    print(
        f"{VALUES} by {KEPT} states of {name}: {1e3 * own:.1f} ms, numba {1e3 * peer:.1f} ms, ratio {own / peer:.2f};"
        f" on one core {alone / peer:.2f}. With cycles, regimes and exponents: {whole:.1f} s"
    )


if __name__ == "__main__":
    if auto.available():
        with tempfile.TemporaryDirectory() as name:
            against_auto(Path(name))
    else:
        print(auto.HOW_TO_INSTALL)
    against_numba("the logistic map", LOGISTIC, lambda x, r: r * x * (1 - x), (2.5, 4))
    against_numba("Ricker's map", RICKER, lambda x, r: x * np.exp(r * (1 - x)), (1.5, 3.6))
