"""Min-plus algebra on arrays, in which ``min`` replaces a sum and ``+`` a product.

``A ⊗ B`` stands for the matrix product of this algebra, which `matmul` computes. Infinity
is an ordinary value, and means that there is no edge. NaN and minus infinity are errors.
Results are float32 when every argument is, and float64 otherwise.
"""

from collections.abc import Hashable
from typing import Any

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from numpy.typing import ArrayLike, DTypeLike

from ._base.arrays import FLOATS, row_blocks
from ._base.parameters import check_count, check_jobs, check_size, require
from ._data.frames import column_names, row_labels
from ._graph.cycles import least_mean_cycle
from ._graph.sparse_cycles import least_mean_sparse_cycle
from ._input.arrays import check_inner, semiring_array
from ._input.edges import DEFAULT_WEIGHT
from ._input.kinds import Given, Kind, identify
from ._input.matrix import square_array
from ._input.names import check_order
from ._input.network import read_with_loops
from ._kernels.product.dense import RightFactor, multiply
from ._kernels.product.thin import is_thin, thin_product

__all__ = [
    "cycle_mean",
    "identity",
    "is_idempotent",
    "kleene_star",
    "matmul",
    "matrix_power",
]

_TASK_OPERATIONS = 1 << 28  # some milliseconds of work
_LEAST_TASK_ROWS = 96  # enough to repay reading B once more
_FLOAT32_COUNTS = 1 << 24


def matmul(
    A: ArrayLike, B: ArrayLike, return_argmin: bool = False, n_jobs: int | None = None
) -> Any:
    """Multiply in the min-plus semiring: ``C[i, j] = min_k A[i, k] + B[k, j]``.

    Parameters
    ----------
    A : array-like of shape (n, k) or (k,)
        Left factor.
    B : array-like of shape (k, m) or (k,)
        Right factor. A vector's axis is dropped from the result, as in NumPy.
    return_argmin : bool, default=False
        Whether to also return the ``k`` that attains each minimum.
    n_jobs : int, default=None
        The number of threads. As in joblib, -1 uses all processors.

    Returns
    -------
    C : ndarray of shape (n, m)
        The product.
    argmin : ndarray of shape (n, m)
        The first ``k`` that attains each minimum, so 0 where ``C`` is infinite. Only
        returned if ``return_argmin`` is true.

    Examples
    --------
    >>> from minplus_learn.algebra import matmul
    >>> matmul([[0, 2], [1, float("inf")]], [[5, 0], [1, 4]])
    array([[3., 0.],
           [6., 1.]])
    """
    check_jobs(n_jobs)
    if (inner_labels := row_labels(B)) is not None:
        check_order(column_names(A), inner_labels, "the index of B")
    if not return_argmin and (quick := _thin_product(A, B)) is not None:
        return quick
    A, B = semiring_array(A, "A", vector=True), semiring_array(B, "B", vector=True)
    check_inner(A, B)
    shape = A.shape[:-1] + B.shape[1:]
    dtype = np.result_type(A, B)
    # A float32 counts exactly only up to 2 ** 24, and the kernel's argmin is a float.
    working = np.float64 if return_argmin and len(B) > _FLOAT32_COUNTS else dtype
    A = np.atleast_2d(A)
    B = B[:, None] if B.ndim == 1 else B
    right = RightFactor(B.astype(working, copy=False))
    C = np.empty((len(A), right.width), working)
    argmin = np.empty(C.shape, np.intp) if return_argmin else None

    def fill(rows: slice) -> None:
        right.multiply(A[rows], C[rows], None if argmin is None else argmin[rows])

    blocks = list(
        row_blocks(len(A), B.size, max(_TASK_OPERATIONS, _LEAST_TASK_ROWS * B.size))
    )
    n_threads = effective_n_jobs(n_jobs) if len(blocks) > 1 else 1
    if n_threads > 1:
        pool = Parallel(n_threads, prefer="threads", require="sharedmem")
        pool(delayed(fill)(rows) for rows in blocks)
    else:
        for rows in blocks:
            fill(rows)
    product = C.astype(dtype, copy=False).reshape(shape)[()]
    return product if argmin is None else (product, argmin.reshape(shape)[()])


