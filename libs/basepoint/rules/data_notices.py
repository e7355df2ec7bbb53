"""What a QSE is told when its data is bounded or set aside, so that a run can go on."""

from collections import defaultdict
from collections.abc import Iterator

from basepoint.events.inputs import Notice
from basepoint.market.calendar import DAY, HOUR, day_of, floor, period
from basepoint.market.offers import Cop
from basepoint.market.resources import Resource
from basepoint.market.rulebook import LONGEST_HORIZON
from basepoint.rules.book import Book, Step
from basepoint.rules.book.submissions import within_registration

_LISTED = 50
"""The most COPs that one notice describes."""


def data_notices(step: Step, book: Book) -> Iterator[Notice]:
    yield from _held_cops(step, book)


def _held_cops(step: Step, book: Book) -> Iterator[Notice]:
    by_qse = defaultdict(list)
    for cop in _cops_touched(step, book):
        resource = book.registry.resources[cop.resource]
        held = within_registration(cop, resource)
        if held is not cop:
            by_qse[resource.qse, day_of(max(cop.start, book.now))].append(_worded(held))
    for (qse, day), cops in sorted(by_qse.items()):
        more = [f"So do {len(cops) - _LISTED} more."] if len(cops) > _LISTED else []
        yield Notice(
            area="qse",
            qse=qse,
            day=day,
            section="3.9.1",
            subject="COPs are held to the registration",
            details=" ".join([*cops[:_LISTED], *more]),
        )


def _cops_touched(step: Step, book: Book) -> Iterator[Cop]:
    """Those that an input files, and those on file of a Resource that it registers again."""
    hour = floor(book.now, HOUR)
    for fact in step.facts:
        if isinstance(fact, Cop):
            yield fact
        elif isinstance(fact, Resource):
            yield from book.submitted.cops.stretches(hour, hour + (LONGEST_HORIZON + 1) * DAY, fact.name)


def _worded(cop: Cop) -> str:
    reserves = "".join(f", with {mw:g} MW of {service}" for service, mw in cop.reserves.items())
    return f"{cop.resource} counts as {cop.lsl:g} to {cop.hsl:g} MW{reserves} {period(cop.start, cop.end)}."
