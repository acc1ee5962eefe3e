"""Values and lines as they are written into XML and HTML."""

import html
import re
from collections.abc import Iterable

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Without what no XML file can hold."""
    return _NOT_IN_XML.sub("\ufffd", text)


def safe(value: object) -> str:
    if isinstance(value, int | float):
        return f"{value:,}" if isinstance(value, int) else f"{value:,.10g}"
    return html.escape(printable(str(value)))


def path_of(line: Iterable[tuple[float, float]], decimals: int = 0) -> str:
    """The data of an SVG path."""
    return "M" + " ".join(f"{x:.{decimals}f} {y:.{decimals}f}" for x, y in line)
