"""Algorithm 3: undershooting Newton steps, each approximated by a few Jacobi sweeps."""

import numpy as np

from .._base.workers import Report
from .problem import Piece, Problem, Tally, evaluate
from .restarts import Run, SolverParams, first_factors

_PATIENCE = 15  # the method is not monotone, so it may recover after a lull


def newton(
    problem: Problem,
    settings: SolverParams,
    restart: int,
    rng: np.random.Generator,
    report: Report,
) -> Run:
    """Run one restart of Algorithm 3 from actual waypoints: its lines 1 and 2.

    The arguments are those of every `restarts.Solver`.
    """
    run = Run(evaluate(problem, *first_factors(problem, settings, restart, rng)))
    newton_jacobi(problem, settings, run, _PATIENCE, report)
    return run


def newton_jacobi(
    problem: Problem, settings: SolverParams, run: Run, patience: int, report: Report
) -> None:
    """Algorithm 3, the symmetric Newton-Jacobi method, extended to two factors.

    In a symmetric problem A and B are both the paper's F.

    Parameters
    ----------
    problem : Problem
        The matrix, of shape (n, m).
    settings : SolverParams
        ``t`` is the number of Jacobi sweeps, and ``mu`` the step size.
    run : Run
        Its best point, of shapes (n, rank) and (m, rank), is the start. Each iterate is
        recorded in it, and the best one kept.
    patience : int
        Stop after this many steps in a row that gain less than the tolerance.
    report : Report
        Receives the progress.
    """
    A, B = run.best.A, run.best.B
    piece = Piece(problem.targets, A, B)
    tally = piece.tally(A, B)
    run.stalled, run.converged = 0, False
    for step in range(settings.max_iter - len(run.curve)):
        # Line 4: apply the Jacobi map t times, to approach the Newton point.
        newton_A, newton_B = jacobi_map(problem, piece, A, B, tally)
        for _ in range(settings.t - 1):
            tally = piece.tally(newton_A, newton_B)
            newton_A, newton_B = jacobi_map(problem, piece, newton_A, newton_B, tally)

        # Line 5: go a share mu of the way there.
        mu = settings.mu(step)
        A = A + mu * (newton_A - A)
        B = A if problem.symmetric else B + mu * (newton_B - B)

        # Line 3: find the new quadratic piece, and test for convergence.
        del piece  # its routes are as many as the entries of X
        piece = Piece(problem.targets, A, B)
        tally = piece.tally(A, B)
        run.record(evaluate(problem, A, B, tally.squares.sum()), problem, settings.tol)
        report(1 - 0.5 ** (step / patience))
        if run.stalled >= patience or run.best.cost == 0:
            run.converged = True
            return


def jacobi_map(
    problem: Problem, piece: Piece, A: np.ndarray, B: np.ndarray, tally: Tally
) -> tuple[np.ndarray, np.ndarray]:
    """Apply the paper's map J to (A, B), given the tally of ``piece`` at that point."""
    if problem.symmetric:
        # A diagonal entry holds its leg twice. A missing one only damps the step.
        tally.counts[np.arange(len(A)), piece.routes.diagonal()] += 1
        F = jacobi_update(A, tally, problem.alpha)
        return F, F
    A = jacobi_update(A, tally, problem.alpha)
    B = jacobi_update(B, piece.tally(A, B, by_column=True), problem.alpha)
    return A, B


def jacobi_update(factor: np.ndarray, tally: Tally, alpha: float) -> np.ndarray:
    """Add to each leg the mean residual of the entries whose route it is part of.

    That minimises the piece over one factor. A leg on no route keeps its value.
    """
    if alpha == 0:
        return factor + tally.sums / np.maximum(tally.counts, 1)
    # With a penalty, each leg moves to a blend of its own best value and the new mean of
    # its row. That mean solves one linear equation.
    centred = factor - factor.mean(axis=1, keepdims=True)
    inverse_curvature = 1 / (tally.counts + alpha)
    targets = (tally.sums + tally.counts * centred) * inverse_curvature
    weights = (tally.counts * inverse_curvature).sum(axis=1, keepdims=True)
    new_mean = targets.sum(axis=1, keepdims=True) / np.where(weights > 0, weights, 1)
    return factor + (tally.sums + alpha * (new_mean - centred)) * inverse_curvature
