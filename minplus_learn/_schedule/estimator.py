"""What the steps of a workflow wait for, from a log of its runs."""

from collections.abc import Hashable, Mapping
from typing import Any, Self

import networkx as nx
import numpy as np
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._base.arrays import label_array
from .._base.parameters import check_count, check_size, is_real, require
from .._base.warnings import listed, warn
from .._data.labels import NodeIndex
from .._data.log import Log
from .._diagnostics.advice import advise_on_log
from .._estimators.base import MinPlusEstimator, all_or_nothing
from .._input.log import check_cells, read_dependencies, read_log
from .clock import find_tolerance
from .dependencies import Dependencies, find_dependencies
from .orders import find_orders
from .pool import Occupancy, Pool, warn_if_queued
from .timeline import Timeline, check_margins


class CriticalPathAnalysis(MinPlusEstimator):
    r"""Find what each step of a workflow waits for, and which is worth making quicker.

    A log is a data frame with a row for each step of each run, as CI systems, Airflow and
    other workflow engines keep it. In the model, step b of a run starts at

    .. math:: s_b = \max_{a \in P(b)} (e_a + \ell_{ab}) + w_b

    Here :math:`P(b)` holds the *parents* of b, which are the steps that it waits for, and
    :math:`e_a` is the time at which parent a ends. The *lag* :math:`\ell_{ab}` is the
    least time between the end of a and the start of b. The *wait* :math:`w_b \ge 0` is
    any further time that b spends in a queue. Times are in the log's own unit, or in
    seconds if the log holds dates.

    Read more in the :doc:`guide </guide/critical_path>`.

    .. versionadded:: 1.4

    Parameters
    ----------
    run : str, default="run"
        The column that says which run a row belongs to. Columns are found in any
        letter case.
    step : str, default="step"
        The column of steps. A step must have the same label in every run.
    start : str or None, default="start"
        The column of starting times: numbers, dates, or ISO text. Pass None if a row has
        only one time. A step's wait then includes its duration, and every lag is 0.
    end : str, default="end"
        The column of ending times. It is empty for a step that never finished.
    dependencies : data frame, list of pairs or networkx.DiGraph, default=None
        The dependencies that you already know, each as a pair (before, after). A frame
        needs the columns ``before`` and ``after``. The fit keeps all of these *declared*
        dependencies, and a log of one run is then enough.
    workers : int, default=None
        The number of equal workers that each run in the log had. `savings` and `replay`
        then schedule the steps again. With None, each wait stays as long as it was. Pass
        ``dependencies`` too, or a wait for a worker may be taken for a dependency.

        .. versionadded:: 1.5
    alpha : float or "auto", default="auto"
        How much evidence the fit needs to add a dependency that you did not declare. A
        higher value gives fewer dependencies. Each run in which only that dependency
        explains the step's start adds up to 1.8 to the evidence. "auto" is
        ``1 + n_runs / 200``.
    n_jobs : int, default=None
        Number of parallel jobs in the fit. The result does not depend on it.
    random_state : int, RandomState or None, default=None
        It has no effect, since the fit draws no random numbers.
    verbose : int or bool, default=0
        Whether to show a progress bar.

    Attributes
    ----------
    steps_ : ndarray of shape (n_steps,)
        The labels of the steps. Every parent comes before its children.
    dependencies_ : dict of ndarrays
        The dependencies, as columns that you can pass to ``pandas.DataFrame``. The step
        ``after`` waits for the step ``before``, and then for the ``lag``. ``share`` is
        the fraction of the later step's runs in which this dependency decided its start.
        ``declared`` says whether you passed it in ``dependencies``.

    See Also
    --------
    MinPlusRegressor : For a cyclic system, whose events wait for the round before.

    Examples
    --------
    >>> import pandas as pd
    >>> from minplus_learn import CriticalPathAnalysis
    >>> rows = [("build", 0, 5), ("lint", 5, 7), ("test", 5, 14), ("deploy", 14, 15)]
    >>> log = pd.DataFrame(rows, columns=["step", "start", "end"]).assign(run=1)
    >>> needs = [("build", "lint"), ("build", "test"), ("lint", "deploy")]
    >>> model = CriticalPathAnalysis(dependencies=[*needs, ("test", "deploy")]).fit(log)
    >>> model.critical_path(log)["slack"].tolist()
    [0.0, 7.0, 0.0, 0.0]
    >>> model.replay(log, scale={"test": 0.5})
       run  length
    0    1    10.5
    """

    _fitted_names = "steps_ dependencies_ _model _reading"

    def __init__(
        self,
        *,
        run: Hashable = "run",
        step: Hashable = "step",
        start: Hashable = "start",
        end: Hashable = "end",
        dependencies: Any = None,
        workers: int | None = None,
        alpha: float | str = "auto",
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: int = 0,
    ) -> None:
        self.run = run
        self.step = step
        self.start = start
        self.end = end
        self.dependencies = dependencies
        self.workers = workers
        self.alpha = alpha
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @all_or_nothing
    def fit(self, log: Any, y: Any = None) -> Self:
        """Find the dependencies and their lags.

        If a run skips a step, the steps that wait for it wait for its parents instead. A
        retried step counts as one step, from its first start to its last end, and only
        the time of its tries counts as work.

        Parameters
        ----------
        log : data frame
            A row for each step of each run, in any order.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted estimator.
        """
        alpha: Any = self.alpha
        valid = 0 <= alpha < np.inf if is_real(alpha) else str(alpha) == "auto"
        require(valid, "alpha", alpha, 'a finite number of at least 0, or "auto"')
        self._check_workers(self.workers, self.start)
        jobs = self._workers()
        self._reading = {
            name: getattr(self, name) for name in ("run", "step", "start", "end")
        }
        read = read_log(log, **self._reading)
        steps, declared = self._declared(read)
        read = read.with_steps(steps)
        tolerance, freed = find_tolerance(read), None
        advise_on_log(read, tolerance)
        if self.workers is not None:
            freed = Occupancy(read, tolerance).freed(self.workers)
        elif declared.any():
            warn_if_queued(read, declared, tolerance)

        orders = find_orders(read.starts, read.ends, declared, tolerance)
        if broken := steps[np.argwhere(declared & orders.is_broken)[:, ::-1]].tolist():
            warn(
                f"The log contradicts the declared dependency {listed(broken)}: the "
                "second step often starts before the first ends. The dependency is kept, "
                "but ignored in those runs. Check that each pair is (before, after)."
            )
        if not declared.any():  # then the ends that freed a worker are all the evidence
            freed = None
        found = find_dependencies(read, tolerance, freed, orders, declared, alpha, jobs)

        sequence, position = orders.sequence, orders.sequence.argsort()
        found = found._replace(before=position[found.before], after=position[found.after])
        if self.start is None:
            found.lag.fill(0)
        is_unbroken = orders.is_possible & (orders.contradictions == 0)
        self.steps_ = steps[sequence]
        self._model = {
            "dependencies": found._asdict(),
            "orders": is_unbroken[sequence][:, sequence],
            "tolerance": tolerance,
            "workers": self.workers and int(self.workers),
        }
        self.dependencies_ = {
            "before": self.steps_[found.before],
            "after": self.steps_[found.after],
            "lag": found.lag.copy(),
            "share": self._timeline(read.with_steps(self.steps_), found).shares,
            "declared": found.declared.copy(),
        }
        return self

    @staticmethod
    def _check_workers(workers: Any, start: Hashable) -> None:
        if workers is not None:
            check_count("workers", workers)
            expected = "None if start is None, since nothing shows which steps overlap"
            require(start is not None, "workers", workers, expected)

    def _declared(self, log: Log) -> tuple[np.ndarray, np.ndarray]:
        """Return all steps, and a table whose entry (b, a) says that b waits for a."""
        if len(log.runs) == np.isfinite(log.ends).sum() > 1:
            raise ValueError(
                f"Each value of column {log.names[0]!r} has one row, so no run has two "
                "steps. Set the parameter run to the column that a run's rows share."
            )
        if self.dependencies is None and len(log.runs) == 1:
            raise ValueError(
                "One run cannot show which steps wait for which. Pass a log of 30 runs "
                "or more, or the declared graph as dependencies."
            )
        graph = (
            nx.DiGraph()
            if self.dependencies is None
            else read_dependencies(self.dependencies)
        )
        named = label_array(list(graph))
        absent = sorted(named[NodeIndex(log.steps).search(named) < 0], key=repr)
        undeclared = [step for step in log.steps if step not in graph]
        if absent and undeclared:
            message = (
                f"dependencies names the step {listed(absent)}, which the log never has. "
                f"The log has the step {listed(undeclared)}, which dependencies lacks. "
                "Check their spelling."
            )
            if len(absent) == len(named):
                raise ValueError(message)
            warn(message)
        steps = label_array([*log.steps, *absent])
        check_cells(len(steps), len(log.runs), len(log.is_kept))
        check_margins(graph.number_of_edges(), len(log.runs))
        graph.add_nodes_from(steps)
        return steps, nx.to_numpy_array(graph, steps.tolist(), bool).T

    def critical_path(self, log: Any) -> Any:
        """Say what each step waited for, and how much it mattered to its run.

        Parameters
        ----------
        log : data frame
            Runs of the same workflow, which the fit need not have seen.

        Returns
        -------
        data frame
            The rows of the log, with three more columns. ``waited_for`` is the parent
            that decided the step's start, or null if there is none. ``wait`` is how long
            the step took to start after that parent had ended and the lag had passed. For
            a step without a parent, it is counted from the start of the run. ``slack`` is
            how much later the step could have ended without delaying its run, so it is 0
            on the critical path. A value is NaN if the row lacks the time that it needs.
            These columns follow the dependencies alone, and take no account of workers.
        """
        read, timeline = self._follow(log)
        cells = tuple(read.cells)
        has_started = read.is_kept & ~np.isnan(timeline.starts[cells])
        has_ended = read.is_kept & timeline.has_end[cells]
        parents = np.where(has_started, timeline.waited_for[cells], -1)
        columns = {
            "waited_for": label_array([*read.steps, None])[parents],
            "wait": np.where(has_started, timeline.waits[cells], np.nan),
            "slack": np.where(has_ended, timeline.slack(timeline.margins)[cells], np.nan),
        }
        return read.frame.with_columns(columns)

    def savings(self, log: Any, *, scale: float = 0.0) -> Any:
        """Say what a run would save if one step were quicker, for every step.

        Parameters
        ----------
        log : data frame
            Runs of the same workflow.
        scale : float, default=0.0
            The factor by which the step's duration is multiplied. With 0.5 the step takes
            half as long, and with 0 it takes no time.

        Returns
        -------
        data frame
            A row for each step, with the greatest saving first. ``critical`` is the
            fraction of the runs in which the step is on the critical path. ``low`` and
            ``high`` are two estimates of the mean time that a run saves. ``high`` assumes
            only the dependencies in ``dependencies_``. ``low`` also assumes that a step
            waits for every step that always ended before it started, in the log given to
            `fit`. With ``workers``, either assumption may give the greater saving, which
            is then ``high``. ``critical`` takes no account of workers.
        """
        check_size("scale", scale)
        read, timeline = self._follow(log)
        orders = np.pad(self._model["orders"], (0, len(read.steps) - len(self.steps_)))
        if (workers := self._model["workers"]) is None:
            low = timeline.savings(scale, timeline.with_orders(orders))
            high = timeline.savings(scale, timeline.margins)
        else:
            ordered = self._timeline(read, timeline.found.with_orders(orders))
            low, high = (
                Pool(read, t, workers).savings(scale) for t in (ordered, timeline)
            )
        has_length = ~np.isnan(timeline.lengths)
        tables = {"critical": timeline.is_critical(), "low": low, "high": high}
        means = {
            name: table[:, has_length].mean(axis=1) for name, table in tables.items()
        }
        if workers is not None:
            means["low"], means["high"] = np.sort([means["low"], means["high"]], axis=0)
        order = np.argsort(-means["high"], kind="stable")
        columns = {read.names[1]: read.steps} | means
        return read.frame.like({name: column[order] for name, column in columns.items()})

    def replay(
        self, log: Any, *, scale: Mapping | None = None, workers: int | None = None
    ) -> Any:
        """Return how long each run would take if some steps were quicker or slower.

        Lags and waits stay what they were, except for waits for one of the ``workers``.
        Each free worker takes the ready step that started first in the log.

        Parameters
        ----------
        log : data frame
            Runs of the same workflow.
        scale : mapping from step to float, default=None
            The factor by which each named step's duration is multiplied, such as
            ``{"test": 0.5}``. The other steps keep their durations.
        workers : int, default=None
            Another number of workers to try. By default it is that of the fit.

            .. versionadded:: 1.5

        Returns
        -------
        data frame
            A row for each run, with its ``length`` from its first start to its last end.
        """
        is_mapping = scale is None or hasattr(scale, "items")
        require(is_mapping, "scale", scale, "a mapping such as {'test': 0.5}, or None")
        read, timeline = self._follow(log)
        self._check_workers(workers, self._reading["start"])
        steps = read.steps
        scales, index = np.ones(len(steps)), NodeIndex(steps)
        for step, factor in () if scale is None else scale.items():
            check_size(f"scale[{step!r}]", factor)
            if index.find(step) < 0:
                raise ValueError(
                    f"scale names the step {step!r}, which is not among "
                    f"{listed(steps.tolist())}. Check its spelling and type."
                )
            scales[index.find(step)] = factor
        logged = self._model["workers"]
        if logged is None and workers is None:
            lengths = timeline.replay(scales)
        else:
            lengths = Pool(read, timeline, logged).replay(scales, workers)
        if logged and (workers or 0) > logged and not timeline.found.declared.any():
            warn(
                "No dependencies were declared, so waits for a worker may have been "
                "taken for some. More workers may save more than this. Pass dependencies."
            )
        return read.frame.like({read.names[0]: read.runs, "length": lengths})

    def _follow(self, log: Any) -> tuple[Log, Timeline]:
        """Read a log as the fit did. Its new steps come after the fitted ones."""
        check_is_fitted(self)
        read = read_log(log, **self._reading)
        new = read.steps[NodeIndex(self.steps_).search(read.steps) < 0]
        if len(new):
            warn(
                f"The fit never saw the step {listed(new.tolist())}, so nothing is known "
                "to wait for it, or to hold it up. Fit again on a log that has it."
            )
        check_cells(len(self.steps_) + len(new), len(read.runs), len(read.is_kept))
        read = read.with_steps(np.concatenate([self.steps_, new]))
        advise_on_log(read)
        return read, self._timeline(read, Dependencies(**self._model["dependencies"]))

    def _timeline(self, log: Log, found: Dependencies) -> Timeline:
        has_starts = self._reading["start"] is not None
        return Timeline(log, found, self._model["tolerance"], has_starts)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.string = tags.input_tags.allow_nan = True
        return tags
