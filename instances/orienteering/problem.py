"""The orienteering problem."""

import datetime
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from types import MappingProxyType
from typing import Any

from routeproof.instances.documents import require_label
from routeproof.instances.earth import require_degrees
from routeproof.instances.errors import InputError, brief, located, unknown_name
from routeproof.instances.limits import require_size
from routeproof.instances.orienteering.hours import Hour, Window, hour_of, window_of
from routeproof.instances.orienteering.metrics import METRICS, dimensions
from routeproof.instances.quantities import LARGEST, Number, exact, objective_step, quantity, real, whole
from routeproof.instances.times import Duration, Moment, clock_text, has_unit, seconds_of, speed_of, time_of_day

FREE = "free"
_BLANKS = {"visits": 0, "names": ""}


@dataclass(frozen=True, slots=True, kw_only=True)
class Site:
    """A place that gives its `score` when visited. `position` holds its coordinates, where they are known.

    A visit takes `visit` of the budget. Every plan has one to a `mandatory` site. `name` is for route sheets.
    `opens` and `closes` are times of day as "HH:MM:SS", or times since the start, or None.
    """

    id: Hashable
    score: Number
    position: tuple[Number, ...] | None = None
    visit: Number = 0
    mandatory: bool = False
    name: str = ""
    opens: Hour = None
    closes: Hour = None


class Orienteering:
    """Find the tour from the depot and back that collects the most score, and is no longer than the budget.

    A tour visits a site at most once. The depot's own score counts, and so does that of an end.

    Parameters
    ----------
    scores
        One for each site.
    budget
        The longest that a tour may be, with its visits and any waiting. With `speed` or `times` it is a time:
        seconds, or text such as "6h".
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
    speed
        Units of distance a second, or for metres text such as "4km/h".
    times
        A square matrix of the seconds from row to column, in place of a speed. Without `distances` it is those too.
    start_time
        The time of day at which the tours begin, such as "09:00".
    opens, closes
        For each site a time of day, a time since the start, or None. A tour waits for a site to open, and its visit
        must end by closing time. Hours such as "22:00" to "02:00" pass midnight, and "07:00+1" closes on the next day.
        They do not apply at the depot or at a given end.
    name
        Copied into results.
    """

    def __init__(
        self,
        scores: Iterable[Number],
        budget: Duration,
        *,
        coordinates: Iterable[Iterable[Number]] | None = None,
        distances: Iterable[Iterable[Number]] | None = None,
        metric: str = "euclidean",
        ids: Iterable[Hashable] | None = None,
        depot: Hashable = None,
        end: Hashable = None,
        vehicles: int = 1,
        visits: Iterable[Duration] | None = None,
        mandatory: Iterable[Hashable] = (),
        names: Iterable[str] | None = None,
        speed: Number | str | None = None,
        times: Iterable[Iterable[Number]] | None = None,
        start_time: str | datetime.time | None = None,
        opens: Iterable[Moment | None] | None = None,
        closes: Iterable[Moment | None] | None = None,
        name: str = "",
    ) -> None:
        if coordinates is None and distances is None and times is None:
            raise InputError("give the sites' coordinates, or the distances between them")
        if not isinstance(metric, str) or metric not in METRICS:
            raise unknown_name("metric", metric, METRICS)
        values = _listed(scores, "scores", None)
        require_size(len(values), "sites")
        if not values:
            raise InputError("there must be at least one site, the depot")
        labels = _labels(range(len(values)) if ids is None else ids, len(values))
        columns = {"coordinates": coordinates, "visits": visits, "names": names, "opens": opens, "closes": closes}
        cells = (
            [_BLANKS.get(what)] * len(values) if given is None else _listed(given, what, len(values))
            for what, given in columns.items()
        )
        self._sites = {row[0]: _site(metric, *row) for row in zip(labels, values, *cells, strict=True)}
        for label in _listed(mandatory, "mandatory", None):
            site = self._known(label, "the mandatory site")
            self._sites[site] = replace(self._sites[site], mandatory=True)
        if len({len(site.position or ()) for site in self._sites.values()}) > 1:
            raise InputError("every site must have the same number of coordinates")
        if distances is None and times is None and self._sites[labels[0]].position is None:
            raise InputError("the sites have no coordinates")
        self._index = {label: index for index, label in enumerate(labels)}
        self._times = None if times is None else _matrix(times, labels, "time")
        self._matrix = self._times if distances is None else _matrix(distances, labels, "distance")
        self._metric = metric if self._matrix is None else None
        self._has_hours = any(site.opens is not None or site.closes is not None for site in self._sites.values())
        self._geographic = self._metric == "haversine"
        self.depot = labels[0] if depot is None else depot
        self.end = end
        self.vehicles = vehicles
        self.budget = budget
        self.speed = speed
        self.start_time = start_time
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
    def budget(self, value: Duration) -> None:
        self._budget = seconds_of(value, "the budget")
        self._budget_has_unit = isinstance(value, str | datetime.timedelta) and has_unit(value)

    @property
    def speed(self) -> Number | None:
        """In units of distance a second. It can be changed, unless the problem has `times`."""
        return self._speed

    @speed.setter
    def speed(self, value: Number | str | None) -> None:
        if value is not None and self._times is not None:
            raise InputError("the legs have their own times, so there can be no speed")
        self._speed = None if value is None else speed_of(value, "the speed")

    @property
    def start_time(self) -> str | None:
        """The time of day at which the tours begin, as HH:MM:SS. It can be changed."""
        return None if self._start is None else clock_text(0, self._start)

    @start_time.setter
    def start_time(self, value: str | datetime.time | None) -> None:
        self._start = None if value is None else time_of_day(value, "the start time")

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


