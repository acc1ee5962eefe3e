"""Which way streets run, and which are to be served."""

import osmnx as ox
import pytest

import routeproof as rp
from tests.support.maps import notes_of, street, ways_of, write_map


@pytest.fixture
def table(tmp_path):
    def write(text):
        (tmp_path / "t.csv").write_text(text)
        return tmp_path / "t.csv"

    return write


@pytest.fixture
def directions(table):
    def read(header, *rows, **options):
        """Of parallel streets from a to b, beside one whose cells are blank."""
        text = f"from,to,cost,{header}\n" + "".join(f"a,b,5,{row}\n" for row in rows) + "a,b,5"
        ways = ways_of(rp.read(table(text), drop_unreachable=True, **options))
        return [ways.get(number) for number in range(1, len(rows) + 1)]

    return read


def test_n_is_closed_among_ft_and_tf_and_otherwise_no(directions, table):
    assert directions("oneway", "FT", "TF", "N") == ["a>b", "b>a", None]
    assert directions("oneway", "B", "F", "T", "N") == ["a-b", "a>b", "b>a", None]
    assert directions("oneway", "Y", "N", "TF") == ["a>b", "a-b", "b>a"]
    result = rp.solve(rp.read(table("from,to,cost,oneway,name\na,b,1,,\na,b,1,FT,\nb,c,9,N,Shut Lane")))
    assert (result.objective, result.left_out) == (2, ("line 4 (Shut Lane) is closed in both directions",))
    with pytest.warns(rp.InputWarning, match="most rows have N"):
        directions("oneway", "FT", "N", "N", "N")


def test_roundabouts_and_motorways_are_one_way_unless_their_row_says_otherwise(directions):
    rows = ",roundabout,", ",,motorway", "no,roundabout,", "-1,,motorway", "alternating,,", ",,primary"
    assert directions("oneway,junction,highway", *rows) == ["a>b", "a>b", "a-b", "b>a", "a-b", "a-b"]
    assert directions("oneway,ROUNDABOUT", "<Null>,Y", "None,N") == ["a>b", "a-b"]
    assert directions("junction", "roundabout", columns={"oneway": ""}) == ["a-b"]


def test_other_tags_fill_what_the_columns_leave_blank(directions):
    yes, roundabout = '"""oneway""=>""yes"",""note""=>""a \\""b\\"""""', '"{""junction"": ""roundabout""}"'
    assert directions("oneway,other_tags", f",{yes}", f"no,{yes}", f",{roundabout}") == ["a>b", "a-b", "a>b"]
    with pytest.warns(rp.InputWarning, match="cut short"):
        directions("other_tags", '"""lanes""=>""2"",""onew"')


def test_a_negative_cost_closes_that_direction(table):
    problem = rp.read(table("source,target,cost,reverse_cost\na,b,3,-1\na,b,-1,4\na,b,5,5\na,b,-1,-1\na,b,6,"))
    assert ways_of(problem) == {1: "a>b", 2: "b>a", 3: "a-b", 5: "a-b"}
    assert [link.cost for link in problem.links.values()] == [3, 4, 5, 6]
    path = table("source,target,length_m,cost,reverse_cost\na,b,30,0.3,-0.3\na,b,40,-0.4,0.4\na,b,50,0.5,0.5")
    problem = rp.read(path, columns={"cost": "length_m"})
    assert (list(ways_of(problem).values()), [s.cost for s in problem.links.values()]) == (
        ["a>b", "b>a", "a-b"],
        [30, 40, 50],
    )


def test_a_reverse_cost_that_differs_is_kept_unless_another_column_is_the_cost(table):
    path = table("from,to,cost,reverse_cost,length\na,b,1,1,7\na,b,10,50,8")
    assert [link.reverse_cost for link in rp.read(path).links.values()] == [None, 50]
    with pytest.warns(rp.InputWarning, match="differ, as in line 3, but are not the cost here"):
        assert rp.read(path, columns={"cost": "length"}).links[2].reverse_cost is None


def test_twoway_counts_when_it_is_chosen_or_beside_an_option_for_maps(directions):
    assert directions("doble", "TRUE", "FALSE", columns={"twoway": "doble"}) == ["a-b", "a>b"]
    assert directions("TWO_WAY", "x", "", serve="cost=5") == ["a-b", "a>b"]
    with pytest.warns(rp.InputWarning, match="--column twoway=twoway"):
        assert directions("twoway", "yes", "no") == ["a-b", "a-b"]


@pytest.mark.parametrize(
    ("column", "cells"),
    [
        ("TrafficDirection", "01"),
        ("Sens", "SD"),
        ("code", ["FT", "TF"]),
        ("ONEWAY_DIR", "NS"),
        ("STREET_OP", ["One-Way", "Two-Way"]),
        ("rcost", ["-1", "5"]),
    ],
)
def test_an_unused_column_that_looks_like_a_direction_is_named(directions, column, cells):
    with pytest.warns(rp.InputWarning, match=f"'{column}' looks like a direction"):
        directions(column, *cells)
    assert directions("PRE_DIR", "N", "SW") == directions(column, *cells, columns={"oneway": ""})


def test_a_blank_column_is_named(directions):
    with pytest.warns(rp.InputWarning, match="'directed', taken for 'oneway', is blank"):
        directions("directed", "")