def _thin_product(A: Any, B: Any) -> np.ndarray | None:
    """Multiply plain arrays that `thin_product` suits, and else return None."""
    if not all(type(X) is np.ndarray and X.ndim in (1, 2) for X in (A, B)):
        return None
    if not (A.dtype == B.dtype and A.dtype in FLOATS and A.shape[-1] == len(B) > 0):
        return None
    left, right = np.atleast_2d(A), B[:, None] if B.ndim == 1 else B
    product = thin_product(left, right) if is_thin(left, right) else None
    return None if product is None else product.reshape(A.shape[:-1] + B.shape[1:])[()]


def identity(n: int, dtype: DTypeLike = np.float64) -> np.ndarray:
    """Return the min-plus identity: 0 on the diagonal and infinity elsewhere.

    Parameters
    ----------
    n : int
        Number of rows and of columns.
    dtype : {float64, float32}, default=float64
        Type of the result.

    Returns
    -------
    ndarray of shape (n, n)
        The matrix that leaves every product unchanged.

    Examples
    --------
    >>> from minplus_learn.algebra import identity
    >>> identity(2)
    array([[ 0., inf],
           [inf,  0.]])
    """
    check_count("n", n, 0)
    require(np.dtype(dtype) in FLOATS, "dtype", dtype, "float64 or float32")
    result = np.full((n, n), np.inf, dtype)
    np.fill_diagonal(result, 0)
    return result


def matrix_power(A: ArrayLike, n: int) -> np.ndarray:
    """Raise a square matrix to a min-plus power, such as ``A ⊗ A ⊗ A``.

    Entry (i, j) of the result is the length of the shortest walk from i to j that has
    exactly ``n`` edges. A walk may use an edge more than once.

    Parameters
    ----------
    A : array-like of shape (m, m)
        Edge lengths, infinite where there is no edge.
    n : int
        The exponent, at least 0.

    Returns
    -------
    ndarray of shape (m, m)
        The ``n``-th min-plus power.

    Examples
    --------
    >>> from minplus_learn.algebra import matrix_power
    >>> matrix_power([[9, 1], [2, 9]], 2)  # there and back is the shortest round trip
    array([[ 3., 10.],
           [11.,  3.]])
    """
    check_count("n", n, 0)
    A = square_array(A, "A")
    result = A.copy() if n else identity(len(A), A.dtype)
    for bit in f"{n:b}"[1:]:  # square and multiply
        result = matmul(result, result)
        if bit == "1":
            result = matmul(result, A)
    return result


def kleene_star(A: ArrayLike) -> np.ndarray:
    """Return the lengths of the shortest paths between all pairs of nodes.

    This is the Kleene star of A: the entrywise minimum of its min-plus powers 0, 1, 2
    and so on.

    Parameters
    ----------
    A : array-like of shape (n, n)
        Edge lengths, infinite where there is no edge.

    Returns
    -------
    ndarray of shape (n, n)
        The distances between all pairs.

    Raises
    ------
    ValueError
        If the graph has a negative cycle. A cycle that is negative only by rounding
        counts as zero.

    Examples
    --------
    >>> from minplus_learn.algebra import kleene_star
    >>> kleene_star([[9, 1, 5], [1, 9, 1], [5, 1, 9]])
    array([[0., 1., 2.],
           [1., 0., 1.],
           [2., 1., 0.]])
    """
    A = square_array(A, "A")
    star = np.minimum(A, identity(len(A), A.dtype))
    rounding = -2 * np.finfo(A.dtype).eps * star.min(initial=0)
    walk = 1
    while True:  # `walk` doubles until it reaches the number of nodes
        if star.diagonal().min(initial=0) < -rounding * (walk - 1):
            raise ValueError(
                f"A has a negative cycle through node {star.diagonal().argmin()}, so "
                "paths can be made ever shorter and the Kleene star does not exist. "
                "Remove the cycle, or lengthen one of its edges."
            )
        np.fill_diagonal(star, 0)
        if walk >= len(A):
            return star
        previous = star
        star = multiply(star, star)
        walk *= 2
        if np.array_equal(star, previous):
            return star


