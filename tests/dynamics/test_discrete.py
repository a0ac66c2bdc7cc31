"""Discrete generations, against closed forms and plain iteration."""

import math
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.optimize import fsolve

import bifurc
from bifurc.analysis.diagram import orbit_diagram


def stepped(equations, nonnegative=True, **more):
    values = {name: more.pop(name) for name in list(more) if len(name) == 1}
    rates = dict(map(str.strip, line.split("=", 1)) for line in equations.split(";"))
    return bifurc.Model(rates, values, nonnegative=nonnegative, time="discrete", **more)


LOGISTIC = stepped("x = r*x*(1 - x)", r=2.5, initial={"x": 0.1})
HENON = stepped("x = 1 - a*x^2 + y; y = 0.3*x", False, a=1.4)


def changes(diagram):
    return [(one.kind, one.value) for one in diagram.thresholds if one.changes_stability]


def exactly(*pairs):
    return [(kind, pytest.approx(value, rel=1e-9)) for kind, value in pairs]


def states_at(diagram, value):
    return next(regime.states for regime in diagram.regimes if regime.low < value < regime.high)


def test_the_logistic_map_doubles_at_3_and_at_1_plus_root_6():
    diagram = bifurc.diagram(LOGISTIC, "r", (0.5, 3.5), cycles=True)
    assert changes(diagram) == exactly(("transcritical", 1), ("period_doubling", 3), ("period_doubling", 1 + 6**0.5))
    assert [one.states for one in diagram.regimes] == [
        ("origin",),
        ("interior",),
        ("period-2 cycle",),
        ("period-4 cycle",),
    ]
    assert [(one.criticality, one.stable_above) for one in diagram.thresholds[1:]] == [
        ("supercritical", ("period-2 cycle",)),
        ("supercritical", ("period-4 cycle",)),
    ]
    two = diagram.cycles[0]
    assert two.ends == ("period_doubling", "range")
    r = two.parameter
    assert two.multipliers[:, 0].real == pytest.approx(4 + 2 * r - r**2, abs=1e-7)
    assert two.maximum[:, 0] == pytest.approx((r + 1 + np.sqrt(np.abs((r - 3) * (r + 1)))) / (2 * r), abs=1e-6)
    times, states = two.orbits[-1].series()
    assert states[1:, 0] == pytest.approx(3.5 * states[:-1, 0] * (1 - states[:-1, 0]))
    assert times.tolist() == [0, 1, 2]
    assert pickle.loads(pickle.dumps(diagram)).to_dict() == diagram.to_dict()


def test_the_window_of_three_is_found_with_no_doubling_that_leads_to_it():
    diagram = bifurc.diagram(LOGISTIC, "r", (3.82, 3.846), cycles=True)

    def conditions(unknowns):
        r, x = unknowns[0], unknowns[1:]
        return [*(r * x * (1 - x) - np.roll(x, -1)), np.prod(r * (1 - 2 * x)) + 1]

    doubling = fsolve(conditions, [3.84, 0.149, 0.487, 0.959], xtol=1e-13)[0]
    assert changes(diagram)[:2] == exactly(("cycle_fold", 1 + 8**0.5), ("period_doubling", doubling))
    assert [states_at(diagram, r) for r in (3.825, 3.83, 3.845)] == [(), ("period-3 cycle",), ("period-6 cycle",)]


def test_a_range_that_starts_within_the_cascade_lists_each_cycle_once():
    diagram = bifurc.diagram(LOGISTIC, "r", (3.5, 3.56), cycles=True, doublings=3)
    assert [one.states for one in diagram.regimes] == [("period-4 cycle",), ("period-8 cycle",)]


def test_henon_has_its_known_fold_and_doublings():
    assert changes(bifurc.diagram(HENON, "a", (-0.2, 1), cycles=True)) == exactly(
        ("fold", -(0.7**2) / 4), ("period_doubling", 3 * 0.7**2 / 4), ("period_doubling", 0.7**2 + 1.3**2 / 4)
    )


