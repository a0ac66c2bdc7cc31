"""Seasonal models, against closed forms and against shooting with scipy."""

import json
import math
import pickle

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import brentq, fsolve
from scipy.special import i0e

import bifurc
from bifurc import BifurcError, IncompleteWarning, Model

SIS = Model(
    {"I": "beta*I*(1 - I) - g*I"},
    {"b": 2, "a": 0.5, "g": 0.8},
    definitions={"beta": "b*(1 + a*cos(2*pi*t))"},
    period=1,
    nonnegative=True,
)
DRIVEN = Model({"x": "cos(w*t) - x"}, {"w": 2}, period="2*pi/w")
SPRING = Model({"q": "p", "p": "f*cos(w*t) - 0.1*p - q + q^3"}, {"w": 0.88, "f": 0.05}, period="2*pi/w")
MATHIEU = Model({"x": "v", "v": "-c*v - (a + 0.4*cos(t))*x"}, {"a": 0.3, "c": 0.05}, period="2*pi")
MEASLES = Model(
    {"S": "0.02 - beta*S*I - 0.02*S", "E": "beta*S*I - 35.862*E", "I": "35.842*E - 100.02*I"},
    {"swing": 0.1},
    definitions={"beta": "1575*(1 + swing*cos(2*pi*t))"},
    period=1,
    nonnegative=True,
)


def flowed(rates, start, end):
    return solve_ivp(rates, (0, end), start, "DOP853", rtol=1e-11, atol=1e-13).y[:, -1]


def changes(diagram):
    return [(one.kind, one.value) for one in diagram.thresholds if one.changes_stability]


def test_the_threshold_of_an_sis_model_is_that_of_its_mean_contact_rate():
    diagram = bifurc.diagram(SIS, "b", (0, 3))
    assert changes(diagram) == [("transcritical", pytest.approx(0.8, rel=1e-9))]
    assert [regime.states for regime in diagram.regimes] == [("origin",), ("interior",)]
    assert diagram.sensitivity()[0].derivatives == {"g": pytest.approx(1, rel=1e-5), "a": 0}
    assert "clock" not in json.dumps(pickle.loads(pickle.dumps(diagram)).to_dict())


def test_the_multipliers_of_an_sis_model_are_exponentials_of_mean_rates():
    origin, interior = bifurc.equilibria(SIS)
    assert origin.eigenvalues == pytest.approx([math.exp(1.2)])
    assert not origin.stable
    assert interior.eigenvalues == pytest.approx([math.exp(-1.2)])
    assert interior.stable


def test_a_conserved_total_adds_no_multiplier():
    infected = "2*(1 + 0.5*sin(2*pi*t))*S*I - I"
    model = Model({"S": f"-({infected})", "I": infected}, initial={"S": 0.9, "I": 0.1}, period=1, nonnegative=True)
    assert bifurc.equilibria(model).stable[0].eigenvalues == pytest.approx([math.exp(-1)])


