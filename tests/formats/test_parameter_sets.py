"""A file of parameter sets, as spreadsheets save it."""

import csv

import pytest

import bifurc
from bifurc.formats.parameter_sets import read_sets

MODEL = bifurc.Model({"x": "r - β*x"}, {"r": 1, "β": 1})


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "sets.csv").write_bytes(text.encode(encoding))
    names, values, _ = read_sets(tmp_path / "sets.csv", MODEL)
    return names, values.tolist()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "r,β\n0.5,1.125\n-2,1e-3\n",
        "r;β\r\n0,5;1,125\r\n−2;1,00E-03\r\n",
        'sep=,\n"r","β"\n"0,5","1,125"\n-2,"0,001"',
        "Values of r, β, 2024\t\n\nr\tβ\t\n\t\t\n 0.5 \t1.125\t\n# a remark\n-2\t.001\t\n\n",
        ",r,β\n0,0.5,1.125\n1,-2,0.001\n",
        "# r β\n0.5  1.125\n-2 0.001\n",
    ],
)
def test_every_form_gives_the_clean_sets(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == (("r", "β"), [[0.5, 1.125], [-2, 0.001]])


@pytest.mark.parametrize(
    ("text", "value"),
    [("r\n0,5\n", 0.5), ("r\n1.125\n", 1.125), ("r\n1.250,5", 1250.5), ("r\n1 250", 1250), ("r\n1,250,000", 1250000)],
)
def test_one_column(tmp_path, text, value):
    assert read(tmp_path, text) == (("r",), [[value]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("r,β\n", "no set"),
        ("1,2\n3,4\n", "no header"),
        ("r,gamma\n1,2\n", "line 1, column 2.*unknown parameter 'gamma'"),
        ("r\n1\nr,β\n1,2\n", "line 2: values stand above the header"),
        ("r,β\n1,2\n#DIV/0!,2\n", "line 3, column r.*found '#DIV/0!'"),
        ("r,x\n1,2\n", "'x' is a variable"),
        ("r,beta,note\n1,2,a\n3,n/a,b\n", "line 1, column 2.*unknown parameter 'beta'"),
        ("r,beta\n1,5%\n", "unknown parameter 'beta'"),
        ("note,R\na,1\n", "Did you mean 'r'"),
        ("r (%)\n1\n", r"unknown parameter '\(%\)'"),
        ("r,note\n1,wet, cold\n", "'cold' has no heading.*in quotes"),
        ('r,note\n1,"wet\n2,dry\n', "line 2: this is not CSV"),
        ('r,note\n1,"wet\n2,dry\n3,"cold"\n', "line 2: this is not CSV"),
        ("r,r\n1,2\n", "r heads columns 1 and 2"),
        ("r,β\n1,2\n3\n", "line 3, column β: expected a number, but found nothing"),
        ("r,β\n1,01/02\n", "found '01/02'"),
        ("r,β\n1,1e999\n", "found '1e999'"),
        ("r,β\n0,5,0,25\n", "has no heading.*decimal commas"),
        ("r;β\n1,234;2\n", "Write 1,2340 or 1234"),
        ("r;β\n1.234;2\n", "Write 1.2340 or 1234"),
        ("r;β\n0,5;1.234\n", "different marks"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(tmp_path, text, message):
    with pytest.raises(bifurc.BifurcError, match=f"sets.csv.*{message}"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "remarks"),
    [
        ("r,note\n1,high r and β here\n2,\n", {"note": ("high r and β here", "")}),
        ("site;r;x\nLake 1, north;1;\n10 m²;2;\n", {"site": ("Lake 1, north", "10 m²"), "x": ("", "")}),
        ('r,notes of 2024\n1,"two\nlines"\n2,"a ""b"", c"', {"notes of 2024": ("two\nlines", 'a "b", c')}),
        ("r note\n1 wet\n2 dry\n", {"note": ("wet", "dry")}),
    ],
)
def test_a_column_of_text_is_remarks(tmp_path, capsys, text, remarks):
    assert read(tmp_path, text) == (("r",), [[1], [2]])
    assert dict(read_sets(tmp_path / "sets.csv", MODEL)[2]) == remarks
    assert "as remarks" in capsys.readouterr().err


def test_a_row_of_totals_gets_a_notice(tmp_path, capsys):
    read(tmp_path, "site,r,β\na,0.1,2\nb,0.2,3\nc,0.3,4\n")
    assert "row of totals" not in capsys.readouterr().err
    read(tmp_path, "site,r,β\na,0.1,2\nb,0.2,3\nTotal,0.3,5\n")
    assert "row of totals" in capsys.readouterr().err


def test_a_remark_that_makes_its_line_a_comment_gets_a_notice(tmp_path, capsys):
    assert read(tmp_path, "note,r\n# 1 of May,1\n# more to come\nJune,2\n") == (("r",), [[2]])
    notices = capsys.readouterr().err
    assert "line 2 starts with '# '" in notices
    assert "line 3" not in notices


@pytest.mark.parametrize("along", [None, ("β", (-1, 1))])
def test_remarks_reach_the_rows_as_inert_text_also_when_a_run_is_resumed(tmp_path, along):
    model = bifurc.Model({"x": "r + β - x^2"}, {"r": 1, "β": 0.5})
    text = 'regime,r,note\nwet,0.1,=1+1\ndry,0.2,"\'-a,\nb"\n@home,0.3,2024\n'
    read(tmp_path, text)
    sets, path = tmp_path / "sets.csv", tmp_path / "rows.csv"
    assert [row["note"] for row in bifurc.screen(model, sets, along=along).rows] == ["=1+1", "'-a,\nb", "2024"]
    bifurc.screen(model, sets, along=along, output=path)
    whole = path.read_text(encoding="utf-8")
    rows = [(row["r"], row["regime_"], row["note"]) for row in csv.DictReader(whole.splitlines())]
    assert rows == [("0.1", "wet", "'=1+1"), ("0.2", "dry", "'-a, b"), ("0.3", "'@home", "2024")]
    path.write_text(whole[:-3], encoding="utf-8")
    bifurc.screen(model, sets, along=along, output=path, resume=True)
    assert path.read_text(encoding="utf-8") == whole
    read(tmp_path, text.replace("dry", "damp"))
    with pytest.raises(bifurc.BifurcError, match=r"line 3: .* another remark"):
        bifurc.screen(model, sets, along=along, output=path, resume=True)


def test_the_file_of_sets_is_never_overwritten(tmp_path):
    read(tmp_path, "r\n2\n")
    with pytest.raises(bifurc.BifurcError, match="would replace the file of sets"):
        bifurc.screen(MODEL, tmp_path / "sets.csv", output=tmp_path / "sets.csv")
    assert bifurc.screen(MODEL, tmp_path / "sets.csv").rows[0]["x"] == pytest.approx(2)
