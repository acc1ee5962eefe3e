"""Moat growing for prize-collecting tours (Goemans and Williamson 1995), with a head start for each site.

Each site is a component. Around each component a moat grows, and twice its width is paid from the component's prizes.
It stops when those are spent. Where the moats along an edge meet, two components merge. The one with the depot does
not grow once it has merged. Site 0 is the depot, and prizes are in units of length.
"""

from typing import NamedTuple

import numpy as np

from routeproof.kernels.jit import Array, Integer, Records, inline, kernel
from routeproof.kernels.paths import pop, push

MOST_ENTERED = 10
COMPONENT = np.dtype(
    [(name, "f8") for name in ("born", "stops", "width", "left", "offset")]
    + [(name, "i4") for name in ("parent", "edge", "leader", "waiting")]
    + [("lacks", "i4", (MOST_ENTERED,)), ("rooted", "?"), ("entered", "?")],
    align=True,
)
"""Its moat grows from when it is `born` until it `stops`, and in the end has a `width`, with some prizes `left`. It was
formed by an `edge`, and is a part of its `parent`. `offset` sums the widths from it up to below its `leader`. The ends
of edges that are `waiting` need a new look if it grows again. It is `rooted` if it has the depot. It is surely
`entered` if it `lacks` no site of one of the sets that the tour must enter, and its moat then grows for ever."""
NONE = -1


class Moats(NamedTuple):
    """The first components are the sites, and each merge adds one."""

    ends: Array  # (2 * edges,) the two sites of each edge, side by side
    length: Array  # (edges,)
    components: Records  # (2 * sites,) COMPONENT; the caller sets what the sites lack
    set_sizes: Array  # (at most MOST_ENTERED,) of the sets that the tour must enter
    due: Array  # (edges,) when each is next looked at
    following: Array  # (2 * edges,) the next end that is waiting; an end that is not waiting has itself
    keys: Array  # a binary heap of edges from index 1, with room for about three times their number
    items: Array
    tie: float  # moats that are this near have met


@inline
def _leader(components: Records, own: Integer) -> tuple[Integer, float]:
    """The whole component, and the widths of the finished moats on the way there."""
    total = 0.0
    while components[own].leader != own:
        here, above = components[own], components[components[own].leader]
        if above.leader != here.leader:
            here.offset, here.leader = here.offset + above.offset, above.leader
        total, own = total + here.offset, np.int64(here.leader)
    return own, total


@inline
def _width(component: Records, now: float) -> float:
    return float(min(now, component.stops) - component.born)


@inline
def _begin(moats: Moats, index: Integer, born: float, prizes: float) -> None:
    own = moats.components[index]
    own.born, own.left, own.leader, own.parent, own.waiting, own.entered = born, prizes, index, NONE, NONE, own.rooted
    for which in range(len(moats.set_sizes)):
        own.entered |= own.lacks[which] == 0
    own.stops = born if own.rooted and index else np.inf if own.entered else born + max(prizes, 0.0) / 2


@inline
def _schedule(moats: Moats, size: Integer, edge: Integer, time: float) -> Integer:
    moats.due[edge] = time
    push(moats.keys, moats.items, size + 1, time, edge)
    return size + 1


@inline
def _wake(moats: Moats, size: Integer, component: Records, now: float) -> Integer:
    end = np.int64(component.waiting)
    while end != NONE:
        after, moats.following[end] = moats.following[end], end
        if moats.due[end >> 1] > now and size + 2 < len(moats.keys):
            size = _schedule(moats, size, end >> 1, now)
        end = after
    return size


@inline
def _merge(moats: Moats, size: Integer, one: Records, other: Records, new: Integer, now: float) -> Integer:
    whole = moats.components[new]
    for part in (one, other):
        part.offset = part.width = _width(part, now)
        part.left -= 2 * part.width
        part.leader = part.parent = new
    whole.rooted = one.rooted or other.rooted
    for which in range(len(moats.set_sizes)):
        whole.lacks[which] = one.lacks[which] + other.lacks[which] - moats.set_sizes[which]
    _begin(moats, new, now, one.left + other.left)
    return size if whole.rooted else _wake(moats, _wake(moats, size, one, now), other, now)


