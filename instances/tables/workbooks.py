"""Excel workbooks. openpyxl gives the values, and each sheet's XML what its streaming reader leaves out."""

import io
import posixpath
import re
import warnings
import zipfile
from dataclasses import dataclass, field, replace
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

from routeproof.instances.errors import InputError, counted, listing, unknown_name
from routeproof.instances.reading import Reading
from routeproof.instances.tables.cells import Uncalculated, text_of
from routeproof.instances.tables.headers import Judge, header_index
from routeproof.instances.tables.table import Cells, Sheet

_MOST_CELLS = 50_000_000
_Rows = dict[int, list[object]]
"""The cells of each row that is not blank, by its number."""


@dataclass
class _Worksheet:
    """Rows count from 1, and columns from 0. A merged range is (left, top, right, bottom), with all four included."""

    title: str
    visible: bool
    rows: _Rows
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    remarks: list[str] = field(default_factory=list)


def workbook_sheet(data: bytes, name: str | None, judge: Judge, reading: Reading) -> Sheet:
    """The sheet of this name, or else the visible one that holds a table."""
    try:
        worksheets = _worksheets(data, legacy=reading.options.legacy)
    except InputError:
        raise
    except Exception as error:  # a damaged archive raises almost anything
        raise InputError(f"this cannot be read as an xlsx workbook: {error or type(error).__name__}") from None
    if name is not None and name not in worksheets:
        raise unknown_name("sheet", name, worksheets)
    titles = [name] if name is not None else [title for title, sheet in worksheets.items() if sheet.visible]
    sheets = {title: _table_in(worksheets[title], judge, reading) for title in titles}
    merits = {title: (judge(sheet.header), len(sheet.rows)) for title, sheet in sheets.items()}
    if not merits:
        raise InputError(f"it has no visible sheet; --sheet opens a hidden one: {listing(list(worksheets))}")
    best = max(merits, key=merits.__getitem__)
    rivals = [title for title, (fit, _) in merits.items() if fit.names == merits[best][0].names]
    if merits[best][0].names and len(rivals) > 1:
        raise InputError(f"the sheets {listing(list(map(repr, rivals)))} each hold a table; choose with --sheet")
    reading.remarks += worksheets[best].remarks
    if name is None and (hidden := [repr(title) for title in worksheets if title not in titles]):
        reading.remarks.append(f"Hidden sheets were skipped: {listing(hidden)}.")
    return replace(sheets[best], origin=f"the sheet {best!r}")


def _table_in(worksheet: _Worksheet, judge: Judge, reading: Reading) -> Sheet:
    """A merged cell counts in each row that it covers, and below the header in each column too."""
    rows = worksheet.rows
    if not rows:
        return Sheet((), ())
    for left, top, _, bottom in worksheet.merged:
        _fill(rows, (left, top, left, bottom))
    numbers = list(rows)
    cells = [Cells(f"row {number}", rows[number]) for number in numbers]
    first = header_index(cells, judge, reading.options)
    header, body = rows[numbers[first]], [area for area in worksheet.merged if area[1] > numbers[first]]
    for left, top, right, bottom in body:
        _fill(rows, (left, top, min(right, len(header) - 1), bottom))
    if body:
        worksheet.remarks.append(f"{counted(len(body), 'merged cell')} counted in full for each row covered.")
    if hidden := [str(number) for number in numbers[first + 1 :] if number in worksheet.hidden_rows]:
        worksheet.remarks.append(f"Hidden rows were read like the others: {listing(hidden)}.")
    return Sheet(header, cells[first + 1 :])


def _fill(rows: _Rows, area: tuple[int, int, int, int]) -> None:
    left, top, right, bottom = area
    for value in rows.get(top, [])[left : left + 1]:
        for number in range(top, min(bottom, next(reversed(rows))) + 1):
            if (row := rows.get(number)) is not None:
                row += [None] * (right + 1 - len(row))
                row[left : right + 1] = [value] * (right + 1 - left)


