"""What reaction networks, as SBML files have them, ask of the model layer."""

import numpy as np
import pytest

import bifurc
from bifurc.expressions.vector_field import compile_rates


def test_a_markov_scheme_in_compartments_keeps_its_amount_and_rests_in_detailed_balance():
    # Every state turns into every other, at rates with a known balance: amount i is proportional to i + 1.
    states, volumes = range(9), [2.0, 3.0, 7.0]
    rates = {f"k{i}_{j}": (j + 1) * (1 + i + j) ** 0.5 * (1 + i * j) ** 0.1 for i in states for j in states if i != j}
    flows = {i: [f"k{j}_{i}*V{j % 3}*x{j} - k{i}_{j}*V{i % 3}*x{i}" for j in states if j != i] for i in states}
    model = bifurc.Model(
        {f"x{i}": f"({' + '.join(flows[i])})/V{i % 3}" for i in states},
        rates | {f"V{i}": volume for i, volume in enumerate(volumes)},
        initial={f"x{i}": 22.5 * (i == 0) for i in states},
        nonnegative=True,
    )
    (found,) = bifurc.equilibria(model)
    assert list(found.state.values()) == pytest.approx([(i + 1) / volumes[i % 3] for i in states], rel=1e-10)


def test_power_laws_keep_their_exact_jacobian():
    size, random = 8, np.random.default_rng(0)
    state, orders = random.uniform(0.5, 2, size), random.uniform(-2, 2, (size, size))
    laws = {f"v{i}": "*".join(f"x{j}^g{i}_{j}" for j in range(size)) for i in range(size)}
    parsed = bifurc.Model(
        {f"x{i}": f"v{i} - v{(i + 1) % size}" for i in range(size)},
        {f"g{i}_{j}": 0 for i in range(size) for j in range(size)},
        definitions=laws,
    )._parsed
    compiled = compile_rates(parsed.rates, parsed.symbols)
    slopes = (state**orders).prod(axis=1)[:, None] * orders / state
    assert compiled.jacobian(np.append(state, orders))[:, :size] == pytest.approx(slopes - np.roll(slopes, -1, axis=0))


def test_a_state_of_rest_that_the_search_misses_is_a_warning(monkeypatch):
    monkeypatch.setattr("bifurc.analysis.equilibria.compute.distinct_roots", lambda finder: [])
    with pytest.warns(bifurc.IncompleteWarning, match="come to rest"):
        bifurc.equilibria(bifurc.Model({"x": "1 - x"}, initial={"x": 3}))
    assert bifurc.equilibria(bifurc.Model({"x": "1 - x"}, initial={"x": 3}, bounds={"x": (2, 4)})).warnings == ()


def test_a_run_that_creeps_up_to_a_listed_point_is_no_warning():
    assert bifurc.equilibria(bifurc.Model({"x": "-x^3"}, initial={"x": 3})).warnings == ()
