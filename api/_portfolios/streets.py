"""The portfolio for street routing: which methods run, and how they share the workers."""

import functools
import itertools
import math
from collections.abc import Generator, Iterator
from fractions import Fraction
from typing import TYPE_CHECKING

from routeproof._settings import Settings
from routeproof.bounds.parameters import BoundParameters
from routeproof.bounds.streets.exchange import Exchange
from routeproof.bounds.streets.radial import radial_bound
from routeproof.bounds.streets.totals import offer_total
from routeproof.engine.budget import Budget
from routeproof.engine.session import Session
from routeproof.engine.sharing import by_gain, growing_efforts
from routeproof.engine.workers import Steps, Task, finish
from routeproof.instances.errors import InputError
from routeproof.instances.quantities import exact
from routeproof.instances.streets.network import Network
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.solution import StreetSolution
from routeproof.instances.streets.town import generate_town
from routeproof.instances.streets.validation import round_trips
from routeproof.kernels.jit import Array
from routeproof.kernels.rng import new_rng
from routeproof.kernels.streets.routing import Routing, first_routes, scanned, split
from routeproof.kernels.streets.scanning import scan_map
from routeproof.kernels.streets.tables import MOST_PLACES, Tables
from routeproof.kernels.streets.workshop import Workshop
from routeproof.lns.districts import district_search
from routeproof.lns.loop import Annealing
from routeproof.lns.streets.fleet import until_planned, with_packing
from routeproof.lns.streets.patchwork import StreetPatchwork
from routeproof.lns.streets.repair import RouteRepair
from routeproof.lns.streets.walker import StreetWalker

if TYPE_CHECKING:  # "lns" starts without HiGHS
    from routeproof.bounds.streets.cut_search import CutSearch
    from routeproof.bounds.streets.one_index import OneIndexBound

_SLOW_TABLE = 1_000_000  # steps of Dijkstra's algorithm; about a tenth of a second
_MOST_WHOLE = 2000  # services; a larger plan is searched in districts
_MOST_BOUNDED_LINKS = 30_000  # beyond this, the LP does not catch up with the radial bound
_MOST_PRICED, _MOST_PRICED_LINKS = 400, 2000
_MOST_MODELLED, _AUTO_MODELLED = 20_000, 600  # links times vehicles
_MOST_EVOLVED = 1000  # services or clusters, in `auto`
_CONCENTRATED_SEEDS = 2
_WIDE_GAP, _HOPELESS_GAP, _RECUT = 0.01, 0.02, 0.98
_LATE = 100  # steps of the first search, before `auto` starts the parts that are slow to load
_FIRST_MOVES, _FIRST_HEATS = 100, (0.3, 0.2, 0.12, 0.07, 0.04, 0.02)  # of the search that starts `exact`, a service


def begin(session: Session[StreetSolution], problem: StreetRouting, settings: Settings) -> None:
    Portfolio.begin(session, problem, settings)


def _model_size(network: Network) -> int:
    return len(network.links) * network.enough_vehicles


