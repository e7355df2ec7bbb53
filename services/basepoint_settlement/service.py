"""Publishes how the statements differ from the record, and never assumes what that holds."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date

from basepoint.events import topics
from basepoint.events.envelope import Event, Unprocessable
from basepoint.events.inputs import Accepted, Result
from basepoint.events.runs import Alarm
from basepoint.events.statements import DeterminantChanges, StatementRevision
from basepoint.market import measurements, operator
from basepoint.market.base import Span
from basepoint.market.calendar import HOUR, day_of, floor, show, steps
from basepoint.rules.book import Book, Fact, Stamp, Step
from basepoint.streaming.following import SavedFollower
from basepoint.streaming.service import Failure, Fetch, Handler, Output, Review, Service, Written
from basepoint.streaming.shelf import Shelf
from basepoint_settlement.day import Publication
from basepoint_settlement.review import (
    AsRecorded,
    continuity_differences,
    envelope_differences,
    heading_differences,
    value_differences,
)
from basepoint_settlement.settlement import Memory, Settlement


class Publisher(Handler):
    def __init__(self, fetch: Fetch, shelf: Shelf) -> None:
        self._shelf, self._follower = shelf, SavedFollower(fetch, shelf)
        self._memory = shelf.get("settlement", Memory) or Memory()
        self._settlement: Settlement | None = None
        self._as_recorded = AsRecorded()

    def answer(self, event: Event, written: Written) -> list[Output]:
        drafting = not written.closed or written.doubtful
        settlement, step = self._take(event, drafting)
        has_news = drafting and settlement.days.touched()
        drafts = settlement.days.draft(step, _cause(event, step)) if has_news else []
        return self._publish(settlement, step, drafts, written)

    def give_up(self, event: Event, written: Written, failure: Failure) -> list[Output]:
        """Only the book takes the input. What was published for it stands, or else its days lack it."""
        if not failure.again:
            book, step = self._follower.follow(event)
        elif self._follower.book:
            book = self._follower.book
            step = Step(Stamp(event.header.source, book.now, event.ref), book.now)
        else:
            return []
        settlement, drafts = self._settlement_of(book), []
        cause = f"settlement failed on input {step.stamp.number}"
        supplied = [each for each in _publications(written) if isinstance(each, DeterminantChanges)]
        for changes in supplied:
            settlement.days[changes.day].hold_to(changes)
        for day in (settlement.days[each] for each in _days_concerned(step, book) if not supplied):
            day.state.untaken.append(step.stamp.number)
            drafts += day.draft_as_lacking(book.registry.qses, cause)
        return self._publish(settlement, step, drafts, written)

    def review(self, event: Event, written: Written) -> Review:
        settlement, step = self._take(event, drafting=True)
        recorded, cause = _publications(written), _cause(event, step)
        for each in recorded:
            settlement.days.touch(each.day)
        drafts, days = settlement.days.draft(step, cause), settlement.days.touched()
        outputs = _outputs(drafts, step, settlement.book)
        breaks = {day.day: list(continuity_differences(day, recorded)) for day in days}
        settlement.days.take_up(recorded, step.stamp.ref)
        self._as_recorded.take_up(recorded)
        differences = []
        for day in days:
            differences += (found := value_differences(day, self._as_recorded))
            day.state.disputed = day.state.disputed or bool(found)
        if disputed := any(day.state.disputed for day in days):
            differences += envelope_differences(written.events, event, settlement.book)
            for day in days:
                differences += [*breaks[day.day], *heading_differences(day, recorded, drafts, cause)]
        settlement.days.retire(midnight=step.passed_midnight)
        return Review(outputs, differences, is_complete=disputed)

    def save(self) -> None:
        self._follower.save()
        self._shelf.put("settlement", self._memory)
        if self._settlement:
            self._settlement.days.save()

    def _settlement_of(self, book: Book) -> Settlement:
        self._settlement = self._settlement or Settlement(book, self._memory, self._shelf)
        return self._settlement

    def _take(self, event: Event, drafting: bool) -> tuple[Settlement, Step]:
        book, step = self._follower.follow(event)
        settlement = self._settlement_of(book)
        settlement.days.drafting = drafting
        settlement.take(step)
        return settlement, step

    def _publish(
        self, settlement: Settlement, step: Step, drafts: list[Publication], written: Written
    ) -> list[Output]:
        """Completes an answer that a crash cut short. Any other that is recorded stands as it is."""
        recorded = written.events
        completes = (
            not written.closed
            and len(recorded) <= len(drafts)
            and all(event.body == draft.to_bytes() for event, draft in zip(recorded, drafts, strict=False))
        )
        settlement.days.take_up(drafts if completes else _publications(written), step.stamp.ref)
        settlement.days.retire(midnight=step.passed_midnight)
        return _outputs(drafts[len(recorded) :], step, settlement.book) if completes else []


def _publications(written: Written) -> list[Publication]:
    """No reader can make anything of an event that does not parse, so it has published nothing."""
    found = []
    for event in written.events:
        with suppress(Unprocessable):
            if isinstance(payload := event.payload, DeterminantChanges | StatementRevision):
                found.append(payload)
    return found


def _outputs(publications: Sequence[Publication], step: Step, book: Book) -> list[Output]:
    causes = (step.result.id,) if step.result else ()
    return [
        Output(topics.STATEMENTS, each, causes, rules=book.rulebooks.on(each.day).digest)
        for each in publications
    ]


def _cause(event: Event, step: Step) -> str:
    accepted = event.read(Accepted)
    first = step.facts[0] if step.facts else accepted.items[0]
    if isinstance(first, Result):
        return f"{first.run.name} {'failed' if isinstance(first, Alarm) else 'was posted'}"
    if isinstance(first, operator.Clock):
        return f"the clock reached {show(first.time)}"
    if isinstance(first, measurements.MeterData):
        return f"meter data for the interval from {show(first.interval)} (input {accepted.number})"
    reason = f": {first.reason}" if isinstance(first, operator.Resettle) and first.reason else ""
    return f"{accepted.items[0].type.replace('_', ' ')} (input {accepted.number}){reason}"


def _days_concerned(step: Step, book: Book) -> list[date]:
    days = {day for fact in step.facts for day in _days_of(fact, step)} or {day_of(step.stamp.time)}
    return sorted(filter(book.timetable.operates, days))


def _days_of(fact: Fact, step: Step) -> set[date]:
    if isinstance(fact, Result):
        return {fact.run.day}
    if isinstance(fact, Span):
        return set(map(day_of, steps(floor(fact.start, HOUR), fact.end)))
    if isinstance(fact, measurements.MeterData):
        return {day_of(fact.interval)}
    if isinstance(fact, measurements.PriceCorrection):
        return {day_of(fact.start)}
    if isinstance(fact, operator.Resettle | measurements.FuelPrices):
        return {fact.day}
    return {day_of(step.before), day_of(step.stamp.time)}


SERVICE = Service("settlement", topics.ACCEPTED, (topics.STATEMENTS,), Publisher)
