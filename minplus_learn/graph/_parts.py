"""A networkx graph as plain lists, which any serializer and any networkx can read."""

import networkx as nx


def to_parts(graph: nx.Graph) -> tuple[type, dict, list, list]:
    """Return a graph's class, attributes, nodes and edges. Stored models hold these."""
    keys = {"keys": True} if graph.is_multigraph() else {}
    nodes, edges = graph.nodes(data=True), graph.edges(data=True, **keys)
    return type(graph), graph.graph, list(nodes), list(edges)


def from_parts(kind: type, attributes: dict, nodes: list, edges: list) -> nx.Graph:
    """Undo `to_parts`."""
    graph = kind()
    graph.graph.update(attributes)
    graph.add_nodes_from(nodes)
    graph.add_edges_from(edges)
    return graph
