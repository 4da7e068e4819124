"""Each method of searching from many sources, against scipy's and networkx's."""

import time
from functools import partial

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.csgraph import dijkstra
from support import distances, spokes

from minplus_learn._base.workers import Workers
from minplus_learn._graph import search as _search
from minplus_learn._graph.table import compact_table, float_table
from minplus_learn._input.network import read_network
from minplus_learn.graph import shortest_path_distances

pytestmark = pytest.mark.filterwarnings("ignore:The edges have the value")

FORCED = {
    "sweeps": _search._Choice(least_work=0, shallow=99),
    "hierarchy": _search._Choice(
        least_work=0, shallow=-1, fewest_to_contract=0, core_nodes=3
    ),
}
nodes = st.integers(0, 13)
lengths = st.integers(-1, 9) | st.sampled_from([0.1, 1e-9, 1e7])


@pytest.mark.parametrize("method", FORCED)
@given(
    st.sampled_from([nx.Graph, nx.DiGraph]),
    st.lists(st.tuples(nodes, nodes, lengths), min_size=5),
)
def test_any_small_graph_matches_networkx(method, kind, edges):
    graph = nx.empty_graph(14, kind)
    graph.add_weighted_edges_from(edges)
    assume(not nx.negative_edge_cycle(graph))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_search, "_CHOICE", FORCED[method])
        assert_allclose(shortest_path_distances(graph), distances(graph), atol=1e-8)


SHAPES = {
    "hubs": (partial(nx.barabasi_albert_graph, 2000, 3, 0), "_sweeps"),
    "star": (partial(nx.star_graph, 2000), "_sweeps"),
    "path": (partial(nx.path_graph, 2000), "_up_and_down"),
    "grid": (partial(nx.grid_2d_graph, 60, 60), "_up_and_down"),
    "one-way": (lambda: nx.DiGraph(nx.grid_2d_graph(60, 60).edges), "_up_and_down"),
}


@pytest.mark.parametrize("orders", [1, 12, 60])
@pytest.mark.parametrize("shape", SHAPES)
def test_lengths_of_many_magnitudes_stay_accurate(shape, orders):
    make, method = SHAPES[shape]
    graph, rng = make(), np.random.default_rng(0)
    for *_, edge in graph.edges(data=True):
        edge["weight"] = 10 ** (orders * (rng.random() - 0.5))
    edges, sources = read_network(graph, "weight"), np.arange(0, 2000, 10)
    chosen, _ = _search._choose(edges, sources, Workers(), True)
    assert chosen.func.__name__ == method
    one, two = (float_table(edges, sources, slice(None), Workers(n)) for n in (1, 2))
    assert_array_equal(one, two)
    assert_allclose(one.T, dijkstra(edges.lengths, indices=sources), rtol=1e-5)


def test_sweeps_that_do_not_settle_give_way_to_dijkstra():
    edges, sources = read_network(spokes(), "weight"), np.arange(64)
    found = float_table(edges, sources, slice(None), Workers())
    assert_allclose(found.T, dijkstra(edges.lengths, indices=sources), rtol=1e-5)


@pytest.mark.parametrize(
    "n, dtype", [(100, np.uint8), (300, np.uint16), (70_000, np.uint32)]
)
def test_hop_counts_take_the_least_room_that_holds_them(n, dtype):
    edges = read_network(nx.path_graph(n, nx.DiGraph), None)
    table = compact_table(edges, np.array([0, 5]), slice(None), Workers())
    assert table[:].dtype == dtype
    assert_array_equal(
        _search.as_floats(table[:]).T, dijkstra(edges.lengths, indices=[0, 5])
    )


def test_hop_counts_that_outgrow_the_type_of_the_first_block():
    graph = nx.disjoint_union(nx.star_graph(70), nx.path_graph(400))
    edges, sources = read_network(graph, None), np.arange(75)
    found = float_table(edges, sources, slice(None), Workers())
    assert_array_equal(found.T, dijkstra(edges.lengths, indices=sources))


def test_workers_do_not_run_ahead_of_a_slow_reader():
    started = []
    results = Workers(2).map(
        lambda _, i, __: started.append(i), None, range(30), 30, "", 1 << 30
    )
    for read, _ in enumerate(results, 1):
        time.sleep(0.002)
        assert len(started) <= read + 2
