import csv
import json
import signal
import socket
import time
from contextlib import closing
from dataclasses import replace
from functools import partial

import pytest

import routeproof as rp
from routeproof._cli.batch import executors
from routeproof._settings import Settings
from routeproof._solve import _island_job
from routeproof.engine.dask.client import ClusterLostError
from routeproof.engine.dask.island import Orders, _islands, end_islands, run_round
from routeproof.instances.streets.rules import FLEET_RULES
from tests.support.cluster import Cluster, wait_for
from tests.support.command import routeproof
from tests.support.rules import solved
from tests.support.streets import optimum, random_problem

pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")

# Text, because the workers cannot import the tests.
CENSUS = """lambda: [
    (key, it._job._settings.method, it._session.seed, it._session.budget.iterations_done, id(it._job.problem))
    for key, it in __import__("routeproof.engine.dask.island").engine.dask.island._islands.items()
]"""


def islands(cluster):
    return [island for found in cluster.client.run(eval(CENSUS, {})).values() for island in found]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with closing(Cluster(tmp_path_factory.mktemp("dask"), 2)) as running:
        yield running


@pytest.fixture
def own_cluster(tmp_path):
    with closing(Cluster(tmp_path, 2)) as running:
        yield running


def test_islands_differ_keep_their_state_and_give_one_stream(cluster, town, monkeypatch):
    shipped, scatter = [], cluster.client.scatter
    monkeypatch.setattr(cluster.client, "scatter", lambda *a, **k: shipped.append(a) or scatter(*a, **k))
    with closing(rp.stream(town, client=cluster.client, time_limit=None, seed=5)) as stream:
        updates = [next(stream)]
        early = wait_for(lambda: (found := islands(cluster)) and sum(island[3] > 0 for island in found) == 2 and found)
        later = wait_for(
            lambda: (
                (found := islands(cluster))
                and all(a[3] > b[3] + 300_000 for a, b in zip(found, early, strict=True))
                and found
            )
        )
        while len(updates) < 4:
            updates.append(next(stream))
    assert [(key, problem) for key, *_, problem in later] == [(key, problem) for key, *_, problem in early]
    assert sorted(island[1:3] for island in later) == [("auto", 5), ("lns", 6)]
    assert len(shipped) == 1
    objectives, bounds = ([v for u in updates if (v := getattr(u, key)) is not None] for key in ("objective", "bound"))
    assert (objectives, bounds) == (sorted(objectives, reverse=True), sorted(bounds))
    assert rp.check(town, updates[-1]) == objectives[-1]
    wait_for(lambda: not islands(cluster), 10)


def test_todays_routes_are_compared_beside_the_islands(cluster):
    problem = rp.StreetRouting("yard", capacity=2)
    problem.add_edge("yard", "mill", 1, 1, current="A")
    problem.add_edge("mill", "farm", 5, 1, current="B")
    result = rp.solve(problem, client=cluster.client, time_limit=100)
    assert (result.status, result.objective, result.measures["present"]["saving"]) == ("optimal", 12, 2)


def test_proofs_and_refusals_come_back(cluster):
    for seed in range(6):
        problem = random_problem(seed, decimals=True)
        result, best = rp.solve(problem, client=cluster.client, time_limit=100), optimum(problem)
        assert (result.status, result.bound) == (("infeasible", None) if best is None else ("optimal", float(best)))
    problem.objective, problem.vehicles = "longest", 9
    with pytest.raises(rp.InputError, match="'exact' cannot handle"):
        rp.solve(problem, client=cluster.client, method="exact")


def test_a_fleet_is_planned_on_the_cluster(cluster):
    for seed in range(4):
        problem, best = solved(FLEET_RULES, seed)
        result = rp.solve(problem, client=cluster.client, iterations=20_000, time_limit=None)
        assert result.objective == (best and pytest.approx(float(best)))


def test_the_command_takes_a_scheduler_for_one_solve_and_for_a_batch(cluster, town, tmp_path):
    rp.write(town, tmp_path / "town.json")
    done = routeproof("solve", "town.json", "--scheduler", cluster.address, "--time-limit=2", "--stream", cwd=tmp_path)
    assert rp.check(town, json.loads(done.stdout.splitlines()[-1]))
    (tmp_path / "b.toml").write_text('instances = ["town.json", "gone.json"]\nseeds = [1, 2]\niterations = 100')
    assert routeproof("batch", "b.toml", "--scheduler", cluster.address, cwd=tmp_path).returncode == 1
    with (tmp_path / "b-results" / "summary.csv").open(encoding="utf-8-sig") as file:
        assert [row["status"] for row in csv.DictReader(file)] == ["feasible", "feasible", "error", "error"]


