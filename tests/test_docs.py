"""Runs the examples of the README and of each page under docs/, in an empty folder.

A `python` block is executed, in one namespace per page. In an `sh` block, each line that starts with `bifurc` must
succeed. Any other block whose first line is `# NAME.EXT` is saved under that name. A `text` block right after an `sh`
block is that block's output: each of its lines must be printed, whatever the spacing.
"""

import re
import shlex
from pathlib import Path

import pytest
from matplotlib import pyplot

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```\n(\n(?=```))?", re.MULTILINE | re.DOTALL)


def squeezed(text):
    return " ".join(text.replace("─", "").split())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch, run):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")
    pyplot.switch_backend("agg")
    namespace, printed = {"__name__": "__main__"}, None
    for language, text, adjacent in BLOCK.findall(page.read_text(encoding="utf-8")):
        output, printed = printed, None
        if language == "python":
            exec(compile(text, page.name, "exec"), namespace)
        elif language == "sh":
            commands = [shlex.split(line, comments=True) for line in text.replace("\\\n", " ").splitlines()]
            results = [run(*words[1:]) for words in commands if words[:1] == ["bifurc"]]
            assert [result.stderr for result in results if result.returncode] == []
            printed = squeezed("".join(result.stdout + result.stderr for result in results)) if adjacent else None
        elif name := re.match(r"# (\w+\.\w+)\n", text):
            Path(name[1]).write_text(text, encoding="utf-8")
        elif language == "text" and output is not None:
            assert [line for line in text.splitlines() if squeezed(line) not in output] == []
    pyplot.close("all")


@pytest.mark.parametrize("page", [*PAGES, ROOT / "diagrams" / "report.md"], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r'(?:\]\(|src=")(?!https?:)([^)#"]+)', prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
