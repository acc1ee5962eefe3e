"""Tips, depots, ends and kinds of vehicle, through the public API."""

import json
import random
from dataclasses import replace

import pytest

import routeproof as rp
from routeproof.instances.streets.rules import FLEET_RULES, TERRITORY_RULES, Rule
from routeproof.kernels.streets import tables
from routeproof.lns.streets import decomposition
from routeproof.lns.streets.rethreading import Rethreading
from routeproof.portfolios.parameters import STREETS
from tests.support.rules import solved

QUICK = {"iterations": 6000, "time_limit": None, "workers": 1}


def lane(**settings):
    """yard - a - b - works, with a demand of 4 on each of the three streets."""
    problem = rp.StreetRouting("yard", **settings)
    for start, end in (("yard", "a"), ("a", "b"), ("b", "works")):
        problem.add_edge(start, end, 10, 4, id=f"{start}-{end}")
    return problem


def fleet_town(streets=120, **settings):
    town = rp.generate_town(streets, seed=2, capacity=1500, **settings)
    nodes, rng = list(town.nodes), random.Random(0)
    problem = rp.StreetRouting(town.depot, max_route_cost=9000)
    for link in town.links.values():
        add, vehicles = problem.add_arc if link.oneway else problem.add_edge, ["van"] if rng.random() < 0.04 else None
        add(link.start, link.end, link.cost, link.demand, required=link.required, vehicles=vehicles)
    problem.add_depot(nodes[len(nodes) // 3])
    problem.add_tip(nodes[len(nodes) // 2], cost=50)
    problem.add_vehicle_kind("truck", count=2, capacity=1500, fixed_cost=200)
    problem.add_vehicle_kind("van", capacity=700, fixed_cost=150)
    return problem


def tips_of(route):
    return [step.tip for step in route.steps if isinstance(step, rp.TipStep)]


def test_auto_agrees_with_brute_force_under_random_sets_of_rules():
    found, proved, used = [], [], set()
    for seed in range(120):
        rng = random.Random(seed)
        rules = {rule for rule in Rule if rng.random() < (0.5 if rule in FLEET_RULES else 0.25)}
        rules.add(rng.choice(sorted(FLEET_RULES, key=str)))
        if rules & {Rule.SHIFT, Rule.PAID_WAITING, Rule.TURNS, Rule.CLUSTERS}:  # each mix takes a while to compile
            rules.add(Rule.WINDOWS)
        if Rule.CLUSTERS in rules:
            rules.discard(Rule.TURNS)
        if Rule.TURNS not in rules:  # so territories are compiled for one mix of the others
            rules -= TERRITORY_RULES
        problem, best = solved(frozenset(rules), seed)
        result, used = rp.solve(problem, **QUICK), used | rules
        assert not result.errors
        if best is None:
            assert result.objective is None, seed
            continue
        assert result.bound <= best + 1e-9, seed
        assert result.objective is None or result.objective >= best - 1e-9, seed
        found.append(result.objective == pytest.approx(float(best)))
        proved.append(result.status == "optimal")
    assert used == set(Rule)
    assert len(found) > 80
    assert sum(found) >= 0.95 * len(found)
    assert sum(proved) >= 0.4 * len(found)


def test_the_capacity_limits_each_load_and_the_last_is_tipped():
    problem = lane(capacity=8, vehicles=1)
    problem.add_tip("works", cost=3)
    result = rp.solve(problem)
    assert (result.status, result.objective) == ("optimal", 80 + 2 * 3)
    assert (tips_of(result.solution.routes[0]), result.solution.routes[0].load) == (["works", "works"], 12)
    problem.home_empty = False
    assert rp.solve(problem).objective == 60 + 3


def test_a_load_that_no_capacity_limits_is_still_tipped_but_none_is_not():
    for demand, cost in ((1, 2 + 10), (0, 2)):
        problem = rp.StreetRouting(0)
        problem.add_edge(0, 1, 1, demand, required=True)
        problem.add_edge(0, 2, 5)
        problem.add_tip(2)
        assert rp.solve(problem).objective == cost


def test_a_route_returns_to_the_depot_that_it_left_or_ends_where_it_is_told():
    problem = lane(capacity=8)
    problem.add_depot("works")
    result = rp.solve(problem)
    assert (result.objective, {route.depot for route in result.solution.routes}) == (60, {"yard", "works"})
    assert [rp.solve(lane(end=end)).objective for end in (None, "b", "works", "free")] == [60, 40, 30, 30]


def test_a_one_way_dead_end_can_be_served_last_by_a_route_that_ends_anywhere():
    problem = lane(end="free")
    problem.add_arc("a", "pit", 5, 1)
    result = rp.solve(problem)
    assert (result.status, result.objective) == ("optimal", 45)
    problem.vehicles = 1
    assert rp.solve(problem).objective == 55


def test_fixed_costs_choose_the_fleet_and_the_bound_covers_the_choice():
    for price, kinds, objective in ((50, ["large"], 110), (200, ["small"] * 3, 120 + 15)):
        problem = lane()
        problem.add_vehicle_kind("small", capacity=4, fixed_cost=5)
        problem.add_vehicle_kind("large", capacity=12, fixed_cost=price)
        result = rp.solve(problem)
        assert ([r.vehicle for r in result.solution.routes], result.objective) == (kinds, objective)
        assert result.status == "optimal"


def test_a_kind_neither_serves_nor_drives_a_street_that_is_not_for_it():
    problem = rp.StreetRouting("yard")
    problem.add_edge("yard", "far", 1, id="alley", vehicles=["van"])
    problem.add_edge("yard", "far", 10, id="road")
    problem.add_edge("far", "farther", 2, 9)
    problem.add_vehicle_kind("van", capacity=5)
    problem.add_vehicle_kind("truck", capacity=10)
    result = rp.solve(problem)
    assert (result.status, result.objective) == ("optimal", 24)
    steps = tuple(replace(s, link="alley") if s.link == "road" else s for s in result.solution.routes[0].steps)
    with pytest.raises(rp.CheckError, match=r"'alley' .* is not for the vehicle 'truck'"):
        rp.check(problem, rp.StreetSolution((rp.StreetRoute(steps, vehicle="truck"),)))


def test_a_kinds_speed_replaces_the_problems_and_caps_a_streets_own():
    problem = rp.StreetRouting(0, speed=1, minimise="time")
    problem.add_edge(0, 1, 100, required=True)
    problem.add_edge(1, 2, 100, required=True, drive_time=10)
    problem.add_vehicle_kind("sweeper", speed=2, service_speed=0.5)
    assert rp.solve(problem).objective == 2 * 200 + 2 * 50


def test_a_vehicle_makes_no_turn_at_a_tip():
    problem = lane(u_turns="listed")
    with pytest.raises(rp.InputError, match="cut off"):
        rp.solve(problem)
    problem.add_tip("works")
    assert rp.solve(problem, **QUICK).objective == 60


def test_a_tip_that_bans_hide_can_be_reached_by_way_of_another():
    problem = rp.StreetRouting("yard")
    for start, end in (("yard", "a"), ("a", "b"), ("b", "yard"), ("a", "yard")):
        problem.add_arc(start, end, 1, int(end == "b"), id=start + end)
    problem.add_turn("yarda", "ab", banned=True)
    problem.add_tip("b")
    with pytest.raises(rp.InputError, match="the tip 'b' is cut off from the depot 'yard' by the ban"):
        rp.solve(problem)
    problem.add_tip("a")
    assert rp.solve(problem, **QUICK).objective == 3


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda steps: [s for s in steps if not isinstance(s, rp.TipStep)], "load 12, above the capacity 8"),
        (lambda steps: [*steps[:-4], *steps[-3:]], "must come home empty"),
        (lambda steps: [rp.TipStep("yard"), *steps], "there is no tip at 'yard'"),
        (lambda steps: [rp.TipStep("works"), *steps], "begins at 'works', but the vehicle is at 'yard'"),
        (lambda steps: steps[:-1], "ends at 'a', not at the depot 'yard'"),
    ],
)
def test_the_checker_names_what_is_wrong_with_tips(change, fault):
    problem = lane(capacity=8)
    problem.add_tip("works")
    drive = [("yard", "a", True), ("a", "b", True), ("b", "works", False), None, ("works", "b", True)]
    drive += [("b", "works", False), None, ("works", "b", False), ("b", "a", False), ("a", "yard", False)]
    names = {frozenset((link.start, link.end)): id for id, link in problem.links.items()}
    steps = [rp.LinkStep(names[frozenset(own[:2])], *own) if own else rp.TipStep("works") for own in drive]
    assert rp.check(problem, rp.StreetSolution((rp.StreetRoute(tuple(steps)),))) == 80
    with pytest.raises(rp.CheckError, match=fault):
        rp.check(problem, rp.StreetSolution((rp.StreetRoute(tuple(change(steps))),)))


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"vehicle": "bus"}, "'bus', which is no kind of vehicle"),
        ({"vehicle": None}, "does not say which kind"),
        ({"vehicle": "van"}, "2 routes of 'van', above its count of 1"),
        ({"depot": "b"}, "leaves from 'b', which is no depot of its vehicle"),
    ],
)
def test_the_checker_names_what_is_wrong_with_vehicles(change, fault):
    problem = lane()
    problem.add_vehicle_kind("van", count=1, capacity=8)
    problem.add_vehicle_kind("cart", count=1, capacity=4)
    routes = sorted(rp.solve(problem).solution.routes, key=lambda route: route.vehicle)
    with pytest.raises(rp.CheckError, match=fault):
        rp.check(problem, rp.StreetSolution((replace(routes[0], **change), routes[1])))


def with_kinds(*kinds, **settings):
    problem = lane(**settings)
    for name, figures in zip(("van", "truck"), kinds, strict=False):
        problem.add_vehicle_kind(name, **figures)
    return problem


def changed(problem, *changes):
    for name, *arguments, keywords in changes:
        getattr(problem, name)(*arguments, **keywords)
    return problem


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (changed(lane(), ("add_tip", "dump", {})), "the tip 'dump' is not one of the nodes"),
        (changed(lane(), ("add_depot", "shed", {})), "the depot 'shed' is not one of the nodes"),
        (lane(end="garage"), "the end 'garage' is not one of the nodes"),
        (
            changed(lane(), ("add_arc", "pit", "a", 1, {}), ("add_tip", "pit", {})),
            "the tip 'pit' cannot be reached from the depot 'yard'",
        ),
        (
            changed(lane(), ("add_arc", "a", "pit", 1, {}), ("add_tip", "pit", {})),
            "the tip 'pit' cannot be left for the depot 'yard'",
        ),
        (
            changed(lane(), ("add_arc", "a", "shed", 1, {}), ("add_depot", "shed", {})),
            "from the depot 'shed' can serve none of its 3 streets: .* cannot be reached",
        ),
        (
            changed(with_kinds({}), ("add_edge", "a", "c", 1, 1, {"vehicles": []})),
            "street 4 .* must be served, and no vehicle may use it",
        ),
        (changed(with_kinds({}), ("add_edge", "a", "c", 1, {"vehicles": ["vna"]})), "unknown vehicle 'vna'.*'van'"),
        (changed(lane(), ("add_edge", "a", "c", 1, {"vehicles": ["van"]})), "there are no kinds of vehicle"),
        (
            changed(with_kinds({"capacity": 5}, {"capacity": 9}), ("add_edge", "a", "c", 1, 7, {"vehicles": ["van"]})),
            "has demand 7, above the capacity 5 of the largest vehicle that can serve it",
        ),
        (
            with_kinds({"capacity": 5, "count": 1}, {"capacity": 6, "count": 1}),
            "a demand of 12, and 2 vehicles can carry 11",
        ),
        (
            changed(
                with_kinds({"capacity": 5, "count": 1}, {}),
                *(("add_edge", "a", "c", 1, 3, {"vehicles": ["van"]}) for _ in range(2)),
            ),
            "the streets that only 'van' can serve have a demand of 6, and 1 vehicle can carry 5",
        ),
        (
            changed(
                with_kinds({"count": 1, "shift": 190, "service_speed": 0.2}, speed=10, capacity=4),
                ("add_tip", "a", {"time": 20}),
            ),
            "210 of work only to serve and tip 3 times, and the shifts of 1 vehicle have 190",
        ),
        (changed(lane(shift=65, speed=1), ("add_tip", "works", {"time": 10})), "the shift must be at least 70"),
        (changed(lane(), ("add_tip", "a", {"time": "5min"})), "a tip's time needs a driving time"),
        (with_kinds({"speed": 2}, {}), "the vehicle 'truck' has no speed"),
    ],
)
def test_a_fleet_that_plainly_cannot_do_the_work_is_refused_with_its_numbers(problem, cause):
    with pytest.raises(rp.InputError, match=cause):
        rp.solve(problem)


