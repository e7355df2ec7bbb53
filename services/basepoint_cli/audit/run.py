"""A whole audit."""

import multiprocessing
import os
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import closing, suppress
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from pydantic import BaseModel, ValidationError

from basepoint.events import topics
from basepoint.streaming.bookmarks import Bookmarks
from basepoint.streaming.chain import Cursor
from basepoint.streaming.log import Log
from basepoint_cli import wiring
from basepoint_cli.audit.chains import check_chain, check_inputs, dependents
from basepoint_cli.audit.findings import Report, Scope, Tally
from basepoint_cli.audit.recompute import Recomputation
from basepoint_cli.audit.settlement import check_settlement
from basepoint_cli.options import connect

_WORTH_PROCESSES = 20 << 20
"""Bytes of SCED curves and statements above which the services are recomputed side by side."""
_SLOWEST_FIRST = ("ruc", "settlement", "sced", "dam", "scheduler", "intake", "proxy_curves")


class _Job(NamedTuple):
    file: Path | None
    broker: str | None
    market: str
    scope: Scope
    running: bool
    """The last events may be unanswered, as on a broker or in an archive that nothing has carried on."""


class _Cut(BaseModel):
    heads: dict[str, tuple[int, str]]


def audit(
    file: Path | None,
    broker: str | None,
    market: str,
    scope: Scope = Scope(),  # noqa: B008 - it is frozen
    saved: Mapping[str, tuple[int, str]] | None = None,
    progress: Callable[[float, str], None] = lambda *_: None,
) -> Report:
    report = Report(market=market)
    with closing(connect(file, broker)) as log:
        cut = _archived_heads(log, market) if file else {}
        bookmarks = Bookmarks(log, market)
        for topic in topics.WRITERS:
            check_chain(bookmarks, topic, {**cut, **(saved or {})}, report)
        running = broker is not None or (bool(cut) and cut == report.heads)
        if not any(finding.topic in (topics.ACCEPTED, topics.REJECTED) for finding in report.findings):
            check_inputs(log, market, report)
        broken = list(report.findings)
        _note_dead_letters(log, market, report)
        sizes = accumulate(
            len(raw) for t in (topics.SCED_CURVES, topics.STATEMENTS) for _, raw in log.read(market, t)
        )
        workers = min(os.cpu_count() or 1, 4) if any(size > _WORTH_PROCESSES for size in sizes) else 1
        # Past a break, differences are its consequences, not news.
        since = min((each.time for each in broken if "saved head" not in each.detail), default=None)
        for n, (name, tally) in enumerate(
            _recompute_all(_Job(file, broker, market, scope, running), workers), 1
        ):
            progress(n / len(wiring.SERVICES), f"{name} recomputed")
            tally.findings = [each for each in tally.findings if since is None or each.time < since]
            report.add(tally)
        report.findings = [each for each in report.findings if not each.consequence] or report.findings
        order = [topics.INPUTS, *topics.WRITERS]
        report.findings.sort(
            key=lambda each: (
                each.time,
                each.kind == "missing" and each not in broken,
                order.index(each.topic),
            )
        )
        if report.findings:
            report.dependents = dependents(log, market, report.findings[0])
        elif not report.misleading:
            check_settlement(log, scope, report, running=running)
    report.findings = report.findings or report.misleading
    report.notes += [
        f"Basepoint {release} wrote {count:,} of the events, and is the release that reproduces those exactly"
        for release, count in report.earlier.items()
    ]
    report.notes.sort()
    return report


def _archived_heads(log: Log, market: str) -> dict[str, tuple[int, str]]:
    for _, raw in log.read(market, topics.ARCHIVE):
        with suppress(ValidationError):
            return _Cut.model_validate_json(raw).heads
    return {}


def _recompute_all(job: _Job, workers: int) -> Iterator[tuple[str, Tally]]:
    if workers == 1:
        yield from ((name, _recompute(job, name)) for name in wiring.SERVICES)
        return
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
        names = {pool.submit(_recompute, job, name): name for name in _SLOWEST_FIRST}
        yield from ((names[done], done.result()) for done in as_completed(names))


def _recompute(job: _Job, name: str) -> Tally:
    with closing(connect(job.file, job.broker)) as log:
        return Recomputation(wiring.service(name), log, job.market, job.scope, job.running).run()


def _note_dead_letters(log: Log, market: str, report: Report) -> None:
    for name in wiring.SERVICES:
        if count := sum(1 for _ in Cursor(log, market, topics.DEAD_LETTERS, name).read()):
            report.notes.append(f"{name} wrote {count:,} dead letters")
