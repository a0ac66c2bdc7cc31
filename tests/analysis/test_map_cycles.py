"""Maps with cycles, against normal forms, Melnikov's method and shooting."""

import csv
import json
import math
import pickle
from functools import partial

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp
from typer.testing import CliRunner

import bifurc
from bifurc import Model
from bifurc.analysis.map.cycles import curves as cycle_curves
from bifurc.cli import app

SQUARE = {"a": (-1, 1), "b": (-1, 1)}
RADIUS = "(x^2 + y^2)"


def plane(bounds=None, **equations):
    return Model(equations, {"a": 0, "b": 0}, bounds=bounds or {})


def rotation(growth, **others):
    """The radius grows at this rate per unit, while the angle turns at the rate 1."""
    growth = growth.replace("R", RADIUS)
    return plane(x=f"x*({growth}) - y", y=f"y*({growth}) + x", **others)


def of_kind(result, kind):
    return [curve for curve in result.curves if curve.kind == kind]


def wrong_cells(result, expected):
    a, b = np.meshgrid(*result.cells.values())
    found = [sorted(region.states) for region in result.regions]
    return sum(
        found[place] != sorted(expected(*at)) for place, *at in zip(*map(np.ravel, (result.grid, a, b)), strict=True)
    )


def by_shooting(rates, state, period):
    """The multipliers of the orbit through `state`, by differences of the flow, and how far it is from closing."""

    def flow(start):
        return solve_ivp(lambda _, point: rates(*point), (0, period), start, "DOP853", rtol=1e-12, atol=1e-13).y[:, -1]

    monodromy = np.transpose([(flow(state + step) - flow(state - step)) / 2e-6 for step in 1e-6 * np.eye(3)])
    return np.linalg.eigvals(monodromy), np.abs(flow(state) - state).max()


@pytest.fixture(scope="module")
def bautin():
    return bifurc.map(rotation("a + b*R - R^2"), SQUARE, cycles=True)


@pytest.fixture(scope="module")
def takens():
    return bifurc.map(plane(x="y", y="a + b*x + x^2 - x*y"), {"a": (-0.01, 0.01), "b": (-0.15, 0.1)}, cycles=True)


def test_the_fold_of_cycles_leaves_a_bautin_point_along_a_parabola(bautin):
    (curve,) = of_kind(bautin, "cycle_fold")
    a, b = curve.values.T
    assert a == pytest.approx(-(b**2) / 4, abs=1e-7)
    assert sorted(curve.ends) == ["bautin", "range"]
    assert sorted(b[[0, -1]]) == pytest.approx([0, 1], abs=1e-9)
    assert curve.periods == pytest.approx(2 * math.pi, rel=1e-7)
    assert np.square(curve.states).sum(axis=1) == pytest.approx(b / 2, abs=1e-5)
    assert curve.changes_stability.all()
    a, b = (curve.values[:-1] + curve.values[1:]).T / 2
    assert np.abs(a + b**2 / 4).max() < 2e-3


def test_regions_say_where_the_cycle_is_stable(bautin):
    def stable(a, b):
        return ["origin"] * int(a < 0) + ["cycle"] * int(a > 0 or (b > 0 and a > -(b**2) / 4))

    assert wrong_cells(bautin, stable) == 0
    assert bautin.at(a=-0.1, b=0.9).states == ("origin", "cycle")
    assert bautin.at(a=-0.1, b=0.9).low == pytest.approx(-0.81 / 4)
    assert (bautin.warnings, bautin.has_cycles) == ((), True)


def test_a_fold_curve_passes_its_cusp_where_no_hopf_point_leads():
    result = bifurc.map(rotation("a + b*(R - 2) - (R - 2)^3"), SQUARE, cycles=True)
    (curve,) = of_kind(result, "cycle_fold")
    a, b = curve.values.T
    assert np.abs(a) == pytest.approx(2 * (np.abs(b) / 3) ** 1.5, abs=1e-7)
    assert (curve.ends, b.min() < 2e-3) == (("range", "range"), True)
    assert wrong_cells(result, lambda a, b: ["cycle"] * (1 + int(27 * a**2 < 4 * b**3))) <= 2


