"""Model files as people save and type them, and what is said about those that cannot be read."""

import random

import pytest

import bifurc
from bifurc import limits
from bifurc.model.compiled import CompiledModel

CLEAN = """name = "lake"
description = "Rosenzweig’s modèle"
nonnegative = true

[equations]
x = "r*x*(1 - x) - b*x*y"
y = "b*x*y - 0.001*y"
z = "0"

[parameters]
r = 0.5
b = -2
"""


@pytest.fixture
def load(tmp_path):
    def write_and_load(content):
        path = tmp_path / "lake.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return bifurc.load(path)

    return write_and_load


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_any_encoding_and_line_ending_gives_the_same_model(load, encoding, newline):
    model = load(CLEAN.replace("\n", newline).encode(encoding))
    assert model == load(CLEAN)
    assert model.description == "Rosenzweig’s modèle"


def test_a_guessed_code_page_gets_a_notice_and_a_stray_byte_leaves_utf8_as_it_is(load, capsys):
    assert load(CLEAN.encode() + b"\n# caf\xe9") == load(CLEAN)
    assert capsys.readouterr().err == ""
    load(CLEAN.encode("cp1252"))
    assert "Western code page" in capsys.readouterr().err


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1253"])
def test_greek_names_need_no_quotes(load, encoding):
    model = load('[equations]\nx = "β·x - γ1"\n[parameters]\nβ = 2\nγ1 = 3'.encode(encoding))
    assert model.parameters == {"β": 2, "γ1": 3}


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("b = -2", "b = −2"),
        ("b = -2", "b\u00a0=\u00a0-2.  # it's \"negative"),
        ("b = -2", 'b = "−6/3"'),
        ("r = 0.5", "r = .5"),
        ("r = 0.5", "\u3000r = 5E-1"),
        ("r = 0.5", "r = 05e−01"),
        ("0.001*y", "1E-3×y"),
        ("(1 - x)", "(1\u00a0−\u00a0x)"),
        ("b*x*y", "b·x·y"),
        ("\nx =", '\n"x\'" ='),
        ("\nx =", "\nx' ="),
        ("\nx =", '\n"dx/dt" ='),
        ("\nx =", "\ndx/dt ="),
        ('z = "0"', "z = 0"),
        ('z = "0"', "z = “0”"),
        ("[equations]", "[Equations]"),
        ("[parameters]", "[ PARAMETERS ]"),
        ("nonnegative = true", "Nonnegative = True"),
        (CLEAN, f"```toml\n{CLEAN}```\n"),
    ],
)
def test_what_has_one_reading_gives_the_clean_result(load, clean, typed):
    model, expected = load(CLEAN.replace(clean, typed)), load(CLEAN)
    assert (model.variables, model.parameters, model.nonnegative) == (("x", "y", "z"), {"r": 0.5, "b": -2}, True)
    assert CompiledModel(model).equations.rates == CompiledModel(expected).equations.rates
    assert model.description == expected.description


@pytest.mark.parametrize(
    ("clean", "typed", "message"),
    [
        ("r*x*", "2x*", r"equation x: an operator is missing.*'2\*x'"),
        ("r*x*(", "r(", r"equation x: 'r' is a name.*r\*\(\.\.\.\)"),
        ("0.001", "0,001", r"equation y: '0,001' has a comma\. Write 0\.001"),
        ("r = 0.5", "r = 0,5", r"line 11: .*comma\. Write 0\.5"),
        ("r = 0.5", 'r = "0,5"', r"parameter r: .*comma\. Write 0\.5"),
        ("r = 0.5", "r = 8/3", "line 11: .*in quotes, as in '8/3'"),
        ("r = 0.5", "r = nan", "parameter r: .*not finite"),
        ("r = 0.5", "r =", "line 11: .*value is missing"),
        ("r = 0.5", "r: 0.5", "line 11: .*name = value"),
        ("r = 0.5", "r = 0.5, c = 1", "line 11: .*one name = value"),
        ("r = 0.5", "r = 0.5\nr = 1", "line 12: .*'r' is given twice"),
        ("r = 0.5", "r = 0.5\nx = 1", "'x' is both a variable and a parameter"),
        ("r = 0.5", "r = 0.5\nnonnegative = true", r"under \[parameters\]\. Move it"),
        ("r = 0.5", "rr = 0.5", "equation x: unknown name 'r'"),
        ('z = "0"', 'z = "0', "line 8: .*never closed"),
        ('z = "0"', 'z = "0"\n"z\'" = "1"', "'z' is given twice"),
        ('"lake"', r'"\lambda"', "line 1: .*single quotes"),
        ("[parameters]", "[paramters]", "unknown section or setting 'paramters'. Did you mean 'parameters'"),
        ("[parameters]", "[parameters", "line 10: .*heading"),
        ("[parameters]", "[Equations]", "'equations' is given twice"),
        ("[equations]", "", "'x'. Put it under a heading"),
        (CLEAN, "", "no equations"),
    ],
)
def test_what_is_ambiguous_or_wrong_gets_the_place_the_cause_and_the_fix(load, clean, typed, message):
    with pytest.raises(bifurc.BifurcError, match=rf"lake\.toml.*{message}"):
        load(CLEAN.replace(clean, typed))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"#" * (limits.FILE_BYTES + 1), "limit of 10 MB"),
        (b"PK\x03\x04\x00\x00\x08\x00binary", "not a plain text file"),
        (CLEAN.encode("utf-16")[:-1], "marked as utf-16"),
        ("claims = " + "[" * 5000 + "]" * 5000, "nested over"),
        ("claims = " + "[" * 150 + "]" * 150, "nested over"),
        ("[claims" + ".a" * 100_000 + "]", "nested over"),
        ("name = " + "9" * 5000, "digits"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_runaway_or_binary_file_is_refused(load, content, message):
    with pytest.raises(bifurc.BifurcError, match=message):
        load(content)


def test_a_model_is_named_after_its_file_unless_it_names_itself(load):
    assert load('[equations]\nx = "-x"').name == "lake"
    assert load(CLEAN.replace('"lake"', '"pond"')).name == "pond"


def test_a_missing_model_gets_the_nearest_name(tmp_path):
    (tmp_path / "lake.toml").write_text(CLEAN)
    for source, message in [
        ("harvestng", "Did you mean 'harvesting'"),
        (tmp_path / "lake", "Did you mean"),
        (tmp_path, "folder"),
        ("x" * 5000, "no such file"),
        ("", "no such file"),
        (None, "expected a model's name"),
    ]:
        with pytest.raises(bifurc.BifurcError, match=message):
            bifurc.load(source)


def test_a_damaged_file_loads_or_raises_the_packages_own_error(load):
    generator = random.Random(4)
    sections = ["initial", "bounds", "ranges", "equilibria", "claims", "labels", "definitions"]
    pieces = [*"\"'[]{}=,.#\n\\“−β0", "true", "1979-05-27", "= [[1]]", "= {}", "inf"]
    pieces += [f"\n[{name}]\nx = {value}\n" for name in sections for value in ("1", "[[], 1]", "{}", '"y"', "[1, 2]")]
    loaded = 0
    for _ in range(600):
        text = CLEAN
        for _ in range(generator.randint(1, 2)):
            at = generator.choice([generator.randrange(len(text)), len(text)])
            text = text[:at] + generator.choice(pieces) + text[at + generator.randrange(3) :]
        try:
            loaded += bool(load(text).variables)
        except bifurc.BifurcError as error:
            assert "lake.toml" in str(error)  # noqa: PT017
    assert 0 < loaded < 600
