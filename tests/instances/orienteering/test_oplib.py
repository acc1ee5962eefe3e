import random

import pytest

import routeproof as rp

MATRIX = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]
LAYOUTS = {
    "FULL_MATRIX": "0 1 2 3 1 0\n4 5 2 4 0 6 3 5 6 0",
    "UPPER_ROW": "1 2 3 4 5 6",
    "LOWER_ROW": "1 2 4 3 5 6",
    "UPPER_DIAG_ROW": "0 1 2 3 0 4 5 0 6 0",
    "LOWER_DIAG_ROW": "0 1 0 2 4 0 3 5 6 0",
    "UPPER_COL": "1 2 4 3 5 6",
    "LOWER_COL": "1 2 3 4 5 6",
    "UPPER_DIAG_COL": "0 1 0 2 4 0 3 5 6 0",
    "LOWER_DIAG_COL": "0 1 2 3 0 4 5 0 6 0",
}


@pytest.fixture
def edited(samples, tmp_path):
    def edit(old, new):
        text = (samples / "corner.oplib").read_text()
        assert old in text
        (tmp_path / "sites.txt").write_text(text.replace(old, new, 1))
        return tmp_path / "sites.txt"

    return edit


def explicit(layout, numbers):
    return f"EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{numbers}\nDISPLAY_DATA_SECTION"


def content(problem):
    return problem.depot, problem.budget, problem.metric, dict(problem.sites)


def test_a_file_is_read_whole(samples):
    problem = rp.read(samples / "corner.oplib")
    assert (problem.name, problem.depot, problem.budget, problem.distance(1, 4)) == ("corner", 2, 12, 28)
    assert problem.sites[3] == rp.Site(id=3, score=4, position=(3, 4))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_matrix_layout(edited, layout):
    problem = rp.read(edited("EUC_2D\nNODE_COORD_SECTION", explicit(layout, LAYOUTS[layout])))
    assert [[problem.distance(a, b) for b in range(1, 5)] for a in range(1, 5)] == MATRIX
    assert problem.sites[4].position == (20, 20)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-16"),
        lambda text: text.lower().encode("utf-8-sig"),
        lambda text: text.replace("\n", " \r\n\r\n").replace(" ", "\t").encode(),
        lambda text: text.replace("_SECTION", "_SECTION :").removesuffix("EOF\n").encode(),
    ],
)
def test_the_way_a_file_was_saved_changes_nothing(samples, tmp_path, save):
    (tmp_path / "saved").write_bytes(save((samples / "corner.oplib").read_text()))
    assert content(rp.read(tmp_path / "saved")) == content(rp.read(samples / "corner.oplib"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "NODE_SCORE_SECTION\n1 1\n2 2\n3 4\n4 50\n",
            "",
            "line 15: the file ends here, without a NODE_SCORE_SECTION",
        ),
        ("COST_LIMIT : 12\n", "", "line 19: .*without having given the COST_LIMIT"),
        ("4 20 20\n", "", "line 7: NODE_COORD_SECTION has 3 rows, but DIMENSION is 4"),
        ("4 20 20", "5 20 20", "line 11: site 5 has no score"),
        ("4 20 20", "3 20 20", "line 11: site 3 was already given on line 10"),
        ("4 20 20", "4 20", "line 11: EUC_2D needs 2 coordinates, not 1"),
        ("4 50", "4 -50", "line 16: the score of site 4 must be zero or more"),
        ("4 50", "4 lots", "line 16: a value of site 4 must be a number"),
        (": 4", ": 1000000000", "line 4: DIMENSION is 1000000000"),
        (": 12", ": -12", "line 5: COST_LIMIT must be zero or more"),
        (": OP", ": TSP", "line 3: unknown TYPE 'TSP'"),
        ("EUC_2D", "XRAY1", "line 6: unknown EDGE_WEIGHT_TYPE"),
        ("2\n-1", "7\n-1", "line 17: DEPOT_SECTION must name one of the sites"),
        ("DEPOT_SECTION", "FIXED_EDGES_SECTION", "line 17: FIXED_EDGES_SECTION is not supported"),
        (
            "EUC_2D\nNODE_COORD_SECTION",
            explicit("UPPER_ROW", "1 2 3"),
            "line 8: .*3 numbers, but UPPER_ROW for 4 sites needs 6",
        ),
        (
            "EUC_2D\nNODE_COORD_SECTION",
            explicit("UPPER_ROW", "1 2 3\n4 nan 6"),
            "line 10: a distance must be a finite",
        ),
    ],
)
def test_a_fault_is_named_with_its_line(edited, old, new, message):
    with pytest.raises(rp.InputError, match=rf"sites\.txt, {message}"):
        rp.read(edited(old, new))


@pytest.mark.filterwarnings("ignore::routeproof.InputWarning")
def test_a_cut_file_is_never_misread_and_a_damaged_one_gives_our_own_error(samples, tmp_path):
    text, whole, path = (
        (samples / "corner.oplib").read_text(),
        rp.read(samples / "corner.oplib"),
        tmp_path / "file",
    )
    rng, refused = random.Random(0), 0
    for at in range(len(text)):
        junk = rng.choice(["", "-", "9" * 40, "\n", ":", "1e999", " ", "EOF\n"])
        for cut, damaged in ((True, text[:at]), (False, text[:at] + junk + text[at + 1 :])):
            path.write_text(damaged)
            try:
                assert content(rp.read(path)) == content(whole) or not cut
            except rp.InputError:
                refused += 1
    assert refused > len(text)


def test_a_tour_goes_through_a_sol_file(samples, tmp_path):
    problem = rp.read(samples / "corner.oplib")
    for visits, length in (((2, 3, 1, 2), 12), ((2, 2), 0)):
        solution = rp.OrienteeringSolution((rp.Tour(visits, length),))
        rp.write_tour(problem, solution, tmp_path / "tour.sol")
        result = rp.read_result(tmp_path / "tour.sol")
        assert (result.solution, result.objective) == (solution, rp.check(problem, solution))
    with pytest.raises(rp.InputError, match="this is a tour, not a problem"):
        rp.read(tmp_path / "tour.sol")
    with pytest.raises(rp.InputError, match="whole numbers as ids, not 'inn'"):
        rp.write_tour(rp.read(samples / "orienteering-format-1.json"), solution, tmp_path / "tour.sol")


def test_the_six_published_tours_re_cost_exactly(data):
    paths = sorted((data / "orienteering" / "solutions").glob("*.sol"))
    assert len(paths) == 6
    for path in paths:
        published = rp.read_result(path)
        assert published.solution.routes[0].length > 0  # so that `check` verifies it
        assert (
            rp.check(rp.read(data / "orienteering" / "oplib" / f"{path.stem}.oplib"), published) == published.objective
        )
