"""Headers, code pages, workbooks and matrices, as people make them."""

import bz2
import gzip
import zipfile

import openpyxl
import osmium
import pandas as pd
import pytest
import xlsxwriter

import routeproof as rp
from routeproof.instances import limits
from tests.support.maps import notes_of

HEADER = ["from", "to", "cost"]


@pytest.fixture
def table(tmp_path):
    def write(text, encoding="utf-8", name="t.csv"):
        (tmp_path / name).write_text(text, encoding)
        return tmp_path / name

    return write


def book_of(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def saved(book, folder):
    book.save(folder / "t.xlsx")
    return folder / "t.xlsx"


def test_a_data_row_is_never_the_header(table):
    with pytest.raises(rp.InputError, match="The columns are 'von', 'nach', 'weite'"):
        rp.read(table("von,nach,weite\nA,U,10\nU,V,20\nV,W,30"), columns={"cost": "20"})
    lines = '"LINESTRING (8 49, 8 49.1)",Street\n"LINESTRING (8 49.1, 8 49.2)",Road'
    for text in (f"course,type\n{lines}", "course;art\n" + lines.replace('",', ";").replace('"', "")):
        assert len(rp.read(table(text)).links) == 2
    with pytest.raises(rp.InputError, match="line 1: this is data"):
        rp.read(table(lines))
    for titles in ("Plan,Winter,2026\nAuthor,JD,12", "0,1,2,3"):
        assert len(rp.read(table(f"{titles}\nfrom,to,length,2026\n1,2,5,0")).links) == 1
    assert rp.read(table("Winter plan\nDepot,7\nfrom,to,2026\na,b,4"), columns={"cost": "2026"}).links[1].cost == 4


@pytest.mark.parametrize(
    "header",
    [
        "FROM_NODE_ID,TO_NODE_ID,SEGMENT_LENGTH",
        "FNODE_,TNODE_,Shape_Leng",
        "Start Junction,End Junction,roadLength (m)",
    ],
)
def test_compound_names_are_recognised(table, header):
    problem = rp.read(table(f"Title\n{header},Salt demand (kg),start_time\na,b,7,3,9"))
    assert [(s.start, s.end, s.cost, s.demand) for s in problem.links.values()] == [("a", "b", 7, 3)]


def test_compound_names_neither_displace_usual_ones_nor_take_cross_streets_for_nodes(table):
    assert rp.read(table("from,to,length,segment_length,total_load\na,b,1,2,3")).links[1].demand == 1
    with pytest.raises(rp.InputError, match="needs a column for 'from'"):
        rp.read(table("FromStreet,ToStreet,length\na,b,1"))
    with pytest.raises(rp.InputError, match="could each be 'cost'"):
        rp.read(table("from,to,SEG_LEN,Shape_Length\na,b,1,2"))
    with pytest.raises(rp.InputError, match="'SOURCE' and 'FNODE_' could each be 'from'"):
        rp.read(table("FNODE_,TNODE_,LENGTH,SOURCE\n1,2,5,gps"))


@pytest.mark.filterwarnings("ignore::routeproof.InputWarning")
@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1252", "Città Università Libertà"),
        ("cp1252", "Peña Núñez Ærøvej"),
        ("cp1252", "São João Conceição"),
        ("cp1250", "Długa Świętokrzyska Żelazna"),
        ("cp1250", "Náměstí Žižkova Dvořákova"),
        ("cp1251", "Гараж Мельница Рынок"),
        ("cp1253", "Αθήνα Ερμού Πλατεία"),
        ("cp1254", "Bağdat İstiklal Kadıköy"),  # noqa: RUF001
        ("cp932", "東京駅 さくら通り 中央通り"),
        ("gbk", "北京路 中山大道 人民广场"),
    ],
)
def test_a_legacy_code_page_is_detected(table, page, names):
    a, b, c = names.split()
    assert list(rp.read(table(f"from;to;cost\n{a};{b};1\n{b};{c};2", page)).nodes) == [a, b, c]


def test_a_bad_row_names_its_street(table):
    with pytest.raises(rp.InputError, match=r"(?s)line 2: .*-5 \(Nettle Lane\).*line 3: .*\(b to c\)"):
        rp.read(table("from,to,cost,name\na,b,-5,Nettle Lane\nb,c,far,"))


