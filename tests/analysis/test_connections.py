"""Connecting orbits against closed forms, values from print, and shooting with scipy."""

import csv
import pickle
import warnings

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, minimize_scalar

import bifurc

pytestmark = pytest.mark.filterwarnings("error::bifurc.IncompleteWarning")


def traced(equations, span, definitions=None, **options):
    """Along the parameter a."""
    model = bifurc.Model(equations, {"a": span[1]}, definitions=definitions or {}, **options)
    return bifurc.diagram(model, "a", span, cycles=True)


def only(diagram, kind):
    (connection,) = diagram.connections
    assert connection.kind == kind
    assert not any("without bound" in note for note in diagram.notes)
    return connection


def separatrix(rates, saddle, sign, way, section, crossing=0):
    """Where the unstable (`sign` 1) or stable (-1) manifold that starts out along `way` first meets a section."""
    jacobian = np.array([np.imag(rates(saddle + 1e-30j * row)) / 1e-30 for row in np.eye(len(saddle))]).T
    values, vectors = np.linalg.eig(sign * jacobian)
    vector = vectors[:, values.real.argmax()].real

    def event(_, state):
        return section(state)

    event.terminal, event.direction = True, crossing
    start = saddle + 1e-7 * vector * np.sign(vector @ way)
    run = solve_ivp(
        lambda _, u: sign * np.array(rates(u)), (0, 1e5), start, "DOP853", rtol=1e-12, atol=1e-16, events=event
    )
    return run.y_events[0][0]


def allee_by_shooting(m, speed=1.0):
    def split(d):
        def rates(u):
            return u[0] * (1 - u[0]) * (u[0] - m) - u[0] * u[1], speed * u[1] * (u[0] - d)

        out, back = (separatrix(rates, np.array([x, 0]), s, [0, 1], lambda u: u[0] - d) for x, s in ((1, 1), (m, -1)))
        return out[1] - back[1]

    return brentq(split, (1 + m) / 2 - 0.1 * speed**0.9, (1 + m) / 2, xtol=1e-13)


@pytest.fixture(scope="module")
def allee():
    return traced({"x": "x*(1 - x)*(x - 0.2) - x*y", "y": "y*(x - a)"}, (0.1, 1.2), nonnegative=True)


@pytest.mark.parametrize(("sign", "stable"), [("-", True), ("+", False)])
def test_a_loop_that_is_a_level_curve(sign, stable):
    # The cycles are the level curves energy = a - 1, and the saddle has the level 0.
    equations = {"x": "y", "y": f"x - x^2 {sign} y*(energy + 1 - a)"}
    diagram = traced(equations, (0.5, 1.5), {"energy": "y^2/2 - x^2/2 + x^3/3"})
    loop = only(diagram, "homoclinic")
    assert loop.value == pytest.approx(1, rel=1e-10)
    assert (loop.saddles, loop.equilibria, loop.period) == (({"x": 0, "y": 0},), ("origin",), None)
    assert (loop.changes_stability, loop.stable_below, loop.stable_above) == (stable, ("cycle",) * stable, ())
    assert f"the {'stable' if stable else 'unstable'} cycle exists below it" in loop.description
    assert (loop.value in [regime.high for regime in diagram.regimes]) == stable


def test_sandstedes_loop_in_three_dimensions():
    # At a = 0 the curve x^2 (1 - x) = y^2 in the plane z = 0 is invariant.
    equations = {
        "x": "-x/2 + y + x^2/2 + (a - z/4)*x*(2 - 3*x)",
        "y": "x - y/2 - 1.5*x^2 + 0.75*x*y - (a - z/4)*2*y",
        "z": "-3*z + (x^2*(1 - x) - y^2)/4",
    }
    assert only(traced(equations, (-0.03, 0.1)), "homoclinic").value == pytest.approx(0, abs=1e-12)


def test_a_loop_of_a_saddle_focus():
    def miss(a):
        def rates(u):
            return u[1], u[2], -u[2] - u[1] / 2 + a * u[0] - u[0] ** 2

        values, vectors = np.linalg.eig(np.array([[0, 1, 0], [0, 0, 1], [a, -0.5, -1]]))
        leaving = values.real.argmax()
        start = 1e-8 * (vectors[:, leaving] / vectors[0, leaving]).real
        run = solve_ivp(lambda _, u: rates(u), (0, 58), start, "DOP853", rtol=1e-13, atol=1e-20)
        return (np.linalg.inv(vectors)[leaving] @ run.y[:, -1] * vectors[0, leaving]).real

    loop = only(traced({"x": "y", "y": "z", "z": "-z - y/2 + a*x - x^2"}, (0.1, 1.5)), "homoclinic")
    assert miss(loop.value * (1 - 1e-8)) * miss(loop.value * (1 + 1e-8)) < 0
    assert "saddle-focus" in loop.description


def test_lorenzs_pair_of_loops_is_one_connection(example):
    diagram = bifurc.diagram(example("lorenz"), "rho", (10, 25), cycles=True)
    loops = only(diagram, "homoclinic")
    assert loops.value == pytest.approx(13.926557407, abs=1e-9)
    assert "two unstable cycles exist above it" in loops.description


