"""Claims about discrete models."""

import math

import pytest
from discrete_models import discrete

import bifurc


def finding(**claim):
    (found,) = bifurc.verify(discrete({"x": "r*x*(1 - x)"}, {"r": 2}, ranges={"r": (0.5, 3.56)}, claims=[claim])).claims
    return found


@pytest.mark.parametrize(("stated", "exact"), [("3.00", 3), ("3.449", 1 + math.sqrt(6))])
def test_doublings_of_the_fixed_point_and_of_its_cycle(stated, exact):
    found = finding(kind="threshold", parameter="r", value=stated, type="flip")
    assert (found.verdict, found.computed, found.pycont) == ("matches", pytest.approx(exact), None)
    assert "cross-check does not cover" in found.note
    assert not found.warnings


def test_hopf_means_torus():
    claim = {"kind": "threshold", "parameter": "r", "value": "2.0", "type": "hopf"}
    model = discrete({"x": "r*x*(1 - y)", "y": "x"}, {"r": 1.5}, claims=[claim])
    assert bifurc.verify(model).claims[0].verdict == "matches"


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        ({"kind": "equilibrium", "state": ["0.6"], "set": {"r": 2.5}}, "matches"),
        ({"kind": "equilibrium", "state": ["0.6875"], "set": {"r": 3.2}}, "differs"),
        ({"kind": "equilibrium", "equilibrium": "cycle", "set": {"r": 3.2}}, "matches"),
        ({"kind": "regime", "equilibrium": "interior", "parameter": "r", "range": ["1.0", "3.0"]}, "matches"),
        ({"kind": "regime", "equilibrium": "interior", "parameter": "r", "range": ["1.0", "3.4"]}, "differs"),
        ({"kind": "regime", "equilibrium": "cycle", "parameter": "r", "range": ["3.1", "3.5"]}, "matches"),
    ],
)
def test_states_and_regimes(claim, verdict):
    found = finding(**claim)
    assert (found.verdict, found.warnings) == (verdict, ())


def test_a_condition_is_proved_from_jurys_and_not_from_the_flows():
    claim = {"kind": "condition", "equilibrium": "interior", "property": "stable"}
    assert finding(**claim, iff="r > 1 && r < 3").proved
    wrong = finding(**claim, iff="r > 1")
    assert (wrong.verdict, wrong.proved) == ("differs", False)
    assert wrong.counterexample["r"] > 3


@pytest.mark.parametrize("what", [{"property": "global", "equilibrium": "interior"}, {"property": "bounded"}])
def test_theorems_stay_open(what):
    with pytest.warns(bifurc.IncompleteWarning, match="neither proved nor refuted"):
        found = finding(kind="condition", **what, **{"if": "r > 1 && r < 3"})
    assert found.proofs["open"] == found.samples
    assert "for flows only" in found.note
