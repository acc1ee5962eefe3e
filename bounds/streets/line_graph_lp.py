"""The one-index LP with a flow on the line graph, which counts turns.

All vehicles together are a circulation on the driving graph. What it drives of each street, beside serving it once, is
that street's deadheading, so every one-index inequality holds here too. Alone that lets the flow circle each block by
its cheap turns. The further cuts lead it there from the depot: a set of vertices that holds the start of every way of
some services is entered by as many vehicles as those need.
"""

from collections.abc import Generator
from fractions import Fraction

import numpy as np
from scipy import sparse

from routeproof.bounds.cut_pool import VIOLATED
from routeproof.bounds.lp import LinearProgram, Matrix, Rows
from routeproof.bounds.streets.one_index import OneIndexBound, most_traversals
from routeproof.bounds.vertex_sets import pieces
from routeproof.instances.streets.network import Network
from routeproof.kernels.cuts import Flow, max_flow, new_flow, source_side
from routeproof.kernels.jit import Array

_SEARCHES_A_SLICE = 300
_DEMAND_FACTORS = (1.0, 1.1, 1.25, 1.5, 2.0)  # rounding the vehicles up makes a set need more than its share


class LineGraphBound(OneIndexBound):
    """Its columns are the deadheading on each link of the network, the vehicles, and then the flows."""

    def _formulation(self) -> tuple[Fraction, LinearProgram]:
        network, links = self._network, len(self._network.links)
        self._flows = _flows(network)
        cost = self._flows.T @ network.graph.least_surplus
        cost[:links], cost[links] = network.cost, float(network.fixed_cost)
        lower, upper = np.zeros(len(cost)), np.full(len(cost), most_traversals(network) + 1)
        lower[links], upper[links] = network.fewest_vehicles, max(network.enough_vehicles, network.fewest_vehicles)
        program = LinearProgram(cost, lower, upper)
        program.add_rows(self._equations(), equal=True)
        return network.service_cost, program

    def _separate(self, *, stalled: bool) -> Generator[None, None, bool]:
        if stalled:
            return False
        deadheading = self.program.values[self._links]
        flow = self._flows @ self.program.values
        sets = sparse.vstack([(yield from self._unreached_sets(flow)), self._overloaded_sets(flow)], format="csr")
        found = self._add(self._entering(sets))
        return (yield from self.search.separate(deadheading, self._add, thorough=not found)) or found

    def _equations(self) -> Rows:
        """As much flow leaves each vertex as enters it, and each street's is its deadheading and its service."""
        network, graph, columns = self._network, self._network.graph, self._flows.shape[1]
        links, vertex = len(network.links), sparse.eye_array(graph.vertices, format="csr")
        balance = ((vertex[graph.head] - vertex[graph.tail]).T @ self._flows).tolil()
        if graph.home:
            balance[0, links], balance[graph.home, links] = 1, -1
        balance = balance.tocsr()
        balance.eliminate_zeros()
        balance = balance[np.diff(balance.indptr) > 0]
        driven = sparse.eye_array(links + 1, links, format="csr")[graph.street].T @ self._flows
        matrix = sparse.vstack([balance, driven - sparse.eye_array(links, columns)], format="csr")
        return Rows(matrix, np.append(np.zeros(balance.shape[0]), np.arange(links) < network.required_links))

    def _backward(self, flow: Array, supplies: Array) -> Flow:
        """The flow turned round, with a vertex for each service that leads to its ways, and a last for supplies."""
        graph, ways, count = self._network.graph, self._network.graph.ways, len(supplies)
        used, own = flow > 1e-9, graph.vertices + np.arange(count)
        tail = np.concatenate([graph.head[used], own[ways.service], np.full(count, graph.vertices + count)])
        head = np.concatenate([graph.tail[used], ways.start, own])
        room = np.concatenate([flow[used], np.full(len(ways.start), np.inf), supplies])
        return new_flow(graph.vertices + count + 1, tail, head, room, np.zeros(len(room)))

    def _overloaded_sets(self, flow: Array) -> Matrix:
        """The pieces of the sets that too little flow enters for their demand, or for somewhat more."""
        network, graph = self._network, self._network.graph
        masks = np.zeros((len(_DEMAND_FACTORS), graph.vertices), np.bool_)
        for mask, factor in zip(masks, _DEMAND_FACTORS, strict=True):
            backward = self._backward(flow, factor * network.relaxed_demand / network.capacity)
            max_flow(backward, len(backward.level) - 1, np.int64(0), np.inf)
            mask[(side := source_side(backward))[side < graph.vertices]] = True
        # Two ways of a service belong to one piece.
        used, starts = flow > 1e-9, graph.ways.start
        first = starts[graph.ways.offsets[graph.ways.service]]
        return pieces(masks, np.append(graph.tail[used], first), np.append(graph.head[used], starts))

    def _unreached_sets(self, flow: Array) -> Generator[None, None, Matrix]:
        """For each service that less than a unit of flow can reach from the depot, the smallest set that shows it."""
        graph, ways, count = self._network.graph, self._network.graph.ways, len(self._network.services)
        backward, sets = self._backward(flow, np.zeros(count)), list[Array]()
        covered = np.zeros(graph.vertices, np.bool_)
        for own in range(count):
            if not covered[ways.start[ways.offsets[own] : ways.offsets[own + 1]]].all():
                backward.room[:] = backward.capacity
                if max_flow(backward, graph.vertices + own, np.int64(0), 1.0) < 1 - 100 * VIOLATED:
                    sets.append((side := source_side(backward))[side < graph.vertices])
                    covered[sets[-1]] = True
            if own % _SEARCHES_A_SLICE == _SEARCHES_A_SLICE - 1:
                yield
        offsets = np.cumsum([0, *map(len, sets)])
        members = np.concatenate([np.zeros(0, np.int64), *sets])
        return sparse.csr_array((np.ones(len(members), np.int64), members, offsets), (len(sets), graph.vertices))

    def _entering(self, sets: Matrix) -> Rows:
        """The inequalities of some sets of vertices, none of which holds vertex 0."""
        network, graph, ways = self._network, self._network.graph, self._network.graph.ways
        entering = (sets[:, graph.head] - sets[:, graph.tail]) > 0
        of_service = sparse.eye_array(len(network.services), dtype=np.int64, format="csr")[ways.service]
        held = sparse.csr_array(sets[:, ways.start] @ of_service)
        held.data = (held.data == ways.counts[held.indices]).astype(np.int64)
        vehicles = np.maximum(-(-(held @ network.relaxed_demand) // network.capacity), held.sum(axis=1) > 0)
        return Rows(sparse.csr_array(entering.astype(np.float64) @ self._flows), vehicles.astype(np.float64))


def _flows(network: Network) -> Matrix:
    """Shape (links of the graph, columns). A street from an expanded junction has the flow of its turns."""
    graph, first = network.graph, len(network.links) + 1
    own = (graph.street < 0) | (graph.tail < graph.junctions)
    columns = sparse.eye_array(len(own), format="csr")[:, own]
    vertex = sparse.eye_array(graph.vertices, format="csr")
    following = sparse.diags_array((~own).astype(np.float64)) @ vertex[graph.tail] @ vertex[graph.head].T
    return sparse.hstack([sparse.csr_array((len(own), first)), columns + following @ columns], format="csr")
