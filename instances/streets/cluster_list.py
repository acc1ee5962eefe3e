"""The list of clusters in a CARPLIB file. It names edges by their two ends."""

import re
from collections import defaultdict
from collections.abc import Hashable, Sequence

from routeproof.instances.errors import InputError, brief
from routeproof.instances.source import Line, Source, parse_count
from routeproof.instances.streets.parts import Link
from routeproof.instances.streets.problem import StreetRouting
from routeproof.instances.streets.validation import require_cluster_fit

_PAIR = re.compile(r" ?\( ?([^\s,()]+) ?, ?([^\s,()]+) ?\)")
_CLUSTER = re.compile(rf"[^:]*: ?(\S+) ARISTAS ?:((?:{_PAIR.pattern})*)", re.IGNORECASE)


def add_clusters(source: Source, problem: StreetRouting, lines: Sequence[Line]) -> None:
    """A pair is the first required edge with those ends, in that order, that no cluster has. Else it is turned."""
    edges: defaultdict[tuple[Hashable, ...], list[Link]] = defaultdict(list)
    for link in problem.links.values():
        edges[link.start, link.end].append(link)
    taken: set[Hashable] = set()
    for line in lines:
        with source.at(line):
            links = []
            for pair in _pairs(line):
                options = edges[pair] + edges[pair[::-1]]
                if not options:
                    raise InputError(f"there is no edge {pair}")
                links.append(min(options, key=lambda link: (not link.required, link.id in taken)).id)
                taken.add(links[-1])
            require_cluster_fit(problem, problem.clusters[problem.add_cluster(links)])


def _pairs(line: Line) -> list[tuple[int, ...]]:
    match = _CLUSTER.fullmatch(line.text)
    if match is None:
        raise InputError(f"expected '#ARISTAS_EN_RACIMO : N ARISTAS : (from, to) ...', not {brief(line.text)}")
    pairs = [tuple(parse_count(end, "a vertex") for end in pair) for pair in _PAIR.findall(match[2])]
    if parse_count(match[1], "the number of edges") != len(pairs):
        raise InputError(f"the cluster promises {match[1]} edges, but lists {len(pairs)}")
    return pairs
