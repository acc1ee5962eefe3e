"""The street routing problem."""

import copy
import datetime
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Any, Self, TypeVar, Unpack, cast

from routeproof.instances.documents import require_label
from routeproof.instances.errors import InputError, brief, located
from routeproof.instances.quantities import Number, quantity
from routeproof.instances.streets.fleet_settings import FleetSettings
from routeproof.instances.streets.keywords import (
    HALVES,
    LinkKeywords,
    Sides,
    checked_figures,
    checked_name,
    checked_position,
    checked_service,
    known_parts,
    served_ways,
)
from routeproof.instances.streets.parts import Cluster, Link, Node, Position, RouteName, Turn, street_name
from routeproof.instances.streets.settings import TURN_SETTINGS, Minimised, Objective, StreetSettings, Traffic, UTurns
from routeproof.instances.streets.single_turns import turns_through
from routeproof.instances.streets.vehicles import vehicles_of
from routeproof.instances.times import Duration, Moment, seconds_of, time_of_day

T = TypeVar("T")


class StreetRouting(StreetSettings, FleetSettings):
    """Serve every required street and node once, at the least total cost of all traversals.

    Routes start and end at the depot, unless `end`, `add_depot` or `add_vehicle_kind` says otherwise. Any street may be
    driven any number of times without serving it.
    Labels of nodes and streets are any hashable values but None. Loops and parallel streets are allowed.

    Parameters
    ----------
    depot
        The label of the node where the vehicles are based.
    capacity
        The most demand that one route can serve, or with tips one load. None means no limit.
    vehicles
        The most routes that a plan may have. None means no limit.
    max_route_cost
        The most that one route may cost. None means no limit.
    objective
        "longest" minimises the cost of the dearest route in place of the total. It needs `vehicles`.
    fixed_cost
        Paid once for each route, as part of its cost.
    speed, service_speed
        How fast a street is driven and served, unless it has its own times. Its cost is taken for its length. Text such
        as "30km/h" or "20mph" is for costs in metres, and a number is in units of cost a second.
    shift
        The longest that a route may take, in seconds or as text such as "8h". None means no limit.
    start_time
        The time of day at which all vehicles leave, such as "06:00".
    minimise
        With "time", a route's cost is its duration in seconds, waiting included.
    turn_cost, turn_time
        What each turn of a kind adds to a route's cost, and to its time, such as `{"left": 20, "right": 5, "u": 60}`.
        The fourth kind is "straight". The cost "ban" forbids a kind. All but "u" need positions.
    u_turns
        With "needed", a U-turn is allowed only where no other legal way leads on, or where something required could
        not otherwise be reached or left. With "listed", only at `u_turns_at`.
    u_turns_at
        The nodes where a U-turn is allowed in any case.
    traffic
        The side of the road on which vehicles drive.
    end
        The label of the node where routes end, or "free" for anywhere. By default each returns to its depot.
    home_empty
        With tips, whether a route must tip its last load before it ends.
    overlap_cost
        Added to the objective for each route beyond the first that serves at a junction. So crews get an area each.
    compact
        If there is no `overlap_cost`, pick one that suits the map.
    change_cost
        Added to the objective for each street or stop that leaves its `current` route.
    geographic
        Positions are (longitude, latitude) in degrees, so plans can be saved as GeoJSON and GPX.
    name
        Copied into results.

    Examples
    --------
    >>> problem = StreetRouting(depot="yard", capacity=10)
    >>> problem.add_edge("yard", "mill", cost=4, demand=3, id="Mill Lane")
    'Mill Lane'
    >>> problem.add_arc("mill", "yard", cost=2.5)
    2
    >>> problem.add_node("mill", demand=1)
    """

    def __init__(
        self,
        depot: Hashable,
        *,
        capacity: Number | None = None,
        vehicles: int | None = None,
        max_route_cost: Number | None = None,
        objective: Objective = "total",
        fixed_cost: Number = 0,
        speed: Number | str | None = None,
        service_speed: Number | str | None = None,
        shift: Duration | None = None,
        start_time: str | datetime.time | None = None,
        minimise: Minimised = "distance",
        turn_cost: Mapping[str, Number | str] | str | None = None,
        turn_time: Mapping[str, Duration] | str | None = None,
        u_turns: UTurns = "anywhere",
        u_turns_at: Iterable[Hashable] = (),
        traffic: Traffic = "right",
        end: Hashable = None,
        home_empty: bool = True,
        overlap_cost: Number | None = None,
        compact: bool = False,
        change_cost: Number = 0,
        geographic: bool = False,
        name: str = "",
    ) -> None:
        super().__init__()
        self._depot = require_label(depot, "the depot")
        self._links: dict[Hashable, Link] = {}
        self._nodes = {depot: Node(id=depot)}
        self._described: set[Hashable] = set()
        self._clusters: dict[Hashable, Cluster] = {}
        self._cluster_of: dict[Link | Node, Cluster] = {}
        self._turns: dict[tuple[tuple[Hashable, ...], Hashable], Turn] = {}
        self._derived: tuple[object, dict[Hashable, Any]] | None = None
        self.capacity = capacity
        self.vehicles = vehicles
        self.max_route_cost = max_route_cost
        self.objective = objective
        self.fixed_cost = fixed_cost
        self.speed = speed
        self.service_speed = service_speed
        self.shift = shift
        self.start_time = start_time
        self.minimise = minimise
        self.turn_cost = turn_cost
        self.turn_time = turn_time
        self.u_turns = u_turns
        self.u_turns_at = u_turns_at
        self.traffic = traffic
        self.end = end
        self.home_empty = home_empty
        self.overlap_cost = overlap_cost
        self.compact = compact
        self.change_cost = change_cost
        self.geographic = geographic
        self.name = name

    @property
    def depot(self) -> Hashable:
        """The label of the depot. It can be changed to that of another node."""
        return self._depot

    @depot.setter
    def depot(self, label: Hashable) -> None:
        if require_label(label, "the depot") not in self._nodes:
            raise InputError(f"the depot {brief(label)} is not one of the nodes")
        self._depot = self._nodes[label].id

    @property
    def links(self) -> Mapping[Hashable, Link]:
        """The streets by id, in the order in which they were added."""
        return MappingProxyType(self._links)

    @property
    def nodes(self) -> Mapping[Hashable, Node]:
        """The nodes by label."""
        return MappingProxyType(self._nodes)

    @property
    def clusters(self) -> Mapping[Hashable, Cluster]:
        """The clusters by id. Whatever is required and in none of them is a cluster of its own."""
        return MappingProxyType(self._clusters)

    @property
    def turns(self) -> tuple[Turn, ...]:
        """The single turns, in the order in which they were added."""
        return tuple(self._turns.values())

    def add_edge(
        self,
        start: Hashable,
        end: Hashable,
        cost: Number,
        demand: Number = 0,
        *,
        required: bool | None = None,
        id: Hashable = None,
        name: str = "",
        shape: Iterable[Position] = (),
        sides: Sides = "once",
        **more: Unpack[LinkKeywords],
    ) -> Hashable:
        """Add a two-way street, and return its id.

        Parameters
        ----------
        start, end
            Node labels. A new label makes a new node.
        cost
            Paid for each traversal, unless `reverse_cost` or `service_cost` takes its place.
        demand
            What serving the street takes of a vehicle's capacity.
        required
            Whether it must be served. By default it must if it has a demand.
        id
            Names the street in solutions. By default its position among all streets, from 1.
        name
            What drivers call it. Streets may share a name.
        shape
            Its positions from `start` to `end`, both included, for maps and for the kinds of its turns.
        sides
            "both" serves it once in each direction, each time with its whole demand. "left" and "right", as seen from
            `start`, serve one kerb, in the direction that `traffic` then gives. The street becomes two one-way
            streets, `(id, "forward")` and `(id, "backward")`.
        reverse_cost : float, optional
            Of a traversal from `end` to `start`.
        service_cost : float, optional
            Of the traversal that serves it, in either direction. It includes the driving.
        drive_time, service_time : float or str, optional
            How long it takes to drive, and to drive while serving: seconds, or text such as "2min". By default these
            follow from the problem's speeds, and serving takes as long as driving.
        earliest, latest : float or str, optional
            The window in which its service must begin: a time since the start, or a time of day such as "07:30". A
            vehicle that comes early waits.
        vehicles : list of str, optional
            The only kinds of vehicle that may serve it or drive it.
        current : str or int, optional
            The name of the route that serves it today. A result then compares its plan with those routes.
        """
        link = self._link(start, end, cost, demand, required, id, name, shape, more, oneway=False)
        ways = served_ways(sides, self.traffic)
        self._keep(_halves(link, ways) if ways and link.required else [link])
        return link.id

    def add_arc(
        self,
        start: Hashable,
        end: Hashable,
        cost: Number,
        demand: Number = 0,
        *,
        required: bool | None = None,
        id: Hashable = None,
        name: str = "",
        shape: Iterable[Position] = (),
        **more: Unpack[LinkKeywords],
    ) -> Hashable:
        """Add a one-way street from `start` to `end`, and return its id. See `add_edge`."""
        self._keep([link := self._link(start, end, cost, demand, required, id, name, shape, more, oneway=True)])
        return link.id

    def add_node(
        self,
        id: Hashable,
        demand: Number = 0,
        *,
        required: bool | None = None,
        position: tuple[Number, Number] | None = None,
        service_time: Duration = 0,
        earliest: Moment | None = None,
        latest: Moment | None = None,
        current: RouteName | None = None,
    ) -> None:
        """Describe a node, once, before or after the streets that meet there.

        Parameters
        ----------
        id
            The node's label.
        demand, required, service_time, earliest, latest, current
            As in `add_edge`.
        position
            Its (x, y), for drawing.
        """
        require_label(id, "a node")
        with located(f"node {id!r}"):
            if id in self._described:
                raise InputError("it is described twice")
            demand, required = checked_service(demand, required)
            position = None if position is None else checked_position(position)
            given = {"service_time": service_time or None, "earliest": earliest, "latest": latest, "current": current}
            figures = checked_figures(given, start_of(self))
            self._nodes[id] = Node(id=id, demand=demand, required=required, position=position, **figures)
        self._described.add(id)
        self._derived = None

    def add_cluster(
        self, links: Iterable[Hashable] = (), *, nodes: Iterable[Hashable] = (), id: Hashable = None
    ) -> Hashable:
        """Have one vehicle serve all of some streets and nodes, in any order and between any others. Return its id.

        Parameters
        ----------
        links, nodes
            The ids of required streets and nodes that have been added. They need not be connected.
        id
            By default its position among the clusters, from 1.
        """
        id = len(self._clusters) + 1 if id is None else require_label(id, "a cluster")
        with located(f"cluster {id!r}"):
            if id in self._clusters:
                raise InputError("its id is taken")
            streets, stops = (
                tuple(part.id for parts in known_parts(*given) for part in parts if part.required or not parts[1:])
                for given in ((links, "street", self._links), (nodes, "node", self._nodes))
            )
            cluster = Cluster(id=id, links=streets, nodes=stops)
            items: dict[Link | Node, Cluster] = {}
            for item in members_of(self, cluster):
                if not item.required:
                    raise InputError(f"{item} is not required")
                if item in items or item in self._cluster_of:
                    raise InputError(f"{item} is already in {self._cluster_of.get(item, cluster)}")
                items[item] = cluster
            if not items:
                raise InputError("it is empty")
        self._clusters[id] = cluster
        self._cluster_of |= items
        return id

    def add_turn(
        self,
        from_link: Hashable,
        to_link: Hashable,
        *,
        at: Hashable = None,
        via: Iterable[Hashable] = (),
        cost: Number | None = None,
        time: Duration | None = None,
        banned: bool = False,
        name: str = "",
    ) -> None:
        """Give one turn a cost or a time in place of its kind's, or ban it.

        Parameters
        ----------
        from_link, to_link
            The ids of streets that have been added. For a U-turn they are the same.
        at
            The node where `from_link` is left. It is needed only where that could be either of its ends.
        via
            The streets between the two, for a ban on driving all of them in a row.
        name
            What messages call it.
        """
        with located(f"the turn from {brief(from_link)} into {brief(to_link)}"):
            ends, between = (known_parts(ids, "street", self._links) for ids in ((from_link, to_link), via))
            choices = cast(list[list[Link]], [ends[0], *between, ends[1]])
            cost = None if cost is None else quantity(cost, "the cost")
            time = None if time is None else seconds_of(time, "the time")
            if banned not in (True, False):
                raise InputError(f"'banned' must be true or false, not {brief(banned)}")
            if not banned and (between or (cost is None and time is None)):
                raise InputError(
                    "via a street it can only be banned" if between else "it needs a cost, a time or a ban"
                )
            for links, node in turns_through(choices, None if at is None else require_label(at, "its node")):
                turn = Turn(links=links, at=node, cost=cost, time=time, banned=bool(banned), name=checked_name(name))
                old = self._turns.setdefault((links, node), turn)
                if old != turn and not (old.banned or banned):
                    raise InputError("it is given twice, with different figures")
                self._turns[links, node], self._derived = old if old.banned else turn, None

    def __copy__(self) -> Self:
        twin = type(self).__new__(type(self))
        for name, value in vars(self).items():
            vars(twin)[name] = copy.copy(value) if isinstance(value, dict | set) else value
        return twin

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_derived": None}

    def __repr__(self) -> str:
        size = f"{len(self._nodes)} nodes, {len(self._links)} streets, {len(services(self))} to serve"
        size += f" in {len(self._clusters)} clusters" * bool(self._clusters)
        return f"<StreetRouting {self.name!r}: {size}, capacity {self.capacity}, vehicles {self.vehicles}>"

    def _link(
        self,
        start: Hashable,
        end: Hashable,
        cost: Number,
        demand: Number,
        required: bool | None,
        id: Hashable,
        name: str,
        shape: Iterable[Position],
        more: Mapping[str, object],
        *,
        oneway: bool,
    ) -> Link:
        id = len(self._links) + 1 if id is None else require_label(id, "a street")
        with located(street_name(id, start, end)):
            if id in self._links:
                raise InputError(f"its id is taken by {self._links[id]}")
            require_label(start, "its start")
            require_label(end, "its end")
            cost = quantity(cost, "the cost")
            demand, required = checked_service(demand, required)
            if not isinstance(shape, tuple | Iterable):
                raise InputError(f"its shape must be a list of positions, not {brief(shape)}")
            name, shape = checked_name(name), tuple(map(checked_position, shape))
            figures = checked_figures(more, start_of(self)) if more else {}
            if oneway and "reverse_cost" in figures:
                raise InputError("it is one-way, so it has no reverse cost")
            if figures.get("reverse_cost") == cost:
                del figures["reverse_cost"]
            if figures.get("service_cost") == cost and "reverse_cost" not in figures:
                del figures["service_cost"]
        return Link(
            id=id,
            start=start,
            end=end,
            cost=cost,
            demand=demand,
            required=required,
            oneway=oneway,
            name=name,
            shape=shape,
            **figures,
        )

    def _keep(self, links: list[Link]) -> None:
        for link in links:
            if link.id in self._links:
                raise InputError(f"{link}: its id is taken by {self._links[link.id]}")
        self._derived = None
        for link in links:
            self._links[link.id] = link
            for label in (link.start, link.end):
                if label not in self._nodes:
                    self._nodes[label] = Node(id=label)


