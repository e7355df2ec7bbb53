"""A market's results as it took them up, in the order of their postings."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date

from basepoint.errors import BadInput
from basepoint.events import topics
from basepoint.events.envelope import Event, NotYet, Unprocessable
from basepoint.events.sced import ScedResult
from basepoint.market.calendar import DAY, day_start
from basepoint.rules.book import Book, Follower, Step
from basepoint.streaming.bookmarks import Bookmarks, Skimmer
from basepoint.streaming.chain import START, Cursor
from basepoint.streaming.checkpoints import Checkpoints
from basepoint.streaming.finder import Finder
from basepoint.streaming.following import SavedFollower
from basepoint.streaming.log import Log
from basepoint.streaming.shelf import PartLost


class History:
    """Follows a market from one of the scheduler's checkpoints, whose state is the book and nothing else."""

    def __init__(self, find: Finder, since: date | None = None) -> None:
        """It takes in all of the Day-Ahead of `since`. With none, it starts as late as it can."""
        self._follower, after = Follower(find), START
        before = day_start(since) if since else None
        for bookmark, shelf in Checkpoints(find.bookmarks, "scheduler").usable(before=before):
            with suppress(PartLost):
                self._follower, after = SavedFollower(find, shelf), bookmark.place.source
                break
        self.cursor = Cursor(find.bookmarks.log, find.bookmarks.market, topics.ACCEPTED, after=after)

    @property
    def book(self) -> Book | None:
        return self._follower.book

    def is_past(self, day: date) -> bool:
        """Whether nothing more can be dispatched, awarded or committed for a day."""
        book = self.book
        return bool(
            book and book.now >= day_start(day + DAY) and all(each != day for each, _ in book.results.solving)
        )

    def read(self, through: date | None = None) -> Iterator[tuple[Book, Step]]:
        """What has been accepted since the last call, until it is past a day."""
        mark = self.cursor.mark
        for event in self.cursor.read():
            try:
                yield self._follower.follow(event)
            except NotYet:  # Its result is being solved again.
                self.cursor = Cursor(self.cursor.log, self.cursor.market, topics.ACCEPTED, after=mark)
                return
            except Unprocessable:  # No service took it up either.
                pass
            mark = self.cursor.mark
            if through and event.time >= day_start(through + DAY) and self.is_past(through):
                return


def book_now(log: Log, market: str) -> Book:
    history = History(Finder(log, market))
    for _ in history.read():
        pass
    if history.book is None:
        raise BadInput(f"{market} has not been opened; intake has accepted nothing")
    return history.book


def about_days(log: Log, market: str, topic: str, first: date, last: date) -> Iterator[Event]:
    return Skimmer(Bookmarks(log, market), topic, first, last).read()


def sced_results(log: Log, market: str, first: date, last: date) -> Iterator[tuple[Event, ScedResult]]:
    for event in about_days(log, market, topics.SCED_RESULTS, first, last):
        if isinstance(event.payload, ScedResult):
            yield event, event.payload