@pytest.mark.parametrize("header", ["u,v,length,oneway,key", "from,to,length,oneway,osmid", "from,to,length,oneway,x"])
def test_mirrored_rows_are_one_street(table, header):
    path = table(f"{header}\n1,2,7,False,9\n2,1,7,False,9\n2,3,8,False,9\n3,2,8,False,9\n3,1,9,True,9")
    assert ways_of(rp.read(path)) == {1: "1-2", 3: "2-3", 5: "3>1"}
    assert rp.solve(rp.read(path)).objective == 24
    assert len(rp.read(path, both_sides=True).links) == 5


def test_parallel_streets_are_not_taken_for_mirrored_rows(table):
    assert len(rp.read(table("from,to,cost\na,b,1\nb,a,1")).links) == 2
    assert len(rp.read(table("u,v,osmid,length\na,b,7,1\nb,a,8,1")).links) == 2
    assert len(rp.read(table("u,v,oneway,length\na,b,yes,1\nb,a,yes,1")).links) == 2
    with pytest.warns(rp.InputWarning, match="listed in both directions"):
        assert len(rp.read(table("from,to,cost\na,b,1\nb,a,1\nb,c,2\nc,b,2")).links) == 4


def test_mirrored_lines_are_one_street_and_do_not_split_each_other(tmp_path):
    line = (0, 0), (50, 9), (100, 0)
    both = street(*line, reversed=False), street(*line[::-1], reversed=True)
    assert list(rp.read(write_map(tmp_path / "m", *both)).links) == [1]


@pytest.mark.filterwarnings("ignore")
def test_each_export_of_an_osmnx_graph_has_the_streets_of_the_graph(data, tmp_path):
    graph = ox.graph_from_xml(data / "real" / "West-Oakland.osm.bz2", simplify=False, retain_all=True)
    edges = ox.convert.graph_to_gdfs(graph, nodes=False)
    edges.to_csv(tmp_path / "e.csv")
    edges.to_file(tmp_path / "e.gpkg")
    expected = rp.inspect(graph)
    for source in (edges, ox.projection.project_gdf(edges), tmp_path / "e.csv", tmp_path / "e.gpkg"):
        found = rp.inspect(source, **({"snap": 0} if str(source).endswith("gpkg") else {}))
        assert (found.streets, found.pieces) == (expected.streets, expected.pieces)
        assert found.oneway_share == pytest.approx(expected.oneway_share, abs=1e-3)


CLASSES = "from,to,cost,plow,owner\na,b,1,31,City\nb,c,2,32.0,State\nc,a,4,40,City\na,c,8,,city"


@pytest.mark.parametrize(
    ("serve", "required"),
    [
        ("plow=31,32", [1, 2]),
        ({"PLOW": [31, 32]}, [1, 2]),
        (["plow=31", "plow=40"], [1, 3]),
        (["plow=31,32", "owner=CITY"], [1]),
        ({"plow": ""}, [4]),
    ],
)
def test_serve_chooses_what_is_required_and_the_rest_may_be_driven(table, serve, required):
    problem = rp.read(table(CLASSES), serve=serve)
    assert ([id for id, link in problem.links.items() if link.required], len(problem.links)) == (required, 4)


def test_avoid_takes_streets_off_the_map(table):
    assert rp.solve(rp.read(table(CLASSES), serve="plow=40", depot="a")).objective == 7
    assert rp.solve(rp.read(table(CLASSES), serve="plow=40", avoid="owner=State", depot="a")).objective == 8
    assert "--avoid takes 1 street off" in notes_of(table(CLASSES), avoid="owner=State")
    with pytest.warns(rp.InputWarning, match="no street has '33'"):
        rp.read(table(CLASSES), serve="plow=31,33")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"serve": "plough=31"}, "no column 'plough' for --serve. The columns are"),
        ({"serve": "plow=99"}, "no street has '99' under 'plow', whose values are '31', '32'"),
        ({"serve": ["plow=32", "owner=City"]}, "no street on the map meets all of --serve"),
        ({"avoid": "owner=City,State"}, "no street is left"),
        ({"serve": "plow"}, "COLUMN=V1,V2"),
        ({"snap": 2}, "--snap is for maps"),
        ({"snap": -1}, "zero or more"),
        ({"snap": "wide"}, "must be a length"),
        ({"layer": "roads"}, "'layer' is for"),
        ({"profile": "drve"}, "did you mean 'drive'"),
        ({"distances": "d.csv"}, "does not apply"),
    ],
)
def test_a_choice_that_cannot_be_met_is_named(table, options, cause):
    with pytest.raises(rp.InputError, match=cause):
        rp.read(table(CLASSES), **options)


def test_a_layer_from_pgrouting_can_be_measured_and_keeps_its_directions(tmp_path):
    lines = street((0, 0), (30, 0), cost=-1, reverse_cost=2), street((0, 0), (0, 40), (30, 0), cost=7, reverse_cost=7)
    links = rp.read(write_map(tmp_path / "m", *lines), columns={"cost": ""}).links.values()
    assert next((round(link.cost), link.oneway, link.shape[-1]) for link in links) == (30, True, (4, 50))


def test_a_profile_reads_the_lists_of_osmnx_and_leaves_a_towns_own_classes_alone(directions):
    rows = "residential / tertiary,", "residential / steps,", "residential,destination / private"
    assert directions("highway,access", *rows, profile="drive") == ["a-b", None, None]
    with pytest.warns(rp.InputWarning, match="--profile keeps all"):
        assert directions("FCLASS", "Local", profile="drive") == ["a-b"]
