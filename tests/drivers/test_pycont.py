"""The PyCont driver, with the real PyCont."""

import numpy as np
import pytest

import bifurc
from bifurc import Model
from bifurc.analysis.diagram.compute import compute_diagram


def pycont_diagram(model, parameter, window):
    return compute_diagram(model, parameter, window, engine="pycont")


def found(model, parameter, window):
    opinion = pycont_diagram(model, parameter, window)
    assert opinion.warnings == ()
    return [(threshold.kind, pytest.approx(threshold.value, rel=1e-8, abs=1e-10)) for threshold in opinion.thresholds]


@pytest.mark.parametrize(
    ("name", "parameter", "window", "value"),
    [
        ("harvesting", "u13", (0.08, 0.09), 0.0827573590718),
        ("harvesting", "u14", (0.13, 0.15), 0.1397542556226),
        ("harvesting", "u2", (0.69, 0.71), 0.7),
        ("scavenger", "u7", (0.024, 0.027), 0.0254647887),
        ("sis", "u2", (1.1, 1.3), 1.2),
        ("contaminated", "r", (0.29, 0.31), 0.3),
    ],
)
def test_pycont_finds_a_papers_point_in_a_short_window(name, parameter, window, value):
    assert found(bifurc.load(name), parameter, window) == [("transcritical", value)]


def test_an_empty_window_has_no_point():
    assert found(bifurc.load("harvesting"), "u13", (0.085, 0.095)) == []


def test_points_with_closed_forms(example):
    prey = 0.4 / (5 * (1 - 0.4 * 0.6))
    assert found(example("enrichment"), "K", (0.02, 2)) == [("transcritical", prey), ("hopf", 2 * prey + 1 / 3)]
    hopf = 10 * (10 + 8 / 3 + 3) / (10 - 8 / 3 - 1)
    assert found(example("lorenz"), "rho", (0.1, 30)) == [("pitchfork", 1), ("hopf", hopf), ("hopf", hopf)]
    assert found(example("closed_population"), "beta", (0.01, 1)) == [("transcritical", 0.125)]
    assert found(Model({"x": "1 - x^2 - p^2"}, {"p": 0}), "p", (-2, 2)) == [("fold", -1), ("fold", 1)]
    assert found(Model({"x": "(x - 1)*(p - x)"}, {"p": 0}), "p", (0, 3)) == [("transcritical", 1)]


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_units_do_not_matter(unit):
    model = Model({"x": "k*(p - (x/s - 2)^2)*s"}, {"p": 0, "s": unit, "k": unit})
    assert found(model, "p", (-1, 1)) == [("fold", 0)]


def test_a_neutral_saddle_is_no_hopf_point():
    assert found(Model({"x": "y", "y": "x + p*y"}, {"p": 0}), "p", (-1, 1)) == []


def test_a_silent_stop_becomes_a_warning():
    opinion = pycont_diagram(Model({"x": "p - abs(x - 1)"}, {"p": 0}), "p", (-1, 1))
    assert any("could not be followed" in warning for warning in opinion.warnings)


def test_pycont_is_silent_repeatable_and_leaves_the_random_state(example, capfd):
    before = repr(np.random.get_state())
    first, second = (pycont_diagram(example("enrichment"), "K", (0.5, 0.6)) for _ in range(2))
    assert first.thresholds
    assert first.to_dict() == second.to_dict()
    assert (repr(np.random.get_state()), capfd.readouterr().out) == (before, "")


@pytest.mark.parametrize(("parameter", "span"), [("u2", (0.1, 2)), ("u13", (0.01, 1)), ("u14", (0.002, 1.5))])
def test_both_drivers_give_the_same_diagram(parameter, span):
    native, pycont = (
        bifurc.diagram(bifurc.load("harvesting"), parameter, span, engine=e) for e in ("native", "pycont")
    )
    assert native.thresholds
    assert pycont.warnings == ()
    assert [regime.states for regime in pycont.regimes] == [regime.states for regime in native.regimes]
    for ours, theirs in zip(native.thresholds, pycont.thresholds, strict=True):
        assert (theirs.kind, theirs.changes_stability) == (ours.kind, ours.changes_stability)
        assert theirs.value == pytest.approx(ours.value, rel=1e-8)
        assert theirs.state == pytest.approx(ours.state, abs=1e-6)


def test_cycles_are_refused_with_the_way_out(example):
    with pytest.raises(bifurc.BifurcError, match=r"equilibria only.*native"):
        bifurc.diagram(example("enrichment"), "K", (0.02, 2), cycles=True, engine="pycont")
