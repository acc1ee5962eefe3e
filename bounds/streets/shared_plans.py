"""What a prover needs from the other methods of a solve."""

from collections.abc import Iterable, Sequence
from typing import Protocol

from routeproof.engine.session import Session
from routeproof.instances.quantities import Number
from routeproof.instances.streets.network import Network
from routeproof.instances.streets.solution import StreetSolution
from routeproof.kernels.streets.itinerary import Traversal
from routeproof.kernels.streets.route_lists import RouteList
from routeproof.kernels.streets.state import SearchState
from routeproof.kernels.streets.tables import DistanceTables


class SharedPlans(Protocol):
    """The best plan so far, and a place for new plans and routes. `lns.streets.route_pool` describes each member."""

    session: Session[StreetSolution]
    network: Network
    tables: DistanceTables

    @property
    def objective(self) -> Number: ...

    def best(self) -> RouteList | None: ...

    def search_state(self) -> SearchState: ...

    def offer(self, routing: RouteList, method: str) -> None: ...

    def offer_driven(self, routes: Iterable[Sequence[Traversal]], method: str) -> None: ...

    def remember(self, routing: RouteList) -> None: ...

    def recombine(self, method: str = ...) -> None: ...
