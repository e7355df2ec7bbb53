"""Readers go by checkpoints, so one that would mislead them is a finding. A damaged one misleads nobody."""

from array import array
from collections import defaultdict
from collections.abc import Iterator
from datetime import date

import orjson

from basepoint.events import topics
from basepoint.events.envelope import Event
from basepoint.market.saved import to_json
from basepoint.rules.book import Book
from basepoint.streaming.bookmarks import DATED, Bookmark, Bookmarks, day_about
from basepoint.streaming.chain import Mark
from basepoint.streaming.checkpoints import Checkpoints
from basepoint.streaming.progress import Progress
from basepoint.streaming.shelf import PartLost
from basepoint_cli.audit.findings import Finding


def _finding(bookmark: Bookmark, fault: str) -> Finding:
    detail = (
        f"{bookmark.service}'s checkpoint {fault}; delete the checkpoints, which the services write again"
    )
    return Finding("forged", topics.CHECKPOINTS, bookmark.place.source.seq, bookmark.time, detail)


class IndexCheck:
    """Is shown each event of one chain, and then says which bookmarks are wrong about it."""

    def __init__(self, bookmarks: Bookmarks, topic: str) -> None:
        self._bookmarks, self._topic = bookmarks, topic
        self._marks: list[tuple[Bookmark, Mark]] = []
        for service in topics.SERVICES:
            for each in bookmarks.of(service):
                self._marks += [(each, each.place.source)] if each.place.reads == topic else []
                self._marks += [(each, each.place.chains[topic].end)] if topic in each.place.chains else []
        self._ids = {mark.seq: "" for _, mark in self._marks}
        self._days = array("l")

    def see(self, event: Event) -> None:
        if event.seq in self._ids:
            self._ids[event.seq] = event.id
        if self._marks and self._topic in DATED:
            self._days.append(day.toordinal() if (day := day_about(event)) else 0)

    def findings(self) -> Iterator[Finding]:
        log, market, topic = self._bookmarks.log, self._bookmarks.market, self._topic
        for bookmark, mark in self._marks:
            if mark.seq and mark.id != self._ids[mark.seq] and mark.is_in(log, market, topic):
                yield _finding(bookmark, f"leads to a record that is not number {mark.seq} of {topic}")
            if passage := bookmark.place.chains.get(topic):
                days = set(self._days[max(0, passage.after) : max(0, passage.end.seq)]) - {0}
                if hidden := set(map(date.fromordinal, days)) - set(passage.days):
                    yield _finding(bookmark, f"hides {topic} about {min(hidden)}")


class BookCheck:
    """Sets the book in each of a service's checkpoints beside the one that the events give."""

    def __init__(self, bookmarks: Bookmarks, service: str) -> None:
        self._saved = defaultdict(list)
        for bookmark, shelf in Checkpoints(bookmarks, service).usable():
            if "book" in shelf:
                self._saved[bookmark.place.source.seq].append((bookmark, shelf))

    def after(self, event: Event, progress: Progress) -> Iterator[Finding]:
        for bookmark, shelf in self._saved.pop(event.seq, []):
            progress.handler.save()
            try:
                saved = shelf.get("book", Book)
            except PartLost:
                continue
            if _plain(saved) != _plain(progress.shelf.get("book", Book)):
                yield _finding(bookmark, "holds a book that the events before it do not give")


def _plain(book: Book | None) -> object:
    return orjson.loads(to_json(book)) if book else None
