"""Mixed CARP files, and CARPLIB files with time windows."""

import pytest

import routeproof as rp

MIXED = """NAME : lane.dat
NODES : 3
REQ_EDGES : 1
NOREQ_EDGES : 0
REQ_ARCS : 1
NOREQ_ARCS : 1
VEHICLES : 1
CAPACITY : 5
DUMPING_COST : 30
MAX_TRIP : 1
LIST_REQ_EDGES :
(1,2) serv_cost 9 trav_cost 2 demand 4
LIST_REQ_ARCS :
(2,3) serv_cost 7 trav_cost 3 demand 4
LIST_NOREQ_ARCS :
(3,1) cost 4
DEPOT : 1
"""
WINDOWS = """NOMBRE : lane
VERTICES : 3
ARISTAS_REQ : 1
ARISTAS_NOREQ : 1
CAPACIDAD : 5
LISTA_ARISTAS_REQ :
( 2, 3) coste 5 demanda 1 start 12 end 15
LISTA_ARISTAS_NOREQ :
( 1, 2) coste 4
DEPOSITO : 1
COST_MUL : 2
DEMAND_MUL : 3
"""


def read(tmp_path, text):
    (tmp_path / "f").write_text(text)
    return rp.read(tmp_path / "f")


def test_serving_includes_driving_and_each_route_pays_for_dumping(tmp_path):
    assert rp.solve(read(tmp_path, MIXED)).objective == (9 + 2 + 30) + (2 + 7 + 4 + 30)


def test_times_are_multiples_of_the_cost(tmp_path):
    link = read(tmp_path, WINDOWS).links[1]
    assert (link.drive_time, link.service_time, link.earliest, link.latest) == (10, 15, 12, 15)


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (MIXED, "REQ_ARCS : 1\nNO", "REQ_ARCS : 2\nNO", "REQ_ARCS"),
        (MIXED, "trav_cost 3 ", "", "line 14: expected a street"),
        (MIXED, "(3,1)", "(4,1)", "line 16"),
        (WINDOWS, "COST_MUL : 2\n", "", "driving factor"),
        (WINDOWS, "end 15", "end 11", "line 7.*closes at 11, before it opens at 12"),
        (WINDOWS, "start 12 end 15", "start 0 end 7", "by 7, and no vehicle is there before 8"),
    ],
)
def test_a_fault_is_named(tmp_path, text, old, new, message):
    with pytest.raises(rp.InputError, match=message):
        read(tmp_path, text.replace(old, new))


@pytest.mark.parametrize(("folder", "count"), [("mixed", 36), ("windows", 24)])
def test_every_public_file_is_read_with_the_services_of_its_rows(data, folder, count):
    paths = sorted((data / "fleets" / folder).iterdir())
    assert len(paths) == count
    for path in paths:
        if path.stem == "TW-C40C":  # a typing error in the file
            with pytest.raises(rp.InputError, match=r"line 70.*closes at 109, before it opens at 177"):
                rp.read(path)
            continue
        assert sum(link.required for link in rp.read(path).links.values()) == path.read_text().count(" demand")