def from_sites(sites: Sequence[Site], budget: Duration, **keywords: Any) -> Orienteering:
    """The problem of some sites, with the other `keywords` of `Orienteering`."""
    placed = any(site.position is not None for site in sites)
    return Orienteering(
        [site.score for site in sites],
        budget,
        coordinates=[site.position or () for site in sites] if placed else None,
        ids=[site.id for site in sites],
        visits=[site.visit for site in sites],
        mandatory=[site.id for site in sites if site.mandatory],
        names=[site.name for site in sites],
        opens=[site.opens for site in sites],
        closes=[site.closes for site in sites],
        **keywords,
    )


def validate(problem: Orienteering) -> None:
    """Refuse a clock that lacks a part. What is out of reach shows only with the distances."""
    if (problem._budget_has_unit or problem.start_time) and problem.metric and problem.speed is None:
        cause = "the budget is a time" if problem._budget_has_unit else "there is a start time"
        raise InputError(f"{cause}, so the legs need a speed, such as --speed 4km/h")
    for site in problem.sites.values() if problem._has_hours else ():
        with located(f"site {site.id!r}"):
            window_at(problem, site.id)


def has_hours(problem: Orienteering) -> bool:
    """Whether any site opens or closes."""
    return problem._has_hours


def has_travel_times(problem: Orienteering) -> bool:
    """Whether the budget, the visits and the hours are in another unit than the distances."""
    return problem.speed is not None or problem._times is not None


def has_clock(problem: Orienteering) -> bool:
    """Whether its tours have times."""
    return has_hours(problem) or has_travel_times(problem) or problem.start_time is not None


def start_of(problem: Orienteering) -> int | None:
    """The start time in seconds after midnight."""
    return problem._start


def window_at(problem: Orienteering, label: Hashable) -> Window:
    site = problem.sites[label]
    return window_of(site.opens, site.closes, problem._start, problem.budget)


def travel_time(problem: Orienteering, start: Hashable, end: Hashable) -> Fraction:
    """In the budget's unit."""
    if problem._times is not None:
        return exact(problem._times.item(problem._index[start], problem._index[end]))
    return exact(problem.distance(start, end)) / exact(problem.speed or 1)


def is_plain(problem: Orienteering) -> bool:
    """Whether it has one closed tour, and neither mandatory sites, nor time spent at any, nor opening hours."""
    others = (site for site in problem.sites.values() if site.id != problem.depot)
    return (
        problem.vehicles == 1
        and last_site(problem) == problem.depot
        and not any(s.visit or s.mandatory for s in others)
        and not has_hours(problem)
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


def times_of(problem: Orienteering) -> Any:
    """The same for the travel times. It is the matrix of distances itself if there are only times."""
    return problem._times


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


def _site(metric: str, label: Hashable, score: Number, *cells: Any) -> Site:
    point, visit, name, opens, closes = cells
    with located(f"site {label!r}"):
        position = None if point is None else checked_position(_listed(point, "coordinates", None), metric)
        if not isinstance(name, str):
            raise InputError(f"its name must be text, not {brief(name)}")
        return Site(
            id=label,
            score=quantity(score, "the score"),
            position=position,
            visit=seconds_of(visit, "the time of a visit"),
            name=name,
            opens=hour_of(opens, "its opening time", closing=False),
            closes=hour_of(closes, "its closing time", closing=True),
        )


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


def _matrix(rows: Any, labels: list[Hashable], what: str) -> Any:
    import numpy as np  # importing the package does not load NumPy

    try:
        matrix = np.array(rows if hasattr(rows, "__len__") else list(rows), np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what}s must be a square matrix of numbers") from None
    if matrix.shape != (len(labels), len(labels)):
        raise InputError(f"there are {len(labels)} scores, but the {what}s have shape {matrix.shape}")
    np.fill_diagonal(matrix, 0)
    for row, column in np.argwhere(~((matrix >= 0) & (matrix <= LARGEST)))[:1]:
        quantity(matrix[row, column], f"the {what} from site {labels[row]!r} to site {labels[column]!r}")
    if (matrix == np.floor(matrix)).all():
        matrix = matrix.astype(np.int64)
    matrix.flags.writeable = False
    return matrix
