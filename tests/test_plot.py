import sys

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import FACTORIZATIONS, SYMMETRIC, distances, python

from minplus_learn import NodeEmbedding, plot


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def points(ax):
    return [c.get_offsets() for c in ax.collections if c.get_label().isdigit()]


def test_each_plot_draws_on_its_axes_and_labels_them(karate):
    model = SYMMETRIC["symmetric"](3).fit(karate)
    arguments = {
        "plot_network": (model, karate),
        "plot_rank_search": [SYMMETRIC["symmetric"]("auto").fit(karate)],
        "plot_residuals": (karate, [1, 2]),
        "plot_adjacency_residuals": (karate, [1, 2]),
    }
    tested_apart = {"plot_route", "plot_dependencies", "plot_run"}
    for name in set(plot.__all__) - tested_apart:
        figure, ax = plt.subplots()
        assert getattr(plot, name)(*arguments.get(name, [model]), ax=ax) is ax
        figure.canvas.draw()
        assert ax.has_data()
        if name == "plot_network":
            assert not ax.axison
        else:
            assert ax.get_xlabel() and ax.get_ylabel()


def test_the_default_rank_has_a_colour_for_each_waypoint():
    ax = plot.plot_network(NodeEmbedding(nx.ring_of_cliques(8, 6), random_state=0).fit())
    colours = [c.get_facecolor()[0] for c in ax.collections if c.get_label().isdigit()]
    assert len(np.unique(colours, axis=0)) == 8


def test_components_are_drawn_apart():
    graph = nx.disjoint_union_all(nx.path_graph(n) for n in [60, 9, *[4, 3, 1] * 60])
    model = NodeEmbedding(graph, 2, random_state=0).fit()
    ax = plot.plot_network(model)
    drawn = np.empty((len(graph), 2))
    drawn[model.labels_.argsort(kind="stable")] = np.vstack(
        [c.get_offsets() for c in ax.collections[1:]]
    )
    parts = [drawn[list(nodes)] for nodes in nx.connected_components(graph)]
    low, high = (np.array([f(part, axis=0) for part in parts]) for f in (np.min, np.max))
    overlaps = np.all((low[:, None] <= high) & (high[:, None] >= low), axis=2)
    assert_array_equal(overlaps, np.eye(len(parts), dtype=bool))


@pytest.mark.parametrize("leaves", [5, 400])
def test_central_nodes_are_named_as_plain_text(leaves):
    graph = nx.disjoint_union(nx.star_graph(leaves), nx.star_graph(leaves))
    graph = nx.relabel_nodes(graph, {0: r"$\no^$", leaves + 1: ("a", 1)})
    ax = plot.plot_network(NodeEmbedding(graph, 2, random_state=0).fit())
    ax.figure.canvas.draw()
    assert {text.get_text() for text in ax.texts} == {r"$\no^$", "('a', 1)"}
    assert len(np.unique(np.vstack(points(ax)), axis=0)) == len(graph)


def test_nodes_are_drawn_where_pos_says_in_their_waypoints_colour(karate):
    graph = nx.relabel_nodes(karate, str)
    model, pos = (
        SYMMETRIC["symmetric"](2).fit(distances(graph)),
        nx.circular_layout(graph),
    )
    for k, drawn in enumerate(points(plot.plot_network(model, graph, pos=pos))):
        assert_allclose(drawn, np.array(list(pos.values()))[model.labels_ == k])
    with pytest.raises(ValueError, match="pos lacks node '0'"):
        plot.plot_network(model, graph, pos={})


@pytest.mark.parametrize("offset", [-20, 0, 20])
def test_closer_nodes_lie_further_out_whatever_the_sign(karate, offset):
    model = SYMMETRIC["symmetric"](3).fit(distances(karate) + offset)
    legs = model.embedding_[model.labels_.argsort(kind="stable")][:, [2, 0]]
    drawn = np.vstack(points(plot.plot_factors(model, waypoints=[2, 0])))
    assert np.all(drawn > 0)
    assert np.ptp(1 / drawn - legs) < 1e-9
    assert np.allclose(1 / drawn, legs) == (offset == 20)
    assert plot.plot_factors(model).name == "3d"
    with pytest.raises(ValueError, match="waypoints"):
        plot.plot_factors(model, waypoints=[0, 3])


@pytest.mark.parametrize("ranks", [[1, 2], [1, 2, 34]])
def test_residuals_are_relative_and_beside_the_svd(karate, ranks):
    D, A = distances(karate), nx.to_numpy_array(karate)
    ours = plot.plot_residuals(karate, ranks)
    for ax, X in (ours, D), (plot.plot_adjacency_residuals(karate, ranks), A):
        values = np.linalg.svd(X, compute_uv=False)
        expected = [np.linalg.norm(values[r:]) / np.linalg.norm(X) for r in ranks]
        assert_allclose(ax.lines[1].get_ydata(), expected, atol=1e-7)
    error = SYMMETRIC["symmetric"](2).fit(D).reconstruction_err_
    assert_allclose(ours.lines[0].get_ydata()[1], error / np.linalg.norm(D))


def test_diagnostics_show_the_fitted_values(karate):
    model = FACTORIZATIONS["anneal"](4).fit(distances(karate))
    assert_array_equal(
        plot.plot_convergence(model).lines[0].get_ydata(), model.loss_curve_
    )
    drawn = plot.plot_restarts(model).lines[0].get_ydata()
    assert_array_equal(drawn, sorted(model.restart_errors_))


def test_matplotlib_is_optional(karate, monkeypatch):
    code = "import sys, minplus_learn.plot; print('matplotlib' in sys.modules)"
    assert python("-c", code) == "False\n"
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        plot.plot_residuals(karate, [1])
