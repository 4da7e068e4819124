"""`distributed.embed` on a local cluster, from Parquet to Parquet."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.distributed import Client, LocalCluster
from scipy import sparse

from minplus_learn import NodeEmbedding
from minplus_learn._embedding.dask import parts as _parts
from minplus_learn.distributed import embed

from ..shared.datasets import SEEDS, social
from ..shared.gauges import Table, isolated, peak_bytes
from .classifying import micro_f1

OPTIONS = {"rank": 32, "lengths": "walk", "random_state": 0}
FILE_NODES = 100_000


def _write_edges(folder: str, n: int) -> None:
    """Write a graph like `inputs.hub_graph`, a file at a time."""
    for first in range(0, n, FILE_NODES):
        ends = n * np.random.default_rng(first).random((2, 5 * FILE_NODES)) ** 2
        ends[0, :FILE_NODES] = np.arange(first, first + FILE_NODES)
        frame = pd.DataFrame(ends.T.astype(np.int64), columns=["source", "target"])
        frame.to_parquet(f"{folder}/{first}.parquet")


def _traffic(dask_worker: object) -> int:
    return dask_worker.transfer_outgoing_bytes_total


def _count_rounds() -> list[int]:
    """Return a list that will get the bytes of each round's messages."""
    rounds, waves = [], _parts._waves

    def counted(message_bytes: list[int]) -> Iterator[list[int]]:
        rounds.append(sum(message_bytes))
        return waves(message_bytes)

    _parts._waves = counted
    return rounds


def _on_cluster(folder: str, n_workers: int) -> dict:
    rounds = _count_rounds()
    cluster = LocalCluster(
        n_workers=n_workers,
        threads_per_worker=1,
        memory_limit="1.5GiB",
        host="127.0.0.1",
        dashboard_address=None,
    )
    with cluster, Client(cluster) as client, tempfile.TemporaryDirectory() as out:
        workers, start = set(client.nthreads()), time.perf_counter()
        embed(dd.read_parquet(folder), **OPTIONS).to_parquet(out)
        return {
            "seconds": time.perf_counter() - start,
            "restarts": len(workers - set(client.nthreads())),
            "worker GiB": max(client.run(peak_bytes).values()) / 2**30,
            "client GiB": peak_bytes() / 2**30,
            "rounds": len(rounds),
            "GB of messages": sum(rounds) / 1e9,
            "GB sent": sum(client.run(_traffic).values()) / 1e9,
        }


def _locally(folder: str) -> float:
    start = time.perf_counter()
    model = NodeEmbedding(pd.read_parquet(folder), n_jobs=2, **OPTIONS)
    features = pd.DataFrame(model.fit_transform().astype(np.float32)).add_prefix("f")
    with tempfile.TemporaryDirectory() as out:
        features.assign(node=model.nodes_).to_parquet(Path(out, "features.parquet"))
    return time.perf_counter() - start


def on_a_cluster() -> Table:
    """The client's process holds the scheduler too."""
    for n, n_workers in [(2_500_000, 2)]:
        with tempfile.TemporaryDirectory() as folder:
            _write_edges(folder, n)
            row = isolated(_on_cluster, folder, n_workers)
            ratio = row["seconds"] / isolated(_locally, folder)
        yield {"nodes": n, "workers": n_workers, **row, "/ the local fit's time": ratio}


def cluster_accuracy() -> Table:
    """Micro-F1, on Dask's threads, which give the same features as a cluster."""
    for name in "lastfm", "facebook":
        A, Y = social(name)
        edges = pd.DataFrame(
            np.transpose(sparse.triu(A).nonzero()), columns=["source", "target"]
        )
        for lengths in "given", "walk", "overlap":
            scores = []
            for seed in SEEDS:
                options = OPTIONS | {"lengths": lengths, "random_state": seed}
                parted = embed(dd.from_pandas(edges, npartitions=3), **options).compute()
                parted = parted.set_index("node").sort_index().to_numpy()
                local = NodeEmbedding(A, **options).fit_transform()
                scores.append([micro_f1(Z, Y) for Z in (parted, local)])
            ours, theirs = np.mean(scores, axis=0).round(3)
            yield {"graph": name, "lengths": lengths, "embed": ours, "local": theirs}
