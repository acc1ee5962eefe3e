"""Shapefile, GeoPackage, FlatGeobuf and KML, through pyogrio.

GDAL is given a copy in a folder of its own, and only of content that was recognised. So it writes nothing beside the
user's file, and takes no name for an address.
"""

import html
import re
import struct
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

from routeproof.instances.archives import File
from routeproof.instances.encodings import WESTERN, code_page
from routeproof.instances.errors import InputError, listing, missing_extra, unknown_name
from routeproof.instances.kinds import Problem
from routeproof.instances.limits import require_size
from routeproof.instances.maps.attributes import Record, sheet_of
from routeproof.instances.maps.features import geometry_of, kind_of, read_features
from routeproof.instances.maps.geometry_columns import as_geojson, shapely_module
from routeproof.instances.reading import Reading
from routeproof.instances.tables.cells import text_of
from routeproof.instances.tables.roles import LAYER
from routeproof.instances.tables.table import Sheet

SUFFIXES = {"Shapefile": ".shp", "GeoPackage": ".gpkg", "FlatGeobuf": ".fgb", "KML": ".kml"}
_NEEDED = {".dbf": "its attributes", ".shx": "its index"}
_KML_STYLE = ("timestamp", "begin", "end", "altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon")
_TABLE_ROW = re.compile(r"(?i)<t[dh][^>]*>([^<]+)</t[dh]>\s*<td[^>]*>([^<]*)</td>")
_NO_SYSTEM = ("Undefined geographic SRS", "Undefined Cartesian SRS", "Undefined SRS")


def read_layer(file: File, format: str, layer: str | None, reading: Reading) -> Problem:
    try:
        import pyogrio.raw
    except ImportError:
        raise missing_extra(f"reading a {format}", "maps") from None
    shapely_module()
    with _copied(file, format, reading) as (path, encoding), _gdal_errors(format, path, file.name):
        declared = {str(name): str(kind) for name, kind in pyogrio.list_layers(path) if kind is not None}
        sheets = {name: _sheet(pyogrio, path, name, encoding, format) for name in _candidates(declared, layer)}
    if layer is not None and (others := [repr(name) for name in declared if name not in sheets]):
        reading.remarks.append(f"Other {'folders' if format == 'KML' else 'layers'}, not read: {listing(others)}.")
    return read_features(_chosen(sheets, format, reading), reading, LAYER)


def _candidates(declared: dict[str, str], name: str | None) -> list[str]:
    """The layers that may hold what is wanted, by the type of geometry that each declares."""
    if name is not None:
        if not (
            named := [own for own in declared if own == name] or [o for o in declared if o.lower() == name.lower()]
        ):
            raise unknown_name("layer", name, declared)
        return named[:1]
    if not declared:
        raise InputError("it has no layer of features")
    return [name for name, kind in declared.items() if "Polygon" not in kind] or list(declared)[:1]


def _chosen(sheets: dict[str, Sheet], format: str, reading: Reading) -> Sheet:
    """The one with lines, or else the one with points. The folders of a KML file are one map."""
    kinds = {name: {kind_of(geometry_of(row.extra)) for row in sheet.rows} for name, sheet in sheets.items()}
    as_sites = reading.options.asks_for_sites
    holding = ([name for name in sheets if kind in kinds[name]] for kind in ("line", "point")[:: -1 if as_sites else 1])
    names = next(filter(None, holding), list(sheets)[:1])
    if format == "KML" and len(sheets) > 1:
        records: list[Record] = [
            (f"{row.place} of {name!r}", dict(zip(sheet.header, row.values, strict=True)) | {"folder": name}, row.extra)
            for name, sheet in sheets.items()
            for row in sheet.rows
        ]
        origin = f"the folders {listing(list(map(repr, sheets)))}"
        return replace(sheet_of(records), origin=origin, crs=sheets[names[0]].crs)
    if len(names) > 1:
        raise InputError(f"the layers {listing(list(map(repr, names)))} could each be the map; choose with --layer")
    return replace(sheets[names[0]], origin=f"the layer {names[0]!r}" * (format in ("GeoPackage", "KML")))


