"""The four published models, against closed forms and against multi-start Newton polished at 40 digits."""

import numpy as np
import pytest

import bifurc

# model, parameter, range, and each threshold that changes stability with the stable state above it
REFERENCE = [
    ("harvesting", "u13", (0.01, 1), [(0.0827573590718, "E4"), (0.1044757309411, "E2")]),
    ("harvesting", "u13", (0, 1), [(0.0827573590718, "E4"), (0.1044757309411, "E2")]),
    ("harvesting", "u14", (0.002, 1.5), [(0.1397542556226, "E4")]),
    ("harvesting", "u2", (0.1, 2), [(0.6264390341, "E4"), (0.6632288566, "E2"), (0.7, "E0")]),
    ("harvesting", "u3", (0.1, 1), [(0.7373798307, "E4"), (0.7753803823, "E2"), (0.8, "E0")]),
    ("harvesting", "u12", (0.01, 1.5), [(0.0239811870, "E6")]),
    ("sis", "u2", (0.01, 2), [(0.5113131207, "E1"), (1.2, "E0")]),
    ("scavenger", "u13", (0.005, 0.05), [(0.0338164228, "E8")]),
    ("scavenger", "u7", (0.003, 0.03), [(0.0254647887, "E8")]),
]


@pytest.mark.parametrize(("name", "parameter", "span", "expected"), REFERENCE)
def test_thresholds_have_their_reference_values(name, parameter, span, expected):
    diagram = bifurc.diagram(bifurc.load(name), parameter, span)
    changes = [point for point in diagram.thresholds if point.changes_stability]
    assert [point.value for point in changes] == pytest.approx([value for value, _ in expected], abs=1e-10)
    assert [regime.states for regime in diagram.regimes[1:]] == [(state,) for _, state in expected]
    assert {point.kind for point in changes} == {"transcritical"}
    assert diagram.warnings == ()


@pytest.mark.parametrize(("parameter", "value"), [("u2", 0.1722023969), ("u3", 0.2557820977)])
def test_an_unstable_branch_has_its_hopf_point(parameter, value):
    (hopf,) = bifurc.diagram(bifurc.load("harvesting"), parameter, (0.1, 0.5)).thresholds
    assert (hopf.kind, hopf.equilibria, hopf.changes_stability) == ("hopf", ("E4",), False)
    assert hopf.value == pytest.approx(value, abs=1e-10)


@pytest.mark.parametrize("u2", [0.05, 0.35, 0.8])
def test_harvested_prey_die_out_where_their_losses_reach_one(u2):
    last = bifurc.diagram(bifurc.load("harvesting").with_parameters(u2=u2), "u3", (0.01, 2)).thresholds[-1]
    assert last.value == pytest.approx(1 - u2, rel=1e-12)
    assert last.stable_above == ("E0",)


@pytest.mark.parametrize(("u3", "u5"), [(0.1, 0.5), (0.9, 0.3), (0.01, 2)])
def test_sis_prey_die_out_at_the_closed_form(u3, u5):
    last = bifurc.diagram(bifurc.load("sis").with_parameters(u3=u3, u5=u5), "u2", (0.01, 10)).thresholds[-1]
    assert last.value == pytest.approx(1 + u3 / u5, rel=1e-12)


def test_a_threshold_says_who_dies_out():
    first, second = bifurc.diagram(bifurc.load("harvesting"), "u13", (0.01, 1)).thresholds
    assert set(first.equilibria) == {"E4", "E6"}
    assert first.description.startswith("w (infected predator) dies out")
    assert (second.state["z"], second.state["w"]) == (0, 0)


@pytest.mark.parametrize(
    ("name", "stable", "state"),
    [
        ("harvesting", "E6", (0.371828, 0.072462, 0.037585, 0.379260)),
        ("scavenger", "E8", (0.286966, 0.468472, 0.015545, 0.152169)),
        ("sis", "E2", (0.408407, 0.068205, 0.405986, 0.187167)),
        ("contaminated", "E5", (0.419391, 0.239485, 0.158369, 0.322083)),
    ],
)
def test_the_base_parameters_have_one_stable_equilibrium(name, stable, state):
    (found,) = bifurc.equilibria(bifurc.load(name)).stable
    assert found.name == stable
    assert list(found.state.values()) == pytest.approx(state, abs=6e-7)


@pytest.mark.parametrize("name", ["harvesting", "scavenger", "sis", "contaminated"])
def test_a_diagram_from_zero_along_any_parameter_agrees_with_the_equilibria_at_a_point(name):
    model, random = bifurc.load(name), np.random.default_rng(1)
    for parameter in model.parameters:
        diagram, value = bifurc.diagram(model, parameter, (0, 2)), random.uniform(0, 2)
        found = bifurc.equilibria(model.with_parameters({parameter: value}))
        passing = [b.name for b in diagram.branches for _ in np.flatnonzero(np.diff(b.parameter > value))]
        (regime,) = (regime for regime in diagram.regimes if regime.low < value < regime.high)
        assert sorted(passing) == sorted(one.name for one in found), parameter
        assert sorted(regime.states) == sorted(one.name for one in found.stable), parameter
        assert diagram.warnings == (), parameter
