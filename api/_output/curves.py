"""The objective and the bound over time, as both the picture and the report draw them."""

from typing import Any, NamedTuple

from routeproof.engine.result import Result

_EARLIEST = 1e-3


class Curves(NamedTuple):
    """`series` has the corners of each staircase. The two ranges leave out the first, wild values."""

    series: dict[str, list[tuple[float, float]]]
    seconds: tuple[float, float]
    values: tuple[float, float]


def curves_of(result: Result[Any]) -> Curves:
    history = [*result.history, (result.seconds, result.objective, result.bound)]
    series: dict[str, list[tuple[float, float]]] = {}
    for seconds, *values in history:
        for name, value in zip(("objective", "bound"), values, strict=True):
            if value is not None:
                corners, at = series.setdefault(name, []), max(seconds or 0.0, _EARLIEST)
                corners += [(at, earlier) for _, earlier in corners[-1:]] + [(at, value)]
    times = [at for corners in series.values() for at, _ in corners] or [_EARLIEST]
    seen = [value for corners in series.values() for _, value in corners] or [0.0]
    final = [corners[-1][1] for corners in series.values()] or [0.0]
    room = max(2 * (max(final) - min(final)), 0.08 * max(final))
    low, high = max(min(seen), min(final) - room), min(max(seen), max(final) + room)
    margin = 0.06 * (high - low) or 0.01 * high or 1
    return Curves(series, (min(times) / 1.3, max(times) * 1.1), (low - margin, high + margin))
