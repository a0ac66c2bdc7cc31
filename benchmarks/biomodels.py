"""Run `equilibria` on SBML files, and check each answer by other means.

    python benchmarks/biomodels.py FOLDER [COUNT]

Takes the first COUNT .xml files under FOLDER in the order of their paths (default 100), each in a process of its own.
Events, delays and algebraic rules are set aside, and time is frozen at 0. Two checks use the model's rates alone:
each rate vanishes at every listed state, and if scipy's LSODA comes to rest from the file's initial state,
that state is listed.
"""

import multiprocessing
import re
import sys
import time
import warnings
from collections import Counter
from contextlib import redirect_stderr
from importlib import import_module
from io import StringIO
from pathlib import Path

import numpy as np
from scipy.integrate import LSODA

import bifurc
from bifurc.model.compiled import compile_rates

# A file that takes longer than this counts as a hang.
MOST_SECONDS = 60
# A rate may be as large as this relative error in the state makes it. Beside the largest, a tiny variable is noise.
CANCELLED, ROUNDING = 1e-7, 1e-8
# A run is at rest if no variable moves by more than this share of its greatest value while time grows 10,000-fold.
AT_REST, SAME_STATE = 1e-7, 1e-4
END_TIME, MOST_STEPS = 1e15, 10_000


def resting_states(rates, jacobian, start):
    """Each state where a plain integration is at rest, with the variables' greatest sizes; None where it moves on."""
    largest, earlier, since = np.abs(start), start, 0.0
    tiny = 1e-14 * min(largest[largest > 0], default=1)
    solver = LSODA(lambda _, y: rates(y), 0, start, END_TIME, jac=lambda _, y: jacobian(y), rtol=1e-10, atol=tiny)
    for _ in range(MOST_STEPS):
        if solver.status != "running" or solver.step() or not np.isfinite(solver.y).all():
            return
        largest = np.maximum(largest, np.abs(solver.y))
        if (np.abs(solver.y - earlier) > AT_REST * largest + tiny).any():
            earlier, since = solver.y.copy(), solver.t
            yield None
        elif solver.t > 1e4 * since and (since > 0 or solver.status == "finished"):
            yield solver.y, largest + tiny / SAME_STATE


def checked(model, result):
    parsed, values, size = model._parsed, list(model.parameters.values()), len(model.variables)
    compiled = compile_rates(parsed.rates, parsed.symbols)
    states = np.array([list(one.state.values()) for one in result]).reshape(-1, size)
    start = np.array([model.initial.get(name, 0.0) for name in model.variables])

    def rates(state):
        return compiled.rates([*state, *values])

    def jacobian(state):
        return compiled.jacobian([*state, *values])[:, :size]

    for state in states:
        sizes = np.abs(state) + ROUNDING * np.maximum(np.abs(start).max(), np.abs(state).max())
        if not (np.abs(rates(state)) <= CANCELLED * np.abs(np.nan_to_num(jacobian(state))) @ sizes).all():
            return "LISTS A STATE THAT IS NO EQUILIBRIUM"
    if result.warnings:
        return f"warned: {re.sub('with .* present ', '', result.warnings[0]).partition(':')[0]}"
    rest = None
    for rest in resting_states(rates, jacobian, start):
        if rest and (np.abs(states - rest[0]) <= SAME_STATE * rest[1]).all(axis=1).any():
            return "lists the state where the integration rests"
    if rest is None:
        found = "some" if result else "none, and names a counter" if "No rate depends" in str(result.notes) else "none"
        return f"lists {found}; the integration does not come to rest"
    lower = [0 if model.nonnegative else model.bounds.get(name, [-np.inf])[0] for name in model.variables]
    if (rest[0] < lower - SAME_STATE * rest[1]).any():
        return "the integration rests where a species is negative"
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
    # The processes inherit the compiled kernels and libsbml.
    bifurc.equilibria(bifurc.load("sis"))
    import_module("bifurc.formats.sbml.reader")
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
