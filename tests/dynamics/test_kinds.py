"""The seam for kinds of model is whole: a second kind that stands only here gets right diagrams and runs."""

from types import SimpleNamespace

import numpy as np
import pytest

import bifurc
from bifurc.dynamics import ode, system
from bifurc.dynamics.kind import Onset
from bifurc.expressions.equations import Equations
from bifurc.expressions.printer import to_text
from bifurc.integration.series import Series
from bifurc.numerics.kernel import entry
from bifurc.numerics.linear.stability import resolve


@entry
def moduli(field, stability, order, starts, sizes):
    work = resolve(field, stability, order, starts, sizes)
    for k in range(len(order)):
        stability.growth[k] = (1 + stability.real[k]) ** 2 + stability.imaginary[k] ** 2 - 1
    return work


def changes(equations):
    texts = tuple((name, f"({to_text(tree)}) - {name}") for name, tree in equations.trees.items())
    return Equations(texts, (), equations.parameters)


def iterated(compiled, start):
    step = compiled.equations.evaluator(compiled.equations.rates)

    def solve(times, engine, with_steps):
        states = [start]
        while len(states) <= times[-1]:
            states.append(step([*states[-1], *compiled.model.parameters.values()]))
        return Series(np.arange(len(states), dtype=float), np.array(states), "end", times[-1], states[-1])

    return SimpleNamespace(end_time=lambda: 60, solve=solve, early_rest=lambda: None)


MAP = SimpleNamespace(
    describes=lambda model: model.name == "map",
    at_rest=changes,
    stability_rule=moduli,
    type_of=lambda modes: "sink" if modes.growth[0] < 0 else "source",
    crossing=lambda modes, growth, count: "flip" if modes.values[0].real < -1 else "branch",
    onset=lambda name, near, modes, **_: Onset(None, "the period doubles"),
    problem=iterated,
)


@pytest.fixture
def logistic(monkeypatch):
    monkeypatch.setattr(system, "KINDS", (MAP, ode))
    return bifurc.Model({"x": "r*x*(1 - x)"}, {"r": 2.5}, name="map", nonnegative=True, initial={"x": 0.1})


def test_the_logistic_map_has_its_thresholds_at_1_and_3(logistic, tmp_path):
    diagram = bifurc.diagram(logistic, "r", (0.5, 3.4))
    found = [(one.kind, one.value) for one in diagram.thresholds]
    assert found == [("transcritical", pytest.approx(1)), ("flip", pytest.approx(3))]
    assert [regime.states for regime in diagram.regimes] == [("origin",), ("interior",), ()]
    assert diagram.warnings == ()
    assert "the period doubles" in str(diagram)
    diagram.save(tmp_path / "diagram.svg")
    assert "flip" in (tmp_path / "diagram.svg").read_text(encoding="utf-8")


def test_its_fixed_points_and_runs_are_those_of_a_map(logistic):
    found = bifurc.equilibria(logistic.with_parameters(r=3.2))
    assert [(one.state["x"], one.type) for one in found] == [(0, "source"), (pytest.approx(1 - 1 / 3.2), "source")]
    (run,) = bifurc.simulate(logistic).runs
    assert run["x"][:2] == pytest.approx([0.1, 0.225])
    assert (run.equilibrium.type, run.equilibrium.state["x"]) == ("sink", pytest.approx(0.6))


def test_the_same_equation_is_still_an_ode_by_default(logistic):
    (stable,) = bifurc.equilibria(bifurc.Model(logistic.equations, logistic.parameters)).stable
    assert (stable.type, stable.state["x"]) == ("stable node", pytest.approx(1))
