"""Run `equilibria` on SBML files, and check each answer by other means.

    python benchmarks/biomodels.py FOLDER [COUNT]

Takes the first COUNT .xml files under FOLDER in the order of their paths (default 100), each in a process of its own.
Events, delays and algebraic rules are set aside, and time is frozen at 0. Two checks use the model's rates alone:
the terms of each rate cancel at every listed state, and if scipy's LSODA comes to rest from the file's initial state,
that state is listed.
"""

import multiprocessing
import re
import sys
import time
import warnings
from collections import Counter
from contextlib import redirect_stderr
from io import StringIO
from pathlib import Path

import numpy as np
from scipy.integrate import LSODA

import bifurc
from bifurc.model.compiled import compile_rates

# A file that takes longer than this counts as a hang.
MOST_SECONDS = 60
# What may be left of a rate, beside the sum of its terms' magnitudes.
CANCELLED = 1e-7
# A run is at rest if no variable moves by more than this share of its greatest value while time grows 10,000-fold.
AT_REST, SAME_STATE = 1e-7, 1e-4
END_TIME, MOST_STEPS = 1e15, 10_000


def summands(expression):
    if expression.is_Add:
        return [term for part in expression.args for term in summands(part)]
    if expression.is_Mul and (inner := next((part for part in expression.args if part.is_Add), None)) is not None:
        return [term * (expression / inner) for term in summands(inner)]
    return [expression]


def resting_state(model):
    """Where a plain integration comes to rest, with each variable's greatest size on the way. Else None."""
    parsed, values = model._parsed, list(model.parameters.values())
    compiled, start = compile_rates(parsed.rates, parsed.symbols), np.array([model.initial[n] for n in model.variables])
    largest, earlier, since = np.abs(start), start, 0.0
    tiny = 1e-14 * min(largest[largest > 0], default=1)
    solver = LSODA(
        lambda _, state: compiled.rates([*state, *values]),
        *(0, start, END_TIME),
        jac=lambda _, state: compiled.jacobian([*state, *values])[:, : len(start)],
        rtol=1e-10,
        atol=tiny,
    )
    for _ in range(MOST_STEPS):
        if solver.status != "running" or solver.step() or not np.isfinite(solver.y).all():
            break
        largest = np.maximum(largest, np.abs(solver.y))
        if (np.abs(solver.y - earlier) > AT_REST * largest + tiny).any():
            earlier, since = solver.y.copy(), solver.t
        elif solver.t > 1e4 * since and (since > 0 or solver.status == "finished"):
            return solver.y, largest + tiny / SAME_STATE
    return None


def checked(model, result):
    parsed, values = model._parsed, list(model.parameters.values())
    rates = parsed.evaluator(parsed.rates)
    terms = parsed.evaluator(sum(map(abs, summands(rate))) for rate in parsed.rates)
    states = np.array([list(one.state.values()) for one in result]).reshape(-1, len(model.variables))
    for state in states:
        # A variable that is zero to rounding has terms that need not cancel.
        state[np.abs(state) < 1e-15 * np.abs(state).max()] = 0
        if not (np.abs(rates([*state, *values])) <= CANCELLED * terms([*state, *values])).all():
            return "LISTS A STATE THAT IS NO EQUILIBRIUM"
    if result.warnings:
        return f"warned: {re.sub('with .* present ', '', result.warnings[0]).partition(':')[0]}"
    if (rest := resting_state(model)) is None:
        return "done; the integration does not come to rest"
    if (np.abs(states - rest[0]) <= SAME_STATE * rest[1]).all(axis=1).any():
        return "done; lists the state where the integration rests"
    return "MISSES THE STATE WHERE THE INTEGRATION RESTS"


def examine(path):
    warnings.simplefilter("ignore")
    with redirect_stderr(StringIO()):
        try:
            model = bifurc.load(path, set_aside=["events", "delays", "algebraic"])
            model = model.with_parameters(t=0) if model._parsed.has_time else model
            result = bifurc.equilibria(model)
        except bifurc.BifurcError as error:
            feature = re.search(r"uses (.*?), which", str(error))
            return f"refused: {feature[1] if feature else str(error).partition(': ')[2]}", ""
    return checked(model, result), f"{len(model.variables)} variables, {len(result)} equilibria"


def main():
    bifurc.equilibria(bifurc.load("sis"))  # so that the processes inherit compiled kernels
    counts = Counter()
    for path in sorted(Path(sys.argv[1]).rglob("*.xml"))[: int(sys.argv[2]) if sys.argv[2:] else 100]:
        started = time.perf_counter()
        with multiprocessing.get_context("fork").Pool(1) as pool:
            try:
                outcome, size = pool.apply_async(examine, [path]).get(MOST_SECONDS)
            except multiprocessing.TimeoutError:
                outcome, size = "HANGS OR DIES", ""
            except Exception as error:
                outcome, size = f"CRASHES: {error!r}", ""
        counts[outcome] += 1
        print(f"{path.stem}: {outcome} ({size}; {time.perf_counter() - started:.1f} s)", flush=True)
    print(f"\n{counts.total()} files", *(f"{n:5} {outcome}" for outcome, n in sorted(counts.items())), sep="\n")
    return any(outcome[0].isupper() for outcome in counts)


if __name__ == "__main__":
    sys.exit(main())