@pytest.mark.parametrize(
    "make", [lambda: rp.generate_town(220, capacity=900), lambda: rp.generate_rides(90, capacity=8), rp.generate_sites]
)
def test_an_island_takes_in_the_plan_and_the_routes_of_another(make):
    problem, reports = make(), []
    a, b = (f"test-{problem.name}-{side}" for side in "ab")

    def play(key, seed, news=None, parts=()):
        return run_round(
            problem,
            Orders(
                key, partial(_island_job, Settings(method="lns", seed=seed, workers=1)), 0.05, 1e6, news, list(parts)
            ),
        )

    try:
        wait_for(lambda: reports.append(play(a, 1)) or reports[-1].parts)
        wait_for(lambda: play(b, 2).parts)
        best = next(report.best for report in reversed(reports) if report.best.solution)

        session = _islands[b]._session
        taken, absorb = [], session.pool.absorb
        session.pool.absorb = lambda parts: (absorb(parts), taken.extend(session.pool.latest(10**6)))
        play(b, 2, best, reports[-1].parts[-1:])
        assert not session.incumbent.improves(best.objective)
        assert sorted(reports[-1].parts[-1]) in map(sorted, taken)
    finally:
        end_islands(f"test-{problem.name}-")


def test_work_that_reaches_a_worker_after_the_word_to_end_ends_at_once(town):
    end_islands("late-")
    recipe = partial(_island_job, Settings(method="lns", workers=1, time_limit=None))
    report = run_round(town, Orders("late-0", recipe, 100, 1e6, None, []))
    assert (report.ended, report.best.stopped_by) == (True, "interrupt")
    wait_for(lambda: "late-0" not in _islands)
    executors._stop_batch("late")
    assert executors._solve_quietly(town, {"time_limit": None}, "late").stopped_by == "interrupt"


def test_an_island_ends_the_one_it_replaces_and_is_not_begun_again_after_its_lease(town):
    recipe = partial(_island_job, Settings(method="lns", workers=1, time_limit=None))
    orders = Orders("turns-1.", recipe, 0.05, 1e6, None, [])
    with pytest.raises(TimeoutError, match="lease"):
        run_round(town, replace(orders, resumes=True))
    run_round(town, orders)
    run_round(town, replace(orders, key="turns-10.", replaces="turns-1."))
    wait_for(lambda: "turns-1." not in _islands, 10)
    assert not run_round(town, replace(orders, key="turns-10.", resumes=True)).ended
    end_islands("turns-")


def test_the_word_to_end_reaches_workers_that_answer_late(cluster, town):
    with closing(rp.stream(town, client=cluster.client, time_limit=None)) as stream:
        next(stream)
        wait_for(lambda: len(islands(cluster)) == 2)
        cluster.scheduler.send_signal(signal.SIGSTOP)
    cluster.scheduler.send_signal(signal.SIGCONT)
    wait_for(lambda: not islands(cluster), 10)


def test_a_killed_leader_is_replaced_and_a_lost_scheduler_leaves_the_best_plan(own_cluster, town):
    with closing(rp.stream(town, client=own_cluster.client, time_limit=None)) as stream:
        first = next(update for update in stream if update.solution)
        places = own_cluster.client.run(eval(CENSUS, {}))
        leader = next(address for address, found in places.items() if found and found[0][1] == "auto")
        pid = own_cluster.client.run(eval("lambda: __import__('os').getpid()", {}))[leader]
        next(worker for worker in own_cluster.workers if worker.pid == pid).kill()
        wait_for(lambda: len(own_cluster.client.nthreads()) == 1)
        wait_for(lambda: any(method == "auto" and done for _, method, _, done, _ in islands(own_cluster)))
        own_cluster.scheduler.kill()
        last = [first, *stream][-1]
    assert rp.check(town, last) <= first.objective


def test_an_unreachable_scheduler_is_a_clear_error(village):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        started = time.monotonic()
        with pytest.raises(rp.InputError, match=r"scheduler at tcp://127\.0\.0\.1:\d+ cannot be reached"):
            rp.solve(village, scheduler=f"tcp://127.0.0.1:{unused.getsockname()[1]}")
    assert time.monotonic() - started < 15


def test_busy_workers_are_passed_over_or_named_and_a_batch_survives_their_death(own_cluster, village, tmp_path):
    client, addresses = own_cluster.client, sorted(own_cluster.client.nthreads())
    busy = [client.submit(time.sleep, 500, workers=addresses[:1], pure=False)]
    wait_for(lambda: any(client.processing().values()))
    assert rp.solve(village, client=client, time_limit=100).status == "optimal"
    busy.append(client.submit(time.sleep, 500, workers=addresses[1:], pure=False))
    wait_for(lambda: all(client.processing().values()))
    with pytest.raises(rp.InputError, match="workers are busy"):
        rp.solve(village, client=client, time_limit=1)
    with closing(executors.Cluster(own_cluster.address, None, 1)) as batch:
        for worker in own_cluster.workers:
            worker.kill()
        with pytest.raises(ClusterLostError, match="no workers"):
            batch.solve(village, {})


def test_closing_a_batch_stops_its_runs(cluster, town):
    batch = executors.Cluster(cluster.address, None, 1)
    future = cluster.client.submit(executors._solve_quietly, town, {"time_limit": None}, batch._name, pure=False)
    running = eval("lambda: len(__import__('routeproof._cli.batch.executors')._cli.batch.executors._running)", {})
    wait_for(lambda: any(cluster.client.run(running).values()))
    batch.close()
    assert future.result(60).stopped_by == "interrupt"
