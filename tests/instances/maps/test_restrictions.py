"""OpenStreetMap's turn restrictions."""

import itertools

import pytest

import routeproof as rp
from benchmarks.legality import offences
from benchmarks.maps import EXTRACTS
from tests.support.maps import notes_of, osm_text

ROAD = {"highway": "residential"}
# A ladder: 1 2 3 in the south, 4 5 6 in the north. Way 12 goes on through node 5.
NODES = {1: (0, 0), 2: (100, 0), 3: (200, 0), 4: (0, 80), 5: (100, 80), 6: (200, 80), 7: (100, -50)}
WAYS = {10: [1, 2], 11: [2, 3], 12: [4, 5, 6], 13: [1, 4], 14: [2, 5], 15: [3, 6]}


def relation(start, via, end, id=1, **tags):
    """`via` is a node, or a list of ways."""
    members = [("way", start, "from"), ("way", end, "to")]
    members += [("way", way, "via") for way in via] if isinstance(via, list) else [("node", via, "via")]
    listed = "".join('<member type="{}" ref="{}" role="{}"/>'.format(*member) for member in members)
    tagged = (
        f'<tag k="{key.replace("__", ":")}" v="{value}"/>' for key, value in ({"type": "restriction"} | tags).items()
    )
    return f'<relation id="{id}">{listed}{"".join(tagged)}</relation>'


@pytest.fixture
def write(tmp_path):
    def write_osm(*relations, ways=WAYS):
        ways = {id: (nodes, ROAD) for id, nodes in ways.items()} | {16: ([2, 7], {"highway": "service"})}
        (tmp_path / "m.osm").write_text(osm_text(NODES, ways, "".join(relations)))
        return tmp_path / "m.osm"

    return write_osm


def bans(problem):
    return {tuple(link[0] for link in turn.links) for turn in problem.turns if turn.banned}


@pytest.mark.parametrize(
    ("given", "banned"),
    [
        (relation(10, 2, 14, restriction="no_left_turn"), {(10, 14)}),
        (relation(10, 2, 10, restriction="no_u_turn"), {(10, 10)}),
        (relation(10, 2, 11, restriction="only_straight_on"), {(10, 10), (10, 14)}),
        (relation(10, 2, 16, restriction="only_right_turn"), {(10, 10), (10, 11), (10, 14)}),
        (relation(10, [14], 12, restriction="no_u_turn"), {(10, 14, 12)}),
        (relation(13, [10, 11], 15, restriction="no_u_turn"), {(13, 10, 11, 15)}),
        (relation(13, [10], 14, restriction="only_left_turn"), {(13, 13), (13, 10, 10), (13, 10, 11)}),
        (relation(10, 2, 14, restriction__conditional="no_left_turn @ (Mo-Fr 07:00-09:00; Sa)"), {(10, 14)}),
        (relation(10, 2, 14, restriction="no_left_turn", restriction__conditional="none @ Su"), {(10, 14)}),
        (relation(10, 2, 14, restriction__hgv="no_left_turn"), {(10, 14)}),
        (relation(10, 2, 14, type="restriction:hgv", restriction="no_left_turn"), {(10, 14)}),
        (relation(10, 2, 14, restriction="no_left_turn", **{"except": "psv; bicycle"}), {(10, 14)}),
        (relation(10, 2, 14, restriction="no_left_turn", **{"except": "psv; motor_vehicle"}), set()),
        (relation(10, 2, 14, restriction__bicycle="no_left_turn"), set()),
        (relation(10, 2, 14, restriction="no_left_turn_on_red"), set()),
        (relation(10, 2, 99, restriction="only_left_turn"), set()),
        (relation(10, 2, 14, restriction="no_left_turn", **{"except": "motorcar"}), set()),
        (relation(10, 2, 14, restriction__hgv="no_left_turn", **{"except": "motorcar"}), {(10, 14)}),
    ],
)
def test_a_restriction_bans_what_the_wiki_says_and_no_plan_breaks_it(write, given, banned):
    problem = rp.read(path := write(given), depot=4)
    assert bans(problem) == banned
    assert not offences(path, problem, rp.solve(problem).solution)


