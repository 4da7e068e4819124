"""Other node embeddings. Each maps a 0/1 adjacency and a seed to ``rank`` features."""

import numpy as np
import pycleora
from gensim.models import Word2Vec
from scipy import sparse
from scipy.special import iv
from sklearn.decomposition import NMF
from sklearn.manifold import spectral_embedding
from sklearn.preprocessing import normalize
from sklearn.utils.extmath import randomized_svd

RANK = 32


def deepwalk(
    A: sparse.csr_array, seed: int, rank: int = RANK, window: int = 10
) -> np.ndarray:
    """Skip-gram on 80 walks of 40 steps from each node, as in its paper."""
    rng, degree = np.random.default_rng(seed), np.diff(A.indptr)
    steps = [rng.permutation(np.tile(np.arange(len(degree)), 80))]
    for _ in range(39):
        steps.append(A.indices[A.indptr[steps[-1]] + rng.integers(degree[steps[-1]])])
    walks = np.transpose(steps).tolist()
    options = {"window": window, "sg": 1, "epochs": 1, "min_count": 0, "workers": 1}
    vectors = Word2Vec(walks, vector_size=rank, seed=seed, **options).wv
    return vectors.vectors[np.argsort(vectors.index_to_key)]


def prone(
    A: sparse.csr_array, seed: int, rank: int = RANK, centre: float = 0.2
) -> np.ndarray:
    """ProNE (Zhang et al., 2019), with the order, centre and width that it recommends."""
    order, width = 10, 0.5

    # Factorize log transition probabilities, less those of negative samples.
    steps = sparse.csr_array(normalize(A, "l1"))
    negatives = steps.sum(axis=0) ** 0.75
    steps.data = np.log(steps.data) - np.log(negatives / negatives.sum())[steps.indices]
    U, values, _ = randomized_svd(steps, rank, n_iter=5, random_state=seed)
    Z = normalize(U * values**0.5)

    # Filter the result by a Chebyshev series in the shifted Laplacian.
    identity = sparse.eye_array(A.shape[0])
    looped = sparse.csr_array(A + identity)
    shifted = sparse.csr_array((1 - centre) * identity - normalize(looped, "l1"))
    previous, term = Z, shifted @ (shifted @ Z) / 2 - Z
    filtered = iv(0, width) * previous - 2 * iv(1, width) * term
    for k in range(2, order):
        previous, term = term, shifted @ (shifted @ term) - 2 * term - previous
        filtered += 2 * (-1) ** k * iv(k, width) * term
    U, values, _ = np.linalg.svd(looped @ (Z - filtered), full_matrices=False)
    return normalize(U * values**0.5)


def cleora(
    A: sparse.csr_array, seed: int, rank: int = RANK, **settings: int
) -> np.ndarray:
    """`pycleora` with its defaults, from the text that it reads edges in."""
    edges = sparse.triu(A, 1)
    lines = (
        f"{u} {v}" for u, v in zip(edges.row.tolist(), edges.col.tolist(), strict=True)
    )
    graph = pycleora.SparseMatrix.from_iterator(lines, "complex::reflexive::node")
    Z = pycleora.embed(graph, feature_dim=rank, seed=seed, num_workers=1, **settings)
    return Z[np.argsort(np.array(graph.entity_ids, int))]


def nmf(A: sparse.csr_array, seed: int, rank: int = RANK) -> np.ndarray:
    """NMF of the adjacency, with the usual unit rows."""
    return normalize(NMF(rank, random_state=seed).fit_transform(A))


def spectral(A: sparse.csr_array, seed: int, rank: int = RANK) -> np.ndarray:
    """Laplacian eigenmaps, with the usual unit rows."""
    options = {"n_components": rank, "eigen_solver": "lobpcg", "random_state": seed}
    return normalize(spectral_embedding(A, **options))


SETTINGS = {
    prone: [{"centre": centre} for centre in (0.2, 0.0, 0.5)],
    cleora: [{}, {"num_iterations": 4}, {"num_iterations": 12}],
    deepwalk: [{"window": window} for window in (10, 3)],
}
"""The choices for each peer's main setting. The first is its default."""
