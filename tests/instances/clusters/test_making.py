import itertools

import pytest

import routeproof as rp
from tests.support.command import routeproof
from tests.support.streets import distances


def plainly_agglomerated(problem, count, weights):
    table, links = distances(problem), [link for link in problem.links.values() if link.required]
    least = min(link.cost for link in links)
    factors = {
        1: (1 / least, 0, 0, 1, 2),
        2: (least / 2, 0, 0, 1, 3),
        3: (1 / least, 2 * max(link.demand for link in links) / least, 0, 1, 2),
        4: (1 / least, 0, 7 / least, 1, 2),
    }[weights]

    def similarity(pair):
        one, other = ({end for link in cluster for end in (link.start, link.end)} for cluster in pair)
        gaps, both = [table[a, b] for a in one for b in other], pair[0] + pair[1]
        near, mean = max(min(gaps), least), max(sum(gaps) / len(gaps), least)
        measures = len(one & other), 1 / sum(link.demand for link in both), 1 / len(both), 1 / near, 1 / mean
        return sum(factor * measure for factor, measure in zip(factors, measures, strict=True))

    clusters = [(link,) for link in links]
    while len(clusters) > count:
        pairs = [
            p
            for p in itertools.combinations(clusters, 2)
            if sum(e.demand for e in p[0] + p[1]) <= 0.8 * problem.capacity
        ]
        if not pairs:
            break
        one, other = max(pairs, key=similarity)
        clusters = [cluster for cluster in clusters if cluster not in (one, other)] + [one + other]
    return {frozenset(link.id for link in cluster) for cluster in clusters}


@pytest.mark.parametrize("weights", [1, 2, 3, 4])
@pytest.mark.parametrize("count", [2, 8])
def test_the_agglomeration_is_that_of_a_plain_version(count, weights):
    town = rp.generate_town(18, oneway_share=0, capacity=700, seed=weights)
    clustered = rp.make_clusters(town, count, method="agglomeration", weights=weights)
    assert {frozenset(c.links) for c in clustered.clusters.values()} == plainly_agglomerated(town, count, weights)
    assert not town.clusters


def test_the_agglomeration_gives_the_fleet_of_an_exact_packing():
    problem = rp.StreetRouting(0, capacity=100)
    for node, demand in enumerate([44, 44, 32, 32, 24, 24], 1):  # best fit would take three
        problem.add_edge(0, node, 1, demand)
    assert rp.make_clusters(problem, 6, method="agglomeration").vehicles == 2


@pytest.mark.parametrize("count", [1, 60])
def test_districts_hold_every_service_within_four_fifths_of_a_load(count):
    town = rp.generate_town(400, stops=10)
    clusters = rp.make_clusters(town, count).clusters.values()
    members = [[*(town.links[id] for id in c.links), *(town.nodes[id] for id in c.nodes)] for c in clusters]
    assert (sum(map(len, members)), len(members) >= count) == (410, True)
    assert max(sum(item.demand for item in cluster) for cluster in members) <= 0.8 * town.capacity


def test_districts_follow_street_distances():
    problem = rp.StreetRouting(0)
    for node in range(11):
        problem.add_edge(node, node + 1, 1000 if node == 5 else 1, int(node != 5))
    assert [c.links for c in rp.make_clusters(problem, 2).clusters.values()] == [(1, 2, 3, 4, 5), (7, 8, 9, 10, 11)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"count": 0}, "number of clusters"), ({"weights": 5}, "from 1 to 4"), ({"method": "district"}, "did you mean")],
)
def test_a_bad_argument_is_named(town, arguments, message):
    with pytest.raises(rp.InputError, match=message):
        rp.make_clusters(town, **arguments)


def test_the_command_writes_a_clustered_file(samples, tmp_path):
    options = "--count", "2", "--method", "agglomeration", "--format", "carplib", "--output", tmp_path / "map"
    assert routeproof("generate", "clusters", samples / "hamlet-spanish.dat", *options).returncode == 0
    assert len(rp.read(tmp_path / "map").clusters) in (2, 3)
    refused = routeproof("generate", "clusters", tmp_path / "map", "--output", tmp_path / "again")
    assert (refused.returncode, "already has" in refused.stderr) == (2, True)
