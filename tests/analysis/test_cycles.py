"""Cycles against closed forms, asymptotic series, direct integration and AUTO-07p."""

import csv
import json
import math
import pickle

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import bifurc

TURN = 2 * math.pi
pytestmark = pytest.mark.filterwarnings("error::bifurc.IncompleteWarning")


def traced(equations, span, definitions=None, doublings=2, **options):
    """Along the parameter a."""
    model = bifurc.Model(equations, {"a": span[1]}, definitions=definitions or {}, **options)
    return bifurc.diagram(model, "a", span, cycles=True, doublings=doublings)


def rotating(growth, span, speed="1", more=None, **options):
    """r' = growth * r and theta' = speed, where s is the square of r."""
    equations = {"x": f"({growth})*x - ({speed})*y", "y": f"({growth})*y + ({speed})*x", **(more or {})}
    return traced(equations, span, {"s": "x^2 + y^2"}, **options)


def of_cycles(diagram):
    return [threshold for threshold in diagram.thresholds if threshold.of_cycle]


def stable_states(diagram):
    return [sorted(regime.states) for regime in diagram.regimes]


def predation(_, logs, capacity):
    prey, predator = np.exp(np.minimum(logs[:2], 10))
    return [1 - prey / capacity - 5 * predator / (1 + 3 * prey), 5 * prey / (1 + 3 * prey) - 0.4, prey]


@pytest.fixture(scope="module")
def bautin():
    return rotating("a + s - s^2", (-1, 1))


def test_hopf_normal_form_has_its_radius_period_and_multiplier():
    (family,) = rotating("a - s", (-1, 2), speed="1 + s/2").cycles
    a, period = family.parameter, TURN / (1 + family.parameter / 2)
    assert family.ends == ("hopf", "range")
    assert (a[0], a[-1]) == (0, 2)
    assert family.period == pytest.approx(period, rel=1e-8)
    assert family.maximum[:, 0] ** 2 == pytest.approx(a, rel=1e-5, abs=1e-10)
    assert family.minimum[:, 1] ** 2 == pytest.approx(a, rel=1e-5, abs=1e-10)
    assert family.mean == pytest.approx(0, abs=1e-8)
    assert family.multipliers[:, 0] == pytest.approx(1, abs=1e-5)
    assert family.multipliers[:, 1] == pytest.approx(np.exp(-2 * a * period), rel=1e-6)
    assert family.stable.all()


def test_bautin_normal_form_folds_and_is_bistable(bautin):
    (fold,), (family,) = of_cycles(bautin), bautin.cycles
    assert (fold.kind, fold.changes_stability) == ("cycle_fold", True)
    assert (fold.value, fold.period) == pytest.approx((-0.25, TURN), rel=1e-9)
    square = family.maximum[:, 0] ** 2
    assert family.parameter == pytest.approx(square**2 - square, abs=1e-5)
    assert np.log(family.multipliers[:, 1].real) == pytest.approx(TURN * (2 * square - 4 * square**2), abs=1e-3)
    assert (family.stable == (square > 0.5 - 1e-6)).all()
    assert stable_states(bautin) == [["origin"], ["cycle", "origin"], ["cycle"]]


def test_multipliers_of_every_size_and_angle():
    more = {"u": "-0.1*u - 0.3*v + x", "v": "0.3*u - 0.1*v", "w": "0.5*w + y + u", "z": "-40*z + w"}
    orbit = rotating("a - s", (-1, 1), more=more).cycles[0].orbits[-1]
    exponents = np.array([0, 0.5, -0.1 + 0.3j, -0.1 - 0.3j, -2, -40])
    assert orbit.multipliers / np.exp(TURN * exponents) == pytest.approx(1, rel=1e-4)
    assert not orbit.stable


def test_a_family_between_two_hopf_points_is_traced_once():
    (family,) = rotating("1 - a^2 - s", (-2, 2)).cycles
    assert family.ends == ("hopf", "hopf")
    assert family.parameter[[0, -1]] == pytest.approx([-1, 1], rel=1e-10)


def test_torus_point_of_langfords_system():
    # The cycle has z = 0.7, and the trace of the equations for r and z vanishes at the torus point.
    more = {"z": "0.6 + a*z - z^3/3 - s*(1 + z/4)"}
    (torus,) = of_cycles(rotating("z - 0.7", (-1, 0.9), speed="3.5", more=more))
    assert (torus.kind, torus.changes_stability) == ("torus", True)
    assert torus.value == pytest.approx((0.49 * 4.7 + 0.6 - 0.343 / 3) / 4, rel=1e-9)


