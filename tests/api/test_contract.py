"""The promises of `solve` and `stream`."""

import itertools
import os
import random
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import routeproof as rp
from tests.support.command import python

REPEATABLE = {"workers": 1, "iterations": 30_000, "time_limit": None}


def timeless(result):
    return replace(result, seconds=0)


def workers():
    return [thread for thread in threading.enumerate() if thread.name == "routeproof worker"]


def test_a_result_names_its_methods_and_ends_early_with_a_proof(village):
    result = rp.solve(village, time_limit=None)
    assert (result.status, result.objective, result.bound, result.gap) == ("optimal", 15, 15, 0.0)
    assert (result.plan_method, result.bound_method, result.stopped_by) == ("lns", "radial", "proof")
    assert repr(result).startswith("<Result 'village': optimal, objective 15, bound 15, gap 0.00%")


def test_along_a_stream_each_plan_is_valid_and_each_update_improves(town):
    updates = list(rp.stream(town, iterations=100_000, workers=2, time_limit=None))
    assert len({u.objective for u in updates}) > 2
    assert len({u.bound for u in updates}) > 2
    for before, after in itertools.pairwise(updates):
        assert before.objective is None or after.objective <= before.objective
        assert after.bound >= before.bound
        assert after.seconds >= before.seconds
        assert (after.objective, after.bound) != (before.objective, before.bound)
        if after.solution is not None:
            assert rp.check(town, after) == after.objective
            assert after.gap == (after.objective - after.bound) / after.objective


def test_a_plan_that_fails_the_check_is_never_shown(town, monkeypatch):
    from routeproof.lns.streets.search import StreetSearch

    rp.solve(town, time_limit=0)
    honest = StreetSearch.best_solution
    monkeypatch.setattr(StreetSearch, "best_solution", lambda self: rp.StreetSolution(honest(self).routes[1:]))
    with pytest.warns(RuntimeWarning, match="is not served"):
        result = rp.solve(town, time_limit=0.3)
    assert (result.plan_method, rp.check(town, result)) == ("construction", result.objective)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"time_limit": 0.2}, "time_limit"),
        ({"gap": 0.2}, "gap"),
        ({"iterations": 5001}, "iterations"),
        ({"patience": 0.2}, "patience"),
    ],
)
def test_each_limit_ends_the_solve_with_a_plan_and_a_bound(town, settings, reason):
    result = rp.solve(town, **{"time_limit": None} | settings)
    assert (result.status, result.stopped_by) == ("feasible", reason)
    assert 0 < result.gap <= settings.get("gap", 1)
    assert result.iterations == settings.get("iterations", result.iterations)


def test_patience_counts_from_the_last_better_plan(town):
    result = rp.solve(town, patience=0.3, time_limit=None, workers=1)
    better = [b[0] for a, b in itertools.pairwise(result.history) if a[1] != b[1]]
    assert len(better) > 2
    assert max(np.diff([*better, result.seconds])) >= 0.29  # a last plan may be handed over after the stop


def test_the_search_alone_claims_no_bound(village):
    result = rp.solve(village, method="lns", iterations=500)
    assert (result.status, result.objective, result.bound, result.gap) == ("feasible", 15, None, None)


def test_nothing_to_serve_is_an_empty_optimal_plan():
    result = rp.solve(rp.StreetRouting("yard"))
    assert (result.status, result.objective, result.solution.routes) == ("optimal", 0, ())


def test_leaving_the_loop_stops_all_work(town):
    for update in rp.stream(town, time_limit=None):
        if update.solution is not None:
            running = workers()
            break
    assert running
    for thread in running:
        thread.join(60)
    assert not workers()


def test_a_program_that_forgets_its_stream_still_ends():
    code = "from routeproof import *; s = stream(generate_town(300), time_limit=None); print(next(s).status)"
    assert python(code, check=True).stdout.strip() == "unknown"


def test_ctrl_c_returns_the_best_plan(town):
    start = rp.solve(town, iterations=100)
    result = rp.solve(town, time_limit=None, start=start, methods=[lambda _: os.kill(os.getpid(), signal.SIGINT)])
    assert result.stopped_by == "interrupt"
    assert rp.check(town, result) <= start.objective


