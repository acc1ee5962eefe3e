"""The rules that a street problem may use, and under which of them each method, bound and cut is right.

Capacity, the fleet limit, one-way streets and required nodes are no rules here: every part handles them.
"""

from enum import Enum

from routeproof.instances.streets.problem import StreetRouting, has_turns, services
from routeproof.instances.streets.territories import overlap_price
from routeproof.instances.streets.traversals import turn_figures
from routeproof.instances.streets.vehicles import most_routes, vehicles_of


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
    TIPS = "tips"
    DEPOTS = "several depots"
    ENDS = "routes that end elsewhere"
    KINDS = "kinds of vehicle"
    OVERLAP = "a cost for overlap"
    CHANGES = "a cost for changes"


class Part(Enum):
    """A method, a bound, a cut or an argument that one of those rests on. The value is its name in the manual."""

    SEARCH = "Ruin and recreate"
    DISTRICTS = "Districts"
    EVOLUTION = "Evolution"
    ROUNDING = "Plans from the relaxation"
    POSTMAN_REPAIR = "Plans from the LP, and postman repair"
    SET_PARTITIONING = "Set partitioning"
    CP_SAT_REPAIR = "CP-SAT repair"
    CONCENTRATORS = "Concentrator heuristic"
    RADIAL_BOUND = "Radial bound"
    ROUND_TRIP_BOUND = "Round-trip bound"
    ONE_INDEX_LP = "One-index LP: odd, capacity and balance cuts"
    DISJOINT_PATHS = "Disjoint-path cuts"
    LIMIT_CUTS = "Cuts from a route's limits"
    CLUSTER_CUTS = "Capacity cuts on whole clusters"
    FLEET_CUTS = "Fewest loads and shifts, and the choice of the fleet"
    JOINING_ROUTES = "Joining routes to limit the fleet"
    FORCED_TURNS = "Forced turns"
    LINE_GRAPH_LP = "LP on the line graph"
    TWO_INDEX_MODEL = "Two-index model"
    ROUTE_PRICING = "Pricing of routes"
    CLUSTER_PRICING = "Pricing of clusters"


_PRICES = {Rule.SERVICE_COST, Rule.REVERSE_COST}
_LIMITS = {Rule.ROUTE_LIMIT, Rule.SHIFT}
_WINDOWS = {Rule.WINDOWS, Rule.PAID_WAITING}
FLEET_RULES = frozenset({Rule.TIPS, Rule.DEPOTS, Rule.ENDS, Rule.KINDS})
TERRITORY_RULES = frozenset({Rule.OVERLAP, Rule.CHANGES})
# Spelled out, and not `set(Rule)`: a new rule must be in no part's list until someone has shown that it belongs there.
_PLANS_ARE_CHECKED = _PRICES | _LIMITS | _WINDOWS | {Rule.CLUSTERS, Rule.LONGEST, Rule.FIXED_COST, Rule.TURNS}
_PLANS_ARE_CHECKED |= FLEET_RULES | TERRITORY_RULES
_ONLY_FORBID_OR_ADD = _PRICES | _LIMITS | _WINDOWS | {Rule.CLUSTERS, Rule.LONGEST, Rule.FIXED_COST, Rule.TURNS}
_ONLY_FORBID_OR_ADD |= TERRITORY_RULES

