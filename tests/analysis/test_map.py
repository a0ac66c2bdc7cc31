"""Two-parameter maps, against closed forms and against `equilibria`."""

import csv
import dataclasses
import json
import math
import pickle
from itertools import combinations

import numpy as np
import pytest
import random_maps
from matplotlib.figure import Figure
from matplotlib.text import Text

import bifurc
from bifurc import Model

SQUARE = {"a": (-1, 1), "b": (-1, 1)}


def plane(**equations):
    return Model(equations, {"a": 0, "b": 0})


def places(points, kind):
    return np.array([list(point.values.values()) for point in points if point.kind == kind])


def regime_of_cell(result, row, column):
    return result.regions[result.grid[row, column]].states


@pytest.fixture(scope="module")
def harvesting():
    return bifurc.map(bifurc.load("harvesting"), {"u2": (0, 1), "u3": (0, 1)})


@pytest.fixture(scope="module")
def reactor(example):
    return bifurc.map(example("close_points_reactor").with_parameters(beta=2), {"Da": (0.001, 0.4), "B": (2, 25)})


def test_extinction_in_harvesting_is_bounded_by_a_straight_line(harvesting):
    (curve,) = (curve for curve in harvesting.curves if "E0" in curve.equilibria)
    assert curve.kind == "transcritical"
    assert curve.changes_stability.all()
    assert curve.values.sum(axis=1) == pytest.approx(1, abs=1e-12)
    assert sorted(curve.values[[0, -1], 0]) == pytest.approx([0, 1], abs=1e-12)
    extinct = np.array([region.states == ("E0",) for region in harvesting.regions])[harvesting.grid]
    assert (extinct == (np.add.outer(harvesting.cells["u3"], harvesting.cells["u2"]) > 1)).all()


@pytest.mark.parametrize("name", ["harvesting", "reactor"])
def test_random_points_of_every_region_agree_with_equilibria(request, name):
    result, random = request.getfixturevalue(name), np.random.default_rng(0)
    (first, across), (second, up) = result.cells.items()
    assert len(result.regions) > 2
    for place in range(len(result.regions)):
        for row, column in random.permutation(np.argwhere(result.grid == place))[:4]:
            point = {first: across[column], second: up[row]}
            stable = sorted(each.name for each in bifurc.equilibria(result.model.with_parameters(point)).stable)
            assert sorted(result.at(point).states) == list(regime_of_cell(result, row, column)) == stable


def test_at_is_exact_beside_a_curve(harvesting):
    assert harvesting.at(u2=0.3, u3=0.7 - 1e-8).states == ("E2",)
    assert harvesting.at(u3=0.7 + 1e-8, u2=0.3).states == ("E0",)


def test_the_reactor_has_its_closed_form_curves_and_points(reactor):
    assert reactor.warnings == ()
    assert places(reactor.points, "cusp") == pytest.approx(np.array([[math.exp(-2), 12]]), rel=1e-10)
    assert places(reactor.points, "bogdanov_takens") == pytest.approx(np.array([[math.exp(-1.5) / 2, 13.5]]), rel=1e-10)
    fold, hopf = reactor.curves
    for curve in (fold, hopf):
        x, (da, b) = curve.states[:, 0], curve.values.T
        determinant, trace = 3 / (1 - x) - b * x, b * x - 3 - 1 / (1 - x)
        assert da == pytest.approx(x / (1 - x) * np.exp(-b * x / 3), rel=1e-9)
        assert (determinant if curve is fold else trace) == pytest.approx(0, abs=1e-9)
        if curve is fold:
            assert (curve.changes_stability == (trace < 1e-9)).all()
        else:
            # Beyond the Bogdanov-Takens point the trace stays zero, at saddles.
            assert determinant.min() > -1e-9
            assert "bogdanov_takens" in curve.ends


@pytest.mark.parametrize(
    ("name", "ranges"),
    [
        ("close_points_reactor", {"B": (4.2, 13), "Da": (0.16, 8.5)}),
        ("catalytic_oscillator", {"k": (0, 0.8095755), "q2": (0.16700664, 1.1495393)}),
    ],
)
def test_steep_rates_and_degenerate_edges_raise_no_false_alarm(example, name, ranges):
    assert bifurc.map(example(name), ranges).warnings == ()


def test_gray_scott_turns_subcritical_at_its_bautin_point():
    model = Model({"u": "F*(1 - u) - u*v^2", "v": "u*v^2 - (F + k)*v"}, {"F": 0.1, "k": 0.1}, nonnegative=True)
    result = bifurc.map(model, {"F": (0, 0.3), "k": (0, 0.08)})
    assert [point.kind for point in result.points] == ["bautin", "bogdanov_takens"]
    assert places(result.points, "bautin") == pytest.approx(np.array([[3, 9]]) / 256, rel=1e-9)
    assert places(result.points, "bogdanov_takens") == pytest.approx(np.array([[1, 1]]) / 16, rel=1e-10)
    (hopf,) = (curve for curve in result.curves if curve.kind == "hopf")
    inner = (hopf.values[:, 0] > 1e-3) & (abs(hopf.values[:, 0] - 3 / 256) > 1e-9)
    assert (hopf.subcritical == (hopf.values[:, 0] > 3 / 256))[inner].all()


