"""Runs one service over what the log says that it read, and compares with what the log says that it wrote."""

from dataclasses import replace

from basepoint import __version__
from basepoint.errors import LogFault
from basepoint.events import topics
from basepoint.events.envelope import Event, Unprocessable
from basepoint.events.runs import Ref, Snapshot
from basepoint.market.calendar import MINUTE, day_of
from basepoint.streaming.bookmarks import Place
from basepoint.streaming.finder import Finder
from basepoint.streaming.log import Log
from basepoint.streaming.progress import Progress, Savepoint, within_bounds
from basepoint.streaming.service import Failure, Review, Service, Written
from basepoint.streaming.shelf import Shelf
from basepoint_cli.audit.checkpoints import BookCheck
from basepoint_cli.audit.comparison import Comparison
from basepoint_cli.audit.corrections import is_before
from basepoint_cli.audit.findings import MOST_FINDINGS, Finding, Scope, Tally


class Recomputation:
    """It starts from the first event, and trusts no checkpoint."""

    def __init__(self, service: Service, log: Log, market: str, scope: Scope, running: bool) -> None:
        """In a `running` market, the last events may not have their answers yet."""
        self._service, self._scope, self._running = service, scope, running
        self._find = Finder(log, market, use_bookmarks=False)
        self._progress = Progress(service, log, market, self._fetch, Savepoint(Place(), Shelf()))
        self.tally = Tally()
        self._compare = Comparison(service, self._progress.chains, self._find, self.tally)
        self._books = BookCheck(self._find.bookmarks, service.name)
        self._lost = False
        self._took_over = False

    def run(self) -> Tally:
        progress = self._progress
        for event in progress.source.read():
            written = progress.written_for(event)
            self._lost, before = False, len(self.tally.findings)
            goes_on = self._check(event, written)
            self.tally.findings[before:] = [
                replace(f, consequence=self._lost) for f in self.tally.findings[before:]
            ]
            if not goes_on or len(self.tally.findings) >= MOST_FINDINGS:
                return self.tally
            progress.finish(event, list(written.events))
            self.tally.misleading += self._books.after(event, progress)
        unasked = next((chain.ahead for chain in progress.chains.values() if chain.ahead), None)
        wanted = progress.source.seq + 1
        if unasked and not any(progress.source.read()):
            detail, causes = f"{unasked.header.topic} #{unasked.seq} answers it", unasked.header.causes[:1]
            self.tally.findings.append(
                Finding("missing", self._service.reads, wanted, unasked.time, detail, causes)
            )
        return self.tally

    def _check(self, event: Event, written: Written) -> bool:
        """False if nothing after this event can be checked."""
        release = self._earlier_release(event, written)
        if self._service.stateless and not self._in_scope(event, written):
            return True
        try:
            review = self._review(event, written, release)
        except Unprocessable:
            review = Review([])
        except LogFault:
            raise
        except Exception as error:  # A worker would have written a dead letter.
            self._compare.forged(event, f"{self._service.name} cannot process it: {error!r}")
            return False
        ended = not written.closed
        if ended and self._running and self._compare.is_only_begun(event, review.outputs, written.events):
            self.tally.notes.append(
                f"{self._service.name} has not yet answered {event.header.topic} #{event.seq}"
            )
            return False
        before = len(self.tally.findings)
        if release:
            self._compare.itemize(event, review, written.events, release)
        else:
            self._compare.exactly(event, review.outputs, written.events)
        state_holds = self._service.stateless or release is not None
        return len(self.tally.findings) == before or (state_holds and not ended)

    def _earlier_release(self, event: Event, written: Written) -> str | None:
        """The release that answered an event, unless this one has by then taken over the service."""
        self._took_over = self._took_over or any(
            not is_before(each.header.engine, __version__) for each in written.events[:1]
        )
        following = (chain.ahead for chain in self._progress.chains.values() if chain.ahead)
        witness = next(iter(written.events), None) or min(
            following, key=lambda e: e.header.source, default=event
        )
        release = witness.header.engine
        if self._took_over or not release or not is_before(release, __version__):
            return None
        self.tally.earlier[release] += len(written.events)
        return release

    def _review(self, event: Event, written: Written, release: str | None) -> Review:
        """Where a dead letter says that the service gave up, the error must recur."""
        progress = self._progress
        errors = progress.letters.errors_on(event.seq)
        if not errors:
            return self._handle(event, written, release)
        progress.handler.save()
        saved = progress.shelf.copy()
        try:
            review = self._handle(event, written, release)
            for output in review.outputs:
                within_bounds(output)
        except LogFault:
            raise
        except Exception:
            return self._give_up(event, saved)
        if __version__ in errors:
            detail = f"a dead letter says that {self._service.name} failed on it, which does not recur"
            self._compare.forged(event, f"{detail} ({errors[__version__]})")
        return review

    def _handle(self, event: Event, written: Written, release: str | None) -> Review:
        handler = self._progress.handler
        return handler.review(event, written) if release else Review(handler.answer(event, Written()))

    def _give_up(self, event: Event, saved: Shelf) -> Review:
        progress, errors = self._progress, self._progress.letters.errors_on(event.seq)
        error = errors.get(__version__) or next(iter(errors.values()))

        def from_before(failure: Failure) -> Review:
            progress.shelf = saved.copy()
            progress.handler = self._service.start(self._fetch, progress.shelf)
            return Review(progress.handler.give_up(event, Written(), failure))

        try:
            return from_before(Failure(error))
        except LogFault:
            raise
        except Exception:
            return from_before(Failure(error, again=True))

    def _fetch(self, ref: Ref) -> Event:
        try:
            return self._find(ref)
        except Unprocessable:
            self._lost = True
            raise

    def _in_scope(self, event: Event, written: Written) -> bool:
        if self._scope == Scope() or len(written.events) != 1 or event.header.topic == topics.INPUTS:
            return True
        try:
            run = event.read(Snapshot).run
        except Unprocessable:
            return True
        return run.day <= self._scope.last and day_of(run.end - MINUTE) >= self._scope.first
