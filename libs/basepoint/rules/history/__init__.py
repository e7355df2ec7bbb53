"""One history for each machine: whose hours it ran, and who pays each start (4.6.2.3, 5.6.2, 5.7).

A machine is a Generation Resource or a whole combined-cycle train. Both make-wholes and the Decommitment
Payment follow from `history_of`, so that no start and no hour is paid twice.
"""

from dataclasses import dataclass
from datetime import datetime

from basepoint.rules.history.hours import Duty, duties_of
from basepoint.rules.history.record import Award, Machine, Order, Record, Switch
from basepoint.rules.history.starts import Start, Unpaid, starts_of

__all__ = [
    "Award",
    "Duty",
    "History",
    "Machine",
    "Order",
    "Record",
    "Start",
    "Switch",
    "Unpaid",
    "history_of",
]


@dataclass(frozen=True)
class History:
    duties: dict[datetime, Duty]
    """By hour, in order."""
    starts: list[Start]
    """Each that a commitment or decommitment called for, paid or not."""


def history_of(machine: Machine) -> History:
    duties = duties_of(machine)
    return History(duties, starts_of(machine, duties))
