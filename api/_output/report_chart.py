"""The report's chart of the objective and the bound over time."""

import math
from collections.abc import Callable
from typing import Any

from routeproof._output.colours import colour
from routeproof._output.curves import curves_of
from routeproof._output.markup import safe
from routeproof.engine.result import Result

_CHART = 110, 10, 700, 220  # left, top, width, height


def chart_svg(result: Result[Any], text_of: Callable[[float], str]) -> str:
    """`text_of` writes a value of the objective."""
    (series, (first, last), (low, high)), (left, top, width, height) = curves_of(result), _CHART

    def across(seconds: float) -> float:
        return round(left + width * math.log(seconds / first) / math.log(last / first), 1)

    def down(value: float) -> float:
        return round(top + height * min(2, max(-1, (high - value) / (high - low))), 1)

    parts = [f'<clipPath id="in"><rect x="{left}" y="{top}" width="{width}" height="{height}"/></clipPath>']
    power = 10.0 ** math.floor(math.log10((high - low) / 3))
    step = max(power * factor for factor in (1, 2, 5) if power * factor <= (high - low) / 2.999)
    for value in (step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1)):
        parts.append(f'<path class="rule" d="M{left} {down(value)}h{width}"/>')
        parts.append(f'<text class="left" x="{left - 6}" y="{down(value)}">{safe(text_of(value))}</text>')
    for seconds in (factor * 10.0**power for power in range(-3, 8) for factor in (1, 3)):
        if first <= seconds <= last:
            parts.append(f'<text class="below" x="{across(seconds)}" y="{top + height + 6}">{seconds:g} s</text>')
    for name, corners in series.items():
        points, shade = " ".join(f"{across(at)},{down(value)}" for at, value in corners), colour(name == "bound")
        label = "bound" if name == "bound" else "plan"
        parts.append(f'<polyline class="{name}" stroke="{shade}" clip-path="url(#in)" points="{points}"/>')
        parts.append(
            f'<text x="{left + width + 10}" y="{top + 14 + 18 * (name == "bound")}" fill="{shade}">{label}</text>'
        )
    box = f"0 0 {left + width + 80} {top + height + 26}"
    return (
        f'<svg id="chart" role="img" aria-label="Objective and bound over time" viewBox="{box}">{"".join(parts)}</svg>'
    )
