"""The portfolio for street routing: which methods run, and how they share the workers.

1. At once: the bounds that need no LP.
2. The distance tables, on every core. Beside them on a large map, a plan by path scanning, and in `auto` perhaps one
   that is rounded from a relaxation. Then `auto` starts the one-index LP.
   Where overlap or changes have a price, the plans of `territories` follow.
3. The method. In `auto` and `lns` that is a search for each core, of the whole plan or of its districts.
4. In `auto`, as the first search goes on: the provers of `street_provers`, the plans of `long_routes`, and in a long
   run a population.
5. With a clock, a further search that deadheads by the fastest paths, if those are not the cheapest.
"""

import functools
import itertools
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from routeproof.bounds.streets.radial import radial_bound
from routeproof.bounds.streets.totals import offer_total
from routeproof.engine.loading import WarmUps
from routeproof.engine.session import Session
from routeproof.engine.sharing import by_gain, by_gap, giving_way
from routeproof.engine.workers import Steps, Task, finish, followed
from routeproof.instances.errors import InputError
from routeproof.instances.streets.network import Network
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.round_trips import round_trips
from routeproof.instances.streets.rules import Part, Rule
from routeproof.instances.streets.solution import StreetSolution
from routeproof.instances.streets.town import generate_town
from routeproof.kernels.jit import Array
from routeproof.kernels.rng import new_rng
from routeproof.kernels.streets import block_moves
from routeproof.kernels.streets.cluster_scanning import scan_clusters
from routeproof.kernels.streets.itinerary import VisitList
from routeproof.kernels.streets.path_scanning import scan_map
from routeproof.kernels.streets.route_lists import RouteList, by_nearness, split
from routeproof.kernels.streets.segments import Penalties
from routeproof.kernels.streets.state import SearchState, route_list
from routeproof.kernels.streets.tables import MOST_PLACES, DistanceTables
from routeproof.lns.districts import district_search
from routeproof.lns.loop import Annealing
from routeproof.lns.schedule import DOUBLING, PATIENT
from routeproof.lns.streets import rethreading
from routeproof.lns.streets.decomposition import StreetDecomposition
from routeproof.lns.streets.fleet import with_packing
from routeproof.lns.streets.misses import hardest_rule
from routeproof.lns.streets.repair import RouteRepair
from routeproof.lns.streets.route_pool import RoutePool
from routeproof.lns.streets.search import StreetSearch
from routeproof.portfolios.long_routes import PlansFromLp, has_long_routes, with_fewest_routes
from routeproof.portfolios.parameters import STREETS
from routeproof.portfolios.settings import MethodSettings
from routeproof.portfolios.street_population import Breeding
from routeproof.portfolios.street_provers import Provers, warm_up_bound


def begin(session: Session[StreetSolution], problem: StreetRouting, settings: MethodSettings) -> None:
    Portfolio.begin(session, problem, settings)


