"""`prove=True`, against closed forms worked out at 50 digits."""

import json
import pickle
from decimal import Decimal, localcontext
from fractions import Fraction

import large_models
import pytest

import bifurc
from bifurc.search.equilibria.roots import RootFinder


@pytest.fixture(autouse=True)
def many_digits():
    with localcontext(prec=50):
        yield


def proved(equations, span, **keywords):
    # No test may fail for a slow machine.
    return bifurc.diagram(bifurc.Model(equations, {"p": 1}, **keywords), "p", span, prove=True, budget=10)


def assert_encloses(threshold, value):
    low, high = threshold.enclosure
    assert Fraction(low) <= Fraction(value) <= Fraction(high)
    assert low <= threshold.value <= high
    assert high - low <= 1e-12 * max(abs(high), 1)


def test_a_paper_has_exact_thresholds(run):
    result = run("thresholds", "harvesting", "--vary", "u13=0.01:1", "--prove", "--budget", "10", "--json")
    data = json.loads(result.stdout)
    assert (result.returncode, data["proof"]) == (0, {"complete": True, "reason": ""})
    quintic = [78468750000, 2680031250, -6415920625, 3189763900, -270036860, 3707696]
    assert [one["polynomial"] for one in data["thresholds"]] == [list(map(str, quintic)), ["1500", "-195", "4"]]
    ends = map(Fraction, data["thresholds"][0]["enclosure"])
    below, above = (sum(number * end ** (5 - power) for power, number in enumerate(quintic)) for end in ends)
    assert below * above < 0


def test_a_quadratic_threshold_reads_as_its_closed_form():
    diagram = bifurc.diagram(bifurc.load("harvesting"), "u13", (0.1, 0.2), prove=True, budget=10)
    assert_encloses(diagram.thresholds[0], (195 + Decimal(14025).sqrt()) / 3000)
    assert "(195 + √14025)/3000" in str(diagram)
    assert pickle.loads(pickle.dumps(diagram)).to_dict() == diagram.to_dict()


def test_values_are_the_decimals_and_fractions_that_were_written(example):
    diagram = bifurc.diagram(example("lorenz"), "rho", (0.1, 30), prove=True, budget=10)
    assert [one.closed_form for one in diagram.thresholds] == ["1", "470/19", "470/19"]
    assert diagram.proof.complete


def test_a_closed_population_is_proved_at_its_total():
    rates = {"S": "-p*S*I + 0.01*R", "I": "p*S*I - 0.3*I", "R": "0.3*I - 0.01*R"}
    diagram = proved(rates, (0, 1), nonnegative=True, initial={"S": 6.9, "I": 0.1, "R": 0})
    assert ([one.closed_form for one in diagram.thresholds], diagram.proof.complete) == (["3/70"], True)


def test_a_diagram_without_a_proof_claims_none():
    diagram = bifurc.diagram(bifurc.Model({"x": "p - x^2"}, {"p": 1}), "p", (-1, 1))
    assert (diagram.proof, diagram.thresholds[0].enclosure) == (None, None)
    assert "roved" not in str(diagram)


def test_the_diagram_gains_a_branch_that_no_guess_reaches(monkeypatch):
    monkeypatch.setattr(RootFinder, "roots", lambda *arguments: ())
    monkeypatch.setattr(RootFinder, "require_defined", lambda *arguments: None)
    diagram = proved({"x": "0.01 - (x - 5)^2 - (p - 0.3)^2"}, (-1, 1))
    assert [(one.kind, one.closed_form) for one in diagram.thresholds] == [("fold", "1/5"), ("fold", "2/5")]
    assert ([len(regime.states) for regime in diagram.regimes], diagram.proof.complete) == ([0, 1, 0], True)


def test_the_diagram_gains_a_window_far_narrower_than_a_step():
    growth = "(1 - 2/(1 + 1e10*(p - 0.3)^2))"
    diagram = proved({"x": f"{growth}*x - y - x^3", "y": f"x + {growth}*y"}, (-1, 2), bounds={"x": (-0.1, 0.1)})
    assert [one.closed_form for one in diagram.thresholds] == ["29999/100000", "30001/100000"]
    assert ([len(regime.states) for regime in diagram.regimes], diagram.proof.complete) == ([0, 1, 0], True)


def test_a_window_that_floats_cannot_show_is_listed_with_a_warning():
    growth = "(p - 0.3)*(p - 0.30000001)"
    with pytest.warns(bifurc.IncompleteWarning, match="The proof shows"):
        diagram = proved({"x": f"{growth}*x - y", "y": f"x + {growth}*y"}, (-1, 2))
    assert [one.closed_form for one in diagram.thresholds] == ["3/10", "30000001/100000000"]
    assert not diagram.proof.complete


def test_a_smooth_model_has_enclosures_and_says_what_is_open():
    """Two cells of Bratu's problem: a fold where x = y = 1, and a pitchfork that parts them at 3."""
    diagram = proved({"x": "-2*x + y + p*exp(x)", "y": "x - 2*y + p*exp(y)"}, (0.1, 0.5))
    pitchfork, fold = diagram.thresholds
    assert_encloses(pitchfork, 3 * Decimal(-3).exp())
    assert_encloses(fold, Decimal(-1).exp())
    assert (fold.polynomial, diagram.proof.complete) == (None, False)
    assert "'exp(x)' is no quotient of polynomials" in diagram.proof.reason
    assert "x, y have no finite [bounds]" in diagram.proof.reason


def test_ivlevs_predator_is_proved_within_bounds():
    rates = {"x": "x*(1 - x/p) - y*(1 - exp(-x))", "y": "y*(0.5 - exp(-x))"}
    diagram = proved(rates, (0.2, 6), nonnegative=True, bounds={"x": (0, 10), "y": (0, 10)})
    (invasion, hopf), x = diagram.thresholds, Decimal(2).ln()
    assert_encloses(invasion, x)
    # The prey's nullcline x*(1 - x/p)/(1 - exp(-x)) has its top at the predator's.
    assert_encloses(hopf, x * (2 - x) / (1 - x))
    assert diagram.proof.complete
    assert "within the bounds" in str(diagram)


def test_a_pitchfork_from_zero_is_proved_once():
    diagram = proved({"x": "tanh(p*x) - x"}, (0, 3), bounds={"x": (-2, 2)})
    (pitchfork,) = diagram.thresholds
    assert_encloses(pitchfork, 1)
    assert diagram.proof.complete


def test_a_kink_gets_no_enclosure(example):
    diagram = bifurc.diagram(example("capacity"), "A", (50, 300), prove=True)
    assert {one.kind: bool(one.enclosure) for one in diagram.thresholds} == {
        "fold": True,
        "transcritical": True,
        "nonsmooth": False,
    }
    assert not diagram.proof.complete


def test_a_model_too_large_for_the_algebra_keeps_its_diagram(monkeypatch):
    monkeypatch.setattr("bifurc.analysis.diagram.proof.WHOLE_SECONDS", 1)
    model, span = large_models.patches(30)
    diagram = bifurc.diagram(model, "p", span, prove=True)
    assert "the algebra took more than its 1 s" in diagram.proof.reason
    assert diagram.thresholds[0].enclosure == pytest.approx([large_models.patches_invasion(30)] * 2, rel=1e-12)
    assert (diagram.proof.complete, diagram.warnings) == (False, ())
