import math

import networkx as nx
import pytest

import routeproof as rp
from tests.support.streets import ways


@pytest.mark.parametrize("streets", [1, 2, 3, 5, 11, 40, 500])
@pytest.mark.parametrize("share", [0.3, 1])
def test_a_town_is_connected_and_has_the_streets_asked_for(streets, share):
    town = rp.generate_town(streets, seed=streets, required_share=share, oneway_share=0.9, stops=2)
    graph = nx.DiGraph(pair for link in town.links.values() for pair in ways(link))
    assert nx.is_strongly_connected(graph)
    assert set(graph) == set(town.nodes)
    assert sum(link.required for link in town.links.values()) == streets
    assert sum(node.required for node in town.nodes.values()) == 2
    for link in town.links.values():
        assert link.cost == round(math.dist(town.nodes[link.start].position, town.nodes[link.end].position))


def test_the_seed_fixes_the_town_and_its_share_of_one_way_streets():
    first, again, other = (rp.generate_town(170, seed=seed).links for seed in (1, 1, 2))
    assert first == again != other
    assert sum(link.oneway for link in first.values()) == 40


@pytest.mark.parametrize("arguments", [{"streets": 0}, {"streets": 10**9}, {"required_share": 0}, {"stops": 9999}])
def test_an_impossible_town_is_refused(arguments):
    with pytest.raises(rp.InputError):
        rp.generate_town(**arguments)
