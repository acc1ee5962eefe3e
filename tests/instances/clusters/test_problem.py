import copy

import pytest

import routeproof as rp
from tests.support.streets import random_clusters


@pytest.fixture
def wards(samples):
    return rp.read(samples / "wards-clustered.dat")


def test_a_file_names_parallel_edges_by_ordered_pair_and_limits_the_fleet(wards):
    assert [cluster.links for cluster in wards.clusters.values()] == [(1, 5), (3, 4), (2,)]
    assert wards.vehicles == 2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (": ( 2, 3)", ": ( 1, 2)", r"line 22: cluster 3: street 1 \(1 to 2\) is already in cluster 1"),
        (": ( 2, 3)", ": ( 4, 1)", r"line 22: cluster 3: street 6 \(4 to 1\) is not required"),
        (": ( 2, 3)", ": ( 1, 3)", r"line 22: there is no edge \(1, 3\)"),
        (": ( 2, 3)", ": 2 3", "line 22: expected '#ARISTAS_EN_RACIMO"),
        (": 1 ARISTAS", ": 2 ARISTAS", "line 22: the cluster promises 2 edges, but lists 1"),
        ("CAPACIDAD : 10", "CAPACIDAD : 6", "line 21: cluster 2 has demand 7, above the capacity 6"),
        ("RACIMOS : 3", "RACIMOS : 4", "line 5: RACIMOS promises 4 clusters, but the file has 3"),
        ("VEHICULOS : 2", "VEHICULOS : 0", "line 6: the number of vehicles"),
    ],
)
def test_a_fault_in_the_clusters_is_named_with_its_numbers(samples, tmp_path, old, new, message):
    (tmp_path / "map").write_text((samples / "wards-clustered.dat").read_text().replace(old, new))
    with pytest.raises(rp.InputError, match=message):
        rp.read(tmp_path / "map")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"links": [7, 7]}, "street 7 .* is already in cluster 4"),
        ({"links": [7, 99]}, "there is no street 99"),
        ({"links": "ab"}, "expected a list of streets"),
        ({"links": [7], "nodes": [2]}, "node 2 is not required"),
        ({"links": [7], "id": 1}, "its id is taken"),
        ({}, "it is empty"),
    ],
)
def test_a_refused_cluster_changes_nothing(wards, arguments, message):
    wards.add_edge(1, 3, 1, 1)
    before = copy.copy(wards)
    with pytest.raises(rp.InputError, match=message):
        wards.add_cluster(**arguments)
    assert wards.add_cluster([7]) == 4
    assert len(before.clusters) == 3


def test_check_refuses_a_plan_that_parts_a_cluster(wards):
    plain = rp.StreetRouting(1, capacity=5)
    for link in wards.links.values():
        plain.add_edge(link.start, link.end, link.cost, link.demand)
    wards.vehicles = None
    with pytest.raises(rp.CheckError, match=r"cluster 2 is served by the routes \d, \d, not by one"):
        rp.check(wards, rp.solve(plain, iterations=100).solution)


@pytest.mark.parametrize("seed", range(10))
def test_json_holds_any_clusters(seed, tmp_path):
    problem = random_clusters(seed)
    rp.write(problem, tmp_path / "map")
    assert rp.read(tmp_path / "map").clusters == problem.clusters


def test_carplib_keeps_each_parallel_edge_in_its_cluster(wards, samples, tmp_path):
    rp.write(wards, tmp_path / "map", format="carplib")
    assert (tmp_path / "map").read_text() == (samples / "wards-clustered.dat").read_text()
    wards.add_edge(1, 2, 8, 1)
    wards.add_cluster([wards.add_edge(1, 2, 9, 1)])
    rp.write(wards, tmp_path / "map", format="carplib")
    again = rp.read(tmp_path / "map")
    assert [[again.links[id].cost for id in c.links] for c in again.clusters.values()] == [
        [3, 1],
        [5, 2],
        [4],
        [9],
        [8],
    ]
    wards.add_arc(1, 2, 1)
    with pytest.raises(rp.InputError, match="is one-way; use JSON"):
        rp.write(wards, tmp_path / "map", format="carplib")


def test_the_published_files_put_every_required_edge_in_a_cluster(data):
    for path in (data / "clustered").iterdir():
        problem = rp.read(path)
        listed = sorted(id for cluster in problem.clusters.values() for id in cluster.links)
        assert listed == [link.id for link in problem.links.values() if link.required]
