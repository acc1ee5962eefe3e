"""The sizes up to which each method runs, and the values that tune the portfolios. None is a user's setting."""

from dataclasses import dataclass

from routeproof.instances.streets.problem import StreetRouting


@dataclass
class StreetParameters:
    """For street routing. A model's size is its links times its vehicles."""

    slow_table: int = 200_000  # steps of Dijkstra's algorithm, or 0.02 s; a first plan does not wait for more
    most_whole: int = 2000  # services; on a larger plan the search misses the cache, and districts do better
    least_rounded: int = 500  # streets; on a smaller map the search is done before the matching library has loaded
    most_rounded: int = 12_000  # a flow cannot be paused, and would take over a second
    most_drives: float = 0.6  # round trips from the depot, as a part of the services' cost; beyond, rounding is no gain
    few_routes: int = 12  # unless the routes are this few
    trial_moves: int = 600  # a service, from a start with the fewest routes of a tight fleet
    first_rounded_optimum: int = 10  # solves of the LP; an earlier optimum rounds to no good plan
    rounding_period: float = 1.04  # the factor by which its solves grow from one rounding to the next
    rounding_share: float = 4.0  # so that a rounding is mostly done before the next optimum
    first_repaired_optimum: int = 22  # until then the roundings gain more than CP-SAT
    settled_optimum: int = 40  # steps of the search; an optimum that stays for so long is used whatever its number
    postman_gap: float = 0.03  # with a wider one, the LP's cuts are too weak to stand in for the loads
    lone_postman: float = 4.0  # times the LP's share, for the repair of a single route; with several they are equal
    beside_postman: float = 0.25  # of its share, which a search of districts keeps while those plans gain
    most_evolved: int = 1000  # services or clusters; beyond this a population in `auto` never catches up
    moves_before_breeding: int = 2000  # a service, of all searches
    fewest_breeding_moves: int = 8000  # a service; with fewer left, annealing alone does as well
    fewest_bred_routes: int = 8
    first_individual: float = 0.02  # of the moves that are left
    most_first_moves: int = 2000  # a service
    population_share: float = 0.8  # of its search's
    most_bounded_links: int = 30_000  # beyond this, the LP does not catch up with the radial bound
    least_matched: int = 3000  # links, from which the radial bound gets parity; on a smaller map the LP soon passes it
    least_directed: int = 500  # links of a map with one-way streets, from which the LP knows directions
    most_flows: int = 40_000  # links of the driving graph; beyond this, the LP that counts turns is too slow
    few_flows: int = 5000  # up to here it is always worth its size
    flows_a_turn: int = 3  # and beyond, with so many further links for each turn
    stall_before_pricing: tuple[int, float] = (8, 1e-3)  # as `OneIndexBound.stall`, where pricing gains far more:
    quickly_priced: int = 200  # with turns, or without clusters up to so many services
    most_priced: int = 400  # services; the labelling keeps tables of all pairs
    most_priced_links: int = 2000  # each is a dense row of the master
    most_modelled: int = 20_000  # a larger CP-SAT model cannot be stopped on time
    auto_modelled: int = 600  # a larger one is unlikely to give a proof
    last_effort: float = 10  # CP-SAT's deterministic seconds in `exact`, once the tree has ended short of a proof
    most_twice_tabled: int = 1000  # places; with more, the fastest paths get tables only if there is no plan
    tiny: int = 15  # services; the search is then done at once, so the provers get most of a single core
    small: int = 100  # services or clusters, for which one search is enough
    late: int = 100  # steps of the first search, before `auto` starts the parts that are slow to load
    recut: float = 0.98  # of the best plan, when the cuts for balanced routes that rest on it are made anew
    wide_gap: float = 0.01  # above this a proof is far off, and the first search keeps a whole core
    small_reach: float = 0.05  # no wider gap has been seen to close on a small problem
    widest_reach: float = 0.02  # nor on a larger one
    reach_in_a_second: float = 0.002  # the gap that closes grows with about the root of the time
    concentrated_seeds: int = 2  # of a population; each takes a CP-SAT solve
    first_moves: int = 100  # a service, at each of the `first_heats`, in the search that starts a prover
    first_heats: tuple[float, ...] = (0.3, 0.2, 0.12, 0.07, 0.04, 0.02)


