import csv
import random
import warnings

import pytest

import routeproof as rp
from tests.support.streets import optimum

DIALECTS = [f"hamlet-{name}.dat" for name in ("spanish", "danish", "english", "portuguese", "numeric")]
FILES = [*DIALECTS, "market-sintef.dat"]


def content(problem):
    links = [(s.start, s.end, s.cost, s.demand, s.required, s.oneway) for s in problem.links.values()]
    return problem.depot, problem.capacity, problem.vehicles, links, dict(problem.nodes)


def edited(samples, tmp_path, name, old, new):
    text = (samples / name).read_text()
    assert old in text
    (tmp_path / "map.txt").write_text(text.replace(old, new, 1))
    return tmp_path / "map.txt"


@pytest.mark.parametrize("name", DIALECTS)
def test_each_dialect_gives_the_same_problem_without_a_fleet_limit(samples, name):
    problem = rp.read(samples / name)
    rows = [(s.id, s.start - problem.depot, s.end - problem.depot, s.cost, s.demand) for s in problem.links.values()]
    assert rows == [(1, 0, 1, 3, 6), (2, 1, 2, 4, 5), (3, 2, 3, 5, 4), (4, 3, 0, 2, 0), (5, 0, 2, 9, 0)]
    assert (problem.capacity, problem.vehicles, optimum(problem)) == (10, None, 20)


def test_sintef_keeps_labels_and_the_fleet_and_ignores_service_costs(samples):
    problem = rp.read(samples / "market-sintef.dat")
    assert [(s.id, s.oneway, s.required) for s in problem.links.values()] == [
        ("E1", False, True),
        ("NrE1", False, False),
        ("A1", True, True),
        ("NrA1", True, False),
        ("NrA2", True, False),
    ]
    assert (problem.name, problem.vehicles, problem.nodes[4].demand, optimum(problem)) == ("market", 2, 3, 17)


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.encode("utf-16-le"),
        lambda text: text.encode("utf-32"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace(" ", "\t").encode(),
        lambda text: text.replace("\t", "\xa0").encode("cp1252"),
        lambda text: text.upper().encode(),
        lambda text: text.lower().encode(),
        lambda text: ("\n \n" + text.replace("\n", "  \n\n")).encode(),
        lambda text: text.rstrip().encode(),
    ],
)
def test_the_way_a_file_was_saved_changes_nothing(samples, tmp_path, name, save):
    (tmp_path / "saved").write_bytes(save((samples / name).read_text()))
    assert content(rp.read(tmp_path / "saved")) == content(rp.read(samples / name))