def test_a_frequency_response_has_its_amplitude_and_its_phase():
    diagram = bifurc.diagram(DRIVEN, "w", (0.5, 4))
    (family,) = diagram.cycles
    assert family.period == pytest.approx(2 * math.pi / family.parameter, rel=1e-8)
    assert family.maximum[:, 0] == pytest.approx((1 + family.parameter**2) ** -0.5, rel=1e-5)
    orbit = family.orbits[len(family.orbits) // 2]
    (times, states), w = orbit.series(), orbit.value
    assert states[:, 0] == pytest.approx((np.cos(w * times) + w * np.sin(w * times)) / (1 + w**2), abs=1e-5)


def test_a_definition_in_time_is_shown_over_the_period():
    family = bifurc.diagram(SIS, "a", (0, 1))._json(variables=["beta"])["cycles"][0]
    assert family["quantities"]["beta"]["maximum"] == pytest.approx(2 + 2 * np.array(family["parameter"]), rel=1e-3)


def test_without_forcing_the_thresholds_are_those_of_the_ode():
    rates = {"x": "x*(1 - x/(1 + e*sin(t))) - 2*x*y/(b + x)", "y": "2*x*y/(b + x) - y"}
    diagram = bifurc.diagram(Model(rates, {"b": 0.5, "e": 0}, period="2*pi", nonnegative=True), "b", (0.3, 1.5))
    assert changes(diagram) == [("torus", pytest.approx(1 / 3)), ("transcritical", pytest.approx(1))]


def test_school_terms_keep_the_digits_of_a_threshold():
    rates = {"E": "b*if(mod(t, 1) < 0.7, 1.3, 0.3)*I*(1 - E - I) - 5*E", "I": "5*E - 4*I"}

    def growth(b):
        term, holiday = (np.array([[-5, b * level], [5, -4]]) for level in (1.3, 0.3))
        return np.abs(np.linalg.eigvals(expm(0.3 * holiday) @ expm(0.7 * term))).max() - 1

    diagram = bifurc.diagram(Model(rates, {"b": 5}, period=1, nonnegative=True), "b", (3, 6))
    assert changes(diagram) == [("transcritical", pytest.approx(brentq(growth, 3, 6), rel=1e-8))]


def test_a_short_pulse_is_resolved_though_the_solution_is_constant():
    model = Model({"x": "b*exp(400*(cos(2*pi*t) - 1))*x - x - x^2"}, {"b": 1}, period=1, nonnegative=True)
    assert changes(bifurc.diagram(model, "b", (40, 60))) == [("transcritical", pytest.approx(1 / i0e(400), rel=1e-8))]


def test_the_tongues_of_mathieus_equation():
    def beyond(a, multiplier):
        columns = [
            flowed(lambda t, y: [y[1], -0.05 * y[1] - (a + 0.4 * math.cos(t)) * y[0]], start, 2 * math.pi)
            for start in np.eye(2)
        ]
        return np.linalg.det(columns - multiplier * np.eye(2))

    edges = ("branch_point", 1, -0.2, 0), ("period_doubling", -1, 0, 0.2), ("period_doubling", -1, 0.2, 0.6)
    diagram = bifurc.diagram(MATHIEU, "a", (-0.3, 0.7), cycles=True)
    assert changes(diagram) == [(kind, pytest.approx(brentq(beyond, *span, args=(m,)))) for kind, m, *span in edges]
    assert [one.criticality for one in diagram.thresholds] == [None] * 3


def test_thresholds_without_damping_bring_a_warning():
    with pytest.warns(IncompleteWarning, match="leave the unit circle"):
        bifurc.diagram(MATHIEU.with_parameters(c=0), "a", (0.3, 0.7))


def spring_map(state, w, f=0.05):
    """The state after one period, and its derivative by the first."""

    def rates(t, y):
        slopes = np.array([[0, 1], [3 * y[0] ** 2 - 1, -0.1]]) @ y[2:].reshape(2, 2)
        return [y[1], f * math.cos(w * t) - 0.1 * y[1] - y[0] + y[0] ** 3, *slopes.ravel()]

    end = flowed(rates, [*state, 1, 0, 0, 1], 2 * math.pi / w)
    return end[:2], end[2:].reshape(2, 2)


def test_the_folds_of_a_spring_and_what_moves_them():
    def defect(point, f):
        end, slopes = spring_map(point[:2], point[2], f)
        return [*(end - point[:2]), np.linalg.det(slopes - np.eye(2))]

    found = bifurc.diagram(SPRING, "w", (0.8, 1)).sensitivity()
    assert [one.threshold.kind for one in found] == ["cycle_fold"] * 2
    for one in found:
        guess = [*one.threshold.state.values(), one.threshold.value]
        low, exact, high = (fsolve(defect, guess, args=(f,), xtol=1e-10) for f in (0.0499, 0.05, 0.0501))
        assert guess == pytest.approx(exact, abs=1e-6)
        assert one.derivatives["f"] == pytest.approx((high[2] - low[2]) / 2e-4, rel=1e-4)


def test_a_spring_has_a_saddle_between_its_two_responses():
    inner = [one for one in bifurc.equilibria(SPRING) if one.maximum["q"] > 0 > one.minimum["q"]]
    assert sorted(one.type for one in inner) == ["saddle", "stable focus", "stable focus"]
    for one in inner:
        end, slopes = spring_map(state := list(one.state.values()), 0.88)
        assert end == pytest.approx(state, abs=1e-6)
        assert np.sort_complex(one.eigenvalues) == pytest.approx(np.sort_complex(np.linalg.eigvals(slopes)), rel=1e-5)


def test_measles_has_a_three_year_cycle_beside_the_yearly_one():
    def rates(t, logs):
        s, e, i = np.exp(logs)
        infected = 1575 * (1 + 0.1 * math.cos(2 * math.pi * t)) * s * i
        return [(0.02 - infected) / s - 0.02, infected / e - 35.862, 35.842 * e / i - 100.02]

    diagram = bifurc.diagram(MEASLES, "swing", (0.06, 0.1), cycles=True)
    assert sorted(diagram.regimes[-1].states) == ["interior", "period-3 cycle"]
    family = next(one for one in diagram.cycles if one.name == "period-3 cycle")
    logs = np.log(max(family.orbits, key=lambda orbit: (orbit.stable, orbit.value)).series(0)[1][0])
    assert flowed(rates, logs, 3) == pytest.approx(logs, abs=1e-4)


def test_a_run_says_which_solution_it_approaches():
    (run,) = bifurc.simulate(DRIVEN, initial={"x": 3}).runs
    assert run.outcome == "settled"
    assert run.equilibrium.state["x"] == pytest.approx(0.2, rel=1e-5)
    assert bifurc.simulate(DRIVEN, initial={"x": 300}, until=4).runs[0].outcome == "unsettled"


def test_the_attractor_of_a_driven_decay():
    (one,) = bifurc.attractors(DRIVEN, starts=50, cells=10)
    assert (one.kind, one.share, one.period) == ("cycle", 1, pytest.approx(math.pi))
    assert one.lyapunov_exponents == pytest.approx([0, -1])
    assert one.state["x"] == pytest.approx(0.2, rel=1e-4)


def test_the_map_of_an_sis_model_is_divided_along_the_diagonal():
    result = bifurc.map(SIS, {"b": (0.5, 2), "g": (0.7, 1.5)})
    (curve,) = result.curves
    assert curve.kind == "transcritical"
    assert curve.values[:, 0] == pytest.approx(curve.values[:, 1], rel=1e-6)
    assert {region.states for region in result.regions} == {("origin",), ("interior",)}


def test_freezing_time_leaves_an_ode():
    assert bifurc.equilibria(DRIVEN.with_parameters(t=0))[0].eigenvalues == pytest.approx([-1])


@pytest.mark.parametrize(
    ("rate", "period", "span", "words"),
    [
        ("cos(w*t) - x", None, (1, 2), "give its period"),
        ("cos(w*t) - x", "2*pi", (1, 2), "x does not repeat .* at w = "),
        ("w*cos(t) - x", 6.28, (1, 2), "x does not repeat"),
        ("w*cos(t) - x + if(t > 50, 1, 0)", "2*pi", (1, 2), "x does not repeat"),
        ("cos(w*t) - x", "2*pi/w", (0, 2), "is inf at w = 0, and must be positive"),
        ("cos(w*t) - x", "2*pi/w", (-2, -1), "must be positive"),
        ("if(mod(t, 1) < w, 1, 0) - x", 1, (0.2, 0.8), "jump at times that move with w"),
    ],
)
def test_a_wrong_period_is_refused(rate, period, span, words):
    with pytest.raises(BifurcError, match=words):
        bifurc.diagram(Model({"x": rate}, {"w": 1}, period=period), "w", span)


def test_a_period_under_a_heading_is_refused_unless_a_formula_uses_it(tmp_path):
    path = tmp_path / "model.toml"
    path.write_text('[equations]\nx = "cos(2*pi*t) - x"\n[parameters]\nperiod = 1\n')
    with pytest.raises(BifurcError, match=r"'period' stands under \[parameters\]"):
        bifurc.load(path)
    path.write_text('[equations]\nx = "cos(2*pi*t/period) - x"\n[parameters]\nperiod = 1\n')
    assert bifurc.load(path).period is None


@pytest.mark.parametrize(
    "call",
    [
        lambda _: bifurc.formulas(SIS),
        lambda _: bifurc.equilibria(SIS, prove=True),
        lambda _: bifurc.diagram(SIS, "b", (0, 1), prove=True),
        lambda _: bifurc.diagram(SIS, "b", (0, 1), engine="pycont"),
        lambda folder: bifurc.save(SIS, folder / "sis.ode"),
    ],
)
def test_what_a_seasonal_model_cannot_do_is_refused_by_name(call, tmp_path):
    with pytest.raises(BifurcError, match="is a seasonal model"):
        call(tmp_path)
