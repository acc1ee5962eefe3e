"""The methods for street routing that give bounds and proofs: their limits, and when each of them runs."""

import functools
import math
from collections.abc import Generator
from fractions import Fraction
from typing import TYPE_CHECKING

from routeproof.bounds.parameters import BoundParameters
from routeproof.bounds.streets.totals import offer_total
from routeproof.engine.budget import Budget
from routeproof.engine.sharing import by_gain, growing_efforts
from routeproof.engine.workers import Steps, Task, finish
from routeproof.instances.errors import InputError
from routeproof.instances.quantities import exact
from routeproof.instances.streets.network import Network
from routeproof.kernels.streets.route_lists import RouteList
from routeproof.lns.streets.fleet import until_planned
from routeproof.lns.streets.route_pool import RoutePool
from routeproof.portfolios.settings import MethodSettings

if TYPE_CHECKING:  # "lns" starts without HiGHS
    from routeproof.bounds.streets.cut_search import CutSearch
    from routeproof.bounds.streets.one_index import OneIndexBound

LATE = 100  # steps of the first search, before `auto` starts the parts that are slow to load
_MOST_BOUNDED_LINKS = 30_000  # beyond this, the LP does not catch up with the radial bound
_MOST_PRICED, _MOST_PRICED_LINKS = 400, 2000
_MOST_MODELLED, _AUTO_MODELLED = 20_000, 600  # links times vehicles
_RECUT = 0.98
SMALL = 100  # services or clusters
_WIDEST_REACH, _REACH_IN_A_SECOND = 0.02, 0.002
_FIRST_MOVES, _FIRST_HEATS = 100, (0.3, 0.2, 0.12, 0.07, 0.04, 0.02)  # of the search that starts `exact`, a service


def _model_size(network: Network) -> int:
    return len(network.links) * network.enough_vehicles


