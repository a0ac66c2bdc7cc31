"""Files of other programs, through the commands."""

import csv
import json
import tomllib

import numpy as np
import pytest
import typer

import bifurc
from bifurc.cli import app

# S + I is conserved. The infection persists if Beta*total > Gamma, and then S = Gamma/Beta.
EPIDEMIC = """
par Beta=2, Gamma=1
S'=-beta*s*i + gamma*i
I'=beta*s*i - gamma*i
aux Share=i/(s+i)
init s=0.9, i=0.1
"""
RESET = "global 1 i-0.5 {i=0}\n"


@pytest.fixture
def epidemic(tmp_path):
    (tmp_path / "sis.ode").write_text(EPIDEMIC)
    return bifurc.load(tmp_path / "sis.ode")


def test_every_command_that_reads_a_model_can_set_features_aside():
    for name, command in typer.main.get_command(app).commands.items():
        assert "set_aside" in [parameter.name for parameter in command.params], name


def test_a_reset_is_refused_until_it_is_set_aside_and_the_converted_file_says_so(run, tmp_path):
    (tmp_path / "reset.ode").write_text(RESET + EPIDEMIC)
    refused = run("convert", "reset.ode")
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "line 1" in refused.stderr
    assert "--set-aside events" in refused.stderr
    done = run("convert", "reset.ode", "--set-aside", "noise, events", "--set", "BETA=3", "--nonnegative")
    written = tomllib.loads(done.stdout)
    assert "Set aside events" in done.stderr
    assert "Set aside events" in written["description"]
    assert written["parameters"] == {"Beta": 3, "Gamma": 1}
    assert written["nonnegative"]


def test_convert_writes_nothing_if_one_destination_is_the_source(run, tmp_path, epidemic):
    assert run("convert", "sis.ode", "-o", "sis.toml", "-o", "./sis.ode").returncode == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == [EPIDEMIC]


def test_an_aux_quantity_is_exported_with_every_name_in_another_case(run, tmp_path, epidemic):
    options = ["--vary", "TOTAL=0.1:2", "--set", "gamma=1.5", "--show", "SHARE", "--nonnegative"]
    done = run("diagram", "sis.ode", *options, "-o", "share.csv", "--json")
    assert [point["value"] for point in json.loads(done.stdout)["thresholds"]] == pytest.approx([0.75], rel=1e-10)
    with (tmp_path / "share.csv").open() as file:
        rows = [(float(row["total"]), float(row["Share"])) for row in csv.DictReader(file) if row["stable"] == "1"]
    totals, shares = np.transpose(rows)
    assert shares.max() > 0.6
    assert shares == pytest.approx(np.maximum(1 - 0.75 / totals, 0), abs=1e-9)


def test_an_aux_quantity_is_drawn_along_a_run(epidemic):
    result = bifurc.simulate(epidemic, initial={"s": 0.9}, until=5)
    (run,) = result.runs
    logistic = 0.5 / (1 + 4 * np.exp(-run.times))
    assert run["SHARE*beta"] == pytest.approx(2 * logistic, rel=1e-7)
    assert np.ravel(result.plot(variables=["share"]))[0].lines[0].get_ydata() == pytest.approx(logistic, rel=1e-7)
