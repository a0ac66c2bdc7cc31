import large_models
import numpy as np
import pytest
from scipy.optimize import brentq

import bifurc
from bifurc.drivers.workspace import Workspace
from bifurc.dynamics.system import System
from bifurc.search.equilibria.roots import RUNS, RootFinder


def diagram_of(model, span):
    return bifurc.diagram(model, "p", span)


def test_bratu_s_fold_converges_at_second_order():
    coarse, fine = (diagram_of(*large_models.bratu(size)).thresholds for size in (49, 99))
    assert [point.kind for point in (*coarse, *fine)] == ["fold", "fold"]
    assert (4 * fine[0].value - coarse[0].value) / 3 == pytest.approx(3.513830719, abs=1e-6)


def test_a_brusselator_of_200_variables_has_a_hopf_point_for_each_mode():
    diagram = diagram_of(*large_models.brusselator(200))
    assert [point.value for point in diagram.thresholds] == pytest.approx(
        large_models.brusselator_hopf_points(200), 1e-9
    )
    assert [(point.kind, point.changes_stability) for point in diagram.thresholds] == [("hopf", True), ("hopf", False)]


def test_an_epidemic_in_25_patches_invades_at_the_next_generation_threshold():
    (invasion,) = diagram_of(*large_models.patches(50)).thresholds
    assert invasion.value == pytest.approx(large_models.patches_invasion(50), rel=1e-9)


def test_a_community_of_50_is_assembled_by_invasion_and_says_what_was_not_searched():
    diagram = diagram_of(*large_models.community(50))
    changes = [point.value for point in diagram.thresholds if point.changes_stability]
    assert changes == pytest.approx(large_models.community_invasions(50), rel=1e-9, abs=1e-12)
    assert np.all([len(regime.states) == 1 for regime in diagram.regimes])
    assert not diagram.searched.all_faces
    assert "not all were searched" in diagram.notes[0]


def ring(size):
    """Like cells with no edge, so that each mode but the uniform one is double."""
    cells, equations = size // 2, {}
    for i in range(cells):
        u, v = (f"{cells**2}*({x}{(i - 1) % cells} - 2*{x}{i} + {x}{(i + 1) % cells})" for x in "uv")
        equations |= {f"u{i}": f"0.01*{u} + p*u{i} - v{i} - u{i}^3", f"v{i}": f"0.01*{v} + u{i}"}
    return bifurc.Model(equations, {"p": 0}, bounds=dict.fromkeys(equations, (-0.1, 0.1)))


def test_the_double_modes_of_a_ring_are_not_lost():
    first = 0.02 * (100 * np.sin(np.pi / 50)) ** 2
    found = diagram_of(ring(100), (-0.3, 1)).thresholds
    assert [point.value for point in found] == pytest.approx([0, first], abs=1e-9)
    assert [point.criticality for point in found] == ["supercritical", "degenerate"]


def test_a_ring_of_100_patches_is_invaded_at_the_next_generation_threshold():
    diagram = diagram_of(*large_models.patches(100))
    assert [point.value for point in diagram.thresholds] == pytest.approx([large_models.patches_invasion(100)], 1e-9)
    assert [len(regime.states) for regime in diagram.regimes] == [1, 1]


@pytest.mark.parametrize("seed", range(3))
def test_an_uneven_chain_has_a_threshold_wherever_dense_eigenvalues_cross(seed):
    random, cells = np.random.default_rng(seed), 60
    line = cells**2 * (np.eye(cells, k=1) + np.eye(cells, k=-1) - 2 * np.eye(cells))
    drift = cells * random.uniform(0, 0.1) * (np.eye(cells, k=1) - np.eye(cells))
    gains, losses = np.diag(random.uniform(0.5, 1.5, cells)), np.diag(random.uniform(0.5, 3, cells))
    fixed = np.block([[0.02 * line + drift, -2 * np.eye(cells)], [np.eye(cells), 0.1 * line - losses]])
    rising = np.block([[gains, 0 * line], [0 * line, 0 * line]])
    rates = [
        " + ".join([*(f"{row[j]!s}*x{j}" for j in row.nonzero()[0]), f"{rising[i, i]!s}*p*x{i} - x{i}^3"])
        for i, row in enumerate(fixed)
    ]
    names = [f"x{i}" for i in range(2 * cells)]
    model = bifurc.Model(dict(zip(names, rates, strict=True)), {"p": 0}, bounds=dict.fromkeys(names, (-1e-3, 1e-3)))
    found = [
        point for point in diagram_of(model, (0, 3)).thresholds if not any(np.round(list(point.state.values()), 6))
    ]
    edges = np.array([0, *(point.value for point in found), 3])
    inside = edges[:-1, None] + np.diff(edges)[:, None] * [1e-4, 0.5, 1 - 1e-4]
    counts = np.array([[(np.linalg.eigvals(fixed + p * rising).real > 0).sum() for p in row] for row in inside])
    assert (counts == counts[:, :1]).all()
    assert np.abs(np.diff(counts[:, 0])).tolist() == [2 if point.kind == "hopf" else 1 for point in found]


def test_a_far_link_that_is_switched_off_leaves_a_chain_as_it_is():
    model, span = large_models.bratu(40)
    linked = {name: f"{rate} + far*u{39 - index}" for index, (name, rate) in enumerate(model.equations.items())}
    finder = RootFinder(Workspace(System(bifurc.Model(linked, {"p": 1, "far": 0}), {"p": span})))
    ((face, points),) = finder.roots(0)
    assert face.width == 1
    # The ends of runs need no Newton step, but more roots than those are found.
    assert len(points) > 2 * RUNS
    assert max(np.abs(finder.space.rates(point)).max() for point in points) < 1e-8


def test_crowded_eigenvalues_do_not_hide_a_hopf_point():
    """Like cells, weakly linked. The first has p more growth, so it alone begins to oscillate."""
    cells, equations = 60, {}
    for i in range(cells):
        neighbours = " + ".join(f"u{k} - u{i}" for k in (i - 1, i + 1) if 0 <= k < cells)
        equations |= {
            f"u{i}": f"({'p' if i == 0 else 0} - 2)*u{i} - v{i} + 0.1*({neighbours})",
            f"v{i}": f"u{i} - v{i}",
        }
    model = bifurc.Model(equations, {"p": 0}, bounds=dict.fromkeys(equations, (-1, 1)))
    links = np.eye(cells, k=1) + np.eye(cells, k=-1)
    rest, eye = 0.1 * (links - np.diag(links.sum(axis=1))) - 2 * np.eye(cells), np.eye(cells)

    def growth(p):
        return np.linalg.eigvals(np.block([[rest + p * np.outer(eye[0], eye[0]), -eye], [eye, -eye]])).real.max()

    (point,) = diagram_of(model, (0, 3.5)).thresholds
    assert (point.kind, point.value) == ("hopf", pytest.approx(brentq(growth, 2, 3.5, xtol=1e-13), rel=1e-9))
