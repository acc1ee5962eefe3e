import itertools

import numpy as np
import pytest
from scipy import sparse

import routeproof as rp
from routeproof.bounds.groups import Duals, violated_odd_sets
from routeproof.bounds.streets.end_sets import EndSets
from routeproof.engine.workers import finish
from routeproof.kernels.streets.itinerary import VisitList
from tests.bounds.streets.test_pricing import priced_by_hand, pricer_of
from tests.support.streets import all_routes, random_problem


def as_cuts(sets):
    return (4 + sets[:, ::2] + 2 * sets[:, 1::2]).astype(np.int8)


def crossings(paths, row, inside):
    """Walk the route, and count the joins from one side to the other."""
    ends = [end for node in row[row < paths.depot] for end in (paths.end[node], paths.end[node] ^ 1)]
    sides = [False, *inside[ends], False]
    return sum(one != other for one, other in zip(sides[::2], sides[1::2], strict=True))


def fewest_over_plans(members, counts):
    """For each row of `counts`, its least sum over routes that serve everything once."""
    subset = members @ (1 << np.arange(members.shape[1]))
    best = np.full((1 << members.shape[1], len(counts)), np.inf)
    best[0] = 0
    for served in range(1, len(best)):
        for route in np.flatnonzero((subset & ~served == 0) & (subset & served & -served > 0)):
            best[served] = np.minimum(best[served], best[served ^ subset[route]] + counts[:, route])
    return best[-1]


def test_every_plan_crosses_every_set_of_ends_as_often_as_its_cut_says():
    tight = above_two = 0
    for seed in range(25):
        paths, _ = pricer_of(random_problem(seed, services=5, fleet=False))
        columns, end_sets = paths.columns(paths.of(list(map(VisitList, all_routes(paths.network))))), EndSets(paths)
        cuts = as_cuts(np.array(list(itertools.product((0, 1), repeat=2 * paths.services))))
        fewest = fewest_over_plans(columns.members, end_sets.crossings(columns, cuts))
        assert (fewest >= end_sets.least_crossings(cuts)).all(), seed
        tight += (fewest == end_sets.least_crossings(cuts)).mean() / 25
        above_two += (end_sets.least_crossings(cuts) > 2).any()
    assert tight > 0.5
    assert above_two >= 5


@pytest.mark.parametrize("seed", range(40))
def test_exact_pricing_rewards_each_crossing(seed):
    paths, pricer, duals, columns, reduced = priced_by_hand(seed)
    rng = np.random.default_rng(seed)
    sets, rewards = rng.random((5, 2 * paths.services)) < 0.5, rng.random(5) * duals.item.std()
    reduced -= [rewards @ [crossings(paths, row, inside) for inside in sets] for row in columns.identity]
    duals = Duals(*duals[:2], np.vstack([as_cuts(sets), duals.cuts]), np.append(rewards, duals.penalty))
    assert pricer.reduced_costs(columns, duals) == pytest.approx(reduced)
    least = finish(pricer.price(duals, (), pricer.levels - 1)).least
    assert reduced.min(initial=0) - 1e-4 < least <= reduced.min(initial=0)


def test_half_of_each_pair_of_three_heavy_streets_is_cut_off():
    """Two fit a vehicle, so the three need two vehicles, and these routes are only one and a half."""
    problem = rp.StreetRouting(0, capacity=2)
    problem.add_edge(0, 1, 10)
    for leaf in (2, 3, 4):
        problem.add_edge(1, leaf, 1, demand=1)
    paths, _ = pricer_of(problem)
    routes = {frozenset(visit[0] for visit in route): route for route in all_routes(paths.network) if len(route) == 2}
    columns, end_sets = paths.columns(paths.of(list(map(VisitList, routes.values())))), EndSets(paths)
    cuts = end_sets.violated(columns, np.full(3, 0.5), 10, sparse.csr_array((0, paths.network.vertices)))
    violation = end_sets.least_crossings(cuts) - end_sets.crossings(columns, cuts).sum(axis=1) / 2
    assert violation.min() > 0
    assert violation.max() == 1


def test_a_cycle_of_five_half_routes_gives_a_cut_on_five_rows():
    members = np.array([np.roll([1, 1, 0, 0, 0], shift) for shift in range(5)], np.int16)
    assert violated_odd_sets(members, np.full(5, 0.5), 5, 10).tolist() == [[0, 1, 2, 3, 4]]
    assert violated_odd_sets(members, np.full(5, 0.4), 5, 10).tolist() == []


def test_a_route_with_a_cycle_keeps_the_first_visit_to_each_service():
    paths, _ = pricer_of(rp.generate_town(12, oneway_share=0))
    rows = paths.blank(2)
    rows[0, 1:6], rows[1, 1:3] = [0, 4, 1, 6, 4], [3, 8]
    assert [row[row < paths.depot].tolist() for row in paths.without_repeats(rows)] == [[0, 4, 6], [3, 8]]
