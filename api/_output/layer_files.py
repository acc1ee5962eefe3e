"""A table, perhaps with a line for each row, as a GeoPackage, as GeoJSON or as a workbook."""

import datetime
import io
import json
import math
import re
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from routeproof._output.markup import printable
from routeproof._output.navigation import feature_collection
from routeproof.instances.errors import InputError, missing_extra
from routeproof.instances.maps.features import lines_in
from routeproof.instances.maps.geometry import is_degrees, line_of, to_degrees

_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d{1,15})?")  # a code with leading zeros stays text
_LONGEST_CELL = 32_767


class Layer(NamedTuple):
    """`geometries` are GeoJSON's, in the coordinate `system`, or in degrees if that is None."""

    header: list[str]
    rows: list[list[Any]]
    geometries: list[dict[str, Any] | None]
    system: str | None

    @property
    def from_text(self) -> bool:
        """Whether its own cells are all text, as those of a CSV file are. The last three columns were added."""
        return all(isinstance(cell, str | None) for row in self.rows for cell in row[:-3])


def geojson_text(layer: Layer) -> str:
    convert = None if is_degrees(layer.system) else to_degrees(layer.system)

    def in_degrees(geometry: dict[str, Any] | None) -> dict[str, Any] | None:
        if convert is None or geometry is None:
            return geometry
        with suppress(InputError):  # a bad row that was skipped
            lines = [[[round(x, 8), round(y, 8)] for x, y in convert(line_of(line))] for line in lines_in(geometry)]
            single = geometry["type"] == "LineString"
            return {"type": "LineString" if single else "MultiLineString", "coordinates": lines[0] if single else lines}
        return None

    features = (
        {"type": "Feature", "properties": dict(zip(layer.header, row, strict=True)), "geometry": in_degrees(geometry)}
        for row, geometry in zip(zip(*_columns(layer), strict=True), layer.geometries, strict=True)
    )
    return feature_collection(json.dumps(feature, default=str) for feature in features)


def require_geopackage() -> None:
    try:
        import pyogrio  # noqa: F401
        import shapely  # noqa: F401
    except ImportError:
        raise missing_extra("writing a GeoPackage", "maps") from None


def geopackage_bytes(layer: Layer, name: str) -> bytes:
    import numpy as np
    import pyogrio.raw
    import shapely

    shapes = shapely.from_geojson([json.dumps(own) if own else None for own in layer.geometries], on_invalid="ignore")
    kinds, columns = {shape.geom_type for shape in shapes if shape is not None}, _columns(layer)
    kind = "LineString" if kinds <= {"LineString"} else "MultiLineString"
    kind = "Unknown" if kinds - {"LineString", kind} or shapely.has_z(shapes).any() else kind
    own = {"FID": _unused("fid", layer.header), "GEOMETRY_NAME": _unused("geom", layer.header)}
    with tempfile.TemporaryDirectory() as folder:
        pyogrio.raw.write(
            path := Path(folder, "layer.gpkg"),
            shapely.to_wkb(shapes),
            list(map(_field, columns)),
            layer.header,
            field_mask=[np.array([cell is None for cell in column]) for column in columns],
            layer=re.sub(r"(?i)^(gpkg|sqlite)|\W", "_", name) or "streets",
            driver="GPKG",
            geometry_type=kind,
            crs="EPSG:4326" if is_degrees(layer.system) else layer.system,
            promote_to_multi=kind == "MultiLineString",
            layer_options=own,
        )
        return path.read_bytes()


def workbook_bytes(layer: Layer) -> bytes:
    """No text is taken for a formula."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book, data = Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet("Plan")
    sheet.freeze_panes = "A2"

    def cell(value: object) -> object:
        if value is None or isinstance(value, int | float) or _is_naive_time(value):
            return value
        if len(text := printable(str(value))) > _LONGEST_CELL:
            raise InputError(
                f"a cell has {len(text):,} characters, more than a workbook holds; save it as .csv or .gpkg"
            )
        written = WriteOnlyCell(sheet, text)
        written.data_type = "s"
        return written

    for row in [list(map(cell, row)) for row in (layer.header, *zip(*_columns(layer), strict=True))]:
        sheet.append(row)
    book.save(data)
    return data.getvalue()


def _unused(name: str, header: Sequence[str]) -> str:
    return _unused(f"{name}_", header) if name in map(str.casefold, header) else name


def _is_naive_time(value: object) -> bool:
    return isinstance(value, datetime.date | datetime.time | datetime.timedelta) and not getattr(value, "tzinfo", None)


def _columns(layer: Layer) -> list[list[Any]]:
    """A blank is None, and a column of text in which all are plain numbers has those numbers."""
    columns, from_text = [], layer.from_text
    for column in zip(*layer.rows, strict=True):
        cells = [
            None if cell == "" or (isinstance(cell, float) and not math.isfinite(cell)) else cell for cell in column
        ]
        if from_text and all(
            cell is None or (isinstance(cell, str) and _PLAIN_NUMBER.fullmatch(cell)) for cell in cells
        ):
            cells = [cell and json.loads(cell) for cell in cells]
        columns.append(cells)
    return columns


def _field(column: Sequence[Any]) -> Any:
    import numpy as np

    kinds = {type(cell) for cell in column if cell is not None}
    small = kinds <= {int} and all(abs(cell or 0) < 2**63 for cell in column)
    if kinds and (kinds == {bool} or small or kinds in ({float}, {int, float})):
        return np.array(
            [cell or 0 for cell in column], np.bool_ if bool in kinds else np.int64 if small else np.float64
        )
    return np.array([None if cell is None else printable(str(cell)) for cell in column], object)
