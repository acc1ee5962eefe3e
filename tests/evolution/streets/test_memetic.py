import itertools

import numpy as np
import pytest

import routeproof as rp
from routeproof.evolution.loop import least_fit
from routeproof.evolution.streets.districts import district_tours
from routeproof.evolution.streets.memetic import GiantTours, broken_pairs
from routeproof.kernels.streets.route_lists import RouteList, split
from routeproof.kernels.streets.segments import Penalties
from tests.support.streets import cost_with_best_directions, distances, pool_of, random_problem, tables_of


@pytest.mark.parametrize("seed", range(40))
def test_the_split_is_the_best_of_all_ways_to_cut_a_tour(seed):
    problem = random_problem(seed, decimals=False)
    tables, table = tables_of(problem), distances(problem)
    network = tables.network
    tour = np.random.default_rng(seed).permutation(len(network.services))

    def cost(routes):
        if any(network.demand[route].sum() > network.capacity for route in routes):
            return np.inf
        return sum(cost_with_best_directions(problem, table, [network.services[s] for s in r]) for r in routes)

    most = network.vehicles or len(tour)
    cuts = (cut for count in range(most) for cut in itertools.combinations(range(1, len(tour)), count))
    found = split(tables.data, tour, network.vehicles, Penalties(1e9))
    assert (len(found.sizes) <= most, found.sizes.sum()) == (True, len(tour))
    assert cost(found.routes()) == min(cost(np.split(tour, cut)) for cut in cuts)


def test_children_serve_everything_once_within_the_fleet():
    problem = rp.generate_town(60, capacity=900)
    problem.vehicles = pool_of(problem).network.fewest_vehicles
    search_state = pool_of(problem).search_state()
    parents = [
        split(search_state.tables.data, search_state.random.permutation(60), problem.vehicles, Penalties(9.0))
        for _ in "ab"
    ]
    search_state.load(parents[0])
    species = GiantTours(search_state, iter(()), lambda: None, print)
    for child in (*(species.mate(*parents) for _ in range(20)), species.mutate(parents[0])):
        assert (sorted(child.order), len(child.sizes) <= problem.vehicles) == (list(range(60)), True)
        assert broken_pairs([child, parents[0]])[0, 1] > 0


def test_districts_keep_the_two_ends_of_a_long_road_apart():
    problem = rp.StreetRouting(0, capacity=5)
    for node in range(11):
        problem.add_edge(node, node + 1, 1000 if node == 5 else 1, int(node != 5))
    for tour in itertools.islice(district_tours(tables_of(problem), np.random.default_rng(0)), 4):
        assert sorted([sorted(tour[:5]), sorted(tour[5:])]) == [[0, 1, 2, 3, 4], [5, 6, 7, 8, 9]]


def test_the_order_and_direction_of_routes_make_no_difference_between_plans():
    plans = [RouteList.of(routes) for routes in ([[0, 1, 2], [3, 4]], [[4, 3], [2, 1, 0]], [[0, 3, 2], [1, 4]])]
    assert (broken_pairs(plans) > 0).tolist() == [[False, False, True], [False, False, True], [True, True, False]]


def test_a_clone_dies_first_and_a_poor_stranger_outlives_a_better_twin():
    values, points = -np.arange(12.0), np.append(np.arange(11.0) ** 0.5, 100)
    assert least_fit(values, np.abs(points[:, None] - points)) in (9, 10)
    points[1] = points[0]
    assert least_fit(values, np.abs(points[:, None] - points)) == 1
