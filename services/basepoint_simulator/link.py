"""The simulator's connection to a market: it sends inputs, and follows what is accepted."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime

from basepoint import __version__
from basepoint.errors import BadInput
from basepoint.events import topics
from basepoint.events.envelope import encode_input
from basepoint.events.inputs import Accepted, Rejected
from basepoint.events.statements import DeterminantChanges
from basepoint.market.base import OPERATOR, Model
from basepoint.market.calendar import DAY
from basepoint.market.operator import Clock
from basepoint.reports.ledger import opening_of
from basepoint.reports.results import book_now
from basepoint.rules.book import Book, Fact, Follower
from basepoint.streaming.chain import Cursor, events
from basepoint.streaming.finder import Finder
from basepoint.streaming.log import Log, Record
from basepoint_simulator.scenario import Scenario

_PATIENCE = 120.0
"""Seconds without an answer after which the services are taken to be down."""
_PREFIX = "simulator/"
_RESENT = 2 * DAY


def _long_answered(log: Log, market: str) -> datetime | None:
    """A time before which nothing is sent again: days ago, or all that another release's simulator played."""
    last = deque(events(log, market, topics.ACCEPTED), maxlen=1)
    if not last:
        return None
    age = last[0].time - opening_of(log, market).time
    if age and is_inherited(log, market):
        return last[0].time
    return last[0].time - _RESENT if age > _RESENT else None


def is_inherited(log: Log, market: str) -> bool:
    """Whether another release opened a market."""
    first = next(iter(events(log, market, topics.ACCEPTED)), None)
    return first is not None and first.header.engine != __version__


def as_registered(scenario: Scenario, log: Log, market: str) -> Scenario:
    """An inherited market goes on with the plants that it has, though the scenario may have gained some."""
    registered = book_now(log, market).registry.resources if is_inherited(log, market) else {}
    if not registered:
        return scenario
    return replace(scenario, plants=[each for each in scenario.plants if each.resource.name in registered])


class Link:
    """Keys come from market time and a label, so a resumed run sends repeats, which intake drops.

    Intake forgets a key after a week, so what it answered days ago is not sent again.
    """

    def __init__(self, log: Log, market: str, run_services: Callable[[], None] = lambda: None) -> None:
        self._log, self._market, self._run_services = log, market, run_services
        self._accepted, self._rejected = (
            Cursor(log, market, topics.ACCEPTED),
            Cursor(log, market, topics.REJECTED),
        )
        self._statements = Cursor(log, market, topics.STATEMENTS)
        self._follower = Follower(Finder(log, market))
        self._outbox: list[Record] = []
        self._awaited: tuple[str, str] | None = None
        self._refused: dict[tuple[str, str], Rejected] = {}
        self._now = ""
        self._last_sent = 0
        """The place in `accepted` of the last input sent, or zero if that was rejected."""
        self._book: Book | None = None
        self._facts: list[Fact] = []
        self._answered_until = _long_answered(log, market)
        self._sends = self._answered_until is None

    @property
    def book(self) -> Book:
        assert self._book, "the market is open"
        return self._book

    @property
    def rejections(self) -> list[Rejected]:
        self._note_rejections()
        return list(self._refused.values())

    def send(self, label: str, sender: str, items: Sequence[Model]) -> None:
        if items:
            key = f"{_PREFIX}{self._now}/{label}"
            if self._sends:
                self._outbox.append(Record(self._market, topics.INPUTS, encode_input(key, sender, items)))
            self._awaited = sender, key

    def set_clock(self, now: datetime) -> None:
        self._now = f"{now:%Y%m%dT%H%M%S}"
        self._sends = self._answered_until is None or now >= self._answered_until
        self.send("clock", OPERATOR, [Clock(time=now)])

    def flush(self, *, await_postings: bool = True) -> list[Fact]:
        """Waits for the verdict on all that was sent, and for any run that fell due. Gives what happened."""
        self._log.append(self._outbox)
        self._outbox = []
        self._run_services()
        heard = time.monotonic()
        while not self._follow(await_postings):
            solving = self._book and self._book.results.solving and not self._awaited
            if time.monotonic() - heard > _PATIENCE + (
                self.book.rules_at(self.book.now).solver.time_limit_seconds if solving else 0
            ):
                awaited = (
                    f"result of {min(self.book.results.solving)[1]}" if solving else "verdict from intake"
                )
                raise BadInput(f"no {awaited} has come; are the services running? `basepoint up` starts them")
            self._accepted.wait(0.5)
        facts, self._facts = self._facts, []
        return facts

    def await_statements(self) -> None:
        """Returns once settlement has answered the last input, which must have changed a determinant."""
        statements, left, heard = self._statements, None, time.monotonic()
        while self._last_sent:
            for event in statements.read():
                heard = time.monotonic()
                if left is not None:
                    left -= 1
                elif event.header.source >= self._last_sent:
                    first = event.payload  # A revision comes first only if settlement failed on the input.
                    left = first.revisions if isinstance(first, DeterminantChanges) else 0
                if left == 0:
                    return
            if time.monotonic() - heard > _PATIENCE:
                raise BadInput("no statement has come; is settlement running? `basepoint up` starts it")
            statements.wait(0.5)

    def _follow(self, await_postings: bool) -> bool:
        """Reads no further than it must, so that a resumed run sees just what the first one saw."""

        def done() -> bool:
            return not self._awaited and not (await_postings and self._book and self._book.results.solving)

        for event in self._accepted.read() if not done() else ():
            self._book, step = self._follower.follow(event)
            self._facts += step.facts
            verdict = event.read(Accepted)
            if (verdict.sender, verdict.key) == self._awaited:
                self._awaited, self._last_sent = None, event.seq
            if done():
                return True
        self._note_rejections()
        if self._awaited in self._refused:
            self._awaited, self._last_sent = None, 0
        return done()

    def _note_rejections(self) -> None:
        for event in self._rejected.read():
            if (verdict := event.read(Rejected)).key.startswith(_PREFIX):
                self._refused[verdict.sender, verdict.key] = verdict
