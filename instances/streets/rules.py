"""The rules that a street problem may use, and under which of them each method, bound and cut is right.

Capacity, the fleet limit, one-way streets and required nodes are no rules here: every part handles them.
"""

from enum import Enum

from routeproof.instances.streets.problem import StreetRouting, has_turns, services
from routeproof.instances.streets.traversals import turn_figures


class Rule(Enum):
    """The value is what messages and the manual call it."""

    CLUSTERS = "clusters"
    ROUTE_LIMIT = "a limit on a route's cost"
    LONGEST = "the objective 'longest'"
    SERVICE_COST = "service costs"
    REVERSE_COST = "reverse costs"
    FIXED_COST = "a fixed cost"
    SHIFT = "a shift"
    WINDOWS = "time windows"
    PAID_WAITING = "waiting that counts in the objective"
    TURNS = "turn costs or bans"


class Part(Enum):
    """A method, a bound, a cut or an argument that one of those rests on. The value is its name in the manual."""

    SEARCH = "Ruin and recreate"
    DISTRICTS = "Districts"
    EVOLUTION = "Evolution"
    SET_PARTITIONING = "Set partitioning"
    CP_SAT_REPAIR = "CP-SAT repair"
    CONCENTRATORS = "Concentrator heuristic"
    RADIAL_BOUND = "Radial bound"
    ROUND_TRIP_BOUND = "Round-trip bound"
    ONE_INDEX_LP = "One-index LP: odd, capacity and balance cuts"
    DISJOINT_PATHS = "Disjoint-path cuts"
    LIMIT_CUTS = "Cuts from a route's limits"
    JOINING_ROUTES = "Joining routes to limit the fleet"
    FORCED_TURNS = "Forced turns"
    LINE_GRAPH_LP = "LP on the line graph"
    TWO_INDEX_MODEL = "Two-index model"
    ROUTE_PRICING = "Pricing of routes"
    CLUSTER_PRICING = "Pricing of clusters"


_PRICES = {Rule.SERVICE_COST, Rule.REVERSE_COST}
_LIMITS = {Rule.ROUTE_LIMIT, Rule.SHIFT}
_WINDOWS = {Rule.WINDOWS, Rule.PAID_WAITING}
# Spelled out, and not `set(Rule)`: a new rule must be in no part's list until someone has shown that it belongs there.
_PLANS_ARE_CHECKED = _PRICES | _LIMITS | _WINDOWS | {Rule.CLUSTERS, Rule.LONGEST, Rule.FIXED_COST, Rule.TURNS}
_ONLY_FORBID_OR_ADD = _PRICES | _LIMITS | _WINDOWS | {Rule.CLUSTERS, Rule.LONGEST, Rule.FIXED_COST, Rule.TURNS}

VALID_FOR: dict[Part, set[Rule]] = {
    Part.SEARCH: _PLANS_ARE_CHECKED,
    Part.DISTRICTS: _PLANS_ARE_CHECKED,
    Part.EVOLUTION: _PLANS_ARE_CHECKED,
    Part.SET_PARTITIONING: _PLANS_ARE_CHECKED - {Rule.LONGEST},  # it adds up the routes' costs
    Part.CP_SAT_REPAIR: _PRICES | _LIMITS | {Rule.CLUSTERS, Rule.FIXED_COST},
    Part.CONCENTRATORS: _PRICES | {Rule.FIXED_COST},  # it shares out single services by their demands alone
    # These bound the deadheading of any routes that serve everything within the capacity. That stays true under a rule
    # that only forbids plans or adds to their cost.
    Part.RADIAL_BOUND: _ONLY_FORBID_OR_ADD,
    Part.ROUND_TRIP_BOUND: _ONLY_FORBID_OR_ADD,
    Part.ONE_INDEX_LP: _ONLY_FORBID_OR_ADD,
    Part.DISJOINT_PATHS: _ONLY_FORBID_OR_ADD,
    Part.LIMIT_CUTS: _ONLY_FORBID_OR_ADD,
    Part.FORCED_TURNS: _ONLY_FORBID_OR_ADD,
    Part.LINE_GRAPH_LP: _ONLY_FORBID_OR_ADD,
    # Two routes whose loads, costs and times fit one vehicle can be driven as one. Not so with windows, or if balanced,
    # or where that makes a turn at the depot.
    Part.JOINING_ROUTES: _PRICES | _LIMITS | {Rule.CLUSTERS, Rule.FIXED_COST},
    # It counts traversals, and does not know their order.
    Part.TWO_INDEX_MODEL: _PRICES | _LIMITS | {Rule.CLUSTERS, Rule.LONGEST, Rule.FIXED_COST},
    # It takes the cost of the cheapest path and the time of the fastest, and waits for free. That is a relaxation.
    Part.ROUTE_PRICING: _PRICES | _LIMITS | _WINDOWS | {Rule.FIXED_COST, Rule.TURNS},
    # It prices as if routes had no limit, which is a relaxation.
    Part.CLUSTER_PRICING: _PRICES | _LIMITS | {Rule.CLUSTERS},
}


def rules_of(problem: StreetRouting) -> frozenset[Rule]:
    """Those that can make a difference. A shift may be a limit on a route's cost: see `shift_limits_cost`."""
    required, by_time = services(problem), problem.minimise == "time"
    windows = any(item.earliest or item.latest is not None for item in required)
    links = problem.links.values()
    used = {
        Rule.CLUSTERS: any(len(cluster.links) + len(cluster.nodes) > 1 for cluster in problem.clusters.values()),
        Rule.ROUTE_LIMIT: problem.max_route_cost is not None or shift_limits_cost(problem),
        Rule.LONGEST: problem.objective == "longest" and problem.vehicles != 1,
        Rule.SERVICE_COST: by_time or any(link.required and link.service_cost is not None for link in links),
        Rule.REVERSE_COST: any(link.reverse_cost is not None for link in links),
        Rule.FIXED_COST: problem.fixed_cost > 0,
        Rule.SHIFT: problem.shift is not None and (windows or not shift_limits_cost(problem)),
        Rule.WINDOWS: windows,
        Rule.PAID_WAITING: by_time and any(item.earliest for item in required),
        Rule.TURNS: has_turns(problem),
    }
    return frozenset(rule for rule, in_use in used.items() if in_use)


def shift_limits_cost(problem: StreetRouting) -> bool:
    """Whether there is a shift, and a route's cost is its duration and its fixed cost alone."""
    return problem.shift is not None and problem.minimise == "time" and not turn_figures(problem, "cost")


def limiting_rules(problem: StreetRouting) -> frozenset[Rule]:
    """Those of its rules for which the kernels are compiled anew."""
    return rules_of(problem) & {Rule.ROUTE_LIMIT, Rule.SHIFT, Rule.WINDOWS, *[Rule.TURNS] * has_many_ways(problem)}


def has_many_ways(problem: StreetRouting) -> bool:
    """Whether a service may have more than two ways: a stop among turns, or a street that a ban leads through."""
    stops = any(node.required for node in problem.nodes.values())
    return has_turns(problem) and (stops or any(len(turn.links) > 2 for turn in problem.turns))
