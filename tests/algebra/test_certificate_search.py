"""The search and the checker together, with no limit of time, and with nothing to stop them at a bistable model."""

import re

import numpy as np
import pytest
from known_theorems import (
    closed_sirs,
    competition,
    lorenz,
    ode,
    rates_of,
    rings,
    rosenzweig_macarthur,
    ross_macdonald,
    seir,
)
from scipy.integrate import solve_ivp

from bifurc.algebra.certificates.prove import prove_bounded, prove_global
from bifurc.dynamics.system import System

CHAIN = ode(x="x*(1 - x - y)", y="y*(x - z - 0.2)", z="z*(0.5*y - 0.1)")
VIRUS = ode(T="10 - 0.1*T - 0.01*T*V", I="0.01*T*V - 0.5*I", V="10*I - 3*V")


def proof(model, state):
    return prove_global(model, [abs(value) or 1.0 for value in state], state)


def drawn(random, low, high, size=None):
    return np.round(random.uniform(low, high, size), 2).tolist()


@pytest.mark.parametrize(
    ("model", "state"),
    [
        (seir(0.13), [1, 0, 0, 0]),
        (seir(0.264), [0.5, 1 / 22, 5 / 66, 25 / 66]),
        (closed_sirs(0.1), [1000, 0, 0]),
        (closed_sirs(0.24), [500, 2500 / 17, 6000 / 17]),
        (ross_macdonald(0.1), [0, 0]),
        (ross_macdonald(0.5), [23 / 30, 23 / 35]),
        (VIRUS, [15, 17, 170 / 3]),
        (CHAIN, [0.8, 0.2, 0.6]),
        (rosenzweig_macarthur(0.1), [0.1, 0]),
        (rosenzweig_macarthur(0.54), [2 / 19, (1 - 2 / 19 / 0.54) * 5 / 19]),
        (ode(S="0.5*(2 - S) - 2*S*X/(0.3 + S)", X="X*(S/(0.3 + S) - 0.5)"), [0.3, 0.85]),
        (ode(x="x*(1 - x - 0.5*y)", y="0.3*y*(1 - y/x)"), [2 / 3, 2 / 3]),
        # The infected die out, and until then feed a class that is a population without them.
        (ode(x="x*(1 - x - y/10)", y="y*(1 - y/(1 + x) - z/10) + z/10", z="z*(y/10 - 1)"), [9 / 11, 20 / 11, 0]),
        # An irrational state.
        (ode(x="1 - x - x*y", y="x - y", z="y - z*(1 + z)"), [0.618033988750, 0.618033988750, 0.431683416591]),
        (lorenz(0.99), [0, 0, 0]),
        (ode(False, x="y", y="1 - 2*x - 0.3*y"), [0.5, 0]),
    ],
)
def test_known_theorems_are_proved(model, state):
    answer = proof(model, state)
    assert answer.proved, answer.lines


@pytest.mark.parametrize("seed", range(8))
def test_of_two_random_competitors_just_the_true_winner_is_proved(seed):
    random = np.random.default_rng(seed)
    # Each of the four outcomes in turn.
    a, b = (drawn(random, 1.05, 3) if strong else drawn(random, 0.1, 0.95) for strong in divmod(seed % 4, 2))
    states = {"none": [0, 0], "x": [1, 0], "y": [0, 1]}
    if (a < 1) == (b < 1):
        states["both"] = [(1 - a) / (1 - a * b), (1 - b) / (1 - a * b)]
    winners = [["both"], ["x"], ["y"], []][seed % 4]
    assert [name for name, state in states.items() if proof(competition(a, b), state).proved] == winners


@pytest.mark.parametrize("seed", range(6))
def test_on_a_line_a_state_is_proved_just_if_it_has_no_rival(seed):
    random = np.random.default_rng([1, seed])
    roots = np.round(np.cumsum(drawn(random, 0.01, 2, 1 + seed % 3)), 2).tolist()
    product = "*".join(f"(x - {root})" for root in roots)
    model = ode(x=f"-x*{product}/(1 + {drawn(random, 0.1, 2)}*x)")
    assert [root for root in (0, *roots) if proof(model, [root]).proved] == (roots if len(roots) == 1 else [])


