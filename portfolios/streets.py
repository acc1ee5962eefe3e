"""The portfolio for street routing: which methods run, and how they share the workers."""

import functools
import itertools
from collections.abc import Generator, Iterator

from routeproof.bounds.streets.radial import radial_bound
from routeproof.bounds.streets.totals import offer_total
from routeproof.engine.session import Session
from routeproof.engine.sharing import by_gain, by_gap
from routeproof.engine.workers import Steps, Task, finish, followed
from routeproof.instances.errors import InputError
from routeproof.instances.streets.network import Network
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.solution import StreetSolution
from routeproof.instances.streets.town import generate_town
from routeproof.instances.streets.validation import round_trips
from routeproof.kernels.jit import Array
from routeproof.kernels.rng import new_rng
from routeproof.kernels.streets.path_scanning import scan_map
from routeproof.kernels.streets.route_lists import RouteList, first_routes, scanned, split
from routeproof.kernels.streets.state import SearchState
from routeproof.kernels.streets.tables import MOST_PLACES, DistanceTables
from routeproof.lns.districts import district_search
from routeproof.lns.loop import Annealing
from routeproof.lns.streets.decomposition import StreetDecomposition
from routeproof.lns.streets.fleet import with_packing
from routeproof.lns.streets.repair import RouteRepair
from routeproof.lns.streets.route_pool import RoutePool
from routeproof.lns.streets.search import StreetSearch
from routeproof.portfolios.settings import MethodSettings
from routeproof.portfolios.street_provers import LATE, Provers, warm_up_bound

_SLOW_TABLE = 1_000_000  # steps of Dijkstra's algorithm; about a tenth of a second
_MOST_WHOLE = 2000  # services; a larger plan is searched in districts
_MOST_EVOLVED = 1000  # services or clusters, in `auto`
_CONCENTRATED_SEEDS = 2
_WIDE_GAP = 0.01


def begin(session: Session[StreetSolution], problem: StreetRouting, settings: MethodSettings) -> None:
    Portfolio.begin(session, problem, settings)


