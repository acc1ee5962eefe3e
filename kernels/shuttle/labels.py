"""Pricing: the most profitable load of one vehicle, by dynamic programming along the line.

Requests are decided in order of boarding. A label holds how many riders alight at each later station, and a
stop is paid for as soon as it is needed. Labels with equal riders and equal memory are merged.

A label is dropped if its value is negative even after a refund of all that it shares with what can follow. What
follows is a load of its own, worth no more than the best load, so no best load starts with such a label. Nor does
a best load have a stop that costs more than all who use it can earn. And if each later request's
profit is split between its two stops, what the stops then hold bounds all that can follow.
"""

from typing import NamedTuple

import numpy as np

from routeproof.kernels.jit import Array, Integer, Records, inline, kernel, step
from routeproof.kernels.ranking import keep_least

# A beam ranks labels by their value, plus this part of both potentials, less the seats that they have promised
# away at this price for a full vehicle along the whole line.
_USUAL_GAIN, _FULL_RUN = 0.24, 7.0

_MOST_FOUND = 40
_SWEEPS = 6

RIDER = np.dtype(
    [("origin", "i8"), ("destination", "i8"), ("seats", "i8"), ("profit", "f8"), ("earning", "f8")]
    + [(name, "u8") for name in ("cuts", "last_of_cuts", "opens", "needs", "excludes")]
)
"""A request. `earning` is the most that a load can lose without it. Its bits are those of the cuts that it is in,
and is the last of; of the pairs that it is the first of; and of the pairs whose first it must ride with, or not."""
LABEL = np.dtype([("value", "f8"), ("hash", "u8"), ("cuts", "u8"), ("pairs", "u8"), ("load", "i8"), ("trace", "i8")])
"""`cuts` has a bit for each cut with one rider that is not yet paid for, and `pairs` one for each first rider."""
COUNTS = np.dtype([(name, "i8") for name in ("labels", "side", "station", "traces", "found", "truncated", "work")])


class Prices(NamedTuple):
    """The duals: what a load earns for its requests, and pays for its stops."""

    riders: Records  # (requests,) RIDER, in order of origin
    stop_cost: Array  # (stations,) not negative
    reward: Array  # (stations + 1,) for not being empty on the segments before each station, added up
    hope: Array  # (stations + 1,) the same, without the negative rewards
    refund: Array  # (requests + 1, stations) the most that a paid stop can save the requests from each one on
    share: Array  # (requests + 1, stations) what each stop holds of those requests' profits, up to its cost
    surplus: Array  # (requests + 1,) what all stops hold beyond their costs
    penalty: Array  # (64,) for two riders of each cut
    together: Array  # (1,) uint64, the bits of the pairs that must ride together
    keys: Array  # (stations,) uint64, for hashing
    capacity: int


class Labels(NamedTuple):
    """The labels of the dynamic program, each of which is a partial load at a station."""

    labels: Records  # (2, room) LABEL, for this step and the next
    alighting: Array  # (2, room, stations) int16
    table: Array  # (a power of two above twice the room,) int32
    traces: Array  # (any, 2) int32, a request and the trace before it
    scores: Array  # (room,)
    found: Array  # (_MOST_FOUND,) uint32, the traces of good loads met on the way
    found_values: Array  # (_MOST_FOUND,) their negated values, the best first
    counts: Records  # (1,) COUNTS


def new_labels(room: int, stations: int) -> Labels:
    table, traces = np.zeros(4 << (room - 1).bit_length(), np.int32), np.zeros((16 * room, 2), np.int32)
    return Labels(
        np.zeros((2, room), LABEL),
        np.zeros((2, room, stations), np.int16),
        table,
        traces,
        np.zeros(room),
        np.zeros(_MOST_FOUND, np.uint32),
        np.zeros(_MOST_FOUND),
        np.zeros(1, COUNTS),
    )


def restart(work: Labels) -> None:
    """Go back to the one label of the empty load."""
    work.counts[0], work.labels[0, 0], work.alighting[0, 0] = 0, 0, 0
    work.counts["labels"], work.labels["trace"][0, 0] = 1, -1


