"""Pictures of fitted models.

Each function draws on the matplotlib axes ``ax``, or on new axes, and returns them.
matplotlib is imported only when something is drawn.
"""

from ._dependencies import plot_dependencies
from ._nodes import plot_factors, plot_network, plot_route
from ._residuals import (
    plot_adjacency_residuals,
    plot_convergence,
    plot_rank_search,
    plot_residuals,
    plot_restarts,
)
from ._workflow import plot_run

__all__ = [
    "plot_adjacency_residuals",
    "plot_convergence",
    "plot_dependencies",
    "plot_factors",
    "plot_network",
    "plot_rank_search",
    "plot_residuals",
    "plot_restarts",
    "plot_route",
    "plot_run",
]