def _halves(link: Link, served: tuple[bool, bool]) -> list[Link]:
    """The two directions of a street, as one-way streets."""
    back = link.cost if link.reverse_cost is None else link.reverse_cost
    ways = link, replace(link, start=link.end, end=link.start, cost=back, shape=link.shape[::-1])
    return [
        replace(way, id=(link.id, half), oneway=True, reverse_cost=None, required=own, demand=link.demand * own)
        for way, half, own in zip(ways, HALVES, served, strict=True)
    ]


def has_turns(problem: StreetRouting) -> bool:
    """Whether any turn may have a cost, a time or a ban."""
    return bool(problem._turns or problem.turn_cost or problem.turn_time or problem.u_turns != "anywhere")


def derived(problem: StreetRouting, name: Hashable, make: Callable[[], T]) -> T:
    """What `make` gives for the map, its turns and its fleet. It is kept with the problem until those change."""
    settings = [getattr(problem, name) for name in (*TURN_SETTINGS, "home_empty", "geographic")]
    places = [(vehicle.kind, vehicle.depot, vehicle.end) for vehicle in vehicles_of(problem)], list(problem.tips)
    state = repr(settings), places
    if (kept := problem._derived) is None or kept[0] != state:
        kept = problem._derived = state, {}
    if name not in kept[1]:
        kept[1][name] = make()
    return cast(T, kept[1][name])


