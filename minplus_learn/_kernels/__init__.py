"""Compiled loops. Internal: nothing here is part of the public API.

This is the only package that imports numba. Kernels are serial, release the GIL and
trust their arguments.
"""
