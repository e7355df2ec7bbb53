"""What the two make-wholes are worked out with."""

from collections.abc import Iterable
from datetime import datetime
from math import isnan
from typing import NamedTuple

from basepoint.settlement_checker.machine import Machine


class Range(NamedTuple):
    """The least and the most that a figure can rightly be."""

    low: float
    high: float

    @classmethod
    def of(cls, values: Iterable[float]) -> "Range":
        listed = list(values)
        return cls(min(listed), max(listed))

    @classmethod
    def total(cls, parts: Iterable["Range"]) -> "Range":
        listed = list(parts)
        return cls(sum(each.low for each in listed), sum(each.high for each in listed))

    def less(self, other: "Range") -> "Range":
        return Range(self.low - other.high, self.high - other.low)

    def if_positive(self) -> "Range":
        return Range(max(0.0, self.low), max(0.0, self.high))


class Lacking(Exception):
    """A price, a reading or an instruction is absent, so there is no figure to compare."""


def given(value: float | None) -> float:
    if value is None or isnan(value):
        raise Lacking
    return value


def start_payments(
    machine: Machine, period: list[datetime], price: str, flag: str, unless_flagged: float
) -> float:
    day = machine.day
    return sum(
        day.hourly(price, name, hour) * day.hourly(flag, name, hour, unless_flagged)
        for name in machine.ladder
        for hour in period
    )
