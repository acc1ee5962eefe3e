"""OpenStreetMap files, and the profiles that other layers share with them."""

import bz2
import gzip

import osmium
import pytest

import routeproof as rp
from benchmarks.maps import EXTRACTS, osmnx_ways, our_ways
from tests.support.maps import at, notes_of, osm_text, street, ways_of, write_map

ROAD = {"highway": "residential"}
NODES = {1: (0, 0), 2: (100, 0), 3: (200, 0), 4: (100, 80), 5: (150, 0)}
WAYS = {10: ([1, 2, 5, 3], ROAD | {"name": "Long Row"}), 11: ([2, 4], ROAD), 12: ([3, 4], ROAD | {"oneway": "-1"})}
STREETS = {(10, 1): "1-2", (10, 2): "2-3", (11, 1): "2-4", (12, 1): "4>3"}


@pytest.fixture
def write(tmp_path):
    def write_osm(*parts):
        (tmp_path / "m.osm").write_text(osm_text(*parts))
        return tmp_path / "m.osm"

    return write_osm


def test_nodes_and_ways_keep_their_ids_in_every_encoding(write, tmp_path):
    path = write(NODES, WAYS | {13: ([5, 4], {"highway": "footway"}), 14: ([1, 4], {"building": "yes"})})
    (tmp_path / "gz").write_bytes(gzip.compress(path.read_bytes()))
    (tmp_path / "bz").write_bytes(bz2.compress(path.read_bytes()))
    with osmium.SimpleWriter(str(tmp_path / "m.pbf")) as writer:
        for item in osmium.FileProcessor(str(path)):
            writer.add(item)
    for name in ("m.osm", "gz", "bz", "m.pbf"):
        problem = rp.read(tmp_path / name, depot="4")
        assert (ways_of(problem), problem.depot, problem.links[10, 2].name) == (STREETS, 4, "Long Row")
        assert [round(link.cost) for link in problem.links.values()] == [100, 100, 80, 128]


def test_ways_before_their_nodes_positions_inside_ways_and_an_editors_negative_ids(write):
    path = write(NODES, WAYS)
    lines = path.read_text().split("\n")
    path.write_text("\n".join([*lines[:2], *lines[7:10], *lines[6:1:-1], *lines[10:]]))
    assert ways_of(rp.read(path)) == STREETS
    text = osm_text({}, WAYS)
    for id, place in NODES.items():
        text = text.replace(f'ref="{id}"', 'ref="{}" lon="{:.7f}" lat="{:.7f}"'.format(id, *at(*place)))
    path.write_text(text)
    assert ways_of(rp.read(path)) == STREETS
    assert ways_of(rp.read(write({-1: (0, 0), 2: (9, 0)}, {-7: ([-1, 2], ROAD)}))) == {(-7, 1): "-1-2"}


def test_a_way_that_was_deleted_in_an_editor_is_gone(write):
    path = write(NODES, WAYS | {13: ([5, 4], ROAD)})
    text = path.read_text().replace('<way id="13"', "<way id='13' action='delete' visible='true'")
    path.write_text(text.replace("<osm ", "<osm generator='JOSM' "))
    assert ways_of(rp.read(path)) == STREETS
    with pytest.warns(rp.InputWarning, match="has 'yes' under 'toll'"):
        assert ways_of(rp.read(path, avoid="toll=yes")) == STREETS


def test_a_clipped_way_is_not_bridged(write):
    path = write(NODES, {10: ([1, 2, 99, 5, 3, 98], ROAD), 11: ([2, 4, 3], ROAD)})
    assert ways_of(rp.read(path)) == {(10, 1): "1-2", (10, 2): "5-3", (11, 1): "2-3"}
    assert "lacks some nodes of 1 way" in notes_of(path)


def test_only_shared_nodes_join_ways_unless_snap_is_given(write):
    path = write(NODES | {6: (100, 0)}, {10: ([1, 2, 3], ROAD), 11: ([6, 4], ROAD)})
    assert [rp.inspect(path, snap=snap).pieces for snap in (None, 1)] == [2, 1]


