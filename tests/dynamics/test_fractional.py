"""Matignon's condition, against closed forms."""

import math

import numpy as np
import pytest

import bifurc
from bifurc import BifurcError, Model

RATES = {"N": "N*(1 - N/K) - 5*N*P/(1 + 3*N)", "P": "5*N*P/(1 + 3*N) - 0.4*P"}
ENRICHMENT = Model(RATES, {"K": 2, "alpha": 0.9}, nonnegative=True, order="alpha")
BRUSSELATOR = Model({"u": "a - (b + 1)*u + u^2*v", "v": "b*u - u^2*v"}, {"a": 1, "b": 1, "q": 0.8}, order="q")


def critical_b(a, order):
    """Where the trace, b - 1 - a^2, is twice the root of the determinant times the cosine."""
    return 1 + a**2 + 2 * a * np.cos(order * math.pi / 2)


def test_a_lower_order_puts_off_the_loss_of_stability():
    (found,) = bifurc.diagram(BRUSSELATOR.with_parameters(a=2), "b", (1, 12)).thresholds
    assert (found.kind, found.changes_stability, found.criticality) == ("hopf", True, None)
    assert found.value == pytest.approx(critical_b(2, 0.8), rel=1e-12)
    assert found.frequency == pytest.approx(2 ** (1 / 0.8))


def test_the_order_itself_can_be_varied_up_to_one():
    (found,) = bifurc.diagram(BRUSSELATOR.with_parameters(b=3), "q", (0.05, 1)).thresholds
    assert (found.value, found.stable_below) == (pytest.approx(2 / 3, rel=1e-12), ("equilibrium",))


def test_order_one_gives_the_thresholds_of_the_ode():
    found = bifurc.diagram(ENRICHMENT.with_parameters(alpha=1), "K", (0.02, 3)).thresholds
    assert [one.value for one in found] == pytest.approx([2 / 19, 1 / 3 + 4 / 19], rel=1e-11)
    assert [one.criticality for one in found] == ["forward", "supercritical"]


def test_an_eigenvalue_right_of_the_axis_may_be_stable():
    (found,) = bifurc.equilibria(BRUSSELATOR.with_parameters(b=2.5))
    assert found.eigenvalues[0].real == pytest.approx(0.25)
    assert (found.stable, found.type) == (True, "stable focus")


def test_sensitivities_include_the_order():
    (found,) = bifurc.diagram(BRUSSELATOR, "b", (1, 4)).sensitivity()
    expected = {"a": 2 + 2 * math.cos(0.4 * math.pi), "q": -math.pi * math.sin(0.4 * math.pi)}
    assert dict(found.derivatives) == pytest.approx(expected, rel=1e-7)


def test_the_map_of_the_order_against_a_rate():
    (curve,) = bifurc.map(BRUSSELATOR, {"q": (0.2, 1), "b": (1, 5)}).curves
    assert curve.values[:, 1] == pytest.approx(critical_b(1, curve.values[:, 0]), rel=1e-9)
    assert (curve.ends, curve.subcritical) == (("range", "range"), None)


def test_a_range_of_orders_past_one_is_refused():
    with pytest.raises(BifurcError, match=r"order: the order 'alpha' is 1.5 .* at most 1. Narrow the range of alpha"):
        bifurc.diagram(ENRICHMENT, "alpha", (0.5, 1.5))


def test_an_order_among_the_parameters_is_pointed_out():
    assert "not taken as fractional" in bifurc.equilibria(Model({"x": "-x"}, {"order": 0.9})).notes[0]


@pytest.mark.parametrize(("rate", "settings"), [("-x(t - order)", {}), ("-x", {"diffusion": {"x": "order"}})])
def test_a_parameter_named_order_may_be_a_delay_or_a_coefficient(rate, settings):
    assert bifurc.equilibria(Model({"x": rate}, {"order": 0.9}, **settings)).notes == ()