def test_a_doubling_that_is_undone_is_one_family():
    """In Stone's "Period-doubling reversals and chaos in simple ecological models" immigration ends the cascade."""
    diagram = bifurc.diagram(stepped("x = x*exp(r*(1 - x)) + 0.075", r=2), "r", (1, 4.5), cycles=True)
    assert [one.states for one in diagram.regimes][1:] == [
        ("period-2 cycle",),
        ("period-4 cycle",),
        ("period-2 cycle",),
    ]
    assert [one.ends for one in diagram.cycles] == [
        ("period_doubling", "range"),
        ("period_doubling", "period_doubling"),
    ]


def test_a_rival_invades_a_cycle_where_its_mean_growth_is_zero():
    """The mean of a Ricker cycle is 1."""
    model = stepped("x = x*exp(2.3*(1 - x) - 0.5*y); y = y*exp(s - x - y)", s=1)
    diagram = bifurc.diagram(model, "s", (0.5, 1.5), cycles=True)
    assert changes(diagram) == exactly(("transcritical", 1))
    assert [one.states for one in diagram.regimes] == [("period-2 x cycle",), ("period-2 cycle",)]


def test_the_delayed_logistic_map_has_kuznetsovs_torus_point():
    (_, torus) = bifurc.diagram(stepped("x = r*x*(1 - y); y = x", r=2), "r", (0.5, 2.2)).thresholds
    assert (torus.kind, torus.value, torus.criticality) == ("torus", pytest.approx(2), "supercritical")
    assert torus.period == pytest.approx(6)
    # His -2 is for an eigenvector of squared length 2.
    assert torus.lyapunov_coefficient == pytest.approx(-1)


@pytest.mark.parametrize(("cubic", "criticality"), [(1, "supercritical"), (-1, "subcritical")])
def test_the_normal_forms_have_their_criticality(cubic, criticality):
    (flip,) = changes_of(stepped(f"x = -(1 + m)*x + {cubic}*x^3", False, m=0))
    growth = f"(1 + m - {cubic}*(x^2 + y^2))"
    (torus,) = changes_of(stepped(f"x = {growth}*(0.6*x - 0.8*y); y = {growth}*(0.8*x + 0.6*y)", False, m=0))
    assert (flip.kind, flip.criticality, flip.lyapunov_coefficient) == (
        "period_doubling",
        criticality,
        pytest.approx(-cubic),
    )
    assert (torus.kind, torus.criticality, torus.frequency) == (
        "torus",
        criticality,
        pytest.approx(math.atan2(0.8, 0.6)),
    )


def changes_of(model):
    return [one for one in bifurc.diagram(model, "m", (-0.1, 0.1)).thresholds if one.changes_stability]


def test_a_strong_resonance_is_called_degenerate():
    (torus,) = changes_of(stepped("x = -(1 + m)*y; y = (1 + m)*x - y^3", False, m=0))
    assert (torus.criticality, "1:4" in torus.description) == ("degenerate", True)


def test_a_closed_population_keeps_its_total():
    """Allen's SIS model is the logistic map with r = 1 + b - 0.5."""
    model = stepped(
        "S = S - b*S*I + 0.5*I; I = I + b*S*I - 0.5*I; C = C + b*S*I", b=1, initial={"S": 0.9, "I": 0.1, "C": 0}
    )
    diagram = bifurc.diagram(model, "b", (0.1, 2.9), cycles=True)
    assert changes(diagram) == exactly(("transcritical", 0.5), ("period_doubling", 2.5))
    assert diagram.cycles[0].multipliers.shape[1] == 1
    assert bifurc.equilibria(model).stable[0].eigenvalues == pytest.approx([0.5])


def test_fixed_points_have_multipliers():
    found = bifurc.equilibria(LOGISTIC.with_parameters(r=3.2))
    assert [(one.eigenvalues[0], one.stable) for one in found] == [
        (pytest.approx(3.2), False),
        (pytest.approx(-1.2), False),
    ]
    (stable,) = bifurc.equilibria(bifurc.Model(LOGISTIC.equations, LOGISTIC.parameters)).stable
    assert stable.state["x"] == pytest.approx(1)