@pytest.mark.parametrize("seed", range(6, 6 + len(random_maps.FORMS)), ids=random_maps.FORMS)
def test_normal_forms_are_recognised_in_any_coordinates_and_units(seed):
    case = random_maps.disguised(seed, most_extra=0)
    result = bifurc.map(case.model, case.ranges)
    assert (*random_maps.compare(case, result.points), result.warnings) == ([], [], ())


@pytest.mark.parametrize("seed", [0, 1])
def test_invasion_curves_meet_in_corners(seed):
    case = random_maps.community(seed)
    assert case.expected
    assert random_maps.compare(case, bifurc.map(case.model, case.ranges).corners) == ([], [])


@pytest.mark.parametrize(
    ("kind", "equations"),
    [("fold", {"x": "{inside} - (x - 1)^2"}), ("hopf", {"x": "({inside})*x - y - x^3", "y": "x"})],
)
def test_a_closed_curve_that_lies_between_the_slices_is_found(kind, equations):
    inside = "0.01^2 - (a - 0.3)^2 - (b - 0.41)^2"
    result = bifurc.map(plane(**{name: rate.format(inside=inside) for name, rate in equations.items()}), SQUARE)
    (curve,) = result.curves
    assert (curve.kind, curve.ends) == (kind, ("closed", "closed"))
    assert np.hypot(*(curve.values - (0.3, 0.41)).T) == pytest.approx(0.01, rel=1e-9)
    assert len(result.regions) == 2


def test_a_conserved_total_can_be_an_axis():
    rates = {"S": "-beta*S*I + 0.2*R", "I": "beta*S*I - 0.5*I", "R": "0.5*I - 0.2*R"}
    model = Model(rates, {"beta": 1e-7}, nonnegative=True, initial={"S": 1e7, "I": 10, "R": 0})
    result = bifurc.map(model, {"beta": (1e-9, 1e-5), "total": (0, 1e7)})
    (curve,) = result.curves
    assert curve.values.prod(axis=1) == pytest.approx(0.5, rel=1e-9)
    assert np.ptp(np.diff(np.log(result.cells["beta"]))) < 1e-12


def test_branches_that_cross_inside_a_face_give_a_curve():
    (curve,) = bifurc.map(plane(x="(x - a)*(x - b^2)", y="x - y"), SQUARE).curves
    assert curve.kind == "transcritical"
    assert curve.values[:, 0] == pytest.approx(curve.values[:, 1] ** 2, abs=1e-10)


def test_an_invasion_curve_keeps_to_the_leading_eigenvalue():
    model = Model({"x": "(a - x)*x + 1e-4*y", "y": "(b - y)*y + 1e-4*x"}, {"a": 0, "b": 0}, nonnegative=True)
    values = np.concatenate([curve.values for curve in bifurc.map(model, SQUARE).curves])
    assert values.min(axis=0) == pytest.approx([-1, -1])
    assert values.max() < 1e-3


def test_a_curve_that_is_traced_twice_is_reported_once(example):
    model = example("within_host_virus")
    result = bifurc.map(model, {"d": (0, 0.03), "dL": (0, 0.012)})
    crossings = [curve.kind for curve in result.curves for _ in np.flatnonzero(np.diff(curve.values[:, 0] > 0.022))]
    thresholds = bifurc.diagram(model.with_parameters(d=0.022), "dL", (0, 0.012)).thresholds
    assert sorted(crossings) == sorted(threshold.kind for threshold in thresholds)


def test_a_double_zero_with_two_eigenvectors_is_no_bogdanov_takens_point():
    result = bifurc.map(plane(x="a + b - x^2", y="a - b - y^2 + a*x/4"), SQUARE)
    assert len(places(result.points, "bogdanov_takens")) == 0
    assert places(result.corners, "corner") == pytest.approx(np.zeros((1, 2)), abs=1e-8)


def test_a_border_that_is_no_curve_is_coloured_too():
    result = bifurc.map(Model({"x": "a + b - x"}, {"a": 0, "b": 0}, nonnegative=True), SQUARE)
    assert result.curves == ()
    stable = np.array([len(region.states) for region in result.regions])[result.grid]
    assert (stable == (np.add.outer(result.cells["b"], result.cells["a"]) > 0)).all()


