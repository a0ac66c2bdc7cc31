"""Where runs end up, their figures and files, and `bifurc simulate`."""

import csv
import json
import math

import numpy as np
import pytest
from matplotlib.figure import Figure

import bifurc
from bifurc import BifurcError, Model

HARVESTING = {"u13": (0.01, 1), "u14": (0.002, 1.5), "u2": (0.1, 2), "u3": (0.1, 1), "u12": (0.01, 1.5)}


@pytest.mark.parametrize("parameter", HARVESTING)
def test_either_side_of_each_threshold_a_run_approaches_what_the_diagram_calls_stable(parameter):
    model = bifurc.load("harvesting")
    diagram = bifurc.diagram(model, parameter, HARVESTING[parameter])
    thresholds = [threshold for threshold in diagram.thresholds if threshold.changes_stability]
    assert thresholds
    for threshold in thresholds:
        for factor, stable in ((0.995, threshold.stable_below), (1.005, threshold.stable_above)):
            nearby = model.with_parameters({parameter: factor * threshold.value})
            (run,) = bifurc.simulate(nearby, initial=model.initial).runs
            assert (run.equilibrium.name,) == stable
            assert run.final == pytest.approx(run.equilibrium.state, rel=0.01, abs=0.01)


def test_each_start_finds_its_own_basin():
    runs = bifurc.simulate(Model({"x": "-x*(x - 1)*(x - 2)"}), initial=[[0.99], [1.01], [1e6], [1]]).runs
    assert [run.equilibrium.state["x"] for run in runs] == pytest.approx([0, 2, 2, 1])
    assert [run.equilibrium.stable for run in runs] == [True, True, True, False]


def test_a_run_that_passes_a_saddle_slowly_has_not_settled():
    (run,) = bifurc.simulate(Model({"x": "1 - x", "y": "y*(x/100 - y)"}), initial=[0, 1e-30], until=50).runs
    assert (run.outcome, run.equilibrium, run.description) == ("unsettled", None, "has not settled")


def test_a_cycle_and_a_slow_forcing_have_not_settled(example):
    assert bifurc.simulate(example("enrichment")).runs[0].outcome == "unsettled"
    assert bifurc.simulate(Model({"x": "1000*(2 + sin(t) - x)"}), until=20).runs[0].outcome == "unsettled"


def test_each_run_keeps_its_own_conserved_total(example):
    runs = bifurc.simulate(example("closed_population"), initial=[[2e5, 10, 0], [9e5, 10, 0]]).runs
    assert [run.equilibrium.state["S"] for run in runs] == pytest.approx([200_010, 1e6 / 3])


def test_an_epidemic_ends_on_a_line_of_equilibria():
    (run,) = bifurc.simulate(Model({"S": "-2*S*I", "I": "2*S*I - I"}), initial=[1, 1e-9]).runs
    assert (run.outcome, run.equilibrium) == ("settled", None)
    assert math.log(run.final["S"]) == pytest.approx(2 * (run.final["S"] - 1), rel=1e-3)


def test_both_engines_agree_on_contaminated():
    native, vode = (bifurc.simulate(bifurc.load("contaminated"), until=60, engine=e) for e in ("native", "pycont"))
    assert vode.runs[0].final == pytest.approx(native.runs[0].final, rel=1e-7)
    assert vode.runs[0].equilibrium.name == "E5"


def test_figures_have_a_panel_for_each_variable_and_mark_the_equilibria():
    result = bifurc.simulate(bifurc.load("sis"))
    panels = result.plot(Figure().subplots(4))
    for panel, name in zip(panels, result.model.variables, strict=True):
        assert [line.get_ydata().tolist() for line in panel.lines] == [run[name].tolist() for run in result.runs]
    portrait = result.plot_phase(Figure().subplots(), variables=["x", "z"])
    filled = [line.get_xydata()[0] for line in portrait.lines if line.get_markerfacecolor() == "black"]
    assert np.array(filled) == pytest.approx(np.array([[0.408407, 0.405986]]), abs=1e-6)
    with pytest.raises(BifurcError, match="two axes"):
        result.plot_phase(variables=["x"])


def test_the_command_writes_figures_and_numbers(run, tmp_path):
    (tmp_path / "m.toml").write_text('[equations]\nx = "1 - x"\n[definitions]\ntwice = "2*x"\n')
    starts = ["--initial", "x=3", "--initial", "(0)", "--until", "20"]
    done = run("simulate", "m.toml", *starts, "--show", "twice", "-o", "a.csv", "-o", "a.png", "--json")
    assert done.returncode == 0
    assert [one["equilibrium"]["state"] for one in json.loads(done.stdout)["runs"]] == [{"x": 1}, {"x": 1}]
    header, *rows = csv.reader((tmp_path / "a.csv").read_text().splitlines())
    number, times, twice = np.array(rows, dtype=float).T
    assert header == ["run", "t", "twice"]
    assert twice == pytest.approx(2 + np.where(number == 1, 4, -2) * np.exp(-times), abs=1e-8)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_the_command_reports_a_blow_up_and_bad_input(run, tmp_path):
    (tmp_path / "m.toml").write_text('[equations]\nx = "x^2"\n[initial]\nx = 3\n')
    done = run("simulate", "m.toml")
    assert (done.returncode, "t = 0.333333" in done.stderr, (tmp_path / "m_series.png").exists()) == (1, True, True)
    done = run("simulate", "m.toml", "--initial", "x=1,x=2")
    assert (done.returncode, done.stdout, "each name once" in done.stderr) == (2, "", True)
