"""The figure of a diagram."""

import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import bifurc
from bifurc.plot import style


@pytest.fixture(scope="module")
def diagram(example):
    return bifurc.diagram(example("enrichment"), "K", (0.02, 2))


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("PDF", b"%PDF")])
def test_figures_are_written_in_the_format_of_their_name(diagram, tmp_path, suffix, start):
    diagram.save(tmp_path / f"K.{suffix}")
    assert (tmp_path / f"K.{suffix}").read_bytes().startswith(start)


def test_stable_is_solid_and_unstable_dashed(diagram):
    axes = Figure().subplots()
    assert diagram.plot(axes, variables=["N"], log=False) is axes
    solid = [line.get_xdata() for line in axes.lines if len(line.get_xdata()) > 2 and line.get_linestyle() == "-"]
    assert [(part[0], part[-1]) for part in solid] == [pytest.approx(e) for e in [(0.02, 2 / 19), (2 / 19, 31 / 57)]]
    assert sum(line.get_linestyle() == "--" for line in axes.lines) == 3


def test_crowded_labels_do_not_overlap(example):
    axes = Figure(figsize=(6.8, 4), layout="constrained").subplots()
    bifurc.diagram(example("close_points_reactor"), "Da", (0.001, 1)).plot(axes)
    axes.figure.draw_without_rendering()
    texts = [text for one in (axes, *axes.child_axes) for text in one.texts if "0.13" in text.get_text()]
    boxes = sorted((Text.get_window_extent(text) for text in texts), key=lambda box: box.x0)
    assert len(boxes) == 4
    assert all(boxes[k].x1 < boxes[k + 1].x0 for k in range(3))


def test_what_attracts_sets_the_limits_of_a_diagram_with_cycles():
    """A circle of radius up to 1 about x = 50, and an unstable equilibrium at 0."""
    growth, pull = "(m - (x - 50)^2 - y^2)", "x/50"
    model = bifurc.Model(
        {"x": f"{pull}*((x - 50)*{growth} - y)", "y": f"{pull}*(y*{growth} + x - 50) + y*(1 - {pull})^8"}, {"m": 0}
    )
    diagram = bifurc.diagram(model, "m", (-0.5, 1), cycles=True)
    assert min(branch.states[:, 0].min() for branch in diagram.branches) < 1
    low, high = diagram.plot(Figure().subplots()).get_ylim()
    assert 48 < low < 49
    assert 51 < high < 52


def test_no_state_has_the_colour_of_the_stated_values():
    assert style.STATED_COLOUR not in style.colours(bifurc.load("scavenger"), map(str, range(30))).values()
