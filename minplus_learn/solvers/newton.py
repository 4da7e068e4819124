"""Algorithm 3: undershooting Newton steps, each approximated by a few Jacobi sweeps."""

import numpy as np

from .._parallel import Report
from .problem import Piece, Problem, Tally, evaluate
from .search import Run, Settings
from .starts import sampled

_PATIENCE = 15  # the method is not monotone, so it may recover after a lull


def newton(
    problem: Problem,
    settings: Settings,
    restart: int,
    rng: np.random.Generator,
    report: Report,
) -> Run:
    """Run Algorithm 3 from random waypoints."""
    run = Run(evaluate(problem, *sampled(problem, settings, restart, rng)))
    newton_steps(problem, settings, run, _PATIENCE, report)
    return run


def newton_steps(
    problem: Problem, settings: Settings, run: Run, patience: int, report: Report
) -> None:
    """Step from a run's best point until ``patience`` steps in a row gain too little."""
    A, B = run.best.A, run.best.B
    piece = Piece(problem.X, problem.cap, A, B)
    tally = piece.tally(A, B)
    run.stalled, run.converged = 0, False
    for step in range(settings.max_iter - len(run.curve)):
        mu = settings.mu(step)
        left, right = _sweeps(problem, piece, tally, A, B, settings.t)
        A = A + mu * (left - A)
        B = A if problem.symmetric else B + mu * (right - B)
        del piece  # its routes are as many as the entries of X
        piece = Piece(problem.X, problem.cap, A, B)
        tally = piece.tally(A, B)
        run.record(evaluate(problem, A, B, tally.squares.sum()), problem, settings.tol)
        report(1 - 0.5 ** (step / patience))
        if run.stalled >= patience or run.best.cost == 0:
            run.converged = True
            return


def _sweeps(
    problem: Problem, piece: Piece, tally: Tally, A: np.ndarray, B: np.ndarray, t: int
) -> tuple[np.ndarray, np.ndarray]:
    """Approach the minimum of one quadratic piece, given its tally at (A, B)."""
    for sweep in range(t):
        if sweep:
            tally = piece.tally(A, B)
        if problem.symmetric:
            # A diagonal entry holds its factor twice. A missing one only damps the step.
            tally.uses[np.arange(len(A)), piece.routes.diagonal()] += 1
        A = relax(A, tally, problem.alpha)
        B = A if problem.symmetric else relax(B, piece.tally(A, B, True), problem.alpha)
    return A, B


def relax(factor: np.ndarray, tally: Tally, alpha: float) -> np.ndarray:
    """Minimise a piece over one factor. An entry that nothing pulls keeps its value."""
    if not alpha:
        return factor + tally.total / np.maximum(tally.uses, 1)
    # Each entry moves to a blend of its own best value and the row's new mean.
    centred = factor - factor.mean(axis=1, keepdims=True)
    give = 1 / (tally.uses + alpha)
    pull = ((tally.total + tally.uses * centred) * give).sum(axis=1, keepdims=True)
    hold = (tally.uses * give).sum(axis=1, keepdims=True)
    mean = pull / np.where(hold > 0, hold, 1)
    return factor + (tally.total + alpha * (mean - centred)) * give