class Portfolio:
    """The portfolio for clusters changes a few of its parts."""

    search_state: type[SearchState] = SearchState
    provers: type[Provers] = Provers

    def __init__(self, pool: RoutePool, settings: MethodSettings) -> None:
        self._pool, self._settings, self._provers = pool, settings, self.provers(pool, settings)
        self._session, self._network, self._tables = pool.session, pool.network, pool.tables
        self._miss: Callable[[], list[VisitList]] = pool.nearest_miss
        self._by_fastest_paths: Portfolio | None = None
        self._large = self._in_districts() and settings.method in ("auto", "lns")
        rounding = settings.method == "auto" and settings.lns.rounding and not self._session.warm
        self._rounding = rounding and has_long_routes(self._tables)
        self._territorial = self._tables.territories is not None and not self._session.preliminary
        self._unfilled: list[None] = []  # an entry for each task that has begun on the distances, and not ended
        self._first: StreetDecomposition | None = None

    @classmethod
    def begin(cls, session: Session[StreetSolution], problem: StreetRouting, settings: MethodSettings) -> None:
        network, method = Network(problem), settings.method
        cls.provers.require_fit(network, method)
        tables = DistanceTables(network) if network.services else None
        if tables is not None and not tables.complete and method not in ("auto", "lns"):
            ends = "ends of services" if Rule.TURNS in network.rules else "served junctions"
            raise InputError(
                f"method {method!r} handles up to {MOST_PLACES} {ends}, not {len(tables.places)}; use auto"
            )
        if method not in ("lns", "evolution") or tables is None:
            if network.allows(Part.RADIAL_BOUND):
                offer_total(session.incumbent, network, radial_bound(network), "radial")
            if network.balanced and tables is not None and network.allows(Part.ROUND_TRIP_BOUND):
                session.incumbent.offer_bound(max(round_trips(problem).values()), "round-trip")
        if tables is None:
            session.incumbent.offer_plan(StreetSolution(()), "lns")
            return
        portfolio = cls(RoutePool(session, tables, cls.search_state), settings)
        session.pool, session.explain = portfolio._pool, portfolio._hardest_rule
        portfolio._launch(session.cores)

    def _launch(self, searches: int) -> None:
        method = self._settings.method
        first = [Task(method, self._first_plans(searches), share=3000)]
        first += [Task(method, self._fill(), share=100) for _ in range(searches)]
        self._session.workers.add_before(Task(method, self._start(searches), share=100), *first)

    def _fill(self) -> Steps:
        self._unfilled.append(None)
        yield from self._tables.fill_distances()
        self._unfilled.pop()

    def _first_plans(self, searches: int) -> Steps:
        """Plans that need no distance table, if the search is a while off. They hold the GIL, so they come in turn."""
        tables = self._tables
        slow = len(tables.places) * tables.graph.vertices * len(tables.graphs) > STREETS.slow_table
        if slow or self._large or self._rounding or self._territorial or self._session.preliminary:
            routes = yield from (scan_clusters if self._network.clustered else scan_map)(tables)
            self._first = self._offered(routes, searches, "construction")
        if self._rounding:
            from routeproof.lns.streets.relaxed_plans import relaxed_plan

            routes = yield from relaxed_plan(self._network, new_rng(self._session.seed))
            if (plan := self._offered(routes, searches, "rounding")).best_objective is not None:
                self._first = plan

    def _offered(self, routes: list[VisitList], searches: int, method: str) -> StreetDecomposition:
        """It needs no distance table."""
        plan = StreetDecomposition(self._tables, self.search_state, routes, searches, self._settings.lns.removed)
        if plan.best_objective is not None and (solution := plan.best_solution()) is not None:
            self._session.incumbent.offer_plan(solution, method)
        return plan

    def _start(self, searches: int) -> Steps:
        """The LP holds the GIL at first, so it waits for a plan. It runs even if the search cannot start."""
        waiting = self._settings.method == "auto"
        try:
            if not self._unfilled:
                yield from self._tables.fill()
                if self._territorial and self._first is not None:
                    if waiting:
                        self._provers.start()
                    waiting = False
                    yield from self._form_territories(self._first)
                yield from self._start_method(searches)
        finally:
            if waiting and not self._session.budget.stopped:
                self._provers.start()

    def _form_territories(self, first: StreetDecomposition) -> Steps:
        from routeproof.portfolios.territories import TerritoryStarts

        starts = TerritoryStarts(self._pool, self.search_state, first, in_districts=self._large)
        yield from starts.steps()
        self._first = starts.best

    def _start_method(self, searches: int) -> Steps:
        session, method, first = self._session, self._settings.method, self._first
        if self._large and first is not None:
            self._miss = first.current
            session.workers.add(*(self._district_search(first, worker) for worker in range(searches)))
            return
        if first is None or self._network.clustered:
            routing = yield from self._first_routes()
        else:
            routing = route_list(self._tables, first.current())
        if first is None or method not in ("auto", "lns"):
            self._pool.offer(routing, "construction")
        if method in ("auto", "lns"):
            session.workers.add(*(self._search(routing, worker) for worker in range(searches)))
            if self._rounding and not self._territorial:
                session.workers.add(Task("rounding", with_fewest_routes(self._pool), self._provers.share))
            return
        if method == "evolution":
            runs = (with_packing(self._evolve(routing), self._pool) for _ in range(searches))
            session.workers.add(*(Task(method, run) for run in runs))
        else:
            yield from self._provers.exact(routing) if method == "exact" else self._provers.cp_sat(routing)

    def _join_fastest_paths(self, step: int) -> None:
        """A plan may be in time only by paths that are quicker and dearer than those of the tables."""
        tables, pool = self._tables, self._pool
        wanted = not pool.planned or len(tables.places) <= STREETS.most_twice_tabled
        if step == STREETS.late // 10 and wanted and not tables.fastest and self._network.has_quicker_paths:
            pool = RoutePool(self._session, DistanceTables(self._network, fastest=True), self.search_state)
            self._by_fastest_paths = other = type(self)(pool, replace(self._settings, method="lns"))
            other._launch(1)

    def _hardest_rule(self) -> str | None:
        portfolios = filter(None, (self, self._by_fastest_paths))
        return hardest_rule((portfolio._tables, portfolio._miss()) for portfolio in portfolios)

    def _in_districts(self) -> bool:
        """Clusters and balance tie distant routes together, so with those the plan stays whole while it can."""
        network = self._network
        loose = not network.clustered and not network.balanced
        large = not self._tables.complete or (loose and len(network.services) > STREETS.most_whole)
        return large and network.allows(Part.DISTRICTS)

    def _first_routes(self) -> Generator[None, None, RouteList]:
        return route_list(self._tables, (yield from scan_map(self._tables)))

    def _search(self, routing: RouteList, worker: int) -> Task:
        session, parameters, share = self._session, self._settings.lns, self._provers.share
        search = StreetSearch(self._pool, routing, parameters)
        annealing = Annealing(session, search, parameters, PATIENT if worker % 2 else DOUBLING)
        reach = self._provers.reach()
        if worker:  # the other searches take the cores that nothing else is using, and more while a proof is far off
            task = by_gap(annealing.task(share / 2), session.incumbent, reach, otherwise=0)
            return task if worker % 2 else self._with_population(task)
        repair = RouteRepair(self._pool, parameters)
        task = annealing.task(1, repair, repair.slices)
        task.steps = followed(with_packing(task.steps, self._pool), self._join_fastest_paths)
        if self._tables.fastest and self._pool.planned:  # then it is seldom of use
            task.share = 0.1
            return by_gain(task, session.incumbent)
        if self._settings.method == "auto":
            task.steps = followed(task.steps, self._provers.join, self._plans_from_lp())
            if session.cores > 1:  # it keeps a whole core, and the small parts draw on the provers'
                task.share = 2 * share
                by_gap(task, session.incumbent, min(reach / 2, STREETS.wide_gap), otherwise=1)
        return self._with_population(task)

    def _district_search(self, decomposition: StreetDecomposition, worker: int) -> Task:
        task = district_search(self._session, decomposition, self._settings.lns, worker, 2 * self._provers.share)
        if self._rounding and self._network.allows(Part.POSTMAN_REPAIR):  # the LP and its plans then gain more
            names, share = ("rounding", "postman-repair"), task.share * STREETS.beside_postman
            giving_way(task, self._session.incumbent, names, STREETS.postman_gap, share)
        if worker == 0:
            task.steps = followed(with_packing(task.steps, self._pool), self._join_fastest_paths)
            if self._settings.method == "auto" and self._tables.complete:
                task.steps = followed(task.steps, self._provers.join, self._plans_from_lp())
        return task

    def _plans_from_lp(self) -> PlansFromLp:
        share = self._provers.share * (STREETS.lone_postman if self._network.enough_vehicles == 1 else 1)
        return PlansFromLp(self._pool, self._settings.lns, share)

    def _with_population(self, search: Task) -> Task:
        if self._settings.method == "auto":
            search.steps = followed(search.steps, Breeding(self._pool, self._settings, search))
        return search

    def _evolve(self, routing: RouteList) -> Steps:
        from routeproof.evolution.loop import Evolution
        from routeproof.evolution.streets.memetic import MEMETIC, GiantTours, broken_pairs

        pool, search_state = self._pool, self._pool.search_state()
        search_state.load(routing)
        species = GiantTours(search_state, self._seeds(search_state), pool.best, pool.remember)
        regime, seed = MEMETIC.overridden(self._settings.evolution), int(search_state.rng[0])
        yield from Evolution(self._session, species, regime, seed, distances=broken_pairs).run()

    def _seeds(self, search_state: SearchState) -> Iterator[Array]:
        from routeproof.bounds.streets.concentration import partitions
        from routeproof.evolution.streets.districts import district_tours

        districts = district_tours(self._tables, search_state.random)
        plans = partitions(self._pool, functools.partial(by_nearness, self._tables.data), search_state.random)
        count = STREETS.concentrated_seeds * self._network.allows(Part.CONCENTRATORS)
        yield from itertools.islice(districts, 1)
        yield from (plan.order for plan in itertools.islice(plans, count))
        yield from districts


