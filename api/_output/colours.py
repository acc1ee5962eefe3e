"""Colours for routes, which differ most between those that touch."""

import functools
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

_FIRST = (
    "1f6fb4 e3700f 23953a d02b2b 8656b8 8a5a44 d9539f 10a3b5 96930f 222f7a "
    "0b6356 8c1244 c79200 5b8fe8 6bb521 f0716a 5a2a82 4a5a20 b04a00 b57edc"
)
_COUNT = 40
_LIGHTNESS, _LEAST_CHROMA = (0.36, 0.78), 0.08  # in Oklab, so that a line shows on white and beside the grey streets
_ALIKE = 0.1  # the distance in Oklab at which two thin lines are hard to tell apart
_CELLS = 80  # across the map; routes touch if they serve in one cell
_ROUNDS = 3


def colour(index: int) -> str:
    return palette()[index % _COUNT]


@functools.cache
def palette() -> tuple[str, ...]:
    """Beyond the first, each is the one that is farthest from all before it."""
    chosen = [f"#{shade}" for shade in _FIRST.split()]
    grid = ("#{:02x}{:02x}{:02x}".format(*parts) for parts in itertools.product(range(0, 256, 32), repeat=3))
    visible = (own for own in grid if _LIGHTNESS[0] <= _oklab(own)[0] <= _LIGHTNESS[1])
    away = {
        own: min(difference(own, other) for other in chosen)
        for own in visible
        if math.hypot(*_oklab(own)[1:]) >= _LEAST_CHROMA
    }
    while len(chosen) < _COUNT:
        chosen.append(max(away, key=away.__getitem__))
        away = {own: min(least, difference(own, chosen[-1])) for own, least in away.items()}
    return tuple(chosen)


def difference(one: str, other: str) -> float:
    return math.dist(_oklab(one), _oklab(other))


def colours_for(routes: Sequence[Iterable[tuple[float, float]]]) -> list[str]:
    """For routes that serve at these points. As far as the palette goes, no two have the same."""
    touching, chosen = _touching([list(points) for points in routes]), [index % _COUNT for index in range(len(routes))]
    alike = [[math.exp(-((difference(one, other) / _ALIKE) ** 2)) for other in palette()] for one in palette()]
    uses = Counter(chosen)
    for _, route in itertools.product(range(_ROUNDS), range(len(routes))):
        uses[chosen[route]] -= 1
        beside = [(chosen[other], min(1.0, cells / 2)) for other, cells in touching[route].items()]
        clash = [sum(weight * row[shade] for shade, weight in beside) for row in alike]
        if clash[chosen[route]] > 0.2:
            chosen[route] = min(range(_COUNT), key=lambda shade: (round(clash[shade] + 0.1 * uses[shade], 1), shade))
        uses[chosen[route]] += 1
    return [palette()[shade] for shade in chosen]


def _touching(routes: Sequence[Sequence[tuple[float, float]]]) -> defaultdict[int, Counter[int]]:
    """For each route, in how many cells it meets each other one."""
    found, at = defaultdict[int, Counter[int]](Counter), defaultdict[tuple[float, float], set[int]](set)
    axes = list(zip(*itertools.chain.from_iterable(routes), strict=True))
    size = max((max(axis) - min(axis) for axis in axes), default=0) / _CELLS or 1
    for route, points in enumerate(routes):
        for x, y in points:
            at[x // size, y // size].add(route)
    for present in at.values():
        for one, other in itertools.permutations(sorted(present)[:_COUNT], 2):
            found[one][other] += 1
    return found


@functools.cache
def _oklab(shade: str) -> tuple[float, ...]:
    """Ottosson's (2020) colour space, in which distances are about as they look."""
    parts = (int(shade[at : at + 2], 16) / 255 for at in (1, 3, 5))
    linear = [part / 12.92 if part <= 0.04045 else ((part + 0.055) / 1.055) ** 2.4 for part in parts]
    cones = _times(((0.4122, 0.5363, 0.0514), (0.2119, 0.6807, 0.1074), (0.0883, 0.2817, 0.6300)), linear)
    return _times(
        ((0.2105, 0.7936, -0.0041), (1.9780, -2.4286, 0.4506), (0.0259, 0.7828, -0.8087)), list(map(math.cbrt, cones))
    )


def _times(matrix: Sequence[Sequence[float]], vector: Sequence[float]) -> tuple[float, ...]:
    return tuple(sum(a * b for a, b in zip(row, vector, strict=True)) for row in matrix)
