"""From a graph of any size to node features, without an n × n matrix. Internal.

Connected components are numbered from the largest. The *major* ones share the waypoints,
and each is fitted on its own landmarks. The *minor* ones are too small to earn any.
"""
