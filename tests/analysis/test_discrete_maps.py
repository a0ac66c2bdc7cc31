"""Two-parameter maps of discrete models, against closed forms."""

import math

import numpy as np
import pytest
from discrete_models import HASSELL, HENON, MAYNARD_SMITH, SIS, discrete

import bifurc


def points(result):
    return {point.kind: tuple(point.values.values()) for point in result.points}


def curves(result, kind, name=None):
    found = [curve for curve in result.curves if curve.kind == kind and name in (None, curve.equilibria[0])]
    assert found
    return found


def values(result, kind, name=None):
    return np.concatenate([curve.values for curve in curves(result, kind, name)]).T


def near(*numbers):
    return pytest.approx(numbers, abs=1e-8)


def test_henon_has_its_three_curves_and_four_resonances():
    result = bifurc.map(HENON, {"a": (-1.5, 4), "b": (-1.5, 0.9)})
    assert not result.warnings
    for kind, factor in (("fold", -1 / 4), ("period_doubling", 3 / 4)):
        a, b = values(result, kind)
        assert a == pytest.approx(factor * (1 - b) ** 2, abs=1e-9)
    (torus,) = curves(result, "torus")
    assert torus.values[:, 1] == pytest.approx(-1)
    assert set(torus.ends) == {"resonance_1_1", "resonance_1_2"}
    # At b = -1 the multipliers turn by theta where a = cos(theta)^2 - 2 cos(theta).
    assert points(result) == {f"resonance_1_{k}": near(a, -1) for k, a in enumerate((-1, 3, 1.25, 0), 1)}
    share = next(region.share for region in result.regions if region.states)
    assert share == pytest.approx((8 - 0.1**3) / 3 / (5.5 * 2.4), abs=2e-3)


def test_predator_and_prey(tmp_path):
    result = bifurc.map(MAYNARD_SMITH, {"a": (0.5, 10), "b": (0.5, 5)})
    assert not result.warnings
    assert not result.notes
    a, b = values(result, "torus")
    assert a * (1 - 2 / b) == pytest.approx(1)
    a, b = values(result, "period_doubling", "interior")
    assert b == pytest.approx(3 * a / (a + 3))
    assert values(result, "period_doubling", "x")[0] == pytest.approx(3)
    assert points(result) == {
        "resonance_1_2": near(9, 9 / 4),
        "resonance_1_3": near(7, 7 / 3),
        "resonance_1_4": near(5, 5 / 2),
    }
    assert [tuple(corner.values.values()) for corner in result.corners] == [near(3, 1.5)]
    assert result.at(a=2, b=3.2).states == ("interior",)
    assert result.at(a=2.7, b=3.2).states == ()
    result.save(tmp_path / "map.json")
    labels = [text.get_text() for text in result.plot().get_legend().get_texts()]
    assert "1:2 resonance" in labels
    assert not any("Hopf" in label for label in labels)


def test_a_conserved_total_and_an_absent_variable_that_overshoots():
    result = bifurc.map(SIS, {"g": (0.1, 4), "beta": (0.15, 4.2)})
    assert not result.warnings
    for name, gap in (("interior", 2), ("S", -2)):
        g, beta = values(result, "period_doubling", name)
        assert beta - g == pytest.approx(gap)


def test_hassell_doubles_where_its_slope_is_minus_one():
    r, b = values(bifurc.map(HASSELL, {"r": (2, 100), "b": (1, 8)}), "period_doubling")
    assert b * (1 - r ** (-1 / b)) == pytest.approx(2)


def test_a_population_that_breeds_once_invades_along_one_curve():
    model = discrete({"J": "f*A/(1 + A)", "A": "s*J"}, {"f": 3, "s": 0.5})
    result = bifurc.map(model, {"f": (0.5, 9), "s": (0.1, 0.9)})
    (curve,) = result.curves
    assert curve.values.prod(axis=1) == pytest.approx(1)
    assert curve.changes_stability.all()
    assert (result.warnings, result.points, result.corners) == ((), (), ())


