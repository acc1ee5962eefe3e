"""Pricing: the cheapest ng-routes (Baldacci, Mingozzi and Roberti 2011), by labelling in order of load.

Each way of a service is a node, and the last node is the depot. A route remembers a service for as long as it stays
among others that know it, and may not serve what it remembers. For a tour of sites, the load is the time.

A run in one direction leaves completion bounds for a run in the other. They are taken on arrival at a node, before
it is served, so that neither its dual nor a cut's penalty for it counts twice.
"""

from typing import NamedTuple

import numpy as np

from routeproof.kernels.jit import Array, Integer, Records, inline, kernel, step
from routeproof.kernels.ranking import keep_least

NODE = np.dtype(
    [("weight", "i8"), ("profit", "f8"), ("bit", "u8"), ("cuts", "u8"), ("remembered", "u8"), ("service", "i8")]
)
"""`bit` stands for it in a memory. It counts toward `cuts`, and only the state of `remembered` cuts outlives it."""
ARC = np.dtype([("cost", "f8"), ("kept", "u8"), ("barring", "u8"), ("target", "i8")])
"""The bits of a memory that are `kept` along it, and the bit that would bar it."""
LABEL = np.dtype(
    [("cost", "f8"), ("least", "f8"), ("load", "i8"), ("memory", "u8"), ("cuts", "u8")]
    + [(name, "i4") for name in ("parent", "next", "source", "depth")]
)
"""`least` is the least cost of the node's labels up to this one. The label before is `parent` at the node `source`."""
STATE = np.dtype([(name, "i8") for name in ("bucket", "node", "fresh", "free", "truncated", "overflow", "work")])
ALL = 2**30
"""As a number of arcs or of labels."""
_NONE = -1
_MOST_RESOURCES = 2


class Travel(NamedTuple):
    """Makes the load a time. It grows along arcs too, and a node's weight is added once that has opened."""

    time: Array  # (nodes, nodes) int64
    opens: Array  # (nodes,)
    closes: Array  # (nodes,) the most load with which a node can be left


class Prices(NamedTuple):
    nodes: Records  # (nodes,) NODE
    penalty: Array  # (8, 256) the sum of the penalties of each byte of cuts
    kept: Array  # (services + 1, services + 1) uint64, the bits that two services both know
    barring: Array  # the same shape: the second's bit, if the first knows it
    tie: float  # costs this close count as equal, at most twice for each service of a route
    capacity: int
    shift: int  # a load's bucket is the load without this many bits
    longest: int  # a route with more services than this is lost
    travel: Travel | None = None


class Limits(NamedTuple):
    """Further resources, such as time. A label that reaches a node with less than `earliest` is raised to that.

    The functions here take None for a problem without any, and are then compiled without them.
    """

    use: Array  # (nodes, nodes, resources) int64, from the start of one node's service to the start of the other's
    earliest: Array  # (nodes, resources)
    latest: Array  # (nodes, resources); the depot's is for the end of the route


class Run(NamedTuple):
    """The labelling in one direction."""

    arcs: Records  # (nodes, nodes) ARC, first the near ones, on which a memory matters
    near: Array  # (nodes,)
    degree: Array  # (nodes,)
    home: Array  # (nodes,) the cost of ending the route there
    labels: Records  # (nodes, room) LABEL, those that were extended
    settled: Array  # (nodes,)
    champion: Array  # (nodes,) the cheapest of those
    pending: Records  # (any,) LABEL, in linked lists
    first: Array  # (buckets, nodes) int32, the head of each list
    waiting: Array  # (buckets,) how many are pending
    ceiling: Array  # (buckets, nodes) a new label that costs this much is surely dominated
    arrival: Array  # (buckets, nodes) the least cost of reaching a node with that load
    served: Array  # (buckets, nodes) the least cost of a label
    best: Array  # (nodes,) the least cost of a route through it, if that is negative
    best_label: Array  # (nodes,) that route's last label, as a flat index
    state: Records  # (1,) STATE


