"""Finding the turn that some streets stand for."""

from collections.abc import Hashable, Iterator, Sequence
from itertools import product

from routeproof.instances.errors import InputError, listing
from routeproof.instances.streets.parts import Link, other_end


def drivable(choices: Sequence[Sequence[Link]]) -> Iterator[tuple[tuple[Hashable, ...], Hashable]]:
    """Each way to drive one street of each choice after another: their ids, and the node between the first two."""
    for first, *others in product(*choices):
        for at in dict.fromkeys((first.end,) if first.oneway else (first.end, first.start)):
            here = at
            for link in others:
                if here != link.start and (link.oneway or here != link.end):
                    break
                here = other_end(link, here)
            else:
                yield (first.id, *(link.id for link in others)), at


def turns_through(choices: Sequence[Sequence[Link]], at: Hashable) -> list[tuple[tuple[Hashable, ...], Hashable]]:
    """Those that are `drivable` at a node, or at the only one if `at` is None. An error says why there is none."""
    found = [turn for turn in drivable(choices) if at in (None, turn[1])]
    if len(nodes := list(dict.fromkeys(repr(node) for _, node in found))) > 1:
        raise InputError(f"the streets meet at {listing(nodes, ' and ')}; say with 'at' which is meant")
    if found:
        return found
    ends = [{end for link in links for end in (link.start, link.end)} for links in choices]
    for index in range(len(choices) - 1):
        shared, where = ends[index] & ends[index + 1], f" at {at!r}" * (at is not None and index == 0)
        if not shared or (where and at not in shared):
            raise InputError(f"{choices[index][0]} and {choices[index + 1][0]} do not meet{where}")
    raise InputError("the streets meet, but cannot be driven in this order; a one-way street may point the other way")
