"""Small models with closed forms, each of a kind that makes a diagram silently incomplete elsewhere."""

import math

import numpy as np
import pytest

import bifurc

FOLD, CROSS, FORK, HOPF, KINK, OTHER = "fold", "transcritical", "pitchfork", "hopf", "nonsmooth", "branch_point"
POPULATIONS = {"nonnegative": True}
ROOT3 = 2 / 27**0.5
# Where 10*s*(1 - s) = 1 for the sigmoid's value s.
STEEP_FOLDS = [(FOLD, 10 + math.log(s / (1 - s)) / 100 - 0.1 * s) for s in (0.5 + 0.15**0.5, 0.5 - 0.15**0.5)]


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
    "far from the origin": ("p + (x - 1e4) - (x - 1e4)^3", (-1, 1), [(FOLD, -ROOT3), (FOLD, ROOT3)]),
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
    "a rate of zero": ("p*x*(1 - x)", (0, 2), [], POPULATIONS),
    "a capacity of zero": ("x*(1 - x/p)", (0, 2), [], POPULATIONS),
    "a time scale of zero": ({"x": "(y - x)/p", "y": "1 - y"}, (0, 1), []),
    "a saddle with a time scale of zero": ({"x": "(x + y)/p", "y": "x - 2*y"}, (0, 1), []),
    "an eigenvalue that touches zero": ("x*(p^2 - x)", (-1, 1), [], POPULATIONS),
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
    "half a turn": ("p - sin(x)*cos(x)", (-2, 2), [(FOLD, -0.5), (FOLD, 0.5)]),
    "small inflow": ("1e-9 + x*(p - 1 - x)", (0, 2), [], POPULATIONS),
    "Allee effect": ("x*(x - 0.2)*(1 - x) - p*x", (-0.5, 0.5), [(CROSS, -0.2), (FOLD, 0.16)], POPULATIONS),
    "steep sigmoid": ("p - x + 0.1/(1 + exp(-100*(x - 10)))", (0, 30), STEEP_FOLDS),
    "steep sigmoid, written the other way": (
        "p - x + 0.1*exp(100*(x - 10))/(1 + exp(100*(x - 10)))",
        (0, 30),
        STEEP_FOLDS,
    ),
    # Kinks
    "corner": ("p - abs(x)", (-1, 1), [(KINK, 0)]),
    "stability lost at a kink": ({"x": "y - p", "y": "-x - 0.5*y + max(y, 0)"}, (-1, 1), [(KINK, 0)]),
    "harmless kink": ("p - x - max(x, 0)", (-1, 1), []),
    "saturation": ("p - x + 2*min(1, max(x, -1))", (-2, 2), [(KINK, -1), (KINK, 1)]),
    "step": ("p - x + heaviside(x - 1)", (-1, 2), [(KINK, 0), (KINK, 1)]),
    # Degenerate
    "three like cells": (
        {a: f"p*{a} - {a}^3 + 0.1*({b} + {c} - 2*{a})" for a, b, c in ("xyz", "yzx", "zxy")},
        (-1, 0.6),
        [(FORK, 0), (OTHER, 0.3)],
    ),
    "quartic contact": ("p*x - x^4", (-1, 1), [(OTHER, 0)]),
}


def build(name):
    equations, span, expected, *options = CASES[name]
    equations = {"x": equations} if isinstance(equations, str) else equations
    return bifurc.Model(equations, {"p": 0.5}, **(options[0] if options else {})), span, expected


def diagram_of(name):
    model, span, _ = build(name)
    return bifurc.diagram(model, "p", span)


@pytest.mark.parametrize("name", CASES)
def test_every_threshold_is_found_and_no_other(name):
    diagram, expected = diagram_of(name), CASES[name][2]
    assert diagram.warnings == ()
    assert [point.kind for point in diagram.thresholds] == [kind for kind, _ in expected]
    assert [point.value for point in diagram.thresholds] == pytest.approx([v for _, v in expected], 1e-9, 1e-12)


@pytest.mark.parametrize(
    ("name", "edges", "stable"),
    [
        ("hysteresis", [-1, -ROOT3, ROOT3, 1], [1, 2, 1]),
        ("close invasions", [0, 0.5, 0.5001, 1], [1, 1, 1]),
        ("quintic pitchfork", [-1, -0.25, 0, 1], [1, 3, 2]),
        ("a rate of zero", [0, 2], [1]),
        ("a capacity of zero", [0, 2], [1]),
        ("an eigenvalue that touches zero", [-1, 1], [1]),
        ("hyperbola", [-1, 0, 1], [0, 1]),
        ("Bratu", [0, 1 / math.e, 1], [1, 0]),
        ("steep sigmoid", [0, STEEP_FOLDS[0][1], STEEP_FOLDS[1][1], 30], [1, 2, 1]),
        ("steep sigmoid, written the other way", [0, STEEP_FOLDS[0][1], STEEP_FOLDS[1][1], 30], [1, 2, 1]),
        ("saturation", [-2, -1, 1, 2], [1, 2, 1]),
    ],
)
def test_regimes_count_the_stable_states(name, edges, stable):
    regimes = diagram_of(name).regimes
    assert [regime.low for regime in regimes] + [regimes[-1].high] == pytest.approx(edges, abs=1e-9)
    assert [len(regime.states) for regime in regimes] == stable


@pytest.mark.parametrize(
    ("name", "ends"),
    [
        ("hysteresis", ["range", "range"]),
        ("lone isola", ["closed", "closed"]),
        ("hyperbola", ["range", "range", "unbounded", "unbounded"]),
        ("square root", ["range", "undefined"]),
        ("bounded", ["boundary", "range"]),
    ],
)
def test_each_branch_says_why_it_ends(name, ends):
    assert sorted(end for branch in diagram_of(name).branches for end in branch.ends) == ends


