"""The concentrator heuristic (Bode, Irnich, Laganà and Vocaturo 2014, section 3.2): partition first, route next."""

from collections.abc import Callable, Iterator

import numpy as np

from routeproof.bounds.streets.shared_plans import SharedPlans
from routeproof.cp_models.streets.concentrators import ConcentratorModel
from routeproof.cp_models.streets.rerouting import reroute
from routeproof.engine.workers import Steps
from routeproof.kernels.jit import Array
from routeproof.kernels.streets.route_lists import RouteList, by_nearness
from routeproof.kernels.streets.subgraph import whole_map
from routeproof.kernels.streets.tables import DistanceTables

_TABU_GAP = 0.05
_MOST_PAIRS = 8000  # services times candidates
_CANDIDATES = 3  # for each vehicle; the paper takes all services, which is too slow beyond some dozens
_ROUNDS = 8
_EFFORT, _ROUTING_EFFORT = 0.1, 0.05


def partitions(pool: SharedPlans, route: Callable[[Array], Array], random: np.random.Generator) -> Iterator[RouteList]:
    """One plan for each new set of concentrators, until none is found. `route` orders the services of one vehicle.

    A set whose plan is over 5% above the bound becomes tabu. After any other, one concentrator must change.
    """
    network, tables, session = pool.network, pool.tables, pool.session
    subgraph, services = whole_map(network, network.cost), len(network.services)
    # The paper's fleet is given. Ours has a little room to spare if it may, or the demands would seldom pack.
    count = min(int(1.03 * subgraph.demand.sum() / subgraph.capacity) + 1, network.vehicles or services, services)
    wanted = min(services, max(20, _CANDIDATES * count))
    if wanted * services > _MOST_PAIRS:
        return
    candidates, distance = _spread(tables, wanted, random)
    model = ConcentratorModel(distance, candidates, subgraph.demand, subgraph.capacity, count)
    while (assigned := model.solve(session.budget, _EFFORT)) is not None:
        chosen = np.unique(assigned)
        routing = RouteList.of(route(np.flatnonzero(assigned == concentrator)) for concentrator in chosen)
        yield routing
        cost = float(network.service_cost) + routing.measure(tables.data)["deadheading"].sum() / tables.scale
        bound = session.incumbent.best.bound
        (model.make_tabu if bound and cost > (1 + _TABU_GAP) * bound else model.diversify)(chosen)


def concentrate(pool: SharedPlans, random: np.random.Generator) -> Steps:
    """The whole heuristic: each part is routed by the two-index model, and all routes are recombined at the end."""
    tables, known = pool.tables, dict[bytes, Array]()

    def route(services: Array) -> Array:
        if services.tobytes() not in known:
            first = RouteList.of([by_nearness(tables.data, services)])
            known[services.tobytes()] = reroute(tables, first, pool.session.budget, _ROUTING_EFFORT)[0].order
        return known[services.tobytes()]

    for _, routing in zip(range(_ROUNDS), partitions(pool, route, random), strict=False):
        pool.offer(routing, "concentrators")
        yield
    pool.recombine("concentrators")


def _spread(tables: DistanceTables, count: int, random: np.random.Generator) -> tuple[Array, Array]:
    """Services that are far from each other, and every service's distance to each."""
    chosen = [int(random.integers(len(tables.network.services)))]
    columns = [tables.distances_to(chosen[0])]
    while len(chosen) < count:
        nearest = np.min(columns, axis=0) + random.random(len(columns[0]))
        nearest[chosen] = -1
        chosen.append(int(nearest.argmax()))
        columns.append(tables.distances_to(chosen[-1]))
    return np.array(chosen), np.column_stack(columns)