@pytest.mark.parametrize(
    ("method", "arguments", "keywords", "cause"),
    [
        ("add_tip", ["a"], {"cost": -1}, "the tip 'a': its cost"),
        ("add_tip", ["b"], {}, "given twice"),
        ("add_vehicle_kind", [3], {}, "must be text"),
        ("add_vehicle_kind", ["van"], {}, "its name is taken"),
        ("add_vehicle_kind", ["bus"], {"count": 0}, "the vehicle 'bus': the count"),
        ("add_vehicle_kind", ["bus"], {"speed": 0}, "the vehicle 'bus': the speed"),
        ("add_edge", ["a", "b", 1], {"vehicles": [1]}, "a list of the names of kinds"),
    ],
)
def test_a_wrong_argument_is_named(method, arguments, keywords, cause):
    with pytest.raises(rp.InputError, match=cause):
        getattr(changed(with_kinds({}), ("add_tip", "b", {})), method)(*arguments, **keywords)


@pytest.mark.parametrize("minimise", ["time", "distance"])
def test_hours_that_suffice_only_without_the_driving_are_proved_too_few(minimise):
    problem = rp.StreetRouting(0, speed=1, minimise=minimise)
    for leaf in range(1, 7):
        problem.add_edge(0, leaf, 10.1, required=True)
    problem.add_vehicle_kind("van", count=2, shift=50, fixed_cost=3)
    result = rp.solve(problem)
    assert result.status == "infeasible"
    assert "takes at least 121 with the driving, and the shifts of 2 vehicles have 100" in result.messages[-1]