@kernel
def split_profits(prices: Prices, at_origin: Array, held: Array) -> None:
    """Fill `share` and `surplus` from an even split. The other arrays are zeros, for each request and station."""
    for turn in range(len(prices.riders) - 1, -1, -1):
        held[prices.riders[turn].destination] += max(0.0, prices.riders[turn].profit)
        for _ in range(_SWEEPS):
            for later in range(turn, len(prices.riders)):
                rider = prices.riders[later]
                one, other = rider.origin, rider.destination
                moved = (held[other] - prices.stop_cost[other] - held[one] + prices.stop_cost[one]) / 2
                moved = min(max(moved, -at_origin[later]), max(0.0, rider.profit) - at_origin[later])
                at_origin[later] += moved
                held[one], held[other] = held[one] + moved, held[other] - moved
        for station in range(len(held)):
            prices.share[turn, station] = min(held[station], prices.stop_cost[station])
            prices.surplus[turn] += held[station] - prices.share[turn, station]


@inline
def _potential(prices: Prices, alighting: Array, turn: Integer, station: Integer) -> tuple[float, float]:
    """The most that a label can gain: beyond what the requests from `turn` on would be worth alone, and in all."""
    gain, last, at_most = 0.0, station, prices.surplus[turn] + prices.hope[-1] - prices.hope[station]
    for later in range(np.uint64(station), np.uint64(len(alighting))):
        if alighting[later]:
            gain, last = gain + prices.refund[turn, later], np.int64(later)
            at_most += prices.share[turn, later]
    return float(gain + prices.hope[last] - prices.hope[station]), at_most


@inline
def _wasted(prices: Prices, work: Labels, trace: Integer, turn: Integer, station: Integer) -> bool:
    """Whether a load's stop cannot pay for itself, whichever requests from `turn` on it takes."""
    owed = prices.stop_cost[station] - prices.refund[turn, station]
    while owed > 1e-9 and trace >= 0:
        rider, trace = prices.riders[work.traces[trace, 0]], work.traces[trace, 1]
        if rider.origin == station or rider.destination == station:
            owed -= rider.earning
    return bool(owed > 1e-9)


@inline
def _keep(prices: Prices, work: Labels, side: Integer, count: Integer, mask: Integer, turn: Integer) -> bool:
    """Enter the label at index `count` of `side`, and say whether it is new and worth keeping."""
    labels, station = work.labels[side], work.counts[0].station
    label, alighting = labels[count], work.alighting[side, count]
    gain, at_most = _potential(prices, alighting, turn, station)
    if label.value + at_most < -1e-9 or (label.value + gain < -1e-9 and not label.pairs & prices.together[0]):
        return False
    score = label.value + _USUAL_GAIN * (gain + at_most)
    for later in range(station + 1, len(alighting)):
        score -= _FULL_RUN / (prices.capacity * len(alighting)) * alighting[later] * (later - station)
    mixed = (label.hash + label.cuts * np.uint64(0x9E3779B97F4A7C15) + label.pairs) * np.uint64(0xBF58476D1CE4E5B9)
    slot = np.int64(mixed >> np.uint64(33)) & mask
    while work.table[slot]:
        index = work.table[slot] - 1
        twin = labels[index]
        equal = twin.hash == label.hash and twin.cuts == label.cuts and twin.pairs == label.pairs
        for later in range(station, len(alighting) if equal else 0):
            equal &= work.alighting[side, index, later] == alighting[later]
        if equal:
            if label.value > twin.value:
                twin.value, twin.trace, work.scores[index] = label.value, label.trace, score
            return False
        slot = (slot + 1) & mask
    work.table[slot], work.scores[count] = count + 1, score
    return True


@inline
def _ride_to(prices: Prices, label: Records, alighting: Array, start: Integer, stop: Integer) -> None:
    """Move a label on. At the station where it stands, a 1 only says that the stop is paid for."""
    for station in range(start, stop):
        label.hash -= prices.keys[station] * np.uint64(alighting[station])
        alighting[station] = 0
        if label.load:
            label.value += prices.reward[station + 1] - prices.reward[station]
        riders = alighting[station + 1]
        if riders:
            label.load -= riders
            label.hash -= prices.keys[station + 1] * np.uint64(riders - 1)
            alighting[station + 1] = 1


@inline
def _take(prices: Prices, label: Records, alighting: Array, rider: Records) -> None:
    label.value += rider.profit
    if not alighting[rider.origin]:
        alighting[rider.origin] = 1
        label.value, label.hash = label.value - prices.stop_cost[rider.origin], label.hash + prices.keys[rider.origin]
    if not alighting[rider.destination]:
        label.value -= prices.stop_cost[rider.destination]
    alighting[rider.destination] += rider.seats
    label.hash += prices.keys[rider.destination] * np.uint64(rider.seats)
    label.load += rider.seats
    due, cut = label.cuts & rider.cuts, 0
    while due:
        label.value -= prices.penalty[cut] if due & np.uint64(1) else 0.0
        due, cut = due >> np.uint64(1), cut + 1
    label.cuts ^= rider.cuts
    label.pairs |= rider.opens


