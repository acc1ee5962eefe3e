import gc
import os
import shutil
import subprocess
import sys
import threading
import tracemalloc
from pathlib import Path

import routeproof as rp
from routeproof.lns.streets.search import StreetSearch
from tests.support.command import python

SOLVE = """
import routeproof as rp
print(rp.__file__, rp.solve(rp.generate_rides(9, stations=4), method="lns", iterations=99, workers=1).objective)
"""


def test_hundreds_of_short_solves_leak_neither_threads_nor_memory(village):
    problems = [village, rp.generate_sites(8), rp.generate_rides(8, stations=4, capacity=2)]

    def solve(count):
        for index in range(count):
            assert rp.solve(problems[index % 3], iterations=30, workers=2, seed=index).solution is not None
        gc.collect()
        return threading.active_count(), tracemalloc.get_traced_memory()[0], len(gc.get_objects())

    solve(60)
    before = solve(3)
    after = solve(360)
    assert after[0] <= before[0]
    assert after[2] < before[2] + 270
    tracemalloc.start()
    try:
        before, after = solve(30), solve(90)
    finally:
        tracemalloc.stop()
    assert after[1] < before[1] + 90 * 2000


def test_two_processes_compile_into_one_empty_cache_from_an_install_that_stays_untouched(tmp_path):
    install = tmp_path / "site" / "routeproof"
    shutil.copytree(Path(rp.__file__).parent, install, ignore=shutil.ignore_patterns("__pycache__"))
    files = sorted(install.rglob("*"))
    for path in (*files, install):
        path.chmod(0o555)
    cache = {
        "ROUTEPROOF_CACHE_DIR": str(tmp_path / "cache"),
        "PYTHONPATH": str(install.parent),
        "PYTHONDONTWRITEBYTECODE": "1",
    }
    options = {"env": os.environ | cache, "cwd": tmp_path}
    both = [
        subprocess.Popen([sys.executable, "-c", SOLVE], stdout=subprocess.PIPE, text=True, **options) for _ in range(2)
    ]
    answers = [process.communicate()[0] for process in both]
    cached = python(SOLVE, **options)
    assert answers == [cached.stdout] * 2
    assert cached.stdout.startswith(str(install))
    assert "Compiling" not in cached.stderr
    assert sorted(install.rglob("*")) == files
    for path in (install, *files):
        path.chmod(0o755)


def test_when_the_search_raises_the_other_methods_go_on_and_the_result_says_so(village, monkeypatch, recwarn):
    def fail(*arguments):
        raise ZeroDivisionError("on purpose")

    rp.solve(village)
    monkeypatch.setattr(StreetSearch, "run", fail)
    result = rp.solve(rp.generate_town(60), workers=1)
    assert result.errors == ("lns failed: ZeroDivisionError: on purpose",)
    assert (result.status, result.bound_method) == ("feasible", "one-index-lp")
    assert recwarn.pop(RuntimeWarning)
