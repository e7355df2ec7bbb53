"""Turns a RUC's recommendations into instructions (5.5.2(3))."""

from collections.abc import Iterable, Mapping

from basepoint.events.ruc import Instruction
from basepoint.market.calendar import blocks, steps
from basepoint.market.operator import RucChange
from basepoint.market.resources import Resource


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
