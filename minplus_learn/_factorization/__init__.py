"""Both matrix factorizations, with their solvers and the projection of rows. Internal.

Throughout, a matrix X of shape (n, m) is approximated by ``A ⊗ B.T``, with A of shape
(n, rank) and B of shape (m, rank), both finite and float64. In a symmetric problem they
are the same array. NaN in X is missing, and +inf means at least the largest finite entry.
"""
