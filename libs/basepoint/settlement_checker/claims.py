"""The starts that the statements pay, and the real ones that could be behind each."""

from collections.abc import Iterator
from datetime import datetime
from itertools import product
from typing import Literal, NamedTuple

from basepoint.market.calendar import HOUR, blocks, steps
from basepoint.settlement_checker import costs
from basepoint.settlement_checker.evidence import Evidence
from basepoint.settlement_checker.machine import OFF, Machine, Rung
from basepoint.settlement_checker.worth import Worth

EARLY = 6 * HOUR
"""How long before a commitment its start may be, and how long after a decommitment its restart."""
_CENT = 0.011

Payer = Literal["the DAM", "RUC", "a decommitment"]
NAMES: dict[Payer, tuple[str, ...]] = {
    "the DAM": ("SUO", "DASUFLAG", "DAMWAMT"),
    "RUC": ("SUPR", "RUCSUFLAG", "RUCMWAMT"),
    "a decommitment": ("SUPR", "RUCDSUFLAG", "RUCDCAMT"),
}


class Claim(NamedTuple):
    payer: Payer
    hour: datetime
    amount: float
    candidates: list[Rung]
    """All that were climbed in time for it."""
    options: list[frozenset[Rung]]
    """Each set of those that would by itself earn the amount."""


def claims(machine: Machine, day: Evidence) -> Iterator[Claim]:
    """A DAM start is paid in advance, and becomes a claim once its hour is over."""
    for level, name in enumerate(machine.ladder):
        for start, end in blocks([hour for hour in day.hours if day.hourly("RUCD", name, hour)]):
            if amount := day.hourly("SUPR", name, start) * day.hourly("RUCDSUFLAG", name, start, 1.0):
                yield _restart(machine, level, start, end, amount)
    for hour in day.hours:
        for level, name in enumerate(machine.ladder):
            amount = day.hourly("SUO", name, hour) * day.hourly("DASUFLAG", name, hour, 1.0)
            if amount and hour + HOUR <= day.now:
                yield _start(machine, "the DAM", level, hour, amount)
            if amount := day.hourly("SUPR", name, hour) * day.hourly("RUCSUFLAG", name, hour):
                yield _start(machine, "RUC", level, hour, amount)


def _start(machine: Machine, payer: Payer, level: int, hour: datetime, amount: float) -> Claim:
    """It is made for a commitment that exists, before that ends, and lasts until that has begun."""
    block, record = machine.commitment_around(hour), machine.on(hour).record
    earliest = max(block[0] - EARLY, min(_times_committed(machine, payer, block), default=record.end))
    latest = min(block[-1] + HOUR, record.end)
    in_time = (each for each in machine.rungs if earliest <= each.time < latest)
    candidates = [each for each in in_time if each.level <= level and each.on_line_until > block[0]]
    carried_over = [each for each in block if each < hour] if hour == record.start else []
    worth = Worth(machine, [*carried_over, hour], day_ahead=payer == "the DAM")
    return Claim(payer, hour, amount, candidates, list(_options(candidates, level, worth, amount)))


def _times_committed(machine: Machine, payer: Payer, block: list[datetime]) -> list[datetime]:
    if payer == "RUC":
        return [each.made.time for hour in block for each in machine.orders(hour) if each.action == "commit"]
    posted = (machine.on(hour).record.dam_posted for hour in block if machine.award(hour))
    return [each.time for each in posted if each]


def _options(candidates: list[Rung], top: int, worth: Worth, amount: float) -> Iterator[frozenset[Rung]]:
    """From each level, the shortest climbs that are worth the amount."""
    at_level = [[each for each in candidates if each.level == level] for level in range(top + 1)]
    for first in range(top + 1):
        for last in range(first, top + 1):
            ways = product(*at_level[first : last + 1])
            if enough := [frozenset(way) for way in ways if worth.of(way) + _CENT >= amount]:
                yield from enough
                break


def _restart(machine: Machine, level: int, start: datetime, end: datetime, amount: float) -> Claim:
    """It takes the stop that the instruction caused and, if it comes soon enough, the next start."""
    orders = (each for hour in steps(start, end) for each in machine.orders(hour))
    made = {each.made for each in orders if each.action == "decommit"}
    stops = [time for time in machine.stops(level) if made and min(made).time <= time < end]
    options = []
    for time in stops:
        again = next((each for each in machine.rungs if each.time >= time and each.level <= level), None)
        if again is None or again.time >= end + EARLY:
            options.append(frozenset([Rung(time, OFF, time)]))
        elif again.time > start:
            options.append(frozenset([Rung(time, OFF, time), again]))
    terms = (each for at in made for each in costs.terms(machine.on(start), machine.ladder[level], start, at))
    is_affordable = any(amount <= each.dearest_start + _CENT for each in terms)
    candidates = [rung for each in options for rung in each]
    return Claim("a decommitment", start, amount, candidates, options if is_affordable else [])
