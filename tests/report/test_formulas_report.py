"""Formulas as LaTeX, Markdown and HTML."""

import re
import shutil
import subprocess

import pytest
from markdown_it import MarkdownIt
from textbook_models import AMPLE, formulas_of

import bifurc
from bifurc.expressions.parser import parse
from bifurc.report.latex import latex_formula

LIVE = r"\input{x} $&#%_^~ } ] [a](http://b.c) <script>*é* 鳥"


@pytest.fixture(scope="module")
def awkward():
    """Live text, names of several alphabets, and long ones."""
    uptake = "attack_rate_of_predators*prey_β*鳥/(half_saturation_density + prey_β)"
    model = bifurc.Model(
        {
            "prey_β": f"λ*prey_β*(1 - prey_β/carrying_capacity) - {uptake}",
            "鳥": f"conversion_efficiency*{uptake} - (natural_mortality + harvesting_effort)*鳥",
        },
        {"λ": 1, "carrying_capacity": 3, "attack_rate_of_predators": 2, "half_saturation_density": 1}
        | {"conversion_efficiency": 0.5, "natural_mortality": 0.2, "harvesting_effort": 0.1},
        nonnegative=True,
        name=LIVE,
        description=LIVE,
        equilibria={"E_1": ["prey_β"]},
    )
    return bifurc.formulas(model, budget=AMPLE)


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("beta*S/(gamma + mu1)", r"\frac{\beta S}{\gamma + \mu_{1}}"),
        ("a - (b - c)", "a - (b - c)"),
        ("(a + b)^2*u13", "(a + b)^{2} u_{13}"),
        ("(x^a)^b", "(x^{a})^{b}"),
        ("a*2", r"a \cdot 2"),
        ("sqrt(a/b)", r"\sqrt{\frac{a}{b}}"),
        ("death_rate*x", r"\mathit{death\_rate} \cdot x"),
    ],
)
def test_a_formula_in_latex(text, latex):
    assert latex_formula(parse(text)) == latex


def test_a_wide_fraction_takes_a_slash_so_that_it_can_be_broken():
    terms = " + ".join(f"rate_number_{index}" for index in range(6))
    assert latex_formula(parse(f"({terms})/(a*b)")).endswith(") / (a b)")


def test_every_format_has_the_reproduction_number():
    result, number = formulas_of("seir"), r"\frac{\beta \sigma}{(\sigma + \mu) (\gamma + \mu)}"
    assert rf"$\displaystyle {number}$" in result.to_latex()
    assert f"- R of E, I: ${number}$" in result.to_markdown()
    assert rf"\(\displaystyle {number}\)" in result._repr_html_()
    assert re.search(r"R of E, I +beta\*sigma/", str(result))


def test_users_text_is_inert(awkward):
    latex = awkward.to_latex()
    assert latex.isascii()
    assert r"\input" not in latex
    bare = re.sub(r"\\[^A-Za-z]", "", latex)
    assert bare.count("{") == bare.count("}")
    assert bare.count("$") % 2 == 0
    assert not re.search("[%#&]", bare)
    page = MarkdownIt().render(awkward.to_markdown())
    assert set(re.findall(r"<(\w+)", page)) <= {"h1", "h2", "p", "ul", "li"}
    assert "<script>" not in awkward._repr_html_()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize("name", ["scavenger", "contaminated", "two_groups", None])
def test_the_latex_compiles_and_stays_on_the_page(name, awkward, tmp_path):
    (formulas_of(name) if name else awkward).save(tmp_path / "paper.tex")
    command = ["pdflatex", "-no-shell-escape", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace", check=False)
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout
