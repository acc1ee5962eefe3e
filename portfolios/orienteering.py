"""The portfolio for orienteering: which methods run, and how they share the workers.

1. The best tour of one or two sites, the distances, and the knapsack bound.
2. A tour through all sites, and the first tour, which is cut from it.
3. In `auto` and `lns`, a search for each core.
4. In `auto` and `exact`, moats and branch-and-cut, and for asymmetric distances CP-SAT.
   In `exact`, EA4OP finds its tours.
5. In `auto`, as the searches go on, the merging of their tours.
"""

from collections.abc import Generator

import numpy as np

from routeproof.bounds.orienteering.knapsack import knapsack_bound, reach_from_depot
from routeproof.bounds.orienteering.moat_tree import moat_bound
from routeproof.bounds.orienteering.moats import MoatBound
from routeproof.engine.budget import counted
from routeproof.engine.loading import WarmUps
from routeproof.engine.session import Session
from routeproof.engine.sharing import growing_efforts
from routeproof.engine.workers import Steps, Task, finish, followed
from routeproof.instances.errors import InputError
from routeproof.instances.orienteering.problem import Orienteering
from routeproof.instances.orienteering.sites import generate_sites
from routeproof.instances.orienteering.solution import OrienteeringSolution
from routeproof.kernels.jit import Array
from routeproof.kernels.orienteering.operators import TourOperators
from routeproof.kernels.orienteering.site_data import SiteData
from routeproof.kernels.orienteering.tour_pool import TourPool
from routeproof.kernels.rng import new_rng
from routeproof.lns.loop import Annealing
from routeproof.lns.orienteering.merging import TourMerging
from routeproof.lns.orienteering.repair import TourRepair
from routeproof.lns.orienteering.search import TourSearch
from routeproof.lns.parameters import LnsParameters
from routeproof.lns.schedule import DOUBLING, Cycles
from routeproof.lns.weights import RuleWeights
from routeproof.portfolios.parameters import TOURS
from routeproof.portfolios.settings import MethodSettings

# Solvers that only some methods need are imported where they are used, and first in `warm_ups`.


def begin(session: Session[OrienteeringSolution], problem: Orienteering, settings: MethodSettings) -> None:
    method, sites = settings.method, len(problem.sites)
    most = {"cp-sat": TOURS.most_modelled, "exact": TOURS.most_bounded}.get(method, sites)
    if sites > most:
        raise InputError(f"method {method!r} handles up to {most} sites, not {sites}; use auto")
    site_data = SiteData(problem)
    if method == "evolution" and not site_data.space.symmetric:
        raise InputError("method 'evolution' reverses parts of tours, so it needs symmetric distances; use auto")
    session.workers.add(Task(method, _Portfolio(session, site_data, settings).start()))


