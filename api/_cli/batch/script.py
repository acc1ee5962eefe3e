"""A batch script, and the runs that it asks for."""

import glob
import hashlib
import json
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from routeproof._cli.script import beside, read_toml, split_keys
from routeproof.instances.archives import parts_of
from routeproof.instances.documents import typed
from routeproof.instances.errors import InputError, brief, located
from routeproof.instances.files import read_bytes
from routeproof.instances.options import TABLE_OPTIONS
from routeproof.instances.quantities import whole

_OWN_KEYS = ("format", "instances", "seeds", "output", "processes", "scheduler", "settings")
_NOT_FOR_ONE_RUN = ("seed", "checkpoint", "scheduler")


@dataclass(frozen=True)
class Run:
    """One solve of a batch.

    `instance` and `setting` are names. `keywords` are for `solve`, and `options` for `read`.
    """

    path: Path
    instance: str
    setting: str
    seed: int
    keywords: dict[str, Any]
    options: dict[str, Any]

    @property
    def file_name(self) -> str:
        return f"{self.instance}.{self.setting}.seed{self.seed}.json"

    def digest(self) -> str:
        """Changes with any setting, and with the content of any file that is read."""
        asked = json.dumps([self.keywords, self.options], sort_keys=True, default=str)
        paths = (*parts_of(self.path), *map(self.options.get, TABLE_OPTIONS))
        files = (read_bytes(path) for path in paths if path is not None)
        return "sha256:" + hashlib.sha256(b"".join([asked.encode(), *files])).hexdigest()


@dataclass(frozen=True)
class Batch:
    """All the runs of a script, the folder for their results, and where they are solved."""

    runs: list[Run]
    folder: Path
    processes: int | None
    scheduler: str | None


def read_batch(path: Path) -> Batch:
    document = read_toml(path)
    with located(path):
        folder = beside(path, "output", document.get("output", f"{path.stem}-results"))
        seeds = dict.fromkeys(whole(seed, "a seed") for seed in typed(document, "seeds", list, [0]))
        settings = {
            name: _setting(path, document, name) for name in typed(document, "settings", dict, {}) or ["default"]
        }
        runs = [
            Run(file, instance, name, seed, {"workers": 1} | keywords | {"seed": seed}, options)
            for instance, file in _instances(path, typed(document, "instances", list), folder).items()
            for name, (keywords, options) in settings.items()
            for seed in seeds
        ]
        if not runs:
            raise InputError("it asks for no runs: 'instances' and 'seeds' may not be empty")
        processes = whole(document["processes"], "processes", least=1) if "processes" in document else None
        return Batch(runs, folder, processes, typed(document, "scheduler", str, "") or None)


def _setting(path: Path, document: dict[str, Any], name: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """Its keys go over those at the top of the script, and so do those of its tables."""
    common = {key: value for key, value in document.items() if key not in _OWN_KEYS}
    with located(f"setting {name!r}"):
        own = typed(document.get("settings", {}), name, dict, {})
        if not re.fullmatch(r"[\w+=-]+", name):
            raise InputError("its name goes into file names, so it may hold only letters, digits, _, +, = and -")
        tables = {k: common[k] | v for k, v in own.items() if isinstance(v, dict) and isinstance(common.get(k), dict)}
        for key in (key for key in _NOT_FOR_ONE_RUN if key in common | own):
            raise InputError(f"{key!r} cannot be set for the runs of a batch" + "; use 'seeds'" * (key == "seed"))
        return split_keys(path, common | own | tables, ())


def _instances(script: Path, patterns: list[Any], folder: Path) -> dict[str, Path]:
    """By their stems, or where two share one, by their paths from a common folder."""
    files: dict[Path, None] = {}
    for pattern in patterns:
        literal = beside(script, "instances", pattern)
        matches = (
            script.parent / name
            for name in sorted(glob.glob(os.path.expanduser(pattern), root_dir=script.parent, recursive=True))
        )
        found = [m for m in matches if m.is_file() and m != script and m.parent != folder]
        if not found and not literal.is_file() and re.search(r"[*?[]", pattern):
            raise InputError(f"no file matches {brief(pattern)}")
        files |= dict.fromkeys(Path(os.path.abspath(file)) for file in found or [literal])
    if len({file.stem.casefold() for file in files}) == len(files):
        return {file.stem: file for file in files}
    root = os.path.commonpath([file.parent for file in files])
    return {"~".join(file.relative_to(root).parts): file for file in files}
