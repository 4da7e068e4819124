"""Relative tolerances for rounding, from the tightest to the loosest.

Kernels keep their own, since their cache notices no edit outside their folder.
"""

UNIT_ROUNDOFF = 2.0**-53
"""The most that one operation in float64 errs by."""

CYCLE_RTOL = 2e-14
"""A cycle that is negative by less than this share of its potentials counts as zero."""

PATH_RTOL = 1e-12
"""Two sums of the same lengths, added in different orders, agree to this."""

EXACT_RTOL = 1e-9
"""A distance with a smaller error counts as exact, even where negative lengths cancel."""

SAME_LENGTH_RTOL = 1e-6
"""Two lengths this close differ only by rounding, in a file or in float32."""