def test_an_only_restriction_with_a_sloppy_to_way_leaves_a_way_on(write):
    assert not rp.read(write(relation(10, 2, 15, restriction="only_straight_on"))).turns
    turns = rp.read(write(relation(14, 5, 12, restriction="only_right_turn"))).turns
    assert {turn.links[1] for turn in turns} == {(12, 1), (14, 1)}
    ring = write(relation(10, 2, 17, restriction="only_straight_on"), ways={10: [1, 2], 17: [2, 3, 6, 5, 2]})
    assert bans(rp.read(ring, depot=1)) == {(10, 10)}


def test_the_independent_check_sees_a_banned_turn_and_a_wrong_way(write):
    problem = rp.read(write(), depot=1)
    ends = {frozenset((link.start, link.end)): link.id for link in problem.links.values()}
    steps = [rp.LinkStep(ends[frozenset(pair)], *pair, False) for pair in itertools.pairwise([1, 2, 5, 4, 1])]
    plan = rp.StreetSolution((rp.StreetRoute(tuple(steps)),))
    for given in ((10, 2, 14, "no_left_turn"), (10, 2, 11, "only_straight_on"), (10, [14], 12, "no_u_turn")):
        assert len(offences(write(relation(*given[:3], restriction=given[3])), problem, plan)) == 1
    path = write()
    path.write_text(
        path.read_text().replace('<nd ref="1"/><nd ref="4"/>', '<nd ref="1"/><nd ref="4"/><tag k="oneway" v="yes"/>')
    )
    assert len(offences(path, problem, plan)) == 1


def test_each_profile_has_its_own_restrictions(write):
    path = write(
        relation(10, 2, 14, restriction="no_left_turn", **{"except": "bicycle"}),
        relation(11, 2, 14, 2, restriction__bicycle="no_right_turn"),
    )
    assert [bans(rp.read(path, profile=name)) for name in ("drive", "bike", "walk")] == [{(10, 14)}, {(11, 14)}, set()]


def test_restrictions_are_counted_by_what_became_of_them(write):
    path = write(
        relation(10, 2, 14, restriction__conditional="no_left_turn @ Su"),
        relation(10, 2, 99, 2, restriction="no_left_turn"),
        relation(16, 2, 14, 3, restriction="no_straight_on"),
        relation(10, 2, 11, 4, restriction="left"),
        relation(10, 2, 11, 5, type="restriction:bus", restriction="no_straight_on"),
    )
    assert (
        "Turn restrictions in the file: 5. Obeyed: 1, of which conditional and taken to hold at all times: 1. "
        "Broken, as the extract lacks a member: 1. Not understood: 1 (relation 4). "
        "For no turn that can be driven here: 1. Not for this traffic: 1."
    ) in notes_of(path)


def test_a_street_that_bans_cut_off_is_named_with_them_and_can_be_dropped(write):
    path = write(relation(10, 2, 14, 77, restriction="no_left_turn"), ways={10: [1, 2], 14: [2, 5]})
    with pytest.raises(rp.InputError, match=r"(?s)bans on turns leave no way.*\(14, 1\).*no_left_turn, relation 77"):
        rp.read(path, depot=1)
    assert rp.inspect(path, depot=1).unreachable_share == pytest.approx(80 / 180, abs=0.01)
    with pytest.warns(rp.InputWarning, match="left out 1"):
        result = rp.solve(rp.read(path, depot=1, drop_unreachable=True))
    assert result.objective == pytest.approx(200, abs=0.1)
    assert "relation 77" in result.left_out[0]


@pytest.mark.filterwarnings("ignore::routeproof.InputWarning")
@pytest.mark.parametrize("name", EXTRACTS[1:])
def test_plans_on_published_extracts_are_legal(data, name):
    problem = rp.read(path := data / "real" / name, drop_unreachable=True, capacity=20_000)
    assert len(problem.turns) > 30
    assert not offences(path, problem, rp.solve(problem, method="lns", iterations=3000, workers=1).solution)
