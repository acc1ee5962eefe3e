import json
import math
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import routeproof as rp
from benchmarks import releases
from benchmarks.plain_model import solve_plainly
from benchmarks.progress import time_to
from benchmarks.report import primal_integral, report, with_references
from benchmarks.sets import Instance
from tests.support import shuttle as shuttles
from tests.support.orienteering import optimum as best_score
from tests.support.streets import optimum


@pytest.fixture
def benchmark(tmp_path, samples):
    (tmp_path / "routing" / "carp").mkdir(parents=True)
    (tmp_path / "reference").mkdir()
    shutil.copy(samples / "hamlet-spanish.dat", tmp_path / "routing" / "carp" / "gdb0.dat")

    def run(best, *arguments):
        (tmp_path / "reference" / "carp.csv").write_text(f"instance,best\ngdb0,{best}\n")
        command = [
            sys.executable,
            "-m",
            "benchmarks",
            "gdb",
            "--data",
            tmp_path,
            "--log",
            tmp_path / "log",
            *arguments,
        ]
        return subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])

    return run


def test_a_run_is_reported_resumed_and_fails_on_a_crossing_bound(benchmark):
    first = benchmark(20)
    header, _, line = ([cell.strip() for cell in row.split("|")] for row in first.stdout.splitlines()[:3])
    figures = dict(zip(header, line, strict=True))
    assert (first.returncode, figures["gap %"], figures["bound gap %"], figures["proved"]) == (
        0,
        "0.000",
        "0.000",
        "1",
    )
    assert float(figures["peak MB"]) > 10
    second = benchmark(16, "--seeds", "2")
    assert ("seed 1" in second.stderr, "seed 2" in second.stderr) == (False, True)
    assert (second.returncode, "25.000" in second.stdout) == (1, True)
    assert "the bound 20 crosses a known plan" in second.stderr


def test_a_variant_runs_beside_the_plain_settings_and_races_a_log(benchmark, tmp_path):
    (tmp_path / "peer").write_text('{"instance": "gdb0", "objective": 19}')
    flags = "--vary", "lns.guided=false", "--half=tuning", "--race", tmp_path / "peer", "--plot", tmp_path / "gaps.svg"
    done = benchmark(20, *flags)
    rows = [json.loads(line) for line in (tmp_path / "log").read_text().split("\n")[1:]]
    assert {row["solver"]: row["settings"] for row in rows} == {
        "auto": {},
        "lns.guided=false": {"lns": {"guided": False}},
    }
    assert "in 2 runs: median inf" in done.stdout
    assert "lns.guided=false" in (tmp_path / "gaps.svg").read_text()
    assert "No such instances" in benchmark(20, "--half=report").stderr


def test_the_primal_integral_is_the_mean_gap_and_counts_no_plan_as_the_whole():
    trace = [[0.5, None, 5], [1, 200, 5], [3, 125, 5], [8, 100, 5], [10.2, 90, 5]]
    assert primal_integral({"trace": trace, "seconds": 10}, 100) == pytest.approx((100 + 2 * 50 + 5 * 20) / 10)


def test_a_solver_with_a_commit_imports_that_release(monkeypatch, tmp_path):
    monkeypatch.setattr(releases, "_ROOT", tmp_path)
    (package := tmp_path / "benchmarks/runs/releases/abc/routeproof").mkdir(parents=True)
    (package / "__init__.py").write_text("print('earlier')")
    releases.install_release("auto@abc")
    for solver, printed in (("auto@abc", "earlier\n"), ("auto", "")):
        command, environment = [sys.executable, "-c", "import routeproof"], releases.environment_for(solver)
        assert subprocess.run(command, env=environment, capture_output=True, text=True).stdout == printed


def test_solvers_are_compared_run_by_run_with_the_best_plan_of_any():
    common = {"seed": 1, "maximise": False, "bound": None, "status": "", "elapsed": 1, "first_plan": 0, "peak_mb": 1}
    values = {("a", "one"): 100, ("a", "two"): 103, ("b", "one"): 202, ("b", "two"): 200}
    rows = [common | {"instance": name, "solver": by, "objective": value} for (name, by), value in values.items()]
    known = with_references({name: Instance(name, Path(), None, None, None) for name in "ab"}, rows)
    assert [item.best for item in known.values()] == [100, 200]
    assert "+1.000 ± 2.000" in report(rows, known)  # of +3 and -1
    trace = [[0.1, None, 5], [0.2, 110, 5], [0.7, 104, 5], [0.9, 100, 5]]
    assert [time_to({"maximise": False, "trace": trace}, value) for value in (104, 99)] == [0.7, math.inf]


@pytest.mark.parametrize("name", ["hamlet-spanish.dat", "market-sintef.dat"])
def test_the_peers_model_has_our_optimum(samples, name):
    pytest.importorskip("pyvrp")
    from benchmarks.pyvrp_peer import solve_streets

    problem = rp.read(samples / name)
    assert rp.check(problem, solve_streets(problem, 0.3, 1)[0]) == optimum(problem)


def test_the_peers_tour_is_valid_and_best_on_a_tiny_problem():
    pytest.importorskip("pyvrp")
    from benchmarks.pyvrp_peer import solve_orienteering

    problem = rp.generate_sites(8, generation=1, budget_share=0.7)
    assert 2 < rp.check(problem, solve_orienteering(problem, 0.3, 1)[0]) == best_score(problem) < 8


def test_the_plain_shuttle_model_has_our_optimum():
    problem = shuttles.random_problem(4, requests=6)
    solution, bound = solve_plainly(problem, 60, 1, 1)
    assert rp.check(problem, solution) == bound == shuttles.optimum(problem)
