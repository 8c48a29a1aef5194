from itertools import pairwise

import pytest
from matplotlib.figure import Figure
from matplotlib.path import Path

from debruijn.model import plot
from debruijn.model.analysis.plots import _draw_tree


@pytest.mark.parametrize("rule", ["same", "rl2"])
def test_no_edge_of_the_largest_tree_passes_behind_a_box(rule):
    figure = Figure(layout="constrained")
    _draw_tree(figure, 9, [rule])
    figure.draw_without_rendering()
    (axes,) = figure.axes
    boxes = [text.get_bbox_patch().get_window_extent() for text in axes.texts]
    for line in axes.lines:
        steps = [Path(pair) for pair in pairwise(axes.transData.transform(line.get_xydata()))]
        met = [box for box in boxes if any(step.intersects_bbox(box, False) for step in steps)]
        assert len(met) == 2


def test_without_a_file_the_figure_is_returned_for_a_notebook(tmp_path):
    figure = plot("balance", 5, None, rules=["lc"])
    assert [line.get_label() for line in figure.axes[0].lines] == ["PRBS5", "lc"]
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert plot("balance", 5, tmp_path / "balance.svg") is None