def cycle_mean(
    A: Any, *, weight: Hashable = "weight", directed: bool | None = None
) -> tuple[float, np.ndarray]:
    """Find the cycle whose edges have the smallest mean length.

    That mean is the min-plus eigenvalue of the matrix. If you repeat
    ``x = matmul(A, x)``, each entry of x grows in the long run by at least this much per
    round. The cycle time of a max-plus system is the largest mean instead. To find it,
    negate the lengths, and negate the mean that is returned.

    .. versionadded:: 1.3

    Parameters
    ----------
    A : array-like of shape (n, n), networkx graph, sparse matrix or data frame of edges
        In a dense matrix, ``A[i, j]`` is the length of the edge from i to j, or infinity
        if there is none. In a sparse one, every stored entry is an edge, even a 0. A
        self-loop is a cycle of one edge, and an undirected edge is a cycle of two. Of
        parallel edges the shortest counts.

        .. versionchanged:: 1.4
           A graph is accepted.
    weight : str or None, default="weight"
        The edge attribute that holds the lengths. With None, every edge has length 1.

        .. versionadded:: 1.4
    directed : bool, default=None
        With False, every edge leads both ways. Otherwise each edge of a frame leads only
        from its source to its target. Other functions read a frame as undirected, but
        here that would make every edge a cycle.

        .. versionadded:: 1.4

    Returns
    -------
    mean : float
        The cycle's length divided by its number of edges, or infinity if there is no
        cycle.
    cycle : ndarray
        The nodes along the cycle, starting with the one that comes first in A. They are
        labels for a graph, and row numbers for a matrix. The array is empty if there is
        no cycle.

    Examples
    --------
    >>> import numpy as np
    >>> from minplus_learn.algebra import cycle_mean
    >>> A = np.array([[4, 1], [5, 9]])
    >>> cycle_mean(A)
    (3.0, array([0, 1]))
    >>> mean, critical = cycle_mean(-A)  # max-plus
    >>> -mean, critical
    (9.0, array([1]))
    >>> import networkx as nx
    >>> line = nx.DiGraph()
    >>> line.add_weighted_edges_from([("a", "b", 1), ("b", "a", 0), ("b", "b", 2)])
    >>> cycle_mean(line)
    (0.5, array(['a', 'b'], dtype=object))
    """
    given = identify(A)
    if _is_graph(given):
        nodes, lengths = read_with_loops(given, weight, directed)
        mean, cycle = least_mean_sparse_cycle(lengths)
        return mean, nodes[cycle]
    expected = "left out for a dense matrix"
    require(weight == DEFAULT_WEIGHT, "weight", weight, expected)
    require(directed in (None, True), "directed", directed, expected)
    return least_mean_cycle(square_array(given, "A").astype(float, copy=False))


def _is_graph(given: Given) -> bool:
    """Tell a graph from a dense matrix. A frame that is tall can only list edges."""
    is_tall = given.kind is Kind.FRAME and given.data.shape[0] > given.data.shape[1]
    return is_tall or given.is_graph()


def is_idempotent(A: ArrayLike, *, rtol: float | None = None) -> bool:
    """Tell whether ``A ⊗ A`` equals ``A``, as it does for shortest-path distances.

    Parameters
    ----------
    A : array-like of shape (n, n)
        The matrix to test.
    rtol : float, default=None
        The largest difference that is allowed, as a fraction of the largest finite entry.
        The default allows for the rounding errors along a path of ``n`` edges.

    Returns
    -------
    bool
        Whether the matrix is idempotent.

    Examples
    --------
    >>> from minplus_learn.algebra import is_idempotent, kleene_star
    >>> A = [[0, 1, 5], [1, 0, 1], [5, 1, 0]]  # two edges are shorter than the 5
    >>> is_idempotent(A), is_idempotent(kleene_star(A))
    (False, True)
    """
    A = square_array(A, "A")
    if rtol is None:
        rtol = float(np.finfo(A.dtype).eps) * (2 + len(A) ** 0.5)
    check_size("rtol", rtol)
    scale = np.max(np.abs(A), where=np.isfinite(A), initial=0)
    return bool(np.allclose(multiply(A, A), A, rtol=0, atol=rtol * scale))