def _worksheets(data: bytes, *, legacy: bool) -> dict[str, _Worksheet]:
    worksheets = _values(data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        paths, stale = _sheet_paths(archive)
        scans = {title: _Scan(archive.open(paths[title])) for title in worksheets}
    # Version 1 saw formulas only in a workbook that holds the value of none.
    trusted = legacy and any(value for scan in scans.values() for _, value in scan.formulas.values())
    for title, worksheet in worksheets.items():
        scan = scans[title]
        if legacy:
            worksheet.visible = True
        else:
            worksheet.merged, worksheet.hidden_rows = scan.merged, scan.hidden_rows
        for (number, column), formula in () if trusted else scan.uncalculated(stale=stale and not legacy).items():
            row = worksheet.rows.setdefault(number, [])
            row += [None] * (column + 1 - len(row))
            row[column] = Uncalculated(f"={formula}")
        worksheet.rows = dict(sorted(worksheet.rows.items()))
    return worksheets


def _values(data: bytes) -> dict[str, _Worksheet]:
    import openpyxl

    worksheets, cells = {}, 0
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions
        for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # some programs state them wrongly
            rows: _Rows = {}
            for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
                if (cells := cells + len(row) + 10) > _MOST_CELLS:
                    raise InputError(f"the workbook is too large: it has over {_MOST_CELLS:,} cells")
                if any(map(text_of, row)):
                    rows[number] = list(row)
            worksheets[sheet.title] = _Worksheet(sheet.title, sheet.sheet_state == "visible", rows)
    return worksheets


def _sheet_paths(archive: zipfile.ZipFile) -> tuple[dict[str, str], bool]:
    """Where each sheet is in the archive, and whether the workbook asks to be recalculated when it is opened."""

    def targets(part: str) -> dict[str, tuple[str, str]]:
        folder, name = posixpath.split(part)
        links = ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
        return {
            link.attrib["Id"]: (link.attrib["Type"], posixpath.normpath(posixpath.join(folder, link.attrib["Target"])))
            for link in links
        }

    main = next(path.lstrip("/") for kind, path in targets("").values() if kind.endswith("/officeDocument"))
    book, parts = ElementTree.fromstring(archive.read(main)), targets(main)
    paths = {
        sheet.attrib["name"]: parts[value][1].lstrip("/")
        for sheet in book.iterfind(".//{*}sheet")
        for key, value in sheet.attrib.items()
        if key.endswith("}id") and value in parts
    }
    return paths, any(calc.get("fullCalcOnLoad") in ("1", "true") for calc in book.iterfind("{*}calcPr"))


class _Scan:
    """The merged ranges, the hidden rows and the formulas of one sheet.

    `formulas` has the text and the stored value of each, by row and column. The value is None if there is none.
    """

    def __init__(self, stream: Any) -> None:
        self.merged: list[tuple[int, int, int, int]] = []
        self.hidden_rows: set[int] = set()
        self.formulas: dict[tuple[int, int], tuple[str, str | None]] = {}
        self._row, self._column, self._cell, self._tag, self._texts = 0, -1, dict[str, str](), "", dict[str, str]()
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        with stream:
            parser.ParseFile(stream)

    def uncalculated(self, *, stale: bool) -> dict[tuple[int, int], str]:
        """XlsxWriter stores 0 for every formula, and marks the workbook as `stale`: its zeros are no values."""
        unknown = (None, "0") if stale else (None,)
        return {place: text for place, (text, value) in self.formulas.items() if value in unknown}

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._tag = name.rpartition(":")[2]
        if self._tag == "c":
            self._cell, self._texts = attributes, {}
            self._column = _place(attributes["r"])[0] if "r" in attributes else self._column + 1
        elif self._tag in ("f", "v"):
            self._texts[self._tag] = ""
        elif self._tag == "row":
            self._row, self._column = int(float(attributes.get("r", self._row + 1))), -1
            if attributes.get("hidden") in ("1", "true"):
                self.hidden_rows.add(self._row)
        elif self._tag == "mergeCell":
            first, _, last = attributes["ref"].partition(":")
            self.merged.append((*_place(first), *_place(last or first)))

    def _text(self, text: str) -> None:
        if self._tag in self._texts:
            self._texts[self._tag] += text

    def _end(self, name: str) -> None:
        self._tag = ""
        if "f" in self._texts and name.rpartition(":")[2] == "c":
            blank = "" if self._cell.get("t") in ("str", "inlineStr") else None  # a formula may give empty text
            self.formulas[self._row, self._column] = self._texts["f"], self._texts.get("v") or blank


def _place(reference: str) -> tuple[int, int]:
    """The column and the row of a reference such as B7."""
    if not (parts := re.fullmatch(r"\$?([A-Za-z]{1,3})\$?(\d{1,7})", reference)):
        raise ValueError(f"{reference!r} names no cell")
    column = 0
    for letter in parts[1].upper():
        column = 26 * column + ord(letter) - ord("A") + 1
    return column - 1, int(parts[2])
