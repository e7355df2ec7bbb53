"""What the console remembers of a market: how it stands now, and the last few days asked for."""

import threading
from datetime import date

from basepoint.events import topics
from basepoint.events.sced import ScedResult
from basepoint.reports.ledger import Statements
from basepoint.reports.results import History
from basepoint.rules.book import Book
from basepoint.streaming.chain import Cursor
from basepoint.streaming.finder import Finder
from basepoint.streaming.log import Log
from basepoint_console.day_view import DayView

_DAYS_KEPT = 3
_SOLVERS = {
    "proxy_curves": (topics.SCED_SNAPSHOTS, topics.SCED_CURVES),
    "sced": (topics.SCED_CURVES, topics.SCED_RESULTS),
    "dam": (topics.DAM_SNAPSHOTS, topics.DAM_RESULTS),
    "ruc": (topics.RUC_SNAPSHOTS, topics.RUC_RESULTS),
}


class MarketView:
    """Hold `lock` while refreshing or reading it."""

    def __init__(self, log: Log, market: str) -> None:
        self.lock = threading.RLock()
        self.find = Finder(log, market)
        self.statements = Statements(log, market, self.find)
        self._history = History(self.find)
        self._days: dict[date, DayView] = {}
        self._cursors: dict[str, Cursor] = {}
        self._unsettled: list[int] = []

    @property
    def book(self) -> Book | None:
        return self._history.book

    @property
    def position(self) -> int:
        """It rises whenever there is something new to show."""
        return self._history.cursor.seq + self._length(topics.NOTICES) + self.statements.seq

    def refresh(self) -> None:
        for _, step in self._history.read():
            # The first run of an interval always gives new prices.
            if any(isinstance(fact, ScedResult) and fact.run.start.minute % 15 == 0 for fact in step.facts):
                self._unsettled.append(step.stamp.ref.seq)
        self.statements.days()
        settled = self.statements.last.header.source if self.statements.last else 0
        self._unsettled = [place for place in self._unsettled if place > settled]

    def day(self, day: date) -> DayView:
        found = self._days.pop(day, None) or DayView(self.find, day)
        found.refresh()
        self._days = dict([*self._days.items(), (day, found)][-_DAYS_KEPT:])
        return found

    def lag(self, unanswered: int) -> dict[str, int]:
        """For each service, the events that are waiting for its answer."""
        seq = {topic: self._length(topic) for topic in {each for pair in _SOLVERS.values() for each in pair}}
        cut = seq[topics.SCED_SNAPSHOTS] + seq[topics.DAM_SNAPSHOTS] + seq[topics.RUC_SNAPSHOTS]
        waiting = {
            "intake": unanswered,
            "scheduler": sum(self.book.results.runs.values()) - cut if self.book else 0,
            **{name: seq[reads] - seq[writes] for name, (reads, writes) in _SOLVERS.items()},
            "settlement": len(self._unsettled),
        }
        return {name: max(0, count) for name, count in waiting.items()}

    def _length(self, topic: str) -> int:
        if topic not in self._cursors:
            self._cursors[topic] = self.find.bookmarks.cursor(topic)
        for _ in self._cursors[topic].read():
            pass
        return self._cursors[topic].seq
