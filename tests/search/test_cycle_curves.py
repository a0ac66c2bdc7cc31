"""Single curves of thresholds of cycles, through the places where they are hard to follow."""

import numpy as np
import pytest

import bifurc
from bifurc import Model
from bifurc.analysis.diagram.orbits import collocated, special_orbits
from bifurc.dynamics.system import System
from bifurc.search.cycle_curves.sheet import spaces_along
from bifurc.search.cycle_curves.starts import at_threshold
from bifurc.search.cycle_curves.tracer import trace


def traced(model, ranges, kind):
    """The values and the ends of the curve through the first such threshold along the first parameter."""
    (name, span), (held, _) = ranges.items()
    diagram = bifurc.diagram(model, name, span, cycles=True, doublings=0)
    orbit = next(
        family.orbits[index]
        for family in diagram.cycles
        for index, (found, _) in special_orbits(family).items()
        if found == kind
    )
    values = np.array([orbit.value, model.parameters[held]])
    with np.errstate(all="ignore"):
        spaces = spaces_along(System(model, ranges), values)
        points, ends = trace(*at_threshold(spaces, kind, 0, values, collocated(orbit), lambda *_: None), lambda: True)
    return np.array([point.values for point in points]), sorted(ends)


def test_a_fold_of_canards_passes_its_cusp_on_the_line_of_symmetry():
    # Turning (v, w) over takes I to 1.4/b - I, so the curve is its own mirror image.
    model = Model({"v": "v - v^3/3 - w + I", "w": "0.08*(v + 0.7 - b*w)"}, {"I": 0, "b": 1.2})
    values, ends = traced(model, {"I": (-1, 3), "b": (0.8, 1.5)}, "cycle_fold")
    assert ends == ["range", "range"]
    assert values[[0, -1], 0].sum() == pytest.approx(1.4 / 0.8, abs=1e-7)
    current, b = values[values[:, 1].argmax()]
    assert current == pytest.approx(0.7 / b, abs=1e-4)


def test_a_pitchfork_of_cycles_is_followed_though_newtons_method_is_singular_on_it():
    # The offset w - x^2 from a symmetric cycle grows at the rate a - b^2.
    radial, offset = "(1 - x^2 - y^2)", "(w - x^2)"
    x = f"x*{radial} - y"
    equations = {"x": x, "y": f"y*{radial} + x", "w": f"2*x*({x}) + (a - b^2)*{offset} - {offset}^3"}
    values, ends = traced(Model(equations, {"a": 0, "b": 0.3}), {"a": (-0.2, 0.5), "b": (-0.5, 0.6)}, "pitchfork")
    assert values[:, 0] == pytest.approx(values[:, 1] ** 2, abs=1e-6)
    assert ends == ["range", "range"]


def test_a_torus_curve_ends_where_its_multipliers_turn_real():
    # On the unit circle, (u, v) has the constant matrix [[0, 1], [b, a]]. Its multipliers meet at 1 where b = 0.
    radial = "(1 - x^2 - y^2)"
    equations = {
        "x": f"x*{radial} - y",
        "y": f"y*{radial} + x",
        "u": "v",
        "v": "b*u + (a - 1 + x^2 + y^2 - u^2)*v - u^3",
    }
    model = Model(equations, {"a": 0, "b": -0.1})
    values, ends = traced(model, {"a": (-0.5, 0.1), "b": (-0.2, 0.2)}, "torus")
    assert ends == ["range", "resonance"]
    assert values[:, 0] == pytest.approx(0, abs=1e-7)
    assert values[:, 1].max() == pytest.approx(0, abs=1e-6)


def test_mirror_images_are_each_counted_once():
    model = Model({"x": "s*(y - x)", "y": "x*(285.32564 - z) - y", "z": "x*y - 8/3*z"}, {"s": 10})
    diagram = bifurc.diagram(model, "s", (8, 12), cycles=True, doublings=0)
    assert [len(regime.states) for regime in diagram.regimes[:2]] == [1, 2]