@pytest.mark.parametrize("span", [(-0.3, 0.2), (-0.02, 0.3)])
def test_a_cycle_on_a_moebius_band_doubles(span):
    # The plane of (u, z) makes half a turn in each period, and has the exponents a and -1. There is no Hopf point.
    definitions = {
        "r": "sqrt(x^2 + y^2)",
        "u": "r - 1",
        "both": "(a - 1)/2 - u^2 - z^2",
        "out": "both*u + (a + 1)/2*(x*u + y*z)/r - z/2",
    }
    equations = {"x": "out*x/r - y", "y": "out*y/r + x", "z": "both*z + (a + 1)/2*(y*u - x*z)/r + u/2"}
    diagram = traced(equations, span, definitions, initial={"x": 1.1, "y": 0.1, "z": 0.1})
    (doubling,), (_, doubled) = of_cycles(diagram), diagram.cycles
    assert (doubling.kind, doubling.criticality) == ("period_doubling", "supercritical")
    assert doubling.value == pytest.approx(0, abs=1e-9)
    assert doubled.period == pytest.approx(2 * TURN, rel=1e-8)
    assert doubled.maximum[:, 2] ** 2 == pytest.approx(doubled.parameter, abs=1e-6)
    assert stable_states(diagram) == [["cycle"], ["period-2 cycle"]]


@pytest.mark.parametrize("doublings", [0, 1, 3])
def test_a_cascade_is_followed_to_the_depth_that_is_set(example, doublings):
    diagram = bifurc.diagram(example("adaptive_control"), "alpha", (0.55, 1.2), cycles=True, doublings=doublings)
    values = [threshold.value for threshold in of_cycles(diagram)]
    assert len(diagram.cycles) == len(values) == doublings + 1
    assert values[-1] == pytest.approx(0.63030201, rel=1e-7)  # AUTO-07p
    assert "--doublings" in diagram.notes[-1]
    if doublings == 3:
        assert (values[2] - values[1]) / (values[1] - values[0]) == pytest.approx(4.669, rel=0.03)  # Feigenbaum


def test_hodgkin_huxley_folds_are_those_of_auto(example):
    diagram = bifurc.diagram(example("hodgkin_huxley"), "I", (0, 200), cycles=True)
    folds = [(one.value, one.period) for one in of_cycles(diagram) if one.kind == "cycle_fold" and one.period < 30]
    expected = [(6.26452127, 19.89524), (7.84654712, 16.7138), (7.92198549, 20.70729)]
    assert np.array(folds) == pytest.approx(np.array(expected), rel=1e-5)


def test_symmetry_breaks_at_a_pitchfork_of_cycles():
    # The plane p = x is invariant, but it is no face.
    more = {"p": "(a - s)*x - y + (p - x)*(s - 1 - (p - x)^2)"}
    diagram = rotating("a - s", (-1, 2), more=more)
    (pitchfork,) = of_cycles(diagram)
    assert (pitchfork.kind, pitchfork.criticality) == ("pitchfork", "supercritical")
    assert pitchfork.value == pytest.approx(1, rel=1e-7)
    assert sorted(family.mean[-1, 2] for family in diagram.cycles) == pytest.approx([-1, 0, 1], abs=1e-6)


def test_an_isola_of_cycles_closes():
    diagram = rotating("1 - s", (-1.5, 1.5), more={"z": "1 - z^2 - a^2"})
    assert [family.ends for family in diagram.cycles] == [("closed", "closed")]
    assert [fold.value for fold in of_cycles(diagram)] == pytest.approx([-1, 1], rel=1e-9)


def test_a_homoclinic_orbit_ends_a_family():
    # The cycles are the level curves energy = a - 1, and the saddle has the level 0.
    equations = {"x": "y", "y": "x - x^2 - y*(energy + 1 - a)"}
    diagram = traced(equations, (0.5, 1.5), {"energy": "y^2/2 - x^2/2 + x^3/3"})
    (family,) = diagram.cycles
    assert family.ends == ("hopf", "infinite_period")
    assert family.parameter[[0, -1]] == pytest.approx([5 / 6, 1], rel=1e-7)
    assert [(one.kind, one.value) for one in diagram.connections] == [("homoclinic", pytest.approx(1, rel=1e-10))]


