"""Runs the settlement checker, which finds what recomputing cannot: a fault in the rules as coded."""

import shelve
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

from basepoint import __version__
from basepoint.events import topics
from basepoint.events.inputs import DeadLetter
from basepoint.settlement_checker import Checker, Fault
from basepoint.streaming.chain import Cursor, events
from basepoint.streaming.finder import Finder
from basepoint.streaming.log import Log
from basepoint.streaming.service import Difference
from basepoint_cli.audit.corrections import correction_of, is_before
from basepoint_cli.audit.findings import MOST_FINDINGS, Finding, Report, Scope


def check_settlement(log: Log, scope: Scope, report: Report, *, running: bool) -> None:
    """It reads no further than the chains were checked, and keeps past days in a temporary file."""
    market = report.market
    accepted = islice(events(log, market, topics.ACCEPTED), report.heads.get(topics.ACCEPTED, (0, ""))[0])
    with TemporaryDirectory() as folder, shelve.open(str(Path(folder) / "days")) as store:
        checker = Checker(
            Finder(log, market, use_bookmarks=False),
            first=scope.first,
            last=scope.last,
            untaken=_untaken(log, market),
            store=store,
        )
        _enter(checker.check(accepted, events(log, market, topics.STATEMENTS), running=running), report)
    if excused := sorted(day for day in checker.excused if scope.first <= day <= scope.last):
        days = ", ".join(map(str, excused))
        report.notes.append(
            f"settlement gave up on an input, so only totals and pools are checked for {days}"
        )


def _untaken(log: Log, market: str) -> set[int]:
    letters = Cursor(log, market, topics.DEAD_LETTERS, topics.WRITERS[topics.STATEMENTS]).read()
    return {each.header.source for each in letters if each.read(DeadLetter).outcome == "gave_up"}


def _claimed_by(fault: Fault) -> str:
    """The correction that claims the first of its names."""
    claims = (correction_of(Difference((name,), "", "", ""), fault.edition.release) for name in fault.names)
    return str(next(filter(None, claims), "claimed by no correction"))


def _enter(faults: Iterable[Fault], report: Report) -> None:
    for fault in faults:
        ref, time, release = fault.edition
        if is_before(release, __version__):
            report.earlier_faults.setdefault(_claimed_by(fault), []).append(f"{fault} (by {release})")
        elif len(report.findings) < MOST_FINDINGS:
            report.findings.append(Finding("wrong", ref.topic, ref.seq, time, str(fault), (ref.id,)))
