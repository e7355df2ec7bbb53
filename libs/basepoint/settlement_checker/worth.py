"""The most that the DAM or RUC can owe for a start or a move up."""

from datetime import datetime
from typing import NamedTuple

from basepoint.market.calendar import HOUR
from basepoint.market.resources import Starts
from basepoint.settlement_checker import costs
from basepoint.settlement_checker.machine import Machine, Rung

_ROUNDED_HOURS = 0.01


class Worth:
    def __init__(self, machine: Machine, hours: list[datetime], *, day_ahead: bool) -> None:
        """`hours` are those whose terms may price the start."""
        self._machine = machine
        self._terms: list[list[costs.Terms]] = [[] for _ in machine.ladder]
        self._offered: list[list[Starts]] = [[] for _ in machine.ladder]
        """The DAM takes an offer as it stood at its close, and no rulebook caps that."""
        self._awarded: list[list[_Award]] = [[] for _ in machine.ladder]
        for hour in hours:
            self._add_terms(hour, day_ahead=day_ahead)
            if day_ahead:
                self._add_award(hour)

    def of(self, way: tuple[Rung, ...]) -> float:
        """A start may be priced in any configuration that it climbs through, with the rest as moves."""
        first, moves = way[0], [self._move(each.level) for each in way if each.level]
        if first.level:
            return sum(moves)
        return max(self._start(first, level) + sum(moves[level:]) for level in range(len(way)))

    def _start(self, rung: Rung, level: int) -> float:
        prices = [each.cost for each in self._awarded[level]]
        if prices and not self._machine.is_train:
            return max(prices)
        prices += [max(each.hot, each.intermediate, each.cold) for each in self._offered[level]]
        for terms in self._terms[level]:
            if rung.hours_off is None or self._machine.is_train:
                prices.append(terms.dearest_start)
            else:
                near = (rung.hours_off - _ROUNDED_HOURS, rung.hours_off + _ROUNDED_HOURS)
                prices += [terms.startup.of(terms.resource.warmth(each)) for each in near]
        return max(prices, default=0.0)

    def _move(self, level: int) -> float:
        """The difference of the hot starts, or what the DAM awarded for the move."""
        step = max(self._hot(level), default=0.0) - min(self._hot(level - 1), default=0.0)
        return max(0.0, step, *(each.cost for each in self._awarded[level] if each.may_be_a_move))

    def _hot(self, level: int) -> list[float]:
        return [
            each.hot for each in (*(terms.startup for terms in self._terms[level]), *self._offered[level])
        ]

    def _add_terms(self, hour: datetime, *, day_ahead: bool) -> None:
        machine, day = self._machine, self._machine.on(hour)
        posted = [day.record.dam_posted] if day.record.dam_posted and machine.award(hour) else []
        ordered = [] if day_ahead else [each.made for each in machine.orders(hour)]
        for level, name in enumerate(machine.ladder):
            for fixed in (*posted, *ordered, *([None] if machine.is_train else [])):
                self._terms[level] += costs.terms(day, name, hour, fixed)

    def _add_award(self, hour: datetime) -> None:
        machine, day = self._machine, self._machine.on(hour)
        for level, name in enumerate(machine.ladder):
            self._offered[level] += [each.offer.startup for _, each in day.history(name, hour) if each.offer]
        award = machine.award(hour)
        if award and award[1].startup is not None:
            was_on_line = hour == day.record.start or machine.award(hour - HOUR) is not None
            self._awarded[award[0]].append(_Award(award[1].startup, was_on_line))


class _Award(NamedTuple):
    cost: float
    may_be_a_move: bool
