"""Measurements against baselines in the same run. See docs/benchmarks.md.

Each product has a folder. To add a benchmark, write ``def name() -> Table`` in any file
of that folder, and yield one dict for each row. ``python -m benchmarks name`` finds it.
Start the name of a helper that returns `Table` with an underscore.
"""
