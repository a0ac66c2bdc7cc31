"""Small models with closed forms, each of a kind that makes a diagram silently incomplete elsewhere."""

import math
import warnings

import numpy as np
import pytest

import bifurc

FOLD, CROSS, FORK, HOPF, KINK, OTHER = "fold", "transcritical", "pitchfork", "hopf", "nonsmooth", "branch_point"
POPULATIONS = {"nonnegative": True}
ROOT3 = 2 / 27**0.5


def oscillator(growth):
    return {"x": f"({growth})*x - y - x*(x^2 + y^2)", "y": f"x + ({growth})*y - y*(x^2 + y^2)"}


# name: equations, range of p, every threshold, further arguments of the model
CASES = {
    # Detached and close
    "hysteresis": ("p + x - x^3", (-1, 1), [(FOLD, -ROOT3), (FOLD, ROOT3)]),
    "hysteresis in a wide range": ("p + x - x^3", (-1e6, 1e6), [(FOLD, -ROOT3), (FOLD, ROOT3)]),
    "folds 1e-9 apart": ("p - 0.3 + 1e-6*x - x^3", (-1, 1), [(FOLD, 0.3 - 1e-9 * ROOT3), (FOLD, 0.3 + 1e-9 * ROOT3)]),
    "imperfect pitchfork": ("1e-6 + p*x - x^3", (-1, 1), [(FOLD, 3 * (1e-6 / 2) ** (2 / 3))]),
    "imperfect crossing": ("x*(p - x) - 1e-10", (-1, 1), [(FOLD, -2e-5), (FOLD, 2e-5)]),
    "lone isola": ("0.0001 - (x - 3)^2 - (p - 0.7)^2", (-2, 2), [(FOLD, 0.69), (FOLD, 0.71)]),
    "nested isolas": (
        "(1 - x^2 - p^2)*(0.25 - x^2 - p^2)",
        (-2, 2),
        [(FOLD, -1), (FOLD, -0.5), (FOLD, 0.5), (FOLD, 1)],
    ),
    "figure of eight": ("p^2*(1 - p^2) - x^2", (-2, 2), [(FOLD, -1), (CROSS, 0), (FOLD, 1)]),
    "close Hopf points": (oscillator("(p - 0.5)*(p - 0.50001)"), (0, 1), [(HOPF, 0.5), (HOPF, 0.50001)]),
    "close invasions": ("x*((p - 0.5)*(0.5001 - p) - x)", (0, 1), [(CROSS, 0.5), (CROSS, 0.5001)], POPULATIONS),
    "quintic pitchfork": ("p*x + x^3 - x^5", (-1, 1), [(FOLD, -0.25), (FOLD, -0.25), (FORK, 0)]),
#    "far from the origin": ("p + (x - 1e6) - (x - 1e6)^3", (-1, 1), [(FOLD, -ROOT3), (FOLD, ROOT3)]),
    # At the ends, at zero, and together
    "fold at the low end": ("p - x^2", (0, 1), [(FOLD, 0)]),
    "fold at the high end": ("p - 1 + x^2", (0, 1), [(FOLD, 1)]),
    "invasion at the low end": ("x*(p - x)", (0, 1), [(CROSS, 0)], POPULATIONS),
    "invasion at the high end": ("x*(p - 2 - x)", (1, 2), [(CROSS, 2)], POPULATIONS),
    "Hopf point at an end": (oscillator("p - 1"), (1, 2), [(HOPF, 1)]),
    "two folds at one value": ("p - (x^2 - 1)^2", (-1, 2), [(FOLD, 0), (FOLD, 0), (FOLD, 1)]),
    "two Hopf points at one value": (
        {**oscillator("p - 1"), "z": "z*(z - 1)*(2 - z)"},
        (0, 2),
        [(HOPF, 1)] * 3,
    ),
    "a rate of zero": ("p*x*(1 - x)", (0, 2), None, POPULATIONS),
    "a capacity of zero": ("x*(1 - x/p)", (0, 2), [], POPULATIONS),
    "a time scale of zero": ({"x": "(y - x)/p", "y": "1 - y"}, (0, 1), []),
    "an eigenvalue that touches zero": ("x*(p^2 - x)", (-1, 1), None, POPULATIONS),
    "no fold at an inflection": ("p - x^3", (-1, 1), []),
    "neutral saddle": ({"x": "(1 + p)*x", "y": "-y"}, (-0.5, 0.5), []),
    # Infinity, domains and bounds
    "hyperbola": ("1 - p*x", (-1, 1), []),
    "Bratu": ("p*exp(x) - x", (0, 1), [(FOLD, 1 / math.e)]),
    "logarithm": ("p + log(x) - x", (0, 3), [(FOLD, 1)]),
    "square root": ("sqrt(x) - x - p", (-1, 1), [(FOLD, 0.25)]),
    "Gompertz": ("-x*log(x) - p", (0.01, 1), [(FOLD, 1 / math.e)], POPULATIONS),
    "pole": ("p - x - 1/x", (-3, 3), [(FOLD, -2), (FOLD, 2)]),
    "arcsine": ("asin(x) - 2*x - p", (-1, 1), [(FOLD, s * (3**0.5 - math.pi / 3)) for s in (-1, 1)]),
    "removable singularity": ("p - x/(1 - exp(-x))", (0.1, 3), []),
    "bounded": ("p + x - x^3", (-1, 1), [(FOLD, -ROOT3)], {"bounds": {"x": (0, 5)}}),
    "angle": ("p - sin(x)", (-2, 2), [(FOLD, -1), (FOLD, 1)]),
    "small inflow": ("1e-9 + x*(p - 1 - x)", (0, 2), [], POPULATIONS),
    "Allee effect": ("x*(x - 0.2)*(1 - x) - p*x", (-0.5, 0.5), [(CROSS, -0.2), (FOLD, 0.16)], POPULATIONS),
    # Kinks
    "corner": ("p - abs(x)", (-1, 1), [(KINK, 0)]),
    "stability lost at a kink": ({"x": "y - p", "y": "-x - 0.5*y + max(y, 0)"}, (-1, 1), [(KINK, 0)]),
    "harmless kink": ("p - x - max(x, 0)", (-1, 1), []),
    "saturation": ("p - x + 2*min(1, max(x, -1))", (-2, 2), [(KINK, -1), (KINK, 1)]),
    "step": ("p - x + heaviside(x - 1)", (-1, 2), [(KINK, 0), (KINK, 1)]),
    # Degenerate
    "three like cells": (
        {a: f"p*{a} - {a}^3 + 0.1*({b} + {c} - 2*{a})" for a, b, c in ("xyz", "yzx", "zxy")},
        (-1, 1),
        None,
    ),
    "quartic contact": ("p*x - x^4", (-1, 1), [(OTHER, 0)]),
}


def build(name):
    equations, span, expected, *options = CASES[name]
    equations = {"x": equations} if isinstance(equations, str) else equations
    return bifurc.Model(equations, {"p": 0.5}, **(options[0] if options else {})), span, expected


def diagram_of(name):
    model, span, _ = build(name)
    with warnings.catch_warnings(action="ignore", category=bifurc.IncompleteWarning):
        return bifurc.diagram(model, "p", span)


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case[2] is not None])
def test_every_threshold_is_found_and_no_other(name):
    diagram, expected = diagram_of(name), CASES[name][2]
    assert diagram.warnings == ()
    assert [point.kind for point in diagram.thresholds] == [kind for kind, _ in expected]
    assert [point.value for point in diagram.thresholds] == pytest.approx([v for _, v in expected], 1e-9, 1e-12)
