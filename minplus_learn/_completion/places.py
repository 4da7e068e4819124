"""Finding labels among the places that a fit has measured or located."""

from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from .._base.warnings import listed, warn
from .._data.label_order import distinct_labels
from .._data.labels import NodeIndex
from .._input.guesses.location_readings import read_later_locations
from .._input.locations import Locations


class Places(NamedTuple):
    """The labels that a fit knows."""

    nodes: NodeIndex
    rows: np.ndarray  # of the model, for each label; -1 for one that has only a location
    located: dict  # the fields of the `Locations` of those, if the fit had any


def places_of(measured: np.ndarray, locations: Locations | None) -> Places:
    """List the measured places, together with those that only have a location."""
    if locations is None:
        return Places(NodeIndex(measured), np.arange(len(measured)), {})
    index = NodeIndex(measured)
    is_other = (index.search(locations.labels) < 0) & ~np.isnan(locations.points[:, 0])
    labels, points = locations.labels[is_other], locations.points[is_other]
    nodes = distinct_labels(measured, labels)
    others = locations._replace(labels=labels, points=points)
    return Places(NodeIndex(nodes), index.search(nodes), others._asdict())


def find_places(
    places: Places, ends: list[np.ndarray], later: Any
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the model's row for each label of some arrays, or -1 if it is unknown.

    Places that have only a location get the rows after the measured ones. Their labels
    and their points are returned too.
    """
    positions = np.concatenate([places.nodes.search(end) for end in ends])
    rows = np.where(positions >= 0, places.rows[positions], -1)
    lacking = np.split(rows < 0, [len(ends[0])])
    ends = [end[own] for end, own in zip(ends, lacking, strict=True)]
    sources = _sources_of_locations(places, later, ends)
    if not sources or np.all(rows >= 0):
        return rows, np.empty(0), np.empty(0)
    labels = distinct_labels(*ends)
    points = sources[0].of(labels)
    for source in sources[1:]:
        points = np.where(np.isnan(points), source.of(labels), points)
    is_located = ~np.isnan(points[:, 0])
    added = np.where(is_located, places.rows.max() + np.cumsum(is_located), -1)
    index = NodeIndex(labels)
    rows[rows < 0] = added[np.concatenate([index.search(end) for end in ends])]
    return rows, labels[is_located], points[is_located]


def warn_of_far_places(
    fitted: np.ndarray, labels: np.ndarray, points: np.ndarray
) -> None:
    """Name the places that are further from the measured ones than those are across."""
    fitted = fitted[~np.isnan(fitted[:, 0])]
    gaps, _ = KDTree(fitted).query(points)
    is_far = gaps > np.linalg.norm(np.ptp(fitted, axis=0))
    if is_far.any():
        warn(
            f"Place {listed(labels[is_far].tolist())} lies far outside the measured "
            "places, so its estimates and intervals cannot be trusted. Check that its "
            "coordinates are not swapped, and are in the unit of the others."
        )


def _sources_of_locations(
    places: Places, later: Any, ends: list[np.ndarray]
) -> list[Locations]:
    """List where to look for a location: at the fit's first, and then at later ones."""
    if not places.located:
        if later is not None:
            raise ValueError(
                "The fit had no locations, so it cannot use these. Fit again, with the "
                "locations of the measured places as the parameter locations."
            )
        return []
    fitted = Locations(**places.located)
    sources = [fitted] if len(fitted.labels) else []
    if later is not None:
        new = distinct_labels(*ends).tolist()
        wanted = [*places.nodes.nodes, *new]
        sources.append(read_later_locations(later, wanted, fitted, new))
    return sources
