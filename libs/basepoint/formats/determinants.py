"""The layout that determinants, charges and statements share, and ERCOT's files read into it."""

import difflib
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import groupby
from pathlib import Path

from basepoint.formats.ercot.columns import hour_ending, labelled_hour
from basepoint.formats.ercot.prices import READERS, Reading
from basepoint.formats.table import Layout, Row, read_layouts
from basepoint.market.determinants import SPECS, Key, Who

HEADER = (*Key._fields, "value")
_LAYOUT = Layout("Basepoint's determinants", ("name", "day", "hour", "value"))


def as_row(key: Key, value: Decimal) -> tuple[object, ...]:
    return (
        key.name,
        key.day,
        key.hour or None,
        key.repeated if key.hour else None,
        key.interval or None,
        *key.who,
        value,
    )


@dataclass
class Determinants:
    values: dict[Key, Decimal] = field(default_factory=dict)
    places: dict[Key, str] = field(default_factory=dict)
    """The file and line of each."""
    notes: list[str] = field(default_factory=list)
    """What was read but not used, or had to be decided."""


def read_determinants(paths: Iterable[Path]) -> Determinants:
    """Reads files of any known layout. Two different values for one determinant are an error."""
    found = Determinants()
    seen: dict[object, Key] = {}
    readers = {layout.title: reader for layout, reader in READERS}
    unowned: list[Reading] = []

    def add(row: Row, key: Key, value: Decimal, doubled: list[str]) -> None:
        earlier = seen.setdefault((key[:5], SPECS[key.name].identity(key.who)), key)
        if earlier not in found.values:
            found.values[key], found.places[key] = value, row.place
        elif found.values[earlier] != value or (earlier.run != key.run and value):
            place = found.places[earlier]
            unlabelled = row.table.layout is not _LAYOUT and not row.has("Settlement Point Type")
            if not (unlabelled and key.point.startswith(("LZ_", "DC_")) and place.startswith(row.table.name)):
                raise row.fault(f"{key} on {key.day} is {value} here and {found.values[earlier]} at {place}")
            doubled.append(f"{key} on {key.day}, {found.values[earlier]} and {value} (line {row.line})")

    for path in paths:
        passed: Counter[str] = Counter()
        doubled: list[str] = []
        rows = read_layouts(path, [_LAYOUT, *(layout for layout, _ in READERS)])
        for title, same in groupby(rows, lambda row: row.table.layout.title):
            for reading in readers.get(title, _own_layout)(same, passed):
                if reading[1].name == "RTMG" and not reading[1].qse:
                    unowned.append(reading)
                else:
                    add(*reading, doubled)
        found.notes += [f"{path}: passed over {count:,} {what}" for what, count in passed.items()]
        if doubled:
            found.notes.append(
                f"{path}: {len(doubled):,} Load Zone prices have two unlabelled rows that differ, such as "
                f"{doubled[0]}. One is LZ and one LZEW, in no fixed order. The first is used; for certainty "
                "give ERCOT's own report, which labels them"
            )
    owners = {key.resource: key for key in found.values if key.resource and key.point}
    for row, key, value in unowned:
        if owner := owners.get(key.resource):
            add(row, key._replace(qse=owner.qse, point=owner.point), value, [])
    if others := {key.resource for _, key, _ in unowned} - owners.keys():
        found.notes.append(
            f"passed over the metered energy of {len(others):,} Resources, such as {min(others)}, for which "
            "no determinant gives a qse and point"
        )
    return found


class _Spellings:
    """A name that is typed two ways would split one QSE's or Resource's determinants between two."""

    def __init__(self) -> None:
        self._first: dict[tuple[str, str], tuple[str, str]] = {}
        self._checked: set[Who] = set()

    def check(self, row: Row, who: Who) -> None:
        if who in self._checked:
            return
        self._checked.add(who)
        for column, name in who._asdict().items():
            plain = unicodedata.normalize("NFKC", name).casefold().rstrip(".,;")
            first, place = self._first.setdefault(
                ("point" if column == "sink" else column, plain), (name, row.place)
            )
            if name != first:
                raise row.fault(f"{column} {name!r} is written {first!r} at {place}; spell it one way")


def _own_layout(rows: Iterator[Row], _: Counter[str]) -> Iterator[Reading]:
    spellings = _Spellings()
    for row in rows:
        name = row.name("name").upper()
        if name not in SPECS:
            close = difflib.get_close_matches(name, SPECS, n=1)
            raise row.fault(
                f"no determinant is named {name}" + (f"; did you mean {close[0]}?" if close else "")
            )
        day = row.day("day")
        hour = hour_ending(row, "hour") if row.text("hour") else None
        interval = row.integer("interval") if row.text("interval") else None
        if hour is not None:
            labelled_hour(row, day, hour, row.flag("repeated"))
        grain = "interval" if interval is not None else "day" if hour is None else "hour"
        if grain not in SPECS[name].grain or (interval is not None and hour is None):
            raise row.fault(f"{name} has one value for each {SPECS[name].grain}; check hour and interval")
        if interval is not None and not 1 <= interval <= 4:
            raise row.fault(f"interval {interval} is not 1 to 4")
        who = Who(*map(row.text, Who._fields))
        spellings.check(row, who)
        if name == "RUCMWAMTTOT" and who.run:
            name = "RUCMWAMTRUCTOT"
        spec, value = SPECS[name], row.decimal("value")
        if empty := [column for column in spec.columns if not getattr(who, column)]:
            raise row.fault(f"{name} needs {' and '.join(empty)}")
        if name.endswith("TOT") and who.qse:
            raise row.fault(f"{name} is a market total, so it has no qse")
        if spec.unit == "flag" and value not in (0, 1):
            raise row.fault(f"{name} is a flag, so 0 or 1, not {value}")
        when = (hour or 0, hour is not None and row.flag("repeated"), interval or 0)
        yield row, Key._make((name, day, *when, *spec.shown(who))), value
