"""Legs for nodes, from their distances to the landmarks and from their neighbours."""

import numpy as np
from scipy import sparse

from .._parallel import Report, Workers
from ..graph._search import as_floats
from ..graph._table import CompactTable
from ..solvers.placement import Basis, place, placement_blocks
from ..solvers.problem import Piece, row_squares

_PULL = 0.5  # how far toward its neighbours' a leg moves if no route takes it
_HALF_PULL_SHARE = 0.02  # a leg on this share of a node's routes moves half as far
_ALLOWED_RISE = 0.03  # the share by which that may raise a node's squared residual


def place_nodes(
    distances: np.ndarray | CompactTable, basis: Basis, workers: Workers, out: np.ndarray
) -> None:
    """Regress each node's distances on the landmarks' factor."""
    blocks = placement_blocks(*distances.shape)
    tasks = (distances[rows] for rows in blocks)
    part_bytes = out[blocks[0]].nbytes
    parts = workers.map(_place, basis, tasks, len(blocks), "Placing", part_bytes)
    for rows, part in zip(blocks, parts, strict=True):
        out[rows] = part


def _place(basis: Basis, distances: np.ndarray, report: Report) -> np.ndarray:
    return place(as_floats(distances), basis)


def settle_by_neighbours(
    distances: np.ndarray | CompactTable,
    basis: Basis,
    edges: sparse.csr_array,
    others: np.ndarray,
    workers: Workers,
    out: np.ndarray,
) -> None:
    """Let neighbours settle the legs in ``out`` that the distances leave open.

    The leg to a waypoint that few of a node's routes pass is mostly noise. Unlike
    `smoothing`, this is part of the fit, and keeps the estimates of distances. Row i of
    ``edges`` names the rows of ``others`` that are node i's neighbours.
    """

    def task(rows: slice) -> tuple[np.ndarray, ...]:
        links = edges[rows]
        links.data = np.ones(links.nnz, others.dtype)
        counts = np.diff(links.indptr)[:, None]
        to_mean = (links @ others - counts * out[rows]) / np.maximum(counts, 1)
        return distances[rows], out[rows], to_mean

    blocks = placement_blocks(*distances.shape)
    tasks, part_bytes = map(task, blocks), out[blocks[0]].nbytes
    parts = workers.map(_settle, basis, tasks, len(blocks), "Settling", part_bytes)
    for rows, part in zip(blocks, parts, strict=True):
        out[rows] = part


def _settle(basis: Basis, task: tuple[np.ndarray, ...], report: Report) -> np.ndarray:
    distances, A, to_mean = task
    X, B = as_floats(distances), basis.B
    _, counts, before = Piece(X, basis.cap, A, B).tally(A, B)
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    move = to_mean - (to_mean * shares).sum(axis=1, keepdims=True)
    move *= _PULL * _HALF_PULL_SHARE / (shares + _HALF_PULL_SHARE)
    rise = row_squares(X, basis.cap, A + move, B) - before
    # Near a minimum, the residual rises with the square of the move.
    allowed = _ALLOWED_RISE * before
    part = np.divide(allowed, rise, out=np.ones(len(A)), where=rise > allowed)
    return A + np.sqrt(part)[:, None] * move
