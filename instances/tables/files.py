"""The sheet in a file that holds a table."""

from typing import Any

from routeproof.instances.archives import Archive, File, file_at, is_zip, uncompressed
from routeproof.instances.errors import InputError
from routeproof.instances.reading import Reading
from routeproof.instances.tables.headers import Judge
from routeproof.instances.tables.sheets import best_delimiter, frame_sheet, is_frame, text_sheet
from routeproof.instances.tables.table import Sheet
from routeproof.instances.tables.workbooks import workbook_sheet


def is_workbook(archive: Archive) -> bool:
    return any(name.startswith("xl/") for name in archive.names)


def refuse_old_workbook(file: File) -> None:
    if file.head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or a locked Office file; save it as xlsx or CSV")


def further_sheet(source: Any, judge: Judge, reading: Reading) -> Sheet:
    """The table that an option names: a data frame, a workbook or a text file."""
    if is_frame(source):
        return frame_sheet(source)
    file = uncompressed(file_at(source))
    refuse_old_workbook(file)
    if is_zip(file):
        Archive(file)  # checks its size
        return workbook_sheet(file.load(), None, judge, reading)
    text = reading.text(file.load(), source)
    return text_sheet(text, best_delimiter(text, judge)[0] or ",", judge, reading.options)