def test_a_run_is_plain_iteration():
    (run,) = bifurc.simulate(LOGISTIC).runs
    assert (run.times[:3].tolist(), run["x"][:3]) == ([0, 1, 2], pytest.approx([0.1, 0.225, 0.4359375]))
    assert run.equilibrium.state["x"] == pytest.approx(0.6)
    (run,) = bifurc.simulate(stepped("x = x + t", initial={"x": 0}), times=[2, 4, 7]).runs
    assert run["x"].tolist() == [0, 5, 20]
    with pytest.raises(bifurc.BifurcError, match="whole steps"):
        bifurc.simulate(LOGISTIC, until=2.5)


def test_a_population_keeps_its_digits_in_a_crash():
    (run,) = bifurc.simulate(stepped("x = x*exp(1 - x)", initial={"x": 200}), until=1).runs
    assert run["x"][1] == pytest.approx(200 * math.exp(-199), rel=1e-12, abs=0)


def test_an_overflow_is_an_outcome():
    with pytest.warns(bifurc.IncompleteWarning, match="blows up"):
        (run,) = bifurc.simulate(stepped("x = x^2", initial={"x": 2}), until=50).runs
    assert (run.outcome, run.reached) == ("blow_up", 9)


@pytest.mark.parametrize(
    ("model", "exponents"),
    [
        (LOGISTIC.with_parameters(r=4), [math.log(2)]),
        (stepped("x = 2*min(x, 1 - x)"), [math.log(2)]),
        # As Sprott lists them.
        (HENON, [0.41922, -1.62319]),
    ],
)
def test_chaos_has_its_known_exponents(model, exponents):
    (chaos,) = (one for one in bifurc.attractors(model, cells=0, starts=100) if one.kind != "unbounded")
    assert chaos.kind == "chaos"
    assert chaos.lyapunov_exponents == pytest.approx(exponents, abs=3e-3)


def test_a_cycle_and_an_invariant_circle_are_told_apart():
    (cycle,) = bifurc.attractors(LOGISTIC.with_parameters(r=3.2), cells=0, box={"x": (0, 1)})
    assert (cycle.kind, cycle.period) == ("cycle", 2)
    assert cycle.lyapunov_exponents == pytest.approx([math.log(0.16) / 2])
    growth = "exp(0.25*(1 - x^2 - y^2))"
    (circle,) = bifurc.attractors(
        stepped(f"x = {growth}*(0.6*x - 0.8*y); y = {growth}*(0.8*x + 0.6*y)", False), cells=0
    )
    assert (circle.kind, circle.lyapunov_exponents) == ("torus", pytest.approx([0, math.log(0.5)], abs=1e-4))


def test_the_basin_of_an_allee_effect_ends_at_the_threshold_and_its_preimage():
    result = bifurc.attractors(stepped("x = 4*x^2*exp(-x)"), box={"x": (0, 10)}, cells=500)
    (low,) = fsolve(lambda x: 4 * x * np.exp(-x) - 1, 0.3)
    (high,) = fsolve(lambda x: 4 * x**2 * np.exp(-x) - low, 6)
    (x,), survives = result.basins.cells, [result[number].name == "interior" for number in result.basins.grid[0]]
    assert survives == ((low < x) & (x < high)).tolist()


def test_the_orbit_diagram_of_the_logistic_map(monkeypatch):
    monkeypatch.setattr(orbit_diagram, "FIRST_VALUES", 32)
    monkeypatch.setattr(orbit_diagram, "ENOUGH_VALUES", 40)
    diagram = bifurc.diagram(LOGISTIC, "r", (3.4, 4), attractors=True)
    assert next(one.low for one in diagram.regimes if "chaos" in one.states) == pytest.approx(3.56995, abs=0.03)
    assert not any("torus" in one.states for one in diagram.regimes)
    for one in diagram.attractors:
        if one.kind == "chaos":
            assert 0.97 * one.value / 4 < max(one.peaks["x"]) <= one.value / 4
    state, _ = diagram.plot(Figure().subplots(2))
    (image,), (bottom, top) = state.images, state.get_ylim()
    rows = np.flatnonzero(image.get_array()[:, 499, 3])
    assert bottom + (top - bottom) * rows.max() / 500 == pytest.approx(3.7 / 4, abs=0.005)