def test_a_curve_that_cannot_be_traced_is_warned_of():
    # All along a = 0 a whole line of equilibria crosses the others.
    model = Model({"x": "x*(a - y)", "y": "y*(x - b)"}, {"a": 1, "b": 1}, nonnegative=True)
    with pytest.warns(bifurc.IncompleteWarning):
        result = bifurc.map(model, {"a": (-1, 2), "b": (-1, 2)})
    assert any("could not be traced" in warning for warning in result.warnings)
    assert "incomplete" in result.plot(Figure().subplots()).get_title("right")


@pytest.mark.parametrize(
    ("ranges", "options", "message"),
    [
        ({"a": (0, 1)}, {}, "needs two parameters"),
        ("ab", {}, "needs two parameters"),
        (["a", "a"], {}, "names a twice"),
        (["a", "b"], {}, "range of a: the model gives none"),
        ({"a": (0, 1), "x": (0, 1)}, {}, "'x' is a variable"),
        ({"a": (0, 1), "B": (0, 1)}, {}, "Did you mean 'b'"),
        ({"a": (0, 1), "b": (1, 1)}, {}, "range of b"),
        ({"a": (0, 1), "b": (0, math.inf)}, {}, "range of b"),
        (SQUARE, {"log": True}, "needs a range above zero"),
    ],
)
def test_bad_ranges_are_refused(ranges, options, message):
    with pytest.raises(bifurc.BifurcError, match=message):
        bifurc.map(plane(x="a + b*x"), ranges, **options)


@pytest.mark.parametrize(
    ("point", "message"),
    [
        ({"u2": 0.5}, "needs u2 and u3"),
        ({"u2": 0.5, "u3": 0.5, "u4": 1}, "needs u2 and u3"),
        ({"u2": 0.5, "u3": 2}, "off the map"),
        ({"u2": math.nan, "u3": 0.5}, "parameter u2"),
    ],
)
def test_bad_points_are_refused(harvesting, point, message):
    with pytest.raises(bifurc.BifurcError, match=message):
        harvesting.at(**point)


def test_a_map_pickles_and_cannot_be_changed(reactor):
    copy = pickle.loads(pickle.dumps(reactor))
    assert copy.to_dict() == reactor.to_dict()
    assert "bistable" in str(copy)
    assert "bogdanov_takens" in copy._repr_html_()
    with pytest.raises(dataclasses.FrozenInstanceError):
        copy.points = ()
    for array in (copy.grid, copy.curves[0].values):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


def test_the_figure_names_each_region_and_draws_the_stated_boxes(harvesting):
    figure = Figure(layout="constrained")
    axes = harvesting.plot(figure.subplots())
    figure.draw_without_rendering()
    names = {"$E_0$", "$E_2$", "$E_4$", "$E_6$", "stated: $E_5$", "stated: $E_1$"}
    assert {text.get_text() for text in axes.texts} == names
    assert not any(a.overlaps(b) for a, b in combinations(map(Text.get_window_extent, axes.texts), 2))
    # The paper's third box has u12 below 0.01, and so misses this plane.
    boxes = [patch.get_bbox().extents for patch in axes.patches]
    assert boxes == pytest.approx(np.array([[0.001, 0.813, 0.1, 1], [0, 0.079, 0.008, 1]]))
    widths = {line.get_label(): line.get_linewidth() for line in axes.lines}
    assert widths["transcritical"] > 2 * widths["Hopf, unstable"]


def test_the_legend_shows_bistability_and_the_lack_of_a_stable_state(reactor):
    labels = {text.get_text() for text in reactor.plot(Figure().subplots()).get_legend().texts}
    assert labels >= {"2 × equilibrium (bistable)", "no stable equilibrium", "Bogdanov-Takens", "Hopf, subcritical"}


def test_the_command_prints_json_and_writes_each_format(run, tmp_path, harvesting):
    outputs = ("-o", "m.svg", "-o", "m.csv", "-o", "m.json")
    done = run("map", "harvesting", "--vary", "u2=0:1", "--vary", "u3=0:1", "--json", *outputs)
    assert done.returncode == 0
    assert json.loads(done.stdout) == json.loads((tmp_path / "m.json").read_text()) == harvesting.to_dict()
    assert "<svg" in (tmp_path / "m.svg").read_text()
    rows = list(csv.DictReader((tmp_path / "m.csv").read_text().splitlines()))
    assert [float(row["u2"]) for row in rows] == [u2 for curve in harvesting.curves for u2 in curve.values[:, 0]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--vary", "u2=0:1"], "varies 2 parameters, not 1"),
        (["--vary", "u2=0:1", "--vary", "u2=0:2"], "names u2 twice"),
        (["--vary", "u2", "--vary", "u3", "-o", "m.jpg"], "cannot tell the format"),
    ],
)
def test_the_command_refuses_bad_input(run, tmp_path, arguments, message):
    done = run("map", "harvesting", *arguments)
    assert (done.returncode, done.stdout, list(tmp_path.iterdir())) == (2, "", [])
    assert message in done.stderr
