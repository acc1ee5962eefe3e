"""One map in every format, projection and wrapping."""

import gzip
import json
import shutil
import sys
import zipfile

import geopandas as gpd
import gpxpy
import networkx as nx
import pyproj
import pytest
import shapely

import routeproof as rp
from tests.support.maps import at, notes_of, street, write_map

LINES = [[(0, 0), (100, 0), (200, 0)], [(100, 0), (100, 80)], [(100, 80), (200, 0)]]
STREETS = [("Long Row", 100, False)] * 2 + [("Mühlweg", 80, False), ("Slant", 128, True)]


@pytest.fixture
def layer():
    lines = [shapely.LineString([at(*place) for place in line]) for line in LINES]
    return gpd.GeoDataFrame(
        {"name": ["Long Row", "Mühlweg", "Slant"], "oneway": ["no", None, "yes"]}, geometry=lines, crs=4326
    )


def streets(source, **options):
    return sorted((link.name, round(link.cost), link.oneway) for link in rp.read(source, **options).links.values())


def zipped(path, *files, folder=""):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, folder + file.name)
    return path


@pytest.mark.parametrize("system", [4326, 32631, 3857, "+proj=tmerc +lon_0=4 +ellps=WGS84 +units=us-ft"])
@pytest.mark.parametrize("suffix", ["shp", "gpkg", "fgb"])
def test_lengths_are_metres_in_every_projection(layer, tmp_path, suffix, system):
    layer.to_crs(system).to_file(tmp_path / f"m.{suffix}")
    assert streets(tmp_path / f"m.{suffix}") == streets(layer.to_crs(system)) == STREETS


def test_a_format_is_known_by_its_content_however_it_is_wrapped(layer, tmp_path):
    (tmp_path / "shp").mkdir()
    for name in ("shp/m.shp", "m.gpkg", "m.geojson"):
        layer.to_file(tmp_path / name)
    layer.to_file(tmp_path / "doc.kml", driver="LIBKML")
    (tmp_path / "m.gz").write_bytes(gzip.compress((tmp_path / "m.geojson").read_bytes()))
    sources = [
        tmp_path / "shp",
        zipped(tmp_path / "a.zip", *(tmp_path / "shp").iterdir(), folder="export/"),
        zipped(tmp_path / "b.zip", tmp_path / "m.gpkg"),
        zipped(tmp_path / "c.kmz", tmp_path / "doc.kml"),
        tmp_path / "m.gz",
        shutil.copy(tmp_path / "m.gpkg", tmp_path / "odd!name.csv"),
        shutil.copy(tmp_path / "doc.kml", tmp_path / "kml.txt"),
    ]
    assert [streets(source) for source in sources] == [STREETS] * len(sources)


@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_column_of_well_known_text_or_binary(layer, tmp_path, delimiter):
    path, utm = tmp_path / "m.csv", layer.to_crs(32631)
    layer.to_csv(path, index=False, sep=delimiter)
    assert streets(path) == STREETS
    utm.to_csv(path, index=False, sep=delimiter)
    with pytest.raises(rp.InputError, match=r"line 2: .* not degrees.*--crs"):
        rp.read(path)
    assert streets(path, crs=32631) == STREETS
    plain = utm.drop(columns="geometry")
    stamped = shapely.set_srid(utm.geometry.to_numpy(), 32631)
    for cells in (shapely.to_wkb(stamped, hex=True, include_srid=True), "SRID=32631;" + utm.geometry.to_wkt()):
        plain.assign(geom=cells).to_csv(path, index=False, sep=delimiter)
        assert streets(path) == STREETS


def test_a_lone_column_a_very_long_line_and_a_broken_one(tmp_path):
    line = shapely.LineString([at(x, 0) for x in range(9001)]).wkt
    (tmp_path / "m.csv").write_text(f'WKT\n"{line}"\n')
    assert streets(tmp_path / "m.csv") == [("", 9000, False)]
    (tmp_path / "m.csv").write_text('WKT,name\n"LINESTRING (4 50, 4 51)",a\n"LINESTRING (4 50, 4",Torn Lane')
    with pytest.raises(rp.InputError, match=r"line 3: a street must be a line.*Torn Lane"):
        rp.read(tmp_path / "m.csv")


def test_a_table_that_names_its_ends_keeps_them_and_is_placed_only_when_asked(layer, tmp_path):
    named = layer.assign(**{"from": ["a", "b", "b"], "to": ["c", "d", "c"], "cost": [1, 2, 3]}).iloc[[0, 2]]
    named = named.assign(to=["c", "b"], **{"from": ["a", "c"]}, oneway="no")  # the second is drawn from its end
    named.to_csv(tmp_path / "m.csv", index=False)
    assert not rp.read(tmp_path / "m.csv").geographic
    assert "ignored: geometry" in notes_of(tmp_path / "m.csv")
    for problem in (rp.read(named), rp.read(tmp_path / "m.csv", columns={"geometry": "geometry"})):
        assert (problem.depot, [link.cost for link in problem.links.values()]) == ("a", [1, 3])
        assert problem.links[2].shape[0] == problem.nodes["c"].position == pytest.approx(at(200, 0))


