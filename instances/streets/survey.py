"""The size of a street network, and how it hangs together."""

import functools
from collections import Counter
from collections.abc import Hashable, Iterable

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_array

from routeproof.instances.errors import counted, listing
from routeproof.instances.maps.geometry import length_of
from routeproof.instances.reading import Reading
from routeproof.instances.streets.parts import Link, Node, Position, ends_of
from routeproof.instances.streets.problem import StreetRouting, services
from routeproof.instances.streets.reach import banned_off, cut_off
from routeproof.instances.streets.vehicles import has_fleet, terminals_of


class Survey:
    """Nodes and links are indexed in the problem's order.

    Attributes
    ----------
    size
        Each link's length in metres if `in_metres`, and otherwise its cost.
    piece
        Each node's connected component when directions are ignored. The largest by size is 0.
    part
        Each node's strongly connected component.
    """

    def __init__(self, problem: StreetRouting, reading: Reading) -> None:
        self.problem, self.links, self.labels = problem, list(problem.links.values()), list(problem.nodes)
        self.index = {label: index for index, label in enumerate(self.labels)}
        ends = [(self.index[link.start], self.index[link.end]) for link in self.links]
        self.tail, self.head = np.array(ends, np.int32).reshape(-1, 2).T
        self.oneway = np.array([link.oneway for link in self.links], np.bool_)
        self.required = np.array([link.required for link in self.links], np.bool_)
        self.in_metres = problem.geographic and all(node.position for node in problem.nodes.values())
        measure = self.in_metres and (not reading.joined or "cost" in reading.used)
        sizes = [length_of(self.line(link), geographic=True) if measure else link.cost for link in self.links]
        self.size = np.array(sizes, np.float64)
        back = ~self.oneway
        arcs = np.concatenate([self.tail, self.head[back]]), np.concatenate([self.head, self.tail[back]])
        graph = csr_array((np.ones(len(arcs[0])), arcs), (len(self.labels),) * 2)
        self.part: NDArray[np.int32] = csgraph.connected_components(graph, connection="strong")[1]
        count, piece = csgraph.connected_components(graph, connection="weak")
        totals = np.bincount(piece[self.tail], self.size, count)
        order = np.argsort(-totals, kind="stable")
        self.piece: NDArray[np.int64] = np.argsort(order)[piece]
        self.piece_sizes: list[float] = totals[order].tolist()

    def line(self, link: Link) -> tuple[Position, ...]:
        """Its shape, or else the positions of its ends."""
        return link.shape or tuple(self.problem.nodes[end].position or (0, 0) for end in (link.start, link.end))

    def main_part(self) -> list[Hashable]:
        """The nodes of the strongly connected part with the most services."""
        parts = ([self._part_of[end] for end in ends_of(item)] for item in services(self.problem))
        served = Counter(start for start, end in parts if start == end)
        largest = max(served, key=served.__getitem__, default=self._part_of[self.problem.depot])
        return [label for label, part in self._part_of.items() if part == largest]

    def usable(self, depot: Hashable) -> NDArray[np.bool_]:
        """For each link, whether a route from this depot can drive it and return. Bans count for those to serve."""
        own = depot == self.problem.depot
        inside = np.isin(self.part, [self._part_of[node] for node in (terminals_of(self.problem) if own else [depot])])
        drivable = inside[self.tail] & inside[self.head]
        if own and has_fleet(self.problem):
            return np.where(self.required, ~self.flags(cut_off(self.problem)), drivable)
        return np.asarray(drivable & ~self.flags(banned_off(self.problem) if own else ()))

    def dead_ends(self) -> NDArray[np.int64]:
        """The nodes that only one street touches."""
        return np.flatnonzero(np.bincount(np.concatenate([self.tail, self.head]), minlength=len(self.labels)) == 1)

    def share(self, chosen: NDArray[np.bool_], among: NDArray[np.bool_] | None = None) -> float:
        """By size, or by number if all are of size zero."""
        among = np.ones(len(self.links), np.bool_) if among is None else among
        weights = self.size if self.size[among].any() else np.ones(len(self.links))
        return float(weights[chosen & among].sum() / (weights[among].sum() or 1))

    def flags(self, items: Iterable[Link | Node]) -> NDArray[np.bool_]:
        """For each link, whether it is among the items."""
        ids = {item.id for item in items if isinstance(item, Link)}
        return np.array([link.id in ids for link in self.links], np.bool_)

    def amount(self, size: float) -> str:
        if not self.in_metres:
            return f"cost {size:,.10g}"
        return f"{size / 1000:,.1f} km" if size >= 1000 else f"{size:.0f} m"

    def summary(self) -> str:
        text = f"The map has {counted(len(self.links), 'street')} ({self.amount(self.size.sum())}), "
        text += f"{percent(self.share(self.oneway))} one-way, in {counted(len(self.piece_sizes), 'piece')}"
        if len(self.piece_sizes) > 1:
            text += f", of which the largest holds {percent(self.share(self.piece[self.tail] == 0))}"
        if not self.required.all():
            text += f". To be served: {self.required.sum():,} ({self.amount(self.size[self.required].sum())})"
        return f"{text}."

    def details(self) -> str:
        pieces = f"Pieces: {listing(list(map(self.amount, self.piece_sizes)))}. " * (len(self.piece_sizes) > 1)
        return f"{pieces}Dead ends: {len(self.dead_ends()):,}."

    @functools.cached_property
    def _part_of(self) -> dict[Hashable, int]:
        return dict(zip(self.labels, self.part.tolist(), strict=True))


def percent(share: float) -> str:
    """Never rounded to nothing or to all."""
    if share in (0, 1):
        return f"{share:.0%}"
    return "under 0.1%" if share < 0.001 else "over 99.9%" if share > 0.999 else f"{share:.1%}"