def test_generalised_flip():
    """The second iterate of -x + x^2 + b x^3 is x - 2(1 + b) x^3."""
    model = discrete({"x": "-(1 + a)*x + x^2 + b*x^3"}, {"a": 0, "b": 0}, False, bounds={"x": (-0.3, 0.3)})
    result = bifurc.map(model, {"a": (-0.3, 0.4), "b": (-2, 1)})
    assert points(result) == {"generalised_flip": near(0, -1)}
    (curve,) = result.curves
    assert curve.subcritical[curve.values[:, 1] < -1.01].all()
    assert not curve.subcritical[curve.values[:, 1] > -0.99].any()


def test_fold_flip():
    model = discrete({"x": "x + a + x^2 + y^2 + y/3", "y": "-(1 + b)*y + x*y"}, {"a": -0.1, "b": 0.1}, False)
    result = bifurc.map(model, {"a": (-0.2, 0.01), "b": (-0.3, 0.4)})
    found = [tuple(point.values.values()) for point in result.points if point.kind == "fold_flip"]
    assert near(0, 0) in found


def turning(first, second, gain, angle):
    """Two variables whose multipliers at zero have the modulus `gain`, and this angle."""
    gain = f"({gain} - {first}^2 - {second}^2)"
    return {
        first: f"{gain}*(cos({angle})*{first} - sin({angle})*{second})",
        second: f"{gain}*(sin({angle})*{first} + cos({angle})*{second})",
    }


@pytest.mark.parametrize(
    ("kind", "equations"),
    [
        # The fold lies at a = 0.1 with x = 0, and the pair is on the circle where b + x = 0.2.
        ("fold_torus", {"x": "x + a - 0.1 + x^2", **turning("u", "v", "0.8 + b + x", 1)}),
        ("flip_flip", {"x": "-(0.9 + a)*x + x^3", "y": "-(0.8 + b)*y + y^3"}),
        ("torus_torus", {**turning("x", "y", "0.9 + a", 1), **turning("u", "v", "0.8 + b", 2.3)}),
    ],
)
def test_two_modes_that_reach_the_unit_circle_together(kind, equations):
    model = discrete(equations, {"a": 0, "b": 0}, False, bounds=dict.fromkeys(equations, (-0.6, 0.6)))
    result = bifurc.map(model, {"a": (-0.1, 0.25), "b": (0, 0.45)})
    assert points(result) == {kind: near(0.1, 0.2)}
    assert (result.points[0].changes_stability, result.warnings) == (True, ())


@pytest.mark.parametrize("span", [(0.5, 3), (0.3, 2.2), (0.9, 1.3)])
def test_nicholson_and_bailey_has_no_torus_point(span):
    """The multipliers' product, l log(l)/(l - 1), exceeds 1 for all l > 1. At l = 1 both are 1."""
    model = discrete({"N": "l*N*exp(-a*P)", "P": "N*(1 - exp(-a*P))"}, {"l": 2, "a": 0.1})
    result = bifurc.diagram(model, "l", span)
    assert {one.kind: one.value for one in result.thresholds} == pytest.approx({"branch_point": 1})
    assert [regime.states for regime in result.regimes] == [("origin",), ()]


@pytest.mark.parametrize("third", ["0.5", "1e5", "-(b + 1.5)"])
def test_chenciner_beside_a_third_multiplier(third):
    """The radius is multiplied by 1 + a + (b - 0.2) r^2. The coordinates are mixed, so that there is one block."""
    gain = "(1 + a + (b - 0.2)*(u^2 + v^2))"
    definitions = {
        "u": "(x - y + z)/2",
        "v": "(x + y - z)/2",
        "w": "(y + z - x)/2",
        "U": f"{gain}*(cos(1)*u - sin(1)*v)",
        "V": f"{gain}*(sin(1)*u + cos(1)*v)",
        "W": f"{third}*w",
    }
    model = discrete({"x": "U + V", "y": "V + W", "z": "W + U"}, {"a": 0.1, "b": 0}, False, definitions=definitions)
    result = bifurc.map(model, {"a": (-0.3, 0.4), "b": (-0.9, 0.8)})
    assert not result.warnings
    flip = {"flip_torus": near(0, -0.5)} if "b" in third else {}
    assert points(result) == {"chenciner": pytest.approx((0, 0.2), abs=1e-6), **flip}
    assert curves(result, "torus")[0].changes_stability.any() == (third != "1e5")


