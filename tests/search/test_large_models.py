import large_models
import numpy as np
import pytest

import bifurc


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