def bistable(seed):
    """A model with two attractors, and one of them."""
    random = np.random.default_rng([2, seed])
    low, high = drawn(random, 0.1, 0.4), drawn(random, 0.6, 0.9)
    return [
        (rings(low, high), [0, 0]),
        # Predator and prey with an Allee effect, so that both may die out.
        (ode(x=f"x*(1 - x)*(x - {low}) - x*y", y=f"y*(x - {high})"), [high, (1 - high) * (high - low)]),
        (ode(x=f"x*(1 - x)*(x - {low}) - x*y", y=f"y*(x - {high})"), [0, 0]),
        # A backward bifurcation: R0 < 1, but I' > 0 at I = 1/2 for S = 1 - I.
        (ode(S="0.1*(1 - S) - S*I + 0.01*I + I/(1 + 50*I)", I="S*I - 0.11*I - I/(1 + 50*I)"), [1, 0]),
        (ode(x=f"x*(1 - x - {1 + low}*(y + z))", y="y*(1 - y - 2*(x + z))", z="z*(1 - z - 2*(x + y))"), [1, 0, 0]),
        (lorenz(1 + high), [(8 / 3 * high) ** 0.5, (8 / 3 * high) ** 0.5, high]),
    ][seed % 6]


@pytest.mark.parametrize("seed", range(6))
def test_no_bistable_system_is_proved_globally_stable(seed):
    model, state = bistable(seed)
    assert rates_of(model)(0, state) == pytest.approx(0, abs=1e-14)
    assert not proof(model, state).proved


@pytest.mark.parametrize(
    ("model", "state"),
    [
        (rosenzweig_macarthur(0.545), [2 / 19, (1 - 2 / 19 / 0.545) * 5 / 19]),
        (ode(S="1 - S - 1.0001*S*I", I="1.0001*S*I - I"), [1, 0]),
        (ross_macdonald(0.1415), [0, 0]),
        (lorenz(1.001), [0, 0, 0]),
    ],
)
def test_nothing_is_proved_just_past_a_threshold(model, state):
    assert not proof(model, state).proved


@pytest.mark.parametrize(
    "model", [ode(x="x*(1 + x)"), ode(x="x*(1 - x + 2*y)", y="y*(1 - y + 2*x)"), ode(False, x="x^2 - x"), ode(x="1")]
)
def test_what_can_grow_without_limit_is_not_proved_bounded(model):
    assert not prove_bounded(model, [1.0] * len(model.variables)).proved


def random_chain(seed):
    a, b, c, d = drawn(np.random.default_rng([3, seed]), 0.2, 3, 4)
    low, high = f"{a}*x*y/(1 + {b}*x)", f"{c}*y*z/(1 + {d}*y)"
    return ode(x=f"x*(1 - x) - {low}", y=f"{low} - {high} - 0.3*y", z=f"0.5*{high} - 0.1*z")


@pytest.mark.parametrize(
    "model", [*map(random_chain, range(3)), rosenzweig_macarthur(1), ross_macdonald(2), VIRUS, lorenz(28)]
)
def test_proved_bounds_hold_along_simulations(model):
    random, size = np.random.default_rng(0), len(model.variables)
    low, high = np.array(prove_bounded(model, System(model).scales.typical.tolist()).bounds).T
    end = 200 if model.nonnegative else 20
    for start in 10 ** random.uniform(-1, 1.5, (2, size)):
        run = solve_ivp(rates_of(model), (0, end), start, "LSODA", rtol=1e-7, atol=1e-10)
        late = run.y.T[run.t > 0.75 * end]
        assert run.success
        assert (late >= low - 1e-9).all()
        assert (late <= high).all()


def test_the_bounds_are_those_that_one_finds_by_hand():
    bounds = prove_bounded(seir(0.5), [1.0] * 4).bounds
    assert [high for _, high in bounds] == pytest.approx([1] * 4, rel=2e-3)


@pytest.mark.parametrize(("model", "state"), [(CHAIN, [0.8, 0.2, 0.6]), (VIRUS, [15, 17, 170 / 3])])
def test_a_reader_can_check_the_printed_formulas(model, state):
    text = "\n".join(proof(model, state).lines)
    point = np.random.default_rng(0).uniform(0.5, 2, len(state)) * state

    def value(formula, at=point, **more):
        names = {"h": lambda u: u - 1 - np.log(u), **dict(zip(model.variables, at, strict=True)), **more}
        return eval(formula.replace("^", "**"), names)

    def slope(formula):
        return value(formula, point + 1e-20j * rates_of(model)(0, point)).imag / 1e-20

    sums = re.findall(r"For W = (.*), W' <= (.*), since the difference is (.*)\. So", text)
    assert sums
    for form, right, difference in sums:
        assert value(right, W=value(form)) - slope(form) == pytest.approx(value(difference), rel=1e-5)
    function, loss = re.search(r"Let V_? = (.*), with Volterra.*\nThen -V_?' = (.*), in which", text).groups()
    assert -slope(function) == pytest.approx(value(loss), rel=1e-5)