def test_the_cusp_of_a_map():
    model = discrete({"x": "x + (a + b*x - x^3)/10"}, {"a": 0, "b": 0}, False)
    assert points(bifurc.map(model, {"a": (-1, 1.1), "b": (-1, 1.2)})) == {"cusp": near(0, 0)}


@pytest.mark.parametrize("gap", [0.03, 1e-3, 1e-5])
@pytest.mark.parametrize("way", [1, -1])
def test_a_narrow_stable_window_beside_a_1_2_resonance(gap, way):
    """With d = 1 + way*a, the multipliers solve m^2 + (2 - gap)m + d = 0. They are inside for d from 1 - gap to 1."""
    model = discrete({"x": "y", "y": f"-(1 + {way}*a)*x - (2 - {gap})*y"}, {"a": 0}, False)
    result = bifurc.diagram(model, "a", (-0.77, 0.9))
    assert {one.kind: one.value for one in result.thresholds} == pytest.approx(
        {"period_doubling": -way * gap, "torus": 0}, abs=1e-10
    )
    assert [regime.states for regime in result.regimes] == [(), ("origin",), ()]


@pytest.mark.parametrize("gap", [0.03, 1e-3])
def test_a_narrow_stable_window_beside_a_1_1_resonance(gap):
    """The origin's multipliers solve m^2 - (2 - gap)m + 1 + a = 0."""
    model = discrete({"x": "y", "y": f"-(1 + a)*x + (2 - {gap})*y + x^2"}, {"a": 0}, False)
    regimes = bifurc.diagram(model, "a", (-0.77, 0.9)).regimes
    assert [(one.low, one.high) for one in regimes if "origin" in one.states] == [near(-gap, 0)]


def test_cycles_are_refused_by_name():
    with pytest.raises(bifurc.BifurcError, match="discrete model, and a map with cycles"):
        bifurc.map(HENON, {"a": (0, 1), "b": (0, 1)}, cycles=True)


def test_sensitivities():
    def derivatives(model, name, span, kind):
        return next(
            one for one in bifurc.diagram(model, name, span).sensitivity() if one.threshold.kind == kind
        ).derivatives

    assert derivatives(MAYNARD_SMITH, "a", (2, 2.9), "torus")["b"] == pytest.approx(-2 / 1.2**2)
    assert derivatives(HENON, "a", (0.1, 1), "period_doubling")["b"] == pytest.approx(-1.5 * 0.7)
    # Hassell's map doubles at r = (1 - 2/b)^-b, whatever a.
    slope = (3 / 7) ** -3.5 * (-math.log(3 / 7) - 2 / 1.5)
    assert dict(derivatives(HASSELL, "r", (2, 40), "period_doubling")) == pytest.approx({"a": 0, "b": slope})
    assert derivatives(SIS, "beta", (1, 2.5), "period_doubling")["g"] == pytest.approx(1)


def test_the_doubling_of_a_cycle_has_no_sensitivity():
    found = bifurc.diagram(HENON, "a", (0.1, 1), cycles=True).sensitivity()
    assert [one.derivatives["b"] is None for one in found] == [False, True]


def test_screening_finds_each_sets_torus_point():
    rows = bifurc.screen(MAYNARD_SMITH, [{"b": 3.2}, {"b": 4}], along=("a", (1.9, 2.9))).rows
    assert [row["torus interior -> none"] for row in rows] == pytest.approx([8 / 3, 2])
