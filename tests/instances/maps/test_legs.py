"""Legs between sites along the streets of a map."""

import itertools
import json
import math
import random

import gpxpy
import networkx as nx
import pandas as pd
import pytest

import routeproof as rp
from routeproof.instances.earth import legs_of
from routeproof.instances.reading import reading_of
from tests.support.command import routeproof
from tests.support.maps import at, osm_text, street, write_map


def sites_at(*metres, **columns):
    longitudes, latitudes = zip(*(at(*place) for place in metres), strict=True)
    return pd.DataFrame({"id": range(len(metres)), "lat": latitudes, "lon": longitudes, "score": 1} | columns)


@pytest.fixture
def block(tmp_path):
    """A square of 400 m, whose south side is one-way to the east, and an island beside it."""
    corners = (0, 0), (400, 0), (400, 400), (0, 400)
    sides = (street(corners[i], corners[(i + 1) % 4], oneway="yes" if i == 0 else "no") for i in range(4))
    return write_map(tmp_path / "block.geojson", *sides, street((430, 100), (430, 300), oneway="no"))


def test_legs_begin_beside_the_site_and_keep_to_one_way_streets(block):
    problem = rp.read(sites_at((100, -10), (300, 5), (440, 200), (0, 400)), map=block, budget="2km")
    legs = [[round(problem.distance(a, b)) for b in range(4)] for a in range(4)]
    assert legs == [[0, 200, 500, 1100], [1400, 0, 300, 900], [1100, 1300, 0, 600], [500, 700, 600, 0]]


@pytest.mark.parametrize("seed", range(8))
def test_legs_and_their_lines_against_networkx(seed):
    """Each site is half way along a street of a grid with random one-way streets and speeds."""
    rng, streets, graph, places = random.Random(seed), rp.StreetRouting((0, 0), speed=1), nx.DiGraph(), {}
    for node in itertools.product(range(4), repeat=2):
        streets.add_node(node, position=(100 * node[0], 100 * node[1]))
    for one, other in nx.grid_2d_graph(4, 4).edges:
        border, time = any(one[i] == other[i] in (0, 3) for i in (0, 1)), 2 * rng.randint(10, 99)
        one, other, oneway = *rng.sample([one, other], 2), not border and rng.random() < 0.6
        (streets.add_arc if oneway else streets.add_edge)(one, other, 100, drive_time=time)
        places[middle := frozenset((one, other))] = 50 * (one[0] + other[0]), 50 * (one[1] + other[1])
        for way in [(one, middle, other)] + [(other, middle, one)] * (not oneway):
            nx.add_path(graph, way, time=time / 2, length=50)
    main = max(nx.strongly_connected_components(graph), key=len)
    chosen = rng.sample([place for place in places if place in main], 6)
    frame = pd.DataFrame([(i, *places[place], 1) for i, place in enumerate(chosen)], columns=["id", "x", "y", "score"])
    short, quick = (rp.read(frame, map=streets, budget=budget) for budget in (999, "9h"))
    for (a, one), (b, other) in itertools.permutations(enumerate(chosen), 2):
        assert short.distance(a, b) == nx.shortest_path_length(graph, one, other, "length")
        quick.depot, quick.end = a, b
        time = nx.shortest_path_length(graph, one, other, "time")
        assert rp.check(quick, rp.OrienteeringSolution((rp.Tour((a, b), duration=time),))) == 2
        for problem in (short, quick):
            line = reading_of(problem).legs.line(a, b)
            assert (line[0], line[-1]) == (places[one], places[other])
            assert sum(map(math.dist, line, line[1:])) == problem.distance(a, b)


@pytest.fixture
def town(tmp_path):
    """From 1 east to 2 and north to 3, where the left turn is banned. A footpath cuts the corner."""
    nodes = {1: (0, 0), 2: (300, 0), 3: (300, 400), 4: (500, 0)}
    road = {"highway": "residential", "maxspeed": "36"}
    ways = {1: ([1, 2], road), 2: ([2, 3], road), 3: ([2, 4], road), 4: ([1, 3], {"highway": "footway"})}
    members = '<member type="way" ref="1" role="from"/><member type="node" ref="2" role="via"/>'
    members += '<member type="way" ref="2" role="to"/>'
    ban = f'<relation id="1">{members}<tag k="type" v="restriction"/><tag k="restriction" v="no_left_turn"/></relation>'
    (tmp_path / "town.osm").write_text(osm_text(nodes, ways, ban))
    return tmp_path / "town.osm"


