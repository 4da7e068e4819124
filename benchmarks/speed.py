"""Time, against peers."""

import os
import subprocess
import sys
import tempfile
from functools import partial

import numpy as np
import tropical_gemm
from sklearn.decomposition import NMF

from minplus_learn import MinPlusFactorization
from minplus_learn.algebra import matmul
from minplus_learn.datasets import make_minplus_low_rank

from .fits import residual, svd_residual
from .inputs import powerlaw_hops
from .measure import Table, seconds
from .protocol import STARTS, protocol


def one_start() -> Table:
    """The protocol's time is scaled up from 5 starts, and its residual is that of 100."""
    for graph in range(3):
        D = powerlaw_hops(1000, graph)
        ours = seconds(partial(residual, D, 16, n_restarts=1), repeats=5)
        theirs = seconds(protocol, D, 16, 5, repeats=2) * STARTS / 5
        found = np.median([residual(D, 16, seed, n_restarts=1) for seed in range(5)])
        yield {
            "graph's seed": graph,
            "seconds": ours,
            "times sooner": round(theirs / ours),
            "residual": f"{found:.4f}",
            "against the protocol's": f"{found / protocol(D, 16) - 1:+.1%}",
            "best of 32 starts": f"{residual(D, 16, n_restarts=32, t=20):.4f}",
            "SVD": f"{svd_residual(D, 16):.4f}",
        }


def product() -> Table:
    rng = np.random.default_rng(0)
    peers = {"float64": tropical_gemm.minplus_matmul_2d_f64}
    peers["float32"] = tropical_gemm.minplus_matmul_2d
    shapes = [(1000,) * 3, (997, 1013, 1009), (4000, 8, 4000), (100_000, 256, 16)]
    for n, k, m in [*shapes, (16, 4000, 4000), (4000, 4000, 1)]:
        for dtype, peer in peers.items():
            A, B = rng.random((n, k), dtype), rng.random((k, m), dtype)
            ours, theirs, blas = (
                seconds(f, A, B, repeats=7) for f in (matmul, peer, np.matmul)
            )
            yield {
                "shape": f"{n} × {k} × {m}",
                "type": dtype,
                "ms": round(1000 * ours, 1),
                "tropical-gemm / ours": round(theirs / ours, 1),
                "ours / BLAS": round(ours / blas, 1),
            }


def new_rows() -> tuple[np.ndarray, np.ndarray]:
    """Return 2,000 rows to fit, and 100,000 others."""
    X = abs(make_minplus_low_rank(102_000, 256, 16, noise=0.5, random_state=0)[0])
    return X[:2000], X[2000:]


def transform() -> Table:
    train, X = new_rows()
    ours = seconds(MinPlusFactorization(16, random_state=0).fit(train).transform, X)
    theirs = seconds(NMF(16, random_state=0).fit(train).transform, X)
    yield {"seconds": ours, "NMF's": theirs, "ours / NMF": ours / theirs}


def start_up() -> Table:
    fit = (
        "import minplus_learn, networkx\n"
        "minplus_learn.SymmetricMinPlusFactorization(3).fit(networkx.karate_club_graph())"
    )
    with tempfile.TemporaryDirectory() as cache:
        run = partial(subprocess.check_call, env=os.environ | {"NUMBA_CACHE_DIR": cache})
        first = seconds(run, [sys.executable, "-c", fit], repeats=1)
        ours, theirs = (
            seconds(run, [sys.executable, "-c", code], repeats=5)
            for code in (fit, "import sklearn.decomposition")
        )
    yield {
        "first run, seconds": first,
        "cached": ours,
        "cached / baseline": ours / theirs,
    }


BENCHMARKS = one_start, product, transform, start_up
