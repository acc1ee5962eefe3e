"""What an ng-route remembers, and how that grows until the routes that matter have no cycles."""

import numpy as np

from routeproof.kernels.jit import Array

_BITS = 64
_MOST_WEIGHTLESS = 32  # all services know this many without demand, since a cycle of those could go on for ever


class Memories:
    """The services that each service knows. Services that are far apart share a bit, so a memory is one word.

    Parameters
    ----------
    distance
        Between each two services.
    size, largest
        How many of the nearest each knows at first, and how many it may come to know.

    Attributes
    ----------
    bit, kept, barring
        As `kernels.labels` takes them.
    """

    def __init__(self, distance: Array, weight: Array, size: int = 8, largest: int = 16) -> None:
        count, weightless = len(weight), np.flatnonzero(weight == 0)[:_MOST_WEIGHTLESS]
        self._place = np.full(count, -1)
        self._place[weightless] = np.arange(len(weightless))
        nearest = np.full((_BITS, count), np.inf)
        nearest[: len(weightless)] = -1
        for service in np.flatnonzero(self._place < 0).tolist():
            self._place[service] = place = nearest[:, service].argmax()
            nearest[place] = np.minimum(nearest[place], distance[service])
        self.bit = np.append(np.uint64(1) << self._place.astype(np.uint64), np.uint64(0))
        self._known = np.full((count + 1, _BITS), -1)  # the service that each bit stands for
        self._largest = largest + len(weightless)
        for service, others in enumerate(np.argsort(distance, axis=1, kind="stable")[:, :size]):
            for other in (service, *weightless, *others):
                self._learn([service], other)
        self._tabulate()

    def forbid_cycles(self, routes: list[list[int]]) -> bool:
        """Forbid the shortest cycle of each route, where there is room, and say whether any was."""
        grown = False
        for route in routes:
            last: dict[int, int] = {}
            cycles = []
            for position, service in enumerate(route):
                if service in last:
                    cycles.append(route[last[service] : position])
                last[service] = position
            for cycle in sorted(cycles, key=len):
                if self._learn(cycle[1:], cycle[0]):
                    grown = True
                    break
        if grown:
            self._tabulate()
        return grown

    def allow(self, services: Array) -> Array:
        """Whether each row of services, padded with the depot, is an ng-route."""
        memory, clash = np.zeros((2, len(services)), np.uint64)
        for before, after in zip(services.T[:-1], services.T[1:], strict=True):
            if (after == len(self._place)).all():
                break
            clash |= memory & self.barring[before, after]
            memory = memory & self.kept[before, after] | self.bit[after]
        return np.asarray(clash == 0)

    def _learn(self, learners: list[int], service: int) -> bool:
        known, place = self._known, self._place[service]
        new = [learner for learner in learners if known[learner, place] != service]
        if not new or (known[new, place] >= 0).any() or (known[new] >= 0).sum(axis=1).max() >= self._largest:
            return False
        known[new, place] = service
        return True

    def _tabulate(self) -> None:
        knows = np.zeros((len(self._known), len(self._known) + 1), np.bool_)
        np.put_along_axis(knows, self._known, True, axis=1)
        self.barring = knows[:, :-1] * self.bit
        self.kept = np.zeros_like(self.barring)
        for service, known in enumerate(self._known):
            self.kept[service] = self.barring[:, known[known >= 0]].sum(axis=1)
