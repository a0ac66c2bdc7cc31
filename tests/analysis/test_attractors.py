"""Attractors and basins, against closed forms, published exponents and scipy."""

import json
import math
import pickle

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import bifurc


def ode(equations, nonnegative=False, **more):
    rates = dict(map(str.strip, line.split("=", 1)) for line in equations.split(";"))
    return bifurc.Model(rates, {}, nonnegative=nonnegative, **more)


def found(model, **options):
    return bifurc.attractors(model, **{"cells": 0, "starts": 200, **options})


def lorenz(rho, z="z"):
    return f"x = 10*(y - x); y = {rho}*x - y - x*{z}; z = x*y - 8/3*z"


def centres(basins):
    return np.meshgrid(*basins.cells)


def test_lorenz_has_the_exponents_that_sprott_lists():
    (one,) = found(ode(lorenz(28)), budget=0.5)
    assert (one.kind, one.share) == ("chaos", 1)
    assert one.lyapunov_exponents == pytest.approx([0.9056, 0, -14.5723], abs=0.02)
    assert sum(one.lyapunov_exponents) == pytest.approx(-41 / 3, rel=1e-5)
    assert 0 < one.lyapunov_errors[0] < 0.01


def test_exponents_sum_to_a_divergence_that_varies():
    def rates(time, state):
        x, y, z, _ = state
        return [-y - z, x + 0.2 * y, 0.2 + z * (x - 5.7), 0.2 + x - 5.7]

    mean = solve_ivp(rates, (0, 3000), [0, -6, 0.02, 0], "DOP853", rtol=1e-7, atol=1e-9).y[3, -1] / 3000
    chaos, escape = found(ode("x = -y - z; y = x + 0.2*y; z = 0.2 + z*(x - 5.7)"), budget=0.3)
    assert (chaos.kind, escape.kind) == ("chaos", "unbounded")
    assert sum(chaos.lyapunov_exponents) == pytest.approx(mean, abs=0.02)


def test_a_stiff_follower_adds_its_own_exponent_and_changes_no_other():
    (one,) = found(ode(lorenz(28, "w") + "; w = 1e7*(z - w)"), budget=0.15, starts=20)
    assert one.lyapunov_exponents[:3] == pytest.approx([0.9056, 0, -14.5723], abs=0.05)
    assert one.lyapunov_exponents[3] == pytest.approx(-1e7, rel=1e-4)


def test_a_chaotic_transient_is_no_attractor():
    """Below rho = 24.06 every run ends at rest (Yorke and Yorke, "Metastable chaos")."""
    result = found(ode(lorenz(23.2)), starts=30)
    assert [one.kind for one in result] == ["equilibrium"] * 2
    assert sum(one.share for one in result) == 1


def test_chaos_coexists_with_both_equilibria_just_before_the_hopf_point():
    assert sorted(one.kind for one in found(ode(lorenz(24.5)), budget=0.4, starts=50)) == [
        "chaos",
        *["equilibrium"] * 2,
    ]


def test_two_oscillators_with_an_irrational_ratio_are_a_torus():
    first, second = "(1 - x^2 - y^2)", "3*(1 - u^2 - v^2)"
    model = ode(f"x = x*{first} - y; y = y*{first} + x; u = u*{second} - sqrt(2)*v; v = v*{second} + sqrt(2)*u")
    (one,) = found(model, budget=0.3)
    assert one.kind == "torus"
    assert one.lyapunov_exponents == pytest.approx([0, 0, -2, -6], abs=1e-3)


def test_phases_that_do_not_lock_are_a_torus_and_those_that_do_a_cycle():
    (free,) = found(ode("a = 1 + 0.1*sin(b - a); b = sqrt(3) + 0.1*sin(a - b)"), budget=0.3)
    (locked,) = found(ode("a = 1 + 0.5*sin(b - a); b = 1.6 + 0.5*sin(a - b)"), budget=0.3)
    assert (free.kind, locked.kind) == ("torus", "cycle")
    assert locked.period == pytest.approx(2 * math.pi / 1.3, rel=1e-4)
    assert locked.lyapunov_exponents == pytest.approx([0, -0.8], abs=1e-3)


RINGS = "x = x*(0.25 - x^2 - y^2)*(x^2 + y^2 - 1) - y; y = y*(0.25 - x^2 - y^2)*(x^2 + y^2 - 1) + x"


@pytest.fixture(scope="module")
def rings():
    return bifurc.attractors(ode(RINGS), box={"x": (-1.2, 1.2), "y": (-1.2, 1.2)}, cells=60)


def test_the_basin_inside_an_unstable_circle(rings):
    cycle, rest = rings
    assert (cycle.kind, rest.kind) == ("cycle", "equilibrium")
    assert cycle.period == pytest.approx(2 * math.pi, rel=1e-8)
    assert cycle.lyapunov_exponents == pytest.approx([0, -1.5], abs=1e-6)
    assert abs(rest.share - math.pi * 0.25 / 2.4**2) < 3 * rest.share_error < 0.04
    assert (rings.basins.grid == (np.hypot(*centres(rings.basins)) < 0.5)).all()
    (circle,) = rings.basins.phase_plane.unstable_cycles
    assert np.hypot(*circle.T) == pytest.approx(0.5, rel=1e-6)


