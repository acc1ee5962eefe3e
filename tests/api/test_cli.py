import contextlib
import json
import os
import pty
import signal
import subprocess
import time

import pytest

import routeproof as rp
from tests.support.command import COMMAND, routeproof


@pytest.fixture
def folder(tmp_path, village, town, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rp.write(village, "village.json")
    rp.write(town, "town.json")
    (tmp_path / "old.json").write_text("precious")
    return tmp_path


def started(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.Popen([*COMMAND, *arguments], text=True, **options)


def test_the_demo_gives_a_plan_and_a_bound():
    done = routeproof("demo", "--time-limit", 0.5)
    assert done.returncode == 0
    assert "routes from lns, bound from" in done.stdout


def test_generate_solve_and_check(folder):
    assert routeproof("generate", "town", "--streets", 12, "--seed", 4, "--output", "small.json").returncode == 0
    assert rp.read("small.json").links == rp.generate_town(12, seed=4).links
    solved = routeproof("solve", "small.json", "--iterations", 2000, "--output", "plan.json")
    result = rp.read_result("plan.json")
    assert (solved.returncode, f"objective {result.objective}" in solved.stdout) == (0, True)
    assert " s  objective" in solved.stderr
    assert "\x1b" not in solved.stderr
    assert routeproof("check", "small.json", "plan.json").returncode == 0
    wrong = routeproof("check", "village.json", "plan.json")
    assert (wrong.returncode, "is not served" in wrong.stderr) == (1, True)


def test_stream_prints_only_json_and_ends_with_the_saved_plan(folder):
    done = routeproof("solve", "town.json", "--stream", "--iterations", 20_000, "--output", "plan.json")
    lines, saved = (
        [json.loads(line) for line in done.stdout.splitlines()],
        rp.read_result("plan.json").to_dict(),
    )
    assert len(lines) > 2
    assert all(lines[-1][key] == saved[key] for key in ("status", "objective", "bound", "solution"))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_the_best_plan(folder, town, number):
    with started("solve", "town.json", "--stream", "--time-limit", "inf", "--output", "old.json") as process:
        seen = next(update for update in map(json.loads, process.stdout) if update["solution"])
        process.send_signal(number)
        errors = process.communicate(timeout=60)[1]
    assert (process.returncode, "Traceback" in errors) == (0, False)
    assert rp.check(town, rp.read_result("old.json")) <= seen["objective"]


def test_a_closed_pipe_ends_quietly_and_saves_the_plan(folder, town):
    with started("solve", "town.json", "--stream", "--time-limit", "20", "--output", "old.json") as process:
        next(update for update in map(json.loads, process.stdout) if update["solution"])
        process.stdout.close()
        assert "Error" not in process.stderr.read()
    assert process.returncode == 0
    assert rp.check(town, rp.read_result("old.json"))


def test_a_reader_that_stalls_holds_up_neither_the_file_nor_ctrl_c(folder, town):
    with started("solve", "town.json", "--stream", "--iterations", "50000", "--output", "new.json") as process:
        for _ in range(3000):
            if not (folder / "new.json").exists():
                time.sleep(0.02)
        assert (rp.check(town, rp.read_result("new.json")) > 0, process.poll()) == (True, None)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0


def test_compilation_is_announced_and_can_be_interrupted(folder):
    environment = os.environ | {"ROUTEPROOF_CACHE_DIR": str(folder / "cache")}
    with started("solve", "town.json", "--output", "old.json", env=environment) as process:
        assert "Compiling" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert "unknown" in process.communicate(timeout=60)[0]
    assert (process.returncode, (folder / "old.json").read_text()) == (1, "precious")


def test_after_compile_a_solve_compiles_nothing(folder):
    environment = os.environ | {"ROUTEPROOF_CACHE_DIR": str(folder / "cache")}
    rp.write(rp.generate_rides(8), "rides.json")
    assert "1 of 1: " in routeproof("compile", "rides.json", env=environment).stdout
    solved = routeproof("solve", "rides.json", env=environment)
    assert (solved.returncode, "Compiling" in solved.stderr) == (0, False)


def test_compile_covers_each_kind_of_problem_and_needs_a_folder(folder):
    assert "5 of 5: " in routeproof("compile").stdout
    refused = routeproof("compile", env=os.environ | {"ROUTEPROOF_CACHE_DIR": str(folder / "old.json" / "cache")})
    assert (refused.returncode, "no writable folder" in refused.stderr) == (2, True)
    assert routeproof("compile", "--capacity", "5").returncode == 2


def test_a_terminal_gets_one_live_line(folder):
    ours, theirs = pty.openpty()
    shown = b""
    with started("solve", "town.json", "--time-limit", "2", stderr=theirs, env=os.environ | {"TERM": "xterm"}):
        os.close(theirs)
        with contextlib.suppress(OSError):  # Linux reports the end of a terminal as an error
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    assert shown.count(b"\r\x1b[2K") > 2
    assert b"gap" in shown
    assert shown.count(b"\n") <= 2


def test_an_infeasible_problem_exits_with_1(folder):
    problem = rp.StreetRouting(0, capacity=10, vehicles=2)
    for node in (1, 2, 3):
        problem.add_edge(0, node, 1, 6)
    rp.write(problem, "tight.json")
    done = routeproof("solve", "tight.json", "--output", "new.json", "--output", "old.json")
    assert (done.returncode, rp.read_result("new.json").status) == (1, "infeasible")
    assert "fleet is too small" in done.stderr
    assert (folder / "old.json").read_text() == "precious"


def test_flags_override_a_script_whose_paths_are_its_own(folder):
    (folder / "jobs").mkdir()
    script = 'instance = "../town.json"\noutput = "plan.json"\niterations = 300\nmethod = "lns"\nstream = true'
    (folder / "jobs" / "job.toml").write_text(script, encoding="utf-16")
    done = routeproof("solve", "--config", "jobs/job.toml", "--iterations", 200)
    result = rp.read_result(folder / "jobs" / "plan.json")
    assert (result.iterations, result.bound, done.stdout[0]) == (200, None, "{")


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("time-limit = 3", "job.toml: unknown key 'time-limit'; did you mean 'time_limit'?"),
        ("methods = []", "job.toml: unknown key 'methods'; did you mean 'method'?"),
        ("[lns]\nremove = 3", "job.toml: lns: unknown key 'remove'; did you mean 'removed'?"),
        ("seed = 'one'", "job.toml: seed must be a number"),
        ("output = 3", "'output' must be a path"),
        ("\ngap = ", "malformed TOML: Invalid value (at end of document)"),
        ("format = 2", "needs a newer routeproof"),
    ],
)
def test_a_bad_script_is_one_message(folder, script, message):
    (folder / "job.toml").write_text(script)
    done = routeproof("solve", "village.json", "--config", "job.toml")
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert message in done.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.dat"], "error: missing.dat: cannot be read: No such file"),
        (["."], "would replace an input"),
        ([], "Give a FILE"),
        (["village.json", "--workers", "many"], "not a valid integer"),
        (["village.json", "--time-limit", "-1"], "zero or more"),
        (["village.json", "--start", "town.json"], "'status' is missing"),
        (["village.json", "--output", "nowhere/plan.json"], "cannot be written"),
        (["village.json", "--output", "village.json"], "would replace an input"),
    ],
)
def test_bad_usage_exits_with_2_and_spares_the_output(folder, arguments, message):
    done = routeproof("solve", *arguments, "--output", "old.json")
    assert (done.returncode, done.stdout, (folder / "old.json").read_text()) == (2, "", "precious")
    assert message in done.stderr


def test_a_tour_is_saved_as_sol_checked_and_used_as_a_start(folder):
    assert routeproof("generate", "sites", "--sites", 25, "--generation", 3, "--output", "sites.json").returncode == 0
    assert routeproof("solve", "sites.json", "--output", "best.sol", "--output", "best.json").returncode == 0
    objective = rp.read_result("best.json").objective
    assert f"valid, objective {objective}" in routeproof("check", "sites.json", "best.sol").stdout
    again = routeproof("solve", "sites.json", "--start", "best.sol", "--method", "lns", "--iterations", 10)
    assert "sites from start" in again.stdout
    refused = routeproof("solve", "village.json", "--output", "plan.sol")
    assert (refused.returncode, "holds only an orienteering tour" in refused.stderr) == (2, True)


def test_rides_are_generated_in_colares_format_solved_and_checked(folder):
    assert routeproof("generate", "rides", "--requests", 15, "--format", "colares", "--output", "rides").returncode == 0
    assert rp.read("rides").requests == rp.generate_rides(15).requests
    assert "optimal" in routeproof("solve", "rides", "--output", "plan.json").stdout
    assert routeproof("check", "rides", "plan.json").returncode == 0