def test_a_saddle_node_on_the_cycle_ends_a_family():
    diagram = rotating("a - s", (-1, 2), speed="1 - x")
    (family,) = diagram.cycles
    clear = family.parameter < 0.999
    assert family.period[clear] == pytest.approx(TURN / np.sqrt(1 - family.parameter[clear]), rel=1e-6)
    assert [(one.kind, one.value) for one in diagram.connections] == [("snic", pytest.approx(1, rel=1e-10))]
    assert stable_states(diagram) == [["origin"], ["cycle"], ["interior"]]


@pytest.mark.parametrize("fast", ["30", "1e3", "1e7"])
def test_a_fast_decay_that_turns_with_the_cycle_leaves_the_slow_multipliers_alone(fast):
    # In a frame that turns with the cycle, (u, v) decays at the rate 0.3 along it, and by fast * a more across it.
    more = {"u": f"0.1 - 0.3*u - v - {fast}*x*(x*u + y*v)", "v": f"u - 0.3*v - {fast}*y*(x*u + y*v)"}
    orbit = rotating("a - s", (-1, 1), more=more).cycles[0].orbits[-1]
    assert orbit.multipliers[:3] / np.exp(TURN * np.array([0, -0.3, -2])) == pytest.approx(1, rel=1e-4)
    assert abs(orbit.multipliers[3]) < 1e-70


@pytest.mark.parametrize("fast", [1e5, 1e12])
@pytest.mark.parametrize(("product", "follower"), [("Y*X^2", "X"), ("Y*X^2", "X + Y"), ("Y*Z", "X^2")])
def test_a_very_fast_follower_leaves_the_cycles_of_the_brusselator(product, follower, fast, brusselator):
    equations = {"X": f"1 + {product} - a*X - X", "Y": f"a*X - {product}", "Z": f"{fast}*({follower} - Z)"}
    diagram = traced(equations, (1, 3), nonnegative=True)
    (family,), (hopf,) = diagram.cycles, diagram.thresholds
    # A follower that acts on the others lags by one over its rate.
    lag = 30 / fast * ("Z" in product)
    assert (hopf.kind, family.ends, family.stable.all()) == ("hopf", ("hopf", "range"), True)
    assert family.period[-1] == pytest.approx(brusselator[0], rel=1e-8 + lag)
    assert np.log(family.multipliers[-1, 1].real) == pytest.approx(brusselator[1], rel=1e-6 + lag)


@pytest.fixture(scope="module")
def brusselator():
    """At a = 3: the period, and by Liouville's formula the logarithm of the multiplier."""

    def rates(_, state):
        x, y, _ = state
        return [1 + y * x**2 - 4 * x, 3 * x - y * x**2, 2 * x * y - 4 - x**2]

    run = solve_ivp(rates, (0, 45), [1, 1, 0], "DOP853", rtol=1e-12, atol=1e-12, events=lambda _, s: s[0] - 1.5)
    return run.t_events[0][-1] - run.t_events[0][-3], run.y_events[0][-1, 2] - run.y_events[0][-3, 2]


def test_the_oregonator_has_the_period_of_a_stiff_solver(example):
    def rates(_, state):
        x, y, z = state
        return [77.27 * (y - x * y + x - 8.375e-6 * x**2), (z - y - x * y) / 77.27, 0.161 * (x - z)]

    run = solve_ivp(rates, (0, 1000), [1, 2, 3], "LSODA", rtol=1e-11, atol=1e-12, events=lambda _, s: s[2] - 100)
    # In the narrow range there is no Hopf point, and the family begins at a trajectory.
    for span in ((0.5, 1), (0.9995, 1)):
        (family,) = bifurc.diagram(example("oregonator"), "f", span, cycles=True).cycles
        assert family.period[-1] == pytest.approx(run.t_events[0][-1] - run.t_events[0][-3], rel=1e-7)
        assert family.stable[-1]
        assert family.multipliers[-1, 0] == pytest.approx(1, abs=1e-3)


def test_van_der_pol_relaxes_with_dorodnitsyns_period():
    (family,) = traced({"x": "y", "y": "(a - x^2)*y - x"}, (-1, 100)).cycles
    period = (3 - 2 * math.log(2)) * 100 + 7.014322 / 100 ** (1 / 3) - 2 / 3 * math.log(100) / 100 - 1.3233 / 100
    assert family.period[-1] == pytest.approx(period, rel=2e-5)
    assert family.multipliers[:, 0] == pytest.approx(1, abs=1e-3)
    assert family.stable.all()


