"""The generator of Colares (2019, section 4.1)."""

import random

from routeproof.instances.errors import InputError
from routeproof.instances.limits import require_size
from routeproof.instances.quantities import whole
from routeproof.instances.shuttle.problem import Shuttle


def generate_rides(
    requests: int = 60, *, stations: int = 20, capacity: int = 5, seed: int = 0, largest_party: int = 1
) -> Shuttle:
    """Make a shuttle problem in which each request joins two stations drawn at random.

    Parameters
    ----------
    requests, stations, capacity
        The thesis has 30 to 60 requests, 1.5 to 4.5 of them for each station, and 2, 5 or 8 seats.
    seed
        The same arguments and seed give the same problem.
    largest_party
        A request takes from one to this many seats.
    """
    requests, stations = whole(requests, "requests"), whole(stations, "stations", least=2)
    rng = random.Random(whole(seed, "seed"))
    problem = Shuttle(stations, capacity, name=f"rides-{requests}-{stations}-{capacity}-{seed}")
    require_size(requests, "requests")
    if whole(largest_party, "largest_party", least=1) > capacity:
        raise InputError(f"a party of {largest_party} does not fit {capacity} seats")
    for _ in range(requests):
        origin, destination = sorted(rng.sample(range(stations), 2))
        problem.add_request(origin, destination, rng.randint(1, int(largest_party)))
    return problem
