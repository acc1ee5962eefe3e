import itertools
import threading
import time
from collections import Counter
from fractions import Fraction

import pytest

from routeproof.engine.budget import Budget
from routeproof.engine.incumbent import Goal
from routeproof.engine.session import Session
from routeproof.engine.workers import Task, Workers


def session(cores, iterations=None, time_limit=None):
    goal = Goal("test", "", lambda plan: plan, Fraction(1))
    return Session(goal, Budget(time_limit, iterations), gap=0.0, seed=0, cores=cores)


def run(solve, *tasks):
    return list(solve.run(dict, lambda: solve.workers.add(*tasks)))


@pytest.mark.parametrize("cores", [1, 2, 3])
def test_no_more_tasks_run_at_once_than_there_are_workers(cores):
    running, seen = set(), []

    def steps():
        for _ in range(20):
            running.add(threading.current_thread())
            time.sleep(0.001)
            seen.append(len(running))
            running.remove(threading.current_thread())
            yield

    solve = session(cores)
    run(solve, *(Task("test", steps()) for _ in range(5)))
    assert (len(seen), max(seen), solve.result.stopped_by) == (100, cores, "exhausted")


def test_tasks_share_a_core_by_their_shares_and_a_spare_task_waits():
    solve, turns = session(1, iterations=1), []

    def steps(name):
        while len(turns) < 400:
            turns.append(name)
            yield

    run(solve, Task("a", steps("a"), 3), Task("spare", steps("spare"), 0), Task("b", steps("b"), 1))
    assert Counter(turns) == {"a": 300, "b": 100}


def test_a_spare_task_gets_the_core_that_another_gives_back():
    solve, order, spare_ran = session(2), [], threading.Event()

    def search():
        assert spare_ran.wait(60)
        yield

    def bound():
        yield from itertools.repeat(None, 50)
        order.append("bound converged")

    def spare():
        order.append("spare")
        spare_ran.set()
        yield

    run(solve, Task("search", search()), Task("spare", spare(), 0), Task("bound", bound()))
    assert order == ["bound converged", "spare"]


def test_a_failing_task_is_reported_and_the_others_go_on():
    solve = session(1)

    def failing():
        yield
        raise ValueError("boom")

    def working():
        yield from itertools.repeat(None, 1000)
        solve.incumbent.offer_plan(5, "working")

    with pytest.warns(RuntimeWarning, match="bad failed: ValueError: boom"):
        run(solve, Task("bad", failing()), Task("good", working()))
    assert (solve.result.objective, solve.result.errors) == (5, ("bad failed: ValueError: boom",))


def test_a_stopped_task_hands_over_its_last_plan():
    solve = session(1, time_limit=0.01)
    endless = (time.sleep(0.001) for _ in itertools.count())
    updates = run(solve, Task("test", endless, farewell=lambda: solve.incumbent.offer_plan(7, "test")))
    assert (updates[-1].objective, solve.result.stopped_by) == (7, "time_limit")


def test_a_stream_that_finds_nothing_says_so_once():
    solve = session(1)
    assert [(u.status, u.objective, u.bound) for u in run(solve, Task("idle", (_ for _ in ())))] == [
        ("unknown", None, None)
    ]


def test_a_task_waits_for_those_before_it_even_if_one_fails():
    events, idle = [], threading.Event()

    def steps(name, count):
        yield from [None] * count
        events.append(name)
        assert name != "failing"

    workers = Workers(2, repeatable=False, must_stop=lambda: False, on_error=events.append, on_idle=idle.set)
    first = Task("slow", steps("slow", 500)), Task("failing", steps("failing", 1))
    workers.add_before(Task("last", steps("last", 0)), *first)
    assert idle.wait(30)
    assert (len(events), events[-1]) == (4, "last")
