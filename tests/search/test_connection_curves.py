"""Curves of connecting orbits in two parameters, against closed forms."""

import numpy as np
import pytest

import bifurc
from bifurc.analysis.diagram.parts import contours_of
from bifurc.dynamics.system import System
from bifurc.search.connections.curves import curve_from_bogdanov_takens, curve_through
from bifurc.search.critical.plane import Plane

LOOP = {"energy": "y^2/2 - x^2/2 + x^3/3"}


def from_slice(equations, ranges, b, definitions=None, **options):
    """The plane of a and b, and the curve through the last connection along a."""
    model = bifurc.Model(equations, {"a": ranges[0][1], "b": b}, definitions=definitions or {}, **options)
    connection = bifurc.diagram(model, "a", ranges[0], cycles=True).connections[-1]
    plane = Plane(System(model, dict(zip("ab", ranges, strict=True))))
    return plane, curve_through(plane, contours_of(connection)[0], np.array([connection.value, b]))


def test_a_circle_of_loops_closes_and_its_chords_stay_near():
    # The level curve of the saddle is invariant where a^2 + b^2 = 1.
    equations = {"x": "y", "y": "x - x^2 - y*(energy + (1 - a^2 - b^2)/10)"}
    plane, curve = from_slice(equations, [(-1.5, 1.5), (-1.5, 1.5)], 0.3, LOOP)
    assert (curve.kind, curve.ends) == ("homoclinic", ("closed", "closed"))
    assert np.hypot(*curve.parameters.T) == pytest.approx(1, abs=1e-6)
    assert np.hypot(*(curve.parameters[1:] + curve.parameters[:-1]).T / 2) == pytest.approx(1, abs=1e-3 * 3)
    assert np.ptp(np.unwrap(np.arctan2(*curve.parameters.T))) == pytest.approx(2 * np.pi)
    assert curve.holds(plane, np.array([0.6, -0.8]), np.zeros(2))
    assert not curve.holds(plane, np.array([0.6, -0.81]), np.zeros(2))
    assert not curve.holds(plane, np.array([0.6, -0.8]), np.array([1.0, 0]))


def test_the_cycle_is_stable_where_the_saddle_has_a_negative_trace():
    # Sandstede's loop x^2 (1 - x) = y^2 exists at a = 0, and the saddle's eigenvalues are b - 1 and b + 1.
    equations = {"x": "b*x + y - b*x^2 + a*x*(2 - 3*x)", "y": "x + b*y - 1.5*x^2 - 1.5*b*x*y - 2*a*y"}
    _, curve = from_slice(equations, [(-0.03, 0.1), (-0.7, 0.6)], -0.5)
    assert curve.ends == ("range", "range")
    assert sorted(curve.parameters[[0, -1], 1]) == pytest.approx([-0.7, 0.6], abs=1e-12)
    assert curve.parameters[:, 0] == pytest.approx(0, abs=1e-7)
    assert (curve.stable == (curve.parameters[:, 1] < 0)).all()


@pytest.mark.parametrize("third", [{}, {"z": "x + x^2 - z"}])
def test_the_curve_from_a_bogdanov_takens_point_is_that_through_a_slice(third):
    equations = {"x": "y", "y": "a + b*x + x^2 - x*y", **third}
    plane, through = from_slice(equations, [(-0.3, 0.2), (-1, 0.5)], -0.5)
    curve = curve_from_bogdanov_takens(plane, np.zeros(len(equations)), np.zeros(2))
    assert curve.ends == ("bogdanov_takens", "range")
    assert sorted(through.ends) == ["bogdanov_takens", "range"]
    assert through.parameters[-through.ends.index("bogdanov_takens")] == pytest.approx([0, 0], abs=1e-5)
    a, b = curve.parameters[np.abs(curve.parameters[:, 1]) < 0.01].T
    assert len(a) > 2
    assert a == pytest.approx(-6 / 25 * b**2, rel=3e-3)
    assert curve.stable.all()
    assert all(through.holds(plane, *point) for point in zip(curve.parameters, curve.saddles[:, 0], strict=True))


def test_a_symmetric_bogdanov_takens_point_starts_no_curve():
    model = bifurc.Model({"x": "y", "y": "a*x + b*y - x^3 - x^2*y"}, {"a": 1, "b": 1})
    assert curve_from_bogdanov_takens(Plane(System(model, {"a": (-1, 1), "b": (-1, 1)})), *np.zeros((2, 2))) is None


def test_a_loop_ends_where_its_saddle_meets_a_node(example):
    model = example("morris_lecar").with_parameters(phi=0.23)
    diagram = bifurc.diagram(model, "I", (-20, 60), cycles=True)
    (loop,), folds = diagram.connections, [one.value for one in diagram.thresholds if one.kind == "fold"]
    plane = Plane(System(model, {"I": (-20, 60), "phi": (0.05, 1)}))
    curve = curve_through(plane, contours_of(loop)[0], np.array([loop.value, 0.23]))
    ends = dict(zip(curve.ends, curve.parameters[[0, -1], 0], strict=True))
    # The folds do not depend on phi.
    assert ends == pytest.approx({"bogdanov_takens": folds[0], "saddle_node": folds[1]}, abs=1e-4 * 80)


def test_a_heteroclinic_cycle_shrinks_to_where_its_saddles_meet():
    # The parabola y = 2 (1 - x)(x - b) is invariant where a = (1 + b)/2.
    equations = {"x": "(1 - x)*(x - b) - y", "y": "2*y*(x - a) + y*(2*(1 - x)*(x - b) - y)"}
    _, curve = from_slice(equations, [(0.3, 1.3), (0, 1.2)], 0.2)
    assert curve.kind == "heteroclinic"
    assert sorted(curve.ends) == ["branch_point", "range"]
    assert curve.parameters[:, 0] == pytest.approx((1 + curve.parameters[:, 1]) / 2, abs=1e-6)
    assert curve.parameters.max(axis=0) == pytest.approx([1, 1], abs=1e-3)
    assert np.sort(curve.saddles[:, :, 0]) == pytest.approx(
        np.column_stack([curve.parameters[:, 1], 0 * curve.stable + 1]), abs=1e-6
    )


def test_the_resonance_of_three_competitors_is_a_curve():
    equations = {"x": "x*(1 - x - a*y - b*z)", "y": "2*y*(1 - y - 1.3*z - b*x)", "z": "z*(1 - z - 1.6*x - 0.8*y)"}
    _, curve = from_slice(equations, [(1.05, 1.4), (0.3, 0.7)], 0.5, nonnegative=True)
    a, b = curve.parameters.T
    assert curve.ends == ("range", "range")
    assert 0.36 * (a - 1) == pytest.approx(0.4 * (1 - b) ** 2, abs=1e-7)
