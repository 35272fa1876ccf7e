from dataclasses import replace
from itertools import combinations

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from matplotlib.text import Text

from ktoll.experiments import (
    frontier,
    plot_against_k,
    plot_frontier,
    plot_profile,
    plot_progress,
    plot_scheme,
    run_suite,
)
from ktoll.problem import InputError


@pytest.fixture(autouse=True)
def no_windows():
    pyplot.switch_backend("agg")
    pyplot.close("all")  # other modules' tests may have left some open
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    suite = {"instances": ["braess", "nine-node"], "k": [1, 2], "seeds": 1, "iteration_limit": 20}
    run_suite(suite | {"methods": ["greedy", "top-marginal"]}, folder := tmp_path_factory.mktemp("runs"))
    return folder


def test_each_figure_takes_and_returns_axes_and_leaves_the_style_alone(folder, braess):
    calls = [
        (plot_scheme, braess, {3: 12}),
        (plot_against_k, folder, "nine-node"),
        (plot_progress, folder, braess, 2),
        (plot_profile, folder, 1e-2),
        (plot_frontier, frontier(braess, 1, "exact")),
    ]
    style = dict(matplotlib.rcParams)
    for plot, *arguments in calls:
        given = Figure().subplots()
        assert plot(*arguments, ax=given) is given and given.lines and given.get_legend()
        assert len(plot(*arguments).figure.legends) == 1
    assert dict(matplotlib.rcParams) == style


def test_an_unclear_choice_is_refused_with_what_there_is(folder):
    with pytest.raises(InputError, match="braess, nine-node"):
        plot_against_k(folder)
    with pytest.raises(InputError, match="1, 2"):
        plot_progress(folder, "braess")
    with pytest.raises(InputError, match="0.01, 0.001"):
        plot_profile(folder, 0.5)
    assert not pyplot.get_fignums()


def test_the_plot_against_k_draws_the_chosen_methods_beside_the_optima(folder):
    axes = plot_against_k(folder, "nine-node", methods=["top-marginal"])
    assert axes.get_legend_handles_labels()[1] == ["top-marginal", "proved optimum", "lower bound"]
    assert axes.lines[0].get_color() == plot_against_k(folder, "nine-node").lines[1].get_color()
    with pytest.raises(InputError, match="Did you mean 'greedy'"):
        plot_against_k(folder, "nine-node", methods="gredy")
    with pytest.raises(InputError, match="one or more names"):
        plot_against_k(folder, "nine-node", methods=[])


def placed(instance, coordinates):
    return replace(instance, network=replace(instance.network, coordinates=np.array(coordinates, dtype=float)))


def test_a_map_says_what_it_made_up_or_left_out(braess):
    def remark(coordinates):
        return plot_scheme(placed(braess, coordinates), {1: 1}).get_xlabel()

    assert "no coordinates" in plot_scheme(braess, {3: 12}).get_xlabel()
    assert "no coordinates" in remark(np.zeros((4, 2)))
    assert remark([(0, 0), (1, 1), (1, -1), (2, 0)]) == ""
    assert "further apart" in remark([(0, 0), (1, 0.01), (1, -0.01), (2, 0)])
    assert "2 links, 1 tolled" in remark([(np.nan, np.nan), (1, 1), (1, -1), (2, 0)])


def test_labels_cover_nothing_and_markers_tell_two_directions_apart(build):
    """Both directions of the four roads at the middle of a grid are tolled."""
    grid = np.arange(25).reshape(5, 5)
    roads = [(int(a), int(b)) for rows in (grid, grid.T) for row in rows for a, b in zip(row, row[1:], strict=False)]
    instance = build([(*ends, 1, 1, 1, 1) for a, b in roads for ends in ((a, b), (b, a))], [(0, 24, 5)])
    instance = placed(instance, [divmod(node, 5) for node in instance.network.node_ids])
    tolled = [ends for node in (7, 11, 13, 17) for ends in ((12, node), (node, 12))]
    axes = plot_scheme(instance, dict.fromkeys(tolled, 1.25))
    axes.figure.draw_without_rendering()
    markers = [line for line in axes.lines if len(line.get_xdata())]
    boxes = [Text.get_window_extent(text) for text in axes.texts]
    levels = [box for box, text in zip(boxes, axes.texts, strict=True) if text.get_text() == "1.25"]
    assert len(levels) == len(markers) == 8 and not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert not any(level.overlaps(marker.get_window_extent()) for level in levels for marker in markers)
    tips = {tuple(np.sign(line._marker.get_transform().transform((1, 0)).round(6))) for line in markers}
    assert tips == {(1, 0), (-1, 0), (0, 1), (0, -1)}
