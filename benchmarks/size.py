"""Time and peak memory of a whole diagram at 5, 50 and 200 variables, beside one dense eigenvalue problem.

python benchmarks/size.py
"""

import os
import resource
import sys
import time
import timeit
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

import large_models
import numpy as np

import bifurc

CASES = {"bratu": (5, 50, 200), "brusselator": (6, 50, 200), "patches": (6, 50, 200), "community": (5, 50)}


def measure(name: str, size: int) -> str:
    bifurc.diagram(bifurc.load("sis"), "u2", (1, 2))  # pays for the imports
    started = time.perf_counter()
    model, span = getattr(large_models, name)(size)
    diagram = bifurc.diagram(model, "p", span)
    seconds = time.perf_counter() - started
    matrix = np.random.default_rng(0).normal(size=(size, size))
    dense = min(timeit.repeat(lambda: np.linalg.eigvals(matrix), number=1, repeat=20))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return (
        f"{name:12} {size:4} variables {seconds:7.2f} s {megabytes:5.0f} MB {len(diagram.thresholds):4} thresholds "
        f"{len(diagram.warnings)} warnings; as long as {seconds / dense:6.0f} eigenvalue problems of that size"
    )


if __name__ == "__main__":
    for name, sizes in CASES.items():
        for size in sizes:
            # A process of its own, so that the peak is this model's.
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                print(pool.submit(measure, name, size).result(), flush=True)
