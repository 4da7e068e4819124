"""Legs for nodes, from their distances to the landmarks and from their neighbours."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._base.blas import one_blas_thread
from .._base.workers import Report, Workers
from .._factorization.problem import Piece, row_squares
from .._factorization.projection import Basis, project, project_roughly, projection_blocks
from .._graph.search import as_floats
from .._graph.table import CompactTable

_ADJUSTMENT = 0.5  # the share of the way to its neighbours' that an unused leg moves
_HALVING_SHARE = 0.02  # a leg on this share of a node's routes moves half as far
_ALLOWED_RISE = 0.03  # the share by which that may raise a node's squared residual


def project_nodes(
    distances: CompactTable,
    basis: Basis,
    from_strengths: bool,
    workers: Workers,
    out: np.ndarray,
) -> None:
    """Regress each node's distances on the landmarks' factor, for its row of ``out``."""
    step = partial(_project, from_strengths)
    _fill(out, distances, step, basis, distances.__getitem__, workers, "Placing")


def move_toward_neighbours(
    distances: CompactTable,
    basis: Basis,
    neighbours_means: Callable[[slice], np.ndarray],
    workers: Workers,
    out: np.ndarray,
) -> None:
    """Move the little-used legs in ``out`` toward those of the neighbours.

    The leg to a waypoint that few of a node's routes pass is mostly noise. Unlike
    smoothing, this is part of the fit, and keeps the estimates of distances.
    """

    def task(rows: slice) -> tuple[np.ndarray, ...]:
        return distances[rows], out[rows], neighbours_means(rows) - out[rows]

    _fill(out, distances, _toward_neighbours, basis, task, workers, "Adjusting")


def _fill(
    out: np.ndarray,
    distances: CompactTable,
    step: Callable[..., np.ndarray],
    basis: Basis,
    task: Callable[[slice], Any],
    workers: Workers,
    title: str,
) -> None:
    blocks = projection_blocks(*distances.shape)
    tasks, part_bytes = map(task, blocks), out[blocks[0]].nbytes
    parts = workers.map(step, basis, tasks, len(blocks), title, part_bytes)
    with one_blas_thread():
        for rows, part in zip(blocks, parts, strict=True):
            out[rows] = part


def _project(rough: bool, basis: Basis, rows: np.ndarray, report: Report) -> np.ndarray:
    solve = project_roughly if rough else project
    return solve(as_floats(rows), basis)


def _toward_neighbours(
    basis: Basis, task: tuple[np.ndarray, ...], report: Report
) -> np.ndarray:
    distances, A, to_mean = task
    targets, B = basis.loss.on(as_floats(distances)), basis.B
    _, counts, before = Piece(targets, A, B).tally(A, B)
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    move = to_mean - (to_mean * shares).sum(axis=1, keepdims=True)
    move *= _ADJUSTMENT * _HALVING_SHARE / (shares + _HALVING_SHARE)
    rise = row_squares(targets, A + move, B) - before
    # Near a minimum, the residual rises with the square of the move.
    allowed = _ALLOWED_RISE * before
    part = np.divide(allowed, rise, out=np.ones(len(A)), where=rise > allowed)
    return A + np.sqrt(part)[:, None] * move
