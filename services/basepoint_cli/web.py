"""Wires the console to a log, to the services behind an embedded one, and to audit and replay."""

import sys
import tempfile
import threading
from contextlib import closing
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from basepoint.errors import BadInput, LogFault
from basepoint.formats.rulebook import load_rulebook
from basepoint.market.calendar import DAY, HOUR, day_of, floor, show
from basepoint.market.rulebook import LONGEST_HORIZON
from basepoint.reports.ledger import refuse_what_if
from basepoint.reports.results import book_now
from basepoint.reports.what_if import HELD, compare
from basepoint.streaming.broker import free_port
from basepoint.streaming.clock import run_clock
from basepoint.streaming.embedded import Embedded, SqliteLog
from basepoint.streaming.log import Log
from basepoint_cli import wiring


@dataclass(frozen=True)
class Launch:
    file: Path | None
    broker: str | None
    host: str
    port: int
    tokens: Path | None = None
    market: str | None = None
    live: bool = False
    speed: float | None = None
    guest: bool = False
    """Print an address with a token for whoever started it, who can read the log anyway."""


def clock_start(log: Log, market: str, speed: float | None) -> tuple[datetime, float] | None:
    refuse_what_if(log, market)
    book, now = book_now(log, market), datetime.now(UTC)
    if speed:
        return book.now, speed
    if (last_day := book.opening.last_day) and last_day < day_of(now):
        raise BadInput(f"{market} ended on {last_day}, so the real time cannot drive it; give --speed")
    if now - book.now > LONGEST_HORIZON * DAY:
        raise BadInput(
            f"{market} stands at {show(book.now)}, over {LONGEST_HORIZON} days ago; "
            "give --speed, or first submit "
            f'{{"type": "clock", "time": "{floor(now, HOUR).isoformat()}", "jump": true}}'
        )
    return None


class Backend:
    """What the console needs beyond reading the log."""

    def __init__(self, log: Log, launch: Launch) -> None:
        self._log, self._launch = log, launch
        self._embedded: dict[str, Embedded] = {}
        self._lock = threading.Lock()
        self._fault: str | None = None

    def run_services(self, market: str) -> None:
        if isinstance(self._log, SqliteLog):
            with self._lock:
                if market not in self._embedded:
                    self._embedded[market] = Embedded(self._log, market, wiring.services())
                self._embedded[market].run()

    def fault(self) -> str | None:
        return self._fault

    def note_fault(self, fault: LogFault | None) -> None:
        self._fault = str(fault) if fault else None

    def audit(self, market: str) -> dict[str, Any]:
        from basepoint_cli.audit.run import audit

        report = audit(self._launch.file, self._launch.broker, market)
        chains = [
            {"topic": topic, "events": seq, "head": head, "reproduced": report.reproduced[topic]}
            for topic, (seq, head) in report.heads.items()
        ]
        return {
            "clean": report.clean,
            "verdict": report.verdict(),
            "chains": chains,
            "findings": list(map(str, report.findings)),
            "dependents": report.dependents,
            "notes": report.notes,
            "differences": [
                *(f"{each}; {fix}" for fix, faults in report.earlier_faults.items() for each in faults),
                *(str(each) for _, each in sorted(report.differences.items())),
            ],
        }

    def what_if(self, market: str, rulebook: str) -> dict[str, Any]:
        from basepoint_cli.replay import replay, what_if_name

        rules = load_rulebook(rulebook)
        with tempfile.TemporaryDirectory() as folder:
            out, name = Path(folder) / "what-if.db", what_if_name(market, rules)
            replay(self._log, market, rules, out, name, lambda _: None)
            with closing(SqliteLog(out)) as target:
                changes = compare((self._log, market), (target, name))
        return {
            "held": HELD,
            "recorded_under": str(book_now(self._log, market).rulebooks),
            "changes": [asdict(change) for change in changes],
        }


def serve_console(log: Log, launch: Launch) -> None:
    import uvicorn

    from basepoint_console.access import DEFAULT_TOKENS, Principal, Tokens
    from basepoint_console.app import create_app

    if launch.tokens and not launch.tokens.is_file():
        print(f"{launch.tokens} does not exist yet; `basepoint token` creates it", file=sys.stderr)
    if free_port(launch.port) != launch.port:
        raise BadInput(f"port {launch.port} is in use; give another --port")
    tokens, backend, stop = Tokens(launch.tokens or DEFAULT_TOKENS), Backend(log, launch), threading.Event()
    app = create_app(log, tokens, backend)
    if launch.live and (market := launch.market):
        arguments = (
            log,
            market,
            stop,
            lambda: backend.run_services(market),
            clock_start(log, market, launch.speed),
            backend.note_fault,
        )
        threading.Thread(target=run_clock, args=arguments, name="clock", daemon=True).start()
    if launch.guest:
        token = tokens.lend(Principal(role="auditor"))
        print(
            f"Console: http://{launch.host}:{launch.port}/#/{launch.market or ''}?token={token}", flush=True
        )
    try:
        uvicorn.run(app, host=launch.host, port=launch.port, log_level="warning", timeout_graceful_shutdown=5)
    finally:
        stop.set()
