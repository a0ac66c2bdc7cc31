"""Rates that span many decades: whether an eigenvalue is zero depends on its own error alone."""

import numpy as np
import pytest

import bifurc


@pytest.mark.parametrize("k", [1, 1e6, 1e12, 1e20])
def test_a_fast_follower_leaves_the_hopf_point_where_it_is(example, k):
    diagram = bifurc.diagram(example("stiff_follower").with_parameters(k=k), "B", (1, 4))
    (hopf,) = diagram.thresholds
    assert (hopf.kind, hopf.criticality, hopf.changes_stability) == ("hopf", "supercritical", True)
    assert (hopf.value, hopf.frequency) == pytest.approx((2, 1), rel=1e-11)
    assert [len(regime.states) for regime in diagram.regimes] == [1, 0]


@pytest.mark.parametrize("k", [1e9, 1e15])
def test_a_fast_variable_that_feeds_back_moves_it_by_one_over_its_rate(k):
    equations = {"X": "1 + Y*Z^2 - B*X - X", "Y": "B*X - Y*Z^2", "Z": "k*(X - Z)"}
    (hopf,) = bifurc.diagram(bifurc.Model(equations, {"B": 1, "k": k}, nonnegative=True), "B", (1, 4)).thresholds
    assert hopf.criticality == "supercritical"
    assert hopf.value == pytest.approx(2, abs=10 / k + 1e-11)


def test_a_slow_invasion_beside_a_fast_variable_is_a_crossing():
    model = bifurc.Model({"x": "1e-5*x*(p - 1 - z)", "z": "1e12*(x - z)"}, {"p": 1}, nonnegative=True)
    (point,) = bifurc.diagram(model, "p", (0, 3)).thresholds
    assert (point.kind, point.criticality, point.value) == ("transcritical", "forward", pytest.approx(1, rel=1e-11))


@pytest.mark.filterwarnings("error::bifurc.IncompleteWarning")
@pytest.mark.parametrize("seed", range(10))
def test_every_eigenvalue_of_a_graded_system_has_its_digits(seed):
    # With rates 1e7 apart, eigenvalue k is rate k times pivot k of the elimination, to within about 1e-6.
    random = np.random.default_rng(seed)
    coupling, rates = random.uniform(-0.2, 0.2, (5, 5)) - np.eye(5), 1e14 * 1e-7 ** np.arange(5)
    minors = [1, *(np.linalg.det(coupling[:k, :k]) for k in range(1, 6))]
    rows = [" + ".join(f"({entry!r})*(x{j} - 1)" for j, entry in enumerate(row)) for row in coupling.tolist()]
    order = random.permutation(5)
    (found,) = bifurc.equilibria(bifurc.Model({f"x{i}": f"{rates[i].item()!r}*({rows[i]})" for i in order}))
    assert found.type == "stable node"
    assert found.eigenvalues[::-1] == pytest.approx(rates * minors[1:] / minors[:-1], rel=1e-5, abs=0)


def test_a_slow_leak_from_a_fast_reaction_is_stable():
    equations = {"a": "1e-3 + 1e8*(b - a)", "b": "1e8*(a - b) - leak*b"}
    diagram = bifurc.diagram(bifurc.Model(equations, {"leak": 1e-3}, nonnegative=True), "leak", (1e-3, 1e-2))
    assert [regime.states for regime in diagram.regimes] == [("equilibrium",)]


def test_what_rounding_leaves_of_a_zero_is_still_zero_beside_a_fast_variable():
    equations = {"x": "x*(0.7 - 0.3*y)", "y": "y*(0.1*x - 0.9)", "z": "1e12*(x - z)"}
    assert bifurc.equilibria(bifurc.Model(equations, nonnegative=True))[-1].type == "non-hyperbolic"


def test_terms_that_cancel_whatever_the_inputs_leave_a_zero():
    model = bifurc.Model({"x": "g*x - x*(g*x + y)/(x + y)", "y": "-y"}, {"g": 0.7}, nonnegative=True)
    with pytest.warns(bifurc.IncompleteWarning, match="not isolated"):
        assert bifurc.diagram(model, "g", (0.3, 1.3)).branches == ()


def test_a_map_and_the_sensitivities_see_past_a_fast_variable():
    # The Hopf curve is B = 1 + A^2. Beyond A = 1, W has left zero, so only one of its two copies changes stability.
    equations = {"X": "A + Y*X^2 - B*X - X", "Y": "B*X - Y*X^2", "Z": "1e12*(X - Z)", "W": "(A - 1)*W - W^3"}
    model = bifurc.Model(equations, {"A": 0.8, "B": 1}, nonnegative=True)
    result = bifurc.map(model, {"A": (0.5, 1.5), "B": (1, 4)})
    assert [(point.kind, *point.values.values()) for point in result.points] == [pytest.approx(("zero_hopf", 1, 2))]
    without_w = next(curve for curve in result.curves if curve.kind == "hopf" and not curve.states[:, 3].any())
    assert not without_w.changes_stability[without_w.values[:, 0] > 1.001].any()
    assert bifurc.diagram(model, "B", (1, 4)).sensitivity()[0].derivatives["A"] == pytest.approx(1.6, rel=1e-8)
