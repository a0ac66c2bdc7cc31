"""Basins against scipy on each cell, and a Lyapunov spectrum against other Python packages.

pip install pynamicalsys jitcode lyapynov setuptools
python benchmarks/attractors.py
"""

import time
import warnings

import numpy as np
from scipy.integrate import solve_ivp

import bifurc
from bifurc.drivers.workspace import Workspace
from bifurc.dynamics.system import System
from bifurc.search.cycles.integrator import Integrator
from bifurc.threads import cores, in_turn

SAMPLED_CELLS, LEAST_RATIO = 150, 100
# All three favour scipy: its tolerance is ten times that of bifurc, it is told the attractors, and it stops near one.
RELATIVE_ERROR, NEAR, END_TIME = 1e-6, 0.05, 1e4
PICTURES = {
    "Duffing's oscillator": ({"x": "y", "y": "x - x^3 - 0.25*y"}, False, lambda x, y: (y, x - x**3 - 0.25 * y)),
    "Two competitors": (
        {"x": "x*(3 - x - 2*y)", "y": "y*(2 - x - y)"},
        True,
        lambda x, y: (x * (3 - x - 2 * y), y * (2 - x - y)),
    ),
    "Prey with an Allee effect": (
        {"x": "x*(1 - x)*(x - 0.2) - x*y", "y": "y*(x - 0.65)"},
        True,
        lambda x, y: (x * (1 - x) * (x - 0.2) - x * y, y * (x - 0.65)),
    ),
}
LORENZ = bifurc.Model({"x": "10*(y - x)", "y": "28*x - y - x*z", "z": "x*y - 8/3*z"}, {})
START, DURATION, SPROTT = np.array([1.0, 1.0, 20.0]), 5000, (0.9056, 0, -14.5723)


def timed(function, *arguments, **options):
    """The second of two calls, so that no compiling counts."""
    function(*arguments, **options)
    started = time.perf_counter()
    result = function(*arguments, **options)
    return result, time.perf_counter() - started


def by_scipy(rates, start, rests):
    def arrives(_, state):
        return np.abs(state - rests).max(axis=1).min() - NEAR

    arrives.terminal = True
    run = solve_ivp(lambda _, s: rates(*s), (0, END_TIME), start, events=arrives, rtol=RELATIVE_ERROR, atol=1e-9)
    return int(np.abs(run.y[:, -1] - rests).max(axis=1).argmin())


def basins():
    print(f"200 by 200 basins, with the search and the phase plane (target: {LEAST_RATIO} times as fast as solve_ivp)")
    for name, (equations, nonnegative, rates) in PICTURES.items():
        model = bifurc.Model(equations, {}, nonnegative=nonnegative)
        result, seconds = timed(bifurc.attractors, model, cells=200)
        _, alone = timed(bifurc.attractors, model, cells=200, workers=1)
        rests, (across, up) = np.array([one.states[0] for one in result]), result.basins.cells
        cells = np.random.default_rng(0).integers(200, size=(SAMPLED_CELLS, 2))
        started = time.perf_counter()
        theirs = [by_scipy(rates, (across[column], up[row]), rests) for row, column in cells]
        peer = (time.perf_counter() - started) / SAMPLED_CELLS * 200**2
        agree = int((result.basins.grid[tuple(cells.T)] == theirs).sum())
        print(
            f"{name:26} {seconds:5.2f} s on {cores()} cores, scipy {peer:4.0f} s: {peer / seconds:4.0f} times,"
            f" and {peer / alone:4.0f} on one core. {agree} of {SAMPLED_CELLS} cells agree"
        )


def by_bifurc():
    integrator = Integrator.of(Workspace(System(LORENZ)), np.full(3, 50.0), in_turn)
    pace = integrator.growth(integrator.started(START[None]), np.eye(3), 20_000).durations[0] / 20_000
    # A fifth as long again is spent on aligning the directions, and counts against bifurc.
    return lambda: np.divide(*integrator.growth(integrator.started(START[None]), np.eye(3), int(DURATION / pace)))[0]


def by_pynamicalsys():
    from pynamicalsys import ContinuousDynamicalSystem

    system = ContinuousDynamicalSystem(model="lorenz system")
    system.integrator("rk4", time_step=0.01)
    return lambda: system.lyapunov(START, DURATION, parameters=[10, 28, 8 / 3])


def by_jitcode():
    from jitcode import jitcode_lyap, y

    rates = [10 * (y(1) - y(0)), 28 * y(0) - y(1) - y(0) * y(2), y(0) * y(1) - 8 / 3 * y(2)]
    ode = jitcode_lyap(rates, n_lyap=3, verbose=False)
    ode.set_integrator("dopri5", rtol=1e-7, atol=1e-9)

    def run():
        ode.set_initial_value(START, 0.0)
        return np.mean([ode.integrate(end)[1] for end in np.arange(0.5, DURATION, 0.5)], axis=0)

    return run


def by_lyapynov():
    import lyapynov

    def rates(s, _):
        return np.array([10 * (s[1] - s[0]), 28 * s[0] - s[1] - s[0] * s[2], s[0] * s[1] - 8 / 3 * s[2]])

    def jacobian(s, _):
        return np.array([[-10, 10, 0], [28 - s[2], -1, -s[0]], [s[1], s[0], -8 / 3]])

    return lambda: lyapynov.LCE(lyapynov.ContinuousDS(START, 0, rates, jacobian, 0.01), 3, 0, 100 * DURATION, False)


def spectra():
    print(f"The spectrum of Lorenz's system over a time of {DURATION}, on one core. Sprott lists {SPROTT}")
    own = None
    for make in (by_bifurc, by_pynamicalsys, by_jitcode, by_lyapynov):
        name = make.__name__.removeprefix("by_")
        try:
            exponents, seconds = timed(make())
        except ImportError:
            print(f"{name:13} is not installed")
            continue
        own = own or seconds
        print(f"{name:13} {seconds:6.2f} s  {seconds / own:5.1f} times as long  {np.round(exponents, 4)}")


if __name__ == "__main__":
    warnings.simplefilter("error", bifurc.IncompleteWarning)
    basins()
    spectra()