def test_one_worker_is_one_thread(town):
    assert {len(workers()) for _ in rp.stream(town, workers=1, iterations=20_000)} - {0} == {1}


def test_a_seed_fixes_the_result_even_beside_another_solve(town):
    alone = [timeless(rp.solve(town, seed=seed, **REPEATABLE)) for seed in (1, 2)]
    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(lambda seed: timeless(rp.solve(town, seed=seed, **REPEATABLE)), (1, 2)))
    assert together == alone
    assert alone[0].solution != alone[1].solution


def test_the_callers_random_state_is_untouched(town):
    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    rp.solve(rp.generate_town(30), iterations=1000)
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before  # noqa: NPY002


def test_a_warm_start_is_never_returned_worse_and_can_be_improved(town):
    rough, good = rp.solve(town, workers=1, iterations=1), rp.solve(town, **REPEATABLE)
    for start in (good, good.solution, good.to_dict(), good.solution.to_dict()):
        assert rp.solve(town, start=start, iterations=50).objective <= good.objective
    assert next(rp.stream(town, start=rough)).plan_method == "start"
    assert rp.solve(town, start=rough, **REPEATABLE).objective < rough.objective


def test_the_bound_of_a_start_is_not_trusted(village):
    forged = replace(rp.solve(village), bound=15, status="optimal")
    assert rp.solve(village, start=forged, method="lns", iterations=10).bound is None


def test_a_start_for_another_problem_is_refused(village, town):
    with pytest.raises(rp.InputError, match="the start is not a plan for this problem"):
        rp.solve(town, start=rp.solve(village))


def test_decimals_come_back_in_the_users_units():
    problem = rp.StreetRouting("a", capacity=0.3)
    problem.add_edge("a", "b", 0.1, 0.1)
    problem.add_edge("b", "c", 0.25, 0.2)
    result = rp.solve(problem, time_limit=None)
    assert (result.objective, result.bound, result.solution.routes[0].load) == (0.7, 0.7, 0.3)


def test_computed_costs_can_be_proved_optimal_too():
    problem = rp.StreetRouting(0)
    for node in range(9):
        problem.add_edge(node // 2, node + 1, (node + 2) ** 0.5, required=True)
    result = rp.solve(problem, time_limit=None)
    assert result.status == "optimal"
    assert 0 <= result.gap <= 1e-10


@pytest.mark.parametrize("huge", [1e10, 1e15])
def test_a_gap_that_counts_as_closed_never_lifts_the_bound(huge):
    problem = rp.StreetRouting(0)
    for start, end, cost in [
        (0, 0, huge),
        (0, 1, 1 / 3),
        (1, 2, 1),
        (2, 0, 1),
        (1, 3, 1),
        (3, 4, 1),
        (4, 1, 1),
    ]:
        problem.add_edge(start, end, cost, required=True)
    result = rp.solve(problem, workers=1)
    assert rp.check(problem, result) >= huge + 16 / 3 >= result.bound


def test_a_total_beyond_the_precision_of_floats_keeps_its_bound():
    problem = rp.StreetRouting(0)
    for node, cost in enumerate([1e15] * 11 + [1.0]):
        problem.add_arc(node, (node + 1) % 12, cost, required=True)
    assert rp.solve(problem).status == "optimal"


def test_a_plan_that_is_slow_to_spell_out_is_not_lost(town, monkeypatch):
    from routeproof.lns.streets.search import StreetSearch

    honest, spelled = StreetSearch.best_solution, []

    def slow(search):
        time.sleep(0.5)
        spelled.append(search.best_objective)
        return honest(search)

    rp.solve(town, time_limit=0, method="lns")
    monkeypatch.setattr(StreetSearch, "best_solution", slow)
    assert rp.solve(town, time_limit=3, method="lns", workers=1).objective == min(spelled) < spelled[0]


def test_a_large_map_has_a_plan_before_its_distances_are_known():
    updates = rp.stream(rp.generate_town(3000, stops=50), time_limit=None)
    assert next(update for update in updates if update.solution).plan_method == "construction"
    updates.close()


def test_editing_the_problem_does_not_disturb_a_running_stream(village):
    updates = rp.stream(village)
    village.add_edge("yard", "moon", 1, 1)
    assert list(updates)[-1].objective == 15


def test_parameters_change_the_search(town):
    results = [
        rp.solve(town, method="lns", workers=1, iterations=3000, lns=rp.LnsParameters(**change)).solution
        for change in (
            {},
            {"removed": 4},
            {"start_temperature": 3},
            {"end_temperature": 9},
            {"adaptive": False},
        )
    ]
    assert len(set(results)) == 5


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"time_limit": -1}, "time_limit must be zero or more"),
        ({"time_limit": float("nan")}, "time_limit must be a finite"),
        ({"gap": 5}, "0.01 for 1%"),
        ({"patience": 0}, "patience must be"),
        ({"workers": 0}, "workers must be a whole number of at least 1"),
        ({"seed": -1}, "seed must be"),
        ({"iterations": 2.5}, "iterations must be"),
        ({"iterations": 10**400}, "iterations is too large"),
        ({"method": "lsn"}, "did you mean 'lns'"),
        ({"timelimit": 1}, "did you mean 'time_limit'"),
        ({"lns": {"removed": 0}}, "lns: removed must be"),
        ({"lns": {"end_temperature": 0}}, "lns: end_temperature must be"),
        ({"bound": {"disjoint_paths": "no"}}, "true or false"),
        ({"bound": rp.LnsParameters()}, "expected BoundParameters"),
    ],
)
def test_a_bad_setting_is_refused_at_the_call(village, settings, message):
    with pytest.raises(rp.InputError, match=message):
        rp.stream(village, **settings)


