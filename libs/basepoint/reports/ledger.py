"""Statements and their determinants, folded from the `statements` topic."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from basepoint.errors import BadInput
from basepoint.events import topics
from basepoint.events.envelope import Event, decode
from basepoint.events.inputs import Accepted
from basepoint.events.runs import Ref
from basepoint.events.statements import DeterminantChanges, StatementRevision
from basepoint.market.determinants import Key
from basepoint.market.operator import OpenMarket
from basepoint.market.rulebook import Rulebook
from basepoint.rules.settlement import DaySettlement
from basepoint.streaming.chain import Cursor, events
from basepoint.streaming.log import Log

_DAY = re.compile(rb'"day":"([\d-]+)"')


def opening_of(log: Log, market: str) -> OpenMarket:
    first = next(events(log, market, topics.ACCEPTED), None)
    if first is None or not isinstance(opening := first.read(Accepted).items[0], OpenMarket):
        raise BadInput(f"{market} has not been opened; intake has accepted nothing")
    return opening


class Origin(NamedTuple):
    sources: tuple[Ref, ...]
    note: str | None


@dataclass(frozen=True)
class Version:
    """A version of a statement, as its last revision left it."""

    number: int
    revisions: int
    time: datetime
    provisional: bool
    lacks: tuple[str, ...]
    cause: str
    total: Decimal
    changes: tuple[tuple[Key, Decimal, Decimal], ...]
    """Its difference from the version before. The first has none."""
    seq: int


class Ledger:
    """One Operating Day."""

    def __init__(self, day: date, rules: Rulebook) -> None:
        self.day = day
        self.determinants: dict[Key, Decimal] = {}
        self.origins: dict[Key, Origin] = {}
        self.lines: defaultdict[str, dict[Key, Decimal]] = defaultdict(dict)
        self.versions: defaultdict[str, dict[int, Version]] = defaultdict(dict)
        self.seq = 0
        self._rules = rules
        self._settlement: DaySettlement | None = None

    def take(self, event: Event) -> None:
        self.seq = event.seq
        if isinstance(payload := event.payload, DeterminantChanges):
            for supplied in payload.supplied:
                origin = Origin(supplied.sources, supplied.note)
                for key, value in supplied.values:
                    self._set(key, value, origin)
        elif isinstance(payload, StatementRevision):
            lines, versions, number = (
                self.lines[payload.qse],
                self.versions[payload.qse],
                payload.statement_version,
            )
            for key, _, amount in payload.changes:
                lines[key] = amount
                if not amount:
                    del lines[key]
            same = versions.get(number)
            versions[number] = Version(
                number, payload.revision, event.time, payload.provisional, payload.lacks,
                same.cause if same and number > 1 else payload.cause, payload.total,
                same.changes if same else payload.changes if number > 1 else (), event.seq,
            )  # fmt: skip

    @property
    def settlement(self) -> DaySettlement:
        """The calculation behind the lines, run again on the recorded determinants."""
        self._settlement = self._settlement or DaySettlement(self.day, self._rules, self.determinants)
        return self._settlement

    def charges(self, qse: str | None = None) -> dict[Key, Decimal]:
        statements = [self.lines.get(qse, {})] if qse else self.lines.values()
        return dict(sorted(line for lines in statements for line in lines.items()))

    def latest(self, qse: str) -> Version:
        return self.versions[qse][max(self.versions[qse])]

    def visible_to(self, qse: str) -> dict[Key, Decimal]:
        """What a QSE needs to settle itself: its own determinants, the prices, and the market totals."""
        own = {key: value for key, value in self.determinants.items() if key.qse in ("", qse)}
        return own | self.settlement.published_totals()

    def _set(self, key: Key, value: Decimal | None, origin: Origin) -> None:
        if value is None:
            self.determinants.pop(key, None)
            self.origins.pop(key, None)
        else:
            self.determinants[key], self.origins[key] = value, origin
        if self._settlement:
            self._settlement.set(key, value)


class Statements:
    """Knows where each day's events are, and folds only the day that is asked for."""

    def __init__(self, log: Log, market: str) -> None:
        self._log, self.market = log, market
        self._cursor = Cursor(log, market, topics.STATEMENTS)
        self._places: defaultdict[date, dict[int, int]] = defaultdict(dict)
        self._open: dict[date, Ledger] = {}
        self._rules: Rulebook | None = None

    @property
    def last(self) -> Event | None:
        return self._cursor.last

    def days(self) -> list[date]:
        for event in self._cursor.read():
            if found := _DAY.search(event.body):
                day = date.fromisoformat(found[1].decode())
                self._places[day][self._cursor.position - 1] = event.seq
                if day in self._open:
                    self._open[day].take(event)
        return sorted(self._places)

    def only_day(self, day: date | None) -> date:
        """The day given, or the only one that there is."""
        days = self.days()
        if day in days or (day is None and len(days) == 1):
            return day or days[0]
        held = f"{days[0]} to {days[-1]}" if days else "no day yet"
        raise BadInput(f"{self.market} has statements for {held}; give one of them as --day")

    def ledger(self, day: date, qse: str | None = None, version: int | None = None) -> Ledger:
        """The day as it stands, or as it stood at a version of one QSE's statement."""
        self.days()
        self._open = dict(list(self._open.items())[-1:]) | {day: self._open.get(day) or self._fold(day)}
        ledger = self._open[day]
        if qse is not None and qse not in ledger.versions:
            raise BadInput(f"{qse} has no statement for {day}")
        if version is None or qse is None or version == max(ledger.versions[qse]):
            return ledger
        if version not in ledger.versions[qse]:
            raise BadInput(f"{qse}'s statement for {day} has versions 1 to {max(ledger.versions[qse])}")
        return self._fold(day, ledger.versions[qse][version].seq)

    def _fold(self, day: date, through: int | None = None) -> Ledger:
        self._rules = self._rules or opening_of(self._log, self.market).rulebook
        ledger = Ledger(day, self._rules)
        for event in self._events(day):
            if through is not None and event.seq > through:
                break
            ledger.take(event)
        return ledger

    def _events(self, day: date) -> Iterator[Event]:
        if places := self._places.get(day):
            last = next(reversed(places))
            for position, raw in self._log.read(self.market, topics.STATEMENTS, next(iter(places))):
                if position in places:
                    yield decode(raw)
                if position >= last:
                    return
