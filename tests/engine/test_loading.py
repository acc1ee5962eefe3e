"""The first solve of a kind: its kernels are compiled by two processes, and plans come in the meantime."""

import functools
import os
import threading
import time
from fractions import Fraction

import pytest
from numba.core import event

from routeproof.engine.budget import Budget
from routeproof.engine.incumbent import Goal
from routeproof.engine.preliminary import preliminary_search
from routeproof.engine.session import Session
from routeproof.engine.workers import Task
from routeproof.kernels import jit
from routeproof.kernels.cuts import lay_out_tree
from tests.support.command import python


def miss_a_kernel():
    with event.trigger_event(jit._MISSING, {"dispatcher": lay_out_tree}):
        pass


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def session(cores):
    return Session(Goal("test", "", lambda plan: plan, Fraction(1)), Budget(5, None), gap=0.0, seed=0, cores=cores)


def two_parts(folder):
    """The first ends only when some process has done the second."""

    def first():
        miss_a_kernel()
        wait_for(lambda: list(folder.iterdir()))

    return {"the search": first, "the bounds": (folder / str(os.getpid())).touch}


def test_a_second_process_begins_with_the_last_part_and_does_not_outlive_the_loading(tmp_path, caplog):
    list(session(2).run(functools.partial(two_parts, tmp_path), lambda: None))
    (other,) = {int(path.name) for path in tmp_path.iterdir()} - {os.getpid()}
    assert "Compiling part 1 of 2: the search" in caplog.messages
    with pytest.raises(ProcessLookupError):
        os.kill(other, 0)


@pytest.mark.parametrize("cores", [1, 2])
def test_plans_come_while_the_clock_waits_for_the_compiler(cores, monkeypatch):
    monkeypatch.setattr(jit, "CACHE", None)  # no second process
    solve, compiled, searched = session(cores), threading.Event(), []

    def slow():
        miss_a_kernel()
        assert compiled.wait(60)

    def search(preliminary):
        def steps():
            for plan in range(10**6, 0, -1):
                searched.append(plan)
                preliminary.incumbent.offer_plan(plan, "lns")
                time.sleep(0.01)
                yield

        preliminary.workers.add(Task("lns", steps()))

    def begin():
        solve.incumbent.offer_plan(0, "auto")
        solve.budget.stop("proof")

    results = solve.run(lambda: {"the search": slow}, begin, None, preliminary_search(solve, search))
    assert (next(results).objective, solve.loaded) == (10**6, False)
    time.sleep(0.3)
    before = len(searched)
    time.sleep(0.2)
    assert (solve.budget.elapsed, len(searched) > before) == (0, cores > 1)
    compiled.set()
    assert [result.objective for result in results][-1] == 0
    assert solve.compiled
    assert not solve.warm


def test_from_an_empty_cache_the_first_plan_comes_before_the_search_is_compiled(tmp_path):
    code = """
import routeproof as rp
from routeproof.kernels.streets.search import anneal
first = next(rp.stream(rp.generate_town(30)))
print(first.plan_method, first.seconds, len(anneal.signatures))
"""
    done = python(code, env=os.environ | {"ROUTEPROOF_CACHE_DIR": str(tmp_path)}, check=True)
    assert done.stdout.split() == ["construction", "0.0", "0"]
