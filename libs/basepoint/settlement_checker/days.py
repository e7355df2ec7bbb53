"""Holds the days that are in use, and puts the rest away until an input is about them."""

from collections.abc import MutableMapping
from datetime import date

from basepoint.settlement_checker.record import DayRecord

Store = MutableMapping[str, DayRecord]


class Days:
    def __init__(self, store: Store) -> None:
        self._store = store
        self.held: dict[date, DayRecord] = {}
        """The one changed last comes last."""

    def change(self, day: date) -> DayRecord:
        record = self.find(day) or DayRecord(day)
        self.held.pop(day, None)
        self.held[day], record.judged = record, False
        return record

    def find(self, day: date) -> DayRecord | None:
        """For reading only."""
        return self.held.get(day) or self._store.get(str(day))

    def put_away(self, record: DayRecord) -> None:
        self._store[str(record.day)] = self.held.pop(record.day)
