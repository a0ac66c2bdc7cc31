"""A file of parameter sets, as spreadsheets save it."""

import pytest

import bifurc
from bifurc.formats.parameter_sets import read_sets

MODEL = bifurc.Model({"x": "r - β*x"}, {"r": 1, "β": 1})


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "sets.csv").write_bytes(text.encode(encoding))
    names, values = read_sets(tmp_path / "sets.csv", MODEL)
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


def test_the_file_of_sets_is_never_overwritten(tmp_path):
    read(tmp_path, "r\n2\n")
    with pytest.raises(bifurc.BifurcError, match="would replace the file of sets"):
        bifurc.screen(MODEL, tmp_path / "sets.csv", output=tmp_path / "sets.csv")
    assert bifurc.screen(MODEL, tmp_path / "sets.csv").rows[0]["x"] == pytest.approx(2)
