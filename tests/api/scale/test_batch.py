import csv
import multiprocessing
import threading
from contextlib import closing
from dataclasses import replace
from types import SimpleNamespace

import pytest

import routeproof as rp
from routeproof._cli.batch.executors import Processes
from routeproof._cli.batch.running import _attempt
from routeproof._cli.batch.script import read_batch
from tests.support.cluster import wait_for
from tests.support.command import routeproof

SCRIPT = """
instances = ["maps/*.json"]
seeds = [1, 2]
output = "out"
iterations = 300
method = "lns"
[lns]
adaptive = false
[settings.small.lns]
removed = 3
[settings.roomy]
capacity = 5000
"""


def test_a_batch_runs_every_combination_skips_what_is_done_and_passes_a_bad_instance(tmp_path):
    (tmp_path / "maps").mkdir()
    (tmp_path / "maps" / "=bad.json").write_text("{")
    rp.write(town := rp.generate_town(60), tmp_path / "maps" / "town.json")
    (tmp_path / "b.toml").write_text(SCRIPT)
    done = routeproof("batch", tmp_path / "b.toml")
    assert done.returncode == 1
    assert "[8/8]" in done.stderr
    assert done.stdout.splitlines()[1].split()[:5] == ["small", "4", "2", "0", "2"]
    with (tmp_path / "out" / "summary.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert all(row["instance"] == "'=bad" and "malformed JSON" in row["error"] for row in rows[:4])
    alone = rp.solve(
        town, iterations=300, method="lns", workers=1, seed=2, lns=rp.LnsParameters(removed=3, adaptive=False)
    )
    assert rp.read_result(tmp_path / "out" / "town.small.seed2.json").solution == alone.solution
    assert float(rows[5]["objective"]) == alone.objective

    (tmp_path / "maps" / "=bad.json").unlink()
    (tmp_path / "b.toml").write_text(SCRIPT.replace("5000", "6000"))
    again = routeproof("batch", tmp_path / "b.toml")
    assert (again.returncode, again.stderr.count("done before")) == (0, 2)
    assert rp.read_result(tmp_path / "out" / "town.roomy.seed1.json").options == {"capacity": 6000}


def test_a_process_that_dies_takes_only_its_own_run(town, village):
    with closing(Processes(1)) as executor:
        killer = threading.Thread(target=lambda: wait_for(multiprocessing.active_children)[0].kill())
        killer.start()
        with pytest.raises(RuntimeError, match="its process died"):
            executor.solve(town, {"time_limit": None})
        killer.join()
        assert executor.solve(village, {}).objective == 15


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("seeds = [1]", "'instances' is missing"),
        ('instances = ["*.dat"]', "no file matches"),
        ('instances = ["a"]\nseed = 1', "use 'seeds'"),
        ('instances = ["a"]\n[settings.x]\nmethd = "lns"', "setting 'x': .*did you mean 'method'"),
        ('instances = ["a"]\n[settings."../x"]', "file names"),
    ],
)
def test_a_wrong_script_is_refused_before_any_run(tmp_path, text, cause):
    (tmp_path / "b.toml").write_text(text)
    with pytest.raises(rp.InputError, match=cause):
        read_batch(tmp_path / "b.toml")


def test_instances_with_one_name_get_different_results(tmp_path):
    (tmp_path / "b.toml").write_text('instances = ["a/x.dat", "b/x.dat"]')
    assert [run.instance for run in read_batch(tmp_path / "b.toml").runs] == ["a~x.dat", "b~x.dat"]


def test_the_stored_batch_script_opens(samples):
    assert len(read_batch(samples / "batch-format-1.toml").runs) == 8


def test_a_run_that_was_cut_short_is_not_kept(tmp_path, village):
    rp.write(village, tmp_path / "village.json")
    (tmp_path / "b.toml").write_text('instances = ["village.json"]')
    (run,) = read_batch(tmp_path / "b.toml").runs
    cut_short = replace(rp.solve(village, method="lns", iterations=10), stopped_by="interrupt")
    outcome = _attempt(run, tmp_path, SimpleNamespace(solve=lambda *_: cut_short))
    assert (outcome.figures, (tmp_path / run.file_name).exists()) == ({"status": "not run"}, False)


def test_a_run_is_due_again_when_its_table_of_nodes_changes(tmp_path):
    (tmp_path / "streets.csv").write_text("from,to,cost\na,b,1")
    (tmp_path / "b.toml").write_text('instances = ["streets.csv"]\nnodes = "nodes.csv"')
    (run,), digests = read_batch(tmp_path / "b.toml").runs, []
    for x in (1, 1, 2):
        (tmp_path / "nodes.csv").write_text(f"id,x,y\na,0,0\nb,{x},0")
        digests.append(run.digest())
    assert digests[0] == digests[1] != digests[2]
