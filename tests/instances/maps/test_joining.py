"""From lines to a network: where they are split, what is snapped, and what stays apart."""

import itertools
import random

import networkx as nx
import pytest
import shapely

import routeproof as rp
from tests.support.maps import at, feature, notes_of, street, write_map

MAIN = (0, 0), (100, 0), (200, 0)
CROSS = (100, -50), (100, 0), (100, 50)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "m.geojson"


def costs(problem):
    return {id: round(link.cost) for id, link in problem.links.items()}


def test_a_line_is_split_where_it_shares_a_vertex_and_others_keep_their_ids(path):
    side = street((200, 0), (200, 30), id="side", demand=1)
    problem = rp.read(write_map(path, street(*MAIN, id="main", demand=8), street(*CROSS, id="cross", demand=2), side))
    assert costs(problem) == {("main", 1): 100, ("main", 2): 100, ("cross", 1): 50, ("cross", 2): 50, "side": 30}
    assert [link.demand for link in problem.links.values()] == pytest.approx([4, 4, 1, 1, 1])
    assert rp.solve(problem).objective == pytest.approx(660, abs=0.1)


def test_the_pieces_of_a_line_keep_its_direction_and_its_cluster(path):
    main, back = street(*MAIN, oneway=-1, zone="a"), street((0, 0), (100, 50), (200, 0), zone="b")
    problem = rp.read(write_map(path, main, back, street((100, 0), (100, -9), zone="b")))
    assert [problem.links[1, part].shape[0] for part in (1, 2)] == [at(100, 0), at(200, 0)]
    assert problem.clusters["a"].links == ((1, 1), (1, 2))


def test_only_the_split_line_of_several_in_one_feature_gets_a_longer_id(path):
    lines = [[at(*place) for place in line] for line in (MAIN, [(200, 0), (300, 0)])]
    both = {"properties": {}, "geometry": {"type": "MultiLineString", "coordinates": lines}}
    assert list(rp.read(write_map(path, both, street((100, 0), (100, 9)))).links) == [(1, 1, 1), (1, 1, 2), (1, 2), 2]


def test_a_line_that_returns_to_itself_is_split_but_repeated_points_and_overlaps_split_nothing(path):
    assert list(rp.read(write_map(path, street((0, 0), (50, 0), (90, 9), (90, -9), (50, 0)))).links) == [(1, 1), (1, 2)]
    assert list(rp.read(write_map(path, street((0, 0), (0, 0), (5, 0), (5, 0), (9, 0), (9, 0)))).links) == [1]
    assert list(rp.read(write_map(path, street(*MAIN), street(*MAIN))).links) == [1, 2]
    assert "1 line drawn exactly over another" in notes_of(path)


def test_lines_that_only_cross_stay_apart(path):
    assert rp.inspect(write_map(path, street((0, 0), (200, 0)), street((100, -50), (100, 50)))).pieces == 2


@pytest.mark.parametrize(
    ("upper", "pieces"),
    [
        ({"layer": 1}, 2),
        ({"layer": "-1"}, 2),
        ({"level": 1}, 2),
        ({"bridge": "yes"}, 2),
        ({"tunnel": "T"}, 2),
        ({"other_tags": '"bridge"=>"viaduct"'}, 2),
        ({"bridge": "no", "layer": 0}, 1),
        ({"tunnel": "building_passage"}, 1),
        ({"Layer": "ROADS_MAJOR"}, 1),
    ],
)
def test_a_shared_vertex_is_no_junction_between_levels(path, upper, pieces):
    assert rp.inspect(write_map(path, street(*MAIN), street(*CROSS, **upper))).pieces == pieces
    halves = [street(*line[i : i + 2], **own) for line, own in ((MAIN, {}), (CROSS, upper)) for i in (0, 1)]
    assert rp.inspect(write_map(path, *halves)).pieces == pieces


def test_heights_and_the_levels_of_ends_keep_lines_apart_but_a_class_called_level_does_not(path):
    def pieces(lower, upper):
        lines = (street(*((*place, height) for place in line)) for line, height in ((MAIN, lower), (CROSS, upper)))
        return rp.inspect(write_map(path, *lines)).pieces

    assert [pieces(20, 26), pieces(20, 20.3), pieces(0, 26)] == [2, 1, 1]
    ramps = street(*CROSS[:2], F_ZLEV=0, T_ZLEV=1), street(*CROSS[1:], F_ZLEV=1, T_ZLEV=0)
    assert rp.inspect(write_map(path, street(*MAIN[:2]), street(*MAIN[1:]), *ramps)).pieces == 2
    assert rp.inspect(path, columns={"from_level": "", "to_level": ""}).pieces == 1
    assert rp.inspect(write_map(path, street(*MAIN, level=1), street(*CROSS, level=3))).pieces == 1


@pytest.mark.parametrize("gap", [0, 0.3])
def test_a_bridge_meets_the_roads_at_its_ends(path, gap):
    bridge = street((200 + gap, 0), (250, 0), layer=1)
    assert rp.inspect(write_map(path, street(*MAIN), bridge, street((250, 0), (300, 0)))).pieces == 1


