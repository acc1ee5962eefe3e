import json
import random
import shutil
import signal
import subprocess
import time

import pytest

import routeproof as rp
from routeproof import _checkpoints
from tests.support.cluster import wait_for
from tests.support.command import COMMAND, routeproof


def test_after_kill_9_the_file_is_whole_and_the_same_command_resumes(town, tmp_path):
    rp.write(town, tmp_path / "town.json")
    path, rng, earlier = tmp_path / "c.json", random.Random(0), None
    command = [*COMMAND, "solve", "town.json", "--checkpoint=c.json", "--time-limit=inf", "--stream"]
    for stop in (signal.SIGKILL, signal.SIGKILL, signal.SIGKILL, signal.SIGTERM):
        with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
            first = json.loads(process.stdout.readline())
            wait_for(lambda: path.exists() and rp.read_result(path).solution and rp.read_result(path).bound)
            time.sleep(rng.uniform(0, 0.3))
            process.send_signal(stop)
            process.communicate()
        stored = rp.read_result(path)
        assert rp.check(town, stored) == stored.objective
        if earlier is not None:
            assert stored.objective <= first["objective"] == earlier.objective
            assert stored.bound >= earlier.bound
        earlier = stored
    assert process.returncode == 0


def test_a_stored_bound_is_reused_to_the_last_decimal(tmp_path):
    problem = rp.StreetRouting(0)
    problem.add_edge(0, 1, 0.1, 1)
    problem.add_edge(1, 2, 0.45, 1)
    rp.solve(problem, checkpoint=tmp_path / "c.json")
    problem.name = "renamed"
    again = rp.solve(problem, checkpoint=tmp_path / "c.json", method="lns")
    assert (again.status, again.bound, again.iterations) == ("optimal", 1.1, 0)
    assert rp.solve(problem, start=rp.read_result(tmp_path / "c.json"), method="lns", iterations=9).bound is None


def test_what_is_not_this_problems_checkpoint_is_refused_and_kept(village, tmp_path):
    path = tmp_path / "c.json"
    result = rp.solve(village, checkpoint=path)
    text = path.read_text()
    damaged = [
        (result.to_json(), "not a checkpoint"),
        (text[:-20], "malformed JSON"),
        (text.replace('"format": 1', '"format": 3'), "newer routeproof"),
        (text.replace('"bound": 15', '"bound": 16'), "damaged"),
    ]
    for content, cause in damaged:
        path.write_text(content)
        with pytest.raises(rp.InputError, match=cause):
            rp.solve(village, checkpoint=path)
        assert path.read_text() == content
    path.write_text(text)
    village.capacity = 100
    with pytest.raises(rp.InputError, match="another problem"):
        rp.solve(village, checkpoint=path)


def test_a_full_disk_is_reported_and_the_plan_is_kept(village, tmp_path, monkeypatch):
    def fail(path, text, **where):
        raise rp.InputError("no space left")

    monkeypatch.setattr(_checkpoints, "write_text", fail)
    with pytest.warns(RuntimeWarning, match="the checkpoint failed: no space left"):
        assert rp.solve(village, checkpoint=tmp_path / "c.json").objective == 15


def test_a_path_that_cannot_be_used_is_found_before_solving(samples, tmp_path):
    for flags, cause in (
        (["--checkpoint=no/c.json"], "cannot be written"),
        (["--checkpoint=c.json", "--output=c.json"], "would replace"),
    ):
        done = routeproof("solve", samples / "hamlet-english.dat", *flags, cwd=tmp_path)
        assert done.returncode == 2
        assert cause in done.stderr


@pytest.mark.parametrize("kind", ["streets", "orienteering", "shuttle"])
def test_a_stored_checkpoint_resumes(samples, tmp_path, kind):
    path = shutil.copy(samples / f"{kind}-checkpoint-format-1.json", tmp_path)
    result = rp.solve(rp.read(samples / f"{kind}-format-1.json"), checkpoint=path, method="lns")
    assert (result.status, result.plan_method) == ("optimal", "start")
