"""The territories' side of the grouping algorithm. A group is a route's area. A genome gives each block one."""

from collections.abc import Generator, Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csgraph

from routeproof.evolution.grouping import LOOSE
from routeproof.evolution.streets.blocks import blocks_of
from routeproof.kernels.jit import Array
from routeproof.kernels.streets.block_moves import Blocks, Partition, move_blocks
from routeproof.kernels.streets.nearest_owners import nearest_owners
from routeproof.kernels.streets.tables import DistanceTables

_BLOCKS_A_GROUP, _MOST_BLOCKS = 30, 4000
_DRIVE_SHARE = 0.6  # of the drives from the depot and back; the rest takes the place of other deadheading
_HEATS, _MOVES_A_BLOCK = np.geomspace(0.25, 0.02, 8), 100  # as parts of the price of a block's whole border


class BlockGrouping:
    """Completes and improves partitions of blocks into connected groups. It implements `Grouping`.

    Parameters
    ----------
    vehicles, room
        For each group. There must be no more groups than vertices at which services begin.
    work
        For each service, in the unit of `room`.

    Attributes
    ----------
    block
        Of each service.
    improved
        Counts the genomes.
    """

    def __init__(self, tables: DistanceTables, vehicles: Sequence[int], room: Array, work: Array, rng: Array) -> None:
        self._rng, self._random, self._groups, self.improved = rng, np.random.default_rng(rng), len(room), 0
        wanted = min(_BLOCKS_A_GROUP * len(room), max(_MOST_BLOCKS, 4 * len(room)))
        self.block, graph = blocks_of(tables.network, wanted, self._random)
        self._graph, self.items = graph, graph.shape[0]
        self._one = np.arange(self.items).repeat(np.diff(graph.indptr))
        borders = self._borders(tables)[self._one, graph.indices]
        unit, self._perimeter = (work.sum() or 1) / self.items, max(1.0, borders.sum() / self.items)
        unable = np.array([np.bincount(self.block, ~able, self.items) for able in tables.network.able])
        self._blocks = Blocks(
            offsets=graph.indptr.astype(np.int64),
            beside=graph.indices.astype(np.int64),
            borders=borders.astype(np.float64),
            work=np.bincount(self.block, work, self.items) / unit,
            room=room / unit,
            vehicle=np.array(vehicles, np.int64),
            drives=_DRIVE_SHARE * self._drives(tables),
            unfit=self._perimeter * unable,
            overload_price=self._perimeter,
        )

    def complete(self, genome: Array) -> Array:
        """The heaviest connected pieces stay, new ones are begun if there are too few, and all grow to fill the map."""
        same = (genome[self._one] == genome[self._graph.indices]) & (genome[self._one] != LOOSE)
        inside = sparse.csr_array(
            (np.ones(same.sum()), (self._one[same], self._graph.indices[same])), self._graph.shape
        )
        piece, placed = csgraph.connected_components(inside, directed=False)[1], genome != LOOSE
        weights = np.bincount(piece, self._blocks.work)
        kept = sorted(np.unique(piece[placed]).tolist(), key=lambda own: -weights[own])[: self._groups]
        while len(loose := np.flatnonzero(~np.isin(piece, kept))) < self._groups - len(kept):
            del kept[0]
        seeds = self._random.choice(loose, self._groups - len(kept), replace=False)
        piece[seeds] = -1 - np.arange(len(seeds))
        marked = np.append(np.flatnonzero(np.isin(piece, kept)), seeds)
        steps = self._graph.astype(np.bool_).astype(np.float64)
        return self._with_vehicles(nearest_owners(steps, marked, np.unique(piece[marked], return_inverse=True)[1]))

    def improve(self, genome: Array) -> Generator[None, None, Array]:
        partition, self.improved = self._partition(genome.copy()), self.improved + 1
        for heat in _HEATS:
            move_blocks(self._blocks, partition, self._rng, heat * self._perimeter, _MOVES_A_BLOCK * self.items)
        yield
        return partition.group

    def evaluate(self, genome: Array) -> float:
        blocks, partition = self._blocks, self._partition(genome)
        borders = blocks.borders[genome[self._one] != genome[blocks.beside]].sum() / 2
        overload = blocks.overload_price * (np.maximum(partition.work - blocks.room, 0) ** 2).sum()
        unfit = blocks.unfit[blocks.vehicle[genome], np.arange(self.items)].sum()
        return float(borders + overload + unfit + partition.drives.sum())

    def solution(self, genome: Array) -> None:
        """A partition is not yet a plan."""

    def immigrants(self) -> tuple[Array, ...]:
        return ()

    def _partition(self, genome: Array) -> Partition:
        blocks, drives = self._blocks, np.full(self._groups, np.inf)
        np.minimum.at(drives, genome, blocks.drives[blocks.vehicle[genome], np.arange(self.items)])
        sums = np.bincount(genome, blocks.work, self._groups), np.bincount(genome, minlength=self._groups)
        return Partition(genome, *sums, drives, np.zeros_like(genome), np.zeros_like(genome))

    def _with_vehicles(self, genome: Array) -> Array:
        """The same groups, numbered so that each has the vehicle that suits it."""
        blocks = self._blocks
        if len(set(blocks.vehicle.tolist())) == 1:
            return genome
        prices = np.full((len(blocks.drives), self._groups), np.inf)
        for price, drives, unfit in zip(prices, blocks.drives, blocks.unfit, strict=True):
            np.minimum.at(price, genome, drives)
            price += np.bincount(genome, unfit)
        excess = np.maximum(np.bincount(genome, blocks.work) - blocks.room[:, None], 0)
        chosen = linear_sum_assignment((prices[blocks.vehicle] + blocks.overload_price * excess).T)[1]
        return np.asarray(chosen[genome])

    def _borders(self, tables: DistanceTables) -> sparse.csr_array:
        """For each two blocks, the price of the junctions at which both have a service."""
        assert tables.territories is not None
        ends, routes = tables.territories.ends, self._groups if tables.network.balanced else 1
        shape = self.items, int(ends.max()) + 1
        meeting = sparse.csr_array((np.ones(ends.size), (self.block.repeat(2), ends.ravel())), shape).sign()
        return sparse.csr_array(meeting @ meeting.T * float(tables.territories.overlap_cost * routes))

    def _drives(self, tables: DistanceTables) -> Array:
        """For each vehicle and block, to its nearest service and home again."""
        ways, found = tables.graph.ways, np.full((len(tables.network.fleet), self.items), np.inf)
        for drives, own in zip(found, tables.terminals.vehicles, strict=True):
            trips = (own.outward.costs[ways.start] + own.homeward.costs[ways.end]) * tables.scale
            np.minimum.at(drives, self.block.repeat(ways.counts), trips)
        return np.nan_to_num(found, posinf=2 * found[np.isfinite(found)].max(initial=0))
