"""Formulas and proved diagrams of discrete models."""

import math

import numpy as np
import pytest
from discrete_models import DELAYED_TWICE, HENON, LESLIE, LESLIE_GOWER, LOGISTIC, MAYNARD_SMITH, SIS, discrete
from flint import arb_mat, fmpq, fmpq_mpoly_ctx

import bifurc
from bifurc.algebra import spectra
from bifurc.algebra.formulas.criteria import criterion, orders
from bifurc.algebra.rational import Ratio

GOLDEN = (1 + math.sqrt(5)) / 2


@pytest.mark.parametrize("size", range(1, 7))
def test_jury_and_routh_agree_with_the_multipliers(size):
    random, context, seen = np.random.default_rng(size), fmpq_mpoly_ctx.get(("a", 1), "lex"), set()
    for _ in range(150):
        matrix = random.normal(size=(size, size)) / math.sqrt(size)
        seen.add(is_stable := bool(np.abs(np.linalg.eigvals(matrix)).max() < 1))
        terms = [Ratio.of(context.constant(fmpq(*term.as_integer_ratio()))) for term in np.poly(matrix).tolist()]
        assert all(criterion(terms, order, True).constant > 0 for order in orders(size, True)) == is_stable
        assert spectra.is_stable(arb_mat((matrix - np.eye(size)).tolist()), True) == is_stable
    assert seen == {True, False}


def holds(texts, **values):
    return all(value(text, **values) > 0 for text in texts)


def value(text, **values):
    return eval(text.replace("^", "**"), values)


def derived(model):
    result = bifurc.formulas(model)
    assert not result.warnings
    return {one.name: one for one in result.equilibria}, [one.formula for one in result.reproduction_numbers], result


def test_the_logistic_map_is_stable_from_one_to_three():
    found, numbers, result = derived(LOGISTIC)
    assert (found["origin"].stable, found["interior"].stable, numbers) == (("1 - r",), ("3 - r",), ["r"])
    assert "r < 3" in result.to_latex()
    assert "r < 3" in result.to_markdown()


def test_jury_for_predator_and_prey():
    stable = derived(MAYNARD_SMITH)[0]["interior"].stable
    assert len(stable) == 2
    for a, b in np.random.default_rng(0).uniform((1, 1), (10, 5), (200, 2)):
        if (y := a - 1 - a / b) > 0:
            multipliers = np.linalg.eigvals([[1 - a / b, -1 / b], [b * y, 1]])
            assert holds(stable, a=a, b=b, x=1 / b, y=y) == (np.abs(multipliers).max() < 1)


def test_an_absent_variable_must_not_overshoot():
    found, numbers, _ = derived(SIS)
    assert numbers == ["beta/g"]
    assert [holds(found["S"].stable, beta=1, g=g) for g in (0.9, 1.1, 2.9, 3.1)] == [False, True, True, False]


def test_the_net_reproductive_number_counts_offspring_over_a_life():
    found, (number,), result = derived(LESLIE)
    assert value(number, f=3, s=0.5, p=0.4) == pytest.approx(3 * 0.5 / 0.6)
    assert "assume 1 - p > 0" in result.notes[0]
    assert found["interior"].stable == ()


def test_competitors_need_one_condition():
    interior = derived(LESLIE_GOWER)[0]["interior"]
    (condition,) = (interior.where.get(text, text) for text in interior.stable)
    assert condition == "1 - c1*c2"


def test_jury_for_three_variables():
    stable = derived(DELAYED_TWICE)[0]["interior"].stable
    states = [{"r": r, **dict.fromkeys("xyz", 1 - 1 / r)} for r in (1.1, GOLDEN - 1e-6, GOLDEN + 1e-6, 3.5)]
    assert [holds(stable, **state) for state in states] == [True, True, False, False]


@pytest.mark.parametrize(
    ("model", "name", "span", "expected"),
    [
        (LOGISTIC, "r", (0.5, 4), [("transcritical", 1, -1), ("period_doubling", 1, -3)]),
        (MAYNARD_SMITH, "a", (1.2, 2.9), [("transcritical", 11, -16), ("torus", 3, -8)]),
        (HENON, "a", (-1, 2), [("fold", 400, 49), ("period_doubling", 400, -147)]),
        (SIS, "g", (0.1, 4), [("transcritical", 5, -4), ("period_doubling", 5, -14)]),
        (DELAYED_TWICE, "r", (1.1, 2.9), [("torus", 1, -1, -1)]),
        # Breeding once, the origin has all its multipliers on the unit circle together.
        (discrete({"J": "f*A/(1 + A)", "A": "J/2"}, {"f": 3}), "f", (1, 5), [("transcritical", 1, -2)]),
        (discrete({"J": "f*B/(1 + B)", "A": "J/2", "B": "A/2"}, {"f": 3}), "f", (1, 9), [("transcritical", 1, -4)]),
    ],
)
def test_proved_thresholds(model, name, span, expected):
    result = bifurc.diagram(model, name, span, prove=True)
    assert result.proof.complete, result.proof.reason
    assert not result.warnings
    assert [(one.kind, *map(int, one.polynomial)) for one in result.thresholds] == expected


@pytest.mark.parametrize("is_bounded", [False, True])
@pytest.mark.parametrize(
    ("equations", "kind", "exact"),
    [
        ({"x": "x*exp(r*(1 - x))"}, "period_doubling", 2),
        ({"x": "x*exp(r*(1 - y))", "y": "x"}, "torus", 1),
    ],
)
def test_ricker_is_enclosed(equations, kind, exact, is_bounded):
    model = discrete(equations, {"r": 0.7}, bounds=dict.fromkeys(equations, (0.3, 3)) if is_bounded else {})
    result = bifurc.diagram(model, "r", (0.6, 2.3), prove=True)
    ((low, high),) = (one.enclosure for one in result.thresholds if one.kind == kind)
    assert exact - 1e-12 < low <= exact <= high < exact + 1e-12
    assert result.proof.complete == is_bounded, result.proof.reason


def test_theorems_for_flows_prove_nothing_of_a_map():
    """The flow x' = r x (1 - x) - x is bounded and settles, but this map sends large starts below zero."""
    result = bifurc.equilibria(LOGISTIC, prove=True)
    assert (result.bounded, result.stable[0].global_) == ("open", "open")
    assert "discrete" in result.stable[0].certificate
