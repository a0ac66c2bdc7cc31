"""Rates as exact quotients."""

import pytest
from flint import fmpq

import bifurc
from bifurc.algebra.rational import NotRationalError, RationalModel, exact
from bifurc.model.compiled import CompiledModel


@pytest.mark.parametrize(
    ("value", "fraction"), [(0.1, (1, 10)), (8 / 3, (8, 3)), (9e-14, (9, 10**14)), (0.333333, (333333, 10**6))]
)
def test_a_value_is_what_was_written(value, fraction):
    assert exact(value) == fmpq(*fraction)


def test_a_hill_function_with_a_whole_exponent_is_rational():
    model = bifurc.Model({"x": "hill - d*x"}, {"n": 2, "d": 0.5}, definitions={"hill": "1/(1 + (1/x)^n)"})
    rational = RationalModel(CompiledModel(model), ["d"])
    x, d = rational.context.gens()
    assert (rational.rates[0].top, rational.rates[0].bottom) == (x**2 - d * x * (1 + x**2), 1 + x**2)


@pytest.mark.parametrize("text", ["sqrt(2) - x", "pi - x", "exp(x)", "x^0.5", "x^a", "min(x, 1)", "t - x"])
def test_what_is_not_rational_is_refused(text):
    with pytest.raises(NotRationalError):
        RationalModel(CompiledModel(bifurc.Model({"x": text}, {"a": 2})), ["a"])


def test_a_conserved_total_has_exact_weights():
    compiled = CompiledModel(bifurc.Model({"s": "-s*x/y", "x": "s*x"}, {"y": 0.3}, initial={"s": 1, "x": "y"}))
    weights, total = RationalModel(compiled).conserved(*compiled.laws())
    assert weights[0].constant / weights[1].constant == fmpq(3, 10)
    assert total.constant == 2 * weights[0].constant


@pytest.mark.parametrize(("time", "rate"), [(5, 1), (12, 3), (30, 3.5)])
def test_switches_on_frozen_time_are_constants(time, rate):
    model = bifurc.Model({"x": "if(t > 10 && t < 20, 3, 1)*x + max(0, floor(t/6) - 2.5)*x"}, {}).with_parameters(t=time)
    rational = RationalModel(CompiledModel(model))
    assert rational.rates[0].top == exact(rate) * rational.context.gen(0)
