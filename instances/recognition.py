"""Recognising what a file holds from its content, and handing it to that format's reader."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path, PurePosixPath

from routeproof.instances.archives import Archive, File, file_at, files_in, is_zip, uncompressed
from routeproof.instances.documents import Document, field, parse_json, require_format
from routeproof.instances.errors import InputError, brief, listing, unknown_name
from routeproof.instances.files import StrPath
from routeproof.instances.kinds import Problem, kind_named
from routeproof.instances.maps import geojson, graphs
from routeproof.instances.maps.geometry_columns import read_sheet
from routeproof.instances.maps.graphml import parse_graphml
from routeproof.instances.maps.layers import read_layer
from routeproof.instances.maps.osm import read_osm
from routeproof.instances.maps.pbf import is_pbf
from routeproof.instances.orienteering import chao, oplib, solomon
from routeproof.instances.reading import Reading
from routeproof.instances.shuttle import colares
from routeproof.instances.source import Source
from routeproof.instances.streets import carplib, mixed_carp, sintef, turn_penalties
from routeproof.instances.tables import sheets
from routeproof.instances.tables.files import is_workbook, refuse_old_workbook
from routeproof.instances.tables.headers import problem_judge
from routeproof.instances.tables.workbooks import workbook_sheet

_NEWEST_FORMAT = 2
_KNOWN = "a table, a map, CARPLIB, SINTEF, OPLib, Chao, Solomon, Colares or JSON"
_TO_CONVERT = "save the map as GeoPackage or GeoJSON"

_TABLES, _LINES = ("table", "workbook"), ("geojson", "layer")
_MEANT_FOR = (
    ("workbooks", ("sheet",), ("workbook",)),
    ("tables", ("nodes",), _TABLES),
    (
        "tables and maps",
        ("columns", "both_sides", "stations", "decimal", "serve", "avoid", "profile", "distances", "deadlines"),
        (*_TABLES, *_LINES, "osm", "graph"),
    ),
    ("maps of lines", ("snap",), (*_TABLES, *_LINES, "osm")),
    ("maps other than OpenStreetMap", ("crs",), (*_TABLES, *_LINES, "graph")),
)
"""What some options are for, in words, and the kinds of input that take them."""

_LAYER_MARKS = {b"\0\0\x27\x0a": "Shapefile", b"SQLite format 3\0": "GeoPackage", b"fgb\x03": "FlatGeobuf"}
_OTHER_MARKS = {
    b"%PDF": "a PDF document",
    b"PAR1": "a Parquet file",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!": "a RAR archive",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"II*\0": "a picture",
}
_OTHER_JSON = {"elements": "Overpass JSON", "arcs": "TopoJSON", "geometryType": "Esri JSON"}
_XML_ROOT = re.compile(r"\s*(?:(?:<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>]*>)\s*)*+<(?:\w+:)?(\w+)[\s>/]", re.DOTALL | re.I)
_MAP_SUFFIXES = (".shp", ".gpkg", ".fgb", ".kml", ".geojson", ".osm", ".pbf", ".graphml")
_POLYLINES = (3, 13, 23)  # among the types of shape in a Shapefile's header
_DEEPEST = 2  # archives within archives


def read_path(path: StrPath, reading: Reading) -> Problem:
    if not Path(path).is_dir():
        return _read_file(file_at(path), reading, reading.options.layer)
    if Path(path).suffix.lower() == ".gdb":
        raise InputError(f"this is a file geodatabase; {_TO_CONVERT}")
    names = [name for name in files_in(path) if name.lower().endswith(_MAP_SUFFIXES)]
    if not names:
        raise InputError("cannot be read: it is a folder, and holds no map")
    return _read_member(names, lambda name: file_at(Path(path, name)), reading, 0)


def refuse_options(reading: Reading, kind: str, layer: str | None = None) -> None:
    """Those that this kind of input has no use for. `layer` is one that is yet to be found."""
    given = reading.options.given()
    for meant, names, kinds in _MEANT_FOR:
        for name in (name for name in names if name in given and kind not in kinds):
            raise InputError(f"{name!r} is for {meant}, and not for this input")
    if kind != "layer" and (layer is not None or (reading.path is None and "layer" in given)):
        raise InputError("'layer' is for files with several layers, and not for this input")


def _read_file(packed: File, reading: Reading, layer: str | None, depth: int = 0) -> Problem:
    file = uncompressed(packed)
    head, root = file.head, _xml_root(file.head)
    if is_zip(file):
        return _read_archive(file, reading, layer, depth)
    _refuse_other_formats(file, root)
    if root == "osm" or is_pbf(head):
        refuse_options(reading, "osm", layer)
        return read_osm(file, "osm" if root else "pbf", reading)
    if format := "KML" if root == "kml" else next((f for mark, f in _LAYER_MARKS.items() if head.startswith(mark)), ""):
        refuse_options(reading, "layer")
        if format == "Shapefile" and layer not in (None, PurePosixPath(file.name).stem):
            raise unknown_name("layer", layer, [PurePosixPath(file.name).stem])
        return read_layer(file, format, None if format == "Shapefile" else layer, reading)
    return _read_text(reading.text(file.load(), reading.source), reading, layer)


def _read_text(text: str, reading: Reading, layer: str | None) -> Problem:
    options, judge = reading.options, problem_judge(reading.options)
    if not text.strip():
        raise InputError("the file is empty")
    if re.match(r'\s*\{\s*"type":\s*"Feature".*\}\n\s*\{', text):
        raise InputError("this is GeoJSON with a feature on each line; a map must be one FeatureCollection")
    if text.lstrip().startswith("{"):
        return _read_json(text, reading, layer)
    if text.lstrip().startswith("<") and "<graphml" in text[:5000]:
        refuse_options(reading, "graph", layer)
        return graphs.read_graph(parse_graphml(text, legacy=options.legacy), reading)
    delimiter, is_table = sheets.best_delimiter(text, judge)
    source = Source(reading.source, "" if is_table else text, options)
    for recognises, reader in () if is_table else _READERS:
        if recognises(source):
            refuse_options(reading, "benchmark", layer)
            return reader(source)
    if not is_table and (root := _XML_ROOT.match(text[:5000])):
        if root[1] in ("osm", "kml"):
            raise InputError(f"this {root[1].upper()} file is not in UTF-8; save it in that encoding")
        raise InputError(f"this is XML that begins with <{root[1]}>, and only KML, OpenStreetMap and GraphML are read")
    if not is_table and re.match(r'\s*\[\s*[\[{"]', text):
        raise InputError("this is a list in JSON; a map must be one GeoJSON FeatureCollection")
    if not delimiter:
        raise source.error(source.lines[0], f"{brief(source.lines[0].text)} begins no known format ({_KNOWN})")
    refuse_options(reading, "table", layer)
    return read_sheet(sheets.text_sheet(text, delimiter, judge, options), reading)


def _read_json(text: str, reading: Reading, layer: str | None) -> Problem:
    document: Document = parse_json(text, reading.source)
    if geojson.is_geojson(document):
        refuse_options(reading, "geojson", layer)
        return geojson.read_geojson(document, reading)
    for key in (key for key in _OTHER_JSON if key in document and "problem" not in document):
        raise InputError(f"this is {_OTHER_JSON[key]}; {_TO_CONVERT}")
    refuse_options(reading, "problem", layer)
    if "status" in document and "solution" in document:
        raise InputError("this is a result, not a problem")
    require_format(document, _NEWEST_FORMAT)
    problem: Problem = kind_named(field(document, "problem")).from_dict(document)
    return problem


def _read_archive(file: File, reading: Reading, layer: str | None, depth: int) -> Problem:
    archive = Archive(file)
    if is_workbook(archive):
        refuse_options(reading, "workbook", layer)
        sheet = workbook_sheet(file.load(), reading.options.sheet, problem_judge(reading.options), reading)
        return read_sheet(sheet, reading)
    if "mimetype" in archive.names or "[Content_Types].xml" in archive.names:
        raise InputError("this is an office document, but no xlsx workbook; save a table as xlsx or CSV")
    if any(name.endswith(".gdbtable") for name in archive.names):
        raise InputError(f"this is a file geodatabase; {_TO_CONVERT}")
    if depth >= _DEEPEST:
        raise InputError("it holds archives within archives; unpack it first")
    names = [name for name in archive.names if name.lower().endswith(_MAP_SUFFIXES)]
    if not names and (tables := [name for name in archive.names if name.lower().endswith(".dbf")]):
        raise InputError(f"a Shapefile is several files, and this archive lacks {tables[0][:-4]}.shp (its shapes)")
    if not names and len(archive.names) != 1:
        raise InputError(
            f"this archive holds no map, but {listing(archive.names) or 'nothing'}; unpack the file to read"
        )
    return _read_member(names or archive.names, archive.file, reading, depth + 1)


def _read_member(names: Sequence[str], open_file: Callable[[str], File], reading: Reading, depth: int) -> Problem:
    """Of the maps in a folder or an archive: the one that `layer` names, or the only one that may hold lines."""
    layer, stems = reading.options.layer, {name: PurePosixPath(name).stem for name in names}
    chosen = [name for name in names if layer in (name, stems[name], PurePosixPath(name).name)]
    if chosen:
        layer = None
    elif len(names) > 1 and layer is not None:
        raise unknown_name("layer", layer, stems.values())
    else:
        chosen = [name for name in names if len(names) == 1 or _may_hold_lines(open_file(name))] or list(names)
    if len(chosen) > 1:
        raise InputError(f"{listing(list(map(repr, chosen)))} could each be the map; choose with --layer")
    reading.remarks += [f"Of {len(names)} maps, {chosen[0]} was read. --layer chooses another."] * (len(names) > 1)
    return _read_file(open_file(chosen[0]), reading, layer, depth)


def _may_hold_lines(file: File) -> bool:
    return not file.name.lower().endswith(".shp") or int.from_bytes(file.head[32:36], "little") in _POLYLINES


def _xml_root(head: bytes) -> str:
    root = _XML_ROOT.match(head.decode("utf-8-sig", "replace"))
    return root[1] if root else ""


def _refuse_other_formats(file: File, root: str) -> None:
    """By name, so that none is taken for a damaged table."""
    refuse_old_workbook(file)
    head, suffix = file.head, PurePosixPath(file.name).suffix.lower()
    for mark in (mark for mark in _OTHER_MARKS if head.startswith(mark) and (b"\0" in head or mark == b"%PDF")):
        raise InputError(f"this is {_OTHER_MARKS[mark]}, and not a text file, a workbook or a map that can be read")
    if head[257:262] == b"ustar" and b"\0" in head:
        raise InputError("this is a tar archive; unpack it first")
    if head.startswith(b"SQLite format 3\0") and not head[68:72].startswith(b"GP"):
        raise InputError(f"this is an SQLite database, but no GeoPackage; {_TO_CONVERT}")
    if root == "osmChange":
        raise InputError("this is a file of changes to OpenStreetMap, and not a map")
    binary = suffix in (".dbf", ".shx", ".sbn", ".sbx") and b"\0" in head
    if binary or re.match(rb"(PROJC|GEOGC)R?S\[", head):
        raise InputError(f"this is one part of a Shapefile; give {PurePosixPath(file.name).stem}.shp, or its folder")


_READERS: tuple[tuple[Callable[[Source], bool], Callable[[Source], Problem]], ...] = (
    (oplib.is_oplib, oplib.read_oplib),
    (solomon.is_solomon, solomon.read_solomon),
    (turn_penalties.is_turn_penalties, turn_penalties.read_turn_penalties),
    (sintef.is_sintef, sintef.read_sintef),
    (mixed_carp.is_mixed_carp, mixed_carp.read_mixed_carp),
    (carplib.is_carplib, carplib.read_carplib),
    (carplib.is_numeric_carplib, carplib.read_numeric_carplib),
    (chao.is_team, chao.read_team),
    (chao.is_path, chao.read_path),
    (colares.is_colares, colares.read_colares),
)