@inline
def _start(moats: Moats, prizes: Array, head_start: Array) -> Integer:
    size = np.int64(0)
    for site in range(len(prizes)):
        moats.components[site].rooted = site == 0
        _begin(moats, np.int64(site), -head_start[site], prizes[site])
    for edge in range(len(moats.length)):
        moats.following[2 * edge], moats.following[2 * edge + 1] = 2 * edge, 2 * edge + 1
        slack = moats.length[edge] - head_start[moats.ends[2 * edge]] - head_start[moats.ends[2 * edge + 1]]
        size = _schedule(moats, size, np.int64(edge), slack / 2)
    return size


@kernel
def grow(moats: Moats, prizes: Array, head_start: Array, latest: float) -> int:
    """Grow until the time `latest`, and return the number of components.

    A site's own moat has the width `head_start` at time 0, and may be negative.
    """
    components, count, size = moats.components, np.int64(len(prizes)), _start(moats, prizes, head_start)
    while size and moats.keys[1] < latest:
        now, edge, size = moats.keys[1], moats.items[1], size - 1
        pop(moats.keys, moats.items, size)
        if moats.due[edge] != now:
            continue
        first, below_one = _leader(components, np.int64(moats.ends[2 * edge]))
        second, below_other = _leader(components, np.int64(moats.ends[2 * edge + 1]))
        one, other, moats.due[edge] = components[first], components[second], -np.inf
        if first == second:
            continue
        slack = moats.length[edge] - below_one - below_other - _width(one, now) - _width(other, now)
        speed, moats.due[edge] = (one.stops > now) + (other.stops > now), np.inf
        if speed and (slack <= moats.tie or now + slack / speed == now):
            size, components[count].edge = _merge(moats, size, one, other, count, now), edge
            count += 1
            continue
        if speed:
            size = _schedule(moats, size, edge, now + slack / speed)
        for end, part in ((2 * edge, one), (2 * edge + 1, other)):
            if part.stops <= now and not part.rooted and moats.following[end] == end:
                moats.following[end], part.waiting = part.waiting, end
    for own in components[:count]:
        if own.parent == NONE:
            own.width = _width(own, latest)
            own.left -= 2 * own.width
    return int(count)


@kernel
def prune(moats: Moats, count: int, gain: Array, head_start: Array, work: Array, degree: Array) -> None:
    """Of the merging edges, keep the tree at the depot that pays best.

    `gain` starts as the prizes, and `degree` as zeros. It ends as each site's in that tree. `work`, shape (3, sites),
    starts as zeros too.
    """
    edges_at, joined, order, ends, leaves = work[0], work[1], work[2], moats.ends, 0
    for merged in moats.components[len(gain) : count]:
        for site in ends[2 * merged.edge : 2 * merged.edge + 2]:
            edges_at[site], joined[site] = edges_at[site] + 1, joined[site] ^ merged.edge
    for first in range(1, len(gain)):
        site = first
        while site and edges_at[site] == 1:
            edge = joined[site]
            above = ends[2 * edge] + ends[2 * edge + 1] - site
            edges_at[site], edges_at[above], joined[above] = 0, edges_at[above] - 1, joined[above] ^ edge
            gain[site] += head_start[above] - head_start[site] - moats.length[edge]
            gain[above] += max(gain[site], 0.0)
            order[leaves], leaves, site = site, leaves + 1, above
    for turn in range(leaves - 1, -1, -1):
        site = order[turn]
        above = ends[2 * joined[site]] + ends[2 * joined[site] + 1] - site
        if gain[site] > 0 and (above == 0 or degree[above]):
            degree[site], degree[above] = 1, degree[above] + 1
