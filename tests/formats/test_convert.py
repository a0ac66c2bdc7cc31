"""Writing models: a round trip keeps the vector field, and the real XPPAUT runs what is written for it."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from imported import rates

import bifurc
from bifurc.expressions.syntax import FUNCTIONS
from bifurc.formats import models

SOURCES = [*models(), *sorted(map(str, (Path(__file__).parent.parent / "models").glob("*.*")))]
ABOVE_ONE = ("acosh", "asec", "acsc", "acoth")
FORMULAS = [
    *(f"{name}({', '.join([f'x + {int(name in ABOVE_ONE)}', '-0.2', 't'][:n])})" for name, (n, _) in FUNCTIONS.items()),
    "x^k^2 - -K + 2^-x*-k/(-x) - (-x)^2",
    "(x + 1 < 2*k) + (0 < x < 0.1 or not(x > 1) and k != 2) + 2*not(k)",
    "max(x, k, K, -1) + e^x + pi",
    "β*sum*a_very_long_name_1 - a_very_long_name_2*T + later",
    " - ".join(f"{n}*x/({n} + k*x^2)" for n in range(1, 200)),
    "/".join(f"(1 + x/{n})" for n in range(1, 100)),
]
AWKWARD = bifurc.Model(
    {"x": 0} | {f"y{index}": text for index, text in enumerate(FORMULAS)},
    {"k": 1.5, "K": -2, "β": 3, "sum": 4e-9, "a_very_long_name_1": 5e9, "a_very_long_name_2": 6, "T": 7},
    name='a "name"\nwith \\ in it\x7f',
    definitions={"later": "2*sooner", "sooner": "x + k", "shown": "x^2"},
    initial=[{"x": "k/5"} | {f"y{index}": 0 for index in range(len(FORMULAS))}, {"x": 1e-3}],
    bounds={"x": (0, "inf")},
    labels={"β": "two words"},
    claims=[{"kind": "regime", "set": {"β": [0.1, 2]}, "exact": True}],
)


def field(model):
    state = np.random.default_rng(0).uniform(0.1, 0.9, len(model.variables))
    return list(rates(model, dict(zip(model.variables, state, strict=True)), time=0.5).values())


@pytest.mark.parametrize("source", [*SOURCES, AWKWARD], ids=lambda source: Path(str(source)[:200]).stem[:20])
def test_a_round_trip_keeps_the_vector_field_and_toml_keeps_everything(tmp_path, source):
    model = bifurc.load(source) if isinstance(source, str) else source
    for name in ("copy.toml", "copy.ode"):
        bifurc.save(model, tmp_path / name)
        assert field(bifurc.load(tmp_path / name)) == pytest.approx(field(model), rel=1e-12)
    assert bifurc.load(tmp_path / "copy.toml") == model._replaced(_any_case=False)


@pytest.mark.skipif(not shutil.which("xppaut"), reason="needs XPPAUT")
def test_xppaut_finds_the_same_rates_in_the_written_file(tmp_path):
    path = tmp_path / "copy.ode"
    bifurc.save(AWKWARD, path)
    path.write_text(f"@ meth=euler,dt=1,total=1,bound=1e9\n{path.read_text()}")
    subprocess.run(["xppaut", path.name, "-silent"], cwd=tmp_path, capture_output=True, check=True)
    step = np.diff(np.loadtxt(tmp_path / "output.dat"), axis=0)[0]
    assert step[1:-1] == pytest.approx(list(rates(AWKWARD).values()), rel=1e-6)


def test_a_written_file_lifts_the_bound_at_which_xppaut_halts(tmp_path):
    bifurc.save(bifurc.Model({"x": "1e30 - x"}), tmp_path / "large.ode")
    (bound,) = re.findall(r"^@ bound=(.*)\ndone$", (tmp_path / "large.ode").read_text(), re.MULTILINE)
    assert 1e30 < float(bound) <= np.finfo(np.float32).max


def test_what_an_ode_file_cannot_hold_gets_a_notice(tmp_path, capsys):
    bifurc.save(AWKWARD, tmp_path / "copy.ode")
    assert re.search(
        "no place for bounds, claims, formulas as initial values, further.*cannot take 6 of the names",
        capsys.readouterr().err,
        re.DOTALL,
    )
    assert "# beta stands for β" in (tmp_path / "copy.ode").read_text(encoding="utf-8")


def test_a_total_that_xppaut_would_ignore_gets_a_notice(tmp_path, capsys, example):
    bifurc.save(example("closed_population").with_parameters(total=5), tmp_path / "copy.ode")
    assert "total as a conserved total" in capsys.readouterr().err


def test_another_suffix_is_refused(tmp_path):
    with pytest.raises(bifurc.BifurcError, match=r"\.toml, \.ode"):
        bifurc.save(AWKWARD, tmp_path / "copy.xml")
    assert list(tmp_path.iterdir()) == []
