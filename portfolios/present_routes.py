"""What today's routes cost when each is driven in the best order that a search finds. It runs beside any method."""

import inspect
import warnings
from collections.abc import Generator
from contextlib import suppress

import numpy as np

from routeproof.engine.session import Session
from routeproof.engine.workers import Steps, Task
from routeproof.instances.errors import CheckError
from routeproof.instances.memo import Memo
from routeproof.instances.streets.check import faults_of_present
from routeproof.instances.streets.measures import PresentPlan
from routeproof.instances.streets.network import Network
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.solution import StreetSolution
from routeproof.instances.streets.territories import present_names
from routeproof.kernels.clusters.state import ClusterSearchState
from routeproof.kernels.rng import new_rng
from routeproof.kernels.streets.district import District, Route
from routeproof.kernels.streets.itinerary import Itinerary
from routeproof.kernels.streets.path_scanning import scan_territories
from routeproof.kernels.streets.problem_data import NO_LIMIT, NO_WAY
from routeproof.kernels.streets.state import SearchState, cooling
from routeproof.kernels.streets.tables import MOST_PLACES, DistanceTables
from routeproof.kernels.streets.territory_data import present_routes
from routeproof.lns.streets.territory_routes import members_of, vehicles_for
from routeproof.portfolios.parameters import TERRITORIES


class PresentRoutes:
    """Each route is annealed alone, again and again for longer. If they make a valid plan, that is offered too.

    Attributes
    ----------
    plan
        None until each route has an order.
    task
        For the workers.
    """

    def __init__(self, session: Session[StreetSolution], problem: StreetRouting) -> None:
        self._session, self._problem, self._rng = session, problem, new_rng(session.seed)
        self.task, self._rounds = Task("present-routes", self._search(), TERRITORIES.present_shares[0]), 0
        self.plan: PresentPlan | None = None

    def finish(self) -> None:
        """Once the workers have ended. A solve that ended early leaves its time to this."""
        budget, steps = self._session.budget, self.task.steps
        if inspect.getgeneratorstate(steps) == inspect.GEN_RUNNING:  # a worker is still in its last step
            return
        try:
            enough = len(TERRITORIES.present_moves) - 1
            while budget.reason != "interrupt" and budget.overdue < 0 and self._rounds < enough:
                next(steps)
        except (StopIteration, KeyboardInterrupt):
            pass
        except Exception as error:  # the plan of the solve must not be lost
            warnings.warn(f"{self.task.name} failed: {type(error).__name__}: {error}", RuntimeWarning, stacklevel=2)

    def _search(self) -> Steps:
        tables = DistanceTables(Network(self._problem), whole=False)
        yield
        every, territories = present_names(self._problem), members_of(present_routes(self._problem))
        members, names = list(territories.values()), [every[number] for number in territories]
        scanned = yield from scan_territories(tables, members, vehicles_for(tables, members, names))
        paths = Memo(tables.path_tree)
        routes = {name: Route.along(tables, route, paths) for name, route in zip(names, scanned, strict=True)}
        routes = {name: routes[name] for name in every}
        self._publish(tables, routes)
        for moves, self.task.share in zip(TERRITORIES.present_moves, TERRITORIES.present_shares, strict=True):
            for name, route in routes.items():
                routes[name] = yield from self._improved(tables, route, moves)
            self._rounds += 1
            self._publish(tables, routes)

    def _improved(self, tables: DistanceTables, route: Route, moves: int) -> Generator[None, None, Route]:
        """A very long route is taken in stretches."""
        for first in range(0, len(route.stops), TERRITORIES.longest_stretch):
            free = np.zeros(len(route.stops), np.bool_)
            free[first : first + TERRITORIES.longest_stretch] = True
            district = _without_limits(District(tables, [route], free), route.vehicle, tables.network)
            yield from district.fill(None if len(tables.places) <= MOST_PLACES else np.ones(tables.network.vertices))
            state = (ClusterSearchState if tables.network.clustered else SearchState)(tables, self._rng, district, 1)
            routing = yield from state.improve(district.routing, moves * state.size // len(cooling()) + 1, cooling())
            [found] = district.routes(routing, state.directions())
            route = min(route, found, key=lambda own: (own.overload, own.lateness, own.cost))
        return route

    def _publish(self, tables: DistanceTables, routes: dict[str | int, Route]) -> None:
        itinerary = Itinerary(tables)
        driven = {name: itinerary.route(route.visits()) for name, route in routes.items() if route.cost < NO_WAY}
        faults = [f"no one vehicle can drive the present route {name!r}" for name in routes if name not in driven]
        self.plan = PresentPlan(
            driven, faults + faults_of_present(self._problem, driven), comparable=not faults and self._rounds > 0
        )
        if not self.plan.faults:
            with suppress(CheckError):  # there are new streets
                self._session.incumbent.offer_plan(StreetSolution(tuple(driven.values())), "present-routes")


def _without_limits(district: District, vehicle: int, network: Network) -> District:
    """No order mends a load, and the cheapest does its best for a shift. The route keeps its kind of vehicle."""
    data, load = district.data, int(district.data.services["demand"].sum()) + 1
    clock = None if data.clock is None else data.clock._replace(shift=NO_LIMIT)
    district.data = data._replace(capacity=load, route_limit=NO_LIMIT, balanced=False, clock=clock)
    if data.fleet is not None:
        vehicles = data.fleet.vehicles
        vehicles["count"], vehicles["shift"] = vehicles["kind"] == vehicles["kind"][vehicle], NO_LIMIT
        vehicles["capacity"] = vehicles["capacity"] if network.problem.tips else load
    return district