def test_a_separatrix_that_is_known_in_closed_form():
    """With u = x - y^2 this is u' = u - u^3, y' = -y."""
    model = ode("x = (x - y^2) - (x - y^2)^3 - 2*y^2; y = -y")
    result = bifurc.attractors(model, box={"x": (-2, 2), "y": (-1.3, 1.3)}, cells=50)
    x, y = centres(result.basins)
    sides = np.array([one.state["x"] for one in result])
    assert sides[result.basins.grid] == pytest.approx(np.sign(x - y**2))
    for line in result.basins.phase_plane.stable_manifolds:
        inside = line[np.abs(line[:, 1]) < 1.3]
        assert len(inside) > 20
        assert inside[:, 0] == pytest.approx(inside[:, 1] ** 2, abs=2e-3)


def test_a_narrow_basin_is_not_widened():
    model = ode("x = x*(x - 1e-4)*(1 - x)", True)
    result = bifurc.attractors(model, box={"x": (0, 1e-3)}, cells=100)
    names = [result[number].name for number in result.basins.grid[0]]
    assert names == ["origin"] * 10 + ["interior"] * 90


def test_any_number_of_cores_gives_the_same():
    model = ode(lorenz(24.6))
    one, three = (bifurc.attractors(model, starts=300, cells=8, budget=0.3, workers=n).to_dict() for n in (1, 3))
    assert one == three
    assert "chaos" in [entry["kind"] for entry in one["attractors"]]


def test_an_origin_with_no_derivative_attracts():
    (one,) = found(ode("x = x*(1 - x) - 2.2*x*y/(x + y); y = 0.6*x*y/(x + y) - 0.3*y", True))
    assert (one.kind, one.name, dict(one.state), one.share) == ("equilibrium", "origin", {"x": 0, "y": 0}, 1)
    # The prey dies out first, at the rate 1 - 2.2, and the predator starves.
    assert one.lyapunov_exponents == pytest.approx([-0.3, -1.2], abs=1e-6)


def test_extinction_in_a_finite_time():
    (one,) = found(ode("x = -sqrt(x); y = 1 - y", True))
    assert (one.name, one.share) == ("y", 1)
    assert one.to_dict()["lyapunov_exponents"] == [pytest.approx(-1), None]


def test_an_epidemic_without_births_ends_on_a_continuum():
    model = ode("S = -0.5*S*I; I = 0.5*S*I - 0.1*I; R = 0.1*I", True, initial={"S": 0.99, "I": 0.01, "R": 0})
    (one,) = found(model)
    assert (one.kind, one.name, one.share) == ("equilibrium", "S+R", 1)
    assert one.states.sum(axis=1) == pytest.approx(1)
    assert 0.01 < np.ptp(one.states[:, 0]) < one.states[:, 0].max() < 0.2


def test_a_conserved_total_leaves_a_whole_phase_plane():
    model = ode(
        "S = 0.02*R - 0.5*S*I; I = 0.5*S*I - 0.1*I; R = 0.1*I - 0.02*R", True, initial={"S": 0.9, "I": 0.1, "R": 0}
    )
    result = bifurc.attractors(model, plane=["S", "I"], cells=21)
    S, I = centres(result.basins)  # noqa: E741
    assert (result.basins.grid[S + I < 0.999] == 0).all()
    assert (result.basins.grid[S + I > 1.001] == -4).all()
    assert result[0].state["S"] == pytest.approx(0.2)
    assert len(result[0].lyapunov_exponents) == 2
    assert result.basins.phase_plane is not None


def test_chaos_on_a_face_has_the_invasion_rate_among_its_exponents():
    model = ode(lorenz(28) + "; w = -w*(0.5 + w^2)")
    (one,) = found(model, budget=0.3, starts=20)
    assert one.name == "x+y+z chaos"
    assert one.lyapunov_exponents[2] == pytest.approx(-0.5, abs=1e-4)


def test_may_and_leonard_have_a_heteroclinic_cycle():
    model = ode("x = x*(1 - x - 0.8*y - 1.3*z); y = y*(1 - y - 0.8*z - 1.3*x); z = z*(1 - z - 0.8*x - 1.3*y)", True)
    (one,) = found(model, starts=20)
    assert (one.kind, one.name, one.period, one.share) == ("cycle", "heteroclinic cycle", None, 1)


def test_large_excursions_are_no_escape():
    """The period of van der Pol's oscillator is (3 - 2 log 2) mu + 7.014 mu^(-1/3), nearly."""
    (one,) = found(ode("x = y; y = 1e5*(1 - x^2)*y - x"), starts=20)
    assert one.period == pytest.approx((3 - 2 * math.log(2)) * 1e5 + 7.014 / 1e5 ** (1 / 3), rel=1e-5)