def tiny_town(rules: frozenset[Rule], **shape: Any) -> Network:
    """With those of the `rules` for which kernels are compiled anew."""
    town = generate_town(8, capacity=400, **shape)
    town.speed, town.shift = 1, 10**9 if Rule.SHIFT in rules else None
    town.max_route_cost = 10**9 if Rule.ROUTE_LIMIT in rules else None
    if Rule.WINDOWS in rules:
        town.add_edge(town.depot, town.depot, 1, required=True, latest=10**9)
    if Rule.TURNS in rules:
        town.add_edge(town.depot, "stop", 1)
        town.add_node("stop", required=True)
        town.u_turns = "needed"
    if Rule.TIPS in rules:
        town.add_tip(town.depot)
    town.overlap_cost = 1 if Rule.OVERLAP in rules else None
    return Network(town)


def territory_warm_ups(network: Network) -> WarmUps:
    return {"the territories": block_moves.warm_up} if Rule.OVERLAP in network.rules else {}


def warm_ups(method: str, rules: frozenset[Rule] = frozenset(), rounding: bool = False) -> WarmUps:
    """They use each kernel of `method` on a tiny town."""
    network = tiny_town(rules)

    def search() -> None:
        tables = DistanceTables(network)
        plan = StreetDecomposition(tables, SearchState, routes := finish(scan_map(tables)), 1, 1)
        finish(tables.fill())
        search_state = SearchState(tables, new_rng(0))
        search_state.solution(finish(search_state.improve(route_list(tables, routes), 1, (1.0,))))
        search_state.current().measure(tables.data)
        plan.take(search_state.random)

    def population() -> None:
        finish((tables := DistanceTables(network)).fill())
        split(tables.data, np.arange(len(network.services)), None, Penalties(1.0))
        if method == "evolution":
            import routeproof.evolution.streets.districts
            import routeproof.evolution.streets.memetic  # noqa: F401

    def relaxation() -> None:
        from routeproof.lns.streets.relaxed_plans import relaxed_plan

        finish(relaxed_plan(network, new_rng(0)))

    def pricing() -> None:
        from routeproof.bounds.streets.proofs import warm_up_pricing

        warm_up_pricing(warm_up_bound(network))

    if method in ("evolution", "cp-sat"):
        import routeproof.bounds.streets.concentration  # noqa: F401
    return {
        "the search": search,
        **rethreading.WARM_UPS,
        **territory_warm_ups(network),
        **({"the population": population} if method in ("auto", "evolution") else {}),
        **({"the rounding": relaxation} if method == "auto" and rounding and network.allows(Part.ROUNDING) else {}),
        **({"the bounds": pricing} if method in ("auto", "exact") else {}),
        **({"the bounds": functools.partial(warm_up_bound, network)} if method == "cp-sat" else {}),
    }