class Portfolio:
    """The portfolio for clusters changes a few of its parts."""

    workshop: type[Workshop] = Workshop
    pricing_method, model_share = "branch-cut-and-price", 0.1

    def __init__(self, exchange: Exchange, settings: Settings) -> None:
        self._exchange, self._settings = exchange, settings
        self._session, self._network, self._tables = exchange.session, exchange.network, exchange.tables
        self._session.pool, self._counting = exchange, exchange.session.budget if settings.method == "exact" else None
        self._first_phase: OneIndexBound | None = None
        # Against 1 for the search. With a second core, the bound keeps one even when its share has faded.
        self._bound_share = 0.6 if self._session.cores == 1 else 4

    @classmethod
    def begin(cls, session: Session[StreetSolution], problem: StreetRouting, settings: Settings) -> None:
        network, method = Network(problem), settings.method
        if network.timed and method in ("evolution", "exact"):
            rule = "the objective 'longest'" if network.balanced else "a limit on a route's cost"
            raise InputError(f"method {method!r} cannot handle {rule}; use auto, lns or cp-sat")
        if method == "exact" and (excess := cls.beyond_pricing(network)):
            raise InputError(f"method 'exact' handles up to {excess}; use auto")
        if method == "cp-sat" and _model_size(network) > _MOST_MODELLED:
            size = f"{len(network.links)} streets times {network.enough_vehicles} vehicles"
            raise InputError(f"method 'cp-sat' handles up to {_MOST_MODELLED} pairs, not {size}; use auto")
        tables = Tables(network) if network.services else None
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
        else:
            session.workers.add(*cls(Exchange(session, tables, cls.workshop), settings)._tasks())

    @staticmethod
    def beyond_pricing(network: Network) -> str | None:
        """The limits of column generation and the problem's size, if it is too large."""
        services, links = len(network.services), len(network.links)
        if services <= _MOST_PRICED and links <= _MOST_PRICED_LINKS:
            return None
        return f"{_MOST_PRICED} services and {_MOST_PRICED_LINKS} streets, not {services} and {links}"

    def _tasks(self) -> list[Task]:
        tasks = [Task(self._settings.method, self._start(), share=100)]
        if self._settings.method == "auto" and len(self._network.links) <= _MOST_BOUNDED_LINKS:
            task = Task("one-index-lp", self._bound(), self._bound_share)
            tasks.append(by_gain(task, self._session.incumbent, leads_on=not self.beyond_pricing(self._network)))
        return tasks

    def _start(self) -> Steps:
        session, method = self._session, self._settings.method
        tables, large = self._tables, self._in_districts() and method in ("auto", "lns")
        patchwork = None
        if large or len(tables.places) * self._network.vertices > _SLOW_TABLE:  # a plan while the distances are found
            routes = yield from scan_map(tables)
            patchwork = StreetPatchwork(tables, self.workshop, routes, session.cores, self._settings.lns.removed)
            if patchwork.best_objective is not None and (solution := patchwork.best_solution()) is not None:
                session.incumbent.offer_plan(solution, "construction")
        yield from tables.fill()
        if large and patchwork is not None:
            session.workers.add(*(self._district_search(patchwork, worker) for worker in range(session.cores)))
            return
        routing = yield from self._first_routes()
        if method in ("auto", "lns"):
            session.workers.add(*(self._search(routing, worker) for worker in range(session.cores)))
            return
        self._exchange.offer(routing, "construction")
        if method == "evolution":
            runs = (with_packing(self._evolve(routing, counted=True), self._exchange) for _ in range(session.cores))
            session.workers.add(*(Task(method, run) for run in runs))
        else:
            yield from self._exact(routing) if method == "exact" else self._cp_sat(routing)

    def _in_districts(self) -> bool:
        """Clusters and balance tie distant routes together, so with those the plan stays whole while it can."""
        network = self._network
        loose = network.clusters == len(network.services) and not network.balanced
        return not self._tables.complete or (loose and len(network.services) > _MOST_WHOLE)

    def _first_routes(self) -> Generator[None, None, Routing]:
        return first_routes(self._tables)

    def _search(self, routing: Routing, worker: int) -> Task:
        parameters = self._settings.lns
        annealing = Annealing(self._session, StreetWalker(self._exchange, routing, parameters), parameters)
        if worker:  # the other searches take the cores that nothing else is using, and more while a proof is far off
            return self._by_gap(annealing.task(share=self._bound_share / 2), _HOPELESS_GAP, self._bound_share / 2, 0)
        task = annealing.task(share=1, repair=RouteRepair(self._exchange, parameters), repair_slices=RouteRepair.slices)
        task.steps = with_packing(task.steps, self._exchange)
        if self._settings.method == "auto":
            if self._session.cores > 1:  # it keeps a whole core, and the small parts draw on the bound's
                self._by_gap(task, _WIDE_GAP, 2 * self._bound_share, 1)
            task.steps = self._with_latecomers(task.steps, routing)
        return task

    def _district_search(self, patchwork: StreetPatchwork, worker: int) -> Task:
        task = district_search(self._session, patchwork, self._settings.lns, worker, 2 * self._bound_share)
        if worker == 0:
            task.steps = with_packing(task.steps, self._exchange)
            if self._settings.method == "auto" and self._tables.complete:
                task.steps = self._with_latecomers(task.steps, None)
        return task

    def _by_gap(self, task: Task, wide: float, share: float, otherwise: float) -> Task:
        """Give a task a share while the gap is wide, and another one otherwise."""

        def steps(search: Steps) -> Steps:
            for _ in search:
                task.share = share if (self._session.incumbent.best.gap or 1) > wide else otherwise
                yield

        task.steps = steps(task.steps)
        return task

    def _with_latecomers(self, search: Steps, routing: Routing | None) -> Steps:
        """Start the proof once there are a plan and a first bound, and later the parts that are slow to load."""
        network, proving, modelling = self._network, False, False
        evolving = self._settings.lns.population and network.clusters <= _MOST_EVOLVED and not network.timed
        for step, _ in enumerate(search):
            yield
            planned = self._session.incumbent.best.solution is not None
            first_phase = self._first_phase if planned or network.route_limit is not None else None
            if not proving and not modelling:
                self._count_vehicles()
            postman = network.enough_vehicles == 1 and _model_size(network) <= _MOST_MODELLED
            priced = planned and not network.balanced and not self.beyond_pricing(network)
            if first_phase and not proving and (postman or priced):
                proving, modelling = True, postman
                name = "cp-sat" if postman else self.pricing_method
                steps = self._model_in_turns(first_phase) if postman else self._price(first_phase)
                self._session.workers.add(self._paced(name, steps, self._bound_share))
            late, share = (_LATE // 10, self._bound_share) if network.timed else (_LATE, self.model_share)
            if first_phase and not modelling and step >= late and _model_size(network) <= _AUTO_MODELLED:
                modelling = True
                self._session.workers.add(self._paced("cp-sat", self._model_in_turns(first_phase), share))
            if step == _LATE and routing and evolving:
                self._session.workers.add(self._paced("evolution", self._evolve(routing, counted=False), 0.1))

    def _count_vehicles(self) -> None:
        objective = self._session.incumbent.best.objective
        self._network.known_total = None if objective is None else exact(objective) * (1 + Fraction(1, 10**14))

    def _paced(self, method: str, steps: Steps, share: float) -> Task:
        return by_gain(Task(method, steps, share), self._session.incumbent)

    def _exact(self, routing: Routing) -> Steps:
        yield from self._short_search(routing)
        yield from until_planned(self._exchange)
        yield from self._price((yield from self._solve_one_index()))

    def _cp_sat(self, routing: Routing) -> Steps:
        from routeproof.bounds.streets.proofs import solve_two_index

        incumbent, exchange = self._session.incumbent, self._exchange
        if self._network.timed:
            yield from self._short_search(routing)
            self._count_vehicles()
        first_phase = yield from self._solve_one_index()
        if not self._network.timed:
            yield from self._heuristic_for_the_model(routing)
        if self._network.route_limit is None:
            yield from until_planned(exchange)
        for _ in range(1 + (incumbent.best.solution is None)):  # without a plan to beat, it only looks for one
            yield from solve_two_index(exchange, first_phase, self._settings.cp_sat, self._session.cores, math.inf)

    def _short_search(self, routing: Routing) -> Steps:
        exchange, moves = self._exchange, _FIRST_MOVES * self._network.clusters
        exchange.offer((yield from exchange.workshop().improve(routing, moves, _FIRST_HEATS)), "lns")

    def _heuristic_for_the_model(self, routing: Routing) -> Steps:
        from routeproof.bounds.streets.concentration import concentrate

        if self._network.enough_vehicles > 1:
            yield from concentrate(self._exchange, self._exchange.workshop().random)

    def _price(self, first_phase: "OneIndexBound") -> Steps:
        from routeproof.bounds.streets.proofs import branch_cut_and_price

        return branch_cut_and_price(self._exchange, first_phase, self._settings.bound, self._counting)

    def _model_in_turns(self, first_phase: "OneIndexBound") -> Steps:
        from routeproof.bounds.streets.proofs import solve_two_index

        for effort in growing_efforts(0.3):
            yield from solve_two_index(self._exchange, first_phase, self._settings.cp_sat, 1, effort)
            yield

    def _solve_one_index(self) -> Generator[None, None, "OneIndexBound"]:
        from routeproof.bounds.streets.cut_search import CutSearch
        from routeproof.bounds.streets.one_index import OneIndexBound

        session, network, parameters = self._session, self._network, self._settings.bound
        longest = session.incumbent.best.objective if network.balanced else None
        search = CutSearch(
            network, session.budget, parameters, seed=session.seed, repeatable=session.repeatable, longest=longest
        )
        bound = OneIndexBound(search, functools.partial(offer_total, session.incumbent, network, method="one-index-lp"))
        for _ in bound.run():
            self._exchange.reduced_costs = bound.reduced_costs
            yield
        return bound

    def _bound(self) -> Steps:
        """The cuts for balanced routes rest on the best plan, so they are made anew when that has become better."""
        incumbent, longest = self._session.incumbent, math.inf
        while self._first_phase is None or (incumbent.best.objective or math.inf) < _RECUT * longest:
            longest = (incumbent.best.objective or math.inf) if self._network.balanced else 0
            self._first_phase = yield from self._solve_one_index()

    def _evolve(self, routing: Routing, *, counted: bool) -> Steps:
        from routeproof.evolution.loop import Evolution
        from routeproof.evolution.streets.memetic import MEMETIC, GiantTours, broken_pairs

        exchange, workshop = self._exchange, self._exchange.workshop()
        workshop.load(routing)
        seeds = self._seeds(workshop) if counted else iter(())  # their libraries take over a second to load
        species = GiantTours(workshop, seeds, exchange.best, exchange.remember)
        regime, seed = MEMETIC.overridden(self._settings.evolution), int(workshop.rng[0])
        yield from Evolution(self._session, species, regime, seed, counted=counted, distances=broken_pairs).run()

    def _seeds(self, workshop: Workshop) -> Iterator[Array]:
        from routeproof.bounds.streets.concentration import partitions
        from routeproof.evolution.streets.districts import district_tours

        districts = district_tours(self._tables, workshop.random)
        plans = partitions(self._exchange, functools.partial(scanned, self._tables.streets), workshop.random)
        yield from itertools.islice(districts, 1)
        yield from (plan.order for plan in itertools.islice(plans, _CONCENTRATED_SEEDS))
        yield from districts


def warm_up(method: str) -> None:
    """Use each kernel of `method` on a tiny town."""
    network = Network(generate_town(8, capacity=400))
    tables = Tables(network)
    finish(tables.fill())
    workshop = Workshop(tables, new_rng(0))
    routing = finish(workshop.improve(finish(first_routes(tables)), 1, (1.0,)))
    routing.measure(tables.streets)
    workshop.solution(routing)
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


def warm_up_bound(network: Network) -> "CutSearch":
    from routeproof.bounds.streets.cut_search import CutSearch
    from routeproof.bounds.streets.one_index import OneIndexBound

    search = CutSearch(network, Budget(None, None), BoundParameters(exact_separation=False, disjoint_paths=False))
    finish(OneIndexBound(search, lambda bound: None).run())
    return search
