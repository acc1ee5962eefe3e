"""Overlap and changes for tiny plans, by trying everything."""

import itertools
import math

import routeproof as rp
from tests.support.streets import exact


def plain_overlap(served):
    ends = [
        {end for item in items for end in ((item.start, item.end) if isinstance(item, rp.Link) else (item.id,))}
        for items in served
    ]
    return sum(sum(junction in own for own in ends) - 1 for junction in set().union(*ends))


def fewest_changes(served):
    names = list({item.current for items in served for item in items} - {None})
    return min(
        sum(item.current not in (None, name) for items, name in zip(served, pairing, strict=True) for item in items)
        for pairing in itertools.product([None, *names], repeat=len(served))
        if all(pairing.count(name) <= 1 for name in names)
    )


def charges_of(problem, served):
    return exact(problem.overlap_cost or 0) * plain_overlap(served) + exact(problem.change_cost) * fewest_changes(
        served
    )


def partitions(items):
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [[items[0]], *rest]
        for index in range(len(rest)):
            yield [*rest[:index], [items[0], *rest[index]], *rest[index + 1 :]]


def best_with_charges(problem, items, cost_of_routes):
    """`cost_of_routes` takes the subsets of a partition as bits, and gives None if no fleet can drive them."""
    best = math.inf
    for parts in partitions(list(range(len(items)))):
        if (cost := cost_of_routes([sum(1 << index for index in part) for part in parts])) is not None and cost < best:
            best = min(best, cost + charges_of(problem, [[items[index] for index in part] for part in parts]))
    return None if best == math.inf else best
