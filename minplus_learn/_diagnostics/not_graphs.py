"""Errors for what is no graph as it stands, which say how to make it one."""

from typing import Any, NoReturn

import numpy as np

TWO_KINDS = 'see "Two kinds of node" in the user guide'
USE_DISTANCES = "pass minplus_learn.graph.shortest_path_distances({}) instead"

_PAIR, _TRIPLE = 2, 3  # the entries of an edge, without and with its weight


def refuse_other_type(graph: Any, is_igraph: bool) -> NoReturn:
    """Refuse an object that is no networkx graph, frame or sparse matrix."""
    kind = type(graph)
    library = kind.__module__.partition(".")[0]
    name = kind.__name__ if library == "builtins" else f"{library}.{kind.__name__}"
    advice = [_igraph_advice(graph)] if is_igraph else _array_advice(graph)
    problem = (
        "The graph must be a networkx graph, a scipy sparse adjacency matrix, or a data "
        f"frame of edges; got {name}."
    )
    raise TypeError(" ".join([problem, *advice]))


def refuse_rectangle(shape: tuple[int, ...]) -> NoReturn:
    """Refuse a sparse matrix that is not square."""
    problem = f"An adjacency matrix must be square; got shape {shape}."
    advice = _edge_list_advice(shape)
    if advice:
        advice.insert(
            0, "A list of edges must stay dense: let edges be matrix.toarray()."
        )
    raise ValueError(" ".join([problem, *advice, _two_kinds_advice("B")]))


def _igraph_advice(graph: Any) -> str:
    has_names = "name" in graph.vertex_attributes()
    arguments = 'vertex_attr_hashable="name"' if has_names else ""
    return f"For an igraph graph, pass graph.to_networkx({arguments})."


def _array_advice(array: Any) -> list[str]:
    """Say what an array of this shape may be, and how to pass each such thing."""
    try:
        shape = np.shape(list(array) if isinstance(array, set) else array)
    except (TypeError, ValueError):  # Its rows differ in length.
        return []
    if len(shape) != _PAIR:
        return []
    advice = _edge_list_advice(shape)
    if shape[0] == shape[1]:
        adjacency = (
            "For a dense adjacency matrix whose zeros mean no edge, pass "
            "scipy.sparse.csr_array(matrix)."
        )
        return [adjacency, *advice]
    return advice or [_two_kinds_advice("scipy.sparse.csr_array(B)")]


def _edge_list_advice(shape: tuple[int, ...]) -> list[str]:
    if len(shape) != _PAIR:
        return []
    advice = []
    if shape[0] == _PAIR:
        advice.append(
            "If each column is an edge among the nodes 0 to n - 1, as in PyTorch "
            "Geometric, pass scipy.sparse.coo_array((numpy.ones(len(edges[0])), "
            "tuple(numpy.asarray(edges))), shape=(n, n)). That is directed unless each "
            "edge is listed both ways."
        )
    recipes = {
        _PAIR: "networkx.MultiGraph((u, v) for u, v in edges)",
        _TRIPLE: 'networkx.MultiGraph((u, v, {"weight": w}) for u, v, w in edges)',
    }
    if recipe := recipes.get(shape[1]):
        advice.append(
            f"If each row is an edge, pass {recipe}, or a MultiDiGraph if they are "
            "one-way."
        )
    return advice


def _two_kinds_advice(matrix: str) -> str:
    return (
        "If the rows and the columns of B are different things, such as users and items, "
        f"pass scipy.sparse.bmat([[None, {matrix}], [{matrix}.T, None]]): {TWO_KINDS}."
    )
