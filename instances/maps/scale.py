"""How the costs of streets compare with their lengths on the map."""

import math
from itertools import islice

from routeproof.instances.maps.geometry import length_of
from routeproof.instances.streets.problem import StreetRouting

_SAMPLE = 200


def sample_lengths(problem: StreetRouting) -> list[float]:
    """The drawn lengths of the first streets. There are none if one of those is not placed."""
    sample, nodes = islice(problem.links.values(), _SAMPLE), problem.nodes
    lines = [link.shape or [p for end in (link.start, link.end) if (p := nodes[end].position)] for link in sample]
    return [length_of(line, geographic=problem.geographic) for line in lines] if all(own[1:] for own in lines) else []


def cost_of_a_metre(problem: StreetRouting) -> float:
    """Not a number, if the streets are not placed on the Earth."""
    drawn = sum(sample_lengths(problem)) if problem.geographic else 0
    return sum(link.cost for link in islice(problem.links.values(), _SAMPLE)) / drawn if drawn else math.nan
