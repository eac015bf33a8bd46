"""The sheets of an Excel or OpenDocument workbook, as the CSV that they would be saved as."""

import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..base.errors import InputError
from .streams import compression_of, open_raw, reporting_cuts, zip_names
from .text import OLD_WORKBOOK

if TYPE_CHECKING:
    import polars as pl

# A cell that holds a number keeps this many digits
_DIGITS = 15
_DAY_ZERO = "^1899-12-3[01] "


def is_workbook(path: Path, name: str) -> bool:
    """Whether it is a workbook, or some other office document."""
    with open_raw(path) as raw:
        head = raw.read(16)
        if compression_of(head) != "zip":
            return head.startswith(OLD_WORKBOOK)
        with reporting_cuts(name, "zip"):
            return zip_names(zipfile.ZipFile(raw)) is None


def sheets(path: Path, name: str) -> Iterator[tuple[str, bytes]]:
    """The name and the text of each sheet that is neither hidden nor empty. Line n is its row n."""
    try:
        import fastexcel
    except ImportError:
        raise InputError(
            f"{name} is a workbook. Install streampa[excel] to read it, or save the sheet as CSV."
        ) from None
    import polars as pl

    try:
        book = fastexcel.read_excel(path.read_bytes())
        for title in book.sheet_names:
            sheet = book.load_sheet(title, header_row=None, skip_rows=0, dtypes="string")
            if sheet.visible == "visible" and sheet.height:
                cells = pl.DataFrame(sheet)
                columns = (_marking_ruin(book, title, at, each) for at, each in enumerate(cells))
                # A time of day is stored as one of the calendar's day zero
                texts = pl.all().str.replace(_DAY_ZERO, "").str.replace_all("[\r\n]+", " ")
                yield title, pl.DataFrame(columns).select(texts).write_csv(include_header=False).encode()
    except (fastexcel.FastExcelError, pl.exceptions.PolarsError) as error:
        cause = str(error).partition("\n")[0][:80]
        raise InputError(
            f"{name} is a damaged or locked workbook, or another document ({cause}). Save the sheet as CSV."
        ) from None


def _marking_ruin(book: Any, title: str, at: int, column: "pl.Series") -> "pl.Series":
    """Numbers that have lost digits get an exponent, as on the screen. A text cell keeps all its digits."""
    long = column.str.contains(f"^[1-9][0-9]{{{_DIGITS},300}}$").fill_null(False).arg_true()
    rows = [row for row, text in zip(long, column.gather(long), strict=True) if f"{float(text):.0f}" == text]
    if not rows:
        return column
    row = book.load_sheet(title, header_row=None, skip_rows=rows[0], n_rows=1)
    if row.selected_columns[at].dtype == "string":
        return column
    return column.scatter(rows, [f"{float(text):.{_DIGITS - 1}e}" for text in column.gather(rows)])
