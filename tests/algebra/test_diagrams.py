"""Soundness of the two provers of diagrams, with no search beside them, on systems whose answers are known."""

import math

import numpy as np
import pytest
from flint import arb, ctx
from random_systems import SHAPES, lotka_volterra

import bifurc
from bifurc.algebra.balls import BallModel
from bifurc.algebra.bounded_diagram import bounded_diagram
from bifurc.algebra.enclosures import enclosure
from bifurc.algebra.exact_diagram import exact_diagram
from bifurc.algebra.findings import Guess, OpenError, Question
from bifurc.algebra.per_head import per_head


def question(equations, span=(-2.0, 2.0), **keywords):
    return Question(bifurc.Model(equations, {"p": 0}, **keywords), "p", span)


def assert_critical(found, expected):
    assert found.doubts == ()
    points = sorted((one.value, bool(one.frequency)) for one in found.critical)
    wanted = sorted((value, kind == "hopf") for kind, value in expected if abs(value) < 2)
    assert [is_hopf for _, is_hopf in points] == [is_hopf for _, is_hopf in wanted]
    assert [value for value, _ in points] == pytest.approx([value for value, _ in wanted], abs=1e-9)


SMALL_COMMUNITIES = [seed for seed in range(40) if np.random.default_rng([1, seed]).integers(2, 6) <= 3]


@pytest.mark.parametrize("seed", SMALL_COMMUNITIES)
def test_random_communities(seed):
    case = lotka_volterra(seed)
    assert_critical(exact_diagram(Question(case.model, "p", case.span)), case.expected)


def driven_oscillator(seed, shape):
    """The rates of a known curve in u, and of v and w, which have a Hopf point wherever u is at one level."""
    random = np.random.default_rng([3, seed])
    rate, expected, values_at, centre = shape(random)
    level = round(centre + random.uniform(0.02, 0.3), 3)
    rates = {"u": rate, "v": f"(u - ({level}))*v - w", "w": f"v + (u - ({level}))*w"}
    return rates, expected, [("hopf", value) for value in values_at(level)]


@pytest.mark.parametrize("seed", range(15))
def test_random_folds_isolas_and_crossings(seed):
    rates, expected, hopf_points = driven_oscillator(seed, SHAPES[seed % len(SHAPES)])
    assert_critical(exact_diagram(question(rates)), expected + hopf_points)


@pytest.mark.parametrize("seed", range(9))
def test_random_folds_and_isolas_within_bounds(seed):
    rates, expected, _ = driven_oscillator(seed, SHAPES[seed % 3])
    asked = question({"x": rates["u"]}, definitions={"u": "sinh(x)"}, bounds={"x": (-2.5, 2.5)})
    assert_critical(bounded_diagram(asked), expected)


def test_the_equilibria_in_each_gap_have_their_stability():
    for value, samples in exact_diagram(question({"x": "p + 3*x - x^3"}, (-3.0, 3.0))).samples.items():
        roots = sorted(root.real for root in np.roots([-1, 0, 3, value]) if not root.imag)
        assert sorted(samples) == [((pytest.approx(root),), abs(root) > 1) for root in roots]


def test_a_neutral_saddle_is_no_hopf_point():
    assert exact_diagram(question({"x": "p*x + y", "y": "x"})).critical == ()


@pytest.mark.parametrize(
    ("equations", "doubt"),
    [
        ({"x": "(p - 1)*x"}, "at p = 1 the equilibria are not isolated"),
        ({"x": "(x - y)*x", "y": "(x - y)*(p + y)"}, "the equilibria are not isolated"),
        ({"x": "x*(3 + p - y)", "y": "y*(x - 1)"}, "two eigenvalues sum to zero along a whole branch"),
    ],
)
def test_what_is_degenerate_stays_open(equations, doubt):
    assert doubt in exact_diagram(question(equations)).doubts


@pytest.mark.parametrize("rate", ["min(x, 1) - p*x + 0.1", "abs(x - 2) - p*exp(-x)", "p - x + floor(x)/2"])
def test_a_kink_or_jump_stays_open(rate):
    with pytest.raises(OpenError, match="near x = "):
        bounded_diagram(question({"x": rate}, (0.1, 2.0), bounds={"x": (0, 3)}))


def test_no_enclosure_is_given_where_there_is_no_threshold():
    assert enclosure(question({"x": "p - exp(x)"}), Guess(1.0, (0.0,), 0.0), [1, 1]) is None
    saddle = question({"x": "p*sin(x) + y", "y": "x"})
    assert enclosure(saddle, Guess(0.0, (0.0, 0.0), 1.0), [1, 1, 1]) is None


def test_a_symmetry_that_is_only_near_gives_no_enclosure():
    """The pitchfork is then a fold beside a branch, and that fold is elsewhere."""
    rates = {"x": "y - 2*x + p*exp(x)", "y": "x - 2*y + p*exp(y) + 1e-9"}
    assert enclosure(question(rates), Guess(3 * math.exp(-3), (3.0, 3.0), 0.0), [1, 1, 1]) is None


@pytest.mark.parametrize("middle", [0, 1e-3, 0.7, 2])
def test_a_rate_over_its_variable_is_enclosed_with_its_slope(middle):
    model = BallModel(question({"x": "1 - exp(-x)"}))
    x, p = model.inputs
    with ctx.workprec(128):
        share = per_head(model, model.rates[0], x, {x: arb(1.5, 1.5), p: arb(0)})
        value, slope = model.evaluator([share, *model.slopes([share], [x])[0]])({x: arb(middle, 2e-3)})
    at = middle + 1e-3
    assert value.contains(-math.expm1(-at) / at)
    assert slope.contains((math.exp(-at) * at + math.expm1(-at)) / at**2)
    assert max(value.rad(), slope.rad()) < 0.05


@pytest.mark.parametrize("rate", ["min(x, 1)", "exp(-x)", "x + p"])
def test_a_rate_is_not_divided_unless_it_vanishes_smoothly(rate):
    model = BallModel(question({"x": rate}))
    x, p = model.inputs
    assert per_head(model, model.rates[0], x, {x: arb(1.5, 1.5), p: arb(0, 2)}) is None


def test_a_fold_is_enclosed_where_terms_cancel():
    rates = {"x": "p - sqrt((x + 1e7)^2 - 1e14 - 2e7*x + 1)"}
    assert enclosure(question(rates), Guess(1.0, (0.0,), 0.0), [1, 1]).enclosure == pytest.approx((1, 1), abs=1e-15)
