"""The hours that a RUC's start still needs for its minimum up time, beyond those that it committed.

A study period may end, or a review may cut a commitment, before that time is over.
"""

from collections.abc import Set
from datetime import datetime
from math import ceil, floor

from basepoint.events.runs import Run
from basepoint.market.calendar import HOUR, steps
from basepoint.market.resources import Resource
from basepoint.rules.book import Book
from basepoint.rules.book.book import KEPT
from basepoint_scheduler.shared import initial_state


def held_hours(resource: Resource, run: Run, available: Set[datetime], book: Book) -> set[datetime]:
    """Those of the `available` hours in which it must go on, or its train stay at least this large.

    A unit with a minimum of 6 hours that a RUC starts for 2300 is held until 0500.
    """
    least = ceil(resource.min_up_hours)
    if least <= 1 or not available:
        return set()
    hours = steps(run.start - min(least * HOUR, KEPT), run.end)
    on_for = _hours_on_line(resource, run, book)
    held, until, was_on = set(), hours[0], True
    for hour in hours:
        duty = book.duty(resource, hour)
        is_on = _reaches(duty.running, resource)
        if is_on and not was_on and not _reaches(duty.own, resource):
            began = hour if on_for is None or hour > run.start else min(hour, run.start - on_for * HOUR)
            until = began + least * HOUR
        can_go_on = was_on and hour in available and (hour > run.start or on_for is not None)
        if not is_on and hour < until and can_go_on and not duty.decommitment:
            held.add(hour)
        was_on = is_on or hour in held
        until = until if was_on else hour
    return held


def _reaches(running: Resource | None, resource: Resource) -> bool:
    return running is not None and running.size >= resource.size


def _hours_on_line(resource: Resource, run: Run, book: Book) -> int | None:
    """For how many whole hours it is known to have run as the study opens. None if it is off line."""
    machine = book.registry.machine(resource)
    for each in machine:
        if each.size >= resource.size and (initial := initial_state(each, run.start, book)).online:
            return floor(initial.hours + 0.01) if resource.name == machine[0].name else 0
    return None
