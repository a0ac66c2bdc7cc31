"""Stable cycles that no Hopf point in the range leads to, against closed forms and direct integration."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import odeint

import bifurc
from bifurc.analysis.diagram import cycle_audit as audit
from bifurc.drivers.workspace import Workspace
from bifurc.dynamics.system import System
from bifurc.search.cycles import search
from bifurc.search.cycles import trajectories as settling
from bifurc.search.cycles.attractors import attractors_of
from bifurc.search.cycles.integrator import Integrator

TURN = 2 * math.pi
pytestmark = pytest.mark.filterwarnings("error::bifurc.IncompleteWarning")


def rotating(growth, span, speed="1", more=None, own=None, **options):
    """r' = growth * r and theta' = speed, where s is the square of r. Along the parameter a."""
    equations = {"x": f"({growth})*x - ({speed})*y", "y": f"({growth})*y + ({speed})*x", **(more or {})}
    model = bifurc.Model(equations, {"a": own or span[1]}, definitions={"s": "x^2 + y^2"}, **options)
    return bifurc.diagram(model, "a", span, cycles=True)


def stable_states(diagram):
    return [sorted(regime.states) for regime in diagram.regimes]


def last_orbits(diagram):
    """The stable ones at the top of the range."""
    tips = [family.orbits[side] for family in diagram.cycles for side in (0, -1)]
    return [orbit for orbit in tips if orbit.stable and orbit.value == pytest.approx(diagram.span[1])]


def integrated_period(rates, start, duration, column, level):
    times = np.linspace(0, duration, 200_001)
    heights = odeint(rates, start, times, rtol=1e-11, atol=1e-11)[:, column] - level
    steps = np.flatnonzero((heights[:-1] < 0) & (heights[1:] >= 0))[-2:]
    return np.diff(steps + heights[steps] / (heights[steps] - heights[steps + 1]))[0] * times[1]


@pytest.mark.parametrize("fast", ["1", "1e6"])
def test_the_steps_are_accurate_and_at_least_of_fourth_order(fast):
    # The logistic curve, a rotation, and a variable that follows the rotation, perhaps a million times faster.
    equations = {"absent": "absent*x", "n": "n*(1 - n)/a", "x": "-y", "y": "x", "z": f"{fast}*(x - z) - y"}
    space = Workspace(System(bifurc.Model(equations, {"a": 4}), {"a": (3, 5)}))
    reached, start = [], np.array([0, 0.1, 1, 0, 1])
    for error in (1e-5, 1e-9):
        integrator = replace(Integrator.rough(space), tolerance=error).through(start)
        _, times, nodes = integrator.record(integrator.started(start[None])[0], attractors_of(space, (), ()), 5000, 4.0)
        logistic = 1 / (1 + 9 * np.exp(-times / 4))
        exact = np.column_stack([0 * times, logistic, np.cos(times), np.sin(times), np.cos(times)])
        early = times < 10
        assert integrator.coordinates.states(nodes)[early] == pytest.approx(exact[early], abs=30 * error)
        reached.append(early.sum())
    assert times[-1] > 10
    # An error that is 1e4 times smaller takes ten times the steps.
    assert reached[1] < 20 * reached[0]


def test_a_cycle_beside_a_stable_equilibrium():
    diagram = rotating("a + s - s^2", (-0.5, -0.1))
    (fold,) = diagram.thresholds
    assert (fold.kind, fold.value) == ("cycle_fold", pytest.approx(-0.25, rel=1e-9))
    assert stable_states(diagram) == [["origin"], ["cycle", "origin"]]


def test_two_cycles_one_inside_the_other():
    diagram = rotating("(1 - s)*(4 - s)*(a - s)/20", (8, 9))
    assert sorted(orbit.maximum["x"] for orbit in last_orbits(diagram)) == pytest.approx([1, 3], rel=1e-5)
    assert stable_states(diagram) == [["cycle", "cycle"]]


def test_a_cycle_round_one_that_a_hopf_point_leads_to():
    diagram = rotating("(a - s)*(4 - s)*(9 - s)/20", (-1, 1))
    assert stable_states(diagram) == [["cycle", "origin"], ["cycle", "cycle"]]


@pytest.mark.parametrize("middle", [0.13, 0.61, 0.9])
def test_an_isola_in_a_twentieth_of_the_range(middle):
    diagram = rotating(f"0.25 - (s - 1)^2 - min(((a - {middle})/0.05)^2, 1)", (0, 1))
    assert [family.ends for family in diagram.cycles] == [("closed", "closed")]
    assert [fold.value for fold in diagram.thresholds] == pytest.approx([middle - 0.025, middle + 0.025], rel=1e-8)


def test_a_cycle_at_the_very_end_of_the_range():
    diagram = rotating("a + s - s^2", (-1, -0.2499))
    assert stable_states(diagram) == [["origin"], ["cycle", "origin"]]


def test_a_cycle_that_only_the_models_own_start_and_value_reach():
    growth = "0.01 - (s - 1)^2 - min(((a - 0.3)/0.01)^2, 1)"
    diagram = rotating(growth, (0, 1), own=0.3, initial={"x": 1, "y": 0})
    assert [fold.value for fold in diagram.thresholds] == pytest.approx([0.299, 0.301], rel=1e-8)


def test_a_long_transient_is_waited_for():
    # The oscillation begins after 100 turns of u and v have died down.
    more = {"u": "-0.005*u - 3*v", "v": "3*u - 0.005*v"}
    (orbit,) = last_orbits(rotating("a - s", (1, 2), more=more))
    assert (orbit.period, orbit.maximum["x"] ** 2) == pytest.approx((TURN, 2), rel=1e-5)


def test_a_long_transient_is_waited_for_away_from_the_chief_values():
    # The second oscillator dies out, over hundreds of turns, only within 0.08 of a = 1.7. Elsewhere there is a torus.
    growth = "0.002*(min(((a - 1.7)/0.08)^2, 2) - 1 - 0.01*(u^2 + v^2))"
    more = {"u": f"{growth}*u - sqrt(2)*v + 0.01*x", "v": f"{growth}*v + sqrt(2)*u"}
    diagram = rotating("a - s", (1, 2), more=more)
    assert stable_states(diagram) == [[], ["cycle"], []]
    assert (diagram.regimes[1].low, diagram.regimes[1].high) == pytest.approx((1.62, 1.78), abs=1e-5)


def test_a_cycle_that_is_approached_in_alternation_is_taken_once_round():
    # The multipliers of u and v are near -1.
    more = {"u": "-0.01*u - 0.5*v + x", "v": "0.5*u - 0.01*v"}
    (family,) = rotating("a - s", (1, 2), more=more).cycles
    assert family.period == pytest.approx(TURN, rel=1e-8)


def test_a_cycle_on_which_a_population_dies_out():
    diagram = rotating("a - s", (1, 2), more={"n": "n*(x - 0.1 - n^2)"})
    assert stable_states(diagram) == [["x+y cycle"]]


def test_hodgkin_huxley_fires_below_its_hopf_point(example):
    def rates(state, _):
        v, m, h, n = state
        return [
            7.5 - 120 * m**3 * h * (v - 115) - 36 * n**4 * (v + 12) - 0.3 * (v - 10.599),
            0.1 * (25 - v) / math.expm1((25 - v) / 10) * (1 - m) - 4 * math.exp(-v / 18) * m,
            0.07 * math.exp(-v / 20) * (1 - h) - h / (math.exp((30 - v) / 10) + 1),
            0.01 * (10 - v) / math.expm1((10 - v) / 10) * (1 - n) - 0.125 * math.exp(-v / 80) * n,
        ]

    diagram = bifurc.diagram(example("hodgkin_huxley"), "I", (0, 7.5), cycles=True)
    (orbit,) = last_orbits(diagram)
    assert orbit.period == pytest.approx(integrated_period(rates, [0, 0.05, 0.6, 0.32], 200, 0, 50), rel=1e-5)
    assert stable_states(diagram) == [["equilibrium"], ["cycle", "equilibrium"]]


def test_coupled_bursters_have_a_cycle_and_its_mirror_image(example):
    def cell(x, y, z, other):
        synapse = 0.17 * (x - 2) / (1 + math.exp(-10 * (other + 0.25))) + 0.5 * (other - x)
        return [y + 3 * x**2 - x**3 - z + 4 + synapse, 1 - 5 * x**2 - y, 0.01 * (5 * (x + 1.6) - z)]

    def rates(state, _):
        return cell(*state[:3], state[3]) + cell(*state[3:], state[0])

    first, second = last_orbits(bifurc.diagram(example("bursters"), "k", (0.497, 0.5), cycles=True))
    times, states = first.series()
    assert odeint(rates, states[0], times, rtol=1e-11, atol=1e-11) == pytest.approx(states, abs=1e-3)
    assert (first.period, second.period) == pytest.approx((97.31466, 97.31466), rel=1e-6)
    assert first.mean["x1"] == pytest.approx(second.mean["x2"], rel=1e-5)


def test_chaos_is_noted(example):
    diagram = bifurc.diagram(example("lorenz"), "rho", (27, 29), cycles=True)
    assert stable_states(diagram) == [[]]
    assert "from 27 to 29. Trajectories there stay bounded but do not settle" in diagram.notes[0]


def test_a_torus_is_noted():
    more = {"u": "(1 - u^2 - v^2)*u - sqrt(2)*v + 0.01*x", "v": "(1 - u^2 - v^2)*v + sqrt(2)*u"}
    diagram = rotating("a - s", (1, 2), more=more)
    assert stable_states(diagram) == [[]]
    assert any("chaos or a torus is likely" in note for note in diagram.notes)


def test_orbits_without_damping_are_not_taken_for_attractors():
    model = bifurc.Model({"n": "n*(a - p)", "p": "p*(n - 1)"}, {"a": 1}, nonnegative=True)
    diagram = bifurc.diagram(model, "a", (1, 2), cycles=True)
    assert (diagram.cycles, stable_states(diagram)) == ((), [[]])
    assert any("without attracting others" in note for note in diagram.notes)


def test_a_cycle_that_cannot_be_converged_is_warned_of(monkeypatch):
    monkeypatch.setattr(settling, "seeded", lambda *_: None)
    with pytest.warns(bifurc.IncompleteWarning, match=r"At a = 1\.00001 \(period 6\.283.*could not be converged"):
        assert not rotating("a - s", (1, 2)).cycles


def test_a_cycle_beyond_the_limit_on_families_is_warned_of(monkeypatch):
    monkeypatch.setattr(audit, "MOST_SEEDS", 1)
    with pytest.warns(bifurc.IncompleteWarning, match="was not traced"):
        assert len(rotating("(1 - s)*(4 - s)*(a - s)/20", (8, 9)).cycles) == 1


def test_costly_families_keep_their_stable_parts(monkeypatch):
    monkeypatch.setattr(search, "UNSTABLE_WORK", 0)
    diagram = rotating("a + s - s^2", (-0.5, -0.01))
    assert sorted(diagram.cycles[0].ends) == ["range", "unstable"]
    assert diagram.regimes[1].low == pytest.approx(-0.25, rel=1e-9)
    assert "too costly" in diagram.notes[-1]


def test_a_stable_family_that_ends_at_a_bound_says_so():
    diagram = rotating("a - s", (-1, 2), bounds={"x": (-3, 1.2)})
    assert any("stable cycle reaches a bound of the variables at a = 1.4" in note for note in diagram.notes)


def test_a_stable_family_that_escapes_says_so():
    # The square of the radius is a / (1 - a).
    diagram = rotating("a - s/(1 + s)", (-1, 2))
    assert diagram.cycles[0].parameter[-1] == pytest.approx(1, abs=1e-3)
    assert any("stable cycle grows without bound" in note for note in diagram.notes)
