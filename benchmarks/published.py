"""Draw a diagram of every model file in a folder, and hold it against `witness.py`.

    python benchmarks/published.py FOLDER [FIRST [LAST]] [--memo FOLDER]

Takes the .xml, .ode and .toml files in the order of their paths, counted from 1, each in a process of its own. Events,
delays, noise and algebraic rules are set aside, and time is frozen at 0. The file's name picks a parameter, which runs
from a quarter of its value to four times that. Wherever the witness comes to rest, the diagram must list that state as
stable, or warn. With --memo the witness's answers are kept, for later runs.
"""

import argparse
import json
import multiprocessing
import re
import statistics
import sys
import time
import warnings
import zlib
from collections import Counter
from contextlib import redirect_stderr
from importlib import import_module
from io import StringIO
from pathlib import Path

import numpy as np
from witness import Witness

import bifurc
from bifurc.expressions.syntax import names_in
from bifurc.model.compiled import CompiledModel

# A file that takes longer than this counts as a hang.
MOST_SECONDS = 300
RANGE, WITNESSED = (0.25, 4), (0.37, 1, 2.9)
SMALL = 20
# The witness takes differences for its Jacobian, which is too slow for more variables than this.
MOST_WITNESSED = 400
# A state is on a step of a branch if it is between the step's ends, within these shares of its value and of its peak.
NEAR, NEAR_ZERO = 0.01, 1e-3


def opened(path):
    model = bifurc.load(path, set_aside=["events", "delays", "algebraic", "noise"])
    return model.with_parameters(t=0) if CompiledModel(model).equations.has_time else model


def chosen_parameter(path, model):
    """One that the rates use and that is not zero, or None."""
    parsed = CompiledModel(model).equations
    used = {name for tree in parsed.trees.values() for name in names_in(tree)}
    for name, tree in reversed(parsed.definitions.items()):
        used.update(names_in(tree) if name in used else ())
    names = sorted(name for name, value in model.parameters.items() if value and name in used)
    return max(names, key=lambda name: zlib.crc32(f"{name} {path.stem}".encode()), default=None)


def testimony(path, model, parameter, memo):
    """Pairs of a value of the parameter and a state of rest."""
    kept = memo and memo / f"{path.stem}.{parameter}.json"
    if kept and kept.exists():
        return json.loads(kept.read_text())
    witness, values = Witness(model, parameter), [share * model.parameters[parameter] for share in WITNESSED]
    found = [(value, state) for value in values for state in witness.resting_states(value)]
    if kept:
        kept.write_text(json.dumps(found))
    return found


def lists(diagram, value, state):
    """Whether a stable piece of a branch passes through this state. An angle may differ by whole periods."""
    if not state.keys() <= set(diagram.model.variables):
        return False
    columns = [diagram.model.variables.index(name) for name in state]
    levels, peaks = np.array(list(state.values())).T
    for name, low, high in re.findall(r"repeat in (\w+), .*?: (\S+) to (\S+)\.(?: |$)", " ".join(diagram.notes)):
        if name in state:
            place = list(state).index(name)
            levels[place] = float(low) + (levels[place] - float(low)) % (float(high) - float(low))
    slack = NEAR * np.abs(levels) + NEAR_ZERO * peaks
    for branch in diagram.branches:
        for part in (part for part, stable in branch.pieces() if stable):
            points = np.column_stack([branch.parameter[part], branch.states[part][:, columns]])
            low, high = np.minimum(points[:-1], points[1:]), np.maximum(points[:-1], points[1:])
            near = (low[:, 1:] - slack <= levels) & (levels <= high[:, 1:] + slack)
            if ((low[:, 0] <= value) & (value <= high[:, 0]) & near.all(axis=1)).any():
                return True
    return False


def examine(path, memo):
    """The outcome, its details, the number of variables, and the seconds from text to thresholds."""
    warnings.simplefilter("ignore")
    with redirect_stderr(StringIO()):
        started = time.perf_counter()
        try:
            model = opened(path)
            if (parameter := chosen_parameter(path, model)) is None:
                return "no parameter to vary", "", 0, 0
            diagram = bifurc.diagram(model, parameter, sorted(end * model.parameters[parameter] for end in RANGE))
        except bifurc.BifurcError as error:
            return "refused", str(error), 0, 0
        seconds = time.perf_counter() - started
        rests = testimony(path, model, parameter, memo) if len(model.variables) <= MOST_WITNESSED else []
    missed = [value for value, state in rests if not lists(diagram, value, state)]
    detail = f"{parameter}; {len(rests) - len(missed)} of {len(rests)} states of rest are listed"
    if diagram.warnings:
        outcome, detail = "warned", f"{detail}; {diagram.warnings[0]}"
    else:
        outcome = "SILENT" if missed else "agrees" if rests else "no warning, and no state of rest to check"
    return outcome, detail, len(model.variables), seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("first", type=int, nargs="?", default=1)
    parser.add_argument("last", type=int, nargs="?")
    parser.add_argument("--memo", type=Path)
    options = parser.parse_args()
    paths = sorted(path for path in options.folder.rglob("*") if path.suffix in (".xml", ".ode", ".toml"))
    # The processes inherit the compiled kernels and libsbml.
    bifurc.diagram(bifurc.load("harvesting"), "u2", (0.1, 2))
    import_module("bifurc.formats.sbml.reader")
    counts, times = Counter(), []
    for path in paths[options.first - 1 : options.last]:
        with multiprocessing.get_context("fork").Pool(1) as pool:
            try:
                outcome, detail, size, seconds = pool.apply_async(examine, [path, options.memo]).get(MOST_SECONDS)
            except multiprocessing.TimeoutError:
                outcome, detail, size, seconds = "HANGS OR DIES", "", 0, 0
            except Exception as error:
                outcome, detail, size, seconds = "CRASHES", repr(error), 0, 0
        counts[outcome] += 1
        times += [(seconds, path.stem)] * (0 < size <= SMALL)
        print(f"{path.stem}: {outcome} ({size} variables, {seconds:.2f} s) {detail}", flush=True)
    print(f"\n{counts.total()} files", *(f"{n:5} {outcome}" for outcome, n in sorted(counts.items())), sep="\n")
    if times:
        median, (longest, name) = statistics.median(seconds for seconds, _ in times), max(times)
        print(
            f"{len(times)} models of up to {SMALL} variables: median {median:.3f} s, longest {longest:.2f} s ({name})"
        )
    return any(outcome.isupper() for outcome in counts)


if __name__ == "__main__":
    sys.exit(main())
