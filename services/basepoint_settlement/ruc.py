"""The determinants of RUC-committed and decommitted Resources, from the history of COPs and telemetry."""

from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import groupby

from basepoint.events.dam import SupplyTerms
from basepoint.events.runs import Ref
from basepoint.market.calendar import DAY, HOUR, INTERVAL, blocks, day_of, day_start, floor, hours_of, steps
from basepoint.market.determinants import Key, Who
from basepoint.market.resources import Resource
from basepoint.market.saved import Keyed
from basepoint.rules import costs
from basepoint.rules.book import Book, Commitment
from basepoint.rules.book.submissions import unexpired
from basepoint.rules.settlement.prices import average_incremental_cost
from basepoint.rules.settlement.term import exact
from basepoint_settlement.awards import aiec_note
from basepoint_settlement.day import CostBasis
from basepoint_settlement.days import Days
from basepoint_settlement.history import History
from basepoint_settlement.real_time import who_is


@dataclass(frozen=True)
class _Terms:
    """An hour's offer and limits. A RUC instruction fixes them as they then stand."""

    offer: SupplyTerms | None
    lsl: float
    hsl: float
    fuel: float
    offered_in: tuple[Ref, ...]
    planned_in: tuple[Ref, ...]


@dataclass
class RucMemory:
    fixed: Keyed[tuple[str, datetime], _Terms] = field(default_factory=dict)
    written: Keyed[tuple[str, date], set[Key]] = field(default_factory=dict)
    """The determinants of each Resource on each day on which it has an instruction."""


