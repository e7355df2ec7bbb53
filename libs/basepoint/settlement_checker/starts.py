"""Each start that is paid really happened and is paid once."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from basepoint.market.calendar import DAY, HOUR, show, steps
from basepoint.settlement_checker.claims import NAMES, Claim, claims
from basepoint.settlement_checker.faults import Complaint, dollars
from basepoint.settlement_checker.machine import OFF, Machine, Rung
from basepoint.settlement_checker.unpaid import check_unpaid


def check_starts(machine: Machine, *, after_day_before: bool) -> Iterator[Complaint]:
    """The day before comes first, since it may have paid for a start that serves this one."""
    earlier = list(claims(machine, machine.before)) if machine.before and after_day_before else []
    own = list(claims(machine, machine.day))
    upheld: list[Claim] = []
    for claim in (*earlier, *own):
        wrong = _objection(machine, claim, upheld)
        if not wrong:
            upheld.append(claim)
        elif claim.hour >= machine.day.record.start:
            paid = f"{claim.payer} pays {machine.name} {dollars(claim.amount)} for a start"
            yield Complaint("start", NAMES[claim.payer], f"{paid} in {machine.where(claim.hour)}, {wrong}")
    yield from check_unpaid(machine, [*earlier, *own])


def _objection(machine: Machine, claim: Claim, upheld: Sequence[Claim]) -> str:
    if not claim.candidates:
        shown = "no stop after the instruction" if claim.payer == "a decommitment" else "none made for it"
        return f"but telemetry shows {shown}"
    if not claim.options:
        return "which is more than its offer or cost for what telemetry shows"
    if not _can_share([claim, *reversed(upheld)], frozenset()):
        rival = next(each for each in reversed(upheld) if set(each.candidates) & set(claim.candidates))
        return f"but {rival.payer} pays for the same one, from {show(rival.hour)}"
    if claim.payer == "RUC" and not machine.is_train:
        return _objection_to_ruc(machine, claim, upheld)
    return ""


def _can_share(waiting: Sequence[Claim], taken: frozenset[Rung]) -> bool:
    """Whether each claim can have rungs of its own."""
    if not waiting:
        return True
    return any(_can_share(waiting[1:], taken | way) for way in waiting[0].options if taken.isdisjoint(way))


def _objection_to_ruc(machine: Machine, claim: Claim, upheld: Sequence[Claim]) -> str:
    first = claim.hour
    while machine.flagged("RUC", first - HOUR) and first > machine.on(first - HOUR).record.start:
        first -= HOUR
    if any(each.payer == "RUC" and first <= each.hour < claim.hour for each in upheld):
        return "but its unbroken block has had one"
    if _was_planned_first(machine, first - HOUR):
        return "but its QSE had already planned to start it earlier"
    return ""


def _was_planned_first(machine: Machine, hour: datetime) -> bool:
    """An hour has been the QSE's own since before any instruction that its time on line may hold."""
    day, name = machine.day, machine.ladder[0]
    rest = steps(hour + HOUR, day.record.end)
    goes_past_midnight = all(machine.orders(h) or machine.award(h) or machine.planned(h) != OFF for h in rest)
    made = [each.made for h in steps(day.record.start - DAY, day.record.end) for each in machine.orders(h)]
    if goes_past_midnight or not made or machine.orders(hour) or machine.award(hour):
        return False
    since = (each for number, each in machine.on(hour).history(name, hour) if number > min(made).number)
    return machine.planned(hour, min(made)) != OFF and all(each.is_planned for each in since)
