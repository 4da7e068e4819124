"""Distances between all places, from measurements between some."""

from collections.abc import Hashable
from typing import Any, Self

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.utils import Tags

from .._base.arrays import label_array
from .._base.parameters import check_choice, check_count, is_real, require
from .._base.warnings import listed
from .._estimators.base import all_or_nothing
from .._estimators.explain import Route
from .._estimators.labelled import LabelledEstimator
from .._graph.table import check_table_size
from .._input.guesses.location_misfit import Trips
from .._input.guesses.location_readings import read_locations
from .._input.measured import read_map, read_measurements
from .._input.pairs import check_pair_columns, read_pairs, remember_pair_columns
from .choices import refusing_choices, warn_of_unused_rank
from .fit import Request, fit_measured
from .loss import LOSSES
from .measurements import Measurements
from .model import MeasuredModel
from .outliers import warn_of_locations, warn_of_pairs
from .places import Places, places_of
from .query import Query


class DistanceRegressor(RegressorMixin, LabelledEstimator):
    r"""Estimate the distances between places from measurements between some of them.

    X has two columns of labels, with the origin first. y holds the measured distances,
    such as travel times or pings. A label that appears in both columns is one place, at
    distance 0 from itself. A pair may be measured many times, and its two directions may
    differ.

    The model sends each trip through a few *waypoints*, which are points that many routes
    pass close to. The distance between a place and a waypoint is a *leg*. The fit finds
    the legs A to the waypoints, and the legs B from them, that minimise

    .. math:: \sum_n w_n \, \ell \left( y_n - \hat{d}(u_n, v_n) \right) + R(A, B)

    .. math:: \hat{d}(u, v) = -\tau \, \log \sum_k
              \exp \left( -\frac{A_{uk} + B_{vk}}{\tau} \right)

    Row n has the places :math:`u_n` and :math:`v_n`, the distance :math:`y_n` and the
    weight :math:`w_n`, and :math:`\ell` is the ``loss``. The second formula is a *soft
    minimum* of the routes through the waypoints, which approaches the shortest route as
    the ``temperature`` :math:`\tau` falls. The penalty R keeps the legs near a
    baseline from the places' coordinates, which are fitted if you give none. The final
    estimate averages several such fits, and may be corrected by the errors on similar
    pairs. :ref:`Algorithms <measured-distances>` gives the details.

    The fit holds out some pairs, and uses them to choose ``rank`` and ``temperature``. It
    also uses them to decide what `predict` returns for a pair that was measured. If few
    pairs were measured more than once, it returns the measurement. If many were, it
    returns a weighted mean of the measurement and the model's estimate, and gives the
    model as much weight as the held-out error allows. Unless ``loss="squared"``, a lone
    measurement that is far from what the others imply is replaced by the model's
    estimate.

    Read more in the :doc:`guide </guide/tables>`.

    .. versionadded:: 1.2

    Parameters
    ----------
    rank : int or "auto", default="auto"
        Number of waypoints. "auto" chooses from 16 to 128. If the baseline clearly
        beats the routes, it gives the estimates alone, and `fit` warns that a given rank
        goes unused.
    loss : {"huber", "squared", "relative"}, default="huber"
        How errors are counted. "huber" is close to the absolute error, and resists
        outliers. "squared" is the squared error, and does not resist them. "relative"
        divides the Huber loss by the distance, so that an error of 10% counts about as
        much on a short trip as on a long one.
    temperature : float or "auto", default="auto"
        How soft the minimum is, as a fraction of the mean distance. "auto" chooses from
        0.15 to 0.25. To avoid numerical underflow, a value below about 1/70 of the long
        distances in y is raised to that.
    locations : mapping, data frame or array-like, default=None
        The coordinates of the places. Pass a mapping from label to coordinates, a frame
        with a column ``node``, a pandas frame indexed by label, or an array whose row i
        belongs to place i. Columns named ``lat`` or ``latitude``, and ``lon``, ``lng`` or
        ``longitude``, are degrees on the globe. Other coordinates are Euclidean, in any
        unit. A place may have a location and no measurement, or the reverse.

        .. versionadded:: 1.3
    rounding : bool, default=True
        Whether estimates may be rounded to whole numbers. They are rounded only if every
        measurement is a whole number and rounding lowers the held-out error. Pass False
        if you plan tours, because rounded estimates tie, and ties make a tour longer.

        .. versionadded:: 1.4
    n_restarts : int or "auto", default="auto"
        Number of fits that are averaged. "auto" is 12 on small data, and falls to 3 as X
        grows to 300,000 rows.
    n_jobs : int, default=None
        Number of parallel workers. The result does not depend on it.
    random_state : int, RandomState or None, default=None
        Seed for the choice of held-out pairs and for the restarts.
    verbose : int or bool, default=0
        Whether to show a progress bar.

    Attributes
    ----------
    nodes_ : ndarray of shape (n_nodes,)
        The labels of the places that have a measurement or a location. They are sorted,
        and labels of different types are grouped by type.
    rank_ : int
        The number of waypoints that were fitted. No estimate goes through them if
        ``best_params_["guess_alone"]`` is True.
    best_params_ : dict
        What the fit chose on held-out pairs: ``rank``, ``temperature``, and the other
        settings that :ref:`Algorithms <measured-distances>` explains. It is a report, and
        most of its keys are not constructor arguments. To repeat a fit, use the same
        ``random_state``.

        .. versionadded:: 1.4
    validation_error_ : float
        The mean absolute error to expect on a missing pair, in the unit of y. A pair is
        missing if both of its places have measurements, but the pair itself was measured
        in neither direction. The figure comes from held-out pairs that resemble the
        missing ones. The final fit uses the held-out pairs too.
    outliers_ : ndarray of shape (n_outliers, 2)
        The labels of the measured pairs that the fit does not believe. `predict` gives
        the model's estimate for them, and `fit` warns if there are any.

        .. versionadded:: 1.4
    n_features_in_ : int
        Always 2.
    feature_names_in_ : ndarray of shape (2,)
        The names of the columns seen in `fit`, if both were strings.

    See Also
    --------
    complete_table : The same model, for a wide table with gaps.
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

    _fitted_names = (
        "nodes_ rank_ best_params_ validation_error_ outliers_ _model _places "
        "n_features_in_ feature_names_in_ _columns"
    )

    @refusing_choices
    def __init__(
        self,
        rank: int | str = "auto",
        *,
        loss: str = "huber",
        temperature: float | str = "auto",
        locations: Any = None,
        rounding: bool = True,
        n_restarts: int | str = "auto",
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: int = 0,
    ) -> None:
        self.rank = rank
        self.loss = loss
        self.temperature = temperature
        self.locations = locations
        self.rounding = rounding
        self.n_restarts = n_restarts
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @all_or_nothing
    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit the model to the measured distances.

        Parameters
        ----------
        X : array-like of shape (n_pairs, 2)
            The labels of the origin and of the destination.
        y : array-like of shape (n_pairs,)
            The measured distances, which must be finite and not negative. Leave out pairs
            that have no route.
        sample_weight : array-like of shape (n_pairs,), default=None
            How much each row counts. If all weights are whole numbers up to 50, they also
            say how many times each row was measured.

        Returns
        -------
        self
            The fitted estimator.
        """
        self._fit(X, y, sample_weight, keeps_outliers=False)
        return self

    def _fit(self, X: Any, y: Any, sample_weight: Any, keeps_outliers: bool) -> None:
        """Fit. A caller that keeps every measurement is not told of replaced ones."""
        request = self._request()
        measured, columns = read_measurements(X, y, sample_weight)
        given = Measurements(len(measured), *columns)
        locations, where = None, None
        if self.locations is not None:
            trips = Trips(measured[given.u], measured[given.v], given.y)
            locations = read_locations(self.locations, measured.tolist(), trips)
            where = read_map(measured, locations)
        model, compared, error, chosen = fit_measured(given, where, request)
        self.outliers_ = warn_of_pairs(measured, compared, model, keeps_outliers)
        if where is not None:
            warn_of_locations(measured, where, model)
        warn_of_unused_rank(self.rank, chosen)
        places = places_of(measured, locations)
        self._index_nodes(places.nodes.nodes)
        self._places: dict[str, Any] = {"rows": places.rows, "located": places.located}
        self.validation_error_, self.best_params_ = error, chosen
        self._model, self.rank_ = model._asdict(), chosen["rank"]
        remember_pair_columns(self, X)

    def _request(self) -> Request:
        check_count("rank", self.rank, auto=True)
        check_choice("loss", self.loss, *LOSSES)
        check_count("n_restarts", self.n_restarts, auto=True)
        value: Any = self.temperature
        valid = 0 < value < np.inf if is_real(value) else str(value) == "auto"
        require(valid, "temperature", value, 'a positive number, or "auto"')
        is_flag = isinstance(self.rounding, bool | np.bool_)
        require(is_flag, "rounding", self.rounding, "True or False")
        return Request(
            rank=self.rank,
            loss=LOSSES[self.loss],
            temperature=self.temperature,
            n_restarts=self.n_restarts,
            may_round=self.rounding,
            seed=self._seed(),
            workers=self._workers(),
        )

    def predict(self, X: Any, *, locations: Any = None) -> np.ndarray:
        """Estimate the distance of each pair.

        The model knows nothing about a pair if one of its places has neither a
        measurement nor a location, or if no measurements or locations connect the two.
        Such a pair gets the median of the measurements, with a warning.

        Parameters
        ----------
        X : array-like of shape (n_pairs, 2)
            The labels of the origin and of the destination.
        locations : mapping, data frame or array-like, default=None
            The coordinates of places that the fit has not seen. The places that it has
            seen keep their locations.

            .. versionadded:: 1.3

        Returns
        -------
        ndarray of shape (n_pairs,)
            The estimates, in the unit of y. They are finite and never negative.
        """
        return self._query_of_pairs(X, locations).distances()

    def predict_interval(
        self, X: Any, *, coverage: float = 0.9, locations: Any = None
    ) -> np.ndarray:
        """Give each pair a range in which a measurement of it is likely to fall.

        The ranges come from the errors on held-out pairs. Those pairs also chose the
        model's settings, so the coverage is not guaranteed. The
        :doc:`benchmarks </benchmarks>` report the coverage that was measured.

        A range is wider for a long trip, for a place with few measurements, and for a
        pair that is far from any measured one. The range of a measured pair has zero
        width, unless the data has enough repeated measurements to show how they vary.

        .. versionadded:: 1.3

        Parameters
        ----------
        X : array-like of shape (n_pairs, 2)
            The labels of the origin and of the destination.
        coverage : float, default=0.9
            The fraction of new measurements that should fall within their ranges, between
            0 and 1.
        locations : mapping, data frame or array-like, default=None
            The coordinates of new places, as in `predict`.

        Returns
        -------
        ndarray of shape (n_pairs, 2)
            The lower and the upper end of each range, in the unit of y. The result of
            `predict` lies between them.
        """
        valid = is_real(coverage) and 0 < coverage < 1
        require(valid, "coverage", coverage, "a number between 0 and 1, such as 0.9")
        return self._query_of_pairs(X, locations).intervals(coverage)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return the coefficient of determination, R², of the estimates.

        Parameters
        ----------
        X : array-like of shape (n_pairs, 2)
            The labels of the origin and of the destination.
        y : array-like of shape (n_pairs,)
            The measured distances.
        sample_weight : array-like of shape (n_pairs,), default=None
            How much each row counts.

        Returns
        -------
        float
            1 for perfect estimates, and 0 for those no better than the mean.
        """
        return super().score(X, y, sample_weight)

    def pairwise_distances(
        self, X: Any, Y: Any = None, *, locations: Any = None
    ) -> np.ndarray:
        """Estimate the distance from each place of X to each of Y.

        Parameters
        ----------
        X : array-like of shape (n_sources,) or (n_sources, 1), or None
            Labels. None stands for every place, in the order of ``nodes_``.
        Y : array-like of shape (n_targets,) or (n_targets, 1), default=None
            Labels. By default, X.
        locations : mapping, data frame or array-like, default=None
            The coordinates of new places, as in `predict`.

            .. versionadded:: 1.3

        Returns
        -------
        ndarray of shape (n_sources, n_targets)
            What `predict` gives for each pair, to the precision of float32.
        """
        index = self._node_index()
        sources = index.nodes if X is None else index.flat_labels(X)
        targets = sources if Y is None else index.flat_labels(Y)
        check_table_size(len(sources), len(targets), "Ask for a block at a time.")
        return self._query(sources[:, None], targets, locations).distances()

    def explain(self, u: Hashable, v: Hashable) -> Route:
        """Name the waypoint that contributes most to the estimate for a pair.

        Parameters
        ----------
        u, v : hashable
            Labels that the fit has seen.

        Returns
        -------
        Route
            A named tuple of ``waypoint``, ``first_leg``, ``second_leg`` and ``length``.
            The waypoint is given as the label of the place nearest to it. It is None if u
            is v, or if the model knows no route. The legs are the estimates from u to
            that place, and from there to v. The length is what `predict` gives. Routes
            through other waypoints contribute to it too, so the legs add up to it only
            roughly.
        """
        ends = label_array([u, v])
        if unknown := ends[self._node_index().search(ends) < 0].tolist():
            raise ValueError(
                f"Unknown node label {listed(unknown)}. The places of the fit look like "
                f"{listed(self.nodes_[:3].tolist())}; check the spelling and type. To "
                "explain the pairs of a new place, add it to locations and fit again."
            )
        query = self._query(label_array([u]), label_array([v]))
        model, first, last = query.model, query.u, query.v
        length = float(query.distances()[0])
        if first == last or not model.connects(first, last):
            return Route(None, length / 2, length / 2, length)
        place = model.main_waypoint(first[0], last[0], among=len(self._model["group"]))
        legs = model.distances(np.append(first, place), np.append(place, last))
        label = self.nodes_[np.flatnonzero(self._places["rows"] == place)[0]]
        return Route(label, legs.item(0), legs.item(1), length)

    def _query_of_pairs(self, X: Any, locations: Any) -> Query:
        self._node_index()
        check_pair_columns(self, X, directed=True)
        origins, destinations = read_pairs(X)
        return self._query(origins, destinations, locations)

    def _query(
        self, origins: np.ndarray, destinations: np.ndarray, locations: Any = None
    ) -> Query:
        places = Places(self._node_index(), **self._places)
        model = MeasuredModel(**self._model)
        return Query(model, places, origins, destinations, locations)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.string = tags.input_tags.categorical = True
        tags.target_tags.positive_only = True
        return tags
