"""Derivatives of thresholds, against closed forms and finite differences."""

import csv
import json
import pickle

import pytest
from matplotlib.figure import Figure

import bifurc
from bifurc import Model


def near(value, tolerance=1e-10):
    return pytest.approx(value, rel=tolerance)


def sensitivities(equations, parameters, span, **options):
    """Along the first parameter."""
    return bifurc.diagram(Model(equations, parameters, **options), next(iter(parameters)), span).sensitivity()


@pytest.fixture(scope="module")
def enrichment(example):
    return bifurc.diagram(example("enrichment"), "K", (0.02, 2)).sensitivity()


def test_invasion_and_hopf_have_their_closed_form_derivatives(enrichment):
    a, h, e, d = 5, 0.6, 1, 0.4
    # The predator invades at K = prey, and cycles start at K = 2*prey + 1/(a*h).
    prey, margin = d / (a * (e - d * h)), e - d * h
    slopes = {"r": 0, "a": -prey / a, "h": prey * d / margin, "e": -prey / margin, "d": prey * e / (d * margin)}
    extra = {"a": -1 / (a * a * h), "h": -1 / (a * h * h)}
    invasion, hopf = enrichment
    assert invasion.derivatives == pytest.approx(slopes, rel=1e-10, abs=0)
    assert hopf.derivatives == pytest.approx({p: 2 * slopes[p] + extra.get(p, 0) for p in slopes}, rel=1e-9, abs=0)
    assert invasion.elasticities["a"] == pytest.approx(-1, rel=1e-10)
    assert list(invasion.elasticities) == ["e", "d", "a", "h", "r"]


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_elasticities_of_a_fold_are_its_exponents_in_any_units(unit):
    (fold,) = sensitivities({"x": "r*x*(1 - x/K) - H"}, {"H": 0, "r": 0.3, "K": 7 * unit}, (0.1 * unit, unit))
    assert fold.elasticities == pytest.approx({"r": 1, "K": 1}, rel=1e-10)


@pytest.mark.parametrize(
    ("name", "parameter", "span"),
    [("harvesting", "u2", (0.1, 1)), ("catalytic_oscillator", "q2", (0.6, 2)), ("within_host_virus", "p", (400, 6000))],
)
def test_derivatives_agree_with_finite_differences(example, name, parameter, span):
    model = bifurc.load(name) if name in bifurc.models() else example(name)
    found = bifurc.diagram(model, parameter, span).sensitivity()
    assert found
    for other in found[0].derivatives:
        below, above = (
            bifurc.diagram(model.with_parameters({other: model.parameters[other] * factor}), parameter, span).thresholds
            for factor in (1 - 1e-6, 1 + 1e-6)
        )
        expected = [(high.value - low.value) / (2e-6 * low.value) for low, high in zip(below, above, strict=True)]
        assert [each.elasticities[other] for each in found] == pytest.approx(expected, rel=1e-5, abs=1e-6)


def test_a_parameter_that_splits_a_crossing_has_no_derivative():
    parameters = {"p": 0, "c": 0.5, "k": 2, "inflow": 0, "square": 0}
    (crossing,) = sensitivities({"x": "(x - c*p)*(p - k - x) + inflow + square^2"}, parameters, (0, 9))
    # The branches x = c*p and x = p - k cross at p = k/(1 - c).
    assert crossing.derivatives == {"c": near(8, 1e-8), "k": near(2, 1e-8), "inflow": None, "square": None}
    assert "split the crossing" in str(crossing)


def test_a_pitchfork_moves_with_what_keeps_its_symmetry():
    (pitchfork,) = sensitivities({"x": "(p - k^2)*x - c*x^3 + tilt"}, {"p": 0, "k": 3, "c": 2, "tilt": 0}, (0, 20))
    assert pitchfork.derivatives == {"k": near(6), "c": 0, "tilt": None}


def test_a_conserved_total_moves_the_threshold_and_a_leak_has_no_derivative():
    rates = {"S": "-beta*S*I + gamma*I - leak*S", "I": "beta*S*I - gamma*I"}
    parameters, start = {"beta": 1, "gamma": 0.5, "N": 40, "leak": 0}, {"S": "N - 1", "I": 1}
    (invasion,) = sensitivities(rates, parameters, (0.001, 1), initial=start, nonnegative=True)
    assert invasion.elasticities == {"gamma": near(1), "N": near(-1), "leak": None}


def test_thresholds_at_a_jump_move_with_it():
    # The upper state meets the jump at a = c*h - b, and the lower one at a = c*h.
    upper, lower = sensitivities({"x": "a - c*x + b*heaviside(x - h)"}, {"a": 1, "b": 1, "c": 2, "h": 1.5}, (0, 5))
    assert upper.derivatives == pytest.approx({"b": -1, "c": 1.5, "h": 2}, rel=1e-9)
    assert lower.derivatives == pytest.approx({"b": 0, "c": 1.5, "h": 2}, rel=1e-9)


def test_a_threshold_at_zero_has_derivatives_but_no_elasticities():
    (fold,) = sensitivities({"x": "p - 3*(k - 1) - x^2"}, {"p": 0, "k": 1}, (-1, 1))
    assert (fold.derivatives, fold.elasticities) == (pytest.approx({"k": 3}), {"k": None})
    assert fold.plot(Figure().subplots()).get_xlabel() == "derivative"


def test_two_invaders_at_once_have_no_derivative():
    rates = {"x": "x*(p - k - x)", "y": "y*(p - m - y)"}
    found = sensitivities(rates, {"p": 0, "k": 1, "m": 1}, (0, 2), nonnegative=True)
    assert [each.derivatives for each in found] == [{"k": None, "m": None}]


def test_the_chart_ranks_the_elasticities(enrichment):
    invasion = pickle.loads(pickle.dumps(enrichment))[0]
    axes = invasion.plot(Figure().subplots())
    assert [label.get_text() for label in axes.get_yticklabels()] == ["$e$", "$d$", "$a$", "$h$"]
    assert [bar.get_width() for bar in axes.patches] == pytest.approx([-1 / 0.76, 1 / 0.76, -1, 0.24 / 0.76])
    with pytest.raises(bifurc.BifurcError, match="one matplotlib axes for each threshold"):
        enrichment.plot(axes)


def test_the_command_adds_sensitivities_to_its_json_and_saves_them(run, tmp_path):
    arguments = "thresholds", "harvesting", "--vary", "u2=0.68:1", "-o", "s.png", "-o", "s.csv", "--json"
    refused = run(*arguments)
    assert (refused.returncode, list(tmp_path.iterdir())) == (2, [])
    assert "Add --sensitivity" in refused.stderr

    (threshold,) = json.loads(run(*arguments, "--sensitivity").stdout)["thresholds"]
    # Everything dies out at u2 = 1 - u3.
    moving = {name: value for name, value in threshold["sensitivity"]["derivatives"].items() if value}
    assert moving == pytest.approx({"u3": -1})
    assert (tmp_path / "s.png").read_bytes().startswith(b"\x89PNG")
    first = next(csv.DictReader((tmp_path / "s.csv").read_text().splitlines()))
    assert (first["parameter"], float(first["elasticity"])) == ("u3", pytest.approx(-0.3 / 0.7))
