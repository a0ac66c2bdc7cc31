"""Equilibria at the edge of a domain: powers at zero, kinks on a face, and populations too small for a float."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

import bifurc


def diagram_of(equations, parameters, span, **options):
    """Along the first parameter, with no warning."""
    equations = {"x": equations} if isinstance(equations, str) else equations
    diagram = bifurc.diagram(bifurc.Model(equations, parameters, **options), next(iter(parameters)), span)
    assert diagram.warnings == ()
    return diagram


def stable_at(diagram, value):
    return next(regime.states for regime in diagram.regimes if regime.low <= value <= regime.high)


@pytest.mark.parametrize(("a", "span"), [(1.31, (0.1, 0.9)), (1.31, (0, 1)), (1.1, (0.1, 0.9)), (2.5, (0.01, 0.99))])
def test_both_ends_of_a_competition_between_languages_are_stable(example, a, span):
    diagram = bifurc.diagram(example("languages").with_parameters(a=a), "s", span)
    assert diagram.warnings == ()
    assert [len(regime.states) for regime in diagram.regimes] == [2]
    ends = sorted(branch.states[len(branch.states) // 2, 0] for branch in diagram.branches if branch.stable.all())
    assert ends == pytest.approx([0, 1], abs=1e-13)
    assert len(diagram.branches) == 3


def test_an_edge_may_move_with_the_parameter():
    diagram = diagram_of("0.4*(K - x)*x^1.31 - 0.6*x*(K - x)^1.31", {"K": 1}, (0.5, 2))
    edge = next(branch for branch in diagram.branches if branch.stable.all() and branch.states.any())
    assert edge.states[:, 0] == pytest.approx(edge.parameter, rel=1e-12)


@pytest.mark.parametrize(("a", "stable"), [(1.31, "origin"), (0.5, "interior"), (0.99, "interior")])
def test_a_parameter_in_an_exponent_decides_the_slope_at_zero(a, stable):
    diagram = diagram_of("x^a - p*x", {"p": 1, "a": a}, (0.5, 2e4))
    assert (diagram.thresholds, [regime.states for regime in diagram.regimes]) == ((), [(stable,)])


def test_a_hill_exponent_that_passes_one_makes_the_origin_stable():
    diagram = diagram_of("3*x^n/(1 + x^n) - x", {"n": 2}, (0.5, 4), nonnegative=True)
    assert [(point.kind, point.value) for point in diagram.thresholds] == [("nonsmooth", pytest.approx(1, rel=1e-9))]
    assert [regime.states for regime in diagram.regimes] == [("interior",), ("origin", "interior")]


def test_a_root_of_zero_has_a_value():
    (found,) = bifurc.equilibria(bifurc.Model({"x": "sqrt(1 - a) - x"}, {"a": 1}))
    assert (found.state["x"], found.stable) == (0, True)
    (run,) = bifurc.simulate(bifurc.Model({"h": "0.5 - sqrt(h - 1)"}, initial={"h": 1}), until=40).runs
    assert run.final["h"] == pytest.approx(1.25, rel=1e-8)


@pytest.mark.parametrize("varied", ["a", "n", "b"])
def test_a_hill_function_may_be_called_with_zero(varied):
    model = bifurc.Model({"x": "1/(1 + (0/b)^n) - a*x"}, {"a": 4, "b": 2, "n": 2})
    (branch,) = bifurc.diagram(model, varied, (1, 5)).branches
    assert branch.states[:, 0] == pytest.approx(1 / branch.parameter if varied == "a" else 0.25)


@pytest.mark.parametrize(
    "gain", ["x/(1 + x)", "1/(1 + K/x)", "(1 + K/x)^-1", "if(x > 0, x/(1 + x), 0)", "max(0, x)/(1 + x)", "x^K/(1 + x)"]
)
def test_an_invasion_does_not_depend_on_how_its_gain_is_written(gain):
    diagram = diagram_of(f"p*{gain} - x", {"p": 1, "K": 1}, (0.5, 4), nonnegative=True)
    assert [(point.kind, point.value) for point in diagram.thresholds] == [("transcritical", pytest.approx(1))]
    assert [regime.states for regime in diagram.regimes] == [("origin",), ("interior",)]


def test_a_hill_function_with_the_variable_below_the_line_keeps_its_origin():
    n = 2.5
    diagram = diagram_of("p/(1 + (K/x)^n) - x", {"p": 1, "K": 1, "n": n}, (0.5, 4), nonnegative=True)
    assert diagram.thresholds[0].value == pytest.approx(n * (n - 1) ** (1 / n - 1), rel=1e-10)
    assert [regime.states for regime in diagram.regimes] == [("origin",), ("origin", "interior")]


def test_a_group_that_feeds_itself_through_kinks_invades_as_one():
    equations = {"x": "p*max(0, y) - x - x^2", "y": "min(x, c) - 2*y"}
    (point,) = diagram_of(equations, {"p": 1, "c": 50}, (1, 4), nonnegative=True).thresholds
    assert (point.kind, point.value, point.stable_below) == ("transcritical", pytest.approx(2), ("origin",))


def test_treatment_up_to_a_capacity_has_a_disease_free_face(example):
    diagram = bifurc.diagram(example("capacity"), "A", (40, 220))
    _, invasion, kink = diagram.thresholds
    # Below the capacity, S = 232 wherever I is present.
    assert (invasion.value, kink.value) == pytest.approx((0.8 * 232, (0.8 + 0.05) * 232), rel=1e-9)
    assert (invasion.stable_below, invasion.stable_above) == (("S",), ("interior",))
    assert (kink.kind, kink.stable_below, kink.stable_above) == ("nonsmooth", ("interior",), ())
    assert [stable_at(diagram, value) for value in (100, 150, 210)] == [("S",), ("S", "interior"), ("interior",)]


def test_an_isola_smaller_than_the_tolerance_adds_one_stable_state(example):
    diagram = bifurc.diagram(example("speck"), "p", (0, 5))
    assert [point.value for point in diagram.thresholds] == pytest.approx([2.3 - 3e-7, 2.3 + 3e-7], rel=1e-10)
    assert ([len(regime.states) for regime in diagram.regimes], diagram.warnings) == ([1, 2, 1], ())


def test_a_gompertz_tumour_keeps_its_small_state(example):
    model = example("gompertz")
    diagram = bifurc.diagram(model, "s", (1e3, 1e7))
    assert ([len(stable_at(diagram, s)) for s in (5e3, 5e4, 5e5, 5e6)], diagram.warnings) == ([1, 2, 2, 1], ())
    assert any("shown as 0" in note for note in diagram.notes)
    # Where T is tiny, E = s/d and log(K/T) = a*E/(r*g).
    tiny = bifurc.equilibria(model.with_parameters(s=3e5)).stable[0]
    assert tiny.state["T"] == pytest.approx(5e8 * math.exp(-3e5 / 0.04 / 0.18e5), rel=1e-9, abs=0)
    assert tiny.eigenvalues == pytest.approx((-0.04, -0.18))


def test_a_population_below_every_float_is_found_with_no_branch_to_lead_there():
    assert [regime.states for regime in diagram_of("-x*log(x) - p*x", {"p": 1}, (2e3, 5e3)).regimes] == [("interior",)]


def test_two_clones_compete_at_any_size():
    # Alone, each rests at the size where log(x) = -p, or log(y) = -1500. The larger excludes the other.
    equations = {"x": "-x*log(x + y) - p*x", "y": "-2*y*log(x + y) - 3000*y"}
    regimes = diagram_of(equations, {"p": 1}, (1, 5000), nonnegative=True).regimes
    assert [(regime.high, regime.states) for regime in regimes] == [(pytest.approx(1500), ("x",)), (5000, ("y",))]


def test_a_steep_sigmoid_may_stand_in_an_exponent():
    (branch,) = diagram_of("2^(1/(1 + exp(1e6*(p - 1)))) - x", {"p": 0}, (0, 2)).branches
    assert branch.states[[0, -1], 0] == pytest.approx([2, 1])


def test_a_constant_that_switches_a_term_off_does_not_set_the_scales():
    equations = {"a": "-a/(1 + a) + 2*b/(1 + b + a/off)", "b": "a/(1 + a) - 2*b/(1 + b + a/off)"}
    model = bifurc.Model(equations, {"off": 3e51}, initial={"a": 3, "b": 0}, nonnegative=True)
    (found,) = bifurc.equilibria(model)
    b = brentq(lambda b: (3 - b) / (4 - b) - 2 * b / (1 + b), 0, 3)
    assert np.array(list(found.state.values())) == pytest.approx([3 - b, b], rel=1e-9)


@pytest.mark.parametrize("rate", ["p + sqrt(1 - x)", "p + sqrt(x)"])
def test_an_infinite_slope_makes_no_equilibrium(rate):
    (branch,) = diagram_of(rate, {"p": 0}, (-1, 1)).branches
    assert branch.parameter[[0, -1]] == pytest.approx([-1, 0], abs=1e-6)


@pytest.mark.parametrize("order", ["l", "2", "2.09"])
def test_killing_that_depends_on_a_ratio_has_a_value_when_either_side_is_absent(order):
    # Without a tumour the killers rest at 1 and kill at the full rate d. Without killers it rests at 1.
    equations = {"T": f"T*(1 - T) - d*T*(L/T)^{order}/(0.3 + (L/T)^{order})", "L": "L*(1 - L - 3*T)"}
    diagram = diagram_of(equations, {"d": 2, "l": 2.09}, (0.5, 3), nonnegative=True)
    invasion = next(point for point in diagram.thresholds if "L" in point.equilibria)
    assert invasion.value == pytest.approx(1)
    assert sorted(stable_at(diagram, 2)) == ["L", "T"]


def test_a_division_by_a_parameter_of_zero_in_a_branch_that_is_not_taken_is_harmless():
    equations = {"x": "if(k > 0, y/k, y) - x", "y": "x - if(k > 0, y/k, y)"}
    (found,) = bifurc.equilibria(bifurc.Model(equations, {"k": 0}, initial={"x": 2, "y": 0}))
    assert found.state == pytest.approx({"x": 1, "y": 1})


def test_rates_that_are_all_conserved_or_never_real_end_in_no_traceback():
    (found,) = bifurc.equilibria(bifurc.Model({"x": "0"}, initial={"x": 2}))
    assert (found.state, found.eigenvalues, found.stable) == ({"x": 2}, (), False)
    with pytest.raises(bifurc.BifurcError, match="undefined"):
        bifurc.equilibria(bifurc.Model({"x": "log(-p)", "y": "2"}, {"p": 1}, initial={"x": 0, "y": 0}))
