"""Who pays each start and each move between configurations (4.6.2.3, 5.6.2, 5.7.3).

A train climbs a ladder of configurations, whose first rung is the start. Telemetry shows each rung climbed,
and each climb is paid at most once. A unit on its own has a ladder of one rung.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from enum import IntEnum
from functools import partial
from itertools import groupby, takewhile
from typing import Literal, NamedTuple

from basepoint.events.runs import Ref
from basepoint.market.calendar import DAY, HOUR, blocks, day_of, day_start, show, steps
from basepoint.market.resources import Resource, Warmth
from basepoint.rules.history.hours import Duty, awarded_rank, on_line_blocks
from basepoint.rules.history.record import OFF_LINE, Machine, Spell

Payer = Literal["decommitment", "dam", "ruc"]
"""In the order in which they take a start, within one Operating Day."""
EARLY = 6 * HOUR
"""A start this long before a commitment, or a stop before a decommitment, still counts as made for it."""
_PAYMENTS: dict[Payer, str] = {
    "decommitment": "the Decommitment Payment",
    "dam": "the DAM's make-whole",
    "ruc": "RUC's make-whole",
}


class Unpaid(IntEnum):
    NOT_MADE = 1
    PAID_ELSEWHERE = 2
    ALREADY_COMMITTED = 3
    ALREADY_ON_LINE = 4


@dataclass(frozen=True)
class Start:
    """A start or move that a commitment called for, or the restart that a decommitment makes necessary."""

    payer: Payer
    hour: datetime
    """Where it is settled."""
    resource: str
    """The configuration that was committed."""
    why: str
    scans: tuple[Ref, ...] = ()
    unpaid: Unpaid | None = None
    reached: str | None = None
    """The configuration up to which it is paid."""
    moved_from: str | None = None
    """None for a start from off line."""
    hours_off: float | None = None

    def warmth(self, resource: Resource) -> Warmth:
        return "cold" if self.hours_off is None else resource.warmth(self.hours_off)


class _Leg(NamedTuple):
    """Consecutive hours of one Operating Day, committed in one configuration."""

    payer: Payer
    start: datetime
    end: datetime
    """Of the whole commitment within that day, since a late start still serves its later legs."""
    rank: int
    made: datetime
    """When it was awarded or ordered."""


def starts_of(machine: Machine, duties: Mapping[datetime, Duty]) -> list[Start]:
    """An earlier day chooses first, so that a later one never changes it."""
    claims, starts = _Claims(machine), list[Start]()
    for day in sorted({day_of(hour) for hour in duties}):
        starts += _restarts(day, duties, claims)
        starts += _for_dam(day, duties, claims)
        starts += _for_ruc(day, duties, claims)
    return starts


class _Claims:
    """Which climbs have been paid, and by whom."""

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.paid: dict[tuple[int, Spell], str] = {}
        self.stops: set[Spell] = set()
        """Those whose end a decommitment has paid for."""
        self.held: dict[datetime, int] = {}
        """By RUC hour, the rank that its block has paid for or owes nothing for."""

    def take(self, leg: _Leg, held: int) -> Start:
        """Pays the rungs above `held` that were climbed for a leg."""
        names = self.machine.names
        climbs = [(rank, self._free_climb(rank, leg)) for rank in range(held + 1, leg.rank + 1)]
        lowest = next((n for n, (_, spell) in enumerate(climbs) if spell), len(climbs))
        taken = [(rank, spell) for rank, spell in takewhile(lambda climb: climb[1], climbs[lowest:]) if spell]
        if not taken:
            return self._refusal(leg)
        for climb in taken:
            self.paid[climb] = f"{_PAYMENTS[leg.payer]} from {show(leg.start)}"
        (rank, first), reached = taken[0], names[taken[-1][0]]
        moved_from = names[rank - 1] if rank else None
        why = _climbed(first, moved_from, reached if len(names) > 1 else None)
        scans = tuple(dict.fromkeys(spell.began_in for _, spell in taken))
        return Start(
            leg.payer, leg.start, names[leg.rank], why, scans, None, reached, moved_from, first.hours_off
        )

    def take_restart(self, stopped: Spell, rank: int, latest: datetime) -> None:
        """The next climb back up to `rank` is paid in advance."""
        self.stops.add(stopped)
        for rung, spells in enumerate(self.machine.spells[: rank + 1]):
            later = [each for each in spells if stopped.end < each.start <= latest]
            self.paid |= {(rung, each): _PAYMENTS["decommitment"] for each in later[:1]}

    def _free_climb(self, rank: int, leg: _Leg) -> Spell | None:
        earliest = max(leg.start - EARLY, leg.made)
        serving = (each for each in self._serving(rank, leg) if each.start >= earliest)
        return next((each for each in serving if (rank, each) not in self.paid), None)

    def _serving(self, rank: int, leg: _Leg) -> list[Spell]:
        return [each for each in self.machine.spells[rank] if each.fills(leg.start, leg.end)]

    def _refusal(self, leg: _Leg) -> Start:
        name, serving = self.machine.names[leg.rank], self._serving(leg.rank, leg)
        if not serving:
            why = (
                "telemetry shows no start" if leg.rank == 0 else f"telemetry shows no start or move to {name}"
            )
            return Start(leg.payer, leg.start, name, why, self.machine.last_scan(), Unpaid.NOT_MADE)
        spell = serving[0]
        if payment := self.paid.get((leg.rank, spell)):
            unpaid, why = Unpaid.PAID_ELSEWHERE, f"its start at {show(spell.start)} is in {payment}"
        elif spell.start < leg.made:
            unpaid, why = Unpaid.ALREADY_ON_LINE, "it was on line before it was committed, and stayed so"
        else:
            unpaid, why = Unpaid.ALREADY_ON_LINE, f"it started at {show(spell.start)}, over 6 hours ahead"
        return Start(leg.payer, leg.start, name, why, (spell.began_in,), unpaid)


def _climbed(spell: Spell, moved_from: str | None, reached: str | None) -> str:
    if moved_from:
        return f"it moved from {moved_from} to {reached} at {show(spell.start)}"
    off = "" if spell.hours_off is None else f" after {spell.hours_off:g} h off"
    return f"it started at {show(spell.start)}{off}" + (f", and reached {reached}" if reached else "")


def _legs(payer: Payer, ranks: Mapping[datetime, int], made: datetime) -> Iterator[_Leg]:
    """Of one unbroken commitment."""
    for rank, hours in groupby(ranks, ranks.__getitem__):
        yield _Leg(payer, next(hours), max(ranks) + HOUR, rank, made)


def _for_dam(day: date, duties: Mapping[datetime, Duty], claims: _Claims) -> Iterator[Start]:
    """The DAM pays only where it placed a start or a move."""
    machine = claims.machine
    ranks = {hour: awarded_rank(machine, hour) for hour in duties if day_of(hour) == day}
    for start, end in blocks([hour for hour, rank in ranks.items() if rank != OFF_LINE]):
        period, held = {hour: ranks[hour] for hour in steps(start, end)}, OFF_LINE
        for leg in _legs("dam", period, machine.records[period[start]].awards[start].stamp.time):
            if machine.records[leg.rank].awards[leg.start].startup is not None and leg.rank > held:
                yield claims.take(leg, held)
            held = leg.rank


def _for_ruc(day: date, duties: Mapping[datetime, Duty], claims: _Claims) -> Iterator[Start]:
    """RUC pays one start in a block on line, and none that the DAM or the QSE had planned before it."""
    machine = claims.machine
    for block in on_line_blocks(duties):
        ordered = [hour for hour in block if duties[hour].whose == "ruc" and day_of(hour) == day]
        for start, end in blocks(ordered):
            ranks = {hour: machine.rank(duties[hour].resource) for hour in steps(start, end)}
            held = _held_before(start, block, duties, claims)
            for leg in _legs("ruc", ranks, machine.first_ordered(ranks).time):
                held = max(held, machine.rank(duties[leg.start].above))
                if leg.rank > held:
                    yield (found := claims.take(leg, held))
                    held = max(held, machine.rank(found.reached))
                elif leg.start == start:
                    why = "it was already committed in the hour before, so needed no start"
                    yield Start("ruc", start, machine.names[leg.rank], why, unpaid=Unpaid.ALREADY_COMMITTED)
                held = min(held, leg.rank)
            claims.held[end - HOUR] = held


def _held_before(
    hour: datetime, block: list[datetime], duties: Mapping[datetime, Duty], claims: _Claims
) -> int:
    """The rank that a block has before one of its RUC hours, at no further cost to RUC."""
    earlier = [each for each in block if each < hour and duties[each].whose != "clawback"]
    if not earlier:
        return OFF_LINE
    return claims.held.get(earlier[-1], claims.machine.rank(duties[earlier[-1]].resource))


def _restarts(day: date, duties: Mapping[datetime, Duty], claims: _Claims) -> Iterator[Start]:
    """A restart is paid once the machine has stopped for a decommitment, and so not again when it comes."""
    machine, midnight = claims.machine, day_start(day + DAY)
    for start, end in blocks([hour for hour, duty in duties.items() if duty.whose == "decommitted"]):
        first = max(start, day_start(day))
        if first >= min(end, midnight):
            continue
        name, made = duties[first].resource, min(duties[hour].stamp.time for hour in steps(start, end))
        lead = EARLY if start - HOUR in duties else HOUR  # Else it was due to be off line until then.
        spell = _stopped_for(start, min(end, midnight), max(made, start - lead), machine)
        restart = partial(Start, "decommitment", first, name, hours_off=(end - start) / HOUR)
        if spell is None or spell.ended_in is None:
            yield restart(
                "telemetry shows no stop for this decommitment", machine.last_scan(), Unpaid.NOT_MADE
            )
            continue
        stopped, scans = f"it stopped at {show(spell.end)}", (spell.ended_in,)
        is_paid = spell in claims.stops or (first > start and spell.end < first)
        ranks = range(machine.rank(name) + 1)
        ran = [
            rank for rank in ranks if any(s.fills(spell.end - EARLY, spell.end) for s in machine.spells[rank])
        ]
        claims.take_restart(spell, max(ran, default=0), end + EARLY)
        if is_paid:
            yield restart(f"{stopped}, and earlier hours pay for that restart", scans, Unpaid.PAID_ELSEWHERE)
        else:
            yield restart(stopped, scans, reached=machine.names[max(ran, default=0)])


def _stopped_for(start: datetime, end: datetime, earliest: datetime, machine: Machine) -> Spell | None:
    """The spell that ended for a decommitment, leaving the machine off line in its hours."""
    spells = machine.spells[0]
    for n, spell in enumerate(spells):
        stays_off = n + 1 == len(spells) or spells[n + 1].start > start
        if earliest <= spell.end < end and stays_off:
            return spell
    return None
