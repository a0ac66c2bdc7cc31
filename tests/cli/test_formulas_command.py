"""`bifurc formulas`."""

import json
import signal
import subprocess
import sys

from conftest import MODELS

# Announces the first step of algebra, and puts one that never ends in its place.
ENDLESS = """
import time
from bifurc.analysis.formulas import compute
from bifurc.cli import main

def step(*_, within_budget=compute.within_budget):
    within_budget(600, abs, 0)
    print("started", flush=True)
    within_budget(600, time.sleep, 600)

compute.within_budget = step
main()
"""


def test_it_prints_json_and_writes_each_file(run, tmp_path):
    done = run("formulas", MODELS / "enrichment.toml", "--budget", 30, "--json", "-o", "a.tex", "-o", "a.md")
    assert done.returncode == 0
    document = json.loads(done.stdout)
    assert (document["format"], document["model"], document["warnings"]) == (1, "enrichment", [])
    assert [one["present"] for one in document["equilibria"]] == [[], ["N"], ["N", "P"]]
    assert (tmp_path / "a.tex").read_text().endswith("\\end{document}\n")
    assert (tmp_path / "a.md").read_text().startswith("# enrichment")


def test_ctrl_c_ends_the_algebra(tmp_path):
    command = [sys.executable, "-c", ENDLESS, "formulas", MODELS / "enrichment.toml", "-o", "a.tex"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert process.stdout.readline() == "started\n"
        process.send_signal(signal.SIGINT)
        errors = process.communicate()[1]
    assert process.returncode == 130
    assert "Traceback" not in errors
    assert not (tmp_path / "a.tex").exists()
