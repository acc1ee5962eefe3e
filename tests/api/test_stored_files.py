"""Problems, results and scripts on disk, with a sample of each format version."""

import datetime
import json
import shutil

import numpy as np
import pytest

import routeproof as rp
from tests.support.command import routeproof


def test_format_1_of_a_problem_and_of_a_result_open_whole(samples, tmp_path):
    problem, result = (
        rp.read(samples / "streets-format-1.json"),
        rp.read_result(samples / "streets-result-format-1.json"),
    )
    assert rp.check(problem, result) == 16.5
    assert problem.nodes["farm", 1] == rp.Node(id=("farm", 1), demand=2, required=True, position=(1.5, 2))
    stored = json.loads((samples / "streets-result-format-1.json").read_text())
    assert {key: result.to_dict()[key] for key in stored} == stored
    rp.write(problem, tmp_path / "again.json")
    again = rp.read(tmp_path / "again.json")
    assert (again.links, again.nodes, again.capacity, again.vehicles) == (problem.links, problem.nodes, 5, 2)


def test_format_2_of_a_problem_with_turns_and_of_its_result_open_whole(samples, tmp_path):
    problem, result = rp.read(samples / "turns-format-2.json"), rp.read_result(samples / "turns-result-format-2.json")
    assert rp.check(problem, result) == 12
    assert [step.backward for step in result.solution.routes[0].steps] == [False, True, False]
    assert problem.turns[1] == rp.Turn(links=("lane", "ring", "ring"), at="b", banned=True)
    rp.write(problem, tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == (samples / "turns-format-2.json").read_text()


def test_format_1_of_a_script_runs(samples, tmp_path):
    shutil.copytree(samples, tmp_path, dirs_exist_ok=True)
    assert routeproof("solve", "--config", tmp_path / "script-format-1.toml").returncode == 0
    result = rp.read_result(tmp_path / "plan.json")
    assert (result.objective, result.plan_method) == (16.5, "start")


def test_a_result_has_the_documented_fields_and_reads_back_equal(village, tmp_path):
    result = rp.solve(village)
    result.write(tmp_path / "result.json")
    assert rp.read_result(tmp_path / "result.json") == result
    document = json.loads((tmp_path / "result.json").read_text())
    expected = {"format": 1, "problem": "street-routing", "name": "village", "status": "optimal", "gap": 0.0}
    assert document.items() >= (expected | {"objective": 15, "bound": 15}).items()
    steps = [step for route in document["solution"]["routes"] for step in route["steps"]]
    assert {"link": "Hill Road", "from": "church", "to": "yard", "serve": True} in steps
    assert {"node": "farm", "serve": True} in steps


def test_any_hashable_label_survives_a_result_file(tmp_path):
    labels = [(0, ("a", 1.5)), frozenset("xy"), datetime.date(2020, 1, 2), np.int64(7), "7", b"raw", 2.5]
    problem = rp.StreetRouting(labels[2])
    for index, label in enumerate(labels):
        problem.add_arc(labels[index - 1], label, 1, 1, id=label)
    problem.add_node(labels[1], 1)
    result = rp.solve(problem)
    assert {step.link for step in result.solution.routes[0].steps if isinstance(step, rp.LinkStep)} == set(labels)
    result.write(tmp_path / "result.json")
    assert rp.solve(problem, start=rp.read_result(tmp_path / "result.json")).solution == result.solution


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 99}, "needs a newer routeproof"),
        ({"problem": "street"}, "did you mean 'street-routing'"),
        ({"status": 3}, "unknown status"),
        ({"objective": "16"}, "'objective' must be a number"),
        ({"solution": {"routes": [{"steps": [{"link": 1, "serve": True}]}]}}, "route 1: 'from' is missing"),
        ({"solution": {"routes": [3]}}, "route 1: expected an object"),
        ({"bound": 10**400}, "'bound' is too large"),
        ({"solution": []}, "expected an object"),
    ],
)
def test_a_damaged_result_is_refused(samples, tmp_path, change, message):
    stored = json.loads((samples / "streets-result-format-1.json").read_text())
    (tmp_path / "result.json").write_text(json.dumps(stored | change))
    with pytest.raises(rp.InputError, match=rf"result\.json: .*{message}"):
        rp.read_result(tmp_path / "result.json")


def test_format_1_of_an_orienteering_problem_and_result_open_whole(samples, tmp_path):
    problem = rp.read(samples / "orienteering-format-1.json")
    result = rp.read_result(samples / "orienteering-result-format-1.json")
    assert (rp.check(problem, result), result.solution.routes[0].visits) == (
        7.5,
        ("inn", "mill", ("hill", 1), "inn"),
    )
    rp.write(problem, tmp_path / "again.json")
    again = rp.read(tmp_path / "again.json")
    assert (again.sites, again.budget, again.distance("mill", "inn")) == (problem.sites, 10, 9)


def test_format_1_of_a_shuttle_problem_and_result_open_whole(samples, tmp_path):
    problem = rp.read(samples / "shuttle-format-1.json")
    result = rp.read_result(samples / "shuttle-result-format-1.json")
    assert rp.check(problem, result) == 5
    assert rp.Vehicle(("Ada",), ("gate", ("labs", 2))) in result.solution.vehicles
    rp.write(problem, tmp_path / "again.json")
    again = rp.read(tmp_path / "again.json")
    assert (again.stations, again.requests, again.vehicles) == (problem.stations, problem.requests, 2)


def test_the_quick_json_of_a_street_plan_is_that_of_its_dictionary(town, village):
    for problem in (town, village):
        result = rp.solve(problem, iterations=100)
        assert result.to_json() == json.dumps(result.to_dict())
