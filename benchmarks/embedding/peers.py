"""Other methods for the nodes of a graph, which is given as a 0/1 adjacency.

An embedding maps the adjacency and a seed to ``rank`` features. A peer's package is
imported where it is used, so that the other peers run without it.
"""

import networkx as nx
import numpy as np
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
    from gensim.models import Word2Vec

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
    import pycleora

    edges = sparse.triu(A, 1)
    lines = (
        f"{u} {v}" for u, v in zip(edges.row.tolist(), edges.col.tolist(), strict=True)
    )
    graph = pycleora.SparseMatrix.from_iterator(lines, "complex::reflexive::node")
    Z = pycleora.embed(graph, feature_dim=rank, seed=seed, num_workers=1, **settings)
    return Z[np.argsort(np.array(graph.entity_ids, int))]


def fastrp(
    A: sparse.csr_array,
    seed: int,
    rank: int = RANK,
    weights: tuple[float, ...] = (0, 0, 1, 4),
    beta: float = -0.5,
) -> np.ndarray:
    """FastRP (Chen et al., 2019), with the usual unit rows.

    A sparse random matrix, whose rows are scaled by the degree to the power ``beta``, is
    averaged over neighbours again and again. ``weights`` has each round's weight.
    """
    rng, degree = np.random.default_rng(seed), A.sum(axis=1)
    signs = np.array([-1, 1, 0, 0, 0, 0])[rng.integers(6, size=(len(degree), rank))]
    term = (signs * degree[:, None] ** beta).astype(np.float32)
    steps, Z = normalize(A, "l1").astype(np.float32), np.zeros_like(term)
    for weight in weights:
        term = steps @ term
        if weight:
            Z += weight * normalize(term)
    return normalize(Z).astype(float)


def label_propagation(
    A: sparse.csr_array,
    labelled: np.ndarray,
    labels: np.ndarray,
    *,
    alpha: float,
    clamped: bool,
    symmetric: bool,
    balanced: bool,
) -> np.ndarray:
    """Return each node's score for each label, after 30 rounds of spreading.

    ``alpha`` is the share that a round passes on. ``clamped`` resets the labelled nodes
    (Zhu and Ghahramani, 2002), where otherwise they only feed their labels in (Zhou et
    al., 2004). ``symmetric`` divides an edge by the roots of both ends' degrees, in place
    of taking a mean. ``balanced`` scales each label's total score to its known frequency.
    """
    roots = sparse.diags_array(A.sum(axis=1) ** -0.5)
    steps = roots @ A @ roots if symmetric else normalize(A, "l1")
    steps = (alpha * steps).astype(np.float32)
    scores = np.zeros((A.shape[0], labels.shape[1]), np.float32)
    scores[labelled] = labels
    for _ in range(30):
        scores = steps @ scores
        scores[labelled] = labels if clamped else scores[labelled] + (1 - alpha) * labels
    if balanced:
        scores[labelled] = 0
        return normalize(scores, "l1", axis=0) * labels.sum(axis=0)
    return scores


def sgc(A: sparse.csr_array, attributes: np.ndarray, rounds: int) -> np.ndarray:
    """Average attributes over each node and its neighbours, as SGC (Wu et al., 2019)."""
    looped = A + sparse.eye_array(A.shape[0])
    roots = sparse.diags_array(looped.sum(axis=1) ** -0.5)
    step = roots @ looped @ roots
    for _ in range(rounds):
        attributes = step @ attributes
    return attributes


def louvain(A: sparse.csr_array, seed: int) -> np.ndarray:
    """Return each node's community, by networkx's Louvain method with its defaults."""
    communities = nx.community.louvain_communities(nx.Graph(A), seed=seed)
    groups = np.empty(A.shape[0], int)
    for group, members in enumerate(communities):
        groups[list(members)] = group
    return groups


def nmf(A: sparse.csr_array, seed: int, rank: int = RANK) -> np.ndarray:
    """NMF of the adjacency, with the usual unit rows."""
    return normalize(NMF(rank, max_iter=2000, random_state=seed).fit_transform(A))


def svd(
    A: sparse.csr_array, seed: int, rank: int = RANK, unit: bool = False
) -> np.ndarray:
    """The truncated SVD of the adjacency, perhaps with unit rows."""
    U, values, _ = randomized_svd(A, rank, random_state=seed)
    return normalize(U * values) if unit else U * values


def spectral(A: sparse.csr_array, seed: int, rank: int = RANK) -> np.ndarray:
    """Laplacian eigenmaps, with the usual unit rows."""
    options = {"n_components": rank, "eigen_solver": "lobpcg", "random_state": seed}
    return normalize(spectral_embedding(A, **options))


SETTINGS = {
    prone: [{"centre": centre} for centre in (0.2, 0.0, 0.5)],
    svd: [{}, {"unit": True}],
    cleora: [{}, {"num_iterations": 4}, {"num_iterations": 12}],
    deepwalk: [{"window": window} for window in (10, 3)],
}
"""The choices for each peer's main setting. The first is its default."""