def new_run(nodes: int, buckets: int, room: int, *, limited: bool) -> Run:
    label = np.dtype([("used", "i8", (_MOST_RESOURCES,))] * limited + LABEL.descr)
    return Run(
        arcs=np.zeros((nodes, nodes), ARC),
        near=np.zeros(nodes, np.int64),
        degree=np.zeros(nodes, np.int64),
        home=np.zeros(nodes),
        labels=np.zeros((nodes, room), label),
        settled=np.zeros(nodes, np.int64),
        champion=np.zeros(nodes, np.int64),
        pending=np.zeros(nodes * (room // 2 + buckets), label),
        first=np.zeros((buckets, nodes), np.int32),
        waiting=np.zeros(buckets, np.int64),
        ceiling=np.zeros((buckets, nodes)),
        arrival=np.zeros((buckets, nodes)),
        served=np.zeros((buckets, nodes)),
        best=np.zeros(nodes),
        best_label=np.zeros(nodes, np.int64),
        state=np.zeros(1, STATE),
    )


def restart(run: Run) -> None:
    """Go back to the one label at the depot."""
    run.settled[:], run.first[:], run.waiting[:], run.state[0], run.pending[0] = 0, _NONE, 0, 0, 0
    run.ceiling[:] = run.arrival[:] = run.served[:] = run.best[:] = np.inf
    run.first[0, -1], run.waiting[0], run.pending["next"][0] = 0, 1, _NONE
    run.state["fresh"], run.state["free"] = 1, _NONE


@kernel
def link_nodes(prices: Prices, run: Run, cost: Array, most: int, targets: Array, keys: Array) -> None:
    """Give each node its `most` cheapest arcs, and the depot all. `cost`, (nodes, nodes), is infinite for none."""
    depot = len(cost) - 1
    for node in range(depot + 1):
        found = index = np.int64(0)
        for target in range(depot):
            if cost[node, target] == np.inf:
                continue
            if node == depot or most >= depot:
                targets[found] = target
                found += 1
            else:
                found = keep_least(targets, keys, found, most, target, cost[node, target] - prices.nodes[target].profit)
        kept, barring = prices.kept[prices.nodes[node].service], prices.barring[prices.nodes[node].service]
        for near in (True, False):
            run.near[node] = index
            for target in targets[:found]:
                service = prices.nodes[target].service
                if (kept[service] != 0) == near:
                    arc, index = run.arcs[node, index], index + 1
                    arc.target, arc.cost, arc.kept, arc.barring = (
                        target,
                        cost[node, target],
                        kept[service],
                        barring[service],
                    )
        run.degree[node], run.home[node] = found, np.inf if node == depot else cost[node, depot]


@inline
def _penalty(prices: Prices, cuts: Integer) -> float:
    total, byte = 0.0, 0
    while cuts:
        total += prices.penalty[byte, cuts & np.uint64(255)]
        cuts, byte = cuts >> np.uint64(8), byte + 1
    return total


@inline
def _uses_no_more(limits: Limits | None, one: Records, other: Records) -> bool:
    if limits is None:
        return True
    return bool(one.used[0] <= other.used[0] and one.used[1] <= other.used[1])


@inline
def _can_reach(limits: Limits | None, label: Records, node: Integer, target: Integer) -> bool:
    if limits is not None:
        for resource in range(limits.use.shape[2]):
            if label.used[resource] + limits.use[node, target, resource] > limits.latest[target, resource]:
                return False
    return True


@inline
def _use_up(limits: Limits | None, parent: Records, label: Records, node: Integer, target: Integer) -> None:
    if limits is not None:
        for resource in range(limits.use.shape[2]):
            used = parent.used[resource] + limits.use[node, target, resource]
            label.used[resource] = max(used, limits.earliest[target, resource])


@inline
def _dominates(prices: Prices, limits: Limits | None, one: Records, other: Records, tie: float = 0.0) -> bool:
    if one.cost > other.cost + tie or one.memory & ~other.memory or one.load > other.load:
        return False
    if not _uses_no_more(limits, one, other):
        return False
    return bool(one.cost + _penalty(prices, one.cuts & ~other.cuts) <= other.cost + tie)


@inline
def _dominated(prices: Prices, limits: Limits | None, run: Run, node: Integer, label: Records) -> bool:
    """Whether an extended label dominates this one. The latest are the likeliest to. Ties are very common."""
    labels, index = run.labels[node], run.settled[node] - 1
    while index >= 0 and labels[index].least <= label.cost + prices.tie:
        if _dominates(prices, limits, labels[index], label, prices.tie):
            break
        index -= 1
    run.state[0].work += (run.settled[node] - index) >> 2
    return bool(index >= 0 and labels[index].least <= label.cost + prices.tie)


@inline
def _queue(
    prices: Prices, limits: Limits | None, run: Run, node: Integer, bucket: Integer, slot: Integer, width: Integer
) -> None:
    """Enter the label in the unused `slot`, unless one of its bucket dominates it or `width` of them are cheaper."""
    state, pending, label = run.state[0], run.pending, run.pending[slot]
    before, at, rank = np.int64(_NONE), np.int64(run.first[bucket, node]), 0
    while at != _NONE and pending[at].cost <= label.cost:  # a list is in order of cost
        rank += 1
        if rank >= width or _dominates(prices, limits, pending[at], label):
            state.work += rank
            if rank >= width:
                run.ceiling[bucket, node] = min(run.ceiling[bucket, node], pending[at].cost)
            return
        before, at = at, np.int64(pending[at].next)
    if slot == state.free:
        state.free = label.next
    else:
        state.fresh += 1
    if before == _NONE:
        run.first[bucket, node] = slot
    else:
        pending[before].next = slot
    label.next, before = at, slot
    if limits is None and label.memory == prices.nodes[node].bit:
        above = bucket + (prices.shift > 0 and width == ALL)  # where every load is at least this one
        if above < len(run.ceiling):
            run.ceiling[above, node] = min(run.ceiling[above, node], label.cost + _penalty(prices, label.cuts))
    run.waiting[bucket] += 1
    while at != _NONE:
        after, rank = np.int64(pending[at].next), rank + 1
        if rank >= width or _dominates(prices, limits, label, pending[at]):
            pending[before].next, pending[at].next, state.free = after, state.free, at
            run.waiting[bucket] -= 1
        else:
            before = at
        at = after
    state.work += rank


@inline
def _bucket(prices: Prices, load: Integer) -> Integer:
    return load >> prices.shift


@inline
def _completion(prices: Prices, bounds: Array, node: Integer, load: Integer) -> float:
    return float(bounds[_bucket(prices, prices.capacity - load), node])


@inline
def _loads(
    prices: Prices, travel: Travel | None, load: Integer, node: Integer, target: Integer
) -> tuple[Integer, Integer]:
    """On arriving at a target, and on leaving it. The second is above the capacity if it cannot be served."""
    if travel is None:
        return load, load + prices.nodes[target].weight
    arrives = load + travel.time[node, target]
    leaves = max(arrives, travel.opens[target]) + prices.nodes[target].weight
    return arrives, leaves if leaves <= travel.closes[target] else prices.capacity + 1


@inline
def _gets_home(prices: Prices, travel: Travel | None, load: Integer, node: Integer) -> bool:
    if travel is None:
        return True
    return bool(load + travel.time[node, len(prices.nodes) - 1] <= prices.capacity)


@step
def _extend(
    prices: Prices, limits: Limits | None, run: Run, bounds: Array, node: Integer, threshold: float, width: Integer
) -> None:
    """Extend the node's last label along each arc, but for those on which the node's champion does as well."""
    state, index = run.state[0], run.settled[node] - 1
    parent, arcs = run.labels[node, index], run.arcs[node]
    champion = run.labels[node, run.champion[node]]
    beaten = run.champion[node] != index and (champion.load <= parent.load or width != ALL)
    beaten = beaten and champion.cost + _penalty(prices, champion.cuts & ~parent.cuts) <= parent.cost + prices.tie
    beaten = beaten and _uses_no_more(limits, champion, parent)
    advantage, degree = champion.memory & ~parent.memory, run.near[node] if beaten else run.degree[node]
    state.work += degree
    for position in range(degree):
        arc = arcs[position]
        if beaten and not advantage & arc.kept:
            continue
        target = prices.nodes[arc.target]
        cost, (brought, load) = parent.cost + arc.cost, _loads(prices, prices.travel, parent.load, node, arc.target)
        if load > prices.capacity or parent.memory & arc.barring or not _can_reach(limits, parent, node, arc.target):
            continue
        arrival = run.arrival[_bucket(prices, brought)]
        arrival[arc.target] = min(arrival[arc.target], cost)
        cost -= target.profit
        bucket = _bucket(prices, load)
        if cost >= run.ceiling[bucket, arc.target] or cost + _completion(prices, bounds, arc.target, load) > threshold:
            continue
        slot = state.fresh if state.free == _NONE else state.free
        if slot == len(run.pending):
            state.truncated = state.overflow = 1
            return
        label, cuts = run.pending[slot], parent.cuts & target.remembered
        label.cost, label.load = cost + _penalty(prices, cuts & target.cuts), load
        label.memory, label.cuts = parent.memory & arc.kept | target.bit, cuts ^ target.cuts
        label.parent, label.source, label.depth = index, node, parent.depth + 1
        _use_up(limits, parent, label, node, arc.target)
        _queue(prices, limits, run, arc.target, bucket, slot, width)


@inline
def _before(run: Run, node: Integer, index: Integer) -> tuple[Integer, Integer]:
    return np.int64(run.labels[node, index].source), np.int64(run.labels[node, index].parent)


@inline
def _settle(prices: Prices, limits: Limits | None, run: Run, node: Integer, label: Records) -> bool:
    """Keep a label for good, if there is room."""
    state, index = run.state[0], run.settled[node]
    if index == run.labels.shape[1] or label.depth > prices.longest:
        state.truncated, state.overflow = 1, state.overflow | (index == run.labels.shape[1])
        return False
    label.least = min(label.cost, run.labels[node, index - 1].least) if index else label.cost
    if not index or label.cost < run.labels[node, index - 1].least:
        run.champion[node] = index
    run.labels[node, index] = label
    run.settled[node] += 1
    run.served[state.bucket, node] = min(run.served[state.bucket, node], label.cost)
    cost, last = label.cost + run.home[node], node * run.labels.shape[1] + index
    ends = _gets_home(prices, prices.travel, label.load, node) and _can_reach(limits, label, node, len(run.home) - 1)
    for _ in range(label.depth if cost < 0 and ends else 0):
        if cost < run.best[node]:
            run.best[node], run.best_label[node] = cost, last
        node, index = _before(run, node, index)
    return True


@kernel
def label_buckets(
    prices: Prices, limits: Limits | None, run: Run, bounds: Array, stop: int, threshold: float, width: int, work: int
) -> bool:
    """Extend the labels in the buckets before `stop`. Return False if `work` ran out first.

    A label is dropped if with its completion bound it costs over `threshold`. `bounds`, shape (buckets, nodes), has
    those by the room that is left. At most `width` labels wait for each node and bucket.
    """
    state = run.state[0]
    limit = state.work + work
    while state.bucket < stop:
        if not run.waiting[state.bucket]:
            state.bucket, state.node = state.bucket + 1, 0
            continue
        if state.work > limit:
            return False
        node = state.node
        slot = run.first[state.bucket, node]
        if slot == _NONE:
            state.node = node + 1 if node + 1 < len(run.settled) else 0
            continue
        label = run.pending[slot]
        run.first[state.bucket, node], label.next, state.free = label.next, state.free, slot
        run.waiting[state.bucket] -= 1
        hopeless = label.depth > 0 and label.cost + _completion(prices, bounds, node, label.load) > threshold
        if (
            not hopeless
            and not _dominated(prices, limits, run, node, label)
            and _settle(prices, limits, run, node, label)
        ):
            _extend(prices, limits, run, bounds, node, threshold, width)
    return True


@kernel
def list_paths(run: Run, ends: Array, paths: Array) -> None:
    """Write the route that ends with each label of `ends` into a row of `paths`, from its second entry on."""
    for row in range(len(ends)):
        node, index = divmod(ends[row], run.labels.shape[1])
        for position in range(run.labels[node, index].depth, 0, -1):
            paths[row, position] = node
            node, index = _before(run, node, index)


@kernel
def bar_arcs(cost: Array, forward: Array, backward: Array, threshold: float) -> None:
    """Make `cost` infinite for each arc that no route within `threshold` uses.

    `forward` and `backward`, shape (nodes, buckets), hold the least costs up to a node and from one. The same entry
    of both stands for a load and for the room that it leaves.
    """
    for node in range(len(cost)):
        for target in range(len(cost)):
            if cost[node, target] < np.inf:
                least = np.inf
                for bucket in range(forward.shape[1]):
                    least = min(least, forward[node, bucket] + backward[target, bucket])
                if least + cost[node, target] > threshold:
                    cost[node, target] = np.inf


@kernel
def count_in_cuts(paths: Array, roles: Array, counts: Array) -> None:
    """Each route's coefficient in each subset-row cut, into `counts`, shape (cuts, routes).

    `paths` has their services. `roles`, shape (services, cuts), is 2 for a cut's own services, 1 for those in its
    memory, and otherwise 0.
    """
    for row in range(len(paths)):
        for cut in range(roles.shape[1]):
            half, position = 0, 1
            while paths[row, position] < len(roles):
                role = roles[paths[row, position], cut]
                counts[cut, row] += half & (role >> 1)
                half = half ^ 1 if role == 2 else half & role
                position += 1
