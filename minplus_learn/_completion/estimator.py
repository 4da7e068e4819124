"""Distances between all places, from measurements between some."""

from collections.abc import Hashable
from typing import Any, Self

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.utils import Tags

from .._base.arrays import label_array
from .._base.estimator import all_or_nothing
from .._base.parameters import check_choice, check_count, is_real, require
from .._base.warnings import listed, warn
from .._graph.table import check_table_size
from .._input.explain import Route
from .._input.graph_estimator import LabelledEstimator
from .._input.pairs import check_pair_columns, read_pairs, remember_pair_columns
from .fit import SearchSpace, fit_measured
from .model import MeasuredModel
from .reading import read_measurements, warn_of_false_zeros


class DistanceRegressor(RegressorMixin, LabelledEstimator):
    """Estimate the distances between places from measurements between some of them.

    X has two columns of labels, the origin first, and y holds their measured distances,
    such as travel times or round trips. A label in both columns is one place, at distance
    0 from itself. A pair may be measured many times, and its two ways may differ.

    The estimate of a pair is the soft minimum of its routes through a few waypoints,
    averaged over several fits, and corrected by the residuals of similar pairs.
    SolverParams that are "auto" are chosen on held-out pairs. Those also decide how far a
    pair's own measurements, or those of its way back, are trusted over the model. Unless
    they show otherwise, the trust is complete. But under a robust loss, a lone
    measurement that is far from what all the others imply gives way to the model.

    Parameters
    ----------
    rank : int or "auto", default="auto"
        Number of waypoints. "auto" chooses from 16 to 128.
    loss : {"huber", "squared", "relative"}, default="huber"
        "huber" is close to the absolute error, and resists outliers. "relative" divides
        that by the distance, so that close pairs count as much as far ones.
    temperature : float or "auto", default="auto"
        How soft the minimum is, as a share of the mean distance. "auto" chooses between
        0.15 and 0.35. It is raised, if need be, to a seventieth of the long distances.
    n_restarts : int or "auto", default="auto"
        Fits that are averaged. "auto" is 12, falling to 4 for half a million rows.
    n_jobs : int, default=None
        Workers for the fits. The result does not depend on it.
    random_state : int, RandomState or None, default=None
        Seed of the held-out pairs and of the restarts.
    verbose : int or bool, default=0
        Whether to show progress bars.

    Attributes
    ----------
    nodes_ : ndarray of shape (n_nodes,)
        The labels of the places, sorted if they can be.
    rank_ : int
        The rank that was used.
    validation_error_ : float
        The mean absolute error on pairs that were held out while the settings were
        chosen. The final fit uses those pairs too.
    n_features_in_ : int
        Always 2.
    feature_names_in_ : ndarray of shape (2,)
        The names of the columns seen in `fit`, if both were strings.

    See Also
    --------
    complete_table : The same for a wide table with gaps.
    DistanceIndex : Exact distances, if you have the graph itself.

    Examples
    --------
    >>> from minplus_learn import DistanceRegressor
    >>> pairs = [(a, b) for a in range(20) for b in range(a) if (a + b) % 3]
    >>> miles = [a - b for a, b in pairs]  # places along one road
    >>> model = DistanceRegressor(random_state=0).fit(pairs, miles)
    >>> model.predict([(4, 14), (9, 6)]).round()
    array([10.,  3.])
    """

    def __init__(
        self,
        rank: int | str = "auto",
        *,
        loss: str = "huber",
        temperature: float | str = "auto",
        n_restarts: int | str = "auto",
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: int = 0,
    ) -> None:
        self.rank = rank
        self.loss = loss
        self.temperature = temperature
        self.n_restarts = n_restarts
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @all_or_nothing
    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Learn the places from the measurements.

        Parameters
        ----------
        X : array-like of shape (n_pairs, 2)
            The labels of the origin and of the destination.
        y : array-like of shape (n_pairs,)
            The distances: finite, and not negative. Leave out pairs that have no route.
        sample_weight : array-like of shape (n_pairs,), default=None
            How many times each row counts.

        Returns
        -------
        self
            The fitted estimator.
        """
        space = self._search_space()
        nodes, measurements = read_measurements(X, y, sample_weight, self.loss)
        model, self.validation_error_, false_zeros = fit_measured(measurements, space)
        warn_of_false_zeros(nodes, false_zeros)
        self._index_nodes(nodes)
        self._model = model._asdict()
        self.rank_ = model.fits.shape[2]
        remember_pair_columns(self, X)
        return self

    def _search_space(self) -> SearchSpace:
        check_count("rank", self.rank, auto=True)
        check_choice("loss", self.loss, "huber", "squared", "relative")
        check_count("n_restarts", self.n_restarts, auto=True)
        value: Any = self.temperature
        valid = 0 < value < np.inf if is_real(value) else str(value) == "auto"
        require(valid, "temperature", value, 'a positive number, or "auto"')
        search = self.n_restarts, self._seed(), self._workers()
        return SearchSpace(self.rank, self.loss, value, *search)

    def predict(self, X: Any) -> np.ndarray:
        """Estimate the distance of each pair.

        A label that the fit never saw, or a pair that no chain of measurements connects,
        gets the median of the measurements, with a warning.

        Parameters
        ----------
        X : array-like of shape (n_pairs, 2)
            The labels of the origin and of the destination.

        Returns
        -------
        ndarray of shape (n_pairs,)
            Finite, and never negative.
        """
        self._node_index()
        check_pair_columns(self, X, directed=True)
        return self._estimates(*read_pairs(X))

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return the coefficient of determination, R², of the estimates.

        Parameters
        ----------
        X : array-like of shape (n_pairs, 2)
            The labels of the origin and of the destination.
        y : array-like of shape (n_pairs,)
            The measured distances.
        sample_weight : array-like of shape (n_pairs,), default=None
            How many times each row counts.

        Returns
        -------
        float
            1 for perfect estimates, and 0 for those no better than the mean.
        """
        return super().score(X, y, sample_weight)

    def pairwise_distances(self, X: Any, Y: Any = None) -> np.ndarray:
        """Estimate the distance from each place of X to each of Y.

        Parameters
        ----------
        X : array-like of shape (n_sources,) or (n_sources, 1), or None
            Labels. None stands for every place, in the order of ``nodes_``.
        Y : array-like of shape (n_targets,) or (n_targets, 1), default=None
            Labels. By default, X.

        Returns
        -------
        ndarray of shape (n_sources, n_targets)
            What `predict` gives for each pair.
        """
        index = self._node_index()
        sources = index.nodes if X is None else index.flat_labels(X)
        targets = sources if Y is None else index.flat_labels(Y)
        check_table_size(len(sources), len(targets), "Ask for a block at a time.")
        return self._estimates(sources[:, None], targets)

    def explain(self, u: Hashable, v: Hashable) -> Route:
        """Name the waypoint that carries most of a pair's estimate.

        Parameters
        ----------
        u, v : hashable
            Labels that the fit has seen.

        Returns
        -------
        Route
            A named tuple of ``waypoint``, ``first_leg``, ``second_leg`` and ``length``,
            which is what `predict` gives. The waypoint is named after the place nearest
            to it, and is None if the model knows no route. The legs are the estimates
            to that place and from it. Other routes have a share in the pair's estimate
            too, so the legs add up to it only roughly.
        """
        first, last = self._node_index().rows(label_array([u, v]))[:, None]
        model = MeasuredModel(**self._model)
        length = float(self._estimates(label_array([u]), label_array([v]))[0])
        if first == last or not model.connects(first, last):
            return Route(None, length / 2, length / 2, length)
        place = model.main_waypoint(first[0], last[0])
        legs = model.distances(np.append(first, place), np.append(place, last))
        return Route(self.nodes_[place], legs.item(0), legs.item(1), length)

    def _estimates(self, origins: np.ndarray, destinations: np.ndarray) -> np.ndarray:
        """Estimate the pairs of two arrays of labels that broadcast."""
        model, index = MeasuredModel(**self._model), self._node_index()
        labels = origins, destinations
        ends = [index.search(side.ravel()).reshape(side.shape) for side in labels]
        u, v = np.broadcast_arrays(*ends)
        estimates = model.distances(u.ravel(), v.ravel()).reshape(u.shape)
        blind = ~model.connects(u, v)
        if blind.any():
            a, b = (
                np.broadcast_to(side, u.shape)[blind].astype(object) for side in labels
            )
            estimates[blind] = np.where(a == b, 0, model.typical)
            _warn_of_blind_pairs(a, b, u[blind], v[blind], model.typical)
        return estimates

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.string = tags.input_tags.categorical = True
        tags.target_tags.positive_only = True
        return tags


def _warn_of_blind_pairs(
    origins: np.ndarray,
    destinations: np.ndarray,
    u: np.ndarray,
    v: np.ndarray,
    typical: float,
) -> None:
    reasons = []
    if unknown := list(dict.fromkeys([*origins[u < 0], *destinations[v < 0]])):
        reasons.append(f"The fit never saw the label {listed(unknown)}.")
    apart = (u >= 0) & (v >= 0)
    if pairs := list(zip(origins[apart], destinations[apart], strict=True)):
        reasons.append(f"No chain of measurements connects the pair {listed(pairs)}.")
    warn(
        f"{' '.join(reasons)} Such pairs get the typical distance, {typical:.6g}. Check "
        "the labels, or measure more pairs."
    )
