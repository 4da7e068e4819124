"""The time of the min-plus product, against tropical-gemm and BLAS."""

import numpy as np
import tropical_gemm

from minplus_learn.algebra import matmul

from ..shared.gauges import Table, seconds


def product() -> Table:
    rng = np.random.default_rng(0)
    peers = {"float64": tropical_gemm.minplus_matmul_2d_f64}
    peers["float32"] = tropical_gemm.minplus_matmul_2d
    shapes = [(1000,) * 3, (4000, 8, 4000), (100_000, 256, 16)]
    for n, k, m in [*shapes, (16, 4000, 4000)]:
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
