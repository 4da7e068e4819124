"""The time of a first run, which compiles kernels, and of later runs."""

import os
import subprocess
import sys
import tempfile
from functools import partial

from ..shared.gauges import Table, seconds, timed


def start_up() -> Table:
    jobs = {
        "a small fit": "SymmetricMinPlusFactorization(3).fit(karate_club_graph())",
        "a large regression": "MinPlusRegressor().fit(*make(1000, 40, noise=1)[:2])",
        "overlap features": "NodeEmbedding(hubs(3000, 3), lengths='overlap').fit()",
        "an index of a grid": "DistanceIndex(grid_2d_graph(60, 60), 16).fit().score()",
    }
    imports = (
        "from networkx import barabasi_albert_graph as hubs, grid_2d_graph\n"
        "from networkx import karate_club_graph\n"
        "from minplus_learn import *\n"
        "make = datasets.make_minplus_regression\n"
    )
    baseline = seconds(
        subprocess.check_call, [sys.executable, "-c", "import sklearn.decomposition"]
    )
    for name, job in jobs.items():
        command = [sys.executable, "-c", imports + job]
        with tempfile.TemporaryDirectory() as cache:
            run = partial(
                subprocess.check_call, env=os.environ | {"NUMBA_CACHE_DIR": cache}
            )
            first, cached = timed(run, command)[1], seconds(run, command)
        yield {
            "job": name,
            "first run, seconds": round(first, 1),
            "cached": round(cached, 1),
            "cached / importing sklearn.decomposition": round(cached / baseline, 1),
        }
