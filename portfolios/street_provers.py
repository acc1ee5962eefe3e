"""The methods for street routing that give bounds and proofs: their limits, and when each of them runs."""

import functools
import itertools
import math
from collections.abc import Generator
from fractions import Fraction
from typing import TYPE_CHECKING

from routeproof.bounds.parameters import BoundParameters
from routeproof.bounds.streets.radial import radial_parity_bound
from routeproof.bounds.streets.totals import offer_total
from routeproof.engine.budget import Budget
from routeproof.engine.sharing import by_gain, growing_efforts
from routeproof.engine.workers import Steps, Task, finish
from routeproof.instances.errors import InputError
from routeproof.instances.quantities import exact
from routeproof.instances.streets.network import Network
from routeproof.instances.streets.rules import VALID_FOR, Part, Rule
from routeproof.kernels.streets.route_lists import RouteList
from routeproof.lns.streets.fleet import until_planned, with_packing
from routeproof.lns.streets.route_pool import RoutePool
from routeproof.portfolios.parameters import STREETS, is_rounded
from routeproof.portfolios.settings import MethodSettings

if TYPE_CHECKING:  # "lns" starts without HiGHS
    from routeproof.bounds.streets.cut_search import CutSearch
    from routeproof.bounds.streets.one_index import OneIndexBound


def _model_size(network: Network) -> int:
    return len(network.links) * network.enough_vehicles


def _counts_turns(network: Network) -> bool:
    """Whether the first LP is that on the line graph. On a large map, a few bans are not worth its size."""
    links, turns = len(network.graph.street), int((network.graph.street < 0).sum())
    worthwhile = links <= min(STREETS.most_flows, STREETS.few_flows + STREETS.flows_a_turn * turns)
    return Rule.TURNS in network.rules and network.allows(Part.LINE_GRAPH_LP) and worthwhile


