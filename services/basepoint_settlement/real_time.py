"""Prices from SCED, meter readings, and the estimates that stand in until a meter is read."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal

from basepoint.events.runs import Ref
from basepoint.events.sced import ScedResult
from basepoint.market.base import kilowatts
from basepoint.market.calendar import DAY, INTERVAL, day_of, day_start, floor, steps
from basepoint.market.determinants import Slot, Who
from basepoint.market.measurements import MeterData, PriceCorrection
from basepoint.market.resources import Resource
from basepoint.market.saved import Keyed
from basepoint.rules.book import Book
from basepoint.rules.settlement.prices import InForce, in_force, point_price
from basepoint.rules.settlement.term import to_cents
from basepoint_settlement.days import Days

WEIGHTED = "SCED runs, weighted by their seconds in force"


def who_is(resource: Resource) -> Who:
    return Who(resource.qse, resource.name, resource.node)


@dataclass
class RealTimeMemory:
    results: list[tuple[ScedResult, Ref]] = field(default_factory=list)
    """Those in force in the latest interval."""
    priced_until: datetime | None = None
    last_load: Keyed[tuple[str, str], float] = field(default_factory=dict)


class RealTime:
    def __init__(
        self, book: Book, days: Days, on_output: Callable[[Who, datetime], None], memory: RealTimeMemory
    ) -> None:
        self._book, self._days, self._on_output, self._memory = book, days, on_output, memory

    def take_result(self, result: ScedResult, ref: Ref) -> None:
        self.carry_forward(result.run.time)
        first = floor(result.run.time, INTERVAL)
        earlier = [each for each in self._memory.results if each[0].run.time < first]
        self._memory.results = [*earlier[-1:], *self._memory.results[len(earlier) :], (result, ref)]
        self._price(first, max(first + INTERVAL, self._memory.priced_until or first))

    def carry_forward(self, now: datetime, *, through: bool = False) -> None:
        """The last result stays in force in intervals that ended with no run, or whose run has failed."""
        if self._memory.priced_until:
            self._price(self._memory.priced_until, floor(now, INTERVAL) + through * INTERVAL)

    def stop_at(self, end: datetime) -> None:
        """Carries the last result so far and no further."""
        self.carry_forward(end)
        self._memory.results, self._memory.priced_until = [], None

    def take_meters(self, data: MeterData, ref: Ref) -> None:
        readings = [
            ("RTMG", who_is(self._book.registry.resources[name]), mwh)
            for name, mwh in data.generation.items()
        ]
        for qse, zones in data.load.items():
            readings += [("RTAML", Who(qse, point=zone), mwh) for zone, mwh in zones.items()]
            self._memory.last_load |= {(qse, zone): mwh for zone, mwh in zones.items()}
        for name, who, mwh in readings:
            self._days.put(name, data.interval, who, mwh, (ref,))
            self._days.put(f"{name}EST", data.interval, who, None, (ref,))
        for name, mwh in data.generation.items():
            if mwh > 0:
                self._drop_fellows_estimates(name, data.interval, ref)
        for _, who, _ in readings:
            self._on_output(who, data.interval)

    def _drop_fellows_estimates(self, name: str, interval: datetime, ref: Ref) -> None:
        """A train's output may be metered on another configuration than the one that SCED dispatched."""
        registry = self._book.registry
        for who in map(who_is, registry.machine(registry.resources[name])):
            if self._days.value("RTMGEST", interval, who):
                self._days.put(
                    "RTMGEST", interval, who, 0, (ref,), f"its train's output is metered on {name}"
                )

    def take_correction(self, correction: PriceCorrection, ref: Ref) -> None:
        if correction.name == "RTSPP":
            self._days[day_of(correction.start)].state.corrected.add(
                (correction.start, correction.point or "")
            )
        who, note = Who(point=correction.point or ""), f"corrected: {correction.reason}"
        self._days.put(correction.name, correction.start, who, correction.price, (ref,), note)

    def _price(self, start: datetime, end: datetime) -> None:
        assert self._book.registry.network
        last_day = self._book.opening.last_day
        for interval in steps(start, min(end, day_start(last_day + DAY)) if last_day else end, INTERVAL):
            runs = in_force([result for result, _ in self._memory.results], interval)
            sources = tuple(
                ref for result, ref in self._memory.results if any(result is run for run, _ in runs)
            )
            for point in runs[-1][0].point_lmp if runs else ():
                if (interval, point) not in self._days[day_of(interval)].state.corrected:
                    price = point_price(runs, point, self._book.registry.network.item).value
                    self._days.put(
                        "RTSPP", interval, Who(point=point), to_cents(price or Decimal(0)), sources, WEIGHTED
                    )
            if runs:
                self._days[day_of(interval)].state.unpriced.discard(Slot.interval_of(interval))
                self._estimate(interval, runs, sources)
            self._memory.priced_until = max(interval + INTERVAL, self._memory.priced_until or interval)

    def _estimate(self, interval: datetime, runs: InForce, sources: tuple[Ref, ...]) -> None:
        """Generation by Base Points; load by the zone's, shared as the last readings were."""
        seconds = sum(held for _, held in runs)
        output, zone_load = defaultdict[str, float](float), defaultdict[str, float](float)
        for result, held in runs:
            for unit in result.base_points:
                output[unit.resource] += unit.mw * held / seconds / 4
            for zone, load in result.zones.items():
                zone_load[zone] += load.mw * held / seconds / 4
        generators = [who_is(each) for each in self._book.registry.resources.values() if not each.is_load]
        estimates = [("RTMG", who, output[who.resource]) for who in generators]
        for zone, mwh in zone_load.items():
            registry = self._book.registry
            serving = [qse for qse in registry.qses if zone in registry.qse_at(qse, interval).load_zones]
            weights = [self._memory.last_load.get((qse, zone), 0.0) for qse in serving]
            weights = weights if any(weights) else [1.0] * len(serving)
            estimates += [
                ("RTAML", Who(qse, point=zone), mwh * weight / sum(weights))
                for qse, weight in zip(serving, weights, strict=True)
            ]
        for name, who, mwh in estimates:
            if self._days.value(name, interval, who) is None:
                self._days.put(f"{name}EST", interval, who, kilowatts(mwh), sources, "an estimate from SCED")
        for who in generators:
            self._on_output(who, interval)
