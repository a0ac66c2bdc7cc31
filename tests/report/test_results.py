"""Results as objects, as tables and as files."""

import csv
import dataclasses
import json
import pickle
from xml.etree import ElementTree

import numpy as np
import pytest

import bifurc
from bifurc import files

HOSTILE = r"=1+1 $\nonsense{$ <b>[red]x[/red]</b>"


@pytest.fixture(scope="module")
def diagram(example):
    return bifurc.diagram(example("enrichment"), "K", (0.02, 2))


@pytest.fixture(scope="module")
def hostile():
    texts = {"descriptions": {"x": HOSTILE, "p": HOSTILE}, "labels": {"x": HOSTILE}, "equilibria": {HOSTILE: ["x"]}}
    return bifurc.diagram(
        bifurc.Model({"x": "x*(p - x)"}, {"p": 1}, name=HOSTILE, nonnegative=True, **texts), "p", (-1, 1)
    )


def test_branches_hold_the_closed_forms(diagram):
    origin, prey, both = diagram.branches
    assert not origin.states.any()
    assert not origin.stable.any()
    assert prey.states[:, 0] == pytest.approx(prey.parameter, rel=1e-12)
    assert (prey.stable == (prey.parameter <= diagram.thresholds[0].value)).all()
    assert both.states[:, 1] == pytest.approx((1 - 2 / 19 / both.parameter) * (1 + 6 / 19) / 5, abs=1e-12)
    assert (prey.parameter[0], prey.parameter[-1]) == (0.02, 2)


def test_results_pickle_and_cannot_be_changed(diagram):
    copy = pickle.loads(pickle.dumps(diagram))
    assert copy.to_dict() == diagram.to_dict()
    assert copy.model == diagram.model
    for one in (diagram, copy):
        with pytest.raises(dataclasses.FrozenInstanceError):
            one.parameter = "r"
        with pytest.raises(ValueError, match="read-only"):
            one.branches[0].states[0] = 1
        with pytest.raises(TypeError):
            one.thresholds[0].state["N"] = 1
    found = bifurc.equilibria(diagram.model)
    assert pickle.loads(pickle.dumps(found)) == found


def test_json_and_csv_keep_every_digit(diagram, tmp_path):
    diagram.save(tmp_path / "K.json")
    diagram.save(tmp_path / "K.csv")
    assert json.loads((tmp_path / "K.json").read_text()) == diagram.to_dict()
    rows = list(csv.DictReader((tmp_path / "K.csv").read_text().splitlines()))
    assert [float(row["P"]) for row in rows] == np.concatenate([b.states[:, 1] for b in diagram.branches]).tolist()
    marked = {(row["threshold"], float(row["K"])) for row in rows if row["threshold"]}
    assert marked == {(point.kind, point.value) for point in diagram.thresholds}


def test_users_text_stays_text(hostile, tmp_path):
    assert "[red]x[/red]" in str(hostile)
    assert "<b>[red]" not in hostile._repr_html_()
    hostile.save(tmp_path / "p.csv")
    assert {row[1] for row in csv.reader((tmp_path / "p.csv").read_text().splitlines())} == {
        "name",
        "origin",
        f"'{HOSTILE}",
    }
    # Were the text read as mathtext, its unknown command would raise.
    hostile.save(tmp_path / "p.svg")
    assert not [element for element in ElementTree.parse(tmp_path / "p.svg").iter() if element.tag.endswith("}b")]


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def write_half():
        with files.replacing(tmp_path / "K.csv") as temporary:
            temporary.write_text("half")
            raise OSError(28, "No space left on device")

    (tmp_path / "K.csv").write_text("old")
    with pytest.raises(bifurc.BifurcError, match="No space left"):
        write_half()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
