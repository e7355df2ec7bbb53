"""Turns a RUC's recommendations into instructions (5.5.2(3))."""

from collections.abc import Iterable, Mapping, Sequence

from basepoint.events.ruc import Instruction, RucSnapshot, RucUnit
from basepoint.market.calendar import HOUR, MINUTE, blocks, day_of, floor, show, steps
from basepoint.market.operator import RucChange
from basepoint.market.resources import Resource
from basepoint.market.rulebook import Rulebook


def reviewed(
    recommended: Iterable[Instruction], changes: Iterable[RucChange], resources: Mapping[str, Resource]
) -> list[Instruction]:
    """What stands once each change is made in turn."""
    instructions = list(recommended)
    for change in changes:
        instructions = [piece for each in instructions for piece in _without(each, change)]
        if change.action == "commit":
            added = change.model_dump(include={"start", "end", "action", "resource", "reason"})
            instructions.append(Instruction(qse=resources[change.resource].qse, **added))
    return instructions


def _without(instruction: Instruction, change: RucChange) -> list[Instruction]:
    if instruction.resource != change.resource:
        return [instruction]
    hours = [hour for hour in steps(instruction.start, instruction.end) if not change.covers(hour)]
    return [instruction.model_copy(update={"start": start, "end": end}) for start, end in blocks(hours)]


def machine_of(resource: Resource) -> tuple[bool, str]:
    """Is the same for the configurations of one train."""
    return (True, resource.configuration.train) if resource.configuration else (False, resource.name)


def deselections(
    recommended: Sequence[Instruction], snapshot: RucSnapshot, rules: Rulebook
) -> list[RucChange]:
    """Automatic review: drop a commitment that a later HRUC can still make.

    An HRUC at 1300 keeps an Hour Start Unit that is needed from 1400, and leaves one needed from 1500 to
    the HRUC at 1400. A train's unbroken run through its configurations is dropped whole or not at all.
    """
    units = {unit.resource.name: unit for unit in snapshot.units}
    resources = {name: unit.resource for name, unit in units.items()}
    commitments = [each for each in recommended if each.action == "commit"]
    reasons = {each: _can_wait(each, units[each.resource], snapshot, rules) for each in commitments}
    dropped = {
        leg for run in _unbroken_runs(commitments, resources) if all(map(reasons.get, run)) for leg in run
    }
    return [
        RucChange(action="deselect", resource=each.resource, start=each.start, end=each.end, reason=reason)
        for each, reason in reasons.items()
        if reason and each in dropped
    ]


def _can_wait(each: Instruction, unit: RucUnit, snapshot: RucSnapshot, rules: Rulebook) -> str | None:
    """Why a commitment can be left to a later HRUC, if it can. A recall is no commitment, and never waits."""
    resource, hours = unit.resource, zip(snapshot.run.hours, unit.hours, strict=True)
    if any(hour.recall and each.covers(start) for start, hour in hours):
        return None
    next_hruc = max(floor(snapshot.run.time, HOUR) + HOUR, snapshot.first_hruc)
    review = snapshot.next_day_rules if day_of(each.start) > snapshot.run.day else None
    review = review or rules.ruc
    hour_start = resource.starts_within(review.hour_start_minutes)
    notice = max(HOUR, resource.start_minutes.cold * MINUTE)
    if not (hour_start or review.deselect == "operator_choice") or each.start - next_hruc < notice:
        return None
    kind = "an Hour Start Unit" if hour_start else f"a unit that starts in {notice / MINUTE:.0f} minutes"
    return f"{kind}, which the HRUC at {show(floor(each.start - notice, HOUR))} can still start"


def _unbroken_runs(
    commitments: Iterable[Instruction], resources: Mapping[str, Resource]
) -> list[list[Instruction]]:
    runs: list[list[Instruction]] = []
    latest: dict[tuple[bool, str], list[Instruction]] = {}
    for each in sorted(commitments, key=lambda each: each.start):
        machine = machine_of(resources[each.resource])
        if machine not in latest or latest[machine][-1].end != each.start:
            latest[machine] = []
            runs.append(latest[machine])
        latest[machine].append(each)
    return runs