class Portfolio:
    """The portfolio for clusters changes a few of its parts."""

    search_state: type[SearchState] = SearchState
    provers: type[Provers] = Provers

    def __init__(self, pool: RoutePool, settings: MethodSettings) -> None:
        self._pool, self._settings, self._provers = pool, settings, self.provers(pool, settings)
        self._session, self._network, self._tables = pool.session, pool.network, pool.tables
        self._session.pool = pool

    @classmethod
    def begin(cls, session: Session[StreetSolution], problem: StreetRouting, settings: MethodSettings) -> None:
        network, method = Network(problem), settings.method
        if network.limits_route_cost and method in ("evolution", "exact"):
            rule = "the objective 'longest'" if network.balanced else "a limit on a route's cost"
            raise InputError(f"method {method!r} cannot handle {rule}; use auto, lns or cp-sat")
        cls.provers.require_fit(network, method)
        tables = DistanceTables(network) if network.services else None
        if tables is not None and not tables.complete and method not in ("auto", "lns"):
            raise InputError(
                f"method {method!r} handles up to {MOST_PLACES} served junctions, not {len(tables.places)}; use auto"
            )
        if method not in ("lns", "evolution") or tables is None:
            offer_total(session.incumbent, network, radial_bound(network), "radial")
            if network.balanced and tables is not None:
                session.incumbent.offer_bound(max(round_trips(problem).values()), "round-trip")
        if tables is None:
            session.incumbent.offer_plan(StreetSolution(()), "lns")
            return
        portfolio = cls(RoutePool(session, tables, cls.search_state), settings)
        session.workers.add(Task(method, portfolio._start(), share=100))
        if method == "auto":
            portfolio._provers.start()

    def _start(self) -> Steps:
        session, method = self._session, self._settings.method
        tables, large = self._tables, self._in_districts() and method in ("auto", "lns")
        decomposition = None
        if large or len(tables.places) * self._network.vertices > _SLOW_TABLE:  # a plan while the distances are found
            routes = yield from scan_map(tables)
            decomposition = StreetDecomposition(
                tables, self.search_state, routes, session.cores, self._settings.lns.removed
            )
            if decomposition.best_objective is not None and (solution := decomposition.best_solution()) is not None:
                session.incumbent.offer_plan(solution, "construction")
        yield from tables.fill()
        if large and decomposition is not None:
            session.workers.add(*(self._district_search(decomposition, worker) for worker in range(session.cores)))
            return
        routing = yield from self._first_routes()
        if method in ("auto", "lns"):
            session.workers.add(*(self._search(routing, worker) for worker in range(session.cores)))
            return
        self._pool.offer(routing, "construction")
        if method == "evolution":
            runs = (with_packing(self._evolve(routing, counted=True), self._pool) for _ in range(session.cores))
            session.workers.add(*(Task(method, run) for run in runs))
        else:
            yield from self._provers.exact(routing) if method == "exact" else self._provers.cp_sat(routing)

    def _in_districts(self) -> bool:
        """Clusters and balance tie distant routes together, so with those the plan stays whole while it can."""
        network = self._network
        loose = not network.clustered and not network.balanced
        return not self._tables.complete or (loose and len(network.services) > _MOST_WHOLE)

    def _first_routes(self) -> Generator[None, None, RouteList]:
        return first_routes(self._tables)

    def _search(self, routing: RouteList, worker: int) -> Task:
        session, parameters, share = self._session, self._settings.lns, self._provers.share
        annealing = Annealing(session, StreetSearch(self._pool, routing, parameters), parameters)
        reach = self._provers.reach()
        if worker:  # the other searches take the cores that nothing else is using, and more while a proof is far off
            return by_gap(annealing.task(share / 2), session.incumbent, reach, otherwise=0)
        repair = RouteRepair(self._pool, parameters)
        task = annealing.task(1, repair, repair.slices)
        task.steps = with_packing(task.steps, self._pool)
        if self._settings.method == "auto":
            task.steps = followed(task.steps, self._provers.join, functools.partial(self._join_population, routing))
            if session.cores > 1:  # it keeps a whole core, and the small parts draw on the provers'
                task.share = 2 * share
                by_gap(task, session.incumbent, min(reach / 2, _WIDE_GAP), otherwise=1)
        return task

    def _district_search(self, decomposition: StreetDecomposition, worker: int) -> Task:
        task = district_search(self._session, decomposition, self._settings.lns, worker, 2 * self._provers.share)
        if worker == 0:
            task.steps = with_packing(task.steps, self._pool)
            if self._settings.method == "auto" and self._tables.complete:
                task.steps = followed(task.steps, self._provers.join)
        return task

    def _join_population(self, routing: RouteList, step: int) -> None:
        fits = self._network.clusters <= _MOST_EVOLVED and not self._network.limits_route_cost
        if step == LATE and fits and self._settings.lns.population:
            task = Task("evolution", self._evolve(routing, counted=False), 0.1)
            self._session.workers.add(by_gain(task, self._session.incumbent))

    def _evolve(self, routing: RouteList, *, counted: bool) -> Steps:
        from routeproof.evolution.loop import Evolution
        from routeproof.evolution.streets.memetic import MEMETIC, GiantTours, broken_pairs

        pool, search_state = self._pool, self._pool.search_state()
        search_state.load(routing)
        seeds = self._seeds(search_state) if counted else iter(())  # their libraries take over a second to load
        species = GiantTours(search_state, seeds, pool.best, pool.remember)
        regime, seed = MEMETIC.overridden(self._settings.evolution), int(search_state.rng[0])
        yield from Evolution(self._session, species, regime, seed, counted=counted, distances=broken_pairs).run()

    def _seeds(self, search_state: SearchState) -> Iterator[Array]:
        from routeproof.bounds.streets.concentration import partitions
        from routeproof.evolution.streets.districts import district_tours

        districts = district_tours(self._tables, search_state.random)
        plans = partitions(self._pool, functools.partial(scanned, self._tables.streets), search_state.random)
        yield from itertools.islice(districts, 1)
        yield from (plan.order for plan in itertools.islice(plans, _CONCENTRATED_SEEDS))
        yield from districts


def warm_up(method: str) -> None:
    """Use each kernel of `method` on a tiny town."""
    network = Network(generate_town(8, capacity=400))
    tables = DistanceTables(network)
    finish(tables.fill())
    search_state = SearchState(tables, new_rng(0))
    routing = finish(search_state.improve(finish(first_routes(tables)), 1, (1.0,)))
    routing.measure(tables.streets)
    search_state.solution(routing)
    if method in ("auto", "evolution"):
        split(tables.streets, routing.order, None, 1.0)
    if method == "evolution":
        import routeproof.evolution.streets.districts
        import routeproof.evolution.streets.memetic
    if method in ("evolution", "cp-sat"):
        import routeproof.bounds.streets.concentration  # noqa: F401
    if method in ("auto", "exact", "cp-sat"):
        from routeproof.bounds.streets.proofs import warm_up_pricing

        search = warm_up_bound(network)
        if method != "cp-sat":
            warm_up_pricing(search)
