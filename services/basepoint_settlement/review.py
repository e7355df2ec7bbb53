"""For audit: how an earlier release's statements differ from what this one works out."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from basepoint.events.envelope import Event
from basepoint.events.statements import DeterminantChanges, StatementRevision
from basepoint.market.determinants import Key
from basepoint.rules.book import Book
from basepoint.rules.settlement import DaySettlement
from basepoint.streaming.bookmarks import day_about
from basepoint.streaming.service import Difference
from basepoint_settlement.day import Day, Publication
from basepoint_settlement.published import NIL, Statement, statement_holding

_DAYS_HELD = 3


class AsRecorded:
    """Today's formulas on the published determinants, to tell why a published line differs."""

    def __init__(self) -> None:
        self._days: dict[date, DaySettlement] = {}

    def take_up(self, recorded: Sequence[Publication]) -> None:
        for changes in recorded:
            if isinstance(changes, DeterminantChanges) and (settlement := self._days.get(changes.day)):
                for key, value in (pair for supplied in changes.supplied for pair in supplied.values):
                    settlement.set(key, value)

    def follows(self, day: Day, line: Key, amount: Decimal) -> bool:
        """Whether an amount is right for the determinants that were published with it."""
        rules = day.settlement.sheet.rules
        if day.day not in self._days or self._days[day.day].sheet.rules is not rules:
            self._days[day.day] = DaySettlement(day.day, rules, day.state.published.determinants)
            for old in list(self._days)[:-_DAYS_HELD]:
                del self._days[old]
        term = self._days[day.day].term(line)
        return amount == ((term.value if term else None) or NIL)


def value_differences(day: Day, as_recorded: AsRecorded) -> list[Difference]:
    """Each determinant and line that is not as published.

    A line that differs only because determinants do goes by their names too, so their correction claims it.
    """
    published = day.state.published.determinants
    found = [_differs(key, published.get(key), supply.value) for key, supply in day.state.unpublished.items()]
    causes = _causes(day)
    for line, recorded, ours in day.differing_lines():
        follows = bool(causes) and as_recorded.follows(day, line, recorded)
        found.append(_differs(line, recorded, ours, causes if follows else _special_cases(day, line)))
    return found


def _causes(day: Day) -> tuple[str, ...]:
    return tuple(sorted({key.name for key in day.state.unpublished}))


def _special_cases(day: Day, line: Key) -> tuple[str, ...]:
    """Names under which a formula that changed for rare determinants is claimed on their days alone."""
    readings = (mwh for key, mwh in day.state.published.determinants.items() if key.name == "RTMG")
    return (f"{line.name}.negative_meter",) if "RUC" in line.name and any(mwh < 0 for mwh in readings) else ()


def continuity_differences(day: Day, recorded: Sequence[Publication]) -> Iterator[Difference]:
    """Before they are taken up: each must go on from what was published last, under the day's rulebook."""
    published = day.state.published
    for each in (each for each in recorded if each.day == day.day):
        if each.rulebook != day.rulebook:
            yield _field("rulebook", f"the statements for {day.day}", each.rulebook, day.rulebook)
        if isinstance(each, StatementRevision):
            last, subject = (
                published.statements.get(each.qse, Statement()),
                f"{each.qse}'s statement for {day.day}",
            )
            if each.revision != last.revision + 1 or each.statement_version not in (
                last.version,
                last.version + 1,
            ):
                numbers = f"{each.statement_version}.{each.revision}"
                yield _field("revision", subject, numbers, f"the one after {last.version}.{last.revision}")
            for key, old, _ in each.changes:
                if old != (stood := published.lines.get(key, NIL)):
                    yield Difference(
                        (key.name,), f"what {key} on {key.day} changed from", str(old), str(stood)
                    )


def envelope_differences(recorded: Sequence[Event], source: Event, book: Book) -> Iterator[Difference]:
    for event in recorded:
        header, day = event.header, day_about(event)
        due = source.seq, (source.id,), source.time, book.rulebooks.on(day).digest if day else None
        if (header.source, header.causes[:1], header.time, header.rules) != due:
            yield Difference((), f"the envelope of {header.topic} #{event.seq}", "as it is", "another")


def heading_differences(
    day: Day, recorded: Sequence[Publication], drafts: Sequence[Publication], cause: str
) -> Iterator[Difference]:
    """Once a value differs, so does which revisions there are. What each says must still hold."""
    lacks = {each.qse: each.lacks for each in drafts if isinstance(each, StatementRevision)}
    differing = day.differing_lines()
    for revision in recorded:
        if revision.day != day.day or isinstance(revision, DeterminantChanges):
            continue
        qse, subject = revision.qse, f"{revision.qse}'s statement for {day.day}"
        total = day.state.published.statements[qse].sum_of_lines
        ours = total + sum(new - old for key, old, new in differing if statement_holding(key) == qse)
        if revision.total not in (total, ours):
            yield _field("total", subject, revision.total, ours)
        if not revision.cause.startswith(cause):
            yield _field("cause", subject, revision.cause, cause)
        if revision.lacks != lacks.get(qse, revision.lacks):
            yield _field("lacks", subject, "; ".join(revision.lacks), "; ".join(lacks[qse]), _causes(day))
        if revision.provisional != bool(revision.lacks):
            yield _field("provisional", subject, revision.provisional, bool(revision.lacks))
        for stray in (
            key for key, _, _ in revision.changes if (statement_holding(key), key.day) != (qse, day.day)
        ):
            yield _field("changes", subject, stray, "only its own lines")


def _differs(
    key: Key, recorded: Decimal | None, ours: Decimal | None, causes: tuple[str, ...] = ()
) -> Difference:
    return Difference((key.name, *causes), f"{key} on {key.day}", _shown(recorded), _shown(ours))


def _field(
    name: str, subject: str, recorded: object, ours: object, causes: tuple[str, ...] = ()
) -> Difference:
    names = (f"statement_revision.{name}", *causes)
    return Difference(names, f"the {name} of {subject}", str(recorded), str(ours))


def _shown(value: Decimal | None) -> str:
    return "none" if value is None else str(value)
