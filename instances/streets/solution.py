"""A plan for street routing, and its JSON form."""

import json
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Self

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
    """Drive the street `link` from node `start` to node `end`, and `serve` it or not."""

    link: Hashable
    start: Hashable
    end: Hashable
    serve: bool


@dataclass(frozen=True, slots=True)
class NodeStep:
    """Stop at `node`, where the vehicle stands, and `serve` it."""

    node: Hashable
    serve: bool = True


@dataclass(frozen=True, slots=True)
class StreetRoute:
    """One vehicle's `steps` in driving order. `check` verifies `cost` and `load` where they are given."""

    steps: tuple[LinkStep | NodeStep, ...]
    cost: Number | None = None
    load: Number | None = None

    def __repr__(self) -> str:
        return f"<StreetRoute: {len(self.steps)} steps, cost {self.cost}, load {self.load}>"


@dataclass(frozen=True, slots=True)
class StreetSolution:
    """The `routes` of a street routing plan."""

    routes: tuple[StreetRoute, ...]

    def to_dict(self) -> dict[str, Any]:
        """The `solution` field of a result file."""
        return {
            "routes": [
                {"cost": route.cost, "load": route.load, "steps": [_step_to_json(s) for s in route.steps]}
                for route in self.routes
            ]
        }

    def _json(self) -> str:
        """`to_dict` as text. A large plan has the same step objects many times, and each is encoded once."""
        steps = {id(step): step for route in self.routes for step in route.steps}
        texts = dict(zip(steps, map(_step_text, steps.values()), strict=True))
        routes = (
            f'{{"cost": {json.dumps(route.cost)}, "load": {json.dumps(route.load)}, '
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
                routes.append(StreetRoute(steps, optional_number(route, "cost"), optional_number(route, "load")))
        return cls(tuple(routes))


def _step_to_json(step: LinkStep | NodeStep) -> dict[str, Any]:
    if isinstance(step, NodeStep):
        return {"node": label_to_json(step.node), "serve": step.serve}
    start, end = label_to_json(step.start), label_to_json(step.end)
    return {"link": label_to_json(step.link), "from": start, "to": end, "serve": step.serve}


def _step_text(step: LinkStep | NodeStep) -> str:
    if isinstance(step, LinkStep) and type(step.link) is type(step.start) is type(step.end) is int:
        return f'{{"link": {step.link}, "from": {step.start}, "to": {step.end}, "serve": {_TRUTH[step.serve]}}}'
    return json.dumps(_step_to_json(step))


def _step_from_json(step: Document) -> LinkStep | NodeStep:
    serve = typed(step, "serve", bool)
    if "node" in step and "link" not in step:
        return NodeStep(label_from_json(step["node"]), serve)
    link, start, end = (label_from_json(field(step, key)) for key in ("link", "from", "to"))
    return LinkStep(link, start, end, serve)
