"""The dense model, in which every row has a leg to every waypoint. Internal.

`solvers` finds factors; this package keeps them, and applies them. `matrix_model` and
`recall` serve the two factorizations. The rest takes a graph of any size to features,
without an n × n matrix. There, connected components are numbered from the largest. The
*major* ones share the waypoints, and each is fitted on its own landmarks. The *minor*
ones are too small to earn any.
"""