@pytest.mark.parametrize("side", [[(60, 0.3), (60, 50)], [(60, -0.3), (60, 50)], [(200.3, 0), (250, 0)]])
def test_an_end_is_joined_to_a_line_or_an_end_nearby(path, side):
    write_map(path, street(*MAIN), street(*side))
    assert [rp.inspect(path, snap=snap).pieces for snap in (None, "40cm", 0.2, 0)] == [1, 1, 2, 2]
    assert rp.inspect(path).kilometres == pytest.approx(rp.inspect(path, snap=0).kilometres, abs=1e-5)
    assert "1 gap of up to 0.5 m closed" in notes_of(path)


def test_an_end_beneath_a_bridge_is_not_snapped_to_it(path):
    assert rp.inspect(write_map(path, street(*MAIN, layer=1), street((60, 0.3), (60, 50)))).pieces == 2


def test_two_ends_on_either_side_of_a_line_make_one_junction(path):
    problem = rp.read(write_map(path, street(*MAIN), street((60, 0.4), (60, 50)), street((60.1, -0.4), (60, -50))))
    assert costs(problem) == {(1, 1): 60, (1, 2): 140, 2: 50, 3: 50}


def test_snapping_collapses_no_short_street(path):
    problem = rp.read(write_map(path, *(street((x, 0), (x + 2, 0)) for x in range(0, 20, 2))), snap=5)
    assert (len(problem.nodes), len(problem.links)) == (11, 10)


def test_a_road_in_two_lines_that_meet_on_a_third_is_an_overpass_only_in_a_layer_split_at_its_junctions(path):
    crossing = street((0, 0), (200, 0)), street(*CROSS[:2]), street(*CROSS[1:])
    assert rp.inspect(write_map(path, *crossing)).pieces == 1
    long_road = (street((-x, 0), (-x - 10, 0)) for x in range(0, 1500, 10))
    assert rp.inspect(write_map(path, *crossing, *long_road)).pieces == 2
    assert "Taken for overpasses" in notes_of(path)


def test_the_antimeridian_parts_nothing_and_gpx_has_no_longitude_of_180(path, tmp_path):
    lines = (
        [(179.999, -17), (180, -17)],
        [(-180, -17), (-179.999, -17)],
        [(-179.9995, -17.000002), (-179.9995, -17.001)],
    )
    problem = rp.read(write_map(path, *map(feature, lines)))
    result = rp.solve(problem)
    assert result.objective == pytest.approx(2 * (2 * 106.34 + 110.97), abs=0.1)
    rp.export(problem, result, tmp_path / "r.gpx")
    assert 'lon="180' not in (text := (tmp_path / "r.gpx").read_text())
    assert 'lon="-180.0000000"' in text


def test_points_and_polygons_are_counted_and_leave_the_positions_of_lines_as_they_are(path):
    others = [{"geometry": {"type": kind, "coordinates": at(0, 0)}} for kind in ("Point", "Point", "Polygon")]
    write_map(path, *others, {"geometry": None}, street(*MAIN))
    with pytest.warns(rp.InputWarning, match="1 feature without a geometry: feature 4"):
        assert list(rp.read(path).links) == [5]
    assert "2 points, 1 polygon" in notes_of(path)
    with pytest.raises(rp.InputError, match=r"no lines for streets.*only 1 polygon"):
        rp.read(write_map(path, others[2]))


@pytest.mark.parametrize("seed", range(15))
def test_walks_on_a_grid_give_the_distances_of_the_grid(path, seed):
    """However its edges are strung into lines, and with their ends drawn a little off."""
    rng, grid = random.Random(seed), nx.grid_2d_graph(6, 6)
    left, lines = grid.copy(), []
    while left.number_of_edges():
        walk = list(rng.choice(list(left.edges)))
        left.remove_edge(*walk)
        while left[walk[-1]] and rng.random() < 0.75:
            walk.append(rng.choice(list(left[walk[-1]])))
            left.remove_edge(*walk[-2:])
        places = [(100 * x, 100 * y) for x, y in walk]
        places[-1] = tuple(value + rng.uniform(-0.15, 0.15) for value in places[-1])
        lines.append(street(*places))
    problem, graph = rp.read(write_map(path, *lines)), nx.MultiGraph()
    corner = {
        label: min(grid, key=lambda xy: shapely.Point(at(100 * xy[0], 100 * xy[1])).distance(shapely.Point(n.position)))
        for label, n in problem.nodes.items()
    }
    graph.add_weighted_edges_from((link.start, link.end, link.cost) for link in problem.links.values())
    assert len(set(corner.values())) == len(corner) >= 32
    away = dict(nx.all_pairs_dijkstra_path_length(graph))
    for one, other in itertools.combinations(corner, 2):
        assert away[one][other] == pytest.approx(100 * nx.shortest_path_length(grid, corner[one], corner[other]), abs=3)
