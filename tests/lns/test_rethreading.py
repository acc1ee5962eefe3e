"""The same traversals in an order with fewer U-turns."""

import itertools
import pickle
import random
from collections import Counter

import pytest

import routeproof as rp
from routeproof.instances.streets.rules import Rule
from routeproof.kernels.streets.route_lists import RouteList
from routeproof.lns.streets.rethreading import Rethreading
from tests.support.rules import solved
from tests.support.streets import pool_of


def u_turns(plan):
    routes = ([step for step in route.steps if isinstance(step, rp.LinkStep)] for route in plan.routes)
    return sum(a.link == b.link and a.start == b.end != a.end for steps in routes for a, b in itertools.pairwise(steps))


def traversals(plan):
    return Counter((getattr(s, "link", None), getattr(s, "node", None), s.serve) for r in plan.routes for s in r.steps)


def fewest_by_brute_force(problem, steps, here, last):
    """Over every order and direction of one route's steps."""
    counts = [] if steps or here != problem.depot else [0]
    for index, step in enumerate(steps):
        link = problem.links[step.link]
        for start, end in {(link.start, link.end), (link.start, link.end)[:: 1 if link.oneway else -1]}:
            if start == here and step not in steps[:index]:
                rest = fewest_by_brute_force(problem, steps[:index] + steps[index + 1 :], end, link.id)
                counts.append(rest + (link.id == last))
    return min(counts, default=99)


def test_one_route_gets_the_fewest_u_turns_that_its_traversals_allow():
    gained = 0
    for seed in range(60):
        rng, problem, steps, here = random.Random(seed), rp.StreetRouting(0), [], 0
        for pair in itertools.combinations(range(5), 2):
            problem.add_edge(*pair, 1, id=pair)
        while len(steps) < 5 or here:
            there = rng.choice([node for node in range(5) if node != here])
            steps.append(rp.LinkStep((min(here, there), max(here, there)), here, here := there, False))
        if len(steps) <= 10:
            problem.add_node(0, required=True)
            plan = rp.StreetSolution((rp.StreetRoute((rp.NodeStep(0), *steps)),))
            better = Rethreading(problem)(plan)
            assert u_turns(better) == fewest_by_brute_force(problem, steps, 0, None)
            gained += u_turns(plan) - u_turns(better)
    assert gained >= 5


@pytest.mark.parametrize("rule", list(Rule), ids=lambda rule: rule.name)
def test_a_plan_stays_valid_at_the_same_objective_under_each_rule(rule):
    changed = 0
    for seed in range(30):
        problem, rng = solved(frozenset({rule}), seed)[0], random.Random(seed)
        pool = pool_of(problem)
        for count in (1, 2, 3):
            order = rng.sample(range(len(pool.network.services)), len(pool.network.services))
            routes = ([s for s in order if pool.network.cluster[s] % count == route] for route in range(count))
            if (plan := pool.search_state().solution(RouteList.of(routes))) is not None:
                better = Rethreading(problem)(plan)
                assert rp.check(problem, better) == rp.check(problem, plan)
                assert traversals(better) == traversals(plan)
                changed += better is not plan
    assert changed


def test_routes_trade_steps_only_where_their_loads_allow():
    problem = rp.StreetRouting("depot")
    for link, ends in {"a": ("depot", "x"), "b": ("depot", "x")}.items():
        problem.add_edge(*ends, 1, 1, id=link)
    problem.add_node("x", 1)
    there_and_back = [[rp.LinkStep(link, "depot", "x", True), rp.LinkStep(link, "x", "depot", False)] for link in "ab"]
    there_and_back[0].insert(1, rp.NodeStep("x"))
    plan = rp.StreetSolution(tuple(rp.StreetRoute(tuple(steps)) for steps in there_and_back))
    problem.capacity = 2
    assert u_turns(better := Rethreading(problem)(plan)) == 0
    assert rp.check(problem, better) == 4
    problem.add_cluster(["a"], nodes=["x"])
    assert Rethreading(problem)(plan) is plan


def test_every_plan_that_a_user_gets_is_rethreaded(monkeypatch, tmp_path):
    settings = {"method": "lns", "iterations": 3000, "workers": 1, "time_limit": None}
    town = rp.generate_town(220, seed=3, capacity=8000)
    streamed, last = list(rp.stream(town, **settings)), rp.solve(town, checkpoint=tmp_path / "c.json", **settings)
    assert streamed[-1].solution == last.solution == rp.read_result(tmp_path / "c.json").solution
    streamed = pickle.loads(pickle.dumps(streamed))
    monkeypatch.setattr(Rethreading, "__call__", lambda self, plan: plan)
    for result, raw in zip(streamed, rp.stream(town, **settings), strict=True):
        assert rp.check(town, result) == raw.objective
        assert u_turns(result.solution) < u_turns(raw.solution)


def test_a_stream_rethreads_only_the_plans_that_are_read(monkeypatch):
    plans = []
    monkeypatch.setattr(Rethreading, "__call__", lambda self, plan: plans.append(plan) or plan)
    town = rp.generate_town(220, seed=3, capacity=8000)
    results = list(rp.stream(town, method="lns", iterations=3000, workers=1, time_limit=None))
    plans.clear()  # of the warm-up
    assert results[0].objective > results[-1].objective
    assert [results[0].solution, results[0].solution] == plans * 2
