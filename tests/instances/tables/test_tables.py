import json

import networkx as nx
import openpyxl
import pandas as pd
import pytest

import routeproof as rp
from tests.support.command import routeproof

HEADER = ["from", "to", "cost", "demand", "required", "oneway", "name"]
ROWS = [
    ["yard", "mill", 2.5, 3, "yes", "no", "Mühlweg"],
    ["mill", "church", 1200, 2, "yes", "no", "Church St, north"],
    ["church", "yard", 4.25, 3, "no", "yes", "Hill Road"],
]
STREETS = [
    (1, "yard", "mill", 2.5, 3, True, False, "Mühlweg"),
    (2, "mill", "church", 1200, 2, True, False, "Church St, north"),
    (3, "church", "yard", 4.25, 0, False, True, "Hill Road"),
]
CLEAN = pd.DataFrame(ROWS, columns=HEADER).to_csv(index=False)
SEMICOLONS = pd.DataFrame(ROWS, columns=HEADER).to_csv(index=False, sep=";", decimal=",")


def streets(problem):
    return [(s.id, s.start, s.end, s.cost, s.demand, s.required, s.oneway, s.name) for s in problem.links.values()]


@pytest.fixture
def read(tmp_path):
    def read_text(content, **options):
        (tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return rp.read(tmp_path / "t.csv", **options)

    return read_text


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n").encode("cp1252"),
        CLEAN.replace("ü", "u\u0308"),
        SEMICOLONS,
        SEMICOLONS.replace("1200,0", "1.200"),
        "sep=;\n" + SEMICOLONS.replace("1200,0", "1 200,0"),
        CLEAN.replace("1200.0", '"1,200"'),
        pd.DataFrame(ROWS, columns=HEADER).to_csv(index=False, sep="\t"),
        "Name: winter plan, 2026\n\n,,,\n" + CLEAN.replace("\n", "\n,,,,,,\n\n"),
        CLEAN.replace(",y", " , y").replace('north"', 'north" ').replace("from,to,cost", " FROM , To,Length (m)"),
        CLEAN.replace("yes", "TRUE").replace(",no", ",0"),
        CLEAN.replace("yes", "x").replace(",no", ","),
    ],
)
def test_a_file_as_people_save_it_gives_the_same_streets(read, content):
    assert streets(read(content)) == STREETS


def test_a_workbook_and_a_data_frame_give_the_same_streets(tmp_path):
    assert streets(rp.read(pd.DataFrame(ROWS, columns=HEADER))) == STREETS
    book = openpyxl.Workbook()
    book.active.append(["Notes on the plan"])
    for title in ("north", "south"):
        sheet = book.create_sheet(title)
        for row in (["Winter plan"], [], HEADER, *ROWS):
            sheet.append(row)
        book.save(tmp_path / f"{title}.xlsx")
    assert streets(rp.read(tmp_path / "north.xlsx")) == STREETS
    with pytest.raises(rp.InputError, match="'north', 'south' each hold a table; choose with --sheet"):
        rp.read(tmp_path / "south.xlsx")
    assert streets(rp.read(tmp_path / "south.xlsx", sheet="south")) == STREETS


def test_defaults_clusters_and_reversed_streets(read):
    problem = read("id,u,v,dist,zone,oneway\n007,1,2,3,a,-1\n8,1.0,2,4,a,\n9,2,3,5,,")
    assert streets(problem)[:2] == [("007", 2, 1, 3, 3, True, True, ""), (8, 1, 2, 4, 4, True, False, "")]
    assert list(problem.clusters.values()) == [rp.Cluster(id="a", links=("007", 8), nodes=())]


def test_labels_that_differ_in_case_are_one_and_a_warning_says_so(read):
    with pytest.warns(rp.InputWarning, match="'Mill' and 'MILL'"):
        problem = read("from,to,cost\nyard,Mill,1\nMILL,yard,2", depot="mill")
    assert (set(problem.nodes), problem.depot) == ({"yard", "Mill"}, "Mill")


def test_another_code_page_can_be_named(read):
    content = "from,to,cost\nŁódź,b,1".encode("cp1250")
    assert "Windows-1252" in rp.solve(read(content)).messages[0]
    assert read(content, encoding="cp1250").depot == "Łódź"
    with pytest.warns(rp.InputWarning, match="another code page"):
        read("from,to,cost\nМинск,b,1".encode("cp1251"))  # noqa: RUF001


@pytest.mark.parametrize(
    ("content", "cause", "options"),
    [
        ("from;to;cost\na;b;1.234", "line 2: 'cost' 1.234 may have decimals or thousands", {"decimal": "."}),
        ('from,to,cost\na,b,"1,234"', "--decimal", {"decimal": ","}),
        ("from,to,time,length\na,b,1.234,9", "could each be 'cost'", {"columns": {"cost": "TIME"}}),
        ("from,to,cost,seats\na,b,1.234,1", "streets or of rides; say which", {"problem": "street-routing"}),
        ("from,to,km\na,b,1.234", "--column cost=NAME. The columns are 'from', 'to'", {"columns": {"cost": "km"}}),
        ("von,nach,m\na,b,1.234", "needs a column", {"columns": {"from": "von", "to": "nach", "cost": "m"}}),
    ],
)
def test_what_is_in_doubt_is_named_and_an_option_settles_it(read, content, cause, options):
    with pytest.raises(rp.InputError, match=cause):
        read(content, skip_bad_rows=True)
    assert read(content, **options).links[1].cost == 1.234


