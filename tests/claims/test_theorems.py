"""Theorems on global stability and boundedness, in models whose behaviour is known in closed form."""

import pytest

import bifurc
from bifurc.claims import theorem

RIVALS = {"x": "x*(1 - x - a*y)", "y": "y*(1 - y - b*x)"}
WINS = {"equilibrium": ["x"], "property": "global"}


@pytest.fixture(autouse=True)
def _ample_time(monkeypatch):
    """So that a loaded machine leaves no set open."""
    monkeypatch.setattr(theorem, "BUDGET", 5)


def check(equations, **claim):
    claims = [{"kind": "condition", **claim}]
    model = bifurc.Model(equations, {"a": 0.5, "b": 2}, nonnegative=True, claims=claims)
    (finding,) = bifurc.verify(model, cross_check=False).claims
    return finding


def test_a_true_theorem_is_proved_at_each_set_but_not_called_proved_for_all():
    finding = check(RIVALS, **WINS, **{"if": "a < 0.9 and b > 1.1"})
    assert (finding.verdict, finding.proved) == ("matches", False)
    assert finding.proofs == {"proved": finding.samples, "refuted": 0, "open": 0}
    assert finding.computed == f"of {finding.samples} sampled sets: {finding.samples} proved, 0 refuted, 0 open"


def test_local_stability_is_not_enough():
    finding = check(RIVALS, **WINS, **{"if": "b > 1.1"})
    assert finding.verdict == "differs"
    assert finding.counterexample["a"] > 1
    assert "goes elsewhere" in finding.note


def test_what_only_numerics_support_is_not_counted_as_proved():
    finding = check(RIVALS, **WINS, only_if="b > 1")
    assert finding.verdict == "matches"
    assert finding.proofs == {"proved": 0, "refuted": 0, "open": 0, "observed": finding.samples}


def test_a_proof_where_the_inequality_fails_refutes_only_if():
    finding = check(RIVALS, **WINS, only_if="b > 3", box={"a": [0.1, 0.9], "b": [1.5, 6]})
    assert finding.verdict == "differs"
    assert 1 < finding.counterexample["b"] < 3


def test_mutualists_are_bounded_just_if_their_benefits_are_weak():
    mutualists = {"x": "x*(1 - x + a*y)", "y": "y*(1 - y + b*x)"}
    weak, strong = (check(mutualists, property="bounded", **{"if": f"a*b < {most}"}) for most in (0.5, 30))
    assert weak.verdict == "matches"
    assert weak.proofs["proved"] > 0
    assert strong.verdict == "differs"
    assert strong.counterexample["a"] * strong.counterexample["b"] > 1


def test_boundedness_says_that_it_leaves_out_a_counter():
    assert "c is left out" in check({"x": "a - b*x", "c": "x"}, property="bounded", **{"if": "b > 1"}).note


def test_a_theorem_that_is_open_everywhere_is_uncertain():
    with pytest.warns(bifurc.IncompleteWarning, match="neither proved nor refuted"):
        finding = check({"x": "a*exp(-x) - b*x"}, property="bounded", **{"if": "b > 1"})
    assert finding.proofs["open"] == finding.samples


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ({"property": "bounded", "equilibrium": ["x"], "if": "a < 1"}, "Remove 'equilibrium'"),
        ({"property": "global", "if": "a < 1"}, "equilibrium"),
        ({**WINS, "if": "a < 1", "set": {"a": 0.5}}, "free to vary"),
    ],
)
def test_a_badly_stated_theorem_is_refused(claim, message):
    with pytest.raises(bifurc.BifurcError, match=message):
        check(RIVALS, **claim)
