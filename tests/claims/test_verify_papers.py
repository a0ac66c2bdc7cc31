"""The four papers. Expected values come from multi-start Newton polished at 40 digits, or from closed forms."""

import json
import pickle
import sys
from collections import Counter

import pytest

import bifurc
from bifurc.claims import theorem


@pytest.fixture(scope="module")
def result():
    with pytest.MonkeyPatch.context() as patch:
        # No claim of these papers is worth compiling the kernels of cycles for.
        patch.setitem(sys.modules, "bifurc.analysis.diagram.cycles", None)
        # So that a loaded machine leaves no theorem open.
        patch.setattr(theorem, "BUDGET", 5)
        return bifurc.verify([bifurc.load(name) for name in bifurc.models()], cross_check=False)


def claims(result, model, kind):
    return [one for one in result.claims if (one.model, one.kind) == (model, kind)]


def test_every_claim_is_checked_without_doubt(result):
    kinds = Counter(one.kind for one in result.claims)
    assert kinds == {"threshold": 10, "equilibrium": 30, "regime": 34, "condition": 18}
    assert not result.warnings


@pytest.mark.parametrize(
    ("model", "parameter", "stated", "value", "verdict", "note"),
    [
        ("harvesting", "u13", "0.09", 0.0827573590718, "close", "first step of 0.01 past"),
        ("harvesting", "u13", "0.11", 0.1044757309411, "close", "first step of 0.01 past"),
        ("harvesting", "u14", "0.14", 0.1397542556226, "matches", "beyond is E4 (with y = 0.0032), not E3"),
        ("harvesting", "u2", "0.651", 1 - 0.3, "differs", "E6 to E4 at 0.626439 and E4 to E2 at 0.663229 come first"),
        ("harvesting", "u3", "0.8", 1 - 0.2, "matches", "E6 to E4 at 0.73738 and E4 to E2 at 0.77538 come first"),
        ("scavenger", "u2", "1", 1, "matches", ""),
        ("scavenger", "u1", "0.01", 0.02 / 0.97, "differs", ""),
        ("scavenger", "u13", "0.05", 0.0338164228, "differs", ""),
        ("scavenger", "u7", "0.03", 0.0254647887, "matches", ""),
        ("sis", "u2", "1.2", 1 + 0.1 / 0.5, "matches", "E2 to E1 at 0.511313 comes first"),
    ],
)
def test_stated_thresholds(result, model, parameter, stated, value, verdict, note):
    (one,) = [one for one in claims(result, model, "threshold") if (one.parameter, one.stated) == (parameter, stated)]
    assert one.computed == pytest.approx(value, abs=1e-10)
    assert one.verdict == verdict
    assert note in one.note


@pytest.mark.parametrize(
    ("model", "matching", "close"),
    [
        ("harvesting", {"5.3b", "5.4b"}, {"5.7b"}),
        ("scavenger", {"2", "4", "6"}, {"3", "5", "7", "8", "9"}),
        ("sis", set(), set()),
        ("contaminated", {"1", "2", "3", "4", "6"}, set()),
    ],
)
def test_verdicts_on_figures(result, model, matching, close):
    for one in claims(result, model, "equilibrium"):
        figure = one.source.removeprefix("Fig. ")
        assert one.verdict == ("matches" if figure in matching else "close" if figure in close else "differs"), figure


@pytest.mark.parametrize(
    ("model", "source", "state", "note"),
    [
        ("harvesting", "Fig. 5.1", (0.371828, 0.072462, 0.037585, 0.379260), "u7 = 0.01, not 0.5"),
        ("harvesting", "Fig. 5.3a", (0.174251, 0.066284, 0.037791, 0.231978), "0.376 for 0.0376. The values come out"),
        ("harvesting", "Fig. 5.8a", (0.371464, 0.063377, 0.064554, 0.638486), "0.0371 for 0.371"),
        ("harvesting", "Fig. 5.8b", (0.020354, 0.003157, 0.499076, 0), "E3 is no equilibrium: y cannot stay at zero"),
        ("scavenger", "Fig. 1", (0.286966, 0.468472, 0.015545, 0.152169), "slow mode, with eigenvalue -0.00116"),
        ("sis", "Fig. 1", (0.408407, 0.068205, 0.405986, 0.187167), "in the order x, z, w, y"),
        ("contaminated", "Fig. 5", (0.499196, 0.284847, 0, 0), "n left at 0.7"),
    ],
)
def test_misses_are_explained(result, model, source, state, note):
    (one,) = [one for one in claims(result, model, "equilibrium") if one.source == source]
    (stable,) = one.equilibria
    assert list(stable["state"].values()) == pytest.approx(state, abs=1e-6)
    assert note in one.note


def test_two_conditions_are_false(result):
    conditions = [one for one in result.claims if one.kind == "condition" and one.proofs is None]
    false = {(one.model, one.source): one for one in conditions if one.verdict != "matches"}
    assert set(false) == {("harvesting", "(2.2b)"), ("sis", "(3.3)")}
    assert "Reversed, the inequality fits" in false["sis", "(3.3)"].note
    assert all(one.samples >= 50 and f"{one.samples} sampled" in one.computed for one in false.values())
    assert [one.source for one in conditions if not one.proved] == [one.source for one in false.values()]


def test_the_four_theorems_are_proved_at_sampled_sets_and_refuted_at_none(result):
    theorems = {(one.model, one.source): one for one in result.claims if one.proofs}
    numbers = [("contaminated", "5.1"), ("harvesting", "2.1"), ("harvesting", "4.1"), ("scavenger", "4.2")]
    assert sorted(theorems) == [(model, f"Theorem {number}") for model, number in numbers]
    for one in theorems.values():
        assert (one.verdict, one.proofs) == ("matches", {"proved": 8, "refuted": 0, "open": 0})


def test_regimes_fail_at_boxes_and_where_a_threshold_lies_inside(result):
    regimes = [one for one in result.claims if one.kind == "regime"]
    assert [one.verdict for one in regimes if one.samples] == ["differs"] * 4
    assert {one.stated: one.verdict for one in regimes if not one.samples and one.verdict != "matches"} == {
        "E6 attracts for u2 in [0.1, 0.651)": "differs",
        "E6 attracts for u3 in [0.1, 0.8)": "close",
        "E6 attracts for u12 in [0.01, 1.5)": "differs",
        "E6 attracts for u13 in [0.01, 0.09)": "close",
        "E4 attracts for u13 in [0.09, 0.11)": "close",
        "E3 attracts for u14 in [0.14, 1.5)": "differs",
        "E0 attracts for u2 in [0.651, 2)": "differs",
    }


def test_the_text_has_points_first_and_counts_last_in_80_columns(result, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    lines = str(result).splitlines()
    assert lines[0] == "Stated bifurcation points"
    assert lines[-1].split()[:2] == ["all", "92"]
    assert max(map(len, lines)) <= 80


def test_the_result_pickles_and_is_strict_json(result):
    text = json.dumps(result.to_dict(), allow_nan=False)
    assert json.dumps(pickle.loads(pickle.dumps(result)).to_dict()) == text