def test_an_island_of_cycles_has_a_closed_fold_curve():
    result = bifurc.map(rotation("0.3 - a^2 - b^2 - (R - 1)^2"), SQUARE, cycles=True)
    (curve,) = of_kind(result, "cycle_fold")
    assert np.square(curve.values).sum(axis=1) == pytest.approx(0.3, abs=1e-7)
    assert curve.ends == ("closed", "closed")
    assert np.abs(np.diff(np.unwrap(np.arctan2(*curve.values.T)))).sum() == pytest.approx(2 * math.pi, abs=1e-4)


def food_chain(d, b, x, y, z):
    grazed, hunted = 5 * x * y / (1 + b * x), 0.1 * y * z / (1 + 2 * y)
    return x * (1 - x) - grazed, grazed - hunted - 0.4 * y, hunted - d * z


def test_a_doubled_cycle_keeps_its_name_on_lines_that_miss_the_doubling():
    grazed, hunted = "5*x*y/(1 + b*x)", "0.1*y*z/(1 + 2*y)"
    equations = {"x": f"x*(1 - x) - {grazed}", "y": f"{grazed} - {hunted} - 0.4*y", "z": f"{hunted} - d*z"}
    model = Model(equations, {"d": 0.01, "b": 2}, nonnegative=True)
    result = bifurc.map(model, {"d": (0.00998, 0.01002), "b": (2.25, 2.33)}, cycles=True, doublings=1, budget=0.2)
    (curve,) = of_kind(result, "period_doubling")
    for index in (0, -1):
        rates = partial(food_chain, *curve.values[index])
        multipliers, gap = by_shooting(rates, curve.states[index], curve.periods[index])
        assert (gap, np.abs(multipliers + 1).min()) == pytest.approx((0, 0), abs=1e-5)
    line = np.polynomial.Polynomial.fit(*curve.values.T, 2)
    assert wrong_cells(result, lambda d, b: ["period-2 cycle" if b > line(d) else "cycle"]) <= 2
    assert result.at(d=0.01, b=2.32).states == ("period-2 cycle",)


def test_an_invasion_of_a_cycle_and_a_torus_bound_regions():
    # On the cycle R = a. The pair (u, v) grows there at the rate b - a/2, and w at the rate a - 0.8.
    pair = f"(b - {RADIUS}/2 - u^2 - v^2)"
    model = rotation("a - R", u=f"u*{pair} - 1.618*v", v=f"v*{pair} + 1.618*u", w=f"w*({RADIUS} - 0.8 - w)")
    result = bifurc.map(model, {"a": (0.2, 1), "b": (-0.5, 0.45)}, cycles=True, budget=0.3)
    tori = [curve for curve in of_kind(result, "torus") if curve.equilibria == ("x+y cycle",)]
    (invasion,) = (curve for curve in of_kind(result, "transcritical") if curve.equilibria == ("x+y cycle",))
    assert invasion.values[:, 0] == pytest.approx(0.8, abs=1e-7)
    assert np.ptp(invasion.values[:, 1]) == pytest.approx(0.95)
    for torus in tori:
        a, b = torus.values.T
        assert b == pytest.approx(a / 2, abs=1e-7)
        assert (torus.changes_stability == (a < 0.8 + 1e-6)).all()
    assert tori
    assert wrong_cells(result, lambda a, b: ["x+y cycle" if a < 0.8 else "x+y+w cycle"] * int(b < a / 2)) <= 2


def test_the_homoclinic_curve_leaves_a_bogdanov_takens_point_as_melnikov_says(takens):
    (curve,) = of_kind(takens, "homoclinic")
    a, b = curve.values.T
    assert np.abs(a + 6 / 25 * b**2).max() < 0.1 * 0.15**3
    assert sorted(curve.ends) == ["bogdanov_takens", "range"]
    assert takens.at(a=-0.001, b=-0.1).states == ("cycle",)
    assert {region.states for region in takens.regions} == {(), ("equilibrium",), ("cycle",)}
    assert takens.warnings == ()


def test_where_nothing_is_stable_the_words_say_that_cycles_were_looked_for(takens):
    assert "nothing stable found" in str(takens)
    assert "nothing stable found" in str(takens.at(a=0.01, b=0.1))
    labels = [text.get_text() for text in takens.plot(Figure().subplots()).get_legend().get_texts()]
    assert {"nothing stable found", "cycle", "homoclinic"} <= set(labels)
    assert "no stable equilibrium" not in labels


