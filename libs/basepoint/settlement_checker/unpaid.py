"""A start that was plainly made for a commitment is paid. Any doubt excuses settlement."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from basepoint.market.calendar import HOUR, blocks, floor, show, steps
from basepoint.settlement_checker import costs
from basepoint.settlement_checker.claims import EARLY, NAMES, Claim, Payer
from basepoint.settlement_checker.faults import Complaint
from basepoint.settlement_checker.machine import Machine, Rung


def check_unpaid(machine: Machine, paid: Sequence[Claim]) -> Iterator[Complaint]:
    covered = {rung for claim in paid for rung in claim.candidates}
    held = [hour for hour in machine.day.hours if machine.award(hour) or machine.flagged("RUC", hour)]
    for start, end in blocks(held):
        starts = (each for each in machine.rungs if each.level == 0)
        served = [each for each in starts if each.time < end and each.on_line_until > start]
        if not served or not covered.isdisjoint(served):
            continue
        rung = served[0]
        is_owed = _is_plain(machine, rung, start) and _has_no_other_cause(machine, rung, start, end)
        if is_owed and _was_priced_beforehand(machine, rung, start):
            payer: Payer = "the DAM" if machine.award(start) else "RUC"
            detail = f"{machine.name} started at {show(rung.time)} for {payer}'s commitment"
            yield Complaint("start", NAMES[payer], f"{detail} from {machine.where(start)}, and is not paid")


def _is_plain(machine: Machine, rung: Rung, start: datetime) -> bool:
    """It came by the end of the commitment's first hour, and cannot be a move between configurations."""
    in_time = start - EARLY <= rung.time < start + HOUR <= machine.day.now
    may_be_a_move = machine.is_train and rung.time <= machine.first_seen
    return in_time and machine.is_plain and not may_be_a_move


def _has_no_other_cause(machine: Machine, rung: Rung, start: datetime, end: datetime) -> bool:
    """Such as an earlier commitment, a decommitment, or the QSE's own plan."""
    first = floor(rung.time, HOUR)
    if any(machine.award(hour) or machine.orders(hour) for hour in steps(first - EARLY - HOUR, start)):
        return False
    if any(each.action == "decommit" for hour in steps(start, end) for each in machine.orders(hour)):
        return False
    own_until = start if machine.award(start) else end + HOUR
    return not any(map(machine.was_ever_planned, steps(min(first, start - HOUR), own_until)))


def _was_priced_beforehand(machine: Machine, rung: Rung, start: datetime) -> bool:
    day = machine.day
    if award := machine.award(start):
        level, posted = award[0], day.record.dam_posted
        went_all_the_way = any(each.time == rung.time and each.level == level for each in machine.rungs)
        return bool(award[1].startup and posted and posted.time < rung.time and went_all_the_way)
    order = machine.order_behind("RUC", machine.flagged("RUC", start)[0], start)
    if order is None or order.made.time >= rung.time:
        return False
    prices = (each.startup for name in machine.ladder for each in costs.terms(day, name, start, order.made))
    return all(each.hot and each.intermediate and each.cold for each in prices)
