"""The rules of docs/architecture.md."""

import ast
import configparser
import subprocess
import sys
from pathlib import Path

import pytest

import bifurc

PACKAGE = Path(bifurc.__file__).parent
LEVELS = {
    "numerics": 1,
    "model": 1,
    "formats": 2,
    "pydstool": 3,
    "drivers": 4,
    "analysis": 5,
    "claims": 6,
    "plot": 6,
    "cli": 7,
}
SOURCES = [path for path in PACKAGE.rglob("*.py") if path.parent != PACKAGE or not path.name.startswith("__")]


def folder(path):
    return path.relative_to(PACKAGE).parts[0]


def imports(path):
    """Each imported name, with the function that it is imported in, or None."""

    def within(node, function):
        if isinstance(node, ast.Import):
            yield from ((alias.name, function) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((f"{node.module}.{alias.name}", function) for alias in node.names)
        for child in ast.iter_child_nodes(node):
            yield from within(child, node.name if isinstance(node, ast.FunctionDef) else function)

    return list(within(ast.parse(path.read_text(encoding="utf-8")), None))


def test_imports_point_one_way():
    # The contract makes these methods of lower objects. Each hands the object on, and imports only when it is called.
    handing_on = {("plot", "plot"), ("plot", "plot_phase"), ("plot", "save"), ("pydstool", "to_generator")}
    upward = [
        (str(path.relative_to(PACKAGE)), name)
        for path in SOURCES
        for name, function in imports(path)
        if name.startswith("bifurc.")
        and LEVELS.get(target := name.split(".")[1], 0) > LEVELS.get(folder(path), 0)
        and (target, function) not in handing_on
    ]
    assert upward == []


def test_kernels_know_no_names_files_or_figures():
    used = {
        name.split(".")[1]
        for path in (PACKAGE / "numerics").glob("*.py")
        for name, _ in imports(path)
        if name.startswith("bifurc.")
    }
    assert used == {"numerics", "progress"}


@pytest.mark.parametrize(("library", "home"), [("matplotlib", "plot"), ("numba", "numerics"), ("typer", "cli")])
def test_a_heavy_library_has_one_home(library, home):
    assert {folder(path) for path in SOURCES for name, _ in imports(path) if name.split(".")[0] == library} == {home}


def test_every_folder_is_packaged():
    settings = configparser.ConfigParser()
    settings.read(Path(__file__).parent.parent / "setup.cfg")
    folders = {".".join(path.parent.relative_to(PACKAGE.parent).parts) for path in SOURCES}
    assert folders - set(settings["options"]["packages"].split()) == set()


@pytest.mark.parametrize(
    ("program", "unwanted"),
    [
        ("import bifurc", {"numpy", "numba", "matplotlib", "PyDSTool"}),
        ("from bifurc.cli import app; app(['--help'], standalone_mode=False)", {"numba", "matplotlib", "PyDSTool"}),
        ("import bifurc; bifurc.diagram(bifurc.load('sis'), 'u2', (1, 2))", {"matplotlib", "PyDSTool"}),
    ],
)
def test_what_is_not_needed_is_not_loaded(program, unwanted):
    command = [sys.executable, "-c", f"{program}\nimport sys; print(*sys.modules)"]
    loaded = set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())
    assert "bifurc" in loaded
    assert loaded & unwanted == set()
