"""Writes CSV that is safe to open in a spreadsheet."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Protocol, TextIO

from basepoint.market.calendar import CENTRAL

_FORMULA = ("=", "+", "-", "@", "\t", "\r")


class WriteRow(Protocol):
    def __call__(self, row: Iterable[object], /) -> object: ...


def cell(value: object) -> str:
    """A value as text. Numbers have no exponent, instants are Central, and text is never a formula."""
    if isinstance(value, str):
        return f"'{value}" if value.startswith(_FORMULA) else value
    if value is None:
        return ""
    if isinstance(value, bool):
        return "Y" if value else "N"
    if isinstance(value, float):
        return f"{value:.8f}".rstrip("0").rstrip(".") if abs(value) >= 5e-9 else "0"
    if isinstance(value, Decimal):
        return f"{value:f}"
    return value.astimezone(CENTRAL).isoformat() if isinstance(value, datetime) else str(value)


def row_writer(stream: TextIO, header: Sequence[str]) -> WriteRow:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(header)
    return lambda row: writer.writerow(map(cell, row))


@contextmanager
def csv_file(path: Path, header: Sequence[str]) -> Iterator[WriteRow]:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as stream:
        yield row_writer(stream, header)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    with csv_file(path, header) as write:
        for row in rows:
            write(row)
