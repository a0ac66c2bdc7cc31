import math
import pickle

import numpy as np
import pytest
from scipy.special import erf

import bifurc
from bifurc import BifurcError, Model

both_engines = pytest.mark.parametrize("engine", ["native", "pycont"])


def run_of(equations, initial, parameters=None, **options):
    (run,) = bifurc.simulate(Model(equations, parameters), initial=initial, **options).runs
    return run


@pytest.mark.parametrize("scale", [1e-30, 1e-9, 1, 1e12])
@both_engines
def test_a_decay_chain_is_accurate_at_any_scale(scale, engine):
    times = np.linspace(0, 10, 21)
    run = run_of({"a": "-a", "b": "a - 2*b"}, [scale, 0], times=times, engine=engine)
    assert run.times.tolist() == times.tolist()
    assert run["b"] == pytest.approx(scale * (np.exp(-times) - np.exp(-2 * times)), rel=1e-8, abs=0)


def test_a_variable_far_smaller_than_every_start_is_accurate():
    times = np.linspace(0, 10, 11)
    run = run_of({"x": "1e-25*(2 + cos(5*t))", "y": "0"}, [0, 1], times=times)
    assert run["x"] == pytest.approx(1e-25 * (2 * times + np.sin(5 * times) / 5), rel=1e-8, abs=0)


def test_a_population_recovers_from_almost_nothing():
    run = run_of({"x": "x*(t - 20)"}, [1], times=[0, 20, 40])
    assert run["x"] == pytest.approx([1, math.exp(-200), 1], rel=1e-6, abs=0)


@both_engines
def test_an_absent_species_stays_absent(engine):
    run = run_of({"y": "y*(5*x - y)", "x": "1000*(1 - x) - 1e6*y"}, [0, 0.1], until=1000, engine=engine)
    assert not run["y"].any()


@both_engines
def test_robertson_reactions_keep_their_total_and_reach_the_published_state(engine):
    equations = {"a": "-0.04*a + 1e4*b*c", "b": "0.04*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"}
    run = run_of(equations, [1, 0, 0], times=[0, 40, 1e11], engine=engine)
    assert run["a + b + c"] == pytest.approx(1, rel=1e-9)
    assert run.states[1] == pytest.approx([0.7158270687, 9.185534765e-6, 0.2841637457], rel=1e-7)


def test_definitions_have_values_along_a_run():
    model = Model({"x": "-flux"}, {"k": 2}, definitions={"flux": "k*x", "late": "t*x"}, initial={"x": "k"})
    (run,) = bifurc.simulate(model, until=1).runs
    assert run["flux"] == pytest.approx(4 * np.exp(-2 * run.times))
    assert run["late"] == pytest.approx(2 * run.times * np.exp(-2 * run.times))


@pytest.mark.parametrize(
    ("stimulus", "area"),
    [
        ("if(t > 500 && t < 500.001, 1, 0)", 0.001),
        ("abs(t - 333.3) < 0.0005", 0.001),
        ("heaviside(t - 70)*heaviside(70.001 - t)", 0.001),
        ("mod(t, 100) < 0.001", 0.01),
        ("sin(t/100) > cos(0.00001)", 0.004),
        ("exp(-((t - 612)/0.001)^2)", 0.001 * math.sqrt(math.pi) * erf(100)),
        ("tanh((t - 5)/1e-4) - tanh((t - 5.001)/1e-4)", 0.002),
        ("t == 5", 0),
    ],
)
@both_engines
def test_a_short_pulse_is_not_stepped_over(stimulus, area, engine):
    assert run_of({"x": stimulus}, [0], times=[0, 1000], engine=engine)["x"][-1] == pytest.approx(area, rel=1e-5)


@pytest.mark.parametrize(
    ("rate", "moment", "engine"),
    [("x^2", 1, "native"), ("exp(x)", math.exp(-1), "native"), ("1 + x^2", math.pi / 4, "pycont")],
)
def test_a_blow_up_gives_the_time_reached_and_the_series_up_to_then(rate, moment, engine):
    for options in ({}, {"until": 5}):
        with pytest.warns(bifurc.IncompleteWarning, match="blows up. It reached t = "):
            result = bifurc.simulate(Model({"x": rate}), initial=[1], engine=engine, **options)
        (run,) = result.runs
        assert (run.outcome, len(result.warnings)) == ("blow_up", 1)
        assert run.reached == run.times[-1] == pytest.approx(moment, rel=1e-7)
        assert np.isfinite(run.states).all()


@both_engines
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_a_rate_that_becomes_undefined_is_no_blow_up(engine):
    with pytest.warns(bifurc.IncompleteWarning, match="undefined"):
        run = run_of({"x": "-1", "y": "log(x)"}, [1, 0], until=2, engine=engine)
    assert (run.outcome, run.reached) == ("undefined", pytest.approx(1, rel=1e-6))


def test_a_tank_drains_and_stays_empty():
    run = run_of({"h": "-sqrt(h)"}, [1], times=[0, 1, 3])
    assert run["h"] == pytest.approx([1, 0.25, 0], abs=1e-8)


@pytest.mark.parametrize("rate", [1e-6, 1, 1e6])
def test_the_default_end_follows_the_time_scale(rate):
    run = run_of({"x": "r*x*(1 - x)"}, [1e-9], {"r": rate})
    assert run.outcome == "settled"
    assert run["x"][-1] == pytest.approx(1, rel=1e-3)
    assert run.reached * rate <= 100


def test_the_default_end_shows_some_turns_of_an_oscillation():
    run = run_of({"x": "y", "y": "-x"}, [1, 0])
    assert run.outcome == "unsettled"
    assert 10 < run.reached / (2 * math.pi) < 60


def test_the_default_end_waits_for_a_late_stimulus():
    assert run_of({"x": "-x + (t > 3000)"}, [0])["x"][-1] == pytest.approx(1)


def test_starts_are_filled_from_the_model_or_the_default():
    equations = {"x": "-x", "y": "-y"}
    runs = bifurc.simulate(Model(equations, initial={"x": 3, "y": 4}), initial=[{"x": 1}, [5, 6]]).runs
    assert [run.states[0].tolist() for run in runs] == [[1, 4], [5, 6]]
    assert bifurc.simulate(Model(equations, bounds={"y": (10, 20)})).runs[0].states[0].tolist() == [0.1, 11]


def test_a_total_that_is_set_by_name_is_kept():
    model = Model({"a": "b - a", "b": "a - b"}, initial={"a": 1, "b": 0}).with_parameters(total=6)
    assert bifurc.simulate(model, until=50).runs[0].states[-1] == pytest.approx([3, 3])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"until": 0}, "positive"),
        ({"until": math.nan}, "not finite"),
        ({"times": [1, 0]}, "increasing"),
        ({"times": "soon"}, "increasing"),
        ({"times": [0, 1], "until": 1}, "Give one"),
        ({"initial": [1, 2]}, "2 values were given for 1"),
        ({"initial": {"X": 1}}, "Did you mean 'x'"),
        ({"initial": {"x": -1}}, "nonnegative"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(BifurcError, match=message):
        bifurc.simulate(Model({"x": "-x"}, nonnegative=True), **options)


def test_a_simulation_pickles_and_is_read_only():
    (run,) = pickle.loads(pickle.dumps(bifurc.simulate(Model({"x": "-x"}), until=1))).runs
    assert run["x"][-1] == pytest.approx(0.1 / math.e)
    assert not run.states.flags.writeable
