"""OpenStreetMap tags that are packed into one column, as GDAL's `other_tags`."""

import json
import re
from collections.abc import Mapping
from dataclasses import replace

from routeproof.instances.errors import counted
from routeproof.instances.options import Options
from routeproof.instances.reading import Reading
from routeproof.instances.tables.cells import text_of
from routeproof.instances.tables.profiles import PROFILE_TAGS
from routeproof.instances.tables.roles import columns_named, plain
from routeproof.instances.tables.table import Sheet

_PACKED = ("othertags", "alltags", "tags")
_ALWAYS = ("highway", "oneway", "junction", "layer", "bridge", "tunnel")
_PAIR = re.compile(r'"((?:[^"\\]|\\.)*)"\s*=>\s*"((?:[^"\\]|\\.)*)"')


def wanted_tags(options: Options) -> list[str]:
    """Those that say how a way may be driven, and those that the options name. A map has hundreds of others."""
    named = (*options.columns.values(), *(options.serve or ()), *(options.avoid or ()), *(options.deadlines or ()))
    named += ("maxspeed",) * options.asks_for_clock
    return list(dict.fromkeys(filter(None, (*_ALWAYS, *PROFILE_TAGS.get(options.profile or "", ()), *named))))


def with_tags(sheet: Sheet, reading: Reading) -> Sheet:
    """Give each wanted tag a column, or fill the blanks in the one that it has."""
    packed = [index for index, name in enumerate(sheet.header) if plain(name) in _PACKED]
    if not packed or reading.options.legacy:
        return sheet
    wanted, header, places = wanted_tags(reading.options), list(sheet.header), dict[str, int]()
    rows, cut_short = [list(row.values) for row in sheet.rows], 0
    for values in rows:
        own, values[len(sheet.header) :] = values[len(sheet.header) :], []
        for cell in (values[index] for index in packed if index < len(values)):
            tags = _unpacked(cell)
            cut_short += isinstance(cell, str) and '"=>"' in cell and not _is_whole(cell)
            for key in (key for key in wanted if key in tags):
                if key not in places:
                    header += [key] * (not columns_named(header, key))
                    places[key] = columns_named(header, key)[0]
                values += [None] * (places[key] + 1 - len(values))
                values[places[key]] = values[places[key]] if text_of(values[places[key]]) else tags[key]
        if any(map(text_of, own)):  # cells beyond the header stay beyond it, to be named as a fault
            values += [None] * (len(sheet.header) + len(wanted) - len(values)) + own
    if cut_short:
        reading.warn(
            f"the tags of {counted(cut_short, 'row')} are cut short, as a Shapefile cuts text at 254 characters, "
            "so a one-way rule may be lost; read the OpenStreetMap file itself"
        )
    if places:
        header = [None if index in packed else name for index, name in enumerate(header)]
        reading.remarks.append(f"The tags {', '.join(places)} were taken from {text_of(sheet.header[packed[0]])}.")
    return replace(
        sheet, header=header, rows=[row._replace(values=new) for row, new in zip(sheet.rows, rows, strict=True)]
    )


def _unpacked(cell: object) -> Mapping[str, object]:
    """From a JSON object, or from PostgreSQL's hstore text: "oneway"=>"yes","lanes"=>"2"."""
    if isinstance(cell, str) and cell.lstrip().startswith("{"):
        try:
            cell = json.loads(cell)
        except (ValueError, RecursionError):
            return {}
    if isinstance(cell, str):
        return {key: re.sub(r"\\(.)", r"\1", value) if "\\" in value else value for key, value in _PAIR.findall(cell)}
    return cell if isinstance(cell, Mapping) else {}


def _is_whole(text: str) -> bool:
    return not _PAIR.sub("", text).strip(", ")