class RucUnits:
    def __init__(self, book: Book, days: Days, history: History, memory: RucMemory) -> None:
        self._book, self._days, self._history, self._memory = book, days, history, memory
        self._keys: set[Key] = set()

    def instructed(self) -> list[str]:
        return sorted({name for name, _ in self._memory.written})

    def take_commitment(self, commitment: Commitment) -> None:
        resource = self._book.registry.resources[commitment.resource]
        for hour in steps(commitment.start, commitment.end):
            self._memory.fixed[resource.name, hour] = self._terms_now(resource, hour)
            self._memory.written.setdefault((resource.name, day_of(hour)), set())

    def refresh(self, name: str, cause: Ref) -> None:
        """Works a Resource's determinants out afresh, for each recent day on which it has an instruction."""
        today = day_of(self._book.now)
        for day in (today - DAY, today, today + DAY):
            if (name, day) in self._memory.written:
                self._keys = set()
                self._put_day(self._book.registry.resources[name], day)
                for key in sorted(self._memory.written[name, day] - self._keys):
                    self._days.set(key, None, (cause,))
                self._memory.written[name, day] = self._keys

    def take_output(self, who: Who, interval: datetime) -> None:
        """RTAIEC follows the metered output, even when that is corrected long afterwards."""
        if basis := self._days[day_of(interval)].state.cost_bases.get((who.resource, floor(interval, HOUR))):
            mwh = self._days.value("RTMG", interval, who)
            if (mwh := self._days.value("RTMGEST", interval, who) if mwh is None else mwh) is not None:
                curve = basis.curve or ((0.0, basis.cap),)
                average = average_incremental_cost(curve, exact(basis.cap), exact(basis.lsl), 4 * mwh)
                note = aiec_note(basis.curve, basis.cap, basis.lsl)
                self._days.put("RTAIEC", interval, who, average, basis.sources, note)

    def forget(self, before: datetime) -> None:
        self._memory.fixed = {key: terms for key, terms in self._memory.fixed.items() if key[1] >= before}
        self._memory.written = {
            key: keys for key, keys in self._memory.written.items() if key[1] >= day_of(before)
        }

    def _put(
        self,
        name: str,
        when: datetime,
        who: Who,
        value: float,
        sources: tuple[Ref, ...],
        note: str | None = None,
    ) -> None:
        self._keys.add(self._days.put(name, when, who, value, sources, note))

    def _put_day(self, resource: Resource, day: date) -> None:
        book, name, who = self._book, resource.name, who_is(resource)
        offers = [
            entry
            for hour in hours_of(day)
            if (entry := book.supply_for_dam(day).three_part.at(hour).get(name))
        ]
        valid = [entry for entry in offers if unexpired(entry.item, book.timetable.plan(day).dam_close)]
        first = next(order for hour in hours_of(day) if (order := book.orders.commitments.at(hour).get(name)))
        offered_in = (valid[0].stamp.ref if valid else first.stamp.ref,)
        self._put("TPOFLAG", day_start(day), who, bool(valid), offered_in, "as of the DAM's close")
        fast = resource.starts_within(book.rules_on(day).ruc.half_hour_start_minutes)
        note = f"its cold start takes {resource.start_minutes.cold:g} minutes"
        self._put(
            "HHSFLAG",
            day_start(day),
            who,
            fast,
            (book.registry.resource_at(name, self._book.now).stamp.ref,),
            note,
        )

        around = steps(day_start(day - DAY), day_start(day + 2 * DAY))
        on_line = [h for h in around if book.is_committed(name, h) or self._is_own(name, h)]
        for start, end in blocks(on_line):
            self._put_block(resource, steps(start, end), day)
        decommitted = [
            h for h in around if book.orders.commitments.get(name, h) and not book.is_committed(name, h)
        ]
        for start, end in blocks(decommitted):
            self._put_decommitment(resource, steps(start, end), day)

    def _is_own(self, name: str, hour: datetime) -> bool:
        return (name, hour) in self._history.planned and self._book.is_self_committed(name, hour)

    def _put_block(self, resource: Resource, block: list[datetime], day: date) -> None:
        """One unbroken stretch on line, of RUC hours and the QSE's own."""
        book, name, who = self._book, resource.name, who_is(resource)
        orders = {
            hour: book.orders.commitments.at(hour)[name] for hour in block if book.is_committed(name, hour)
        }
        if not orders:
            return
        instructed = min(entry.stamp.number for entry in orders.values())
        startable = True
        for by_ruc, run in groupby(block, orders.__contains__):
            hours = list(run)
            today = [hour for hour in hours if day_of(hour) == day]
            if by_ruc:
                for hour in today:
                    order = orders[hour]
                    self._put("RUC", hour, who._replace(run=order.item.run.name), 1, (order.stamp.ref,))
                    self._put_hour(resource, hour)
                if startable and hours[0] in today:
                    self._put_start(resource, hours)
                startable = False
            elif any(self._history.planned[name, hour].number < instructed for hour in hours):
                startable = False  # The QSE had already planned this stretch, and the start before it.
            else:
                for hour in today:
                    note = "self-committed after the block's first RUC instruction"
                    self._put("QCLAW", hour, who, 1, (self._history.planned[name, hour].ref,), note)
                    self._put_hour(resource, hour)

    def _put_start(self, resource: Resource, hours: list[datetime]) -> None:
        if start := self._history.start_for(resource.name, hours[0], hours[-1] + HOUR):
            hours_off, scan = start
            self._put(
                "RUCSUFLAG", hours[0], who_is(resource), 1, (scan,), f"it started after {hours_off:g} h off"
            )
            self._put_startup_price(resource, hours[0], hours_off)

    def _put_decommitment(self, resource: Resource, hours: list[datetime], day: date) -> None:
        who = who_is(resource)
        today = [hour for hour in hours if day_of(hour) == day]
        for hour in today:
            order = self._book.orders.commitments.at(hour)[resource.name]
            self._put("RUCD", hour, who._replace(run=order.item.run.name), 1, (order.stamp.ref,))
            self._put_hour(resource, hour)
            if hour == hours[0]:
                self._put_startup_price(resource, hour, len(hours))
            elif hour == today[0]:
                self._put(
                    "SUPR", hour, who, 0, (order.stamp.ref,), "the restart is paid on the day the block began"
                )

    def _put_startup_price(self, resource: Resource, hour: datetime, hours_off: float) -> None:
        terms, warmth = self._memory.fixed[resource.name, hour], resource.warmth(hours_off)
        cost = costs.startup_cost(resource, terms.fuel, self._book.rules_at(hour)).of(warmth)
        offered = terms.offer.startup.of(warmth) if terms.offer else None
        self._put_price("SUPR", resource, hour, terms, offered, cost, f"{warmth} start")

    def _put_hour(self, resource: Resource, hour: datetime) -> None:
        book, who = self._book, who_is(resource)
        terms = self._memory.fixed.get((resource.name, hour)) or self._terms_now(resource, hour)
        rules = book.rules_at(hour)
        swcap = rules.swcap(day_of(hour))
        self._put("LSL", hour, who, terms.lsl, terms.planned_in)
        self._put("HSL", hour, who, terms.hsl, terms.planned_in)
        cost = costs.min_energy_cost(resource, terms.fuel, swcap, rules)
        self._put_price(
            "MEPR",
            resource,
            hour,
            terms,
            terms.offer.min_energy if terms.offer else None,
            cost,
            "minimum energy",
        )
        cap = costs.make_whole_cap(resource, terms.fuel, swcap, rules)
        if rules.settlement.cost_above_lsl == "cap":
            self._put(
                "RTEOCOST",
                hour,
                who,
                cap,
                (book.registry.resource_at(resource.name, self._book.now).stamp.ref,),
                "its category's cap",
            )
        offer = book.submitted.curves.at(hour).get(resource.name)
        sources = (offer.stamp.ref,) if offer else terms.offered_in
        bases = self._days[day_of(hour)].state.cost_bases
        bases[resource.name, hour] = CostBasis(book.curve(resource, hour), cap, terms.lsl, sources)
        for interval in steps(hour, hour + HOUR, INTERVAL):
            self.take_output(who, interval)

    def _put_price(
        self, name: str, resource: Resource, hour: datetime, terms: _Terms, offered: float | None,
        cost: float | None, what: str,
    ) -> None:  # fmt: skip
        """The offer, or else the verifiable cost, or else the generic cap (5.7.1.1)."""
        rules = self._book.rules_at(hour).settlement
        capped = rules.guarantee_capped and cost is not None and cost < (offered or 0.0)
        sources: tuple[Ref, ...]
        if offered is None or capped:
            basis = "verifiable cost" if resource.verifiable else "generic cap"
            sources, price = (
                (self._book.registry.resource_at(resource.name, self._book.now).stamp.ref,),
                cost or 0.0,
            )
        else:
            basis, sources, price = "RMR offer" if resource.rmr else "offer", terms.offered_in, offered
        self._put(name, hour, who_is(resource), price, sources, f"the {basis} for {what}")

    def _terms_now(self, resource: Resource, hour: datetime) -> _Terms:
        book, name = self._book, resource.name
        cop, registered = (
            book.plan(resource, hour),
            (book.registry.resource_at(name, self._book.now).stamp.ref,),
        )
        offer, planned = book.submitted.three_part.at(hour).get(name), book.submitted.cops.at(hour).get(name)
        return _Terms(
            offer=book.supply_terms(resource, hour),
            lsl=cop.lsl,
            hsl=cop.hsl,
            fuel=book.fuel_price(resource, day_of(hour), offer.item.fuel_mix if offer else None),
            offered_in=(offer.stamp.ref,) if offer else registered,
            planned_in=(planned.stamp.ref,) if planned else registered,
        )
