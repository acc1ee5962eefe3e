"""The one-index LP with a flow on the line graph, which counts turns.

All vehicles together are a circulation on the driving graph. What it drives of each street, beside serving it once, is
that street's deadheading, so every one-index inequality holds here too. Alone that lets the flow circle each block by
its cheap turns. The further cuts lead it there from the depot: a set of vertices that holds the start of every way of
some services is entered by as many vehicles as those need.
"""

from collections.abc import Callable, Generator
from fractions import Fraction

import numpy as np
from scipy import sparse

from routeproof.bounds.cut_pool import VIOLATED, CutPool
from routeproof.bounds.lp import LinearProgram, Matrix, Rows
from routeproof.bounds.streets.cut_search import CutSearch
from routeproof.bounds.streets.one_index import most_traversals
from routeproof.engine.workers import Steps
from routeproof.instances.streets.network import Network
from routeproof.kernels.cuts import max_flow, new_flow, source_side
from routeproof.kernels.jit import Array

_STALL_ROUNDS, _STALL_SHARE = 30, 2e-5  # it has converged when so many rounds have raised it by less than this share
_SEARCHES_A_SLICE = 300


class LineGraphBound:
    """Its columns are the deadheading on each link of the network, the vehicles, and then the flows.

    Parameters
    ----------
    cuts
        Inequalities on the deadheading that are known already.
    offer
        Takes each bound on the total cost.
    """

    def __init__(self, search: CutSearch, cuts: Rows, offer: Callable[[Fraction], object]) -> None:
        self._search, self._network, self._offer = search, (network := search.network), offer
        graph, links = network.graph, len(network.links)
        self._flows = flows = _flows(network)
        cost = flows.T @ graph.least_surplus
        cost[:links], cost[links] = network.cost, float(network.fixed_cost)
        lower, upper = np.zeros(len(cost)), np.full(len(cost), most_traversals(network) + 1)
        lower[links], upper[links] = network.fewest_vehicles, max(network.enough_vehicles, network.fewest_vehicles)
        self.program = LinearProgram(cost, lower, upper)
        self.program.add_rows(self._equations(), equal=True)
        self._pool, self._first = CutPool(self.program), cuts.widened(len(cost))

    def run(self) -> Steps:
        """Solve and separate until no cut is found or the bound stalls."""
        program, links, record, idle = self.program, len(self._network.links), 0.0, 0
        self._pool.add(self._first, len(self._first))
        while idle < _STALL_ROUNDS:
            for _ in program.solve():
                self._report()
                yield
            value = self._report()
            record, idle = (value, 0) if value > record * (1 + _STALL_SHARE) else (record, idle + 1)
            if not program.optimal:
                return
            self._pool.age()
            deadheading = program.values[:links]
            found = self._add((yield from self._entering_cuts()))
            if not (yield from self._search.separate(deadheading, self._add, thorough=not found)) and not found:
                return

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

    def _entering_cuts(self) -> Generator[None, None, Rows]:
        """For each service that less than a unit of flow can reach from the depot, the smallest set that shows it."""
        network, graph, ways = self._network, self._network.graph, self._network.graph.ways
        flow, service = self._flows @ self.program.values, ways.service
        used, count = flow > 1e-9, len(network.services)
        # Backward, from a further vertex for each service.
        tail, head = np.append(graph.head[used], graph.vertices + service), np.append(graph.tail[used], ways.start)
        room = np.append(flow[used], np.ones(len(service)))
        network_flow, sets = new_flow(graph.vertices + count, tail, head, room, 0 * room), list[Array]()
        covered = np.zeros(graph.vertices, np.bool_)
        for own in range(count):
            if not covered[ways.start[ways.offsets[own] : ways.offsets[own + 1]]].all():
                network_flow.room[:] = network_flow.capacity
                if max_flow(network_flow, graph.vertices + own, np.int64(0), 1.0) < 1 - 100 * VIOLATED:
                    sets.append((side := source_side(network_flow))[side < graph.vertices])
                    covered[sets[-1]] = True
            if own % _SEARCHES_A_SLICE == _SEARCHES_A_SLICE - 1:
                yield
        offsets = np.cumsum([0, *map(len, sets)])
        members = np.concatenate([np.zeros(0, np.int64), *sets])
        return self._entering(
            sparse.csr_array((np.ones(len(members), np.int64), members, offsets), (len(sets), graph.vertices))
        )

    def _entering(self, sets: Matrix) -> Rows:
        """The inequalities of some sets of vertices, none of which holds vertex 0."""
        network, graph, ways = self._network, self._network.graph, self._network.graph.ways
        entering = (sets[:, graph.head] - sets[:, graph.tail]) > 0
        of_service = sparse.eye_array(len(network.services), dtype=np.int64, format="csr")[ways.service]
        held = sparse.csr_array(sets[:, ways.start] @ of_service)
        held.data = (held.data == ways.counts[held.indices]).astype(np.int64)
        vehicles = np.maximum(-(-(held @ network.relaxed_demand) // network.capacity), held.sum(axis=1) > 0)
        return Rows(sparse.csr_array(entering.astype(np.float64) @ self._flows), vehicles.astype(np.float64))

    def _report(self) -> float:
        bound = self._network.service_cost + Fraction(max(0.0, self.program.bound()))
        self._offer(bound)
        return float(bound)

    def _add(self, rows: Rows) -> bool:
        return self._pool.add(rows.widened(len(self.program.cost)), max(100, self._network.vertices)) > 0


def _flows(network: Network) -> Matrix:
    """Shape (links of the graph, columns). A street from an expanded junction has the flow of its turns."""
    graph, first = network.graph, len(network.links) + 1
    own = (graph.street < 0) | (graph.tail < graph.junctions)
    columns = sparse.eye_array(len(own), format="csr")[:, own]
    vertex = sparse.eye_array(graph.vertices, format="csr")
    following = sparse.diags_array((~own).astype(np.float64)) @ vertex[graph.tail] @ vertex[graph.head].T
    return sparse.hstack([sparse.csr_array((len(own), first)), columns + following @ columns], format="csr")
