"""The habits that ERCOT's tables share: hours, flags, curves and single-precision noise."""

import re
import struct
from collections.abc import Iterator
from datetime import date, datetime
from itertools import groupby

from basepoint.formats.table import Layout, Row
from basepoint.market.calendar import hour_start, hours_of
from basepoint.market.curve import Curve

FLAG = "Repeated Hour Flag"
_ALIASES = {
    FLAG: ("DSTFlag", "repeated"),
    "Delivery Date": ("OperDay", "Operating Day"),
    "Hour Ending": ("Delivery Hour",),
    "Settlement Point": ("Settlement Point Name",),
    "QSE": ("QSE Name",),
    "Resource Name": ("Generation Resource Name", "Resource Code"),
}


def layout(title: str, *required: str) -> Layout:
    return Layout(title, required, _ALIASES, us_dates=True)


def denoised(text: str, value: float) -> float:
    """ERCOT prints single-precision numbers in full: 4999.990234375 stands for 4999.99."""
    if len(text) < 10:
        return value
    (single,) = struct.unpack("f", struct.pack("f", value))
    if abs(single - value) > 1e-11 * abs(value):
        return value
    short = (float(f"{value:.{digits}g}") for digits in (6, 7, 8, 9))
    return next(each for each in short if struct.pack("f", each) == struct.pack("f", single))


def figure(row: Row, column: str) -> float:
    return denoised(row.text(column), row.number(column))


def optional_figure(row: Row, column: str) -> float | None:
    return figure(row, column) if row.text(column) else None


def curve_in(row: Row, mw: str, price: str) -> Curve:
    """The points in columns `mw`1, `price`1, `mw`2 and so on. Unused ones are blank, or `0,0` at the end."""
    points, n = [], 1
    while row.has(f"{mw}{n}"):
        if row.text(f"{mw}{n}") or row.text(f"{price}{n}"):
            points.append((figure(row, f"{mw}{n}"), figure(row, f"{price}{n}")))
        n += 1
    while points and points[-1] == (0, 0):
        points.pop()
    return tuple(points)


def hour_ending(row: Row, column: str) -> int:
    """`1`, `01:00` or `24:00`. A spreadsheet turns the last into a day and no hours."""
    text = row.text(column)
    if found := re.fullmatch(
        r"(?:(1899-12-3[01]|1900-01-01)[ T])?(\d{1,2}):00(?::00)?\s*([AP]M)?", text, re.I
    ):
        hour = int(found[2])
        if found[3]:
            hour = hour % 12 + (12 if found[3].upper() == "PM" else 0)
        return 24 if hour == 0 and (found[1] or found[3]) else hour
    return row.integer(column)


def labelled_hour(row: Row, day: date, ending: int, repeated: bool) -> datetime:
    try:
        return hour_start(day, ending, repeated)
    except ValueError as error:
        raise row.fault(str(error)) from None


def with_hours(rows: Iterator[Row]) -> Iterator[tuple[Row, datetime]]:
    """Each row with the start of its hour, from `Delivery Date`, `Hour Ending` and any flag."""
    for day, same_day in groupby(rows, lambda row: row.day("Delivery Date")):
        hours = hours_of(day)
        batch = list(same_day)
        counted = len(hours) == 25 and _is_counted(batch)
        for row in batch:
            ending = hour_ending(row, "Hour Ending")
            if counted and 1 <= ending <= 25:
                yield row, hours[ending - 1]
            else:
                yield row, labelled_hour(row, day, ending, row.flag(FLAG))


def _is_counted(long_day: list[Row]) -> bool:
    """Whether the autumn day's hours are numbered 1 to 25, not flagged."""
    endings = {hour_ending(row, "Hour Ending") for row in long_day}
    if 25 not in endings and not long_day[0].has(FLAG) and max(endings) > 1:
        raise long_day[0].fault(
            f"this day has 25 hours, but the table has neither a {FLAG} nor an hour 25; add the column"
        )
    return 25 in endings