def _sheet(pyogrio: Any, path: Path, layer: str, encoding: str | None, format: str) -> Sheet:
    """A GeoPackage's row ids are those that a GIS shows, so they identify its features."""
    require_size(pyogrio.read_info(path, layer=layer, encoding=encoding)["features"], "features")
    meta, ids, shapes, columns = pyogrio.raw.read(
        path, layer=layer, encoding=encoding, return_fids=True, datetime_as_string=True
    )
    fields = {
        name: column.tolist()
        for name, column in zip(meta["fields"], columns, strict=True)
        if format != "KML" or (name not in _KML_STYLE and any(map(text_of, column.tolist())))
    }
    described = _with_description if format == "KML" else dict
    shapes = shapely_module().from_wkb(shapes, on_invalid="ignore")
    records: list[Record] = [
        (
            f"feature {index + 1}",
            described({name: values[index] for name, values in fields.items()}),
            {"geometry": as_geojson(shape)} | ({"id": id} if format == "GeoPackage" else {}),
        )
        for index, (id, shape) in enumerate(zip(ids.tolist(), shapes, strict=True))
    ]
    system = meta["crs"]
    return replace(sheet_of(records), crs=None if any(name in str(system) for name in _NO_SYSTEM) else system)


def _with_description(attributes: dict[str, Any]) -> dict[str, Any]:
    """ArcGIS writes a feature's attributes into KML as a table in its description."""
    rows = _TABLE_ROW.findall(str(attributes.get("description") or attributes.get("Description") or ""))
    return {html.unescape(name).strip(): html.unescape(value).strip() for name, value in rows} | attributes


@contextmanager
def _copied(file: File, format: str, reading: Reading) -> Iterator[tuple[Path, str | None]]:
    """The path of the copy, and the encoding of a Shapefile's attributes if it does not state one."""
    parts, encoding = {SUFFIXES[format]: file.load()}, None
    if format == "Shapefile":
        parts |= _shapefile_parts(file)
        encoding = reading.options.encoding or (None if ".cpg" in parts else _unstated_encoding(parts[".dbf"], reading))
    elif format == "GeoPackage" and (log := file.companion(f"{file.name}-wal")):
        parts[".gpkg-wal"] = log  # the latest edits, while a GIS still has the file open
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        try:
            for suffix, data in parts.items():
                Path(folder, f"map{suffix}").write_bytes(data)
        except OSError as error:
            raise InputError(f"it cannot be copied to {folder} for reading: {error.strerror}") from None
        yield Path(folder, f"map{SUFFIXES[format]}"), encoding


def _shapefile_parts(file: File) -> dict[str, bytes]:
    names = {suffix: str(PurePosixPath(file.name).with_suffix(suffix)) for suffix in (".dbf", ".shx", ".prj", ".cpg")}
    parts = {suffix: data for suffix, name in names.items() if (data := file.companion(name)) is not None}
    if absent := [f"{names[suffix]} ({job})" for suffix, job in _NEEDED.items() if suffix not in parts]:
        raise InputError(f"a Shapefile is several files, and this one lacks {' and '.join(absent)}")
    # GDAL reads what is left of a file that was cut short, and says nothing.
    shapes, index, table = file.load(), parts[".shx"], parts[".dbf"].ljust(12, b"\0")
    records, start, width = struct.unpack("<IHH", table[4:12])
    sizes = {".shp": (shapes, 2 * int.from_bytes(shapes[24:28])), ".shx": (index, 2 * int.from_bytes(index[24:28]))}
    for suffix, (data, size) in (sizes | {".dbf": (table, max(32, start + records * width))}).items():
        if len(data) < size:
            raise InputError(f"its {suffix} file is cut short: it has {len(data):,} of {size:,} bytes")
    if records != (len(index) - 100) // 8:
        raise InputError(f"its .dbf file has {records:,} rows for {(len(index) - 100) // 8:,} shapes")
    return parts


def _unstated_encoding(table: bytes, reading: Reading) -> str | None:
    """Byte 29 of a .dbf file may name the code page. 0 does not, and 87 means that of the machine that wrote it."""
    if table[29] not in (0, 87):
        return None
    assumed = code_page(table[int.from_bytes(table[8:10], "little") :])
    reading.note_code_page(assumed)
    return "cp1252" if assumed == WESTERN else assumed or "utf-8"


@contextmanager
def _gdal_errors(format: str, copy: Path, name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about measures, which are not used
            yield
    except InputError:
        raise
    except UnicodeError:
        raise InputError("its text is not in the encoding that it states; name the right one with --encoding") from None
    except Exception as error:  # a damaged file raises almost anything
        cause = str(error).replace(str(copy), name).partition("; It might help")[0]
        raise InputError(f"this cannot be read as a {format}: {cause}") from None
