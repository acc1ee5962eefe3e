"""Shuttle problems as JSON."""

from typing import Any

from routeproof.instances.documents import (
    Document,
    field,
    items,
    label_from_json,
    label_to_json,
    refuse_unknown_keys,
    typed,
)
from routeproof.instances.errors import located
from routeproof.instances.shuttle.problem import Shuttle

_KEYS = ("format", "problem", "name", "capacity", "vehicles", "stations", "requests")
LATER_KEYS = ("both_directions", "loop", "waiting_laps")
"""Format 2 added these."""
_REQUEST_KEYS = ("id", "origin", "destination", "seats")


def shuttle_to_dict(problem: Shuttle) -> dict[str, Any]:
    return {
        "capacity": problem.capacity,
        "vehicles": problem.vehicles,
        **{key: getattr(problem, key) for key in LATER_KEYS if getattr(problem, key)},
        "stations": label_to_json(problem.stations),
        "requests": [{key: label_to_json(getattr(r, key)) for key in _REQUEST_KEYS} for r in problem.requests.values()],
    }


def shuttle_from_dict(document: Document) -> Shuttle:
    stations = [label_from_json(label) for label in typed(document, "stations", list)]
    refuse_unknown_keys(document, (*_KEYS, *LATER_KEYS))
    name = typed(document, "name", str, "")
    later = {key: document[key] for key in LATER_KEYS if key in document}
    problem = Shuttle(stations, field(document, "capacity"), vehicles=document.get("vehicles"), name=name, **later)
    for number, request in enumerate(items(document, "requests"), 1):
        with located(f"entry {number} of 'requests'"):
            origin, destination = (label_from_json(field(request, key)) for key in ("origin", "destination"))
            refuse_unknown_keys(request, _REQUEST_KEYS)
            label = label_from_json(request["id"]) if "id" in request else None
            problem.add_request(origin, destination, request.get("seats", 1), id=label)
    return problem
