"""Solve scripts: TOML files that give the instance, any setting and the outputs."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from routeproof._cli.outputs import Outputs
from routeproof._settings import Settings
from routeproof.instances.documents import refuse_unknown_keys, require_format, typed
from routeproof.instances.errors import InputError, brief, located
from routeproof.instances.files import read_text
from routeproof.instances.options import OPTION_NAMES, TABLE_OPTIONS, Options

_FORMAT = 1
_OWN_KEYS = ("format", "instance", "start", "output", "directions", "write_back", "stream")
_SETTINGS = tuple(entry.name for entry in fields(Settings) if entry.name not in ("client", "methods", "neighbourhoods"))


@dataclass(frozen=True)
class Script:
    """What a script asks for. Its paths are relative to the script's folder."""

    instance: Path | None = None
    start: Path | None = None
    outputs: Outputs = field(default_factory=Outputs)
    stream: bool = False
    settings: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)


def read_script(path: Path) -> Script:
    document = read_toml(path)
    with located(path):
        settings, options = split_keys(path, document, _OWN_KEYS)
        instance, start, directions, write_back = (
            beside(path, key, document[key]) if key in document else None
            for key in ("instance", "start", "directions", "write_back")
        )
        output = document.get("output", [])
        exports = tuple(beside(path, "output", name) for name in (output if isinstance(output, list) else [output]))
        outputs = Outputs(exports, directions, write_back)
        return Script(instance, start, outputs, typed(document, "stream", bool, False), settings, options)


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    with located(path):
        try:
            document = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"malformed TOML: {error}") from None
        require_format({"format": _FORMAT} | document, _FORMAT)
    return document


def split_keys(script: Path, table: Mapping[str, Any], own: Sequence[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The checked keywords for `solve` and for `read`. The caller sees to its `own` keys."""
    refuse_unknown_keys(table, [*own, *OPTION_NAMES, *_SETTINGS])
    given = {
        key: beside(script, key, v)
        if key in ("checkpoint", *TABLE_OPTIONS) and not (key == "fleet" and isinstance(v, list))
        else v
        for key, v in table.items()
        if key not in own
    }
    settings, options = ({k: v for k, v in given.items() if (k in OPTION_NAMES) == reads} for reads in (False, True))
    Settings.of(settings)
    Options.of(options)
    return settings, options


def beside(script: Path, key: str, name: object) -> Path:
    if not isinstance(name, str) or not name or "\0" in name:
        raise InputError(f"{key!r} must be a path in quotes, not {brief(name)}")
    return script.parent / Path(name).expanduser()
