"""One thread's seating and the compiled search on it, which the search loop and the population share."""

import numpy as np

from routeproof.instances.shuttle.line import Line
from routeproof.kernels.jit import Array, Records
from routeproof.kernels.shuttle.search import anneal, complete
from routeproof.kernels.shuttle.seats import NO_PLAN, NONE, Rides, new_seating, seat_all

PRIORS = (0.45, 0.1, 0.3, 0.15)
"""The usual share of the effort for each rule of `kernels.shuttle.search`."""

_SLICE_WORK = 3_000_000  # about 25 ms
_MOST_CONCENTRATION = 0.5


class SearchState:
    """A seating, and the ruin-and-recreate search that changes it. Call `load` first."""

    def __init__(self, line: Line, rng: Array) -> None:
        self.line, self.rng, self.random = line, rng, np.random.default_rng(rng)
        ends, users = np.concatenate([line.origin, line.destination]), np.arange(len(line) + 1)
        order = np.argsort(ends, kind="stable")
        # A stop with u users costs 1 + c (1 - 1 / u). Most moves leave the number of stops as it is, and this
        # steers them toward stops with a single user, which one more move can close.
        # With few seats a stop has few users anyway, and the steering would only distort the count.
        concentration = min(_MOST_CONCENTRATION, (line.capacity - 1) / 30)
        increment = np.where(users == 0, 1.0, concentration / np.maximum(users * (users + 1), 1))
        offsets = np.searchsorted(ends[order], np.arange(line.stations + 1))
        fleet = line.vehicles or len(line)
        self.rides = Rides(
            line.origin, line.destination, line.seats, offsets, order % len(line), increment, line.capacity, fleet
        )

    @property
    def best_stops(self) -> int | None:
        """Of the best seating within the fleet since `load`."""
        stops = int(self.state.totals["best_stops"][0])
        return None if stops == NO_PLAN else stops

    def load(self, seating: Array) -> None:
        """Go on from a seating, in which -1 asks for a greedy choice. The fullest vehicles are numbered first."""
        line, seated = self.line, seating != NONE
        numbers, seating = np.unique(seating[seated], return_inverse=True)[1], np.full(len(line), NONE)
        seating[seated] = np.argsort(np.argsort(-np.bincount(numbers, line.seats[seated]), kind="stable"))[numbers]
        used = int(seating.max()) + 1
        vehicles = max(used, min(line.enough_vehicles + 1, self.rides.fleet))
        while True:
            self.state = new_seating(len(line), line.stations, vehicles)
            seat_all(self.rides, self.state, seating)
            self.random.shuffle(self.state.moved[: (~seated).sum()])
            if complete(self.rides, self.state, self.rng):
                return
            vehicles *= 2

    def search(self, rules: Records, removed: float, temperature: float, iterations: int) -> int:
        """Run for some hundredths of a second or for `iterations`, and return the iterations done."""
        return anneal(self.rides, self.state, self.rng, rules, removed, temperature, iterations, _SLICE_WORK)
