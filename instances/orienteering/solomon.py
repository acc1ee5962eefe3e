"""Orienteering with time windows, in the files that are made from those of Solomon (1987) and Cordeau et al. (1997).

Two lines of header are followed by a row `i x y duration score frequency combinations ... opens closes` for each site.
"""

import math
from collections.abc import Sequence

from routeproof.instances.errors import InputError, brief
from routeproof.instances.orienteering.problem import Orienteering, Site, checked_position, from_sites
from routeproof.instances.quantities import Number, exact, quantity, total
from routeproof.instances.source import Line, Source, is_number, parse_count, parse_number

_WORDS = 9  # of a row, beside its list of combinations
_MOST_SITES = 3000  # the distances are worked out one by one


def is_solomon(source: Source) -> bool:
    rows = [line.text.split() for line in source.lines[:3]]
    numeric = all(is_number(word) for row in rows for word in row)
    return numeric and len(rows) == 3 and (len(rows[0]), len(rows[1])) == (4, 2) and len(rows[2]) >= _WORDS - 2


def read_solomon(source: Source) -> Orienteering:
    """The first row is the start and the end, and it closes at the budget. There is one vehicle."""
    header, limits, *rows = source.lines
    with source.at(header):
        if (promised := parse_count(header.text.split()[2], "the number of sites") + 1) > _MOST_SITES:
            raise InputError(f"this format is read up to {_MOST_SITES} sites, not {promised}")
    sites = [_site(source, line, number) for number, line in enumerate(rows)]
    if len(sites) != promised:
        raise source.ends_early(f"with {len(sites)} sites where it promises {promised}")
    depot = sites[0]
    with source.at(rows[0]):
        if depot.opens or depot.visit:
            raise InputError("the depot must open at 0, and take no time")
        decimals = 1 if parse_number(limits.text.split()[0], "the limit") == 0 else 2  # Solomon's, or Cordeau's
        distances = _truncated_distances([site.position or () for site in sites], decimals)
        sites[0] = Site(id=depot.id, score=depot.score, position=depot.position)
        return from_sites(sites, depot.closes or 0, distances=distances, name=source.stem)


def _site(source: Source, line: Line, number: int) -> Site:
    """The file's window bounds the start of a visit, and a `Site`'s its end."""
    words = line.text.split()
    with source.at(line):
        if len(words) < _WORDS or len(words) != _WORDS + parse_count(words[6], "the number of combinations"):
            raise InputError(f"expected 'i x y duration score f a', a list of a, and a window, not {brief(line.text)}")
        if parse_number(words[0], "a site's number") != number:
            raise InputError(f"expected site {number}, not {brief(words[0])}")
        names = "the duration", "the score", "the opening time", "the closing time"
        visit, score, opens, closes = (
            quantity(parse_number(word, what), what) for word, what in zip(words[3:5] + words[-2:], names, strict=True)
        )
        if closes < opens:
            raise InputError(f"site {number} closes at {closes}, before it opens at {opens}")
        position = checked_position([parse_number(word, "a coordinate") for word in words[1:3]], "euclidean")
        return Site(id=number, score=score, position=position, visit=visit, opens=opens, closes=total([closes, visit]))


def _truncated_distances(points: Sequence[Sequence[Number]], decimals: int) -> list[list[float]]:
    """In whole numbers, since floating point may put a distance such as 0.5 just below itself."""
    fine = math.lcm(*(exact(value).denominator for point in points for value in point))
    whole = [[int(exact(value) * fine * 10**decimals) for value in point] for point in points]
    return [[math.isqrt((x - u) ** 2 + (y - v) ** 2) // fine / 10**decimals for u, v in whole] for x, y in whole]