def test_the_canard_explodes_where_its_series_says():
    slow = 0.01
    diagram = traced({"x": f"(y - x^3/3 + x)/{slow}", "y": "a - x"}, (0, 1.5))
    (family,) = diagram.cycles
    canards = family.parameter[(family.minimum[:, 0] < 0) & (family.minimum[:, 0] > -1.9)]
    assert len(canards) > 5
    assert canards == pytest.approx(1 - slow / 8 - 3 * slow**2 / 32 - 173 * slow**3 / 1024, abs=2e-8)
    assert (family.ends, of_cycles(diagram)) == (("hopf", "range"), [])


def test_fitzhugh_nagumo_has_one_fold_in_each_explosion():
    diagram = traced({"v": "v - v^3/3 - w + a", "w": "0.01*(v + 0.7 - 0.8*w)"}, (0, 2))
    first, second = of_cycles(diagram)
    # The equations are the same after v -> -v, w -> 1.75 - w and a -> 1.75 - a.
    assert first.value + second.value == pytest.approx(1.75, rel=1e-9)
    assert first.period == pytest.approx(second.period, rel=1e-4)


@pytest.mark.parametrize("capacity", [1, 12])
def test_a_stable_orbit_is_what_integration_gives(example, capacity):
    orbit = bifurc.diagram(example("enrichment"), "K", (0.02, capacity), cycles=True).cycles[0].orbits[-1]
    times, states = orbit.series()
    run = solve_ivp(
        predation, (0, times[-1]), [*np.log(states[0]), 0], "DOP853", times, args=(capacity,), rtol=1e-12, atol=1e-12
    )
    assert np.log(states) == pytest.approx(run.y[:2].T, abs=2e-4)
    assert orbit.mean["N"] == pytest.approx(run.y[2, -1] / orbit.period, rel=1e-6)
    assert math.log(orbit.minimum["N"]) == pytest.approx(run.y[0].min(), rel=1e-3)
    assert 0 < orbit.minimum["N"] < (1e-10 if capacity > 10 else 1)


@pytest.mark.parametrize(
    "invader",
    [{"Q": "Q*(N - a)"}, {"Q": "R - (1 + a)*Q + N*Q", "R": "Q - (1 + a)*R + N*R"}],
    ids=["one species", "two stages"],
)
def test_a_cycle_in_a_face_is_invaded_once_the_mean_prey_suffices(invader):
    eaten = "5*N*P/(1 + 3*N)"
    equations = {"N": f"N*(1 - N/1.5) - {eaten} - N*Q", "P": f"{eaten} - 0.4*P", **invader}
    diagram = traced(equations, (0.2, 1), nonnegative=True)
    (invasion,) = of_cycles(diagram)

    def peak(time, logs, capacity):
        return predation(time, logs, capacity)[1]

    run = solve_ivp(predation, (0, 400), [0, 0, 0], "DOP853", events=peak, args=(1.5,), rtol=1e-12, atol=1e-12)
    period = run.t_events[0][-1] - run.t_events[0][-3]
    assert invasion.value == pytest.approx((run.y_events[0][-1, 2] - run.y_events[0][-3, 2]) / period, rel=1e-8)
    assert (invasion.kind, invasion.criticality) == ("transcritical", "forward")
    assert stable_states(diagram) == [["cycle"], ["N+P cycle"]]


def test_units_change_nothing(example):
    plain = bifurc.diagram(example("enrichment"), "K", (0.02, 3), cycles=True).cycles[0].orbits[-1]
    # Time is longer by 1e6, the prey larger by 1e9, and the predator by 1e13.
    odd = example("enrichment").with_parameters(r=1e-6, a=5e-19, h=0.6e10, e=1e4, d=0.4e-6)
    orbit = bifurc.diagram(odd, "K", (2e7, 3e9), cycles=True).cycles[0].orbits[-1]
    assert orbit.period == pytest.approx(1e6 * plain.period, rel=1e-8)
    assert orbit.minimum["N"] == pytest.approx(1e9 * plain.minimum["N"], rel=1e-5)


def test_a_conserved_total_adds_no_multiplier():
    rates = {"I": "a*S*I^2 - I", "R": "I - 0.1*R"}
    whole = traced({"S": "0.1*R - a*S*I^2", **rates}, (120, 200), initial={"S": 0.9, "I": 0.1, "R": 0})
    reduced = traced(rates, (120, 200), {"S": "1 - I - R"})
    orbit, expected = (diagram.cycles[0].orbits[-1] for diagram in (whole, reduced))
    assert orbit.period == pytest.approx(expected.period, rel=1e-7)
    assert orbit.multipliers == pytest.approx(expected.multipliers, rel=1e-3)
    assert orbit.series()[1].sum(axis=1) == pytest.approx(1, abs=1e-5)