def test_a_saddle_node_on_the_cycle_bounds_its_region():
    # The unit circle attracts, and on it the angle turns at the rate a + b - sin(angle).
    turn = "(a + b - y)"
    model = plane(x=f"x*(1 - {RADIUS}) - y*{turn}", y=f"y*(1 - {RADIUS}) + x*{turn}")
    result = bifurc.map(model, {"a": (0.3, 1), "b": (0.2, 0.8)}, cycles=True)
    (curve,) = of_kind(result, "snic")
    assert curve.values.sum(axis=1) == pytest.approx(1, abs=1e-9)
    assert curve.ends == ("range", "range")
    assert wrong_cells(result, lambda a, b: ["cycle" if a + b > 1 else "interior"]) == 0


def circuit(nu, beta, x, y, z):
    cubic = 0.93358 * (y - x) ** 3
    return (
        (-(beta + nu) * x + beta * y - 0.32858 * x**3 + cubic) / 0.6,
        beta * x - (beta - 0.6) * y - z - cubic,
        y + 0.001,
    )


def test_the_curves_of_the_circuit_are_thresholds_by_shooting(example):
    model = example("circuit")
    result = bifurc.map(model, {"nu": (-0.616, -0.58), "beta": (0.49, 0.51)}, cycles=True, doublings=0, budget=0.4)
    tests = {
        "cycle_fold": lambda m: np.sort(np.abs(m - 1))[:2].prod(),
        "period_doubling": lambda m: np.abs(m + 1).min(),
        "torus": lambda m: abs(m.prod() - 1),
    }
    for kind, test in tests.items():
        curve = min(of_kind(result, kind), key=lambda curve: curve.periods.max())
        for index in (1, -2):
            rates = partial(circuit, *curve.values[index])
            multipliers, gap = by_shooting(rates, curve.states[index], curve.periods[index])
            assert gap < 1e-7
            assert test(multipliers) < 1e-4


def test_a_border_that_is_no_curve_gets_a_note():
    result = bifurc.map(rotation("a + b - R", bounds={"x": (-1, 1)}), SQUARE, cycles=True)
    assert any("no curve was traced" in note for note in result.notes)
    assert wrong_cells(result, lambda a, b: ["origin"] if a + b < 0 else ["cycle"] * int(a + b < 1)) < 800


def test_a_threshold_that_starts_no_curve_gives_a_warning(monkeypatch):
    monkeypatch.setattr(cycle_curves.starts, "at_threshold", lambda *_: None)
    with pytest.warns(bifurc.IncompleteWarning, match="cycle_fold curve could not be started"):
        bifurc.map(rotation("a + b*R - R^2"), {"a": (-1, 1), "b": (0.5, 1)}, cycles=True, budget=0.1)


def test_a_small_budget_gives_a_warning():
    with pytest.warns(bifurc.IncompleteWarning) as caught:
        bifurc.map(rotation("a + b*R - R^2"), SQUARE, cycles=True, budget=0.01)
    assert any("search for cycles used up its budget" in str(warning.message) for warning in caught)


def test_files_hold_the_curves_of_cycles(bautin, tmp_path):
    for name in ("map.json", "map.csv", "map.png"):
        bautin.save(tmp_path / name)
    data = json.loads((tmp_path / "map.json").read_text())
    (curve,) = (curve for curve in data["curves"] if curve["kind"] == "cycle_fold")
    assert len(curve["periods"]) == len(curve["values"]["a"])
    assert {"states": ["cycle"], "share": 0.5} in data["regions"]
    rows = list(csv.DictReader((tmp_path / "map.csv").read_text().splitlines()))
    assert {(row["kind"], row["period"][:4]) for row in rows} == {("hopf", ""), ("cycle_fold", "6.28")}
    assert pickle.loads(pickle.dumps(bautin)).to_dict() == bautin.to_dict()


def test_the_command_finds_a_heteroclinic_curve(request):
    path = request.config.rootpath / "tests" / "models" / "allee.toml"
    run = CliRunner().invoke(
        app, ["map", str(path), "--vary", "d=0.3:0.9", "--vary", "m=0.1:0.4", "--cycles", "--json"]
    )
    assert run.exit_code == 0
    (curve,) = (curve["values"] for curve in json.loads(run.stdout)["curves"] if curve["kind"] == "heteroclinic")
    order = np.argsort(curve["m"])
    # By shooting.
    assert np.interp(0.2, np.take(curve["m"], order), np.take(curve["d"], order)) == pytest.approx(0.53841598, abs=6e-4)
