"""A networkx graph as plain lists, which any serializer and any networkx can read."""

from functools import cached_property

import networkx as nx

_NETWORKX_CLASSES = nx.MultiDiGraph, nx.MultiGraph, nx.DiGraph, nx.Graph


def to_parts(graph: nx.Graph) -> tuple[type, dict, list, list, dict]:
    """Return a graph's class, attributes, nodes, edges and a subclass's own fields."""
    keys = {"keys": True} if graph.is_multigraph() else {}
    nodes, edges = graph.nodes(data=True), graph.edges(data=True, **keys)
    return type(graph), graph.graph, list(nodes), list(edges), _own_fields(graph)


def from_parts(
    kind: type[nx.Graph], attributes: dict, nodes: list, edges: list, fields: dict
) -> nx.Graph:
    """Undo `to_parts`. Like pickle, it calls no constructor or method of a subclass."""
    base = _networkx_class(kind)
    plain = base()
    plain.graph.update(attributes)
    plain.add_nodes_from(nodes)
    plain.add_edges_from(edges)
    graph = object.__new__(kind)
    vars(graph).update(vars(plain) | fields)
    return graph


def _networkx_class(kind: type) -> type[nx.Graph]:
    return next(base for base in _NETWORKX_CLASSES if issubclass(kind, base))


def _own_fields(graph: nx.Graph) -> dict:
    """Leave out networkx's own fields, its cached views, and what makes a frozen view."""
    base = _networkx_class(type(graph))
    if type(graph) is base or nx.is_frozen(graph):
        return {}
    inherited = vars(base())
    return {
        name: value
        for name, value in vars(graph).items()
        if name not in inherited
        and not isinstance(getattr(base, name, None), cached_property)
    }
