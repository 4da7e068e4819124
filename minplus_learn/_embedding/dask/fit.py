"""The steps of a local fit, in order, on a graph in parts. This runs on the client.

The client receives only the distances among the landmarks, and fits the waypoints to
those. The workers then compute the features of their own nodes.
"""

from collections.abc import Hashable
from functools import partial
from typing import Any

import dask.dataframe as dd
import numpy as np
import pandas as pd

from ..._base.arrays import row_blocks
from ..._base.workers import progress_bar
from ..._diagnostics.similarities import warn_if_mostly_zeros
from ..features import (
    SAMPLE_NODES,
    Standard,
    count_rounds,
    measure_standard,
    standardized,
)
from ..fit import model_without_nodes
from ..landmarks import EmbeddingParams, fit_core
from ..model import GraphModel
from . import search
from .census import Census, Landmarks, draw_landmarks, take_census
from .legs import Major, adjust_part, neighbours_sums, project_part, smoothed
from .lengths import degrees, edge_lengths, typical_length
from .parts import Block, Parts, each, gather, persist
from .reading import PartedGraph, read_parts


def embed_parts(
    edges: Any,
    weight: Hashable,
    lengths: str,
    smoothing: int | str,
    params: EmbeddingParams,
) -> Any:
    """Return the features of a Dask frame of edges, as another."""
    verbose = params.workers.verbose
    with progress_bar("Reading", verbose):
        graph = read_parts(edges, weight, params.from_strengths)
        params.check_rank(sum(graph.sizes))
        degree = persist(each(degrees, graph.strips, graph.sizes))
        if not params.from_strengths:
            warn_if_mostly_zeros(*np.sum(gather(_count_zeros, graph.strips), axis=0))
    with progress_bar("Finding components", verbose):
        roots = search.components(graph.strips, graph.offsets)
        census = take_census(roots, graph.offsets, params.solver.rank)
    legs, model, scale = _fit_legs(graph, degree, roots, census, lengths, params)

    standard, rounds = None, count_rounds(smoothing, params.from_strengths, "distance")
    if rounds:
        with progress_bar("Smoothing", verbose) as report:
            legs = smoothed(legs, graph, degree, rounds, report)
    if rounds and params.from_strengths:
        standard = _standard(model, scale, legs, census)
    finish = partial(_features, model, scale, standard)
    frames = persist(each(finish, graph.labels, legs, census.component))
    no_labels = pd.Index([], dtype=graph.label_type)
    return dd.from_delayed(frames, finish(no_labels, model.features, model.component))


def _fit_legs(
    graph: PartedGraph,
    degree: Parts,
    roots: Parts,
    census: Census,
    lengths: str,
    params: EmbeddingParams,
) -> tuple[Parts, GraphModel, float]:
    """Return every node's legs, the feature space, and the unit of the legs."""
    offsets, verbose = graph.offsets, params.workers.verbose
    with progress_bar("Measuring edges", verbose):
        strips = edge_lengths(graph, degree, lengths)
        scale = typical_length(strips)
        from_root = search.from_roots(strips, roots, offsets, scale)
        code = search.narrowest_code(2 * max(gather(_longest, from_root)), scale)
        strips = persist(each(code.strip, strips))

    n_edges = int(sum(gather(np.sum, degree)))
    by_component = params.by_component(census.sizes, census.shares, n_edges)
    drawn = [
        draw_landmarks(census, c, degree, offsets, own)
        for c, own in enumerate(by_component)
    ]
    landmarks, batches = np.concatenate([own.numbers for own in drawn]), []
    with progress_bar("Searching", verbose) as report:
        for batch in row_blocks(len(landmarks), 1, search.BATCH):
            report(batch.start / len(landmarks))
            batches.append(search.from_landmarks(strips, offsets, landmarks[batch], code))
    del strips

    step = code.step / scale
    among = step * _among_landmarks(landmarks, offsets, batches)
    majors = _fit_cores(among, drawn, by_component, census.sizes)
    with progress_bar("Placing", verbose):
        project = partial(project_part, majors, step, params.from_strengths)
        legs = persist(each(project, census.component, offsets[:-1], from_root, *batches))
        if not params.from_strengths:
            known = census.component, legs, neighbours_sums(legs, graph.strips), degree
            legs = persist(each(partial(adjust_part, majors, step), *known, *batches))
    cores, longest = [major.core for major in majors], max(gather(_longest, legs))
    model = model_without_nodes(cores, longest, census.n_components, scale, params)
    return legs, model, scale


def _count_zeros(strip: tuple[Block, ...]) -> tuple[int, int]:
    """Count the edges of length 0, and all edges."""
    weights = np.concatenate([block.values for block in strip])
    return int(np.sum(weights == 0)), len(weights)


def _longest(lengths: np.ndarray) -> float:
    return float(np.abs(lengths).max(initial=0))


def _among_landmarks(
    landmarks: np.ndarray, offsets: list[int], batches: list[Parts]
) -> np.ndarray:
    """Bring the landmarks' own rows of the table to the client, a batch at a time."""
    rows = partial(_rows_of, np.sort(landmarks))
    columns = [np.vstack(gather(rows, batch, offsets[:-1])) for batch in batches]
    return np.hstack(columns)[landmarks.argsort().argsort()].astype(np.float32)


def _rows_of(nodes: np.ndarray, rows: np.ndarray, offset: int) -> np.ndarray:
    return rows[nodes[(offset <= nodes) & (nodes < offset + len(rows))] - offset]


def _fit_cores(
    among: np.ndarray,
    drawn: list[Landmarks],
    by_component: list[EmbeddingParams],
    sizes: list[int],
) -> list[Major]:
    majors, columns, waypoints = [], slice(0, 0), slice(0, 0)
    for (landmarks, degree), params, size in zip(drawn, by_component, sizes, strict=True):
        columns = slice(columns.stop, columns.stop + len(landmarks))
        waypoints = slice(waypoints.stop, waypoints.stop + params.solver.rank)
        core = fit_core(among[columns, columns].copy(), False, degree, size, params)
        majors.append(Major(core, landmarks, columns, waypoints, len(landmarks) == size))
    return majors


def _standard(model: GraphModel, scale: float, legs: Parts, census: Census) -> Standard:
    """Measure the legs on a sample of each major component."""
    per_component = SAMPLE_NODES // len(census.sizes)
    strides = [1 + size // per_component for size in census.sizes]

    def sample(legs: np.ndarray, component: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        chosen = [np.flatnonzero(component == c)[::k] for c, k in enumerate(strides)]
        rows = np.concatenate(chosen)
        return legs[rows], component[rows]

    samples = gather(sample, legs, census.component)
    rows, component = (np.concatenate(own) for own in zip(*samples, strict=True))
    sampled = model._replace(component=component)
    return measure_standard(sampled, scale * rows.astype(float))


def _features(
    model: GraphModel,
    scale: float,
    standard: Standard | None,
    labels: pd.Index,
    legs: np.ndarray,
    component: np.ndarray,
) -> pd.DataFrame:
    """Lay out a part's legs in the feature space, as a frame."""
    features = np.empty(legs.shape, np.float32)
    for rows in row_blocks(*legs.shape):
        own, is_minor = component[rows], ~model.is_major(component[rows])
        block = scale * legs[rows].astype(float)
        block[~model.own_waypoints(own)] = model.far
        block[is_minor] += model.offsets(own[is_minor])
        if standard is not None:
            block = standardized(model, standard, block, own)
        features[rows] = block
    frame = pd.DataFrame(features, copy=False).add_prefix("nodeembedding")
    frame.insert(0, "node", labels.array)
    return frame
