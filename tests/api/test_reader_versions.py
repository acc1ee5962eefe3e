"""Plans that were stored for a map or a table as reader version 1 understood it.

The samples were written by that release. It missed a junction of the map, and drove its roundabout both ways.
"""

import json
import shutil

import openpyxl
import pytest

import routeproof as rp
from routeproof._checkpoints import fingerprint
from tests.support.command import routeproof
from tests.support.maps import write_block

MAP, RESULT, CHECKPOINT = "roundabout.geojson", "map-result-reader-1.json", "map-checkpoint-reader-1.json"


@pytest.fixture
def folder(samples, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(samples, tmp_path / "samples"))


@pytest.mark.usefixtures("folder")
def test_a_stored_result_is_checked_and_drawn_on_the_map_as_it_was_joined(caplog):
    stored = rp.read_result(RESULT)
    problem = rp.read(MAP, **stored.options)
    with pytest.raises(rp.CheckError):
        rp.check(problem, stored.solution)
    assert (stored.reader_version, rp.check(problem, stored)) == (1, stored.objective)
    assert "reader version 1" in caplog.text
    rp.export(problem, stored, "again.json")
    assert routeproof("check", MAP, "again.json").returncode == 0
    assert routeproof("plot", MAP, RESULT, "--output=r.gpx", "--output=r.png").returncode == 0
    assert rp.check(rp.read(MAP, reader_version=1), stored.solution) == stored.objective


@pytest.mark.usefixtures("folder")
def test_what_code_has_changed_since_reading_still_counts():
    stored, problem = rp.read_result(RESULT), rp.read(MAP)
    problem.capacity = 10**6
    assert rp.check(problem, stored) == stored.objective
    problem.capacity = 300
    with pytest.raises(rp.CheckError):
        rp.check(problem, stored)
    problem.capacity = None
    problem.add_edge(problem.depot, "new estate", 5, 5)
    with pytest.raises(rp.CheckError):
        rp.check(problem, stored)


@pytest.mark.usefixtures("folder")
def test_a_stored_checkpoint_resumes_and_a_stored_result_is_a_start():
    stored, today = rp.read_result(CHECKPOINT), rp.solve(rp.read(MAP))
    assert (today.reader_version, today.objective != stored.objective) == (2, True)
    for result in (rp.solve(rp.read(MAP), checkpoint=CHECKPOINT), rp.solve(rp.read(MAP), start=stored)):
        assert (result.objective, result.plan_method, result.reader_version) == (stored.objective, "start", 1)
    done = routeproof("solve", MAP, "--checkpoint", CHECKPOINT, "--output=r.json")
    assert (done.returncode, "Resumed" in done.stderr, "reader version 1" in done.stderr) == (0, True, True)
    assert routeproof("check", MAP, "r.json").returncode == 0


@pytest.mark.usefixtures("folder")
def test_a_result_of_todays_version_is_not_excused_by_the_old_one():
    stored = rp.read_result(RESULT).to_dict() | {"reader_version": 2}
    with pytest.raises(rp.CheckError):
        rp.check(rp.read(MAP), stored)
    assert rp.check(rp.read(MAP), rp.read_result("map-result-reader-2.json")) == rp.solve(rp.read(MAP)).objective


def test_a_checkpoint_resumes_from_a_file_that_is_refused_today(tmp_path):
    book = openpyxl.Workbook()
    for row in (["from", "to", "cost"], ["a", "#SPILL!", 1]):
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    rp.solve(rp.read(tmp_path / "t.xlsx", reader_version=1), checkpoint=tmp_path / "c.json")
    assert routeproof("solve", "t.xlsx", cwd=tmp_path).returncode == 2
    assert "Resumed" in routeproof("solve", "t.xlsx", "--checkpoint=c.json", cwd=tmp_path).stderr


def test_a_map_that_was_read_rightly_keeps_its_fingerprint(samples, tmp_path):
    stored = json.loads((samples / "block-checkpoint-reader-1.json").read_text())
    assert fingerprint(rp.read(write_block(tmp_path / "m"), **stored["options"])) == stored["fingerprint"]
