"""Stand-ins for missing entries, the second way in which ``alpha`` restrains a fit.

Many factors fit the known entries of noisy data equally well, and differ in the gaps.
Those close to a linear estimate of the gaps predict better.
"""

from dataclasses import replace

import numpy as np

from .._base.arrays import row_blocks
from .problem import ALL, Problem

_ROUNDS = 20  # the estimate changes little after these
_OVERSAMPLING = 2  # directions for each rank, so that the subspace converges quickly
_FULL_ALPHA = 0.25  # below this only some gaps are filled, so that alpha = 0 is the limit


def with_stand_ins(problem: Problem, rank: int) -> Problem:
    """Fill the gaps of a problem that has a penalty. Return any other as it is."""
    if not (problem.alpha and problem.has_gaps):
        return problem
    X, rng = problem.X, np.random.default_rng(0)
    blocks = list(row_blocks(*X.shape))
    means = problem.column_offset + problem.row_offset.mean()
    Y = problem.filled(ALL, ALL)
    Y -= means
    directions = rng.normal(size=(min(_OVERSAMPLING * rank, *X.shape), X.shape[1]))
    for _ in range(_ROUNDS):  # soft-impute, with one step of subspace iteration each
        basis, _ = np.linalg.qr(Y @ directions.T)
        U, values, directions = np.linalg.svd(basis.T @ Y, full_matrices=False)
        # Shrink by half the first singular value that is left out, which measures noise.
        shrunk = values[:rank] - values[rank:].max(initial=0) / 2
        left = basis @ U[:, :rank] * shrunk
        right = directions[:rank]
        for rows in blocks:
            np.copyto(Y[rows], left[rows] @ right, where=np.isnan(X[rows]))

    share = problem.alpha / _FULL_ALPHA
    for rows in blocks:
        chosen = np.isnan(X[rows]) & (rng.random(Y[rows].shape) < share)
        Y[rows] = np.where(chosen, Y[rows] + means, X[rows])
    return replace(problem, targets=problem.loss.on(Y), known=X)
