"""What other systems do differently, imitated here."""

import errno
import io
import os
import sys
from concurrent.futures import Future
from pathlib import Path

import pytest

import routeproof as rp
from routeproof._cli import run, terminal
from routeproof._cli.batch import running
from routeproof.engine.budget import Budget
from tests.support.command import python, routeproof

INTERRUPT_AN_IMPORT = """
import runpy, sys
class Interrupt:
    def find_spec(self, name, *_):
        if name == "{}":
            raise KeyboardInterrupt
sys.meta_path.insert(0, Interrupt())
sys.argv[1:] = ["inspect", "t.csv"]
runpy.run_module("routeproof", run_name="__main__")
"""


@pytest.mark.parametrize("command", ["solve", "inspect"])
def test_any_name_can_be_printed_to_any_standard_output(tmp_path, command):
    (tmp_path / "Łódź.csv").write_text("from,to,cost\nŁódź,b,1", "utf-8")
    done = routeproof(command, "Łódź.csv", cwd=tmp_path, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert (done.returncode, "\\u0141" in done.stdout) == (0, True)


@pytest.mark.parametrize("module", ["click", "routeproof.instances.errors", "scipy"])
def test_ctrl_c_during_the_imports_ends_quietly(tmp_path, module):
    (tmp_path / "t.csv").write_text("from,to,cost\na,b,1")
    done = python(INTERRUPT_AN_IMPORT.format(module), cwd=tmp_path)
    assert (done.returncode, done.stderr.strip()) == (130, "")


def test_a_closed_pipe_on_windows_is_an_invalid_argument(monkeypatch, village):
    def fail(*_, code=errno.EINVAL):
        raise OSError(code, os.strerror(code))

    result, budget, stream = rp.solve(village), Budget(None, None), io.StringIO()
    with monkeypatch.context() as patch:
        patch.setattr(os, "write", fail)
        patch.setattr(sys, "stdout", sys.__stdout__)
        with run._json_lines(budget, []) as emit:
            emit(result)
    assert budget.reason == "interrupt"
    stream.write = fail
    terminal.say("summary", stream)
    stream.write = lambda text: fail(code=errno.ENOSPC)
    with pytest.raises(OSError, match="space"):
        terminal.say("summary", stream)


def test_a_batch_waits_only_with_timeouts(monkeypatch):
    future, timeouts = Future(), []

    class Queue(running.queue.Queue):
        def get(self, timeout=None):
            timeouts.append(timeout)
            if len(timeouts) == 3:
                future.set_result(1)
            return super().get(timeout=timeout)

    monkeypatch.setattr(running.queue, "SimpleQueue", Queue)
    assert list(running._as_completed([future])) == [future]
    assert (len(timeouts), all(timeouts)) == (3, True)


def test_a_file_that_is_open_in_excel_is_left_and_the_plan_is_saved_beside_it(village, tmp_path, monkeypatch):
    def locked(source, target):
        raise PermissionError(errno.EACCES, "Access is denied")

    result = rp.solve(village)
    rp.export(village, result, tmp_path / "expected.csv")
    for name in ("routes.csv", "routes (2).csv"):
        (tmp_path / name).write_text("old")
    monkeypatch.setattr(os, "replace", locked)
    with pytest.warns(rp.InputWarning, match=r"open in another program.*routes \(3\).csv"):
        rp.export(village, result, tmp_path / "routes.csv")
    expected = (tmp_path / "expected.csv").read_text()
    assert [Path(path).read_text() for path in sorted(tmp_path.iterdir())] == [expected, "old", expected, "old"]