@pytest.mark.parametrize(
    ("tags", "drive", "bike", "walk"),
    [
        ({}, "-", "-", "-"),
        ({"oneway": "yes"}, ">", ">", "-"),
        ({"oneway": "alternating"}, "-", "-", "-"),
        ({"oneway": "reversible"}, None, None, "-"),
        ({"oneway": "yes", "oneway:bicycle": "no"}, ">", "-", "-"),
        ({"oneway": "yes", "cycleway": "opposite_lane"}, ">", "-", "-"),
        ({"oneway:motor_vehicle": "yes"}, ">", "-", "-"),
        ({"vehicle:backward": "no"}, ">", ">", "-"),
        ({"junction": "roundabout"}, ">", ">", "-"),
        ({"junction": "circular", "oneway": "no"}, "-", "-", "-"),
        ({"highway": "motorway"}, ">", None, None),
        ({"highway": "trunk", "motorroad": "yes"}, "-", None, None),
        ({"highway": "service"}, None, "-", "-"),
        ({"highway": "steps"}, None, None, "-"),
        ({"highway": "steps", "oneway:foot": "yes"}, None, None, ">"),
        ({"highway": "footway", "bicycle": "yes"}, None, "-", "-"),
        ({"highway": "construction"}, None, None, None),
        ({"area": "yes"}, None, None, None),
        ({"access": "private"}, None, None, None),
        ({"access": "destination"}, "-", "-", "-"),
        ({"access": "no", "motor_vehicle": "yes", "foot": "yes"}, "-", None, "-"),
        ({"motor_vehicle": "agricultural; forestry"}, None, "-", "-"),
        ({"vehicle": "destination;agricultural"}, "-", "-", "-"),
    ],
)
def test_a_profile_picks_the_ways_and_their_directions_in_osm_and_in_layers(write, tmp_path, tags, drive, bike, walk):
    extract = write(NODES, {1: ([1, 4, 2], ROAD), 2: ([1, 2], ROAD | tags)})
    packed = ",".join(f'"{key}"=>"{value}"' for key, value in (ROAD | tags).items())
    layers = [
        write_map(tmp_path / name, street((0, 0), (100, 80), (100, 0), **ROAD), street((0, 0), (100, 0), **own))
        for name, own in (("a", ROAD | tags), ("b", {"other_tags": packed}))
    ]
    for profile, expected in {"drive": drive, "bike": bike, "walk": walk}.items():
        for source in (extract, *layers):
            links = list(rp.read(source, profile=profile).links.values())[1:]
            assert ["->"[link.oneway] for link in links] == [expected] * bool(expected)
    assert ways_of(rp.read(extract)) == ways_of(rp.read(extract, profile="drive"))


def test_a_bollard_stops_a_truck_but_no_bicycle_and_a_gate_only_if_it_is_private(write):
    def pieces(tags, profile):
        return rp.inspect(
            write(NODES | {5: (160, 0, tags), 6: (300, 0)}, {10: ([1, 2, 5, 3, 6], ROAD)}), profile=profile
        )

    assert [pieces({"barrier": "bollard"}, profile).pieces for profile in ("drive", "bike")] == [2, 1]
    assert pieces({"barrier": "bollard"}, "drive").kilometres == pytest.approx(0.26, abs=1e-3)
    assert [pieces({"barrier": "gate"} | more, "drive").pieces for more in ({}, {"access": "private"})] == [1, 2]
    assert pieces({"barrier": "bollard", "motor_vehicle": "yes"}, "drive").pieces == 1


def test_any_tag_can_choose_and_serve_admits_service_roads(write):
    path = write(NODES, WAYS | {13: ([5, 4], {"highway": "service", "winter_service": "yes"})})
    problem = rp.read(path, serve="highway=service")
    assert [id for id, link in problem.links.items() if link.required] == [(13, 1)]
    assert (13, 1) not in rp.read(path, serve="highway=service,residential", avoid="winter_service=yes").links


def test_restrictions_and_mistyped_directions_are_counted(write):
    relations = "".join(
        f'<relation id="{id}"><tag k="type" v="{kind}"/></relation>'
        for id, kind in enumerate(("restriction", "route", "restriction:hgv"), 1)
    )
    path = write(NODES, WAYS | {11: ([2, 4], ROAD | {"oneway": "yes;no"})}, relations)
    with pytest.warns(rp.InputWarning, match=r"way 11 \(yes;no\)"):
        result = rp.solve(rp.read(path))
    assert any("Turn restrictions in the file: 2." in message for message in result.messages)


def test_a_layer_keeps_every_line_without_a_profile_and_warns_of_steps(tmp_path):
    path = write_map(tmp_path / "m", street((0, 0), (9, 0), **ROAD), street((9, 0), (9, 9), highway="steps"))
    with pytest.warns(rp.InputWarning, match=r"\(1 steps\); --profile drive"):
        assert len(rp.read(path).links) == 2
    assert len(rp.read(path, avoid="highway=steps").links) == 1


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("name", "restrictions"), list(zip(EXTRACTS, (476, 45, 40, 38), strict=True))[1:])
def test_published_extracts_agree_with_osmnx_way_by_way(data, tmp_path, name, restrictions):
    ours, theirs = our_ways(data / "real" / name), osmnx_ways(data / "real" / name, tmp_path)
    differing = [way for way in ours if ours[way] != pytest.approx(theirs.get(way), abs=0.1)]
    assert len(differing) <= 1  # each of two extracts has one barrier
    assert sum(theirs[way][0] for way in theirs.keys() - ours.keys()) < 1500  # trails, and roads closed to vehicles
    assert f"Turn restrictions in the file: {restrictions}." in notes_of(data / "real" / name)