def test_layers_are_chosen_by_their_lines_or_by_name(layer, tmp_path):
    path, points = (
        tmp_path / "m.gpkg",
        gpd.GeoDataFrame({"score": [1, 2]}, geometry=shapely.points([at(0, 0), at(0, 9)]), crs=4326),
    )
    points.to_file(path, layer="bins")
    layer.to_file(path, layer="roads")
    assert "the layer 'roads'" in notes_of(path)
    assert rp.solve(rp.read(path, budget=19)).objective == 3
    layer.iloc[:1].to_file(path, layer="rivers")
    with pytest.raises(rp.InputError, match="'roads', 'rivers' could each be the map; choose with --layer"):
        rp.read(path)
    with pytest.raises(rp.InputError, match="did you mean 'roads'"):
        rp.read(path, layer="road")
    assert streets(path, layer="roads") == STREETS
    for name, frame in {"bins": points, "roads": layer, "rivers": layer.iloc[:1]}.items():
        frame.to_file(tmp_path / f"{name}.shp")
    assert streets(zipped(tmp_path / "a.zip", *tmp_path.glob("[br][io][na]*"))) == STREETS
    with pytest.raises(rp.InputError, match="choose with --layer"):
        rp.read(zipped(tmp_path / "a.zip", *tmp_path.glob("r*")))
    assert streets(tmp_path / "a.zip", layer="roads") == STREETS


def test_the_folders_of_a_kml_file_are_one_map(tmp_path):
    def folder(name, line):
        points = " ".join("{},{}".format(*at(*place)) for place in line)
        table = f"<description><![CDATA[<table><tr><td>side</td> <td>{name}</td></tr></table>]]></description>"
        geometry = f"<LineString><coordinates>{points}</coordinates></LineString>"
        return f"<Folder><name>{name}</name><Placemark>{table}{geometry}</Placemark></Folder>"

    folders = folder("east", LINES[0]) + folder("north", LINES[1])
    (path := tmp_path / "m.kml").write_text(
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folders}</Document></kml>'
    )
    for choice in ("folder=north", "side=north"):
        assert [link.required for link in rp.read(path, serve=choice).links.values()] == [False, False, True]
    assert len(rp.read(path, layer="east").links) == 1


@pytest.mark.parametrize("part", [".dbf", ".shx"])
def test_a_missing_or_short_part_of_a_shapefile_is_named(layer, tmp_path, part):
    layer.to_file(tmp_path / "m.shp")
    (tmp_path / f"m{part}").write_bytes((tmp_path / f"m{part}").read_bytes()[:-9])
    with pytest.raises(rp.InputError, match=f"its {part} file is cut short"):
        rp.read(tmp_path / "m.shp")
    (tmp_path / f"m{part}").unlink()
    for source in (tmp_path / "m.shp", zipped(tmp_path / "a.zip", *tmp_path.glob("m.*"))):
        with pytest.raises(rp.InputError, match=f"lacks m{part}"):
            rp.read(source)


def test_a_shapefile_that_states_no_coordinate_system_and_no_encoding(layer, tmp_path):
    names = ["Садовая улица", "Речная улица", "Лесной проезд"]
    layer.assign(name=names).to_crs(32631).to_file(tmp_path / "m.shp", encoding="cp1251")
    for part in ("prj", "cpg"):
        (tmp_path / f"m.{part}").unlink()
    with pytest.raises(rp.InputError, match="name their coordinate system with --crs"):
        rp.read(tmp_path / "m.shp", encoding="cp1251")
    with pytest.warns(rp.InputWarning, match="cp1251"):
        assert {name for name, *_ in streets(tmp_path / "m.shp", crs="EPSG:32631")} == set(names)


def test_the_text_of_a_projection_is_not_taken_for_the_degrees_that_it_names(tmp_path):
    graph = nx.Graph(crs=pyproj.CRS(32631).to_wkt())
    graph.add_nodes_from([(1, {"x": 500_000, "y": 5_540_000}), (2, {"x": 500_000, "y": 5_540_100})])
    graph.add_edge(1, 2)
    assert rp.read(graph).links[1, 2].cost == pytest.approx(100, rel=0.002)