@pytest.mark.parametrize("value", ["#SPILL!", "#CALC!", "#NAME?", "#BEZUG!", "#NV", "#¡VALOR!", "Err:502", "#####"])
@pytest.mark.parametrize("column", range(5))
def test_every_error_value_is_refused_in_every_column_that_is_used(table, value, column):
    row = ["a", "b", "1", "Mill Lane", "7"]
    row[column] = value
    with pytest.raises(rp.InputError, match=r"line 2: .*error value"):
        rp.read(table("from,to,cost,name,id\n" + ",".join(row)))
    assert rp.read(table(f"from,to,cost,note\n#1,#b,1,{value}")).depot == "#1"


def test_a_merged_cell_counts_in_each_row_and_a_merged_title_is_no_header(tmp_path):
    book = book_of(["Winter plan"], [*HEADER, "required"], ["a", "b", 1, "yes"], [None, "c", 2], ["a", "d", 4, "no"])
    for area in ("A1:D1", "A3:A4", "D3:D4"):
        book.active.merge_cells(area)
    links = rp.read(saved(book, tmp_path)).links.values()
    assert [(s.start, s.required) for s in links] == [("a", True), ("a", True), ("a", False)]


def test_hidden_sheets_are_skipped_and_hidden_rows_are_named(tmp_path):
    book = book_of(HEADER, ["a", "b", 1], ["b", "c", 2])
    book.active.title, book.active.row_dimensions[3].hidden = "Plan", True
    old = book.create_sheet("Old")
    old.sheet_state = "hidden"
    for row in (HEADER, ["x", "y", 9]):
        old.append(row)
    path = saved(book, tmp_path)
    assert (len(rp.read(path).links), len(rp.read(path, sheet="Old").links)) == (2, 1)
    for words in ("the sheet 'Plan'", "Hidden rows were read like the others: 3", "skipped: 'Old'"):
        assert words in notes_of(path)


def test_formulas_count_only_with_their_values(tmp_path):
    def written(*values):
        with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, [*HEADER, "demand", "note"])
            for number, value in enumerate(values, 1):
                sheet.write_row(number, 0, ["a", "b", 5])
                sheet.write_formula(number, 3, f"=C{number + 1}*2", None, value)
                sheet.write_formula(number, 4, "=1+1")
        return tmp_path / "t.xlsx"

    with pytest.raises(rp.InputError, match=r"row 2: 'demand' .*=C2\*2.*a formula that was never calculated"):
        rp.read(written(0, 0))
    with pytest.raises(rp.InputError, match="1 bad row:\n  row 3"):
        rp.read(written(10, 0))
    assert [link.demand for link in rp.read(written(10, 12)).links.values()] == [10, 12]
    with pytest.raises(rp.InputError, match=r"row 2: 'to' .* never calculated"):
        rp.read(saved(book_of(HEADER, ["a", "=A3", 1]), tmp_path))