class Provers:
    """The one-index LP, column generation and the two-index model. Those for clusters change a few of their parts.

    Attributes
    ----------
    share
        Their claim to time, against 1 for the search. With a second core they keep one even when it has faded.
    """

    pricing_method, model_share = "branch-cut-and-price", 0.1

    def __init__(self, pool: RoutePool, settings: MethodSettings) -> None:
        self._pool, self._settings = pool, settings
        self._session, self._network = pool.session, pool.network
        self._counting = self._session.budget if settings.method == "exact" else None
        self._first_phase: OneIndexBound | None = None
        self._proving = self._modelling = False
        self._priced = not self._network.balanced and not self._beyond_pricing(self._network)
        self.share = 0.6 if self._session.cores == 1 else 4

    @classmethod
    def require_fit(cls, network: Network, method: str) -> None:
        if method == "exact" and (excess := cls._beyond_pricing(network)):
            raise InputError(f"method 'exact' handles up to {excess}; use auto")
        if method == "cp-sat" and _model_size(network) > _MOST_MODELLED:
            size = f"{len(network.links)} streets times {network.enough_vehicles} vehicles"
            raise InputError(f"method 'cp-sat' handles up to {_MOST_MODELLED} pairs, not {size}; use auto")

    def reach(self) -> float:
        """The widest gap at which they are worth a core of their own, and not a second search.

        On a small problem one search is enough. On a larger one a second pays, and their reach grows with the time.
        """
        if self._network.clusters < SMALL:
            return _WIDEST_REACH
        return min(_WIDEST_REACH, _REACH_IN_A_SECOND * math.sqrt(self._session.budget.remaining))

    def exact(self, routing: RouteList) -> Steps:
        yield from self._short_search(routing)
        yield from until_planned(self._pool)
        if self._lp_first:
            self._first_phase = yield from self._solve_one_index()
        else:
            self.start()
        yield from self._price()

    def cp_sat(self, routing: RouteList) -> Steps:
        from routeproof.bounds.streets.proofs import solve_two_index

        incumbent, pool = self._session.incumbent, self._pool
        if self._network.limits_route_cost:
            yield from self._short_search(routing)
            self._count_vehicles()
        first_phase = yield from self._solve_one_index()
        if not self._network.limits_route_cost:
            yield from self._heuristic_for_the_model(routing)
        if self._network.route_limit is None:
            yield from until_planned(pool)
        for _ in range(1 + (incumbent.best.solution is None)):  # without a plan to beat, it only looks for one
            yield from solve_two_index(pool, first_phase, self._settings.cp_sat, self._session.cores, math.inf)

    def start(self) -> None:
        """What `auto` runs from the beginning."""
        if len(self._network.links) <= _MOST_BOUNDED_LINKS:
            leads_on = self._lp_first and not self._beyond_pricing(self._network)
            self._add("one-index-lp", self._bound(), self.share, leads_on=leads_on)

    def join(self, step: int) -> None:
        """Follow each step of `auto`'s search: start the proof once there are a plan and a bound, and CP-SAT later."""
        network, planned = self._network, self._session.incumbent.best.solution is not None
        if not self._proving and not self._modelling:
            self._count_vehicles()
        first_phase = self._first_phase if planned or network.route_limit is not None else None
        if network.enough_vehicles == 1 and _model_size(network) <= _MOST_MODELLED:  # a postman problem
            if first_phase and not self._proving:
                self._proving = self._modelling = True
                self._add("cp-sat", self._model_in_turns(first_phase), self.share)
        elif planned and not self._proving and self._priced and (first_phase or not self._lp_first):
            self._proving = True
            self._add(self.pricing_method, self._price(), self.share)
        late, share = (LATE // 10, self.share) if network.limits_route_cost else (LATE, self.model_share)
        if first_phase and not self._modelling and step >= late and _model_size(network) <= _AUTO_MODELLED:
            self._modelling = True
            self._add("cp-sat", self._model_in_turns(first_phase), share)

    @property
    def _lp_first(self) -> bool:
        """Whether column generation waits for the one-index LP. For streets it starts from its cuts."""
        return True

    @staticmethod
    def _beyond_pricing(network: Network) -> str | None:
        """The limits of column generation and the problem's size, if it is too large."""
        services, links = len(network.services), len(network.links)
        if services <= _MOST_PRICED and links <= _MOST_PRICED_LINKS:
            return None
        return f"{_MOST_PRICED} services and {_MOST_PRICED_LINKS} streets, not {services} and {links}"

    def _add(self, method: str, steps: Steps, share: float, *, leads_on: bool = True) -> None:
        self._session.workers.add(by_gain(Task(method, steps, share), self._session.incumbent, leads_on=leads_on))

    def _count_vehicles(self) -> None:
        objective = self._session.incumbent.best.objective
        self._network.known_total = None if objective is None else exact(objective) * (1 + Fraction(1, 10**14))

    def _short_search(self, routing: RouteList) -> Steps:
        pool, moves = self._pool, _FIRST_MOVES * self._network.clusters
        pool.offer((yield from pool.search_state().improve(routing, moves, _FIRST_HEATS)), "lns")

    def _heuristic_for_the_model(self, routing: RouteList) -> Steps:
        from routeproof.bounds.streets.concentration import concentrate

        if self._network.enough_vehicles > 1:
            yield from concentrate(self._pool, self._pool.search_state().random)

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
        from routeproof.bounds.streets.one_index import OneIndexBound

        session, network, parameters = self._session, self._network, self._settings.bound
        longest = session.incumbent.best.objective if network.balanced else None
        search = CutSearch(
            network, session.budget, parameters, seed=session.seed, repeatable=session.repeatable, longest=longest
        )
        bound = OneIndexBound(search, functools.partial(offer_total, session.incumbent, network, method="one-index-lp"))
        for _ in bound.run():
            self._pool.reduced_costs = bound.reduced_costs
            yield
        return bound

    def _bound(self) -> Steps:
        """The cuts for balanced routes rest on the best plan, so they are made anew when that has become better."""
        incumbent, longest = self._session.incumbent, math.inf
        while self._first_phase is None or (incumbent.best.objective or math.inf) < _RECUT * longest:
            longest = (incumbent.best.objective or math.inf) if self._network.balanced else 0
            self._first_phase = yield from self._solve_one_index()


def warm_up_bound(network: Network) -> "CutSearch":
    from routeproof.bounds.streets.cut_search import CutSearch
    from routeproof.bounds.streets.one_index import OneIndexBound

    search = CutSearch(network, Budget(None, None), BoundParameters(exact_separation=False, disjoint_paths=False))
    finish(OneIndexBound(search, lambda bound: None).run())
    return search
