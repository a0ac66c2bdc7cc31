"""Claims about cycles, on Bautin's normal form: r' = r*(p - 2 + 2*r^2 - r^4).

The origin is stable below p = 2, where its Hopf point is subcritical. A stable cycle exists above the fold at p = 1.
"""

import pytest

import bifurc


def check(claim, p=1.5, **options):
    model = bifurc.Model(
        {"x": "growth*x - w*y", "y": "w*x + growth*y"},
        {"p": p, "w": 1},
        definitions={"growth": "p - 2 + 2*(x^2 + y^2) - (x^2 + y^2)^2"},
        claims=[claim],
    )
    (finding,) = bifurc.verify(model, **{"cross_check": False, **options}).claims
    return finding


@pytest.mark.parametrize(
    ("claim", "exact"),
    [
        ({"value": "1.00", "to": "cycle"}, 1),
        ({"value": "1.00", "type": "cycle_fold", "range": [0.8, 1.2]}, 1),
        ({"value": "1.00"}, 1),
        ({"value": "2.00", "from": "origin", "to": "cycle"}, 2),
    ],
)
def test_thresholds_of_cycles(claim, exact):
    finding = check({"kind": "threshold", "parameter": "p", **claim})
    assert (finding.verdict, finding.computed) == ("matches", pytest.approx(exact, rel=1e-7))


def test_the_cross_check_says_that_it_leaves_out_cycles():
    finding = check({"kind": "threshold", "parameter": "p", "value": "1.00", "to": "cycle"}, cross_check=True)
    assert finding.pycont is None
    assert "does not cover" in finding.note


@pytest.mark.parametrize(
    ("claim", "p", "verdict", "note"),
    [
        ({"equilibrium": "cycle"}, 9, "matches", ""),
        ({"equilibrium": "cycle"}, 1.5, "matches", "Also stable: origin"),
        ({"equilibrium": "cycle"}, 0.5, "differs", ""),
        ({"equilibrium": "origin"}, 1.5, "matches", "Also stable: cycle"),
        ({"equilibrium": "origin", "global": True}, 1.5, "differs", "Also stable: cycle"),
        ({"equilibrium": "origin", "global": True}, 0.5, "matches", ""),
    ],
)
def test_attractors_at_one_set(claim, p, verdict, note):
    finding = check({"kind": "equilibrium", **claim}, p)
    assert finding.verdict == verdict
    assert note in finding.note


@pytest.mark.parametrize(
    ("claim", "verdict", "note"),
    [
        ({"equilibrium": "cycle", "range": "[5.0, 6.0]"}, "matches", ""),
        ({"equilibrium": "cycle", "range": "[0.50, 3.00]"}, "differs", ""),
        ({"equilibrium": "origin", "range": "[0.50, 1.50]"}, "matches", "Also stable: cycle from 1 to 1.5"),
        ({"equilibrium": "origin", "range": "[0.50, 1.50]", "global": True}, "differs", "Also stable: cycle"),
    ],
)
def test_intervals(claim, verdict, note):
    finding = check({"kind": "regime", "parameter": "p", **claim})
    assert finding.verdict == verdict
    assert note in finding.note


def test_a_box_of_cycles_has_a_counterexample_below_the_fold(monkeypatch):
    monkeypatch.setattr("bifurc.claims.regime.BOX_SAMPLES", 4)
    claim = {"kind": "regime", "equilibrium": "cycle", "box": {"p": [1.2, 3], "w": [1, 2]}}
    assert check(claim).computed.endswith("of 8 sampled sets")
    assert check(claim).verdict == "matches"
    assert check({**claim, "box": {"p": [0.9, 3], "w": [1, 2]}}).counterexample["p"] < 1


def test_a_stated_cycle_that_no_hopf_point_leads_to_is_a_warning():
    claim = {"kind": "equilibrium", "equilibrium": "cycle"}
    model = bifurc.Model({"x": "y", "y": "(1 - x^2)*y - x"}, claims=[claim])
    with pytest.warns(bifurc.IncompleteWarning, match="no stable cycle was found"):
        bifurc.verify(model)