VALID_FOR: dict[Part, set[Rule]] = {
    Part.SEARCH: _PLANS_ARE_CHECKED,
    Part.DISTRICTS: _PLANS_ARE_CHECKED,
    Part.EVOLUTION: _PLANS_ARE_CHECKED,
    # It has one depot and no order.
    Part.ROUNDING: _PRICES | _LIMITS | {Rule.LONGEST, Rule.FIXED_COST, Rule.TURNS} | TERRITORY_RULES,
    Part.POSTMAN_REPAIR: _PRICES | _LIMITS | {Rule.FIXED_COST},  # it sees only how often each street is driven
    Part.SET_PARTITIONING: _PLANS_ARE_CHECKED - {Rule.LONGEST} - TERRITORY_RULES,  # it adds up the routes' costs
    Part.CP_SAT_REPAIR: _PRICES | _LIMITS | {Rule.CLUSTERS, Rule.FIXED_COST},
    Part.CONCENTRATORS: _PRICES | {Rule.FIXED_COST},  # it shares out single services by their demands alone
    # These bound the deadheading of any routes that serve everything within the capacity. That stays true under a rule
    # that only forbids plans or adds to their cost. With a fleet, each load is such a route through the network's hub.
    Part.RADIAL_BOUND: _ONLY_FORBID_OR_ADD | FLEET_RULES,
    Part.ROUND_TRIP_BOUND: _ONLY_FORBID_OR_ADD | FLEET_RULES,
    Part.ONE_INDEX_LP: _ONLY_FORBID_OR_ADD | FLEET_RULES,
    Part.DISJOINT_PATHS: _ONLY_FORBID_OR_ADD | FLEET_RULES,
    Part.LIMIT_CUTS: _ONLY_FORBID_OR_ADD | FLEET_RULES,
    Part.CLUSTER_CUTS: _ONLY_FORBID_OR_ADD | FLEET_RULES - {Rule.TIPS},  # with tips, a cluster may take several loads
    Part.FLEET_CUTS: _ONLY_FORBID_OR_ADD | FLEET_RULES,
    Part.FORCED_TURNS: _ONLY_FORBID_OR_ADD | FLEET_RULES,
    Part.LINE_GRAPH_LP: _ONLY_FORBID_OR_ADD,
    # Two routes whose loads, costs and times fit one vehicle can be driven as one. Not so with windows, or if balanced,
    # or where that makes a turn at the depot, or changes hands.
    Part.JOINING_ROUTES: _PRICES | _LIMITS | {Rule.CLUSTERS, Rule.FIXED_COST, Rule.OVERLAP},
    # It counts traversals, and does not know their order.
    Part.TWO_INDEX_MODEL: _PRICES | _LIMITS | {Rule.CLUSTERS, Rule.LONGEST, Rule.FIXED_COST},
    # It takes the cost of the cheapest path and the time of the fastest, and waits for free. That is a relaxation.
    Part.ROUTE_PRICING: _PRICES | _LIMITS | _WINDOWS | {Rule.FIXED_COST, Rule.TURNS} | FLEET_RULES,
    # It prices as if routes had no limit, which is a relaxation.
    Part.CLUSTER_PRICING: _PRICES | _LIMITS | {Rule.CLUSTERS},
}


def rules_of(problem: StreetRouting) -> frozenset[Rule]:
    """Those that can make a difference. A shift may be a limit on a route's cost: see `shift_limits_cost`."""
    required, by_time = services(problem), problem.minimise == "time"
    windows = any(item.earliest or item.latest is not None for item in required)
    links, vehicles = problem.links.values(), vehicles_of(problem)
    used = {
        Rule.CLUSTERS: any(len(cluster.links) + len(cluster.nodes) > 1 for cluster in problem.clusters.values()),
        Rule.ROUTE_LIMIT: problem.max_route_cost is not None or shift_limits_cost(problem),
        Rule.LONGEST: problem.objective == "longest" and most_routes(problem) != 1,
        Rule.SERVICE_COST: by_time or any(link.required and link.service_cost is not None for link in links),
        Rule.REVERSE_COST: any(link.reverse_cost is not None for link in links),
        Rule.FIXED_COST: any(vehicle.fixed_cost for vehicle in vehicles),
        Rule.SHIFT: any(v.shift is not None for v in vehicles) and (windows or not shift_limits_cost(problem)),
        Rule.WINDOWS: windows,
        Rule.PAID_WAITING: by_time and any(item.earliest for item in required),
        Rule.TURNS: has_turns(problem),
        Rule.TIPS: bool(problem.tips),
        Rule.DEPOTS: len({vehicle.depot for vehicle in vehicles}) > 1 or bool(problem.depots[1:]),
        Rule.ENDS: any(vehicle.end != vehicle.depot for vehicle in vehicles),
        Rule.KINDS: bool(problem.vehicle_kinds),
        Rule.OVERLAP: bool(overlap_price(problem)) and most_routes(problem) != 1,
        Rule.CHANGES: bool(problem.change_cost) and any(item.current is not None for item in required),
    }
    return frozenset(rule for rule, in_use in used.items() if in_use)


def shift_limits_cost(problem: StreetRouting) -> bool:
    """Whether all routes have one shift and one fixed cost, and cost only that and their duration."""
    (shift, _), *others = {(vehicle.shift, vehicle.fixed_cost) for vehicle in vehicles_of(problem)}
    further_costs = turn_figures(problem, "cost") or any(tip.cost for tip in problem.tips.values())
    return shift is not None and not others and problem.minimise == "time" and not further_costs


def limiting_rules(problem: StreetRouting) -> frozenset[Rule]:
    """Its rules for which kernels are compiled anew. One rule of a fleet, or of territories, stands for all."""
    rules = rules_of(problem)
    groups = {one for one, group in ((Rule.TIPS, FLEET_RULES), (Rule.OVERLAP, TERRITORY_RULES)) if rules & group}
    return rules & {Rule.ROUTE_LIMIT, Rule.SHIFT, Rule.WINDOWS, *[Rule.TURNS] * has_many_ways(problem)} | groups


def has_many_ways(problem: StreetRouting) -> bool:
    """Whether a service may have more than two ways: a stop among turns, or a street that a ban leads through."""
    stops = any(node.required for node in problem.nodes.values())
    return has_turns(problem) and (stops or any(len(turn.links) > 2 for turn in problem.turns))
