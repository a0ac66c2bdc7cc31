"""`formulas` against the closed forms in print, and against numerics that share no code with it."""

import json
import pickle
from dataclasses import replace

import pytest
from formula_oracle import audit, same
from textbook_models import AMPLE, TEXTBOOK, formulas_of, model, random_model

import bifurc
from bifurc.algebra.formulas import derive
from bifurc.algebra.formulas.quotients import NoFormError
from bifurc.algebra.worker import OverBudgetError
from bifurc.analysis.formulas import compute
from bifurc.analysis.formulas.general import GeneralModel

# One of each kind. benchmarks/formulas.py audits all.
AUDITED = (
    "seir closed_sirs host_vector ross_macdonald saturated_treatment two_groups virus chemostat "
    "competition enrichment food_chain leslie_gower allee harvest lorenz duffing no_harvest bounded media "
    "sis harvesting scavenger contaminated"
)


def entry(result, name):
    (found,) = [one for one in result.equilibria if one.name == name]
    return found


def agree(result, name, first, second):
    one = entry(result, name)
    return same(first, second, list(result.model.parameters), {**one.where, **one.state})


@pytest.mark.parametrize("name", AUDITED.split())
def test_the_json_holds_at_random_values(name):
    result = formulas_of(name)
    assert result.warnings == ()
    assert audit(json.loads(json.dumps(result.to_dict())), result.model, sets=3) > 0


@pytest.mark.parametrize("seed", range(2))
def test_so_does_that_of_a_random_system(seed):
    result = bifurc.formulas(random_model(seed), budget=AMPLE)
    assert audit(result.to_dict(), result.model, sets=3) > 0


@pytest.mark.parametrize(
    ("field", "wrong", "message"),
    [("state", {"S": "D*a/m", "x": "1"}, "exists|at rest"), ("exists", ["-1"], "exists"), ("stable", ["-1"], "stable")],
)
def test_the_audit_notices_a_wrong_formula(field, wrong, message):
    document = formulas_of("chemostat").to_dict()
    document["equilibria"][-1][field] = wrong
    with pytest.raises(AssertionError, match=message):
        audit(document, TEXTBOOK["chemostat"], sets=4)


@pytest.mark.parametrize(
    ("name", "explicit"),
    [
        ("harvesting", "E0 E2"),
        ("scavenger", "E0 E1 E2 E3 E4"),
        ("sis", "E0 E1"),
        ("contaminated", "E0 E1 E2"),
        ("enrichment", "origin N interior"),
        ("food_chain", "origin x x+y interior"),
    ],
)
def test_what_is_explicit_in_print_is_explicit(name, explicit):
    assert set(explicit.split()) <= {one.name for one in formulas_of(name).equilibria if not one.implicit}


@pytest.mark.parametrize(
    ("name", "equilibrium", "variable", "printed"),
    [
        ("enrichment", "interior", "N", "d/(a*(e - d*h))"),
        ("enrichment", "interior", "P", "r*(1 - N/K)*(1 + a*h*N)/a"),
        ("food_chain", "interior", "z", "(e*a*K*(1 - a*m/(r*f*b)) - d)/b"),
        ("chemostat", "interior", "x", "y*(S0 - D*a/(m - D))"),
        ("closed_sirs", "interior", "I", "N*(1 - gamma/beta)/(1 + gamma/omega)"),
        ("contaminated", "E2", "Y1", "c*(1 - (m2 + d1)/s)"),
    ],
)
def test_states_are_those_in_print_and_no_longer(name, equilibrium, variable, printed):
    result = formulas_of(name)
    assert agree(result, equilibrium, variable, printed)
    assert len(entry(result, equilibrium).state[variable]) <= 1.5 * len(printed)


@pytest.mark.parametrize(
    ("name", "equilibrium", "group", "printed"),
    [
        ("seir", "S", "E I", "beta*sigma/((sigma + mu)*(gamma + mu))"),
        ("host_vector", "S+V", "I W", "sqrt(b*c*L*A/(mu*nu^2*(gamma + mu)))"),
        ("ross_macdonald", "origin", "x y", "sqrt(m*a^2*b*c/(r*mu))"),
        ("virus", "T", "I V", "s*k*p/(d*delta*c)"),
        ("enrichment", "N", "P", "e*a*K/(d*(1 + a*h*K))"),
    ],
)
def test_reproduction_numbers_are_those_in_print(name, equilibrium, group, printed):
    result = formulas_of(name)
    (number,) = result.reproduction_numbers
    assert (number.equilibrium, number.group) == (equilibrium, tuple(group.split()))
    assert agree(result, equilibrium, number.formula, printed)
    assert len(number.formula) <= len(printed)