def test_symmetry_gives_twelve_branches_at_a_double_eigenvalue():
    # Three of the form (0, a, -a) and three of the form (a, a, b), each with its mirror image.
    branches = diagram_of("three like cells").branches
    assert sum(int((branch.parameter[[0, -1]] == 0.6).sum()) for branch in branches) == 1 + 2 + 12


def test_a_line_of_equilibria_at_an_end_of_the_range_is_a_note():
    diagram = diagram_of("a rate of zero")
    assert [branch.name for branch in diagram.branches] == ["origin", "interior"]
    assert "At p = 0 itself the equilibria are not isolated" in diagram.notes[0]


def test_a_line_of_equilibria_inside_the_range_is_a_branch():
    model = bifurc.Model({"x": "x*(1 - x - p*y)", "y": "y*(1 - y - p*x)"}, {"p": 0.5}, nonnegative=True)
    diagram = bifurc.diagram(model, "p", (0.5, 2))
    (line,) = (branch for branch in diagram.branches if np.ptp(branch.parameter) < 1e-9)
    assert line.states.sum(axis=1) == pytest.approx(1)
    assert [regime.states for regime in diagram.regimes] == [("interior",), ("x", "y")]


def test_a_centre_is_called_neutral():
    model = bifurc.Model({"x": "x*(p - y)", "y": "y*(x - 1)"}, {"p": 1}, nonnegative=True)
    diagram = bifurc.diagram(model, "p", (0.5, 2))
    assert diagram.thresholds == ()
    assert "neutral" in diagram.notes[0]


def test_features_too_fine_to_resolve_bring_a_short_warning():
    model = bifurc.Model({"x": "p + (x - 1e7) - (x - 1e7)^3"}, {"p": 0})
    with pytest.warns(bifurc.IncompleteWarning):
        diagram = bifurc.diagram(model, "p", (-1, 1))
    assert 0 < len(diagram.warnings) < 20


def test_frequency_dependent_transmission_keeps_its_disease_free_state():
    force = "b*S*I/(S + E + I)"
    equations = {"S": f"400 - {force} - 0.02*S", "E": f"{force} - 0.12*E", "I": "0.1*E - 0.5*I"}
    model = bifurc.Model(equations, {"b": 10}, nonnegative=True)
    assert [one.name for one in bifurc.equilibria(model)] == ["S", "interior"]
    assert bifurc.diagram(model, "b", (0, 10)).thresholds[0].value == pytest.approx(0.12 * 0.5 / 0.1, rel=1e-10)


def test_a_branch_that_leaves_the_domain_brings_a_note():
    assert "no value" in diagram_of("square root").notes[0]


@pytest.mark.parametrize("seed", range(20))
def test_a_sharp_corner_is_turned_and_not_cut(seed):
    # Stommel's two boxes. The corner, where T = S, is at p = q/0.3, and one state remains for large p.
    random = np.random.default_rng(seed)
    q, high = (1.17, 160) if seed == 0 else (random.uniform(0.8, 2), random.uniform(10, 200))
    model = bifurc.Model({"T": "p - T*(1 + abs(T - S))", "S": f"{q} - S*(0.3 + abs(T - S))"}, {"p": 1})
    diagram = bifurc.diagram(model, "p", (0, high))
    assert [point.kind for point in diagram.thresholds] == [FOLD, KINK]
    assert diagram.thresholds[1].value == pytest.approx(q / 0.3, rel=1e-9)
    assert [len(regime.states) for regime in diagram.regimes] == [1, 2, 1]


def test_a_seed_beside_the_tip_of_a_pitchfork_does_no_harm():
    n = 2.29
    diagram = bifurc.diagram(
        bifurc.Model({"u": f"a/(1 + v^{n}) - u", "v": f"a/(1 + u^{n}) - v"}, {"a": 2.65}, nonnegative=True),
        "a",
        (0, 13.25),
    )
    assert [point.value for point in diagram.thresholds] == pytest.approx([n * (n - 1) ** (-1 - 1 / n)], rel=1e-9)
    assert [len(regime.states) for regime in diagram.regimes] == [1, 2]


def test_rates_that_are_undefined_everywhere_are_an_error():
    model = bifurc.Model({"x": "p*x*(1 - x/K)"}, {"p": 1, "K": 0})
    for analyse in (bifurc.equilibria, lambda model: bifurc.diagram(model, "p", (1, 2))):
        with pytest.raises(bifurc.BifurcError, match="division by zero"):
            analyse(model)


def test_a_rate_that_is_merely_steep_is_no_root():
    equations = {"x": "-x + D*(1 - x)*exp(y)", "y": "-y + 14*D*(1 - x)*exp(y) - p*y"}
    (branch,) = bifurc.diagram(bifurc.Model(equations, {"D": 0.468753425, "p": 2}), "p", (0, 5)).branches
    assert branch.states[:, 1] == pytest.approx(14 * branch.states[:, 0] / (1 + branch.parameter))


def test_two_like_cells_break_their_symmetry_where_the_odd_mode_is_critical():
    d = 0.18750355
    model = bifurc.Model({a: f"p + {a} - {a}^3 + {d}*({b} - {a})" for a, b in ("xy", "yx")}, {"p": 0})
    forks = [point.value for point in bifurc.diagram(model, "p", (-1, 1)).thresholds if point.kind == FORK]
    x = math.sqrt((1 - 2 * d) / 3)
    assert forks == pytest.approx([x**3 - x, x - x**3], rel=1e-9)
