import itertools

import networkx as nx
import numpy as np
import pytest

from routeproof.bounds.vertex_sets import light_cuts, pieces
from routeproof.engine.workers import finish
from routeproof.kernels.cuts import max_flow, new_flow, source_side
from routeproof.kernels.paths import adjacency, grow_tree, new_tree


def random_links(seed, vertices, links):
    rng = np.random.default_rng(seed)
    tail, head = rng.integers(vertices, size=(2, links))
    return rng, tail, head, rng.integers(0, 9, links) / 8


@pytest.mark.parametrize("seed", range(20))
def test_shortest_paths_match_networkx(seed):
    rng, tail, head, cost = random_links(seed, 25, 50)
    two_way = rng.random(50) < 0.5
    reference = nx.MultiDiGraph()
    reference.add_nodes_from(range(25))
    reference.add_weighted_edges_from(zip(tail, head, cost, strict=True))
    reference.add_weighted_edges_from(zip(head[two_way], tail[two_way], cost[two_way], strict=True))
    graph = adjacency(25, tail, head, two_way)
    tree = new_tree(graph)
    for source in range(25):
        expected = nx.single_source_dijkstra_path_length(reference, source)
        grow_tree(graph, cost, tree, source, 7)
        assert tree.distance[7] == expected.get(7, np.inf)
        grow_tree(graph, cost, tree, source, -1)
        assert tree.distance.tolist() == [expected.get(vertex, np.inf) for vertex in range(25)]


@pytest.mark.parametrize("seed", range(30))
def test_the_maximum_flow_matches_networkx_and_its_cut_is_tight(seed):
    _, tail, head, capacity = random_links(seed, 12, 50)
    reference = nx.DiGraph()
    reference.add_nodes_from(range(12))
    for a, b, room in zip(tail, head, capacity, strict=True):
        reference.add_edge(a, b, capacity=reference.get_edge_data(a, b, {"capacity": 0})["capacity"] + room)
    flow = new_flow(12, tail, head, capacity, np.zeros(50))
    value = max_flow(flow, 0, 1, np.inf)
    inside = np.isin(np.arange(12), source_side(flow))
    assert value == nx.maximum_flow_value(reference, 0, 1) == capacity[inside[tail] & ~inside[head]].sum()


@pytest.mark.parametrize("seed", range(40))
def test_the_cut_tree_holds_a_minimum_cut_for_every_pair(seed):
    _, tail, head, weight = random_links(seed, 8, 14)
    subsets = np.array(list(itertools.product([False, True], repeat=8)))
    found = finish(light_cuts(8, tail, head, weight, 0.9 + seed % 3)).toarray() > 0
    for a, b in itertools.combinations(range(8), 2):
        least, ours = (
            ((sets[:, tail] != sets[:, head]) @ weight)[sets[:, a] != sets[:, b]].min(initial=np.inf)
            for sets in (subsets, found)
        )
        assert ours == (least if least < 0.9 + seed % 3 else np.inf)


def test_sets_fall_into_their_connected_pieces():
    found = pieces(np.array([[1, 1, 0, 1], [0, 1, 1, 1]]), np.array([0, 1, 2]), np.array([1, 2, 3]))
    assert found.toarray().tolist() == [[1, 1, 0, 0], [0, 0, 0, 1], [0, 1, 1, 1]]
