"""A whole graph: fit its components, and lay them out in one feature space."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..graph._network import Network
from ..solvers.search import Run
from .components import by_size, hub_legs, share_waypoints, subgraph, witnesses
from .embedding import TEMPERATURE, Embedding
from .landmarks import Plan, embed_component


def normalized(lengths: sparse.csr_array) -> tuple[sparse.csr_array, float]:
    """Divide by the longest edge, so that the unit of length changes no decision."""
    scale = float(np.abs(lengths.data).max(initial=0)) or 1.0
    if scale != 1:
        parts = lengths.data / scale, lengths.indices, lengths.indptr
        lengths = sparse.csr_array(parts, shape=lengths.shape)
    return lengths, scale


def embed(network: Network, plan: Plan) -> tuple[Embedding, list[Run]]:
    """Return the features of a graph, and the best run in each major component."""
    (lengths, scale), directed = normalized(network.lengths), network.directed
    n, rank = len(network.nodes), plan.settings.rank
    component = by_size(lengths)
    sizes = np.bincount(component)
    shares = share_waypoints(sizes, rank)
    owner = np.repeat(np.arange(len(shares)), shares)
    served = sizes[: len(shares)].sum()
    spare = min(plan.count_landmarks(served), served) - rank

    parts, members = [], [np.flatnonzero(component == c) for c in range(len(shares))]
    for nodes, share in zip(members, shares.tolist(), strict=True):
        count = share + spare * (len(nodes) - share) // max(1, served - rank)
        own = replace(plan, settings=replace(plan.settings, rank=share))
        parts.append(embed_component(subgraph(lengths, nodes), directed, count, own))
    minor = np.flatnonzero(component >= len(shares))
    blocks = [part.features for part in parts]
    if len(minor):
        blocks.append(
            hub_legs(subgraph(lengths, minor), component[minor], rank, directed)
        )

    # Beyond any route within a component, and too far for an affinity.
    longest = max(max(block.max(), -block.min()) for block in blocks)
    caps, units = np.array([(part.cap, part.unit) for part in parts]).T
    far = np.ceil(max(3 * longest, caps.max(), longest + 20 * TEMPERATURE * units[0]))
    features = blocks[0] if len(sizes) == 1 else np.full((n, rank * (1 + directed)), far)
    for c, nodes in enumerate(members if len(sizes) > 1 else []):
        features[np.ix_(nodes, np.tile(owner == c, 1 + directed))] = blocks[c]
    features *= scale

    landmarks = [
        nodes[part.landmarks] for nodes, part in zip(members, parts, strict=True)
    ]
    embedding = Embedding(
        features=features,
        component=component,
        owner=owner,
        landmarks=np.sort(np.concatenate(landmarks)),
        caps=caps * scale,
        units=np.maximum(units * scale, np.finfo(float).tiny),
        far=float(far * scale),
        base=max(2, int(np.ceil(len(sizes) ** (1 / rank)))),
        witnesses=witnesses(lengths, component)
        if directed
        else np.empty((n, 0), np.uint8),
        floor=0.0 if lengths.data.min(initial=0) >= 0 else -np.inf,
    )
    if len(minor):
        features[minor] = blocks[-1] * scale + embedding.offsets(component[minor])
    return embedding, [part.run for part in parts]
