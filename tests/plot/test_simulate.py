"""The figures of a simulation."""

import math
from itertools import combinations

import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import bifurc

DECAY = bifurc.Model({"x": "-x"}, {}, initial={"x": 1})


def test_a_flat_tail_is_cropped_unless_the_end_was_chosen():
    own, chosen = (bifurc.simulate(DECAY, until=until).plot(Figure().subplots()).get_xlim()[1] for until in (None, 10))
    assert own == pytest.approx(1.25 * math.log(50), rel=0.02)
    assert chosen >= 10


@pytest.mark.parametrize("name", ["harvesting", "scavenger"])
def test_names_in_a_portrait_cover_neither_each_other_nor_a_run(name):
    axes = bifurc.simulate(bifurc.load(name)).plot_phase(Figure(figsize=(4, 4)).subplots())
    axes.figure.draw_without_rendering()
    boxes = [Text.get_window_extent(text) for text in axes.texts]
    assert len(boxes) > 1
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
    points = [point for line in axes.lines for point in axes.transData.transform(line.get_xydata())]
    assert not any(box.contains(*point) for box in boxes for point in points)