@pytest.mark.parametrize(("library", "name"), [("pyogrio", "m.gpkg"), ("shapely", "m.csv"), ("osmium", "m.osm")])
def test_a_missing_library_is_named_with_its_extra(layer, tmp_path, monkeypatch, library, name):
    layer.to_file(tmp_path / "m.gpkg")
    layer.to_csv(tmp_path / "m.csv")
    (tmp_path / "m.osm").write_text('<osm version="0.6"/>')
    for module in [library, *(module for module in sys.modules if module.startswith(f"{library}."))]:
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(rp.InputError, match=r"pip install 'routeproof\[maps\]'"):
        rp.read(tmp_path / name)
    assert rp.read(write_map(tmp_path / "m.geojson", street(*LINES[0]), street((50, 0.2), (50, 9)))).links


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('<?xml version="1.0"?>\n<gpx version="1.1">,</gpx>', "XML that begins with <gpx>"),
        ("<!DOCTYPE html><html><p>Not found, sorry</p></html>", "XML that begins with <html>"),
        ('<osmChange version="0.6"/>', "changes to OpenStreetMap"),
        ('<osm version="0.6"><node id="1"', "cannot be read as OpenStreetMap"),
        ('<kml xmlns="http://www.opengis.net/kml/2.2"><Document>', "KML"),
        (json.dumps({"version": 0.6, "elements": []}), "Overpass JSON"),
        (json.dumps({"type": "Topology", "arcs": []}), "TopoJSON"),
        (json.dumps([{"from": 1, "to": 2}]), "a list in JSON"),
        ('{"type": "Feature"}\n{"type": "Feature"}', "a feature on each line"),
        ('PROJCS["NAD83",GEOGCS["x"]]', "one part of a Shapefile"),
        (b"SQLite format 3\0" + bytes(100), "no GeoPackage"),
        (b"%PDF-1.7,a", "a PDF document"),
        (b"PK\x03\x04 cut short", "damaged or cut short"),
        (gzip.compress(b"from,to,cost\na,b,1", mtime=0)[:-6], "damaged or cut short"),
    ],
)
def test_no_format_is_mistaken_for_another(tmp_path, content, cause):
    (tmp_path / "file").write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(rp.InputError, match=f"^{tmp_path / 'file'}: .*{cause}"):
        rp.read(tmp_path / "file")


def test_graphml_may_mix_directions_and_give_defaults_for_all_elements(tmp_path):
    edges = '<edge source="a" target="b"/><edge source="b" target="c" directed="true"/><edge source="c" target="a"/>'
    (tmp_path / "g").write_text(
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><key id="w" attr.name="weight" attr.type="int">'
        f'<default>5</default></key><graph edgedefault="undirected">{edges}</graph></graphml>'
    )
    links = rp.read(tmp_path / "g").links.values()
    assert [(s.start, s.end, s.cost, s.oneway) for s in links] == [
        ("a", "b", 5, False),
        ("b", "c", 5, True),
        ("c", "a", 5, False),
    ]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("name", "options"),
    [("scott_county_snow_priorities.zip", {"serve": "plow=31,32"}), ("guelph", {"drop_unreachable": True})],
)
def test_published_shapefiles_have_their_own_lengths_and_their_tracks_lie_on_them(data, tmp_path, name, options):
    problem, layer = rp.read(data / "real" / name, **options), gpd.read_file(data / "real" / name)
    own = layer.length.sum() * layer.crs.axis_info[0].unit_conversion_factor
    assert sum(link.cost for link in problem.links.values()) == pytest.approx(own, rel=0.005)
    result = rp.solve(problem, method="lns", iterations=50, time_limit=None)
    rp.export(problem, result, tmp_path / "r.gpx")
    track = gpxpy.parse((tmp_path / "r.gpx").read_text())
    assert track.length_2d() == pytest.approx(result.objective, rel=0.005)
    points = shapely.points([(point.longitude, point.latitude) for point in track.walk(only_points=True)])
    tree = shapely.STRtree(layer.to_crs(4326).geometry.to_numpy())
    assert tree.query_nearest(points, return_distance=True)[1].max() < 1e-6


def test_unsplit_ways_from_overpass_are_one_piece(data):
    walk = rp.inspect(data / "real" / "sergipe_unsplit_ways.geojson", profile="walk")
    every = rp.inspect(data / "real" / "sergipe_unsplit_ways.geojson")
    assert (walk.pieces, walk.unreachable_share, every.pieces, round(every.kilometres, 1)) == (1, 0, 1, 60.7)
    assert 59 < walk.kilometres < every.kilometres


def test_the_points_of_a_kml_file_are_sites_when_a_budget_is_given(tmp_path):
    score = '<ExtendedData><Data name="score"><value>2</value></Data></ExtendedData>'
    shapes = (
        "<Point><coordinates>4,50</coordinates></Point>",
        "<LineString><coordinates>4,50 4,51</coordinates></LineString>",
    )
    marks = "".join(f"<Placemark>{score}{shape}</Placemark>" for shape in (shapes[0], *shapes))
    (tmp_path / "m.kml").write_text(f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{marks}</Document></kml>')
    assert [site.score for site in rp.read(tmp_path / "m.kml", budget=5).sites.values()] == [2, 2]