def test_a_heteroclinic_cycle_with_a_leg_on_an_axis(allee):
    chain = only(allee, "heteroclinic")
    assert chain.value == pytest.approx(allee_by_shooting(0.2), rel=1e-10)
    assert sorted((one["x"], one["y"]) for one in chain.saddles) == [pytest.approx((0.2, 0)), pytest.approx((1, 0))]
    assert "the stable cycle exists above it; below it solutions go to 'origin'" in chain.description
    assert [regime.states for regime in allee.regimes if regime.low == chain.value] == [("origin", "cycle")]
    assert [threshold.kind for threshold in allee.thresholds] == ["transcritical", "hopf", "transcritical"]


def test_a_slow_predator_leaves_the_cycle_little_room():
    diagram = traced({"x": "x*(1 - x)*(x - 0.2) - x*y", "y": "0.01*y*(x - a)"}, (0.1, 1.2), nonnegative=True)
    chain = only(diagram, "heteroclinic")
    assert chain.value == pytest.approx(allee_by_shooting(0.2, 0.01), rel=1e-9)
    assert chain.stable_above == ("cycle",)


def test_a_symmetric_heteroclinic_cycle():
    # The cycles are the level curves energy = a, and both saddles have the level 1/4.
    diagram = traced({"x": "y", "y": "x^3 - x - y*(energy - a)"}, (-0.1, 0.5), {"energy": "y^2/2 + x^2/2 - x^4/4"})
    chain = only(diagram, "heteroclinic")
    assert chain.value == pytest.approx(0.25, rel=1e-10)
    assert sorted(one["x"] for one in chain.saddles) == pytest.approx([-1, 1])


def test_a_cycle_of_competitors_gives_off_a_cycle_where_it_turns_attracting():
    # The rates of decline multiply to 0.36 (a - 1), and those of invasion to 0.1.
    equations = {"x": "x*(1 - x - a*y - z/2)", "y": "2*y*(1 - y - 1.3*z - x/2)", "z": "z*(1 - z - 1.6*x - 0.8*y)"}
    chain = only(traced(equations, (1.05, 1.4), nonnegative=True), "heteroclinic")
    assert chain.value == pytest.approx(1 + 0.1 / 0.36, rel=1e-10)
    assert sorted(chain.equilibria) == ["x", "y", "z"]


def test_morris_and_lecars_neuron_starts_at_a_saddle_node_or_at_a_loop(example):
    def current(v):
        w = (1 + np.tanh((v - 12) / 17.4)) / 2
        return 2 * (v + 60) + 8 * w * (v + 84) + 2 * (1 + np.tanh((v + 1.2) / 18)) * (v - 120)

    model, fold = example("morris_lecar"), -minimize_scalar(lambda v: -current(v), (-40, -30, -20)).fun
    snic = only(bifurc.diagram(model, "I", (-20, 150), cycles=True), "snic")
    assert snic.value == pytest.approx(fold, rel=1e-10)
    assert (snic.stable_below, snic.stable_above) == (("equilibrium",), ("cycle",))

    def split(applied):
        def rates(u):
            gate = (1 + np.tanh((u[0] - 12) / 17.4)) / 2
            drive = applied - current(u[0]) - 8 * (u[1] - gate) * (u[0] + 84)
            return drive / 20, 0.23 * (gate - u[1]) * np.cosh((u[0] - 12) / 34.8)

        v = brentq(lambda v: current(v) - applied, -29, -5, xtol=1e-14)
        saddle = np.array([v, (1 + np.tanh((v - 12) / 17.4)) / 2])
        out, back = (separatrix(rates, saddle, sign, [1, 0], lambda u: u[0] - 4, -sign) for sign in (1, -1))
        return out[1] - back[1]

    loop = only(bifurc.diagram(model.with_parameters(phi=0.23), "I", (-20, 150), cycles=True), "homoclinic")
    assert split(loop.value * (1 - 1e-9)) * split(loop.value * (1 + 1e-9)) < 0


def test_a_canard_is_no_connection():
    assert traced({"x": "100*(y - x^3/3 + x)", "y": "a - x"}, (0.5, 1.2)).connections == ()


def test_a_cycle_that_stops_everywhere_at_once_is_no_connection():
    diagram = traced({"x": "(1 - s)*x - a*y", "y": "(1 - s)*y + a*x"}, (0, 1), {"s": "x^2 + y^2"})
    assert diagram.connections == ()
    assert any("grows without bound" in note for note in diagram.notes)


def test_connections_are_shown_and_stored(allee, tmp_path):
    (chain,), data = allee.connections, allee.to_dict()
    assert data["connections"][0].keys() == {*data["thresholds"][0], "saddles"}
    assert pickle.loads(pickle.dumps(allee)).to_dict() == data
    assert str(allee).index("transcritical") < str(allee).index("heteroclinic") < str(allee).index("hopf")
    allee.save(tmp_path / "allee.csv")
    with (tmp_path / "allee.csv").open() as file:
        lines = [line for line in csv.DictReader(file) if line["threshold"] == "heteroclinic"]
    assert [(float(line["a"]), float(line["x"])) for line in lines] == [
        (chain.value, one["x"]) for one in chain.saddles
    ]
    allee.save(tmp_path / "allee.svg")
    assert "heteroclinic" in (tmp_path / "allee.svg").read_text()