def start_of(problem: StreetRouting) -> int | None:
    """The start time in seconds after midnight."""
    return None if problem.start_time is None else time_of_day(problem.start_time, "the start time")


def with_parts(problem: StreetRouting, links: Iterable[Link]) -> StreetRouting:
    """A copy with other links, among which each required one has its id and its place in the order."""
    twin = copy.copy(problem)
    twin._links, twin._derived = {link.id: link for link in links}, None
    ends = (end for link in twin._links.values() for end in (link.start, link.end))
    twin._nodes |= {end: Node(id=end) for end in ends if end not in problem.nodes}
    return twin


def services(problem: StreetRouting) -> list[Link | Node]:
    """The required streets, then the required nodes."""
    items: list[Link | Node] = [*problem.links.values(), *problem.nodes.values()]
    return [item for item in items if item.required]


def members_of(problem: StreetRouting, cluster: Cluster) -> list[Link | Node]:
    links, nodes = problem.links, problem.nodes
    return [*(links[id] for id in cluster.links), *(nodes[id] for id in cluster.nodes)]


def release(problem: StreetRouting, items: Iterable[Link | Node]) -> None:
    """Stop requiring some streets and nodes. They leave their clusters, and stay on the map."""
    released = set(items)
    clusters = [(cluster.id, members_of(problem, cluster)) for cluster in problem.clusters.values()]
    for item in released:
        if isinstance(item, Link):
            problem._links[item.id] = replace(item, required=False, demand=0)
        else:
            problem._nodes[item.id] = replace(item, required=False, demand=0)
    problem._clusters, problem._cluster_of, problem._derived = {}, {}, None
    for id, members in clusters:
        links, nodes = ([m.id for m in members if isinstance(m, kind) and m not in released] for kind in (Link, Node))
        if links or nodes:
            problem.add_cluster(links, nodes=nodes, id=id)
