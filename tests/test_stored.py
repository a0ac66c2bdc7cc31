"""Pickles that version 0.1.0 wrote. Each result was stored beside its own `to_dict()`.

The model is Rosenzweig and MacArthur's, whose predator invades at K = 2/19, and that of the map is the cusp's.
"""

import gzip
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import bifurc

STORED = Path(__file__).parent / "stored"
RESULTS = ["diagram", "equilibria", "map", "screening", "sensitivity", "simulation", "verification"]


def opened(name):
    return pickle.loads(gzip.decompress((STORED / f"{name}.pickle.gz").read_bytes()))


@pytest.mark.parametrize("name", RESULTS)
def test_a_stored_result_opens_whole_and_can_be_stored_again(name):
    result, data = opened(name)
    assert result.to_dict() == data
    assert pickle.loads(pickle.dumps(result)).to_dict() == data
    assert ("cusp" if name == "map" else "prey") in str(result)


@pytest.mark.parametrize("name", ["diagram", "map", "sensitivity", "simulation"])
def test_a_stored_result_can_be_drawn(name, tmp_path):
    opened(name)[0].save(tmp_path / "figure.png")
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")


def test_what_was_stored_can_be_computed_with():
    assert bifurc.diagram(opened("model"), "K", (0.05, 0.3)).thresholds[0].value == pytest.approx(2 / 19)
    diagram = opened("diagram")[0]
    assert diagram.sensitivity()[0].derivatives["d"] == pytest.approx(5 / 3.8**2)
    orbit = diagram.cycles[0].orbits[-1]
    assert orbit.series()[1][:, 0].max() == pytest.approx(orbit.maximum["N"], rel=1e-3)
    assert len(opened("map")[0].at(a=0, b=0.5).states) == 2


def test_unpickling_alone_imports_what_it_needs():
    program = "import gzip, pickle, sys; print(pickle.load(gzip.open(sys.argv[1]))[0].cycles[0].name)"
    command = [sys.executable, "-c", program, STORED / "diagram.pickle.gz"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "cycle\n"