class Provers:
    """The one-index LP, column generation and the two-index model. Those for clusters change a few of their parts.

    Attributes
    ----------
    share
        Their claim to time, against 1 for the search. With a second core they keep one even when it has faded.
    """

    pricing, pricing_method, model_share = Part.ROUTE_PRICING, "branch-cut-and-price", 0.1

    def __init__(self, pool: RoutePool, settings: MethodSettings) -> None:
        self._pool, self._settings = pool, settings
        self._session, self._network = pool.session, pool.network
        self._counting = self._session.budget if settings.method == "exact" else None
        self._first_phase: OneIndexBound | None = None
        self._proving = self._modelling = False
        self._priced = self._network.allows(self.pricing) and not self._beyond_pricing(self._network)
        self._with_turns = _counts_turns(self._network)
        self._lp_method = "line-graph-lp" if self._with_turns else "one-index-lp"
        self.share = 0.6 if self._session.cores == 1 and len(self._network.services) > STREETS.tiny else 4

    @classmethod
    def require_fit(cls, network: Network, method: str) -> None:
        """Refuse a method that is not declared right for the problem's rules, or that the problem is too large for."""
        needs = {
            "exact": (Part.ONE_INDEX_LP, cls.pricing),
            "cp-sat": (Part.ONE_INDEX_LP, Part.TWO_INDEX_MODEL),
            "evolution": (Part.EVOLUTION,),
        }
        for part in (Part.SEARCH, *needs.get(method, ())):
            if unfit := [rule.value for rule in Rule if rule in network.rules - VALID_FOR[part]]:
                raise InputError(f"method {method!r} cannot handle {unfit[0]}; use auto or lns")
        if method == "exact" and (excess := cls._beyond_pricing(network)):
            raise InputError(f"method 'exact' handles up to {excess}; use auto")
        if method == "cp-sat" and _model_size(network) > STREETS.most_modelled:
            size = f"{len(network.links)} streets times {network.enough_vehicles} vehicles"
            raise InputError(f"method 'cp-sat' handles up to {STREETS.most_modelled} pairs, not {size}; use auto")

    def reach(self) -> float:
        """The widest gap at which they are worth a core of their own, and not a second search.

        On a small problem one search is enough. On a larger one a second pays, and their reach grows with the time.
        With turns or a fleet the first bounds are weak, and a wide gap says that they have most to gain.
        """
        if self._with_turns or self._network.hub is not None:
            return 1.0
        if self._network.clusters < STREETS.small:
            return STREETS.small_reach
        return min(STREETS.widest_reach, STREETS.reach_in_a_second * math.sqrt(self._session.budget.remaining))

    def exact(self, routing: RouteList) -> Steps:
        """A short search, the one-index LP, and then column generation. Where that ends short, CP-SAT."""
        from routeproof.bounds.streets.proofs import solve_two_index

        yield from self._short_search(routing)
        yield from with_packing(self._until_within_limits(routing), self._pool)
        yield from until_planned(self._pool)
        self._count_vehicles()
        if self._lp_first:
            self._first_phase = yield from self._solve_one_index()
        else:
            self.start()
        yield from self._price()
        if not self._session.budget.stopped and self._can_model(STREETS.auto_modelled):  # its sums have no tolerance
            first_phase = self._first_phase or (yield from self._solve_one_index())
            yield from solve_two_index(self._pool, first_phase, self._settings.cp_sat, 1, STREETS.last_effort)

    def cp_sat(self, routing: RouteList) -> Steps:
        """The one-index LP and a heuristic, and then the two-index model."""
        from routeproof.bounds.streets.concentration import concentrate
        from routeproof.bounds.streets.proofs import solve_two_index

        network, pool = self._network, self._pool
        if not network.allows(Part.CONCENTRATORS):
            yield from self._short_search(routing)
            self._count_vehicles()
        first_phase = yield from self._solve_one_index()
        if network.allows(Part.CONCENTRATORS) and network.enough_vehicles > 1:
            yield from concentrate(pool, pool.search_state().random)
        if not network.limits_routes:
            yield from until_planned(pool)
        for _ in range(1 + (not pool.planned)):  # without a plan to beat, it only looks for one
            yield from solve_two_index(pool, first_phase, self._settings.cp_sat, self._session.cores, math.inf)

    def start(self) -> None:
        """What `auto` runs from the beginning."""
        if len(self._network.links) <= STREETS.most_bounded_links and self._network.allows(Part.ONE_INDEX_LP):
            leads_on = self._lp_first and not self._beyond_pricing(self._network)
            wide = self._network.hub is not None and self._session.cores > 1  # it takes a while to gain, and then much
            self._add(self._lp_method, self._bound(), self.share * (3 if wide else 1), leads_on=leads_on or wide)
        else:
            self._session.incumbent.stopped_short(self._lp_method, f"it handles {STREETS.most_bounded_links:,} streets")
        if len(self._network.links) >= STREETS.least_matched and self._network.allows(Part.RADIAL_BOUND):
            self._session.workers.add(Task("radial", self._radial_with_parity(), 10 * self.share))

    def join(self, step: int) -> None:
        """Follow each step of `auto`'s search: start the proof once there are a plan and a bound, and CP-SAT later."""
        network, planned = self._network, self._pool.planned
        if not self._proving and not self._modelling:
            self._count_vehicles()
        first_phase = self._first_phase if planned or network.limits_routes else None
        size = _model_size(network) if network.allows(Part.TWO_INDEX_MODEL) else math.inf
        if size <= STREETS.most_modelled and network.enough_vehicles == 1:  # a postman problem
            if first_phase and not self._proving:
                self._proving = self._modelling = True
                repaired = is_rounded(network.problem)  # then a proof is far off, and the repair gains more
                self._add("cp-sat", self._model_in_turns(first_phase), self.model_share if repaired else self.share)
        elif planned and not self._proving and self._priced and (first_phase or not self._lp_first):
            self._proving = True
            self._add(self.pricing_method, self._price(), self.share)
        urgent = network.limits_routes or network.balanced  # pricing may then be unable to close the gap
        late, share = (STREETS.late // 10, self.share) if urgent else (STREETS.late, self.model_share)
        if first_phase and not self._modelling and step >= late and size <= STREETS.auto_modelled:
            self._modelling = True
            self._add("cp-sat", self._model_in_turns(first_phase), share)

    @property
    def _lp_first(self) -> bool:
        """Whether column generation waits for the one-index LP. For streets it starts from its cuts."""
        return True

    @staticmethod
    def _beyond_pricing(network: Network) -> str | None:
        """The limits of column generation and the problem's size, if it is too large."""
        services, links, ways = len(network.services), len(network.links), len(network.graph.ways.start)
        if services <= STREETS.most_priced < ways / 2:
            return f"{2 * STREETS.most_priced} ways to serve, not {ways}"
        if services <= STREETS.most_priced and links <= STREETS.most_priced_links:
            return None
        return f"{STREETS.most_priced} services and {STREETS.most_priced_links} streets, not {services} and {links}"

    def _can_model(self, size: int) -> bool:
        return self._network.allows(Part.TWO_INDEX_MODEL) and _model_size(self._network) <= size

    def _add(self, method: str, steps: Steps, share: float, *, leads_on: bool = True) -> None:
        self._session.workers.add(by_gain(Task(method, steps, share), self._session.incumbent, leads_on=leads_on))

    def _radial_with_parity(self) -> Steps:
        offer_total(self._session.incumbent, self._network, radial_parity_bound(self._network), "radial")
        yield

    def _count_vehicles(self) -> None:
        objective = self._session.incumbent.best.objective
        self._network.known_total = None if objective is None else exact(objective) * (1 + Fraction(1, 10**14))

    def _short_search(self, routing: RouteList, length: int = 1) -> Steps:
        pool, moves = self._pool, length * STREETS.first_moves * self._network.clusters
        pool.offer((yield from pool.search_state().improve(routing, moves, STREETS.first_heats)), "lns")

    def _until_within_limits(self, routing: RouteList) -> Steps:
        """Under limits on a route, packing gives no plan. A small model may find one, or show that there is none."""
        from routeproof.bounds.streets.proofs import solve_two_index

        network, pool = self._network, self._pool
        if pool.planned or not network.limits_routes:
            return
        first_phase = yield from self._solve_one_index()
        modelled = self._can_model(STREETS.auto_modelled)
        for turn in itertools.count(1):
            if modelled:
                yield from solve_two_index(pool, first_phase, self._settings.cp_sat, 1, 0.3 * turn)
            if pool.planned:
                return
            self._session.budget.count(1)
            yield from self._short_search(routing, turn)
            yield

    def _price(self) -> Steps:
        from routeproof.bounds.streets.proofs import branch_cut_and_price

        assert self._first_phase is not None
        return branch_cut_and_price(self._pool, self._first_phase, self._settings.bound, self._counting)

    def _model_in_turns(self, first_phase: "OneIndexBound") -> Steps:
        from routeproof.bounds.streets.proofs import solve_two_index

        for effort in growing_efforts(0.3):
            yield from solve_two_index(self._pool, first_phase, self._settings.cp_sat, 1, effort)
            yield

    def _solve_one_index(self) -> Generator[None, None, "OneIndexBound"]:
        from routeproof.bounds.streets.cut_search import CutSearch
        from routeproof.bounds.streets.directed_lp import DirectedBound
        from routeproof.bounds.streets.fleet_lp import FleetBound, why_too_small
        from routeproof.bounds.streets.line_graph_lp import LineGraphBound
        from routeproof.bounds.streets.one_index import OneIndexBound

        session, network, parameters = self._session, self._network, self._settings.bound
        longest = session.incumbent.best.objective if network.balanced else None
        search = CutSearch(
            network, session.budget, parameters, seed=session.seed, repeatable=session.repeatable, longest=longest
        )
        offer = functools.partial(offer_total, session.incumbent, network, method=self._lp_method)
        directed = len(network.links) >= STREETS.least_directed and not self._priced and not network.two_way.all()
        plain = DirectedBound if directed else OneIndexBound
        bound = (FleetBound if network.hub else LineGraphBound if self._with_turns else plain)(search, offer)
        quickly_priced = len(network.services) <= STREETS.quickly_priced and not network.clustered
        if self._priced and (self._with_turns or quickly_priced):
            bound.stall = STREETS.stall_before_pricing
        for _ in bound.run():
            self._pool.optimum = bound.optimum
            yield
        if isinstance(bound, FleetBound) and bound.infeasible:
            session.incumbent.prove_infeasible((yield from why_too_small(search, session.budget)), self._lp_method)
            yield
        return bound

    def _bound(self) -> Steps:
        """The cuts for balanced routes rest on the best plan, so they are made anew when that has become better."""
        incumbent, longest = self._session.incumbent, math.inf
        while self._first_phase is None or (incumbent.best.objective or math.inf) < STREETS.recut * longest:
            longest = (incumbent.best.objective or math.inf) if self._network.balanced else 0
            self._first_phase = yield from self._solve_one_index()
        if not self._priced:
            incumbent.stopped_short(self._lp_method, f"it has converged, and {self._why_unpriced()}")

    def _why_unpriced(self) -> str:
        if unfit := [rule.value for rule in Rule if rule in self._network.rules - VALID_FOR[self.pricing]]:
            return f"{self.pricing_method} cannot handle {unfit[0]}"
        return f"{self.pricing_method} handles up to {self._beyond_pricing(self._network)}"


def warm_up_bound(network: Network) -> "CutSearch":
    from routeproof.bounds.streets.cut_search import CutSearch
    from routeproof.bounds.streets.fleet_lp import FleetBound
    from routeproof.bounds.streets.one_index import OneIndexBound

    search = CutSearch(network, Budget(None, None), BoundParameters(exact_separation=False, disjoint_paths=False))
    finish((OneIndexBound if network.hub is None else FleetBound)(search, lambda bound: None).run())
    return search