@pytest.mark.parametrize("growth", ["x^2 - 1", "exp(x) - exp(1)"])
def test_a_blow_up_has_its_share(growth):
    result = found(ode(f"x = {growth}; y = -y"), box={"x": (-1, 3)}, starts=1000)
    (escape,) = (one for one in result if one.kind == "unbounded")
    expected = 0.5 if growth == "x^2 - 1" else 1
    assert abs(escape.share - expected) < 3 * escape.share_error


def test_starts_with_no_value_have_their_share():
    result = found(ode("x = 1 - x; y = log(x + 1) - y"), box={"x": (-2, 2)}, starts=1000)
    assert result.undefined == pytest.approx(0.25, abs=0.04)
    assert result[0].share + result.undefined == pytest.approx(1)
    assert "(undefined)" in str(result)


def test_a_harvest_takes_small_populations_through_zero():
    result = found(ode("x = x*(1 - x) - 0.16", True), box={"x": (0, 1)}, starts=1000)
    assert result.negative == pytest.approx(0.2, abs=0.04)


@pytest.mark.parametrize("equations", ["x = x - x*y; y = x*y - y", "x = y; y = -x + y*z; z = 1 - y^2"])
def test_a_system_without_damping_has_no_attractor(equations):
    with pytest.warns(bifurc.IncompleteWarning, match="nothing attracts"):
        result = found(ode(equations, "z" not in equations), starts=20, budget=0.3)
    assert (len(result), result.unsettled) == (0, 1)


def test_what_has_not_settled_is_said_and_the_rest_is_kept():
    model = ode("x = 1e-9*x*(1 - x^2 - y^2) - y; y = 1e-9*y*(1 - x^2 - y^2) + x; z = z*(z^2 - 1)*(4 - z^2)")
    with pytest.warns(bifurc.IncompleteWarning):
        assert found(model, starts=20, budget=0.1).unsettled > 0.5


def test_a_result_is_plain_data(rings, tmp_path):
    again = pickle.loads(pickle.dumps(rings))
    assert again.to_dict() == json.loads(json.dumps(rings.to_dict(), allow_nan=False))
    assert str(again) == str(rings)
    with pytest.raises(ValueError, match="read-only"):
        again.basins.grid[0, 0] = 1
    again.save(tmp_path / "cells.csv")
    lines = (tmp_path / "cells.csv").read_text().splitlines()
    assert (lines[0], len(lines)) == ("x,y,attractor,name", 1 + 60**2)


def test_the_figure_is_the_phase_plane(rings):
    from matplotlib.figure import Figure

    axes = rings.plot(Figure().subplots())
    labels = [text.get_text() for text in axes.get_legend().get_texts()]
    assert {"$x$ nullcline", "$y$ nullcline", "unstable cycle", "stable equilibrium"} <= set(labels)
    assert axes.get_xlim() == (-1.2, 1.2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"box": {"q": (0, 1)}}, "unknown variable 'q'"),
        ({"box": {"x": (1, 0)}}, "reversed"),
        ({"box": {"x": (-1, 1)}}, "never negative"),
        ({"plane": ["x"]}, "two axes"),
        ({"plane": ["x", "x"]}, "two axes"),
        ({"through": {"x": 1}}, "an axis"),
        ({"through": {"z": 0}}, "above zero"),
        ({"starts": 0}, "whole number"),
        ({"cells": 1.5}, "whole number"),
        ({"workers": 0}, "whole number"),
        ({"budget": -1}, "budget"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(bifurc.BifurcError, match=message):
        bifurc.attractors(ode("x = x*(1 - x); y = y*(x - y); z = z*(y - z)", True), **options)


def test_the_command(run, tmp_path):
    bifurc.save(ode("x = x*(3 - x - 2*y); y = y*(2 - x - y)", True), tmp_path / "rivals.toml")
    plain = json.loads(run("attractors", "rivals.toml", "--json", "--box", "x=0:4,y=0:3").stdout)
    assert [one["name"] for one in plain["attractors"]] == ["x", "y"]
    assert (plain["box"], "basins" in plain) == ({"x": [0, 4], "y": [0, 3]}, False)
    assert run("attractors", "rivals.toml", "--cells", "30").returncode == 0
    assert (tmp_path / "rivals_basins.png").exists()
    assert run("attractors", "rivals.toml", "--cells", "0", "-o", "none.png").returncode == 2


def test_a_driven_pendulum_rests_or_turns(tmp_path):
    """Its figure has lines that leave at one side and come in at the other."""
    result = bifurc.attractors(ode("x = y; y = 0.6 - sin(x) - 0.2*y; z = -z"), cells=20, starts=100)
    rest, rotation = sorted(result, key=lambda one: one.kind, reverse=True)
    assert rest.state["x"] == pytest.approx(math.asin(0.6))
    assert rotation.lyapunov_exponents == pytest.approx([0, -0.2, -1], abs=1e-3)
    result.save(tmp_path / "pendulum.png")
    assert (tmp_path / "pendulum.png").stat().st_size


def test_an_initial_state_at_a_centre_is_no_attractor():
    with pytest.warns(bifurc.IncompleteWarning, match="nothing attracts"):
        assert len(found(ode("x = y; y = -x", initial={"x": 0, "y": 0}), starts=20)) == 0
