"""Orienteering problems as JSON."""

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
from routeproof.instances.orienteering.problem import Orienteering, is_geographic, matrix_of, set_geographic, times_of

_KEYS = ("format", "problem", "name", "depot", "budget", "end", "vehicles", "metric", "sites", "distances")
_OPTIONAL = ("visit", "mandatory", "name")
_LATER_KEYS, _HOURS = ("geographic", "speed", "start_time", "times"), ("opens", "closes")


def needs_format_2(document: Document) -> bool:
    return any(key in document for key in _LATER_KEYS) or any(
        key in site for site in document["sites"] for key in _HOURS
    )


def orienteering_to_dict(problem: Orienteering) -> dict[str, Any]:
    matrix, times = matrix_of(problem), times_of(problem)
    return {
        "depot": label_to_json(problem.depot),
        "budget": problem.budget,
        **({} if problem.end is None else {"end": label_to_json(problem.end)}),
        **({} if problem.vehicles == 1 else {"vehicles": problem.vehicles}),
        **({} if problem.speed is None else {"speed": problem.speed}),
        **({} if problem.start_time is None else {"start_time": problem.start_time}),
        "metric": problem.metric,
        **({"geographic": True} if matrix is not None and is_geographic(problem) else {}),
        "sites": [
            {"id": label_to_json(site.id), "score": site.score, "position": site.position}
            | {key: getattr(site, key) for key in _OPTIONAL if getattr(site, key)}
            | {key: getattr(site, key) for key in _HOURS if getattr(site, key) is not None}
            for site in problem.sites.values()
        ],
        "distances": None if matrix is None or matrix is times else matrix.tolist(),
        **({} if times is None else {"times": times.tolist()}),
    }


def orienteering_from_dict(document: Document) -> Orienteering:
    ids, scores, positions, mandatory = [], [], [], []
    for number, site in enumerate(items(document, "sites"), 1):
        with located(f"entry {number} of 'sites'"):
            scores.append(field(site, "score"))
            refuse_unknown_keys(site, ("id", "score", "position", *_OPTIONAL, *_HOURS))
            ids.append(label_from_json(site.get("id", number)))
            positions.append(site.get("position"))
            mandatory += ids[-1:] * typed(site, "mandatory", bool, False)
    refuse_unknown_keys(document, (*_KEYS, *_LATER_KEYS))
    problem = Orienteering(
        scores,
        field(document, "budget"),
        coordinates=positions,
        distances=document.get("distances"),
        metric=document.get("metric") or "euclidean",
        ids=ids,
        depot=None if document.get("depot") is None else label_from_json(document["depot"]),
        end=None if document.get("end") is None else label_from_json(document["end"]),
        vehicles=document.get("vehicles", 1),
        visits=[site.get("visit", 0) for site in document["sites"]],
        mandatory=mandatory,
        names=[site.get("name", "") for site in document["sites"]],
        speed=document.get("speed"),
        times=document.get("times"),
        start_time=document.get("start_time"),
        opens=[site.get("opens") for site in document["sites"]],
        closes=[site.get("closes") for site in document["sites"]],
        name=typed(document, "name", str, ""),
    )
    if matrix_of(problem) is not None and typed(document, "geographic", bool, False):
        set_geographic(problem)
    return problem
