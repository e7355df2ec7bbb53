"""Checks the reserves of a DAM or SASM: every award is allowed, and none is paid less than its offer."""

from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from datetime import datetime

import numpy as np

from basepoint.clearing.checker.flows import MW, PowerFlow
from basepoint.events.dam import (
    AsAward,
    DamResult,
    DamUnit,
    ReserveSnapshot,
    SasmResult,
    UnitAward,
)
from basepoint.market.offers import AsOffer, MarketOffer, service_of

_KW = 0.003


def check_reserves(
    snapshot: ReserveSnapshot, result: DamResult | SasmResult, grid: PowerFlow | None = None
) -> list[str]:
    hours, faults = snapshot.run.hours, []
    loads = {unit.resource.name for unit in snapshot.units if unit.resource.is_load}
    by_offer: defaultdict[tuple[str, str, datetime], list[AsAward]] = defaultdict(list)
    for award in result.as_awards:
        by_offer[award.qse, award.id, award.hour].append(award)
    for offer in snapshot.as_offers:
        won = [by_offer.pop((offer.qse, offer.id, hour), []) for hour in hours if offer.covers(hour)]
        faults += [
            f"{offer.id}: {fault}" for fault in _offer_faults(offer, won, result, offer.resource in loads)
        ]
    faults += [f"{name} is awarded but was not offered" for _, name, _ in by_offer]
    for t, (hour, need, cleared) in enumerate(zip(hours, snapshot.needs, result.hours, strict=True)):
        awards = [award for award in result.as_awards if award.hour == hour]
        for service, mw in need.mw.items():
            bought = sum(award.mw for award in awards if service_of(award.product) == service)
            if bought + cleared.shortfall.get(service, 0.0) < mw - MW:
                faults.append(f"hour {t + 1}: {service} is short, unreported")
        if (
            sum(a.mw for a in awards if a.product == "responsive" and a.resource in loads)
            > need.load_resource_limit + MW
        ):
            faults.append(f"hour {t + 1}: Load Resources give too much Responsive Reserve")
    held = reserves_held(result)
    sold = (
        {(award.resource, award.hour): award for award in result.units}
        if isinstance(result, DamResult)
        else {}
    )
    for unit in snapshot.units:
        for t, hour in enumerate(hours):
            key = unit.resource.name, hour
            faults += [
                f"{key[0]}, hour {t + 1}: {f}" for f in _capacity_faults(unit, t, held[key], sold.get(key))
            ]
    awarded = {award.resource for award in result.as_awards}
    for resource in (unit.resource for unit in snapshot.units if unit.resource.name in awarded):
        if grid and grid.is_cut_off(resource.node):
            faults.append(f"{resource.name} is cut off, yet sells reserves")
    return [*faults, *_train_faults(snapshot, result, sold)]


def _train_faults(
    snapshot: ReserveSnapshot, result: DamResult | SasmResult, sold: Container[tuple[str, datetime]]
) -> Iterator[str]:
    trains, held = defaultdict(list), reserves_held(result)
    for unit in snapshot.units:
        if unit.resource.configuration:
            trains[unit.resource.configuration.train].append(unit)
    for train, units in trains.items():
        for t, hour in enumerate(snapshot.run.hours):
            keys = [(unit.resource.name, hour) for unit in units]
            if sum(bool(held[key]) or key in sold for key in keys) > 1:
                yield f"{train}, hour {t + 1}: it sells from two configurations"
            planned_on = any(unit.hours[t].status.startswith("ON") for unit in units)
            for unit, key in zip(units, keys, strict=True):
                can_start = unit.resource.configuration and unit.resource.configuration.can_start
                if "offline_non_spin" in held[key] and (planned_on or not can_start):
                    yield f"{train}, hour {t + 1}: it gives Off-Line Non-Spin, but cannot start for it"


def reserves_held(
    result: DamResult | SasmResult,
) -> defaultdict[tuple[str, datetime], defaultdict[str, float]]:
    held: defaultdict[tuple[str, datetime], defaultdict[str, float]] = defaultdict(lambda: defaultdict(float))
    for award in result.as_awards:
        kind = award.product if award.product in ("reg_down", "offline_non_spin") else "up"
        held[award.resource, award.hour][kind] += award.mw
    return held


def block_faults(offer: MarketOffer, amounts: Sequence[float], size: float, fixed: bool) -> Iterator[str]:
    if any(mw > size + _KW or (fixed and _KW < mw < size - _KW) for mw in amounts):
        yield "it clears more than it offers, or part of a fixed block"
    if offer.multi_hour and amounts and max(amounts) - min(amounts) > _KW:
        yield "its hours do not clear together"


def _offer_faults(
    offer: AsOffer, won: list[list[AsAward]], result: DamResult | SasmResult, is_load: bool
) -> Iterator[str]:
    fixed = offer.block == "fixed"
    yield from block_faults(offer, [sum(a.mw for a in awards) for awards in won], offer.mw, fixed)
    paid = defaultdict(list)
    for award in (award for awards in won for award in awards):
        cleared, service = result.hours[result.run.hours.index(award.hour)], service_of(award.product)
        if award.product not in offer.prices or award.resource != offer.resource:
            yield f"it does not offer {award.product} from {award.resource}"
        else:
            carried = service in cleared.mcpc_carried
            paid[award.product].append(np.inf if carried else cleared.mcpc.get(service, np.inf))
    if fixed or (is_load and offer.multi_hour and len(won) > 1):
        return
    for product, prices in paid.items():
        if (np.mean(prices) if offer.multi_hour else min(prices)) < offer.prices[product] - 0.011:
            yield f"{product} clears below its price"


def _capacity_faults(unit: DamUnit, t: int, held: dict[str, float], sold: UnitAward | None) -> Iterator[str]:
    hour, slack = unit.hours[t], 5 * _KW
    if (held or sold) and not hour.status.startswith(("ON", "OFF")):
        yield "it is not available"
    up, down, offline = (held.get(kind, 0.0) for kind in ("up", "reg_down", "offline_non_spin"))
    if up + down > hour.hsl - hour.lsl + slack or offline > hour.hsl + slack:
        yield "its reserves do not fit its limits"
    if up + down + offline + (sold.mw - down if sold else 0.0) > unit.resource.hsl + slack:
        yield "its awards are beyond its registration"
    if sold and not hour.lsl + down - slack <= sold.mw <= hour.hsl - up + slack:
        yield "its energy and reserves do not fit its limits"
    if offline and (sold or up or down or hour.status.startswith("ON")):
        yield "it gives Off-Line Non-Spin while on line"
