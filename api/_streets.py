"""The portfolio for street routing: which methods run, and how they share the workers."""

import functools

from routeproof._settings import Settings
from routeproof.bounds.parameters import BoundParameters
from routeproof.engine.budget import Budget
from routeproof.engine.session import Session
from routeproof.engine.workers import Steps, Task, finish
from routeproof.instances.streets.network import Network
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.solution import StreetSolution
from routeproof.instances.streets.town import generate_town
from routeproof.kernels.rng import new_rng
from routeproof.lns.loop import Annealing
from routeproof.lns.parameters import LnsParameters
from routeproof.lns.streets.fleet import with_packing
from routeproof.lns.streets.itinerary import Itinerary
from routeproof.lns.streets.tables import Tables
from routeproof.lns.streets.walker import StreetWalker, first_routes, routes_without_distances
from routeproof.lns.weights import RuleWeights

_SLOW_TABLE = 1_000_000  # steps of Dijkstra's algorithm; about a tenth of a second
_BOUND_SHARE = 0.35  # against 1 for the search, when they have to share a core


def begin(session: Session[StreetSolution], problem: StreetRouting, settings: Settings) -> None:
    network = Network(problem)
    tables = Tables(network) if network.services else None
    if settings.method == "auto" or tables is None:
        session.incumbent.offer_bound(network.service_cost, "required-cost")
    if tables is None:
        session.incumbent.offer_plan(StreetSolution(()), "lns")
        return
    tasks = [Task("lns", _start_searches(session, tables, settings), share=100)]
    if settings.method == "auto":
        tasks.append(Task("one-index-lp", _bound(session, network, settings), _BOUND_SHARE))
    session.workers.add(*tasks)


def warm_up(method: str) -> None:
    """Use each kernel of `method` on a tiny town."""
    network = Network(generate_town(8, capacity=400))
    tables = Tables(network)
    finish(tables.fill())
    walker = StreetWalker(tables, finish(first_routes(tables)), new_rng(0), LnsParameters())
    walker.walk(RuleWeights(walker.priors, adaptive=False).rules, 1.0, 0.0, 1)
    walker.best_solution()
    if method == "auto":
        from routeproof.bounds.streets.one_index import OneIndexBound

        quick = BoundParameters(exact_separation=False, disjoint_paths=False)
        finish(OneIndexBound(network, Budget(None, None), lambda bound: None, quick).run())


def _start_searches(session: Session[StreetSolution], tables: Tables, settings: Settings) -> Steps:
    network = tables.network
    if len(tables.places) * network.vertices > _SLOW_TABLE:
        rough = routes_without_distances(network)
        if len(rough) <= (network.vehicles or len(rough)):
            session.incumbent.offer_plan(Itinerary(tables).spell_out(rough), "construction")
    yield from tables.fill()
    routes = yield from first_routes(tables)
    for worker in range(session.cores):
        walker = StreetWalker(tables, routes, new_rng(session.seed, worker), settings.lns)
        # Only the first search claims time. The others take the cores that nothing else is using.
        task = Annealing(session, walker, settings.lns).task(share=float(worker == 0))
        if worker == 0:
            task.steps = with_packing(task.steps, session, tables.network, walker)
        session.workers.add(task)


def _bound(session: Session[StreetSolution], network: Network, settings: Settings) -> Steps:
    from routeproof.bounds.streets.one_index import OneIndexBound  # "lns" does without HiGHS

    offer = functools.partial(session.incumbent.offer_bound, method="one-index-lp")
    yield from OneIndexBound(
        network, session.budget, offer, settings.bound, seed=session.seed, repeatable=session.repeatable
    ).run()
