"""The snapshot of a DRUC or HRUC (5.5.2(1))."""

from collections import Counter, defaultdict
from datetime import datetime
from typing import Literal

from basepoint.events.dam import SasmResult
from basepoint.events.ruc import RucHour, RucSnapshot, RucUnit
from basepoint.events.runs import Run
from basepoint.market.base import cents, kilowatts
from basepoint.market.calendar import HOUR, day_of, day_start, show
from basepoint.market.offers import is_available
from basepoint.market.resources import INTERMITTENT, SERVICES, Reserves, Resource, Starts
from basepoint.rules import costs
from basepoint.rules.book import Book
from basepoint_scheduler.day_ahead import reserve_need
from basepoint_scheduler.shared import heading, initial_state, load_weights, network_of, offer_cap

_OUT = RucHour(plan="out")


def ruc_snapshot(run: Run, book: Book) -> RucSnapshot:
    hours = run.hours
    generators = [resource for _, resource in sorted(book.registry.resources.items()) if not resource.is_load]
    busy = {
        (each.configuration.train, hour)
        for each in generators
        if each.configuration
        for hour in hours
        if book.is_due_on_line(each.name, hour)
    }
    units = tuple(
        RucUnit(
            resource=each,
            initial=initial_state(each, run.start, book),
            hours=tuple(_hour(each, hour, book, busy) for hour in hours),
        )
        for each in generators
    )
    zones = network_of(book).zones()
    unforecast = next(
        ((z, hour) for hour in hours for z in zones if not book.operations.forecasts.get(z, hour)), None
    )
    needs = tuple(_unbought(hour, book) for hour in hours)
    last_rules = book.rules_at(run.end - HOUR).ruc
    return RucSnapshot(
        lacks=f"a load forecast for {unforecast[0]} from {show(unforecast[1])}" if unforecast else None,
        units=units,
        bus_load=() if unforecast else tuple(_bus_load(hour, book) for hour in hours),
        reserve_needs=needs if any(needs) else (),
        requests=tuple(
            r for r in book.orders.requests if run.kind == "HRUC" and run.start < r.end <= run.end
        ),
        manual_review=book.orders.manual_review,
        first_hruc=day_start(book.opening.first_day) - HOUR,
        next_day_rules=None if last_rules == book.rules_on(run.day).ruc else last_rules,
        **heading(run, book, "ruc_result", "dam_result"),
    )


def _hour(resource: Resource, hour: datetime, book: Book, busy: set[tuple[str, datetime]]) -> RucHour:
    cop, terms = book.plan(resource, hour), book.supply_terms(resource, hour)
    plan: Literal["self", "ruc", "available"]
    if book.is_self_committed(resource.name, hour):
        plan = "self"
    elif book.is_committed(resource.name, hour) and cop.status not in ("OUT", "EMR"):
        plan = "ruc"
    elif (
        book.orders.commitments.get(resource.name, hour)
        or not is_available(cop.status)
        or resource.category in INTERMITTENT
        or (resource.rmr and not terms)
        or (resource.configuration and (resource.configuration.train, hour) in busy)
        or cop.hsl - sum(cop.reserves.values()) < max(cop.lsl, 1e-3)
    ):
        return _OUT
    else:
        plan = "available"
    startup, min_energy = (terms.startup, terms.min_energy) if terms else (None, 0.0)
    if plan == "available" and not terms:
        startup, min_energy = _without_offer(resource, hour, book)
    return RucHour(
        plan=plan,
        lsl=cop.lsl,
        hsl=cop.hsl,
        reserves=cop.reserves,
        startup=startup if plan == "available" else None,
        min_energy=min_energy,
        energy=round(offer_cap(resource, hour, book) * book.rules_at(hour).ruc.curve_scale, 6),
    )


def _without_offer(resource: Resource, hour: datetime, book: Book) -> tuple[Starts, float]:
    day, rules = day_of(hour), book.rules_at(hour)
    fuel, multiple = book.fuel_price(resource, day), rules.ruc.no_offer_multiple
    startup = costs.startup_cost(resource, fuel, rules)
    min_energy = costs.min_energy_cost(resource, fuel, rules.swcap(day), rules) or 0.0
    return Starts(**{warmth: cents(multiple * cost) for warmth, cost in startup}), cents(
        multiple * min_energy
    )


def _bus_load(hour: datetime, book: Book) -> tuple[float, ...]:
    """Each zone's forecast, spread over its buses."""
    buses, weights = network_of(book).buses, load_weights(hour, book)
    forecasts = {zone: entry.item.zones[zone] for zone, entry in book.operations.forecasts.at(hour).items()}
    counts, sums = Counter(bus.zone for bus in buses), defaultdict[str | None, float](float)
    for bus, weight in zip(buses, weights, strict=True):
        sums[bus.zone] += weight
    return tuple(
        kilowatts(
            forecasts.get(bus.zone or "", 0.0)
            * (weight / sums[bus.zone] if sums[bus.zone] else 1 / counts[bus.zone])
        )
        for bus, weight in zip(buses, weights, strict=True)
    )


def _unbought(hour: datetime, book: Book) -> Reserves:
    """After an aborted DAM, what the SASM left of the plan (5.2.2.2(11)(c))."""
    day = day_of(hour)
    if not book.timetable.plan(day).sasm:
        return {}
    if isinstance(result := book.results.awards.get(day), SasmResult):
        return result.hours[result.run.hours.index(hour)].shortfall
    return {service: mw for service in SERVICES if (mw := reserve_need(hour, book).mw.get(service))}
