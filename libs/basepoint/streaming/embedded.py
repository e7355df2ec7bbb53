"""The embedded transport: one SQLite table of records, which is also the audit archive."""

import sqlite3
import threading
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from basepoint.errors import BadInput
from basepoint.events import topics
from basepoint.events.envelope import FORMAT_VERSION
from basepoint.streaming.log import Record
from basepoint.streaming.service import Service
from basepoint.streaming.worker import Worker

_APPLICATION_ID = 0x42535054
_SCHEMA = f"""
    PRAGMA page_size = 16384;
    PRAGMA journal_mode = WAL;
    BEGIN;
    CREATE TABLE events (position INTEGER PRIMARY KEY, market TEXT NOT NULL, topic TEXT NOT NULL,
                         value BLOB NOT NULL);
    CREATE INDEX by_topic ON events (topic, market, position);
    PRAGMA application_id = {_APPLICATION_ID};
    PRAGMA user_version = {FORMAT_VERSION};
    COMMIT;
"""
_READ = """SELECT position, CAST(value AS BLOB) FROM events WHERE topic = ? AND market = ? AND position >= ?
           ORDER BY position LIMIT ?"""


class SqliteLog:
    """A log in a file. Threads may share it.

    An append survives the death of the process. With `durable` it also survives a power cut, at the cost
    of a sync each time.
    """

    def __init__(self, path: Path, *, create: bool = False, durable: bool = False) -> None:
        self.path = path
        if not create and not path.is_file():
            raise BadInput(f"{path}: no such log")
        self._lock = threading.RLock()
        self.appended: defaultdict[tuple[str, str], int] = defaultdict(int)
        """How many records this object has written, by market and topic."""
        try:
            if create:
                path.parent.mkdir(parents=True, exist_ok=True)
            self._db = sqlite3.connect(path, check_same_thread=False, timeout=30)
            if create and not self._db.execute("SELECT 1 FROM sqlite_master").fetchone():
                self._db.executescript(_SCHEMA)
            self._check_format()
            self._db.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
        except (sqlite3.Error, OSError) as error:
            raise BadInput(f"{path}: cannot be opened as a Basepoint log: {error}") from None

    def _check_format(self) -> None:
        if self._db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise BadInput(f"{self.path}: not a Basepoint log")
        if (found := self._db.execute("PRAGMA user_version").fetchone()[0]) > FORMAT_VERSION:
            raise BadInput(f"{self.path}: format version {found} needs a later release of Basepoint")

    @contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """Makes the appends within it one transaction."""
        with self._lock:
            if self._db.in_transaction:
                yield
                return
            try:
                with self._db:
                    self._db.execute("BEGIN IMMEDIATE")
                    yield
            except sqlite3.OperationalError as error:
                raise BadInput(f"{self.path}: cannot be written: {error}") from None

    def append(self, records: Sequence[Record]) -> None:
        with self.all_or_nothing():
            self._db.executemany("INSERT INTO events (market, topic, value) VALUES (?, ?, ?)", records)
            for record in records:
                self.appended[record.market, record.topic] += 1

    def read(self, market: str, topic: str, start: int = 0) -> Iterator[tuple[int, bytes]]:
        batch = 2  # Many readers want one record, and a record can be megabytes.
        while True:
            try:
                with self._lock:
                    rows = self._db.execute(_READ, (topic, market, start, batch)).fetchall()
            except sqlite3.DatabaseError as error:
                raise BadInput(f"{self.path}: the file is damaged: {error}") from None
            yield from rows
            if len(rows) < batch:
                return
            start, batch = rows[-1][0] + 1, min(2 * batch, 32)

    def wait(self, market: str, topic: str, start: int, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while next(self.read(market, topic, start), None) is None and time.monotonic() < deadline:
            time.sleep(0.02)

    def markets(self) -> list[str]:
        with self._lock:
            query = "SELECT DISTINCT market FROM events WHERE topic = ? ORDER BY market"
            return [market for (market,) in self._db.execute(query, (topics.INPUTS,))]

    def close(self) -> None:
        with self._lock:
            self._db.close()


class Embedded:
    """Every service of one market, in this process. Only one process at a time may run a market."""

    def __init__(self, log: SqliteLog, market: str, services: Sequence[Service]) -> None:
        self._log, self._market = log, market
        self._workers = [Worker(service, log, market) for service in services]
        self._seen: dict[str, int] = {}

    def run(self) -> None:
        """Handles events until no service has any left, inputs written by other processes included."""
        self._seen.pop(topics.INPUTS, None)
        while behind := [worker for worker in self._workers if self._is_behind(worker.service.reads)]:
            for topic in {worker.service.reads for worker in behind}:
                self._seen[topic] = self._log.appended[self._market, topic]
            for worker in behind:
                worker.catch_up()

    def _is_behind(self, topic: str) -> bool:
        return self._seen.get(topic) != self._log.appended[self._market, topic]
