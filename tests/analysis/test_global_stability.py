"""`equilibria` with `prove`. A large budget keeps a loaded machine from turning a proof into "open"."""

import json
import pickle

import large_models
import numpy as np
import pytest
from known_theorems import closed_sirs, competition, lorenz, ode, rates_of, rings, rosenzweig_macarthur
from scipy.integrate import solve_ivp

import bifurc
from bifurc.analysis.equilibria import proofs
from bifurc.analysis.equilibria.fates import Fates
from bifurc.analysis.equilibria.rivals import rival_of
from bifurc.dynamics.system import System

AMPLE = 10


def settled(model):
    return bifurc.equilibria(model, prove=True, budget=AMPLE)


def late_states(model, start, end):
    run = solve_ivp(rates_of(model), (0, end), list(start), "LSODA", rtol=1e-9, atol=1e-13)
    return run.y.T[run.t > end / 2]


def rival(model, budget=1):
    found = bifurc.equilibria(model)
    return rival_of(System(model), found.stable[0], found, budget)


@pytest.fixture(scope="module")
def coexistence():
    return settled(rosenzweig_macarthur(0.3))


def test_the_json_has_the_verdicts_and_the_bounds(coexistence):
    data = json.loads(json.dumps(coexistence.to_dict(), allow_nan=False))
    assert data["bounded"] == "proved"
    assert data["bounds"]["N"] == pytest.approx([0, 0.3], rel=1e-3)
    assert [one.get("global") for one in data["equilibria"]] == [None, None, "proved"]
    assert "Dulac" in data["equilibria"][-1]["certificate"]


def test_without_prove_the_json_is_as_it_was():
    data = bifurc.equilibria(rosenzweig_macarthur(0.3)).to_dict()
    assert not {"bounded", "bounds", "certificate"} & set(data)
    assert {tuple(one) for one in data["equilibria"]} == {("name", "state", "eigenvalues", "type", "stable")}


def test_the_result_pickles_and_prints_its_steps(coexistence):
    assert pickle.loads(pickle.dumps(coexistence)).to_dict() == coexistence.to_dict()
    for shown in (str(coexistence), coexistence._repr_html_(), str(coexistence.stable[0])):
        assert "Global stability of interior: proved." in shown


def test_a_remark_is_no_step():
    result = settled(ode(x="1 - x", z="x"))
    assert result.certificate.endswith("So in the end x <= 1.001.\n\nNothing is said of what only counts: z.")
    assert str(result).splitlines().count("Nothing is said of what only counts: z.") == 2


@pytest.mark.parametrize(
    ("name", "changes", "state"), [("harvesting", {"u3": 1.5}, "E0"), ("scavenger", {"u1": 0.01}, "E1")]
)
def test_extinction_in_the_papers(name, changes, state):
    (stable,) = settled(bifurc.load(name).with_parameters(changes)).stable
    assert (stable.name, stable.global_) == (state, "proved")


def test_a_closed_population_is_bounded_by_its_total():
    result = settled(closed_sirs(0.3).with_parameters(total=500))
    assert set(result.bounds.values()) == {(0, 500)}
    assert result.stable[0].global_ == "proved"


@pytest.mark.parametrize("model", [competition(1.5, 1.6), ode(x="x*(x - 0.2)*(1 - x)"), lorenz(10)])
def test_with_two_sinks_each_is_refuted_by_a_start_that_goes_to_the_other(model):
    stable = settled(model).stable
    assert [one.global_ for one in stable] == ["refuted"] * 2
    for one, other in zip(stable, reversed(stable), strict=True):
        assert min(one.start.values()) > 0 or not model.nonnegative
        assert late_states(model, one.start.values(), 50)[-1] == pytest.approx(list(other.state.values()), abs=1e-6)


def test_a_cycle_beside_a_barely_stable_focus_refutes_it(example):
    model = example("fear").with_parameters(k=46)
    start, fate = rival(model)
    assert "cycle" in fate
    assert np.ptp(late_states(model, start, 2000)[:, 0]) > 1


def test_the_outer_ring_is_found_with_its_period():
    start, fate = rival(rings(0.2, 0.8))
    assert fate == f"tends to a cycle of period {2 * np.pi:.4g}"
    assert np.hypot(*start) ** 2 > 0.2


def test_an_escape_to_infinity_refutes_and_leaves_boundedness_open():
    result = settled(ode(x="x^2 - x"))
    assert (result.bounded, dict(result.bounds), result.stable[0].global_) == ("open", {}, "refuted")
    assert result.stable[0].start["x"] > 1
    assert "escapes to infinity" in result.stable[0].certificate


def test_a_slow_spiral_is_no_cycle():
    assert rival(rosenzweig_macarthur(0.5435), budget=0.2) is None


def test_a_population_that_is_rare_but_will_recover_has_not_died_out():
    """The predator starves, and once it is below 1 the prey comes back."""
    model = ode(x="x*(1 - x - y)", y="0.01*y*(2*x - 1)")
    found = bifurc.equilibria(model)
    assert Fates(System(model), found.stable[0], found).of(np.array([1e-60, 50.0]), 5000) is None


def test_a_collapse_to_a_state_without_a_derivative_refutes():
    """Where y/x is large, x falls at 0.4 a head and y at only 0.3."""
    assert "dies out" in rival(ode(x="x*(1 - x) - 1.4*x*y/(x + y)", y="0.6*x*y/(x + y) - 0.3*y")).fate


def test_a_model_that_is_not_rational_is_open_and_says_why():
    result = settled(ode(x="3*x*exp(-x) - x"))
    assert (result.bounded, result.stable[0].global_) == ("open", "open")
    assert "'exp(-x)' is no quotient of polynomials" in result.stable[0].certificate


def test_a_spent_budget_leaves_the_question_open_and_keeps_the_equilibria(monkeypatch):
    monkeypatch.setattr(proofs, "BOUNDED_SECONDS", 1e-9)
    result = bifurc.equilibria(large_models.patches(20)[0].with_parameters(p=0.2), prove=True)
    assert (result.bounded, result.stable[0].global_) == ("open", "open")
    assert "--budget" in result.certificate
    assert result.stable[0].state["S0"] == pytest.approx(1)


def test_the_command_line_prints_and_gives_json(run):
    done = run("equilibria", "harvesting", "--set", "u3=1.5", "--prove", "--budget", AMPLE, "--json")
    assert (done.returncode, done.stderr) == (0, "")
    assert [(one["name"], one["global"]) for one in json.loads(done.stdout)["equilibria"]] == [("E0", "proved")]
