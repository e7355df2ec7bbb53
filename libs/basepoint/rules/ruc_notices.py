"""What the market announces of a RUC, and to whom (5.5.2)."""

from collections.abc import Iterator, Sequence
from datetime import date

from basepoint.events.inputs import Notice
from basepoint.events.ruc import RucResult
from basepoint.events.runs import Run
from basepoint.market import operator
from basepoint.market.calendar import day_of, period
from basepoint.rules.book import Book, Commitment, Step


def ruc_notices(step: Step, book: Book) -> Iterator[Notice]:
    for fact in step.facts:
        match fact:
            case RucResult():
                yield from _ruc(fact)
            case operator.RucReview():
                yield from _changes(fact.day, fact.run, fact.changes)
    yield from _instructions([fact for fact in step.facts if isinstance(fact, Commitment)])


def private(qse: str, run: Run, section: str, subject: str, details: str) -> Notice:
    return Notice(area="qse", qse=qse, day=run.day, section=section, subject=subject, details=details)


def _ruc(result: RucResult) -> Iterator[Notice]:
    if not result.manual_review:
        yield from _changes(result.run.day, result.run.name, result.changes)
    for each in result.assessments:
        subject = f"{each.request.resource} {'may' if each.approved else 'may not'} decommit"
        details = f"Assessed {period(each.request.start, each.request.end)}: {each.reason}."
        yield private(each.qse, result.run, "5.5.2(2)", subject, details)


def _changes(day: date, run: str, changes: Sequence[operator.RucChange]) -> Iterator[Notice]:
    for change in changes:
        done = "deselected" if change.action == "deselect" else "added"
        yield Notice(
            area="secure", day=day, section="5.5.2(3)", subject=f"{run}: {change.resource} {done}",
            details=f"The change runs {period(change.start, change.end)}.", reason=change.reason,
        )  # fmt: skip


def _instructions(commitments: Sequence[Commitment]) -> Iterator[Notice]:
    """One input tells every QSE, so that of an RMR Unit hears with all the others (4.2.1.1(5))."""
    for each in commitments:
        subject = f"{each.run.name} {each.action}s {each.resource}"
        notice = private(each.qse, each.run, "5.5.2(3)", subject, f"It holds {period(each.start, each.end)}.")
        yield notice.model_copy(update={"day": day_of(each.start), "reason": each.reason})
