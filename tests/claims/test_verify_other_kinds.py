"""Claims on models with delays, a fractional order and diffusion. Each is judged otherwise for the ODE."""

import math

import pytest

import bifurc
from bifurc.claims.windows import windows

MODELS = {
    # It oscillates from r tau = pi/2.
    "delay": {"equations": {"x": "r*x*(1 - x(t - tau))"}, "parameters": {"r": 1, "tau": 1}, "nonnegative": True},
    # The eigenvalues are a + i and a - i.
    "fractional": {
        "equations": {"x": "a*x - y", "y": "x + a*y"},
        "parameters": {"a": 1, "alpha": 0.4},
        "order": "alpha",
    },
    # A pattern forms from b = (1 + a/sqrt(D))^2, with the wavenumber sqrt(a/sqrt(D)).
    "diffusive": {
        "equations": {"u": "a - (b + 1)*u + u^2*v", "v": "b*u - u^2*v"},
        "parameters": {"a": 2, "b": 1, "D": 16},
        "diffusion": {"u": 1, "v": "D"},
        "nonnegative": True,
    },
}
NAMES = {"delay": ["x"], "fractional": [], "diffusive": ["u", "v"]}


def verified(name, **claim):
    return bifurc.verify(bifurc.Model(**MODELS[name], equilibria={"E": NAMES[name]}, claims=[claim]))


@pytest.mark.parametrize(
    ("name", "claim", "exact", "note"),
    [
        ("delay", {"parameter": "tau", "value": "1.571", "from": "E", "to": "cycle"}, math.pi / 2, "not checked"),
        ("fractional", {"parameter": "alpha", "value": "0.50", "type": "hopf"}, 0.5, "cover fractional models"),
        ("diffusive", {"parameter": "b", "value": "2.25", "type": "Turing"}, 2.25, "wavenumber is 0.707107"),
    ],
)
def test_thresholds(name, claim, exact, note):
    (found,) = verified(name, kind="threshold", **claim).claims
    assert (found.verdict, found.computed, found.pycont) == ("matches", pytest.approx(exact), None)
    assert note in found.note


@pytest.mark.parametrize(
    ("name", "claim", "verdict"),
    [
        ("delay", {"kind": "equilibrium", "state": ["1.0"], "set": {"tau": 1.5}}, "matches"),
        ("delay", {"kind": "equilibrium", "state": ["1.0"], "set": {"tau": 1.6}}, "differs"),
        ("delay", {"kind": "regime", "parameter": "tau", "range": "[0, 1.57]"}, "matches"),
        ("delay", {"kind": "regime", "parameter": "tau", "range": "[0, 2.00]"}, "differs"),
        ("fractional", {"kind": "equilibrium"}, "matches"),
        ("fractional", {"kind": "condition", "property": "stable", "iff": "alpha*pi/2 < atan(1/a)"}, "matches"),
        ("diffusive", {"kind": "equilibrium", "set": {"b": 3}}, "differs"),
        ("diffusive", {"kind": "condition", "property": "stable", "if": "b < 1 + a^2"}, "differs"),
        ("delay", {"kind": "condition", "property": "stable", "if": "r*tau < pi/2"}, "matches"),
    ],
)
def test_equilibria_regimes_and_conditions(name, claim, verdict):
    (found,) = verified(name, equilibrium="E", **claim).claims
    assert (found.verdict, found.warnings, bool(found.proved)) == (verdict, (), False)


def test_global_attraction_is_not_taken_as_checked():
    with pytest.warns(bifurc.IncompleteWarning, match="attracts globally is not checked"):
        verified("delay", kind="equilibrium", equilibrium="E", **{"global": True})


@pytest.mark.parametrize(
    "claim",
    [
        {"kind": "equilibrium", "equilibrium": "cycle"},
        {"kind": "regime", "equilibrium": "cycle", "parameter": "tau", "range": "[2, 3]"},
        {"kind": "threshold", "parameter": "tau", "value": "3", "type": "period_doubling"},
        {"kind": "condition", "property": "global", "equilibrium": "E", "if": "r*tau < 1.5"},
        {"kind": "condition", "property": "bounded", "if": "r > 0"},
    ],
)
def test_what_cannot_be_checked_says_so_and_the_other_claims_are_still_checked(claim):
    hopf = {"kind": "threshold", "parameter": "tau", "value": "1.571"}
    with pytest.warns(bifurc.IncompleteWarning, match="this is a delay model"):
        result = bifurc.verify(bifurc.Model(**MODELS["delay"], equilibria={"E": ["x"]}, claims=[claim, hopf]))
    assert [(one.verdict, one.computed) for one in result.claims] == [
        ("unchecked", None),
        ("matches", pytest.approx(math.pi / 2)),
    ]
    assert result.to_dict()["counts"] == {"matches": 1, "close": 0, "differs": 0, "unchecked": 1}
    assert "unchecked" in str(result.claims[0])
    assert not {"none", "None", "found:"} & set(str(result.claims[0]).split())


def test_a_search_keeps_to_orders_and_delays_that_make_sense():
    assert next(windows(bifurc.Model(**MODELS["fractional"]), "alpha", 0.8)) == (0.4, 1)
    assert next(windows(bifurc.Model({"x": "-x(t - tau)"}, {"tau": 1}), "tau", 0, 1)) == (0, 2)


def test_the_report_has_formulas_and_no_proof(tmp_path):
    verified("delay", kind="threshold", parameter="tau", value="1.57").save(tmp_path)
    text = (tmp_path / "report.md").read_text(encoding="utf-8")
    assert ("characteristic" in text, "enclosure" in text) == (True, False)
