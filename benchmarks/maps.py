"""A map's speed against integrating each cell with scipy, and how many known points it finds on random systems.

python benchmarks/maps.py [SYSTEMS [FIRST_SEED]]
"""

import sys
import time
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from random_maps import community, compare, disguised

import bifurc

SAMPLED_CELLS, LEAST_RATIO = 100, 100
# Both favour the integration, which with them still misjudges cells near a curve.
END_TIME, RELATIVE_ERROR = 2000, 1e-6
PRESENT = 1e-6


def harvesting_rates(_, state, u1, u2, u3, u4, u5, u6, u7, u8, u9, u10, u11, u12, u13, u14, u15):
    x, y, z, w = state.tolist()
    return (
        x * (1 - x - y - u1 * y - (u2 + u3) - u4 * z / (u5 + x)),
        y * (u1 * x - u6 * z - u7 * w - (u3 + u8 + u9)) + u2 * x,
        z * (u10 * x / (u5 + x) + u11 * y - u12 * w - u13) + u14 * w,
        w * (u15 * y + u12 * z - (u13 + u14)),
    )


def integrated(model, values):
    """The variables that are present at the end of one run."""
    arguments = [{**model.parameters, **values}[f"u{number}"] for number in range(1, 16)]
    start = list(model.initial.values())
    run = solve_ivp(harvesting_rates, (0, END_TIME), start, "LSODA", args=arguments, rtol=RELATIVE_ERROR, atol=1e-12)
    return tuple(name for name, value in zip(model.variables, run.y[:, -1], strict=True) if value > PRESENT)


def speed():
    model, ranges = bifurc.load("harvesting"), {"u2": (0, 1), "u3": (0, 1)}
    # Another model loads the kernels, so that the time below includes compiling this model and nothing else.
    bifurc.map(bifurc.load("sis"), {"u2": (0, 2), "u3": (0, 1)})
    started = time.perf_counter()
    result = bifurc.map(model, ranges)
    mapping = time.perf_counter() - started

    cells = np.random.default_rng(0).integers(result.grid.shape, size=(SAMPLED_CELLS, 2))
    points = [{"u2": float(result.cells["u2"][column]), "u3": float(result.cells["u3"][row])} for row, column in cells]
    started = time.perf_counter()
    ends = [integrated(model, point) for point in points]
    integrating = (time.perf_counter() - started) / SAMPLED_CELLS * result.grid.size

    mapped = [model.equilibria[result.regions[result.grid[row, column]].states[0]] for row, column in cells]
    print("harvesting, {} by {} cells: ".format(*result.grid.shape) + f"map {mapping:.2f} s, scipy {integrating:.0f} s")
    print(f"the map is {integrating / mapping:.0f} times faster; target at least {LEAST_RATIO}")
    print(f"the runs end in the mapped state in {sum(map(tuple.__eq__, ends, mapped))} of {SAMPLED_CELLS} timed cells")


def completeness(systems, first_seed):
    warnings.simplefilter("ignore", bifurc.IncompleteWarning)
    for generator, field in ((disguised, "points"), (community, "corners")):
        counts = Counter()
        for seed in range(first_seed, first_seed + systems // 2):
            case = generator(seed)
            result = bifurc.map(case.model, case.ranges)
            missed, false = compare(case, getattr(result, field))
            counts.update(systems=1, known=len(case.expected), missed=len(missed), false=len(false))
            counts.update(warned=int(bool(result.warnings)))
            if missed or false or result.warnings:
                print(f"{generator.__name__}({seed}): missed {missed}, false {false}, warnings {result.warnings[:1]}")
        print(f"{generator.__name__}, {field}: " + ", ".join(f"{name} {count}" for name, count in counts.items()))


def main(systems=48, first_seed=0):
    speed()
    completeness(systems, first_seed)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
