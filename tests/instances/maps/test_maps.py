import json

import gpxpy
import networkx as nx
import osmnx as ox
import pyproj
import pytest

import routeproof as rp
from tests.support.maps import BEND, A, B, C, D, feature, write_block

ONE_WAY = {"columns": {"oneway": "Direction"}}


def test_lines_are_joined_at_their_ends_and_measured_in_metres(tmp_path):
    problem = rp.read(write_block(tmp_path / "m.geojson"), depot="50,4", **ONE_WAY)
    assert len(problem.nodes) == 4
    assert (problem.links[3].oneway, problem.links[3].shape) == (True, (C, BEND, A))
    for link in problem.links.values():
        assert (
            link.cost
            == link.demand
            == pytest.approx(pyproj.Geod(ellps="WGS84").line_length(*zip(*link.shape, strict=True)), rel=0.005)
        )
    steps = rp.solve(problem).solution.routes[0].steps
    assert [step.link for step in steps] == [1, 4, 4, 2, 3]


def test_pieces_that_cannot_be_reached_or_left_are_listed_or_dropped(tmp_path):
    more = [feature([(5, 50), (5, 50.1)], name="Isle"), feature([D, (4.1, 50)], name="Trap", Direction=1)]
    path = write_block(tmp_path / "m.geojson", more=more)
    with pytest.raises(rp.InputError, match=r"(?s)Isle.*cannot be reached.*Trap.*cannot be left.*--drop-unreachable"):
        rp.read(path, **ONE_WAY)
    with pytest.warns(rp.InputWarning, match="left out 2"):
        result = rp.solve(rp.read(path, drop_unreachable=True, **ONE_WAY))
    assert [line[:15] for line in result.left_out] == ["street 5 (Isle,", "street 6 (Trap,"]
    assert "The depot is node '50.000000,4.001000'" in result.messages[1]
    with pytest.raises(rp.InputError, match="cut off from the map"):
        rp.read(path, drop_unreachable=True, depot="50,4.1", **ONE_WAY)


def test_other_geometries_and_coordinate_systems(tmp_path):
    path, utm = tmp_path / "m.geojson", pyproj.Transformer.from_crs(4326, 32631, always_xy=True)
    lines = [[utm.transform(*point) for point in line] for line in ([A, B], [B, D])]
    both = {"id": "w", "properties": {"demand": 8}, "geometry": {"type": "MultiLineString", "coordinates": lines}}
    document = {"type": "FeatureCollection", "features": [both]}
    path.write_text(json.dumps(document))
    with pytest.raises(rp.InputError, match=r"feature 1: .* not degrees"):
        rp.read(path)
    path.write_text(json.dumps(document | {"crs": {"properties": {"name": "EPSG:32631"}}}))
    assert [(s.id, s.demand, s.cost) for s in rp.read(path).links.values()] == [
        (("w", 1), 4, 71.47),
        (("w", 2), 4, 71.47),
    ]
    points = [{"properties": {"score": 2}, "geometry": {"type": "Point", "coordinates": point}} for point in (A, B)]
    path.write_text(json.dumps(document | {"features": points}))
    assert rp.solve(rp.read(path, budget=143)).objective == 4
    assert len(rp.read(write_block(path, more=points[:1]), **ONE_WAY).links) == 4


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph, nx.DiGraph, nx.MultiDiGraph])
def test_each_kind_of_graph_serves_a_two_way_street_once_or_once_a_side(kind, tmp_path):
    graph = nx.Graph()
    graph.add_weighted_edges_from([(1, 2, 3), (2, 3, 4), (3, 1, 5), (3, 4, 1)])
    nx.write_graphml(kind(graph), tmp_path / "g.graphml")
    for source in (kind(graph), tmp_path / "g.graphml"):
        assert len(rp.read(source).links) == 4
        assert rp.solve(rp.read(source, depot=1)).objective == 14
        assert rp.solve(rp.read(source, both_sides=True)).objective == 26


def test_one_way_streets_hold_for_deadheading():
    graph = nx.MultiDiGraph()
    graph.add_edge("a", "b", length=1)
    graph.add_edge("b", "a", length=50, required=False)
    graph.add_edge("a", "b", length=1, required=True)
    assert rp.solve(rp.read(graph, columns={"required": ""})).objective == 102
    with pytest.raises(rp.InputError, match="the graph is undirected"):
        rp.read(nx.Graph([(1, 2, {"oneway": True})]))


def test_two_opposite_one_way_streets_stay_two():
    graph = nx.DiGraph([(1, 2, {"oneway": True}), (2, 1, {"oneway": True})])
    assert [link.oneway for link in rp.read(graph).links.values()] == [True, True]


@pytest.mark.filterwarnings("ignore")
def test_an_osmnx_graph_is_the_same_projected_undirected_or_saved(data, tmp_path):
    graph = ox.graph_from_xml(data / "real" / "West-Oakland.osm.bz2")
    ox.save_graphml(graph, tmp_path / "g.graphml")
    sources = graph, ox.project_graph(graph), ox.convert.to_undirected(graph), tmp_path / "g.graphml"
    problems = [rp.read(source, drop_unreachable=True, depot="37.807,-122.3") for source in sources]
    results = [rp.solve(problem, time_limit=60) for problem in problems]
    assert [result.objective for result in results] == pytest.approx([results[0].bound] * 4)
    assert len(problems[0].links) == sources[2].number_of_edges()
    for problem, result in zip(problems, results, strict=True):
        rp.export(problem, result, tmp_path / "r.gpx")
        assert gpxpy.parse((tmp_path / "r.gpx").read_text()).length_2d() == pytest.approx(result.objective, rel=0.005)


@pytest.mark.filterwarnings("ignore::routeproof.InputWarning")
def test_real_maps(data, tmp_path):
    city = rp.read(data / "real" / "cambridge_ma_centerlines.geojson", drop_unreachable=True, **ONE_WAY)
    served = {id[0] if isinstance(id, tuple) else id for id, link in city.links.items() if link.required}
    assert len(served) == 2616 + 1  # joined at their ends alone there are 2,616, and one more meets a line's side
    district = rp.read(data / "real" / "campolide_graph.graphml", drop_unreachable=True)
    result = rp.solve(district, iterations=100)
    rp.export(district, result, tmp_path / "r.gpx")
    assert gpxpy.parse((tmp_path / "r.gpx").read_text()).length_2d() == pytest.approx(result.objective, rel=0.005)


def test_no_demand_of_a_graph_is_lost_in_silence():
    graph = nx.DiGraph([(1, 2, {"demand": 3}), (2, 1, {"demand": 4})])
    graph.nodes[2]["demand"] = 1
    with pytest.warns(rp.InputWarning, match="of nodes are not read"):
        assert [link.demand for link in rp.read(graph).links.values()] == [3, 4]
