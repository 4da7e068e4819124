"""The guide's recipe for a container image, run without the container."""

import doctest
import platform
import re
from pathlib import Path

import pytest
from support import ROOT, python

PAGE = (ROOT / "docs/guide/deploying.md").read_text("utf-8")

# Fits other data on what numba takes for another CPU, and prints what it compiled.
APPLICATION = """
import llvmlite.binding as llvm
llvm.get_host_cpu_name = lambda: "nehalem"
llvm.get_host_cpu_features = lambda: llvm.FeatureMap({"sse4.2": True})

import numpy as np
from numba.core import event
from minplus_learn import SymmetricMinPlusFactorization

def compiled(recorder):
    return sorted({e.data["dispatcher"].py_func.__name__ for _, e in recorder.buffer})

points = np.random.default_rng(1).random((100, 2))
D = np.linalg.norm(points[:, None] - points[:90], axis=2)
with event.install_recorder("numba:compile") as recorder:
    for X in D, D.astype("float32"):
        model = SymmetricMinPlusFactorization(5, random_state=1).fit(X[:90])
        model.inverse_transform(model.transform(X[90:]))
print(compiled(recorder))

import numba
with event.install_recorder("numba:compile") as recorder:
    numba.njit(lambda: 0)()  # shows that the recorder does notice a compile
print(compiled(recorder))
"""

# Runs after the warm-up, and prints the kernels that each other input added.
OTHER_INPUTS = """
import sys
import networkx as nx, numpy as np
from numba.core.dispatcher import Dispatcher
import minplus_learn as mp

def signatures():
    modules = [m for name, m in sys.modules.items() if name.startswith("minplus_learn")]
    kernels = [k for m in modules for k in vars(m).values() if isinstance(k, Dispatcher)]
    return {(k.py_func.__name__, s) for k in kernels for s in k.signatures}

warm, rng = signatures(), np.random.default_rng(1)
assert warm

for dtype in "float64", "float32":
    for shape in (30, 2), (20_000, 6), (1200, 60):
        X = rng.random(shape).astype(dtype)
        y = X[:, :2].min(axis=1) + rng.normal(0, 0.01, len(X))
        mp.MinPlusRegressor(random_state=1).fit(X, y).predict(X)
    for n in 20, 300:
        points = rng.random((n + 5, 2))
        D = np.linalg.norm(points[:, None] - points[:n], axis=2).astype(dtype)
        for estimator in mp.MinPlusFactorization, mp.SymmetricMinPlusFactorization:
            model = estimator(5, random_state=1).fit(D[:n])
            model.inverse_transform(model.transform(D[n:]))

for graph, lengths in [
    (nx.cycle_graph(30), [1, 2, 3]),
    (nx.barabasi_albert_graph(5000, 2, seed=1), [1]),
    (nx.gnm_random_graph(500, 3000, seed=1, directed=True), rng.random(99)),
    (nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, 300)), [1, 2, 3]),
]:
    drawn = rng.choice(lengths, graph.number_of_edges())
    nx.set_edge_attributes(graph, dict(zip(graph.edges, drawn)), "weight")
    embedding = mp.NodeEmbedding(graph, random_state=1).fit()
    index = mp.DistanceIndex(graph).fit()
    embedding.transform([3, 4]), index.path(3, 20)
    for model in embedding, index:
        model.distance(3, 20), model.distance(*rng.integers(30, size=(2, 500)))
tree = nx.balanced_tree(100, 2)
nx.set_edge_attributes(tree, {edge: rng.random() for edge in tree.edges}, "weight")
for weight in None, "weight":
    mp.DistanceIndex(tree, weight=weight).fit()

points, pairs = rng.random((150, 2)), rng.integers(150, size=(2000, 2))
y = np.abs(points[pairs[:, 0]] - points[pairs[:, 1]]).sum(axis=1)
mp.DistanceRegressor(random_state=1).fit(pairs, y).predict(pairs[::-1, ::-1])
print(sorted(map(str, signatures() - warm)))
"""


def has_avx2():
    cpu = Path("/proc/cpuinfo")
    return platform.machine() == "x86_64" and cpu.exists() and "avx2" in cpu.read_text()


@pytest.mark.skipif(not has_avx2(), reason="the recipe is for Linux with AVX2")
def test_after_the_warm_up_another_machine_compiles_nothing(tmp_path):
    (block,) = re.findall(r"^```pycon\n(.*?)^```", PAGE, re.S | re.M)
    settings = dict(re.findall(r"^ENV (\w+)=(.*)$", PAGE, re.M))
    cache = tmp_path / settings["NUMBA_CACHE_DIR"].lstrip("/")
    settings["NUMBA_CACHE_DIR"] = cache

    python("-c", doctest.script_from_examples(block), **settings)
    warmed = sorted(cache.rglob("*.nbc"))
    assert warmed

    assert python("-c", APPLICATION, **settings).splitlines() == ["[]", "['<lambda>']"]
    assert sorted(cache.rglob("*.nbc")) == warmed


def test_after_the_whole_warm_up_no_input_needs_another_kernel():
    """A kernel gains a signature whether it is compiled or loaded, so any cache does."""
    script = (ROOT / "docs/guide/warm_up.py").read_text("utf-8") + OTHER_INPUTS
    assert python("-c", script).splitlines() == ["[]"]