@dataclass
class TerritoryParameters:
    """For street routing with a price on overlap or on changes, or with today's routes. Moves are for each service."""

    first_moves: int = 20  # after which a start is compared with the others
    first_heat: float = 0.2  # more would melt its borders
    attempts: int = 4  # to make a start keep the rules, each with more moves
    least_change: float = 0.3  # of the streets, which change hands if the territories are drawn anew
    blocks_bred: int = 40_000  # over all genomes of the grouping algorithm, which is about a second
    most_genomes: int = 80
    present_moves: tuple[int, ...] = (20, 100, 400, 1500)  # a solve that ends early waits for all but the last
    present_shares: tuple[float, ...] = (300, 100, 3, 1)  # for each of those; a saving is far off before the second
    longest_stretch: int = 1500  # services of one of today's routes that are annealed at once


@dataclass
class ClusterParameters:
    """For street routing with clusters, where it differs."""

    most_priced: tuple[int, int, int] = (256, 600, 4000)  # clusters, services and links; a set is a key of 256 bits
    short_route: int = 14  # services; CP-SAT takes seconds to cost a longer one
    seconds_a_cluster: float = 0.1  # that column generation takes to give a bound


@dataclass
class TourParameters:
    """For orienteering with one vehicle. Sizes are in sites."""

    most_modelled: int = 250  # a larger CP-SAT model cannot be stopped on time
    most_bounded: int = 12_000  # pricing keeps a byte a pair
    least_moated: int = 400  # with fewer, the LP soon passes the bound from moats
    most_moated: int = 300_000  # they take about a kilobyte a site
    most_provable: int = 600  # up to here a proof is likely enough to give the tree a whole core
    most_evolved: int = 2000  # beyond this a population in `auto` never catches up
    most_repaired: int = 20_000  # beyond this, picking a repair's sites takes longer than solving it
    auto_modelled: int = 80  # with asymmetric distances, where the tree is weak; beyond this so is CP-SAT
    least_merged: int = 300  # with fewer, the search alone soon has the best tour
    short_cycle: int = 250  # iterations a site, for a tour that is merged; a longer cooling gains little more
    long_cycle: int = 2000  # but it more often finds the best way round
    merging_share: float = 0.7  # beside the first search's 1; a fifth of that where the tree needs a core
    most_first_kicks: int = 1000  # on the tour of all sites, so that the search starts soon


@dataclass
class TeamParameters:
    """For orienteering with several vehicles. An arc is a pair of sites within reach, for one vehicle."""

    most_bounded: int = 1500  # sites within reach, and three for each vehicle; the giant tour has a full matrix
    most_priced: int = 400  # sites within reach; the labelling keeps tables of all pairs
    most_first_steps: int = 5000  # of the attempts at a first plan by shortest paths
    most_arcs: int = 60_000  # a larger CP-SAT model cannot be stopped on time
    auto_arcs: int = 6000  # a larger one is unlikely to give a proof
    first_slices: int = 10  # of search, before a method that needs a plan to beat


@dataclass
class ShuttleParameters:
    """For shuttles. A cell is a vehicle at a station, and an assignment a request on a vehicle."""

    most_cells: int = 50_000_000  # the search's tables must fit the memory
    most_whole: int = 5000  # requests; a larger plan is searched in districts
    most_whole_cells: int = 1_000_000  # and so is one whose tables miss the cache
    most_assignments: int = 20_000  # a larger CP-SAT model cannot be stopped on time
    auto_assignments: int = 1000  # a larger one is unlikely to give a proof
    most_provable: int = 100  # connected requests; up to here the tree gets a whole core
    late: int = 200  # slices of search, before `auto` starts the parts that are slow to load


STREETS, CLUSTERS, TOURS = StreetParameters(), ClusterParameters(), TourParameters()
TEAMS, SHUTTLES, TERRITORIES = TeamParameters(), ShuttleParameters(), TerritoryParameters()


def is_rounded(problem: StreetRouting) -> bool:
    """Whether it is of a size at which `auto` rounds a relaxation."""
    return STREETS.least_rounded <= len(problem.links) <= STREETS.most_rounded