@pytest.mark.parametrize("with_tables", [True, False])
def test_districts_keep_tips_vehicles_and_their_counts(monkeypatch, with_tables):
    problem = fleet_town(200)
    whole = rp.solve(problem, method="lns", iterations=30_000, time_limit=None, workers=1)
    monkeypatch.setattr(decomposition, "_FREE", 60)
    monkeypatch.setattr(*((STREETS, "most_whole") if with_tables else (tables, "MOST_PLACES")), 10)
    result = rp.solve(problem, method="lns", iterations=60_000, time_limit=None, workers=1)
    assert not result.errors
    assert rp.check(problem, result) == result.objective < min(result.history[0][1], 1.1 * whole.objective)


def test_a_large_map_with_clusters_gets_a_plan_with_tips(monkeypatch):
    problem = rp.make_clusters(fleet_town(), 25)
    problem.max_route_cost, problem.speed = None, 1
    problem.add_edge(problem.depot, problem.depot, 1, required=True, latest=10**7)
    monkeypatch.setattr(tables, "MOST_PLACES", 10)
    result = rp.solve(problem, method="lns", **QUICK)
    assert rp.check(problem, result) <= result.history[0][1]


@pytest.mark.parametrize("method", ["auto", "lns", "evolution", "exact"])
def test_a_warm_start_is_never_returned_worse(method):
    problem = fleet_town(40)
    first = rp.solve(problem, method="lns", **QUICK)
    again = rp.solve(problem, start=first, method=method, iterations=3, time_limit=None, workers=1)
    assert not again.errors
    assert again.objective <= first.objective


def test_a_checkpoint_resumes_and_belongs_to_its_own_fleet(tmp_path):
    problem, path = fleet_town(40), tmp_path / "checkpoint.json"
    first = rp.solve(problem, checkpoint=path, **QUICK)
    again = rp.solve(problem, checkpoint=path, iterations=1, workers=1)
    assert (again.objective <= first.objective, again.bound >= first.bound) == (True, True)
    problem.add_tip(problem.depot)
    with pytest.raises(rp.InputError, match="another problem"):
        rp.solve(problem, checkpoint=path)


def test_a_problem_and_its_result_are_stored_whole(tmp_path):
    problem = fleet_town(40)
    problem.end, problem.home_empty = "free", False
    rp.write(problem, tmp_path / "problem.json")
    again, result = rp.read(tmp_path / "problem.json"), rp.solve(problem, **QUICK)
    for name in ("tips", "depots", "vehicle_kinds", "end", "home_empty", "links"):
        assert getattr(again, name) == getattr(problem, name)
    result.write(tmp_path / "result.json")
    document = json.loads((tmp_path / "result.json").read_text())
    route = max(document["solution"]["routes"], key=lambda route: route["load"])
    assert (document["format"], route["vehicle"] in ("van", "truck"), route["depot"] in problem.depots) == (
        2,
        True,
        True,
    )
    assert {"tip": next(iter(problem.tips))} in route["steps"]
    assert rp.read_result(tmp_path / "result.json").solution == result.solution


def test_the_stored_samples_open(samples):
    problem = rp.read(samples / "fleet-format-2.json")
    assert (problem.depots, problem.tips["works"].time, problem.vehicle_kinds["van"].end) == (("yard", "b"), 60, "free")
    assert rp.check(problem, rp.read_result(samples / "fleet-result-format-2.json")) == rp.solve(problem).objective


def test_every_load_is_rethreaded_between_its_own_terminals():
    problem = rp.StreetRouting(0, capacity=3, end=1)
    for start, end in ((0, 1), (1, 2), (2, 3), (3, 1)):
        problem.add_edge(start, end, 1, 1 if start else 0, id=f"{start}{end}")
    problem.add_tip(0)
    drive = [("01", 0, 1, False), ("12", 1, 2, True), ("23", 2, 3, True), ("31", 3, 1, True)]
    drive += [("31", 1, 3, False), ("23", 3, 2, False), ("12", 2, 1, False), ("01", 1, 0, False)]
    steps = (*(rp.LinkStep(*own) for own in drive), rp.TipStep(0), rp.LinkStep("01", 0, 1, False))
    (route,) = (plan := Rethreading(problem)(rp.StreetSolution((rp.StreetRoute(steps),)))).routes
    assert rp.check(problem, plan) == 9
    assert [s.link for s in route.steps[1:7]] in (["12", "23", "31"] * 2, ["31", "23", "12"] * 2)
