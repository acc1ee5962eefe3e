"""The tips, the depots and the kinds of vehicle that a street problem may be given."""

from collections.abc import Hashable, Mapping
from types import MappingProxyType

from routeproof.instances.documents import require_label
from routeproof.instances.errors import InputError, brief, located
from routeproof.instances.quantities import Number, quantity, whole
from routeproof.instances.streets.parts import Tip, VehicleKind
from routeproof.instances.times import Duration, seconds_of, speed_of


class FleetSettings:
    """A base of `StreetRouting`. The places that it names must be nodes by the time that the problem is solved."""

    _depot: Hashable

    def __init__(self) -> None:
        self._tips: dict[Hashable, Tip] = {}
        self._further_depots: dict[Hashable, None] = {}
        self._kinds: dict[str, VehicleKind] = {}

    @property
    def tips(self) -> Mapping[Hashable, Tip]:
        """The tips by the labels of their nodes."""
        return MappingProxyType(self._tips)

    @property
    def depots(self) -> tuple[Hashable, ...]:
        """The labels of `depot` and of those that `add_depot` has added."""
        return tuple(dict.fromkeys((self._depot, *self._further_depots)))

    @property
    def vehicle_kinds(self) -> Mapping[str, VehicleKind]:
        """The kinds of vehicle by name. If there are any, every route is driven by one of them."""
        return MappingProxyType(self._kinds)

    def add_tip(self, node: Hashable, *, time: Duration = 0, cost: Number = 0) -> None:
        """Let any vehicle empty itself or refill at a node, as often as it likes. The capacity then limits each load.

        Parameters
        ----------
        node
            The node's label. A vehicle drives off the street there, so it may leave by any street, without a turn.
        time, cost
            Of each visit. A time is in seconds, or text such as "15min".
        """
        with located(f"the tip {brief(require_label(node, 'a tip'))}"):
            if node in self._tips:
                raise InputError("it is given twice")
            self._tips[node] = Tip(node=node, time=seconds_of(time, "its time"), cost=quantity(cost, "its cost"))

    def add_depot(self, node: Hashable) -> None:
        """Let routes begin at a further node. Each returns to the depot that it left, unless `end` says otherwise."""
        self._further_depots[require_label(node, "a depot")] = None

    def add_vehicle_kind(
        self,
        name: str,
        *,
        count: int | None = None,
        capacity: Number | None = None,
        depot: Hashable = None,
        end: Hashable = None,
        shift: Duration | None = None,
        speed: Number | str | None = None,
        service_speed: Number | str | None = None,
        fixed_cost: Number | None = None,
    ) -> None:
        """Add some vehicles that are alike. Where an argument is None, the problem's own setting holds.

        Parameters
        ----------
        name
            What routes, and the `vehicles` of a street, call them.
        count
            How many there are. None means no limit.
        depot
            Where they begin. By default each may begin at any of the problem's `depots`.
        speed, service_speed
            These replace the problem's, and are also the top speeds on streets that have times of their own.
        capacity, end, shift, fixed_cost
            As in `StreetRouting`.
        """
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"the name of a kind of vehicle must be text, not {brief(name)}")
        with located(f"the vehicle {name!r}"):
            if name in self._kinds:
                raise InputError("its name is taken")
            self._kinds[name] = VehicleKind(
                name=name,
                count=None if count is None else whole(count, "the count", least=1),
                capacity=None if capacity is None else quantity(capacity, "the capacity", positive=True),
                depot=None if depot is None else require_label(depot, "the depot"),
                end=None if end is None else require_label(end, "the end"),
                shift=None if shift is None else seconds_of(shift, "the shift"),
                speed=None if speed is None else speed_of(speed, "the speed"),
                service_speed=None if service_speed is None else speed_of(service_speed, "the service speed"),
                fixed_cost=None if fixed_cost is None else quantity(fixed_cost, "the fixed cost"),
            )