class _Portfolio:
    """Starts the methods for one closed tour."""

    def __init__(self, session: Session[OrienteeringSolution], site_data: SiteData, settings: MethodSettings) -> None:
        self._session, self._site_data, self._settings = session, site_data, settings
        self._incumbent, self._tour_pool, self._operator_sets = session.incumbent, TourPool(), 0
        self._tree_ended, session.pool = False, self._tour_pool

    def start(self) -> Steps:
        site_data, method, workers = self._site_data, self._settings.method, self._session.workers
        self._offer(site_data.best_short_tour())
        yield from site_data.fill()
        if method not in ("lns", "evolution") or site_data.sites < 3:
            self._incumbent.offer_bound(knapsack_bound(site_data), "knapsack")
        if site_data.sites < 3:
            return
        grand_tour, tour = yield from self._first_tours()
        cores, provable = self._session.cores, site_data.sites <= TOURS.most_provable
        if method == "cp-sat":
            workers.add(Task(method, self._circuit(cores)))
        if method in ("auto", "lns"):
            workers.add(*(self._search(grand_tour, tour, worker) for worker in range(cores)))
        if method == "evolution":
            workers.add(*(Task(method, self._evolve(grand_tour, worker)) for worker in range(cores)))
        if method in ("auto", "exact"):
            workers.add(Task("branch-and-cut", self._bound(), 1.0 if provable else 0.25 * min(cores, 2)))
            asked = self._settings.lns.population == "always" and site_data.sites <= TOURS.most_evolved
            if site_data.space.symmetric and (method == "exact" or asked):
                workers.add(Task("evolution", self._evolve(grand_tour), 0.03 if method == "auto" else 0.15))
            if not site_data.space.symmetric and site_data.sites <= TOURS.auto_modelled:
                workers.add(Task("cp-sat", self._circuit_in_turns(), 0.5))
            elif not site_data.space.symmetric:
                self._incumbent.note(
                    "The distances are asymmetric, so the bound takes the shorter way along each edge."
                )

    def _first_tours(self) -> Generator[None, None, tuple[Array, Array]]:
        """A tour through all the sites, and one cut from it that fits the budget."""
        operators = self._operators()
        chain = operators.chained(np.arange(self._site_data.sites))
        self._offer(self._site_data.fitting_start(chain))
        grand_tour = yield from operators.shortened(chain)
        tour = yield from operators.mended(grand_tour, awake=grand_tour[:0])
        self._offer(tour)
        kicks = min(len(grand_tour) // 3, TOURS.most_first_kicks)
        return (yield from operators.shortened(grand_tour, kicks=kicks, awake=grand_tour[:0])), tour

    def _search(self, grand_tour: Array, tour: Array, worker: int) -> Task:
        """Where tours are merged, the first search of several still makes long coolings, and the others many short."""
        session, site_data, parameters = self._session, self._site_data, self._settings.lns
        auto, provable = self._settings.method == "auto", site_data.sites <= TOURS.most_provable
        repairs = parameters.cp_sat_repair and site_data.sites <= TOURS.most_repaired
        merges = auto and repairs and bool(parameters.population) and site_data.space.symmetric
        merges &= site_data.sites >= TOURS.least_merged
        longest = TOURS.long_cycle if worker == 0 and session.cores > 1 and not provable else TOURS.short_cycle
        search = TourSearch(self._operators(), grand_tour, tour, self._tour_pool, parameters)
        annealing = Annealing(session, search, parameters, Cycles(longest=longest) if merges else DOUBLING)
        if worker:
            return annealing.task(0.5 if auto and not provable else 0.0)
        task = annealing.task(1.0, TourRepair(session, site_data) if repairs else None)
        if merges:
            share = TOURS.merging_share * (0.2 if provable else 1)
            task.steps = followed(task.steps, TourMerging(session, self._operators(), self._tour_pool, share))
        return task

    def _evolve(self, grand_tour: Array, worker: int = 0) -> Steps:
        from routeproof.evolution.loop import Evolution
        from routeproof.evolution.orienteering.ea4op import HELPER, THESIS, Ea4op

        alone, operators = self._settings.method == "evolution", self._operators()
        tour_pool = TourPool() if alone else self._tour_pool
        if self._incumbent.best.plan_method == "start" and self._incumbent.best.solution is not None:
            tour_pool.post(self._site_data.tour(self._incumbent.best.solution))
        species = Ea4op(operators, self._site_data.length(grand_tour), tour_pool)
        regime = THESIS.overridden(self._settings.evolution) if alone else HELPER
        if alone:
            regime = regime._replace(runs=len(range(worker, regime.runs, self._session.cores)))
        steps = Evolution(self._session, species, regime, int(operators.rng[0]), counted=alone).run()
        return steps if self._settings.method != "exact" else self._while_the_tree_runs(steps)

    def _bound(self) -> Steps:
        from routeproof.bounds.orienteering.branch_and_cut import BranchAndCut

        site_data, budget = self._site_data, self._session.budget
        try:
            if site_data.sites > TOURS.most_bounded:
                self._incumbent.stopped_short("branch-and-cut", f"it handles {TOURS.most_bounded:,} sites")
                yield from self._grow_moats(np.ones(site_data.sites, np.bool_))
                return
            reach = yield from reach_from_depot(site_data)
            self._incumbent.offer_bound(knapsack_bound(site_data, reach), "knapsack")
            if site_data.sites >= TOURS.least_moated:
                yield from self._grow_moats(2 * reach <= site_data.relaxed_budget)
            shared = self._settings.lns.guided or self._settings.method == "exact"
            tour_pool = self._tour_pool if shared else TourPool()
            tree = BranchAndCut(self._operators(), reach, self._incumbent, tour_pool, self._settings.bound)
            yield from counted(tree.run(), tree, budget if self._settings.method == "exact" else None)
        finally:
            self._tree_ended = True

    def _grow_moats(self, usable: Array) -> Steps:
        if self._site_data.sites > TOURS.most_moated:
            self._incumbent.note(f"Above {TOURS.most_moated} sites there is only the knapsack bound.")
        else:
            yield from moat_bound(self._site_data, usable, self._incumbent)

    def _while_the_tree_runs(self, steps: Steps) -> Steps:
        while not self._tree_ended:
            yield next(steps)

    def _circuit(self, cores: int, effort: float = np.inf) -> Steps:
        from routeproof.cp_models.orienteering.whole import solve_circuit

        reach = yield from reach_from_depot(self._site_data)
        yield from solve_circuit(self._session, self._site_data, reach, cores=cores, effort=effort)

    def _circuit_in_turns(self) -> Steps:
        """The tree sees only the shorter way along each edge, where CP-SAT sees both."""
        for effort in growing_efforts(0.1):
            yield from self._circuit(1, effort)

    def _operators(self) -> TourOperators:
        self._operator_sets += 1
        return TourOperators(self._site_data, new_rng(self._session.seed, self._operator_sets))

    def _offer(self, tour: Array) -> None:
        self._incumbent.offer_plan(self._site_data.solution(tour), "construction")


def warm_ups(method: str) -> WarmUps:
    """They use each kernel of `method` on a few sites."""
    site_data = SiteData(generate_sites(12))
    all_sites = np.arange(site_data.sites, dtype=np.uint32)

    def operators() -> TourOperators:
        finish(site_data.fill())
        return TourOperators(site_data, new_rng(0))

    def first_tours() -> Array:
        own = operators()
        site_data.fitting_start(chain := own.chained(np.arange(site_data.sites)))
        return finish(own.mended(finish(own.shortened(chain))))

    def search() -> None:
        search = TourSearch(operators(), all_sites, all_sites[:1], TourPool(), LnsParameters())
        search.run(RuleWeights(search.priors, adaptive=False).rules, 1.0, 1.0, 1)

    def population() -> None:
        from routeproof.evolution.orienteering.ea4op import Ea4op

        species = Ea4op(operators(), 1.0, TourPool())
        species.mutate(species.mate(first_tours(), all_sites))

    def bounds() -> None:
        finish(site_data.fill())
        reach = finish(reach_from_depot(site_data))
        if method == "cp-sat":
            import routeproof.cp_models.orienteering.whole  # noqa: F401
        else:
            from routeproof.bounds.orienteering.branch_and_cut import warm_up

            warm_up(site_data, reach, all_sites)
            finish((moats := MoatBound(site_data)).improve(moats.start(site_data.space.scores), 1))

    return {
        "the first tours": first_tours,
        **({"the population": population} if method in ("auto", "evolution", "exact") else {}),
        **({"the bounds": bounds} if method in ("auto", "cp-sat", "exact") else {}),
        **({"the search": search} if method in ("auto", "lns") else {}),  # last, so the second process begins with it
    }
