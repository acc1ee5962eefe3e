"""What problems, solutions and results share as JSON: labels, versions, and errors that name the field."""

import json
import math
import numbers
from collections.abc import Collection, Hashable, Mapping
from typing import Any, TypeVar

from routeproof.instances.errors import InputError, brief, unknown_name
from routeproof.instances.limits import require_size
from routeproof.instances.quantities import Number, real

Document = Mapping[str, Any]
T = TypeVar("T")

_KINDS = {list: "a list", dict: "an object", str: "text", bool: "true or false"}


def parse_json(text: str, path: object) -> Document:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: malformed JSON: {error.msg}") from None
    except (RecursionError, ValueError) as error:
        raise InputError(f"{path}: malformed JSON: {error}") from None
    if not isinstance(document, dict):
        raise InputError(f"{path}: expected a JSON object, not {brief(document)}")
    return document


def require_format(document: Document, newest: int) -> None:
    version = field(document, "format")
    if isinstance(version, bool) or not isinstance(version, int) or version < 1:
        raise InputError(f"'format' must be a version number, not {brief(version)}")
    if version > newest:
        raise InputError(f"format {version} needs a newer routeproof; this one reads up to format {newest}")


def field(document: object, key: str) -> Any:
    """The value of a field that must be there."""
    if not isinstance(document, Mapping):
        raise InputError(f"expected an object with {key!r}, not {brief(document)}")
    if key not in document:
        raise InputError(f"{key!r} is missing")
    return document[key]


def typed(document: Document, key: str, kind: type[T], default: T | None = None) -> T:
    """The value of a field of a given JSON type. Without a default it must be there."""
    value = field(document, key) if default is None else document.get(key, default)
    if not isinstance(value, kind):
        raise InputError(f"{key!r} must be {_KINDS[kind]}, not {brief(value)}")
    return value


def items(document: Document, key: str, default: list[Any] | None = None) -> list[Any]:
    """A list of a problem's parts."""
    listed = typed(document, key, list, default)
    require_size(len(listed), key)
    return listed


def optional_number(document: Document, key: str) -> Number | None:
    return None if document.get(key) is None else real(document[key], repr(key))


def refuse_unknown_keys(document: Document, known: Collection[str]) -> None:
    for key in document:
        if key not in known:
            raise unknown_name("key", key, known)


def require_label(label: Hashable, what: str) -> Hashable:
    try:
        hash(label)
    except TypeError:
        raise InputError(f"{what} needs a hashable label, not {brief(label)}") from None
    if label is None or label != label:
        raise InputError(f"{what} needs a label, not {label}")
    return label


def label_to_json(label: Hashable) -> Any:
    """Text and numbers stay as they are, a tuple becomes a list, and any other label becomes text."""
    if isinstance(label, str | int):
        return label
    if isinstance(label, numbers.Integral):
        return int(label)
    if isinstance(label, numbers.Real) and math.isfinite(label):
        return float(label)
    if isinstance(label, tuple):
        return [label_to_json(part) for part in label]
    if isinstance(label, frozenset):  # its own text depends on the process's hash seed
        return "{" + ", ".join(sorted(repr(label_to_json(part)) for part in label)) + "}"
    return str(label)


def label_from_json(value: object) -> Hashable:
    if isinstance(value, list | tuple):
        return tuple(label_from_json(part) for part in value)
    if value is None or not isinstance(value, Hashable):
        raise InputError(f"a label must be text, a number or a list, not {brief(value)}")
    return value


def stored_labels(labels: Collection[Hashable]) -> dict[Hashable, Hashable]:
    """Map what each label becomes in a file back to the label, for those that change."""
    changed = (label for label in labels if not isinstance(label, str | int))
    stored = ((label_from_json(label_to_json(label)), label) for label in changed)
    return {form: label for form, label in stored if form not in labels}
