"""Normal forms against closed forms, and conserved totals."""

import math

import pytest

import bifurc


def only_threshold(equations, span, parameters=(), **options):
    (point,) = bifurc.diagram(bifurc.Model(equations, {"p": 0, **dict(parameters)}, **options), "p", span).thresholds
    return point


@pytest.mark.parametrize("a", [0.5, 1, 3])
def test_the_brusselator_has_its_closed_form_hopf_point(a):
    hopf = only_threshold({"x": "a - (p + 1)*x + x^2*y", "y": "p*x - x^2*y"}, (0.1, 20), {"a": a})
    assert (hopf.value, hopf.frequency, hopf.period) == pytest.approx((1 + a**2, a, 2 * math.pi / a), rel=1e-10)
    # Kuznetsov's -(2 + a^2)/(2a(1 + a^2)) is for an eigenvector whose y component is 1.
    squared_length = 1 + a**2 / (1 + a**2)
    assert hopf.lyapunov_coefficient == pytest.approx(-(2 + a**2) / (2 * a * (1 + a**2)) / squared_length, rel=1e-9)
    assert hopf.criticality == "supercritical"


@pytest.mark.parametrize(("cubic", "criticality"), [(-0.7, "supercritical"), (0.3, "subcritical"), (0, "degenerate")])
def test_the_hopf_normal_form_gives_back_its_coefficient(cubic, criticality):
    growth = f"(p + ({cubic})*(x^2 + y^2) - (x^2 + y^2)^2)"
    hopf = only_threshold({"x": f"{growth}*x - 3*y", "y": f"3*x + {growth}*y"}, (-1, 1))
    assert hopf.lyapunov_coefficient == pytest.approx(2 * cubic / 3, rel=1e-10)
    assert hopf.criticality == criticality


@pytest.mark.parametrize(("gain", "criticality"), [(0.5, "supercritical"), (2, "subcritical"), (1, "degenerate")])
def test_a_pitchfork_takes_the_centre_manifold_into_account(gain, criticality):
    # On the centre manifold y = gain*x^2, so the cubic coefficient is gain - 1.
    equations = {"x": "p*x + x*y - x^3 - x^5", "y": f"{gain}*x^2 - y"}
    diagram = bifurc.diagram(bifurc.Model(equations, {"p": 0}), "p", (-0.1, 1))
    (point,) = (point for point in diagram.thresholds if point.value == 0)
    assert (point.kind, point.criticality) == ("pitchfork" if gain != 1 else "branch_point", criticality)


@pytest.mark.parametrize(("boost", "criticality"), [(0.5, "forward"), (3, "backward")])
def test_an_invasion_is_backward_where_infection_helps_itself(boost, criticality):
    model = bifurc.Model({"I": f"p*I*(1 + {boost}*I)*(1 - I) - I"}, {"p": 1}, nonnegative=True)
    *folds, invasion = bifurc.diagram(model, "p", (0.1, 2)).thresholds
    assert (invasion.value, invasion.criticality) == (pytest.approx(1), criticality)
    if criticality == "backward":
        assert [fold.value for fold in folds] == pytest.approx([4 * boost / (1 + boost) ** 2])
        assert invasion.description.startswith("backward: I persists below this threshold")


def test_a_change_of_stability_at_a_kink_is_no_hopf_point():
    point = only_threshold({"x": "y - p", "y": "-x - 0.5*y + max(y, 0)"}, (-1, 1))
    assert (point.kind, point.changes_stability, point.period) == ("nonsmooth", True, None)


@pytest.mark.parametrize(
    ("matrix", "kind"),
    [
        ((-1, 0, 1, -2), "stable node"),
        ((-1, -2, 2, -1), "stable focus"),
        ((1, 1, 1, -2), "saddle"),
        ((1, -2, 2, 1), "unstable focus"),
        ((3, 1, 1, 3), "unstable node"),
        ((0, 1, -1, 0), "non-hyperbolic"),
    ],
)
def test_a_linear_system_has_the_type_of_its_matrix(matrix, kind):
    a, b, c, d = matrix
    (found,) = bifurc.equilibria(bifurc.Model({"x": f"({a})*(x - 1) + ({b})*y", "y": f"({c})*(x - 1) + ({d})*y"}))
    first, second = found.eigenvalues
    assert (first + second, first * second) == pytest.approx((a + d, a * d - b * c), abs=1e-12)
    assert (found.type, found.state["x"]) == (kind, pytest.approx(1))


def test_a_conserved_total_can_be_varied(example):
    (invasion,) = bifurc.diagram(example("closed_population"), "total", (1e4, 1e7)).thresholds
    assert invasion.value == pytest.approx(1e6 * 0.1 / 0.3, rel=1e-10)


def test_a_conservation_law_adds_no_eigenvalue(example):
    free, endemic = bifurc.equilibria(example("closed_population"))
    assert free.eigenvalues == pytest.approx((0.3 * 0.8 - 0.1, -0.01))
    assert sum(endemic.state.values()) == pytest.approx(8e5, rel=1e-12)


def test_two_weighted_totals_fix_a_binding_equilibrium():
    bind = "(k*A^2*B - C)"
    equations = {"A": f"-2*{bind}", "B": f"-{bind}", "C": bind}
    model = bifurc.Model(equations, {"k": 1}, initial={"A": 3, "B": 2, "C": 0}, nonnegative=True)
    (found,) = bifurc.equilibria(model)
    assert dict(found.state) == pytest.approx({"A": 1, "B": 1, "C": 1})


def test_a_total_that_is_not_given_is_asked_for():
    model = bifurc.Model({"S": "I - b*S*I", "I": "b*S*I - I"}, {"b": 1}, nonnegative=True)
    with pytest.raises(bifurc.BifurcError, match=r"S \+ I is conserved.*\[initial\]"):
        bifurc.diagram(model, "b", (0.1, 2))


def test_equilibria_that_are_not_isolated_bring_a_warning():
    model = bifurc.Model({"S": "-b*S*I", "I": "b*S*I - I"}, {"b": 1}, nonnegative=True)
    with pytest.warns(bifurc.IncompleteWarning, match="not isolated"):
        bifurc.diagram(model, "b", (0.1, 2))


def test_points_of_a_line_of_equilibria_are_not_passed_off_as_isolated():
    # Every state with c = 0 is at rest.
    equations = {"a": "-1000*c*a", "b": "1000*c*a", "c": "-1000*c*a - 0.001*c"}
    model = bifurc.Model(equations, {}, initial={"a": 1000, "b": 0.001, "c": 100}, nonnegative=True)
    with pytest.warns(bifurc.IncompleteWarning, match="not isolated"):
        bifurc.equilibria(model)


def test_time_must_be_frozen():
    model = bifurc.Model({"x": "p + 2*cos(t) - x^2"}, {"p": 0})
    with pytest.raises(bifurc.BifurcError, match=r"cos\(t\).*--set t=VALUE"):
        bifurc.diagram(model, "p", (-3, 3))
    assert bifurc.diagram(model.with_parameters(t=0), "p", (-3, 3)).thresholds[0].value == pytest.approx(-2)
