"""When `auto` takes street plans from relaxations, and repairs them as postman tours."""

import functools
import math
from typing import TYPE_CHECKING

from routeproof.engine.sharing import by_gain
from routeproof.engine.workers import Steps, Task
from routeproof.instances.streets.rules import Part
from routeproof.kernels.streets.state import cooling, route_list
from routeproof.kernels.streets.tables import DistanceTables
from routeproof.lns.parameters import LnsParameters
from routeproof.lns.streets.route_pool import RoutePool
from routeproof.portfolios.parameters import STREETS, is_rounded

if TYPE_CHECKING:
    from routeproof.bounds.streets.one_index import Optimum
    from routeproof.lns.streets.lp_rounding import LpRounding


def has_long_routes(tables: DistanceTables) -> bool:
    """Whether the routes are few, or so long that the drives from the depot and back are a small part of them."""
    network, services = tables.network, tables.data.services
    if not is_rounded(network.problem) or not network.allows(Part.ROUNDING):
        return False
    loads = network.demand / max(1, network.capacity)
    long = services["remoteness"] @ loads <= STREETS.most_drives * services["cost"].sum()
    return bool(long or loads.sum() <= STREETS.few_routes)


def with_fewest_routes(pool: RoutePool) -> Steps:
    """If the fleet is tight, anneal a plan that is rounded without a spare route, to compete with the one that has it.

    The start then settles how many routes go to each part of the map, since no vehicle has room to take over more.
    """
    from routeproof.lns.streets.relaxed_plans import relaxed_plan, tight_fleet

    if (count := tight_fleet(pool.network)) is not None:
        search_state, heats = pool.search_state(), cooling()
        routes = route_list(pool.tables, (yield from relaxed_plan(pool.network, search_state.rng, count)))
        moves = STREETS.trial_moves * search_state.size // len(heats)
        pool.offer((yield from search_state.improve(routes, moves, heats)), "rounding")


class PlansFromLp:
    """Call it after each step of a search.

    Once the LP is near the plan, it is rounded again and again as it goes on. Later its cuts guide a repair, which has
    the given `share` of the time while it gains.
    """

    def __init__(self, pool: RoutePool, parameters: LnsParameters, share: float) -> None:
        self._pool, self._parameters, self._share = pool, parameters, share
        self._wanted = pool.network.allows(Part.POSTMAN_REPAIR) and has_long_routes(pool.tables)
        self._next, self._repairing = float(STREETS.first_rounded_optimum), False
        self._number = self._since = self._rounded = 0  # the last optimum, its first step, and the last one rounded

    def __call__(self, step: int) -> None:
        pool, session, optimum = self._pool, self._pool.session, self._pool.optimum
        gap = session.incumbent.best.gap
        if not self._wanted or optimum is None or gap is None or gap > STREETS.postman_gap:
            return
        if optimum.number != self._number:
            self._number, self._since = optimum.number, step
        last = step - self._since > STREETS.settled_optimum  # an LP may end after a few solves
        due = optimum.number >= self._next or (last and self._next < math.inf and optimum.number > self._rounded)
        if self._parameters.rounding and due:
            self._next, self._rounded = math.inf, optimum.number
            session.workers.add(Task("rounding", self._round(optimum), STREETS.rounding_share))
        due = last or optimum.number >= STREETS.first_repaired_optimum
        if self._parameters.cp_sat_repair and due and not self._repairing:
            from routeproof.lns.streets.postman_repair import PostmanRepair

            self._repairing, repair = True, Task("postman-repair", PostmanRepair(pool).steps(), self._share)
            session.workers.add(by_gain(repair, session.incumbent, leads_on=False))

    def _round(self, optimum: "Optimum") -> Steps:
        yield from self._rounding.steps(optimum)
        self._next = STREETS.rounding_period * optimum.number

    @functools.cached_property
    def _rounding(self) -> "LpRounding":
        from routeproof.lns.streets.lp_rounding import LpRounding

        return LpRounding(self._pool)