@pytest.mark.parametrize("name", ["seir", "host_vector", "virus", "food_chain", "chemostat"])
def test_an_interior_state_that_is_always_stable_has_one_condition_in_all(name):
    interior = entry(formulas_of(name), "interior")
    assert (len(interior.exists), interior.stable) == (1, ())


def test_a_backward_bifurcation_has_its_quadratic_in_the_infectives():
    result = formulas_of("saturated_treatment")
    polynomial = entry(result, "interior").polynomial
    leading, _, constant = polynomial.coefficients
    assert polynomial.variable == "I"
    assert agree(
        result, "interior", f"({constant})/({leading})", "(mu*(mu + gamma + c) - beta*L)/(b*beta*(mu + gamma))"
    )


def test_a_quadratic_says_when_its_roots_are_real():
    result = formulas_of("harvest")
    assert agree(result, "equilibrium", entry(result, "equilibrium").exists[0], "r*K - 4*H")
    assert bifurc.formulas(model("x = x^2 - 2*x + 2", "", nonnegative=False), budget=AMPLE).equilibria == ()


def test_a_face_on_which_a_rate_is_infinite_has_no_equilibrium():
    assert ("y",) not in [one.present for one in formulas_of("leslie_gower").equilibria]


def test_a_total_can_be_a_symbol():
    result = bifurc.formulas(TEXTBOOK["closed_sis"].with_parameters(total=7), budget=AMPLE)
    assert agree(result, "interior", "I", "total - gamma/beta")


def test_abbreviations_and_roots_keep_clear_of_the_models_names():
    rates = "C1 = sqrt*y*(1 - C1) - r*C1; y = c*C1*(1 - y) - (m + n)*y - D1*y^2"
    clashing = model(rates, "sqrt=2 r=0.3 c=1 m=0.2 n=0.1 D1=0.4")
    result = bifurc.formulas(clashing, budget=AMPLE)
    assert entry(result, "interior").where
    assert audit(result.to_dict(), clashing, sets=3) > 0


def test_a_line_of_equilibria_has_no_explicit_form():
    problem = GeneralModel(model("x = x*(1 - x - y); y = r*y*(1 - x - y)", "r=2")).problem(frozenset([0, 1]))
    with pytest.raises(NoFormError, match="not isolated"):
        derive.explicit(problem)


def test_a_result_pickles_and_saves(tmp_path):
    result = formulas_of("enrichment")
    assert pickle.loads(pickle.dumps(result)) == result
    result.save(tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_text()) == json.loads(json.dumps(result.to_dict()))
    with pytest.raises(bifurc.BifurcError, match=r"\.tex"):
        result.save(tmp_path / "a.png")


@pytest.mark.parametrize(
    ("given", "budget", "message"),
    [("sis", 1, "Model"), (TEXTBOOK["sir"], 0, "budget"), (model("x = a*sin(t) - x", "a=1"), 1, "time")],
)
def test_bad_input_is_refused(given, budget, message):
    with pytest.raises(bifurc.BifurcError, match=message):
        bifurc.formulas(given, budget=budget)


def chemostat_with(monkeypatch, change):
    """With `change` applied to each explicit equilibrium that the algebra gives for the interior."""

    def step(seconds, function, problem):
        found = function(problem)
        return [*filter(None, map(change, found))] if function is derive.explicit and problem.support > {0} else found

    monkeypatch.setattr(compute, "within_budget", step)
    with pytest.warns(bifurc.IncompleteWarning, match="disagrees with the numerics|budget was spent"):
        return bifurc.formulas(TEXTBOOK["chemostat"], budget=AMPLE)


def over_budget(one):
    raise OverBudgetError("the algebra took too long")


@pytest.mark.parametrize(
    "change",
    [
        lambda one: replace(one, state={**one.state, "x": f"1.001*({one.state['x']})"}),
        lambda one: replace(one, exists=()),
        lambda one: None,
        over_budget,
    ],
)
def test_a_form_that_is_wrong_missing_or_too_slow_gives_way_to_the_implicit_one(monkeypatch, change):
    result = chemostat_with(monkeypatch, change)
    assert [(one.name, one.implicit) for one in result.equilibria] == [("S", False), ("interior", True)]
    assert audit(result.to_dict(), result.model, sets=2) > 0


def test_a_wrong_condition_for_stability_is_not_shown(monkeypatch):
    interior = entry(chemostat_with(monkeypatch, lambda one: replace(one, stable=("x - S",))), "interior")
    assert (interior.implicit, interior.stable) == (False, None)


def test_with_no_time_at_all_the_equations_are_still_given():
    with pytest.warns(bifurc.IncompleteWarning, match="budget was spent"):
        result = bifurc.formulas(TEXTBOOK["chemostat"], budget=1e-12)
    assert [(one.implicit, len(one.equations)) for one in result.equilibria] == [(True, 1), (True, 2)]
