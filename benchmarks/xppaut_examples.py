"""Compare the XPPAUT reader and writer with the real program, on every .ode file under the folders given.

    python benchmarks/xppaut_examples.py FOLDER...

XPPAUT takes one discrete or Euler step of length 1, which gives its right-hand side: from the file's own initial
state, from a random state at another time, and from that state again with the file that `bifurc.save` writes.
Needs `xppaut`.
"""

import gzip
import re
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

import bifurc
from bifurc.formats.text import decode
from bifurc.model.compiled import CompiledModel

# XPPAUT stores its output in single precision.
TOLERANCE = 1e-6
# Neither is zero, where a model in polar coordinates is undefined.
EARLY_TIME, LATER_TIME = 0.125, 0.375


def xppaut_step(text, count, folder, time, start, method):
    """The state before and after one step, or None if XPPAUT gives none."""
    # XPPAUT runs each named set in place of the file's own values, and refuses an index that is left open.
    text = re.sub(r"(?m)\[j *$", "[j]", re.sub(r"\\.*\n", "", text))
    dropped = r"\s*(@|only\s|set\s)" + r"|.*\]\(0\)" * (start is not None)
    lines = [line for line in text.split("\n") if not re.match(dropped, line, re.IGNORECASE)]
    end = next((i for i, line in enumerate(lines) if re.match(r"(?i)\s*d(one)?\s*$", line)), len(lines))
    added = [f"init {name}={value}" for name, value in (start or {}).items()]
    options = f"@ meth={method},dt=1,total=1,t0={time},bound=1e30"
    (folder / "step.ode").write_text("\n".join([*lines[:end], *added, options, "done\n"]))
    output = folder / "output.dat"
    output.unlink(missing_ok=True)
    subprocess.run(["xppaut", "step.ode", "-silent"], cwd=folder, capture_output=True, timeout=60, check=False)
    rows = np.loadtxt(output, ndmin=2) if output.exists() else []
    return rows[:2, 1 : count + 1] if len(rows) > 1 else None


def agrees(model, steps, state, time):
    parsed = CompiledModel(model).equations
    rates = parsed.evaluator(parsed.rates)([*state, *model.parameters.values(), *[time] * parsed.has_time])
    expected = np.array([state, state + rates])
    return np.allclose(steps, expected, rtol=TOLERANCE, atol=1e-12)


def compare(text, folder):
    (folder / "model.ode").write_text(text)
    try:
        model = bifurc.load(folder / "model.ode")
    except bifurc.BifurcError as error:
        feature = re.search(r"uses (.*?)( \(| '|, which)", str(error))
        return f"refused: {feature[1]}" if feature else f"bad input: {error}"
    count, own = len(model.variables), np.array([model.initial[name] for name in model.variables])
    moved = own + np.random.default_rng(0).uniform(0.01, 0.2, count)
    bifurc.save(model, folder / "written.ode")
    written = (folder / "written.ode").read_text()
    names = re.findall(r"^(\w+)(?:'|\(t\+1\))=", written, re.MULTILINE)
    trials = {
        "its own state": (text, own, EARLY_TIME, None),
        "a random state": (text, moved, LATER_TIME, dict(zip(model.variables, moved, strict=True))),
        "the written file": (written, moved, LATER_TIME, dict(zip(names, moved, strict=True))),
    }
    faults = []
    for trial, (source, state, time, start) in trials.items():
        steps = xppaut_step(source, count, folder, time, start, "discrete" if model.time == "discrete" else "euler")
        if steps is None or not agrees(model, steps, state, time):
            faults.append(f"{'XPPAUT gives nothing' if steps is None else 'DIFFERS'} for {trial}")
    return f"loads; {', '.join(faults) or 'agrees'}"


def main():
    counts = Counter()
    paths = [path for root in sys.argv[1:] for suffix in ("*.ode", "*.ode.gz") for path in Path(root).rglob(suffix)]
    for path in sorted(paths):
        data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        with tempfile.TemporaryDirectory() as folder:
            outcome = compare(decode(data), Path(folder))
        counts[outcome] += 1
        print(f"{path.name}: {outcome}", flush=True)
    print(f"\n{len(paths)} files", *(f"{count:5} {outcome}" for outcome, count in sorted(counts.items())), sep="\n")


if __name__ == "__main__":
    main()
