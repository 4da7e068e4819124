"""The distance index: each node keeps a few legs, among very many waypoints. Internal.

Every node may be a waypoint, and an absent leg is infinite, the semiring's zero. The
product of the two factors is then exact with tens of legs a node on many graphs. This is
known as hub labelling (Abraham et al., 2011; Akiba et al., 2013).

`order` numbers the nodes by importance, `build` finds legs in that order, `budget` drops
all but a few, `model` answers queries and `score` measures their error.
"""