def test_bad_rows_stop_the_reading_or_are_named_in_the_result(read):
    content = "from,to,cost,required\na,b,1,1\n\nb,c,far,1\nb,,2,1\nb,c,-2,1\nb,c,2,perhaps\nb,c,2,5,1\nb,a,2,1"
    with pytest.raises(rp.InputError, match=r"(?s)5 bad rows.*line 4: 'cost' must be a number.*line 8: it has 5 cells"):
        read(content)
    with pytest.warns(rp.InputWarning, match="skipped 5 bad rows"):
        problem = read(content, skip_bad_rows=True)
    assert list(problem.links) == [1, 7]
    assert [line.split(":")[0] for line in rp.solve(problem).left_out] == [f"line {n}" for n in range(4, 9)]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ('from,to,cost,note\na,b,1,"open\nb,c,2,x', {}, "line 2: the quotes"),
        ("id,from,to,cost\n1,a,b,1\n1,b,c,2", {}, "line 3: the id 1 is that of line 2"),
        ("id,origin,destination\n1,0,2\nTotal,0,2", {"capacity": 2}, "line 3: it is a row of totals"),
        ("from,to,cost", {}, "no rows"),
        (CLEAN, {"depot": "yerd"}, "did you mean 'yard'"),
        (CLEAN, {"depot": "50,4"}, "no latitudes"),
        (CLEAN, {"budget": 3}, "--budget does not apply"),
        (CLEAN, {"capcity": 3}, "did you mean 'capacity'"),
        (CLEAN, {"columns": {"cots": "name"}}, "did you mean 'cost'"),
        (CLEAN, {"columns": {"cost": "km"}}, "no column 'km'"),
        ("x,y,score\n0,0,1", {}, "needs --budget"),
        ("origin,destination\n0,1", {}, "needs --capacity"),
        ("origin,destination\na,c\nb,c", {"capacity": 2}, "whether station 'a' comes before 'b'"),
        ("origin,destination\na,b\nb,a", {"capacity": 2}, "no order along a line"),
        (b"\xd0\xcf\x11\xe0", {}, "save it as xlsx"),
    ],
)
def test_an_error_names_its_cause(read, content, options, cause):
    with pytest.raises(rp.InputError, match=cause):
        read(content, **options)


def test_sites_with_every_role(read):
    content = "Name,Latitude,Longitude,Prize,Visit,Mandatory\ninn,50,4,0,,\nfort,50.01,4,5,100,yes\nbay,50,4.01,9,0,no"
    problem = read(content, budget=3000, depot=(50.001, 4), end="free", vehicles=2)
    assert (problem.depot, problem.end, problem.vehicles, problem.metric) == ("inn", "free", 2, "haversine")
    assert problem.sites["fort"] == rp.Site(
        id="fort", score=5, position=(50.01, 4), visit=100, mandatory=True, name="fort"
    )
    assert read(content, budget=3000, end="50,4.011").end == "bay"
    with pytest.raises(rp.InputError, match="give the latitude first"):
        read(content, budget=3000, depot="4,50")


def test_rides_get_the_order_of_their_stations(read):
    assert read("from,to,passengers\n9,10,2\n2,9,1", capacity=2).stations == (2, 9, 10)
    assert read("Origin,Destination\nlabs,zoo\ngate,labs", capacity=2).stations == ("gate", "labs", "zoo")
    with pytest.warns(rp.InputWarning, match="line 3.*not after its origin"):
        problem = read("origin,destination\na,b\nb,a", capacity=2, stations=["a", "b"], skip_bad_rows=True)
    assert list(problem.requests) == [1]


def test_a_table_of_nodes_places_the_streets(read):
    nodes = pd.DataFrame({"id": ["yard", "mill", "church"], "lat": [50, 50.01, 50], "lon": [4, 4, 4.01]})
    problem = read(CLEAN, nodes=nodes, depot="50.009,4")
    assert (problem.depot, problem.geographic, problem.nodes["mill"].position) == ("mill", True, (4, 50.01))


