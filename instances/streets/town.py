"""A generator of towns."""

import math
import random

from routeproof.instances.errors import InputError
from routeproof.instances.limits import require_size
from routeproof.instances.quantities import Number, quantity, whole
from routeproof.instances.streets.problem import StreetRouting

_BLOCK = 100  # metres between junctions
_JITTER = 28
_STREETS_PER_JUNCTION = 1.55

_Pair = tuple[int, int]


def generate_town(
    streets: int = 200,
    *,
    seed: int = 0,
    oneway_share: float = 0.2,
    required_share: float = 0.85,
    stops: int = 0,
    capacity: Number | None = None,
    vehicles: int | None = None,
) -> StreetRouting:
    """Make a town on a bent grid, with coordinates in metres and the depot near its centre.

    A street's cost is its length, and so is its demand. Every street can be reached and left.

    Parameters
    ----------
    streets
        The number of required streets.
    seed
        The same arguments and seed give the same town.
    oneway_share
        The share of all streets that is one-way, as far as the town stays connected.
    required_share
        The share of all streets that is required.
    stops
        The number of required nodes.
    capacity
        By default, what about 25 streets demand.
    vehicles
        The fleet limit, if any.
    """
    streets = whole(streets, "streets", least=1)
    rng = random.Random(whole(seed, "seed"))
    if not 0 < quantity(required_share, "required_share") <= 1 or quantity(oneway_share, "oneway_share") > 1:
        raise InputError("required_share must be above 0, and it and oneway_share at most 1")
    count = round(streets / required_share)
    require_size(count, "streets")
    side = math.ceil(max(math.sqrt(count / _STREETS_PER_JUNCTION), 0.5 + math.sqrt(0.25 + count / 2)))
    backbone, extra = _grow(side, count, rng)
    junctions = sorted({junction for pair in backbone for junction in pair})
    if whole(stops, "stops") > len(junctions):
        raise InputError(f"{stops} stops do not fit a town of {len(junctions)} junctions")

    capacity = 25 * _BLOCK if capacity is None else capacity
    problem = StreetRouting(backbone[0][0], capacity=capacity, vehicles=vehicles, name=f"town-{streets}-{seed}")
    position = {j: (_jittered(j % side, rng), _jittered(j // side, rng)) for j in junctions}
    required_stops = set(rng.sample(junctions, int(stops)))
    for junction in junctions:
        demand = rng.randint(_BLOCK // 4, _BLOCK) if junction in required_stops else 0
        problem.add_node(junction, demand, position=position[junction])
    # The backbone is a spanning tree and stays two-way, so no one-way street cuts anything off.
    oneways = set(rng.sample(extra, min(len(extra), round(oneway_share * count))))
    pairs = sorted(backbone + extra)
    required = set(rng.sample(pairs, streets))
    for pair in pairs:
        length = round(math.dist(position[pair[0]], position[pair[1]]))
        add = problem.add_arc if pair in oneways else problem.add_edge
        add(*pair, length, length if pair in required else 0)
    return problem


def _jittered(index: int, rng: random.Random) -> int:
    return index * _BLOCK + rng.randint(-_JITTER, _JITTER)


def _grow(side: int, count: int, rng: random.Random) -> tuple[list[_Pair], list[_Pair]]:
    """Pick `count` streets of a square grid: a random tree grown from the centre, and others."""
    backbone: list[_Pair] = []
    others: list[_Pair] = []
    centre = side // 2 * side + side // 2
    reached = {centre}
    frontier = _streets_from(centre, side)
    while frontier and len(backbone) < count:
        index = rng.randrange(len(frontier))
        frontier[index], frontier[-1] = frontier[-1], frontier[index]
        start, end = frontier.pop()
        if end in reached:
            others.append((start, end) if rng.random() < 0.5 else (end, start))
        else:
            reached.add(end)
            backbone.append((start, end))
            frontier += [pair for pair in _streets_from(end, side) if pair[1] not in reached]
    return backbone, rng.sample(others, count - len(backbone))


def _streets_from(junction: int, side: int) -> list[_Pair]:
    row, column = divmod(junction, side)
    around = ((row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1))
    return [(junction, r * side + c) for r, c in around if 0 <= r < side and 0 <= c < side]
