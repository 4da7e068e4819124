"""Input that the rest contradicts, such as a lone 9999 or a lost ping."""

import numpy as np

from .._base.warnings import listed, warn
from .._diagnostics.wild_values import warn_of_wild_values
from .._input.measured import Map
from .groups import separate_groups
from .measurements import Measurements, Pairs
from .model import MeasuredModel

# A pair is far from the model if it is so by each of these measures.
_FAR_RATIO = 3
_FAR_RATIO_IF_SHORT = 10  # a model often makes close pairs a few times too long
_FAR_IN_RESIDUALS = 6  # of the median size
_FAR_IN_DISTANCES, _FAR_FROM_ZERO = 0.5, 0.2  # of the median one
_CONFIRMING = 2  # measurements of one pair


class Comparison:
    """Some measured pairs beside their estimates. ``is_far`` marks those that differ."""

    def __init__(self, data: Measurements, pairs: Pairs, modelled: np.ndarray) -> None:
        self.data, self.pairs, self.modelled = data, pairs, modelled
        self.typical = data.subset(data.y > 0).quantile(0.5) if data.y.any() else 0
        self.ratios = _ratios(pairs.values, modelled)
        sizes = np.abs(pairs.values - modelled)
        shares = np.where(pairs.values == 0, _FAR_FROM_ZERO, _FAR_IN_DISTANCES)
        least = np.maximum(_FAR_IN_RESIDUALS * np.median(sizes), shares * self.typical)
        far_ratios = np.where(pairs.values < modelled, _FAR_RATIO_IF_SHORT, _FAR_RATIO)
        self.is_far = (sizes > least) & (self.ratios > far_ratios)

    def outliers(self) -> np.ndarray:
        """Mark the far pairs that neither a repeat nor the way back confirms.

        Some tables do hold distances that no model expects, as slow links are. A pair is
        no outlier if a confirmed one is further off.
        """
        data, (keys, values, _), ratios = self.data, self.pairs, self.ratios
        repeats = np.bincount(data.pair, data.repeats)
        is_confirmed = repeats[data.pair[data.keys.searchsorted(keys)]] >= _CONFIRMING
        is_confirmed |= _ratios(values, data.ways_back(keys)) < _FAR_RATIO
        credible = ratios[self.is_far & is_confirmed & (ratios < np.inf)].max(initial=0)
        return self.is_far & ~is_confirmed & (ratios > credible)

    def convincing(self) -> np.ndarray:
        """Mark the far pairs that have rows enough to overrule the model."""
        return self.is_far & (self.pairs.counts > _CONFIRMING)

    def false_zeros(self) -> np.ndarray:
        """Mark the zeros between places that the model or the way back puts far apart."""
        ways_back = self.data.ways_back(self.pairs.keys)
        is_contradicted = ways_back > _FAR_FROM_ZERO * self.typical
        return (self.pairs.values == 0) & (is_contradicted | self.is_far)


def _ratios(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Divide the greater by the lesser. Two zeros agree, and NaN stays NaN."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(a == b, 1, np.maximum(a, b) / np.minimum(a, b))


def warn_of_pairs(
    nodes: np.ndarray, compared: Comparison, model: MeasuredModel, keeps_outliers: bool
) -> np.ndarray:
    """Warn of suspect measurements. Return the pairs whose estimates replace theirs."""
    answers = model.distances(*np.divmod(model.keys, len(nodes)))
    is_outlier = compared.is_far | np.isin(model.keys, model.outliers)
    is_outlier &= np.abs(answers - model.values) > np.abs(answers - compared.modelled)
    is_outlier &= (model.values > 0) & (not keeps_outliers)
    false_zeros = model.keys[compared.false_zeros()]

    keys, values = model.keys[is_outlier], model.values[is_outlier]
    if len(keys):
        shown = [float(f"{value:.6g}") for value in values]
        warn(
            f"y has the value {listed(shown)} for the pair "
            f"{_listed(nodes, keys)}, far from what the other measurements imply. So "
            "predict gives the model's estimate in its place, and outliers_ lists "
            "such pairs. If the value stands for no route, drop its row. If it is "
            'right, measure it again, or pass loss="squared", which believes every row.'
        )
    keys, values = model.keys[~is_outlier], model.values[~is_outlier]
    warn_of_wild_values(
        values[:, None],
        "y has",
        lambda i, _: tuple(_named(nodes, keys[[i]])[0]),
        "If it stands for no route, drop those rows.",
        ends=np.divmod(keys[:, None], len(nodes)),
    )
    if len(false_zeros):
        warn(
            f"The distance is 0 for the pair {_listed(nodes, false_zeros)}, "
            "though the other measurements put those places far apart. Each such "
            "zero stays as it was given. If it stands for a failed "
            "measurement, or fills the unused triangle of a table, drop its row, or "
            "write NaN in the table."
        )
    return _named(nodes, model.keys[is_outlier])


def warn_of_locations(nodes: np.ndarray, where: Map, model: MeasuredModel) -> None:
    """Warn if only the map joins some groups, or if the model does without locations."""
    if len(groups := separate_groups(model.keys, where)) > 1:
        first, second = (listed(nodes[places].tolist()) for places in groups[:2])
        warn(
            f"No measured pair joins {len(groups)} large groups of places. One holds "
            f"{first}, and another holds {second}. Estimates between the groups rest on "
            "the locations alone, so they miss any ferry, border or detour, and "
            "validation_error_ and predict_interval do not speak for them. If you need "
            "such estimates, measure some random pairs between the groups."
        )
    if model.where:
        warn(
            "The locations say almost nothing of the measured distances, so the fit "
            "does not use them, and a place that has only a location gets a rough "
            "estimate. Check that each location has the label of its own place, and "
            "that every column is a coordinate."
        )
        return
    is_moved = where.is_known & (model.baseline["points"] != where.points).any(axis=1)
    if is_moved.any():
        warn(
            f"The location of place {listed(nodes[is_moved].tolist())} "
            "contradicts its measurements, so it is fitted from those alone. Check "
            "its coordinates."
        )


def _named(nodes: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """Return the labels of some pairs, with a row for each."""
    return nodes[np.column_stack(np.divmod(keys, len(nodes)))]


def _listed(nodes: np.ndarray, keys: np.ndarray) -> str:
    return listed(list(map(tuple, _named(nodes, keys))))
