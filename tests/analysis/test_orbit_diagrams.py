"""Attractors along a parameter."""

import csv
import json
import math
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp

import bifurc
from bifurc.analysis.diagram import orbit_diagram
from bifurc.analysis.diagram.parts import Regime, Sample
from bifurc.analysis.diagram.peaks import peaks_of
from bifurc.analysis.diagram.sampled_regimes import with_samples


@pytest.fixture(scope="module", autouse=True)
def fewer_values():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(orbit_diagram, "FIRST_VALUES", 24)
        patch.setattr(orbit_diagram, "ENOUGH_VALUES", 30)
        yield


def states_at(diagram, value):
    return next(regime.states for regime in diagram.regimes if regime.low < value < regime.high)


@pytest.fixture(scope="module")
def rossler():
    model = bifurc.Model({"x": "-y - z", "y": "x + 0.2*y", "z": "0.2 + z*(x - c)"}, {"c": 5.7})
    return bifurc.diagram(model, "c", (2.6, 5.8), attractors=True)


def test_rossler_doubles_into_chaos_with_a_window_of_three(rossler):
    assert [states_at(rossler, c) for c in (3.6, 4, 4.9, 5.3, 5.7)] == [
        ("period-2 cycle",),
        ("period-4 cycle",),
        ("chaos",),
        ("cycle",),
        ("chaos",),
    ]
    onset = next(regime for regime in rossler.regimes if regime.states == ("chaos",))
    assert onset.approximate[0]
    assert onset.low == pytest.approx(4.2, abs=0.08)
    assert not any("torus" in regime.states for regime in rossler.regimes)
    assert not any("Nothing stable" in note for note in rossler.notes)


def test_peaks_are_those_of_scipy(rossler):
    sample = min((one for one in rossler.attractors if one.kind == "chaos"), key=lambda one: abs(one.value - 4.9))

    def rates(time, s):
        return [-s[1] - s[2], s[0] + 0.2 * s[1], 0.2 + s[2] * (s[0] - sample.value)]

    def peak(time, s):
        return rates(time, s)[0]

    peak.direction = -1
    run = solve_ivp(rates, (0, 1500), list(sample.state.values()), "DOP853", events=peak, rtol=1e-8, atol=1e-10)
    known, peaks = run.y_events[0][:, 0], sample.peaks["x"]
    assert [min(peaks), max(peaks)] == pytest.approx([known.min(), known.max()], abs=0.03)
    assert 0.03 < sample.lyapunov_exponent < 0.1


def test_an_orbit_diagram_is_stored_and_drawn(rossler, tmp_path):
    again = pickle.loads(pickle.dumps(rossler))
    data = json.loads(json.dumps(again.to_dict(), allow_nan=False))
    assert data == rossler.to_dict()
    assert len(data["attractors"]) == len(rossler.attractors)
    assert "about 4." in str(again)
    again.save(tmp_path / "peaks.csv", variables=["x"])
    with (tmp_path / "peaks.csv").open() as file:
        written = [float(row["x"]) for row in csv.DictReader(file) if row["level"] == "peak"]
    assert written == [peak for one in rossler.attractors for peak in one.peaks.get("x", ())]
    state, exponent = again.plot(Figure().subplots(2), variables=["x"])
    assert "Lyapunov" in exponent.get_ylabel()
    assert state.get_ylim()[1] > max(written)


def test_everything_dies_out_in_the_ratio_dependent_model():
    """The origin has an attracting sector once a > 1.3 (Kuang and Beretta)."""
    rates = {"x": "x*(1 - x) - a*x*y/(x + y)", "y": "0.6*x*y/(x + y) - 0.3*y"}
    diagram = bifurc.diagram(bifurc.Model(rates, {"a": 1}, nonnegative=True), "a", (1, 2.5), attractors=True)
    assert [states_at(diagram, a) for a in (1.2, 1.5, 2.2)] == [
        ("interior",),
        ("interior", "extinction"),
        ("extinction",),
    ]
    assert diagram.regimes[0].high == pytest.approx(1.3, abs=0.1)
    assert diagram.regimes[0].approximate == (False, True)
    assert diagram.warnings == ()


def test_a_torus_is_born_where_a_second_oscillator_starts():
    first, second = "(1 - x^2 - y^2)", "(m - u^2 - v^2)"
    rates = {"x": f"x*{first} - y", "y": f"y*{first} + x", "u": f"u*{second} - w*v", "v": f"v*{second} + w*u"}
    diagram = bifurc.diagram(bifurc.Model(rates, {"m": 0, "w": (1 + math.sqrt(5)) / 2}), "m", (-1, 1), attractors=True)
    assert [regime.states for regime in diagram.regimes] == [("x+y cycle",), ("torus",)]
    for one in diagram.attractors:
        if one.kind == "torus" and one.value > 0.1:
            assert one.peaks["u"] == pytest.approx([math.sqrt(one.value)] * len(one.peaks["u"]), rel=1e-3)


def test_a_cycle_that_the_audit_misses_is_handed_to_continuation(monkeypatch):
    from bifurc.analysis.diagram.cycle_audit import Audit

    monkeypatch.setattr(Audit, "run", lambda *_: None)
    growth = "(0.09 - p^2 - (x^2 + y^2 - 1)^2)"
    model = bifurc.Model({"x": f"x*{growth} - y", "y": f"y*{growth} + x"}, {"p": 0})
    diagram = bifurc.diagram(model, "p", (-1, 1), attractors=True)
    assert [(one.kind, round(one.value, 7)) for one in diagram.thresholds] == [
        ("cycle_fold", -0.3),
        ("cycle_fold", 0.3),
    ]
    assert sorted(states_at(diagram, 0)) == ["cycle", "origin"]


def test_an_empty_regime_does_not_speak_of_equilibria_once_cycles_were_sought():
    model = bifurc.Model({"x": "x*(1 - x) - H"}, {"H": 0.1}, nonnegative=True)
    plain, sought, followed = (
        bifurc.diagram(model, "H", (0, 0.5), **{k: True}) for k in ("prove", "cycles", "attractors")
    )
    assert "no stable equilibrium" in str(plain)
    assert "nothing stable found" in str(sought)
    assert followed.regimes[-1].states == ("extinction",)


def test_the_peak_of_a_parabola_is_exact():
    times = np.array([0, 0.4, 1.5, 2])
    assert peaks_of(times, 3 - (times - 0.7) ** 2, False) == pytest.approx([3])


def test_a_narrow_window_is_no_regime():
    names = ["chaos"] * 4 + ["untraced cycle"] + ["chaos"] * 3 + ["torus"] * 3
    samples = [Sample(value + 0.5, name, name, False, {}, 0, {}) for value, name in enumerate(names)]
    assert with_samples([Regime(0, 11, ())], samples) == (
        Regime(0, 8, ("chaos",), (False, True)),
        Regime(8, 11, ("torus",), (True, False)),
    )
