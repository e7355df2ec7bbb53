"""Writes the determinants of a machine's DAM make-whole, from its awards and its history."""

from collections.abc import Collection
from datetime import date, datetime

from basepoint.events.dam import DamResult
from basepoint.events.runs import Ref
from basepoint.market.calendar import HOUR, day_of
from basepoint.market.determinants import Who
from basepoint.market.resources import Starts
from basepoint.rules import costs
from basepoint.rules.book import Book
from basepoint.rules.history import Award, History, Machine, Start
from basepoint.rules.settlement.prices import average_incremental_cost
from basepoint.rules.settlement.term import exact
from basepoint_settlement.awards import aiec_note
from basepoint_settlement.days import Days, Page
from basepoint_settlement.real_time import who_is


class DamUnits:
    def __init__(self, book: Book, days: Days) -> None:
        self._book, self._days = book, days

    def put_costs(self, day: date, names: Collection[str], cause: Ref) -> None:
        """DAAIEC, whose cap follows the Operating Day's fuel prices and each hour's registration."""
        book, result = self._book, self._book.results.awards.get(day)
        if not names or not isinstance(result, DamResult):
            return
        rules, curves = book.rules_on(day), book.supply_for_dam(day).curves
        for unit in (unit for unit in result.units if unit.resource in names):
            resource = book.registry.resource_at(unit.resource, unit.hour).item
            offer = curves.get(unit.resource, unit.hour)
            fuel = book.fuel_price(resource, day, offer.fuel_mix if offer else None)
            cap = costs.make_whole_cap(resource, fuel, rules.swcap(day), rules)
            average = average_incremental_cost(unit.curve, exact(cap), exact(unit.lsl), exact(unit.mw))
            note = aiec_note(unit.curve, cap, unit.lsl)
            self._days.put("DAAIEC", unit.hour, who_is(resource), average, (cause,), note)

    def write(self, page: Page, machine: Machine, history: History, day: date) -> None:
        """A cost stands until its hour has ended without it."""
        starts = {(each.resource, each.hour): each for each in history.starts if each.payer == "dam"}
        for name, record in zip(machine.names, machine.records, strict=True):
            who = who_is(self._book.registry.resources[name])
            for hour, award in record.awards.items():
                if day_of(hour) != day:
                    continue
                if self._is_over(hour) and not machine.was_online(hour):
                    note = "telemetry shows it off line in this hour"
                    page.put("DAONFLAG", hour, who, 0, machine.last_scan(), note)
                if award.startup is not None:
                    self._put_start(page, who, hour, award, starts.get((name, hour)))
                elif self._is_over(hour) and self._opens_period(machine, hour):
                    note = "the DAM took it to be on line already, and placed no start"
                    page.put("DASUFLAG", hour, who, 0, (award.stamp.ref,), note)

    def _is_over(self, hour: datetime) -> bool:
        return self._book.now >= hour + HOUR

    def _opens_period(self, machine: Machine, hour: datetime) -> bool:
        earlier = hour - HOUR
        return day_of(earlier) != day_of(hour) or all(earlier not in each.awards for each in machine.records)

    def _put_start(self, page: Page, who: Who, hour: datetime, award: Award, start: Start | None) -> None:
        cost, note, sources = award.startup or 0.0, None, (award.stamp.ref,)
        if start is None:
            page.put("DASUFLAG", hour, who, 0, sources, "a move down costs nothing")
        elif not start.unpaid:
            page.put("DASUFLAG", hour, who, 1, start.scans, start.why)
            if (met := self._cost_met(start)) < cost:
                cost, note = met, f"of the ${cost:,.2f} awarded, the part that was met"
        elif self._is_over(hour):
            page.put("DASUFLAG", hour, who, 0, start.scans, start.why)
        page.put("SUO", hour, who, cost, sources, note)

    def _cost_met(self, start: Start) -> float:
        """A train may have climbed only some of the way that was awarded."""
        if start.reached == start.resource and start.moved_from is None:
            return float("inf")
        resource = self._book.registry.resource_at(start.reached or start.resource, start.hour).item
        reached = self._offered(resource.name, start.hour)
        if start.moved_from is None:
            return reached.of(start.warmth(resource))
        return round(max(0.0, reached.hot - self._offered(start.moved_from, start.hour).hot), 6)

    def _offered(self, name: str, hour: datetime) -> Starts:
        book, day = self._book, day_of(hour)
        if offer := book.supply_for_dam(day).three_part.get(name, hour):
            return offer.startup
        resource = book.registry.resource_at(name, hour).item
        return costs.startup_cost(resource, book.fuel_price(resource, day), book.rules_on(day))
