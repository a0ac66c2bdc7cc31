"""The time of `bifurc formulas` on the four papers and on 50 variables, and an audit of its JSON on other models.

python benchmarks/formulas.py [papers] [large] [audit]
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import bifurc

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

import large_models
from formula_oracle import audit
from textbook_models import AMPLE, TEXTBOOK, random_model

PAPERS, PAPER_SECONDS = ("harvesting", "scavenger", "sis", "contaminated"), 10
LARGE, VARIABLES, LARGE_SECONDS = ("bratu", "brusselator", "community", "patches"), 50, 60
RANDOM_MODELS, SETS = 100, 20


def measure(source):
    """Seconds, the peak megabytes of the main process, and the JSON of one run of the command."""
    started, command = time.perf_counter(), [sys.executable, "-m", "bifurc", "formulas", source, "--json"]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    with process.stdout:
        document = json.load(process.stdout)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    return time.perf_counter() - started, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), document


def show(name, source, runs):
    seconds, megabytes, document = min((measure(source) for _ in range(runs)), key=lambda run: run[0])
    explicit = sum(not one["implicit"] for one in document["equilibria"])
    counts = f"{explicit} of {len(document['equilibria'])} explicit, {len(document['warnings'])} warnings"
    print(f"{name:14} {seconds:5.1f} s {megabytes:5.0f} MB  {counts}", flush=True)


def papers():
    print(f"The papers (target: under {PAPER_SECONDS} s each)")
    for name in PAPERS:
        show(name, name, runs=3)


def large():
    print(f"{VARIABLES} variables (target: under {LARGE_SECONDS} s each)")
    with tempfile.TemporaryDirectory() as folder:
        for name in LARGE:
            path = Path(folder) / f"{name}.toml"
            bifurc.save(getattr(large_models, name)(VARIABLES)[0], path)
            show(name, path, runs=1)


def audits():
    for kind, models in (
        ("in print", TEXTBOOK),
        ("random", {seed: random_model(seed) for seed in range(RANDOM_MODELS)}),
    ):
        compared, failed = 0, []
        for name, model in models.items():
            result = bifurc.formulas(model, budget=AMPLE)
            try:
                compared += audit(result.to_dict(), result.model, SETS)
            except AssertionError as error:
                failed.append(f"{name}: {error}")
        print(f"{len(models)} models {kind}: {compared} equilibria compared, {len(failed)} fail", *failed, sep="\n")


def main():
    parts = {"papers": papers, "large": large, "audit": audits}
    # The one-time compile is no part of the measure.
    measure("sis")
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
