"""Annealing of a partition of blocks of streets into connected groups, one for each route.

It does not route. A partition pays for the junctions on its borders, for the drive from each depot to the nearest block
of its group, and for work beyond a vehicle's.
"""

from typing import NamedTuple

import numpy as np

from routeproof.kernels.annealing import tolerance
from routeproof.kernels.jit import Array, inline, kernel, step
from routeproof.kernels.rng import below, new_rng


class Blocks(NamedTuple):
    """With b blocks and g groups. The graph of the blocks is connected, and lists each pair both ways."""

    offsets: Array  # (b + 1,) into `beside`
    beside: Array  # the neighbours of each block
    borders: Array  # for each entry of `beside`, what it costs if the two are in different groups
    work: Array  # (b,) in mean blocks
    room: Array  # (g,) the most work of each group
    vehicle: Array  # (g,)
    drives: Array  # (vehicles, b) what it costs to get there and back
    unfit: Array  # (vehicles, b) what it costs to have a block with streets that the vehicle may not serve
    overload_price: float  # for the square of a group's excess work


class Partition(NamedTuple):
    group: Array  # (b,)
    work: Array  # (g,)
    counts: Array  # (g,) of blocks
    drives: Array  # (g,) the least of each group's blocks
    queue: Array  # (b,) working memory
    seen: Array  # (b,) zeros


@inline
def _overload(blocks: Blocks, partition: Partition, group: int, added: float) -> float:
    """What more work adds to a group's price."""
    excess = partition.work[group] - blocks.room[group]
    return float(blocks.overload_price * (max(excess + added, 0.0) ** 2 - max(excess, 0.0) ** 2))


@step
def _drive_without(blocks: Blocks, partition: Partition, block: int, start: int, stamp: int) -> float:
    """The least drive to the rest of a block's group, to which `start` belongs. Infinite if that falls apart."""
    group, found, reached, least = partition.group[block], 1, 0, np.inf
    partition.queue[0], partition.seen[start], partition.seen[block] = start, stamp, stamp
    while reached < found:
        here, reached = partition.queue[reached], reached + 1
        least = min(least, blocks.drives[blocks.vehicle[group], here])
        for arc in range(blocks.offsets[here], blocks.offsets[here + 1]):
            other = blocks.beside[arc]
            if partition.group[other] == group and partition.seen[other] != stamp:
                partition.queue[found], partition.seen[other] = other, stamp
                found += 1
    return least if found == partition.counts[group] - 1 else np.inf


@inline
def _try_move(blocks: Blocks, partition: Partition, block: int, taker: int, slack: float, stamp: int) -> None:
    giver, work, start = partition.group[block], blocks.work[block], -1
    change = _overload(blocks, partition, giver, -work) + _overload(blocks, partition, taker, work)
    change += blocks.unfit[blocks.vehicle[taker], block] - blocks.unfit[blocks.vehicle[giver], block]
    nearer = min(partition.drives[taker], blocks.drives[blocks.vehicle[taker], block])
    change += nearer - partition.drives[taker]
    for arc in range(blocks.offsets[block], blocks.offsets[block + 1]):
        if partition.group[blocks.beside[arc]] == giver:
            change, start = change + blocks.borders[arc], blocks.beside[arc]
        elif partition.group[blocks.beside[arc]] == taker:
            change -= blocks.borders[arc]
    if start < 0 or change > slack:
        return
    farther = _drive_without(blocks, partition, block, start, stamp)
    if change + farther - partition.drives[giver] <= slack:
        partition.group[block], partition.drives[giver], partition.drives[taker] = taker, farther, nearer
        partition.work[giver] -= work
        partition.work[taker] += work
        partition.counts[giver] -= 1
        partition.counts[taker] += 1


@kernel
def move_blocks(blocks: Blocks, partition: Partition, rng: Array, temperature: float, moves: int) -> None:
    """Try so many times to give a block to a group beside it. Each group must be connected, and stays so."""
    for block in range(len(blocks.work)):
        partition.seen[block] = 0
    for move in range(1, moves + 1):
        block = below(rng, float(len(blocks.work)))
        arc = blocks.offsets[block] + below(rng, float(blocks.offsets[block + 1] - blocks.offsets[block]))
        taker = partition.group[blocks.beside[arc]]
        if taker != partition.group[block]:
            _try_move(blocks, partition, block, taker, tolerance(rng, temperature), move)


def warm_up() -> None:
    whole, real, table = np.zeros(0, np.int64), np.zeros(0), np.zeros((1, 1))
    blocks = Blocks(whole, whole, real, real, real, whole, table, table, 1.0)
    move_blocks(blocks, Partition(whole, real, whole, real, whole, whole), new_rng(0), 1.0, 0)