@pytest.mark.parametrize("text", ["x(t+1)=r*x*(1-x)\n", "x'=r*x*(1-x)\n@ total=9, METHOD=Discrete\n"])
def test_difference_equations_of_xppaut_open_as_discrete(text, tmp_path):
    (tmp_path / "map.ode").write_text(f"par r=2.5\n{text}done\n")
    model = bifurc.load(tmp_path / "map.ode")
    for suffix in ("ode", "toml"):
        bifurc.save(model, tmp_path / f"again.{suffix}")
        assert bifurc.equilibria(bifurc.load(tmp_path / f"again.{suffix}")).stable[0].state["x"] == pytest.approx(0.6)


def test_a_map_generator_runs_as_its_model_does():
    dst = bifurc.import_pydstool()
    spec = dst.args(
        name="m", varspecs={"x": "a*x + t", "y": "x"}, pars={"a": 0.5}, ics={"x": 1, "y": 0}, ttype=int, tdomain=[0, 6]
    )
    generator = dst.MapSystem(spec)
    model, known = bifurc.from_pydstool(generator), generator.compute("run").sample()["x"]
    assert bifurc.simulate(model, until=6).runs[0]["x"] == pytest.approx(known)
    again = model.to_generator()
    again.set(tdomain=[0, 6])
    assert again.compute("run").sample()["x"] == pytest.approx(known)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bifurc.Model({"x": "x"}, time="discreet"), "time: unknown .* Did you mean 'discrete'"),
        (lambda: bifurc.Model({"x": "x"}, time="discrete", period=1), "period: .* Remove one"),
        (lambda: bifurc.diagram(LOGISTIC, "r", (1, 2), engine="pycont"), "discrete model, and the engine 'pycont'"),
        (lambda: bifurc.simulate(LOGISTIC, engine="pycont"), "cannot run a discrete model"),
    ],
)
def test_what_cannot_be_done_is_named(call, message):
    with pytest.raises(bifurc.BifurcError, match=message):
        call()


def test_a_setting_under_a_heading_is_pointed_out(tmp_path):
    (tmp_path / "late.toml").write_text('[equations]\nx = "x/2"\ntime = "discrete"\n')
    with pytest.raises(bifurc.BifurcError, match="above the first heading"):
        bifurc.load(tmp_path / "late.toml")


@pytest.mark.parametrize("seed", range(12))
def test_any_range_of_the_logistic_map_has_one_stable_state_at_a_time(seed):
    """By Singer's theorem. It is the one that the critical point tends to."""
    random = np.random.default_rng(seed)
    low = random.uniform(2.9, 3.86)
    diagram = bifurc.diagram(LOGISTIC, "r", (low, min(low + 10 ** random.uniform(-2, 0), 3.99)), cycles=True)
    assert diagram.warnings == ()
    for regime in diagram.regimes:
        assert len(regime.states) <= 1
        r, x, orbit = (regime.low + regime.high) / 2, 0.5, []
        for _ in range(20_000):
            orbit.append(x := r * x * (1 - x))
        period = next((k for k in range(1, 300) if abs(orbit[-1] - orbit[-1 - k]) < 1e-9), None)
        if regime.states:
            assert regime.states == ("interior" if period == 1 else f"period-{period} cycle",)


def test_no_cycle_is_born_with_a_negative_population():
    """Where none is infected, the multiplier of I is 1 + b - g, which passes -1 at g = 2.5."""
    model = stepped("S = S + 0.5*(1 - S) - 0.5*S*I; I = I + 0.5*S*I - g*I - I^2", g=1)
    diagram = bifurc.diagram(model, "g", (1, 2.8), cycles=True)
    assert changes(diagram) == exactly(("period_doubling", 2.5))
    assert diagram.cycles == ()


def test_an_absent_population_that_flips_on_a_cycle_has_no_criticality():
    """The two points of Ricker's cycle are 1 + d and 1 - d, so y has the multiplier -(s d)^2."""
    (d,) = fsolve(lambda d: np.log((1 + d) / (1 - d)) - 2.3 * d, 0.6, xtol=1e-13)
    model = stepped("x = x*exp(2.3*(1 - x)); y = y*(s*(x - 1) - y)", s=1)
    (flip,) = (one for one in bifurc.diagram(model, "s", (1, 2), cycles=True).thresholds if one.changes_stability)
    assert (flip.kind, flip.value, flip.criticality) == ("period_doubling", pytest.approx(1 / d), None)
    assert "None" not in flip.description
