"""A plan for street routing, and its JSON form."""

import json
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from routeproof.instances.documents import (
    Document,
    field,
    label_from_json,
    label_to_json,
    optional_number,
    typed,
)
from routeproof.instances.errors import located
from routeproof.instances.quantities import Number

_TRUTH = ("false", "true")


@dataclass(frozen=True, slots=True)
class LinkStep:
    """Drive the street `link` from node `start` to node `end`, and `serve` it or not.

    With a clock, `time` is when the step begins, after any waiting, in seconds since the start. The ends of a loop do
    not tell its direction, so `backward` says that one is driven against its shape. Only turns can make that matter.
    """

    link: Hashable
    start: Hashable
    end: Hashable
    serve: bool
    time: Number | None = None
    backward: bool = False


@dataclass(frozen=True, slots=True)
class NodeStep:
    """Stop at `node`, where the vehicle stands, and `serve` it. `time` is as in `LinkStep`."""

    node: Hashable
    serve: bool = True
    time: Number | None = None


@dataclass(frozen=True, slots=True)
class TipStep:
    """Empty the vehicle or refill it at the node `tip`, where it stands. `time` is as in `LinkStep`."""

    tip: Hashable
    time: Number | None = None
    serve: ClassVar[bool] = False


Step = LinkStep | NodeStep | TipStep


def start_of_step(step: Step) -> Hashable:
    """The node where it begins."""
    return step.start if isinstance(step, LinkStep) else step.node if isinstance(step, NodeStep) else step.tip


def between_tips(steps: Iterable[Step]) -> list[list[Step]]:
    """The steps of each load. Each but the last ends with its tip, and the last may have none."""
    parts: list[list[Step]] = [[]]
    for step in steps:
        parts[-1].append(step)
        if isinstance(step, TipStep):
            parts.append([])
    return parts


@dataclass(frozen=True, slots=True)
class StreetRoute:
    """One vehicle's `steps` in driving order. With a clock, it takes `duration` seconds. `load` is all that it serves.

    With several depots or kinds of vehicle, it leaves from `depot`, and `vehicle` names its kind. `check` verifies
    `cost`, `load`, `duration`, `depot` and the steps' times where they are given.
    """

    steps: tuple[Step, ...]
    cost: Number | None = None
    load: Number | None = None
    duration: Number | None = None
    depot: Hashable = None
    vehicle: str | None = None

    def __repr__(self) -> str:
        return f"<StreetRoute: {len(self.steps)} steps, cost {self.cost}, load {self.load}>"


@dataclass(frozen=True, slots=True)
class StreetSolution:
    """The `routes` of a street routing plan."""

    routes: tuple[StreetRoute, ...]

    def to_dict(self) -> dict[str, Any]:
        """The `solution` field of a result file."""
        return {"routes": [_figures(r) | {"steps": list(map(_step_to_json, r.steps))} for r in self.routes]}

    @property
    def _format(self) -> int:
        """The first format of results that can hold it."""
        if any(route.duration is not None or route.depot is not None or route.vehicle for route in self.routes):
            return 2
        steps = (step for route in self.routes for step in route.steps)
        return 1 + any(getattr(step, "backward", isinstance(step, TipStep)) for step in steps)

    def _json(self) -> str:
        """`to_dict` as text. A large plan has the same step objects many times, and each is encoded once."""
        steps = {id(step): step for route in self.routes for step in route.steps}
        texts = dict(zip(steps, map(_step_text, steps.values()), strict=True))
        routes = (
            f"{json.dumps(_figures(route))[:-1]}, "
            f'"steps": [{", ".join(map(texts.__getitem__, map(id, route.steps)))}]}}'
            for route in self.routes
        )
        return f'{{"routes": [{", ".join(routes)}]}}'

    @classmethod
    def from_dict(cls, document: Document) -> Self:
        """The inverse of `to_dict`."""
        routes = []
        for number, route in enumerate(typed(document, "routes", list), 1):
            with located(f"route {number}"):
                steps = tuple(_step_from_json(step) for step in typed(route, "steps", list))
                cost, load, duration = (optional_number(route, key) for key in ("cost", "load", "duration"))
                depot = None if route.get("depot") is None else label_from_json(route["depot"])
                vehicle = None if route.get("vehicle") is None else typed(route, "vehicle", str)
                routes.append(StreetRoute(steps, cost, load, duration, depot, vehicle))
        return cls(tuple(routes))


def _figures(route: StreetRoute) -> dict[str, Any]:
    figures = {"cost": route.cost, "load": route.load} | (
        {} if route.duration is None else {"duration": route.duration}
    )
    named = route.depot is not None or route.vehicle is not None
    return figures | {"depot": label_to_json(route.depot), "vehicle": route.vehicle} if named else figures


def _step_to_json(step: Step) -> dict[str, Any]:
    if isinstance(step, TipStep):
        return {"tip": label_to_json(step.tip)} | ({} if step.time is None else {"time": step.time})
    last = {"serve": step.serve} if step.time is None else {"serve": step.serve, "time": step.time}
    if isinstance(step, NodeStep):
        return {"node": label_to_json(step.node)} | last
    last |= {"backward": True} if step.backward else {}
    return {"link": label_to_json(step.link), "from": label_to_json(step.start), "to": label_to_json(step.end)} | last


def _step_text(step: Step) -> str:
    if (
        isinstance(step, LinkStep)
        and step.time is None
        and not step.backward
        and type(step.link) is type(step.start) is type(step.end) is int
    ):
        return f'{{"link": {step.link}, "from": {step.start}, "to": {step.end}, "serve": {_TRUTH[step.serve]}}}'
    return json.dumps(_step_to_json(step))


def _step_from_json(step: Document) -> Step:
    if isinstance(step, dict) and "tip" in step:
        return TipStep(label_from_json(step["tip"]), optional_number(step, "time"))
    serve, time = typed(step, "serve", bool), optional_number(step, "time")
    if "node" in step and "link" not in step:
        return NodeStep(label_from_json(step["node"]), serve, time)
    link, start, end = (label_from_json(field(step, key)) for key in ("link", "from", "to"))
    return LinkStep(link, start, end, serve, time, typed(step, "backward", bool, False))
