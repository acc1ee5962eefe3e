"""Checkpoints: a result with the fingerprint of its problem, from which a solve resumes."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from routeproof._results import as_stored, check, result_from_dict, solution_for
from routeproof.engine.incumbent import Incumbent
from routeproof.engine.result import Result, json_line
from routeproof.instances.documents import parse_json
from routeproof.instances.errors import CheckError, InputError, located
from routeproof.instances.files import read_text, remove_leftovers, require_writable, write_text
from routeproof.instances.kinds import Problem, kind_of
from routeproof.instances.quantities import whole


def fingerprint(problem: Problem) -> str:
    """Of all that the problem holds but its name. Stored checkpoints rely on it, so it must never change."""
    kind = kind_of(problem)
    return "sha256:" + hashlib.sha256(json.dumps([kind.name, kind.to_dict(problem)]).encode()).hexdigest()


def stored_reading(path: Path) -> tuple[int, object] | None:
    """The reader version and the fingerprint in a result or a checkpoint. Its faults are named when it is opened."""
    with suppress(InputError):
        document = parse_json(read_text(path), path) if path.is_file() else {}
        if "status" in document:
            return whole(document.get("reader_version", 1), "'reader_version'", least=1), document.get("fingerprint")
    return None


def problem_to_resume(problem: Problem, path: Path) -> Problem:
    """The problem itself, unless the checkpoint is of its file as an earlier reader version understands it."""
    if (stored := stored_reading(path)) is None:
        return problem
    return as_stored(problem, stored[0], lambda candidate: fingerprint(candidate) == stored[1])


class Checkpoint:
    """The file in which one solve keeps its best result."""

    def __init__(self, path: Path, problem: Problem) -> None:
        require_writable(path)
        self._path, self._problem, self._fingerprint = path, problem, fingerprint(problem)

    def resume(self, incumbent: Incumbent[Any]) -> None:
        """Offer what the file holds, if there is one. A file that is anything else is left as it is."""
        path = self._path
        remove_leftovers(path)
        if not path.is_file() or not path.stat().st_size:
            return
        document = parse_json(read_text(path), path)
        with located(path):
            if "fingerprint" not in document:
                raise InputError("this is not a checkpoint, and would be replaced; --start takes a result")
            stored = result_from_dict(document)
            if document["fingerprint"] != self._fingerprint:
                raise InputError("this is the checkpoint of another problem, or of this one with other limits")
            if stored.solution is not None:
                try:
                    check(self._problem, stored)
                except CheckError as error:
                    raise InputError(f"the checkpoint is damaged: {error}") from None
                incumbent.offer_plan(solution_for(self._problem, stored), "start")
            try:
                incumbent.offer_bound_of(stored)
            except AssertionError as error:
                raise InputError(f"the checkpoint is damaged: {error}") from None
        incumbent.note(f"Resumed from {path.name}.")

    def save(self, result: Result[Any]) -> None:
        """A file that is locked is tried again at the next save."""
        write_text(self._path, json_line(result, fingerprint=self._fingerprint) + "\n", beside=False)