@pytest.mark.parametrize(
    ("kind", "option"),
    [(kind, "sheet") for kind in ("csv", "frame", "graph", "graphml", "geojson", "json")]
    + [(kind, "nodes") for kind in ("graph", "graphml", "geojson", "json")],
)
def test_an_option_for_another_kind_of_input_is_refused(tmp_path, kind, option):
    graph, path = nx.path_graph(3), tmp_path / f"input.{kind}"
    line = {"type": "Feature", "properties": {}, "geometry": {"type": "LineString", "coordinates": [[4, 50], [4, 51]]}}
    texts = {
        "csv": CLEAN,
        "graphml": "\n".join(nx.generate_graphml(graph)),
        "geojson": json.dumps({"type": "FeatureCollection", "features": [line]}),
        "json": '{"format": 1, "problem": "street-routing", "depot": 1, "links": [{"from": 1, "to": 2, "cost": 1}]}',
    }
    path.write_text(texts.get(kind, ""), encoding="utf-8")
    source = {"frame": pd.DataFrame(ROWS, columns=HEADER), "graph": graph}.get(kind, path)
    assert rp.read(source).links
    with pytest.raises(rp.InputError, match=f"'{option}' is for (workbooks|tables), and not"):
        rp.read(source, **{option: "other"})


def test_options_replace_what_a_benchmark_file_says(samples):
    problem = rp.read(samples / "hamlet-english.dat", capacity=99, vehicles=2, depot="2", objective="longest")
    assert (problem.capacity, problem.vehicles, problem.depot, problem.objective) == (99, 2, 2, "longest")
    with pytest.raises(rp.InputError, match="'both_sides' is for tables and maps"):
        rp.read(samples / "hamlet-english.dat", both_sides=True)


def test_flags_and_script_keys_agree_and_check_needs_neither_again(tmp_path):
    (tmp_path / "t.csv").write_text("from,to,km\na,b,1\na,c,2\nc,d,oops\ny,z,1")
    options = {"depot": "b", "capacity": 2, "vehicles": 2, "max_route_cost": 6, "objective": "longest"}
    options |= {"skip_bad_rows": True, "drop_unreachable": True}
    flags = [f"--{key.replace('_', '-')}" + f"={value}" * (value is not True) for key, value in options.items()]
    keys = "".join(f"{key} = {json.dumps(value)}\n" for key, value in options.items())
    (tmp_path / "job.toml").write_text(f'instance = "t.csv"\noutput = "b.json"\n{keys}[columns]\ncost = "km"')
    assert routeproof("solve", "t.csv", "--column", "cost=km", *flags, "--output=a.json", cwd=tmp_path).returncode == 0
    assert routeproof("solve", "--config", "job.toml", cwd=tmp_path).returncode == 0
    for result in (rp.read_result(tmp_path / name) for name in ("a.json", "b.json")):
        assert (result.objective, len(result.left_out)) == (6, 2)
        assert result.options == options | {"columns": {"cost": "km"}}
    assert routeproof("check", "t.csv", "a.json", cwd=tmp_path).returncode == 0
    assert routeproof("check", "t.csv", "a.json", "--vehicles=2", "--depot=a", cwd=tmp_path).returncode == 1


@pytest.mark.parametrize(
    ("name", "options", "best"),
    [("edgelist_sleeping_giant", {"depot": "b_end_east"}, 32.12), ("edgelist_seven_bridges", {}, 39)],
)
def test_published_postman_tours_are_proved(data, name, options, best):
    result = rp.solve(rp.read(data / "real" / f"{name}.csv", **options), time_limit=60)
    assert (result.status, result.objective) == ("optimal", best)


def test_real_rides_and_sites(data):
    with pytest.raises(rp.InputError, match="10 bad rows:\n  line 81"):
        rp.read(data / "real" / "xiamen_bus_rides.csv", capacity=31)
    assert rp.solve(rp.read(data / "real" / "edinburgh_sites.csv", budget=5000), time_limit=60).status == "optimal"


def test_letters_for_directions_are_not_taken_for_true_and_false(read):
    ways = [(s.start, s.oneway) for s in read("from,to,cost,oneway\na,b,1,B\na,b,1,F\na,b,1,T").links.values()]
    assert ways == [("a", False), ("a", True), ("b", True)]
    assert [s.oneway for s in read("from,to,cost,oneway\na,b,1,F\na,b,1,T").links.values()] == [False, True]


def test_a_blank_in_required_is_the_opposite_of_what_is_marked(read):
    def required(*marks):
        return [
            s.required for s in read("from,to,cost,required" + "".join(f"\na,b,1,{m}" for m in marks)).links.values()
        ]

    assert (required("no", ""), required("x", "")) == ([False, True], [True, False])
    with pytest.warns(rp.InputWarning, match="1 streets do not say"):
        assert required("yes", "no", "") == [True, False, False]


def test_what_a_spreadsheet_could_not_work_out_is_a_bad_row(read, tmp_path):
    with pytest.raises(rp.InputError, match="line 3: 'to' is #N/A"):
        read("from,to,cost\na,b,1\nb,#N/A,1")
    book = openpyxl.Workbook()
    for row in (["from", "to", "cost", "oneway"], ["a", "b", 1, "=C2>0"]):
        book.active.append(row)
    book.save(tmp_path / "f.xlsx")
    with pytest.raises(rp.InputError, match="row 2: 'oneway' must be yes, no or -1, not '=C2>0'"):
        rp.read(tmp_path / "f.xlsx")


def test_coordinates_do_not_decide_the_decimal_mark_of_scores(read):
    assert read("lat;lon;score\n50.85;4.35;1,250", budget=1).sites[1].score == 1.25
