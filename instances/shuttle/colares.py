"""Colares' format: `stations waiting_laps vehicles requests capacity`, then rows `origin destination load`."""

from routeproof.instances.errors import InputError, brief
from routeproof.instances.quantities import whole
from routeproof.instances.shuttle.problem import Shuttle, require_seats, validate
from routeproof.instances.source import Line, Source, is_number, parse_count, parse_number

_HEADER = ("stations", "waiting laps", "vehicles", "requests", "seats")


def is_colares(source: Source) -> bool:
    rows = _rows(source)
    return source.lines[0].text.startswith("#") if not rows else len(rows[0][1]) > 1 and all(map(is_number, rows[0][1]))


def read_colares(source: Source) -> Shuttle:
    if not _rows(source):
        raise source.ends_early("and holds only comments")
    (header, words), *rows = _rows(source)
    with source.at(header):
        if len(words) != len(_HEADER):
            raise InputError(f"expected the numbers of {', '.join(_HEADER)}, not {brief(header.text)}")
        counts = (parse_count(word, f"the number of {what}") for word, what in zip(words, _HEADER, strict=True))
        stations, laps, vehicles, requests, capacity = counts
        # A vehicle for each request is the format's way to say that there is no limit.
        problem = Shuttle(
            stations,
            capacity,
            vehicles=vehicles if vehicles < requests else None,
            both_directions=source.options.both_directions,
            loop=source.options.loop,
            waiting_laps=laps if source.options.waiting_laps is None else source.options.waiting_laps,
            name=source.stem,
        )
    for line, words in rows:
        with source.at(line):
            if len(words) != 3:
                raise InputError(f"expected 'origin destination load', not {brief(line.text)}")
            origin, destination = (parse_number(word, "a station") for word in words[:2])
            seats = whole(parse_number(words[2], "the load"), "the load", least=1)
            require_seats(problem.requests[problem.add_request(origin, destination, seats)], capacity)
    with source.at(header):
        if len(rows) != requests:
            last = source.lines[-1].number
            raise InputError(
                f"it promises {requests} requests, but the file has {len(rows)} when it ends on line {last}"
            )
        validate(problem)
    return problem


def colares_text(problem: object) -> str:
    if not isinstance(problem, Shuttle):
        raise InputError("Colares' format holds only a shuttle problem")
    if problem.both_directions or problem.loop:
        raise InputError("Colares' format cannot say that a line runs in both directions, or is a loop")
    count = len(problem.requests)
    if problem.stations != tuple(range(len(problem.stations))) or list(problem.requests) != list(range(1, count + 1)):
        raise InputError("Colares' format has no labels: stations must count from 0, and requests from 1")
    lines = [
        "# stations waiting_laps vehicles requests capacity",
        f"{len(problem.stations)} {problem.waiting_laps} {problem.vehicles or count} {count} {problem.capacity}",
        "# origin destination load",
        *(f"{request.origin} {request.destination} {request.seats}" for request in problem.requests.values()),
    ]
    return "\n".join(lines) + "\n"


def _rows(source: Source) -> list[tuple[Line, list[str]]]:
    return [(line, words) for line in source.lines if (words := line.text.partition("#")[0].split())]
