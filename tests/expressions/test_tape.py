"""Derivatives of every order from the tape, against SymEngine's written-out ones and against closed forms."""

import itertools
import math

import numpy as np
import pytest
import symengine as se
from scipy.optimize import brentq

import bifurc
from bifurc.expressions.intervals import enclosure
from bifurc.expressions.vector_field import compile_rates, recorded

TEXTS = [
    "x^2.5*y/(1 + x*y^3) - y^x",
    "exp(-x*y)*sin(x) + cos(y)/sqrt(x)",
    "tan(x*y) - tanh(x/y) + sinh(x)*cosh(y)*log(x + y)",
    "asin(x*y) + acos(x/2)*atan(y) + asinh(x)*acosh(1 + y) - atanh(x*y)",
    "erf(x*y) - erfc(x)*atan2(x, y) + sec(x)*coth(y)",
    "max(x^3, y/9) + abs(x - 2*y)^1.5",
]


@pytest.mark.parametrize("text", TEXTS)
def test_second_and_third_derivatives_along_complex_directions(text):
    parsed, random = bifurc.Model({"x": text, "y": "0"})._parsed, np.random.default_rng(0)
    compiled, point = compile_rates(parsed.rates, parsed.symbols), np.array([0.6, 0.7])
    for order in (2, 3):
        directions, expected = random.normal(size=(order, 2)) + 1j * random.normal(size=(order, 2)), 0
        for places in itertools.product(range(2), repeat=order):
            written = se.diff(parsed.rates[0], *(parsed.symbols[place] for place in places))
            expected += parsed.evaluator([written])(point)[0] * math.prod(directions[range(order), places])
        assert compiled.form(point, *directions)[0] == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("text", TEXTS)
def test_an_enclosure_holds_every_value(text):
    parsed, random = bifurc.Model({"x": text, "y": "0"})._parsed, np.random.default_rng(0)
    program = recorded(parsed.rates, parsed.symbols)
    low, high = enclosure(program.tape, program.outputs[0], lambda _: (0.2, 0.9))
    values = parsed.evaluator(parsed.rates)(random.uniform(0.2, 0.9, (500, 2)))[:, 0]
    assert low <= values.min() < values.max() <= high


def test_each_order_of_derivative_lengthens_the_tape_by_a_bounded_factor():
    # Written out, each level of this chain would multiply the size of its derivatives.
    chain = {f"d{k}": f"d{k - 1}/(1 + d{k - 1}*y) + x*y" for k in range(1, 13)}
    parsed = bifurc.Model({"x": "d12", "y": "x"}, definitions={"d0": "x", **chain})._parsed
    program = recorded(parsed.rates, parsed.symbols)
    for _ in range(3):
        length, program = len(program.tape.steps), program.along([0, 1])
        assert len(program.tape.steps) < 5 * length


def test_the_hopf_points_of_an_astrocyte_are_where_the_routh_hurwitz_determinant_vanishes(example):
    def rates(state, influx):
        c, s, m = state
        opening = 160 * (0.15 * c) ** 2.02 / (c**2.02 + 0.15**2.02) ** 2 * m**2.2 / (m**2.2 + 0.1**2.2)
        net = 15 * c**2 / (c**2 + 0.01) - (opening + 0.5) * (s - c)
        return np.array([influx - 0.5 * c - net, net, 0.05 * c**2 / (c**2 + 0.09) - 0.08 * m])

    def determinant(influx):
        c = 2 * influx
        m = 0.625 * c**2 / (c**2 + 0.09)
        state = np.array([c, brentq(lambda s: rates([c, s, m], influx)[1], 0, 100, xtol=1e-15), m])
        _, first, second, third = np.poly([rates(state + step, influx).imag * 1e30 for step in 1e-30j * np.eye(3)])
        return first * second - third

    found = [point.value for point in bifurc.diagram(example("calcium"), "influx", (0.005, 0.1)).thresholds]
    assert found == pytest.approx(
        [brentq(determinant, *ends, xtol=1e-15) for ends in [(0.01, 0.04), (0.04, 0.1)]], 1e-9
    )


def test_constants_may_hold_any_function():
    (found,) = bifurc.equilibria(bifurc.Model({"x": "erf(1) + atan2(1, -2) - x"}))
    assert found.state["x"] == pytest.approx(math.erf(1) + math.atan2(1, -2))