def test_importing_the_package_and_its_command_loads_no_solver():
    loaded = python("import sys, routeproof._cli; print(*sys.modules)", check=True).stdout.split()
    assert not {"numpy", "numba", "scipy", "highspy", "ortools", "deap", "rich"} & set(loaded)


def test_all_compilation_happens_before_the_clock_starts():
    code = """
import gc, numba, routeproof as rp
def compiled():
    kernels = (o for o in gc.get_objects() if isinstance(o, numba.core.dispatcher.Dispatcher))
    return sorted((k.__name__, len(k.signatures)) for k in kernels if k.signatures)
rp.solve(rp.StreetRouting(0))
rp.solve(rp.generate_sites(1))
rp.solve(rp.generate_rides(0))
rp.solve(rp.make_clusters(rp.generate_town(8), 2), iterations=1)
before = compiled()
wards = rp.make_clusters(rp.generate_town(30, oneway_share=0, capacity=700), 14)
for method in ("evolution", "exact"):
    rp.solve(wards, method=method, iterations=30, workers=1)
for share in (0, 0.3):
    rp.solve(rp.generate_town(40, oneway_share=share, stops=3, capacity=500), iterations=400_000, workers=1)
    for method in ("evolution", "exact"):
        rp.solve(rp.generate_town(12, oneway_share=share, capacity=400), method=method, iterations=30, workers=1)
sites = rp.generate_sites(60)
matrix = [[sites.distance(a, b) + (a < b) for a in sites.sites] for b in sites.sites]
for problem in (sites, rp.generate_sites(500), rp.Orienteering([1] * 60, 3000, distances=matrix)):
    rp.solve(problem, iterations=100_000, workers=1)
rp.solve(sites, method="evolution", evolution=rp.EvolutionParameters(runs=1, mutation=0.5))
rp.solve(rp.generate_rides(40, capacity=2, largest_party=2), iterations=200_000, workers=1)
assert before and compiled() == before, set(compiled()) - set(before)
"""
    done = python(code)
    assert done.returncode == 0, done.stderr


@pytest.mark.filterwarnings("ignore::routeproof.InputWarning")
@pytest.mark.parametrize(
    ("name", "published"),
    [("carp/gdb1", 316), ("carp/1A", 173), ("dialects/numeric/gdb1", 316), ("mcgrp/mgval_0.25_1A", 177)],
)
def test_published_optima_are_proved(data, name, published):
    result = rp.solve(rp.read(data / "routing" / f"{name}.dat"), time_limit=120)
    assert (result.status, result.objective) == ("optimal", published)
