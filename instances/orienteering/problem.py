"""The orienteering problem."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from types import MappingProxyType
from typing import Any

from routeproof.instances.documents import require_label
from routeproof.instances.earth import require_degrees
from routeproof.instances.errors import InputError, brief, located, unknown_name
from routeproof.instances.limits import require_size
from routeproof.instances.orienteering.metrics import METRICS, dimensions
from routeproof.instances.quantities import LARGEST, Number, objective_step, quantity, real, whole

FREE = "free"


@dataclass(frozen=True, slots=True, kw_only=True)
class Site:
    """A place that gives its `score` when visited. `position` holds its coordinates, where they are known.

    A visit takes `visit` of the budget. Every plan has one to a `mandatory` site. `name` is for route sheets.
    """

    id: Hashable
    score: Number
    position: tuple[Number, ...] | None = None
    visit: Number = 0
    mandatory: bool = False
    name: str = ""


class Orienteering:
    """Find the tour from the depot and back that collects the most score, and is no longer than the budget.

    A tour visits a site at most once. The depot's own score counts, and so does that of an end.

    Parameters
    ----------
    scores
        One for each site.
    budget
        The longest that a tour may be, with its visits.
    coordinates
        Two or three for each site.
    distances
        A square matrix, from row to column, which takes the place of the metric. It may be asymmetric, and
        need not obey the triangle inequality. Its diagonal is ignored.
    metric
        "euclidean", "manhattan" or "maximum"; "haversine", for metres between (latitude, longitude); or one of
        TSPLIB's rounded distances: "EUC_2D", "EUC_3D", "CEIL_2D",
        "MAN_2D", "MAN_3D", "MAX_2D", "MAX_3D", "ATT" and "GEO".
    ids
        A label for each site. By default its index, from 0.
    depot
        The label of the depot. By default the first site.
    end
        The label of the site where tours end, or "free" for anywhere. By default the depot.
    vehicles
        The most tours. Each has the whole budget, and no two share a site but the depot and the end.
    visits
        For each site, the time spent there, in the budget's unit. None is spent at the depot or at a given end.
    mandatory
        The labels of the sites that must be visited.
    names
        For each site, what people call it.
    name
        Copied into results.
    """

    def __init__(
        self,
        scores: Iterable[Number],
        budget: Number,
        *,
        coordinates: Iterable[Iterable[Number]] | None = None,
        distances: Iterable[Iterable[Number]] | None = None,
        metric: str = "euclidean",
        ids: Iterable[Hashable] | None = None,
        depot: Hashable = None,
        end: Hashable = None,
        vehicles: int = 1,
        visits: Iterable[Number] | None = None,
        mandatory: Iterable[Hashable] = (),
        names: Iterable[str] | None = None,
        name: str = "",
    ) -> None:
        if coordinates is None and distances is None:
            raise InputError("give the sites' coordinates, or the distances between them")
        if not isinstance(metric, str) or metric not in METRICS:
            raise unknown_name("metric", metric, METRICS)
        values = _listed(scores, "scores", None)
        require_size(len(values), "sites")
        if not values:
            raise InputError("there must be at least one site, the depot")
        labels = _labels(range(len(values)) if ids is None else ids, len(values))
        points, stays, titles = (
            [default] * len(values) if given is None else _listed(given, what, len(values))
            for given, what, default in (
                (coordinates, "coordinates", None),
                (visits, "visits", 0),
                (names, "names", ""),
            )
        )
        rows: Iterable[tuple[Hashable, Any, Any, Any, Any]] = zip(labels, values, points, stays, titles, strict=True)
        self._sites = {row[0]: _site(*row, metric) for row in rows}
        for label in _listed(mandatory, "mandatory", None):
            site = self._known(label, "the mandatory site")
            self._sites[site] = replace(self._sites[site], mandatory=True)
        if len({len(site.position or ()) for site in self._sites.values()}) > 1:
            raise InputError("every site must have the same number of coordinates")
        if distances is None and self._sites[labels[0]].position is None:
            raise InputError("the sites have no coordinates")
        self._index = {label: index for index, label in enumerate(labels)}
        self._matrix = None if distances is None else _matrix(distances, labels)
        self._metric = metric if distances is None else None
        self._geographic = self._metric == "haversine"
        self.depot = labels[0] if depot is None else depot
        self.end = end
        self.vehicles = vehicles
        self.budget = budget
        self.name = name

    @property
    def sites(self) -> Mapping[Hashable, Site]:
        """The sites by label, in the order in which they were given."""
        return MappingProxyType(self._sites)

    @property
    def depot(self) -> Hashable:
        """The label of the depot. It can be changed."""
        return self._depot

    @depot.setter
    def depot(self, label: Hashable) -> None:
        self._depot = self._known(label, "the depot")

    @property
    def end(self) -> Hashable:
        """The label of the site where tours end, "free", or None for the depot. It can be changed."""
        return self._end

    @end.setter
    def end(self, label: Hashable) -> None:
        self._end = label if label is None or label == FREE else self._known(label, "the end")

    @property
    def vehicles(self) -> int:
        """The most tours. It can be changed."""
        return self._vehicles

    @vehicles.setter
    def vehicles(self, value: int) -> None:
        self._vehicles = whole(value, "the number of vehicles", least=1)

    @property
    def metric(self) -> str | None:
        """How distances follow from coordinates. None if they were given as a matrix."""
        return self._metric

    @property
    def budget(self) -> Number:
        """The longest that a tour may be. It can be changed."""
        return self._budget

    @budget.setter
    def budget(self, value: Number) -> None:
        self._budget = quantity(value, "the budget")

    def distance(self, start: Hashable, end: Hashable) -> Number:
        """The distance from one site to another."""
        if self._index[start] == self._index[end]:
            return 0
        if self._matrix is not None:
            length: Number = self._matrix.item(self._index[start], self._index[end])
            return length
        one, other = ([float(value) for value in self._sites[label].position or ()] for label in (start, end))
        return METRICS[self._metric or ""](one, other)

    def __repr__(self) -> str:
        return f"<Orienteering {self.name!r}: {len(self._sites)} sites, budget {self.budget}>"

    def _known(self, label: Hashable, what: str) -> Hashable:
        if require_label(label, what) not in self._sites:
            raise InputError(f"{what} {brief(label)} is not one of the sites")
        return self._sites[label].id


def last_site(problem: Orienteering) -> Hashable:
    """The label of the site where every tour ends. None if the end is free."""
    if problem.end is None:
        return problem.depot
    return problem.end if problem.end in problem.sites else None


def is_plain(problem: Orienteering) -> bool:
    """Whether it has one closed tour, and neither mandatory sites nor time spent at any."""
    others = (site for site in problem.sites.values() if site.id != problem.depot)
    return (
        problem.vehicles == 1
        and last_site(problem) == problem.depot
        and not any(s.visit or s.mandatory for s in others)
    )


def is_geographic(problem: Orienteering) -> bool:
    """Whether its positions are (latitude, longitude) in decimal degrees."""
    return problem._geographic


def set_geographic(problem: Orienteering) -> None:
    """Say that the positions of a problem with a matrix are (latitude, longitude), so that it is drawn on a map."""
    for site in problem.sites.values():
        with located(f"site {site.id!r}"):
            checked_position(list(site.position or ()), "haversine")
    problem._geographic = True


def matrix_of(problem: Orienteering) -> Any:
    """The read-only NumPy matrix of distances, if the problem was given one."""
    return problem._matrix


def score_step(problem: Orienteering) -> Fraction | None:
    """What the score of every tour is a multiple of, if anything."""
    return objective_step(site.score for site in problem.sites.values())


def _listed(values: Iterable[Any], what: str, count: int | None) -> list[Any]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{what} must be a sequence, not {brief(values)}")
    listed = list(values)
    if count is not None and len(listed) != count:
        raise InputError(f"there are {count} scores, but {len(listed)} {what}")
    return listed


def _labels(ids: Iterable[Hashable], count: int) -> list[Hashable]:
    labels = [require_label(label, "a site") for label in _listed(ids, "ids", count)]
    label, times = Counter(labels).most_common(1)[0]
    if times > 1:
        raise InputError(f"{times} sites have the id {label!r}")
    return labels


def _site(
    label: Hashable, score: Number, point: Iterable[Number] | None, visit: Number, name: str, metric: str
) -> Site:
    with located(f"site {label!r}"):
        position = None if point is None else checked_position(_listed(point, "coordinates", None), metric)
        if not isinstance(name, str):
            raise InputError(f"its name must be text, not {brief(name)}")
        score, visit = quantity(score, "the score"), quantity(visit, "the time of a visit")
        return Site(id=label, score=score, position=position, visit=visit, name=name)


def checked_position(values: list[Any], metric: str) -> tuple[Number, ...]:
    if len(values) not in dimensions(metric):
        wanted = " or ".join(map(str, dimensions(metric)))
        raise InputError(f"{metric} needs {wanted} coordinates, not {len(values)}")
    position = tuple(real(value, "a coordinate") for value in values)
    if max(map(abs, position)) > LARGEST:
        raise InputError(f"a coordinate must be within {LARGEST:.0e} of zero, not {brief(position)}")
    if metric == "haversine":
        require_degrees(*position)
    return position


def _matrix(distances: Any, labels: list[Hashable]) -> Any:
    import numpy as np  # importing the package does not load NumPy

    try:
        matrix = np.array(distances if hasattr(distances, "__len__") else list(distances), np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError("distances must be a square matrix of numbers") from None
    if matrix.shape != (len(labels), len(labels)):
        raise InputError(f"there are {len(labels)} scores, but the distances have shape {matrix.shape}")
    np.fill_diagonal(matrix, 0)
    for row, column in np.argwhere(~((matrix >= 0) & (matrix <= LARGEST)))[:1]:
        quantity(matrix[row, column], f"the distance from site {labels[row]!r} to site {labels[column]!r}")
    if (matrix == np.floor(matrix)).all():
        matrix = matrix.astype(np.int64)
    matrix.flags.writeable = False
    return matrix
