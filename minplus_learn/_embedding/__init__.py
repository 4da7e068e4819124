"""The fitted model of a graph: features for its nodes, with no n × n matrix. Internal.

Connected components are numbered from the largest. The *major* ones share the waypoints,
and each is fitted on its own landmarks. The *minor* ones are too small to earn any.
"""