@step
def _threshold(scores: Array, count: Integer, width: Integer) -> float:
    """A score that at most about `width` of the labels reach."""
    low, high = np.inf, -np.inf
    for index in range(count):
        low, high = min(low, scores[index]), max(high, scores[index])
    for _ in range(12):
        middle, above = (low + high) / 2, 0
        for index in range(count):
            above += scores[index] >= middle
        low, high = (middle, high) if above > width else (low, middle)
    return high


@step
def _decide(prices: Prices, work: Labels, turn: Integer, width: Integer) -> None:
    """Extend every label by leaving the request of this turn and by taking it, and go on to the next origin."""
    counts, rider, stations = work.counts[0], prices.riders[turn], work.alighting.shape[2]
    old, new, here, total = counts.side, 1 - counts.side, counts.station, counts.labels
    counts.station = prices.riders[turn + 1].origin if turn + 1 < len(prices.riders) else stations - 1
    least, room = -np.inf, work.labels.shape[1]
    if total > width:
        least, counts.truncated = _threshold(work.scores, total, width), 1
        kept = 0
        for index in range(total):
            if kept < width and work.scores[index] >= least:
                work.labels[old, kept] = work.labels[old, index]
                for station in range(here, stations):
                    work.alighting[old, kept, station] = work.alighting[old, index, station]
                kept += 1
        total = kept
    mask = 15
    while mask < 4 * total and mask < len(work.table) - 1:
        mask = 2 * mask + 1
    for slot in range(mask + 1):
        work.table[slot] = 0
    # A request that earns nothing is taken only if another needs it.
    tempting = rider.profit + prices.hope[rider.destination] - prices.hope[here] > 0 or rider.opens | rider.needs
    count = 0
    for index in range(total):
        parent = work.labels[old, index]
        for taken in range(2):
            if taken:
                barred = not tempting or parent.load + rider.seats > prices.capacity
                if barred or rider.needs & ~parent.pairs or rider.excludes & parent.pairs:
                    continue
            elif rider.needs & parent.pairs:
                continue
            if count == room or counts.traces == len(work.traces):
                counts.truncated = 1
                break
            work.labels[new, count] = parent
            label, alighting = work.labels[new, count], work.alighting[new, count]
            for station in range(np.uint64(here), np.uint64(stations)):
                alighting[station] = work.alighting[old, index, station]
            if taken:
                _take(prices, label, alighting, rider)
                work.traces[counts.traces, 0], work.traces[counts.traces, 1] = turn, parent.trace
                label.trace = counts.traces
                counts.traces += 1
                if not label.pairs & ~rider.needs & prices.together[0]:  # it is a load as it stands
                    worth = label.value + prices.reward[rider.destination] - prices.reward[here]
                    counts.found = keep_least(
                        work.found, work.found_values, counts.found, len(work.found), np.uint32(label.trace), -worth
                    )
            if (alighting[here] and _wasted(prices, work, label.trace, turn + 1, here)) or (
                alighting[rider.destination] and _wasted(prices, work, label.trace, turn + 1, rider.destination)
            ):
                continue
            label.cuts &= ~rider.last_of_cuts
            label.pairs &= ~(rider.needs | rider.excludes)
            _ride_to(prices, label, alighting, here, counts.station)
            if counts.station == stations - 1:  # the end: keep all apart, to have many loads to choose from
                count += 1
            else:
                count += _keep(prices, work, new, count, mask, turn + 1)
    counts.labels, counts.side = count, new
    counts.work += total


@kernel
def extend(prices: Prices, work: Labels, start: int, width: int, limit: int) -> int:
    """Decide the requests from `start` on, until `limit` labels have been extended. Return the next turn.

    At most `width` labels are kept from one request to the next. If any is lost, `counts.truncated` is set.
    """
    stop = work.counts[0].work + limit
    for turn in range(start, len(prices.riders)):
        if work.counts[0].work >= stop:
            return turn
        _decide(prices, work, turn, width)
    return len(prices.riders)


@kernel
def list_loads(work: Labels, traces: Array, loads: Array) -> None:
    """Mark the requests of each of `traces` in `loads`, shape (traces, requests)."""
    for row in range(len(traces)):
        trace = traces[row]
        while trace >= 0:
            loads[row, work.traces[trace, 0]] = True
            trace = work.traces[trace, 1]