@pytest.mark.parametrize("name", FILES)
def test_a_file_cut_anywhere_is_refused_with_its_line_or_reads_the_same(samples, tmp_path, name):
    text, whole, path = (samples / name).read_text(), content(rp.read(samples / name)), tmp_path / "cut.dat"
    refusals = []
    for length in range(2, len(text)):
        path.write_text(text[:length])
        try:
            assert content(rp.read(path)) == whole
        except rp.InputError as error:
            refusals.append(str(error))
    assert len(refusals) >= len(text) - 5
    assert all(refusal.startswith(f"{path}, line ") for refusal in refusals)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (
            FILES[0],
            "coste 4",
            "coste -4",
            r"line 12: street 2 \(2 to 3\): the cost must be zero or more, not -4",
        ),
        (FILES[0], "coste 4", "coste NaN", r"line 12: street 2 .*not nan"),
        (FILES[0], "coste 4", "coste 4,5", "line 12: the cost must be a number, not '4,5'"),
        (FILES[0], "demanda 5", "demanda 11", "line 12: street 2 .* demand 11, above the capacity 10"),
        (FILES[0], " demanda 5", "", "line 12: expected an edge"),
        (FILES[0], "coste 9", "coste 9 demanda 1", "line 16: an edge with demand 1"),
        (FILES[0], "( 3, 4)", "( 3, 5)", "line 13: a vertex is 5, but the file declares 4"),
        (FILES[0], "VERTICES : 4", "VERTICES : 1000000000", "line 3: VERTICES is 1000000000, and at most"),
        (
            FILES[0],
            "_REQ : 3",
            "_REQ : 4",
            "line 4: ARISTAS_REQ promises 4 required edges, but the file has 3",
        ),
        (FILES[0], "VEHICULOS", "CAPACIDAD", "line 7: CAPACIDAD was already given on line 6"),
        (FILES[0], "VEHICULOS", "RACIMOS", "line 6: RACIMOS promises 1 clusters, but the file has 0"),
        (
            FILES[0],
            "DEPOSITO :   1",
            "DEPOSITO : 0",
            "not all can be served:\n  street 1 .*cannot be reached from the depot 0",
        ),
        (FILES[2], "END", "END\n1 2 3 4", "line 16: unexpected"),
        (FILES[4], "4\n5", "1000000000\n5", "line 1: the number of vertices is 1000000000"),
        (FILES[4], "4\n5", "4\n4", "line 7: expected only the vehicles"),
        (FILES[5], "#Nodes:\t\t4", "#Nodes: 1000000000", "line 6: #Nodes is 1000000000"),
        (FILES[5], "#Vehicles:\t2", "#Vehicles: 1", "the fleet is too small: a total demand of 14"),
        (FILES[5], "#Vehicles:\t2", "#Vehicles: 0", "line 3: the number of vehicles"),
        (FILES[5], "A1\t2\t3\t4", "A1\t2\t3\t-4", r"line 23: street 'A1' \(2 to 3\)"),
        (FILES[5], "NrA2", "NrA1", "line 27: .*its id is taken"),
        (FILES[5], "NrA2", "NrA3 1 2 3\nNrA2", "line 8: #Arcs promises 3 arcs, but the file has 4"),
    ],
)
def test_a_fault_is_named_with_its_place(samples, tmp_path, name, old, new, message):
    with pytest.raises(rp.InputError, match=rf"map\.txt[,:] {message}"):
        rp.read(edited(samples, tmp_path, name, old, new))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "is empty"),
        (b"\x89PNG\0\0\1", "not a text file"),
        (b"Dear Sir", "no known format"),
        (b"{\n[", "line 2"),
    ],
)
def test_what_is_no_problem_is_refused(tmp_path, data, message):
    (tmp_path / "file").write_bytes(data)
    with pytest.raises(rp.InputError, match=message):
        rp.read(tmp_path / "file")


def test_a_second_instance_and_an_unknown_key_are_warned_of(samples, tmp_path):
    (tmp_path / "twice").write_text((samples / FILES[5]).read_text() * 2 + "based on a market town")
    with pytest.warns(rp.InputWarning, match="line 28: a second instance"):
        assert len(rp.read(tmp_path / "twice").links) == 5
    with pytest.warns(rp.InputWarning, match="line 6: ignored the unknown key"):
        rp.read(edited(samples, tmp_path, FILES[0], "VEHICULOS", "SPEED"))


@pytest.mark.filterwarnings("ignore::routeproof.InputWarning")
@pytest.mark.parametrize("name", [*FILES, "streets-format-1.json"])
def test_a_damaged_file_gives_a_problem_or_our_own_error(samples, tmp_path, name):
    rng, original, refused = random.Random(1), (samples / name).read_bytes(), 0
    for _ in range(200):
        at = rng.randrange(len(original))
        junk = rng.choice([b"", b"-", b"9" * 40, b"\n", b":", b"\xff", b"null", b"[]", b"1e999", b" ", "²".encode()])
        (tmp_path / "damaged").write_bytes(original[:at] + junk + original[at + rng.randrange(4) :])
        try:
            rp.read(tmp_path / "damaged")
        except rp.InputError:
            refused += 1
    assert refused > 50


def test_every_public_file_is_read_with_the_published_fleet(data):
    with warnings.catch_warnings(record=True, action="always") as caught:
        problems = {path: rp.read(path) for path in (data / "routing").rglob("*.*")}
    assert len(caught) == 3  # the files that hold their instance twice
    for row in csv.DictReader((data / "reference" / "mcgrp.csv").read_text().splitlines()):
        vehicles = problems[data / "routing" / "mcgrp" / f"{row['instance']}.dat"].vehicles
        assert vehicles == (int(row["vehicles"]) if row["vehicles"] else None)