def test_a_family_stops_at_a_bound():
    (family,) = rotating("a - s", (-1, 2), bounds={"x": (-3, 1.2)}).cycles
    assert family.ends == ("hopf", "boundary")
    assert family.parameter[-1] == pytest.approx(1.44, rel=1e-5)


def test_a_failed_family_is_kept_with_a_warning():
    with pytest.warns(bifurc.IncompleteWarning, match="could not be followed further"):
        diagram = rotating("a - 1 + sqrt(1 - s)", (-1, 2))
    (family,) = diagram.cycles
    assert family.ends == ("hopf", "failed")
    assert family.parameter[-1] == pytest.approx(1, abs=0.05)
    assert diagram.branches


def test_a_kink_that_blurs_thresholds_is_owned_up_to(recwarn):
    # What else goes wrong at the kink, and is warned of, depends on the processor's rounding.
    equations = {"x": "a*(y - 2/7*x + 3/14*(abs(x + 1) - abs(x - 1)))", "y": "x - y + z", "z": "-14.3*y"}
    traced(equations, (6, 8.3), doublings=1)
    assert any("crosses a kink" in str(warning.message) for warning in recwarn)


def test_a_mirror_image_leads_back_to_the_symmetric_cycle(example):
    # Lorenz's symmetric cycle is known to be stable above about 313, and the pair to double near 229.
    diagram = bifurc.diagram(example("lorenz"), "rho", (225, 400), cycles=True, doublings=0)
    assert [round(threshold.value) for threshold in diagram.thresholds] == [229, 229, 313]
    assert stable_states(diagram) == [[], ["cycle", "cycle"], ["cycle"]]


def test_results_pickle_print_and_cannot_be_changed(bautin):
    copy = pickle.loads(pickle.dumps(bautin))
    (family,), orbit = copy.cycles, copy.cycles[0].orbits[-1]
    assert copy.to_dict() == bautin.to_dict()
    assert "cycle_fold" in str(copy)
    assert "ends: hopf and range" in str(family)
    assert "stable cycle of period 6.283185" in str(orbit)
    assert orbit.series([0.3 + 5 * orbit.period])[1] == pytest.approx(orbit.series(0.3)[1])
    with pytest.raises(ValueError, match="read-only"):
        orbit.multipliers[0] = 0
    with pytest.raises(bifurc.BifurcError, match="finite numbers"):
        orbit.series([math.nan])


def test_exports_have_the_levels_of_a_definition(bautin, tmp_path):
    for suffix in ("csv", "json"):
        bautin.save(tmp_path / f"cycles.{suffix}", variables=["s"])
    golden = (1 + math.sqrt(5)) / 2
    last = list(csv.DictReader((tmp_path / "cycles.csv").read_text().splitlines()))[-1]
    assert (last["name"], last["level"], float(last["s"])) == ("cycle", "mean", pytest.approx(golden, rel=1e-6))
    (family,) = json.loads((tmp_path / "cycles.json").read_text())["cycles"]
    assert family["quantities"]["s"]["minimum"][-1] == pytest.approx(golden, rel=1e-5)


def test_the_figure_has_the_envelope_and_the_period(bautin):
    from matplotlib.figure import Figure

    states, periods = bautin.plot(Figure().subplots(2), period=True)
    solid = np.concatenate([line.get_ydata() for line in states.lines if line.get_linestyle() == "-"])
    assert solid.min() == pytest.approx(-math.sqrt((1 + math.sqrt(5)) / 2), rel=1e-5)
    assert periods.lines[0].get_ydata() == pytest.approx(TURN)


def test_the_command_hints_at_cycles_and_refuses_what_it_cannot_do(run, example, tmp_path):
    bifurc.save(example("enrichment"), tmp_path / "lake.toml")
    command = "thresholds", "lake.toml", "--vary", "K=0.02:2"
    assert "Add --cycles" in run(*command).stderr
    done = run(*command, "--cycles", "--json")
    assert (done.returncode, json.loads(done.stdout)["regimes"][-1]["states"]) == (0, ["cycle"])
    assert "Add --cycles" not in done.stderr
    refused = run(*command, "--cycles", "--engine", "pycont")
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "traces equilibria only" in refused.stderr


@pytest.mark.parametrize("doublings", [-1, 7, 1.5, "2", True, None])
def test_a_bad_depth_is_refused(example, doublings):
    with pytest.raises(bifurc.BifurcError, match="whole number from 0 to 6"):
        bifurc.diagram(example("enrichment"), "K", (0.02, 2), cycles=True, doublings=doublings)