def test_the_unpacked_size_of_everything_packed_is_checked_against_the_limit(tmp_path, monkeypatch):
    text = b"from,to,cost\n" + b"a,b,1\n" * 30_000
    (tmp_path / "gz").write_bytes(gzip.compress(text))
    (tmp_path / "bz2").write_bytes(bz2.compress(text))
    with zipfile.ZipFile(tmp_path / "zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("t.csv", text)
    with osmium.SimpleWriter(str(tmp_path / "m.pbf")) as writer:
        for id in range(1, 60_000):
            writer.add_node(osmium.osm.mutable.Node(id=id, location=(4, 50)))
    saved(book_of(HEADER, *[["a", "b", 1]] * 2000), tmp_path)
    monkeypatch.setattr(limits, "MOST_BYTES", 100_000)
    for path in tmp_path.iterdir():
        assert path.stat().st_size < limits.MOST_BYTES
        with pytest.raises(rp.InputError, match=r"too large: it unpacks to .* 100,000"):
            rp.read(path)
    with pytest.raises(rp.InputError, match="too large: it unpacks"):
        rp.read(pd.DataFrame([["a", "b", 1]], columns=HEADER), nodes=tmp_path / "t.xlsx")


SITES = "name,lat,lon,score,{}\nInn,50,4,0,\nMill,50.001,4,2,30\nHill,50,4.001,4,30"


@pytest.mark.parametrize("column", ["duration (min)", "visit_minutes", "Stay [h]"])
def test_minutes_are_not_added_to_metres(table, column):
    with pytest.raises(rp.InputError, match="is a time, and cannot be added to distances in metres without a speed"):
        rp.read(table(SITES.format(column)), budget=500)
    assert rp.read(table(SITES.format(column)), budget=500, columns={"visit": ""}).sites["Mill"].visit == 0
    assert rp.read(table(SITES.format("visit")), budget=500).sites["Mill"].visit == 30


def test_a_name_finds_its_site_although_other_names_repeat(table):
    path = table("name,x,y,score\nInn,0,0,0\nOwl Tower,1,0,1\nWell,2,0,1\nWell,3,0,1")
    assert rp.read(path, budget=9, depot="owl tower").depot == 2
    with pytest.raises(rp.InputError, match=r"could be any of the sites \[3, 4\]"):
        rp.read(path, budget=9, end="Well")


def test_a_matrix_is_matched_by_its_labels_in_any_order(table, tmp_path):
    text = "Minutes\nfrom/to,Hill,Far,inn,Mill\nMill,3,9,5,\nInn,6,9,0,4\nFar,9,0,9,9\nHill,-,9,7,8"
    frame = pd.read_csv(table(text, name="d.csv"), index_col=0, skiprows=1)
    frame.to_excel(tmp_path / "d.xlsx")
    for matrix in (tmp_path / "d.csv", tmp_path / "d.xlsx", frame, frame.reset_index()):
        problem = rp.read(table("name,score\nInn,0\nMill,2\nHill,4"), distances=matrix, budget=14)
        assert [[problem.distance(a, b) for b in problem.sites] for a in problem.sites] == [
            [0, 4, 6],
            [5, 0, 3],
            [7, 8, 0],
        ]
    assert rp.solve(problem).solution.routes[0].visits == ("Inn", "Mill", "Hill", "Inn")


def test_the_row_numbers_of_pandas_are_not_taken_for_labels(table, tmp_path):
    frame = pd.DataFrame([[1, 0, 1, 2], [2, 3, 0, 4], [3, 5, 6, 0], [4, 7, 7, 7]], columns=["id", 1, 2, 3])
    frame.to_csv(tmp_path / "d.csv")
    for matrix in (frame, frame.set_index("id"), tmp_path / "d.csv"):
        problem = rp.read(table("id,score\n1,0\n2,2\n3,4"), distances=matrix, budget=9)
        assert [problem.distance(1, 2), problem.distance(3, 2)] == [1, 6]


def test_sites_with_a_matrix_of_minutes_keep_their_places_on_the_map(table, tmp_path):
    matrix = table(",Inn,Mill,Hill\nInn,0,4,6\nMill,5,0,3\nHill,6,3,0", name="d.csv")
    rp.write(rp.read(table(SITES.format("duration (min)")), distances=matrix, budget=45, depot="50,4"), tmp_path / "p")
    problem = rp.read(tmp_path / "p")
    rp.export(problem, result := rp.solve(problem), tmp_path / "r.gpx")
    assert result.objective == 4
    assert 'lat="50.0000000" lon="4.0010000"' in (tmp_path / "r.gpx").read_text()


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (",Inn,Mill\nInn,0,4", "there is no row for 'Mill'"),
        (",Inn,Mill\nInn,0,\nMill,5,0", "line 2: the distance from 'Inn' to 'Mill' is blank"),
        (",Inn,Mill\nInn,0,4\nMill,-5,0", "line 3: the distance from 'Mill' to 'Inn' must be zero or more"),
        (",Inn,Mill\nInn,0,4\nMill,5,0\nMill,6,0", "more than one row for 'Mill'"),
        ("0,4\n5,0", "must name the sites"),
    ],
)
def test_a_fault_in_a_matrix_is_named(table, matrix, cause):
    with pytest.raises(rp.InputError, match=f"d.csv: .*{cause}"):
        rp.read(table("name,score\nInn,0\nMill,2"), distances=table(matrix, name="d.csv"), budget=9)
