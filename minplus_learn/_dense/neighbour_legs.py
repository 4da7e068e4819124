"""Features for nodes, from their distances to the landmarks and from their neighbours."""

import numpy as np
from scipy import sparse

from .._parallel import Report, Workers
from ..solvers.placement import Basis, place, placement_blocks
from ..solvers.problem import Piece

_PULL = 0.5  # how far toward its neighbours an entry that serves no landmark moves
_SETTLED = 0.02  # an entry that serves this share of the landmarks moves half as far
_SLACK = 0.03  # the share by which that may raise a node's squared residual


def widest(distances: np.ndarray) -> np.ndarray:
    """Return part of a landmark table in a type that the solvers take."""
    return distances.astype(np.promote_types(distances.dtype, np.float32), copy=False)


def place_nodes(
    distances: np.ndarray, basis: Basis, workers: Workers, out: np.ndarray
) -> None:
    """Regress each node's distances on the landmarks' factor."""
    blocks = placement_blocks(*distances.shape)
    tasks = (distances[rows] for rows in blocks)
    parts = workers.map(_place, basis, tasks, len(blocks), "Placing")
    for rows, part in zip(blocks, parts, strict=True):
        out[rows] = part


def _place(basis: Basis, distances: np.ndarray, report: Report) -> np.ndarray:
    return place(widest(distances), basis)


def smooth_nodes(
    distances: np.ndarray,
    basis: Basis,
    edges: sparse.csr_array,
    others: np.ndarray,
    workers: Workers,
    out: np.ndarray,
) -> None:
    """Let neighbours settle the entries of ``out`` that the distances leave open.

    The leg to a waypoint that few of a node's routes pass is mostly noise. Row i of
    ``edges`` names the rows of ``others`` that are node i's neighbours.
    """

    def task(rows: slice) -> tuple[np.ndarray, ...]:
        links = edges[rows]
        links.data = np.ones(links.nnz)
        counts = np.diff(links.indptr)[:, None]
        gaps = (links @ others - counts * out[rows]) / np.maximum(counts, 1)
        return distances[rows], out[rows], gaps

    blocks = placement_blocks(*distances.shape)
    parts = workers.map(_smooth, basis, map(task, blocks), len(blocks), "Smoothing")
    for rows, part in zip(blocks, parts, strict=True):
        out[rows] = part


def _smooth(basis: Basis, task: tuple[np.ndarray, ...], report: Report) -> np.ndarray:
    distances, A, gaps = task
    X, B = widest(distances), basis.B
    _, uses, before = Piece(X, basis.cap, A, B).tally(A, B)
    shares = uses / np.maximum(uses.sum(axis=1, keepdims=True), 1)
    move = gaps - (gaps * shares).sum(axis=1, keepdims=True)
    move *= _PULL * _SETTLED / (shares + _SETTLED)
    rise = Piece(X, basis.cap, A + move, B).tally(A + move, B).squares - before
    # Near a minimum, the residual rises with the square of the move.
    allowed = _SLACK * before
    part = np.divide(allowed, rise, out=np.ones(len(A)), where=rise > allowed)
    return A + np.sqrt(part)[:, None] * move
