"""How high a line runs, so that a bridge does not meet the road beneath it."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from routeproof.instances.tables.cells import NO, UNSTATED, word_of
from routeproof.instances.tables.table import Row, Table

_HEADROOM = 2.0  # lines whose heights differ by more pass over each other, whether in metres or in feet
_NOT_SO = (*NO, *UNSTATED)
_STOREY = re.compile(r"[+-]?\d")
_END_NAMES = ("zlev", "zlevel", "elev", "level")


class Level(NamedTuple):
    """`storey` is 0 on the ground. `height` is the third coordinate, if there is one."""

    storey: int = 0
    height: float | None = None

    def meets(self, other: "Level") -> bool:
        unknown = self.height is None or other.height is None
        return self.storey == other.storey and (unknown or abs((self.height or 0) - (other.height or 0)) <= _HEADROOM)


GROUND = Level()


def find_level_columns(table: Table) -> None:
    """A drawing's `layer` holds names, and a `level` may be a road's class, so the values decide too."""
    table.find("bridge")
    table.find("tunnel")
    candidates = {
        "level": ("layer", "level", "z_level", "zlev"),
        "from_level": tuple(f"{end}_{name}" for end in ("f", "from") for name in _END_NAMES),
        "to_level": tuple(f"{end}_{name}" for end in ("t", "to") for name in _END_NAMES),
    }
    for role, names in candidates.items():
        for name in names:
            if role not in table and role not in table.reading.options.columns:
                table.find(role, name, own_name=False)
                if role in table and not _holds_storeys(table, role, mostly_ground=name == "level"):
                    del table.roles[role]


def levels_of(row: Row, heights: Sequence[float | None]) -> list[Level] | None:
    """One for each point of the row's line. None if all are on the ground, at no known height."""
    storey = _storey(row.word("level"))
    if storey is None:
        storey = (row.word("bridge") not in _NOT_SO) - (row.word("tunnel") not in (*_NOT_SO, "building_passage"))
    first, last = _storey(row.word("from_level")), _storey(row.word("to_level"))
    if not (storey or first or last or any(heights)):
        return None
    storeys = [first if first is not None and first == last else storey] * len(heights)
    storeys[0], storeys[-1] = (storey if end is None else end for end in (first, last))
    # Programs write a height of 0 where they have none.
    return [Level(own, height if any(heights) else None) for own, height in zip(storeys, heights, strict=True)]


def _storey(word: str) -> int | None:
    return int(word) if _STOREY.fullmatch(word) else None


def _holds_storeys(table: Table, role: str, *, mostly_ground: bool) -> bool:
    words = Counter(map(word_of, table.column(role)))
    odd = sum(count for word, count in words.items() if word not in UNSTATED and _storey(word) is None)
    return 20 * odd <= words.total() and (not mostly_ground or 2 * (words[""] + words["0"]) >= words.total())
