"""Pictures of fitted models. Each function draws on ``ax``, or a new one, and returns it.

They need matplotlib, which is imported only when something is drawn.
"""

from ._diagnostics import plot_convergence, plot_restarts
from ._nodes import plot_factors, plot_network
from ._ranks import plot_adjacency_residuals, plot_residuals
from ._routes import plot_route

__all__ = [
    "plot_adjacency_residuals",
    "plot_convergence",
    "plot_factors",
    "plot_network",
    "plot_residuals",
    "plot_restarts",
    "plot_route",
]
