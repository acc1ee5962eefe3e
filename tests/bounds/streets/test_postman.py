"""Postman tours by flow and matching."""

import itertools
import random

import networkx as nx
import numpy as np

import routeproof as rp
from routeproof.bounds.streets.postman import Streets, connected, postman_tours
from tests.support.streets import optimum


def random_streets(seed, one_way, vertices=6, more=3):
    rng = random.Random(seed)
    pairs = [(node, (node + 1) % vertices) for node in range(vertices)]
    pairs += [(rng.randrange(vertices), rng.randrange(vertices)) for _ in range(more)]
    figures = [(rng.random() >= one_way, float(rng.randint(0, 9))) for _ in pairs]
    return Streets(vertices, *np.array(pairs).T, *map(np.array, zip(*figures, strict=True)))


def test_tours_are_balanced_keep_to_one_way_streets_and_drive_each_link_as_often_as_asked():
    for seed in range(100):
        streets, least = random_streets(seed, seed % 3 / 2, 12, 10), np.random.default_rng(seed).integers(0, 4, 22)
        for tour in itertools.islice(postman_tours(streets, least), 3):
            net = tour.forward - tour.backward
            assert (np.bincount(streets.tail, net) == np.bincount(streets.head, net)).all()
            assert (tour.counts >= least).all()
            assert min(tour.forward.min(), tour.backward.min()) >= 0
            assert not tour.backward[~streets.two_way].any()


def test_without_one_way_streets_it_is_the_cheapest_matching_of_the_odd_junctions():
    for seed in range(30):
        streets, graph = random_streets(seed, 0, 30, 20), nx.MultiGraph()
        graph.add_weighted_edges_from(zip(streets.tail, streets.head, streets.cost, strict=True))
        distance, pairs = dict(nx.all_pairs_dijkstra_path_length(graph)), nx.Graph()
        odd = [node for node, degree in graph.degree if degree % 2]
        pairs.add_weighted_edges_from((a, b, distance[a][b]) for a, b in itertools.combinations(odd, 2))
        (tour,) = postman_tours(streets, np.ones(50, np.int64))
        matched = sum(distance[a][b] for a, b in nx.min_weight_matching(pairs))
        assert tour.counts @ streets.cost == streets.cost.sum() + matched


def test_on_a_mixed_map_it_is_mostly_the_optimum():
    found = []
    for seed in range(30):
        streets, problem = random_streets(seed, 0.4, 4), rp.StreetRouting(0, vehicles=1)
        for tail, head, two_way, cost in zip(*(part.tolist() for part in streets[1:]), strict=True):
            (problem.add_edge if two_way else problem.add_arc)(tail, head, cost, required=True)
        tours = itertools.islice(postman_tours(streets, np.ones(7, np.int64)), 2)
        found.append(min(tour.counts @ streets.cost for tour in tours) - optimum(problem))
    assert min(found) == 0
    assert found.count(0) >= 25


def test_separate_pieces_are_joined_by_the_shortest_paths_and_needless_ones_are_not():
    tail, head, cost = np.array([(0, 1, 1), (1, 2, 1), (2, 3, 1), (3, 4, 1), (1, 3, 5), (4, 5, 1), (5, 6, 1)]).T
    streets = Streets(7, tail, head, np.ones(7, np.bool_), 1.0 * cost)
    assert connected(streets, np.array([2, 0, 0, 1, 0, 0, 1]), np.array([0, 4])).tolist() == [2, 1, 1, 1, 0, 0, 1]