def test_lorenzs_loops_are_found_without_their_hopf_point(example):
    diagram = bifurc.diagram(example("lorenz"), "rho", (13.9, 13.95), cycles=True)
    assert only(diagram, "homoclinic").value == pytest.approx(13.926557407, abs=1e-9)
    assert [sorted(family.ends) for family in diagram.cycles] == [["infinite_period", "range"]] * 2


def test_an_unstable_heteroclinic_cycle_is_found_without_its_hopf_point():
    diagram = traced({"x": "y", "y": "x^3 - x + y*(energy - a)"}, (0.1, 0.5), {"energy": "y^2/2 + x^2/2 - x^4/4"})
    chain = only(diagram, "heteroclinic")
    assert (chain.value, chain.changes_stability) == (pytest.approx(0.25, rel=1e-10), False)


def test_the_slow_and_the_fast_nerve_pulse():
    def crossings(speed):
        """How often the orbit that leaves the rest state passes u = 0.2 before it runs off. That jumps at a pulse."""

        def rates(_, u):
            return u[1], speed * u[1] - u[0] * (1 - u[0]) * (u[0] - 0.1) + u[2], 0.005 * (u[0] - u[2]) / speed

        def gone(_, u):
            return abs(u[0]) - 2

        gone.terminal = True
        values, vectors = np.linalg.eig([[0, 1, 0], [0.1, speed, 1], [0.005 / speed, 0, -0.005 / speed]])
        start = 1e-8 * (vectors / vectors[0])[:, values.real.argmax()].real
        events = [gone, lambda _, u: u[0] - 0.2]
        return len(solve_ivp(rates, (0, 1e3), start, "DOP853", rtol=1e-13, atol=1e-20, events=events).t_events[1])

    equations = {"u": "v", "v": "a*v - u*(1 - u)*(u - 0.1) + w", "w": "0.005*(u - w)/a"}
    slow, fast = traced(equations, (0.2, 0.6)).connections
    for pulse in (slow, fast):
        assert crossings(pulse.value * (1 - 1e-8)) != crossings(pulse.value * (1 + 1e-8))
        assert "Shilnikov" in pulse.description


def test_a_narrow_range_about_a_slow_connection_tells_the_side():
    diagram = traced({"x": "x*(1 - x)*(x - 0.2) - x*y", "y": "0.002*y*(x - a)"}, (0.5997, 0.5998), nonnegative=True)
    chain = only(diagram, "heteroclinic")
    assert chain.value == pytest.approx(allee_by_shooting(0.2, 0.002), rel=1e-9)
    assert chain.stable_above == ("cycle",)


@pytest.mark.parametrize("capacity", [6, 12])
def test_a_loop_whose_saddle_has_all_but_no_predators(capacity):
    # The saddle enters where the predator stops invading, and the loop follows once it has as many predators as the
    # cycle brings past it. The larger the capacity, the fewer those are.
    equations = {"x": f"x*(1 - x/{capacity}) - x*y/(1 + x^2)", "y": "y*(x/(1 + x^2) - a)"}
    loop = only(traced(equations, (0.07, 0.2), nonnegative=True), "homoclinic")
    x, y = loop.state.values()
    assert (loop.value, y) == pytest.approx((x / (1 + x**2), (1 - x / capacity) * (1 + x**2)), rel=1e-6, abs=1e-12)
    assert loop.value == pytest.approx(capacity / (1 + capacity**2), rel=1e-4 if capacity == 6 else 1e-9)


def test_a_heteroclinic_cycle_through_an_origin_with_no_derivative():
    # With the prey's share s = x / (x + y) in place of y the origin is a line, and has a saddle on it.
    def split(a):
        def rates(u):
            prey = 1 - u[0] - a * (1 - u[1])
            return u[0] * prey, u[1] * (1 - u[1]) * (prey - 0.6 * u[1] + 0.3)

        share = (a - 1.3) / (a - 0.6)
        out = separatrix(rates, np.array([1.0, 1]), 1, [0, -1], lambda u: u[1] - 0.5)
        return out[0] - separatrix(rates, np.array([0, share]), -1, [1, 0], lambda u: u[1] - 0.5)[0]

    equations = {"x": "x*(1 - x) - a*x*y/(x + y)", "y": "0.6*x*y/(x + y) - 0.3*y"}
    with warnings.catch_warnings(action="ignore"):
        chain = only(traced(equations, (1, 1.9), nonnegative=True), "heteroclinic")
    assert chain.value == pytest.approx(brentq(split, 1.54, 1.57, xtol=1e-13), rel=1e-8)
    assert sorted(chain.equilibria) == ["origin", "x"]
