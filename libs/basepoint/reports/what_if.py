"""The change in each QSE's charges between a market and its what-if."""

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal

from basepoint.events import topics
from basepoint.events.statements import StatementRevision
from basepoint.streaming.chain import events
from basepoint.streaming.log import Log

HELD = (
    "Verdicts, DAM awards, commitments, telemetry and meters are held as recorded. Curves, SCED and "
    "settlement are recomputed. For a day in which the plants respond, run `basepoint simulate --rules`."
)


@dataclass(frozen=True)
class Change:
    qse: str
    charge: str
    before: Decimal
    after: Decimal
    change: Decimal
    """Positive if the QSE pays more or is paid less."""
    lines: int


def compare(original: tuple[Log, str], what_if: tuple[Log, str]) -> list[Change]:
    """By QSE and charge type, those in which any line differs."""
    sums: list[defaultdict[tuple[str, str], Decimal]] = [defaultdict(Decimal), defaultdict(Decimal)]
    net: defaultdict[tuple[str, str, int], Decimal] = defaultdict(Decimal)
    for side, sign, (log, market) in zip(sums, (-1, 1), (original, what_if), strict=True):
        for event in events(log, market, topics.STATEMENTS):
            if event.header.type == "statement_revision":
                revision = event.read(StatementRevision)
                for key, old, new in revision.changes:
                    side[revision.qse, key.name] += new - old
                    net[revision.qse, key.name, hash(key)] += sign * (new - old)
    moved: defaultdict[tuple[str, str], int] = defaultdict(int)
    for (qse, charge, _), amount in net.items():
        moved[qse, charge] += bool(amount)
    before, after = sums
    return [
        Change(*at, before[at], after[at], after[at] - before[at], n) for at, n in sorted(moved.items()) if n
    ]