@pytest.mark.parametrize(
    ("options", "there", "back", "seconds"),
    [
        ({}, 1100, 700, 180),
        ({"speed": "18km/h"}, 1100, 700, 360),
        ({"profile": "walk"}, 500, 500, 720),
        ({"profile": "walk", "speed": "3.6km/h"}, 500, 500, 1000),
    ],
)
def test_the_profile_chooses_the_ways_the_bans_and_the_speeds(town, options, there, back, seconds):
    problem = rp.read(sites_at((0, 0), (300, 400)), map=town, budget="1h", **options)
    figures = problem.distance(0, 1), problem.distance(1, 0), rp.solve(problem).solution.routes[0].duration
    assert figures == pytest.approx((there, back, seconds), rel=1e-3)


def test_a_site_far_from_every_street_is_named(block):
    sites = sites_at((0, 0), (200, 550), (200, 1000), name=["inn", "farm", "peak"])
    with pytest.raises(rp.InputError, match=r"row 2: site 'peak' is 600 m from the nearest street; --drop-unreachable"):
        rp.read(sites, map=block, budget=5000)
    with pytest.warns(rp.InputWarning, match="'peak' is 600 m|'farm' is 150 m") as warned:
        result = rp.solve(rp.read(sites, map=block, budget=5000, drop_unreachable=True))
    assert (result.objective, len(result.left_out), len(warned)) == (2, 1, 2)
    with pytest.raises(rp.InputError, match=r"'peak' is 600 m from the nearest street$"):
        rp.read(sites.assign(mandatory=["no", "no", "yes"]), map=block, budget=5000, drop_unreachable=True)


def test_the_depot_is_chosen_before_far_sites_are_dropped(block):
    sites = sites_at((200, 1000), (0, 0), (400, 0))
    with pytest.warns(rp.InputWarning, match="dropped 1 site"):
        assert list(rp.read(sites, map=block, budget=5000, depot=1, drop_unreachable=True).sites) == [1, 2]


def test_the_costs_of_a_table_of_streets_need_their_unit(tmp_path):
    line = ", ".join("{} {}".format(*at(east, 0)) for east in (0, 400))
    (streets := tmp_path / "streets.csv").write_text(f'from,to,length,wkt\na,b,0.4,"LINESTRING ({line})"')
    with pytest.raises(rp.InputError, match="the map's costs are no metres"):
        rp.read(sites_at((0, 0), (300, 0)), map=streets, budget="5km")
    problem = rp.read(sites_at((0, 0), (300, 0)), map=streets, budget="5km", columns={"cost": "length (km)"})
    assert problem.distance(0, 1) == pytest.approx(300, abs=0.1)


def test_a_walker_on_the_roads_for_cars_is_warned(town):
    with pytest.warns(rp.InputWarning, match="--profile walk"):
        rp.read(sites_at((0, 0), (300, 400)), map=town, budget="1h", speed="4km/h")


def test_what_does_not_fit_a_map_is_refused(block, samples):
    sites = sites_at((0, 0), (400, 0))
    for source, options, message in [
        (sites, {"budget": "1h"}, "the map lacks speeds"),
        (sites, {"map": samples / "hamlet-english.dat"}, "does not say where its streets are"),
        (sites, {"map": block.with_name("none.osm")}, "the map .*none.osm: "),
        (sites.rename(columns={"lat": "y", "lon": "x"}), {}, "only x and y for the sites"),
        (sites.rename(columns={"lat": "lon", "lon": "lat"}), {}, "swapped"),
        (block, {"budget": None}, "--map does not apply"),
    ]:
        with pytest.raises(rp.InputError, match=message):
            rp.read(source, **{"map": block, "budget": 5000} | options)


def test_outputs_follow_the_streets_also_from_a_stored_result(block, tmp_path):
    sites_at((100, 0), (0, 300)).to_csv(tmp_path / "sites.csv", index=False)
    flags = "--map", block.name, "--speed", "4km/h", "--budget", "1h", "--output", "plan.json"
    assert routeproof("solve", "sites.csv", *flags, cwd=tmp_path).returncode == 0
    outputs = [word for suffix in ("gpx", "geojson", "png", "html") for word in ("--output", f"tour.{suffix}")]
    assert routeproof("plot", "sites.csv", "plan.json", *outputs, cwd=tmp_path).returncode == 0
    points = gpxpy.parse((tmp_path / "tour.gpx").read_text()).tracks[0].segments[0].points
    assert sum(legs_of((point.longitude, point.latitude) for point in points)) == pytest.approx(1600, abs=1)
    lines = [own["geometry"]["coordinates"] for own in json.loads((tmp_path / "tour.geojson").read_text())["features"]]
    assert [round(sum(legs_of(line))) for line in lines[1:]] == [1200, 400]
