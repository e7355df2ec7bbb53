"""Checks a DAM or SASM: every award is allowed, and every divisible one agrees with its price."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import pairwise

import numpy as np

from basepoint.clearing.checker.flows import MW, PowerFlow, cost_on, overload_cost, regrets
from basepoint.clearing.checker.schedule import short_spells
from basepoint.events.dam import (
    AsAward,
    DamResult,
    DamSnapshot,
    DamUnit,
    ReserveSnapshot,
    SasmResult,
    UnitAward,
)
from basepoint.market.offers import AsOffer, EnergyBid, EnergyOnlyOffer, MarketOffer, PtpBid, service_of

_KW = 0.003


def check_reserves(snapshot: ReserveSnapshot, result: DamResult | SasmResult) -> list[str]:
    hours, faults = snapshot.run.hours, []
    by_offer: defaultdict[tuple[str, str, datetime], list[AsAward]] = defaultdict(list)
    for award in result.as_awards:
        by_offer[award.qse, award.id, award.hour].append(award)
    for offer in snapshot.as_offers:
        won = [by_offer.pop((offer.qse, offer.id, hour), []) for hour in hours if offer.covers(hour)]
        faults += [f"{offer.id}: {fault}" for fault in _offer_faults(offer, won, result)]
    faults += [f"{name} is awarded but was not offered" for _, name, _ in by_offer]
    loads = {unit.resource.name for unit in snapshot.units if unit.resource.is_load}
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
    held = _reserves_held(result)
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
    return faults


def check_dam(snapshot: DamSnapshot, result: DamResult, grid: PowerFlow) -> list[str]:
    hours, faults = snapshot.run.hours, check_reserves(snapshot, result)
    injected: list[defaultdict[str, float]] = [defaultdict(float) for _ in hours]
    cost = _units(snapshot, result, faults) + _positions(snapshot, result, grid, faults)
    prices = {(o.qse, o.id, h): o.prices for o in snapshot.as_offers for h in hours if o.covers(h)}
    cost += sum(a.mw * prices.get((a.qse, a.id, a.hour), {}).get(a.product, 0.0) for a in result.as_awards)
    for unit in result.units:
        injected[hours.index(unit.hour)][unit.node] += unit.mw
    for award in result.energy:
        injected[hours.index(award.hour)][award.point] += award.mw if award.side == "sale" else -award.mw
    for path in result.ptp:
        injected[hours.index(path.hour)][path.source] += path.mw
        injected[hours.index(path.hour)][path.sink] -= path.mw
    penalised = any(hour.shortfall or not hour.spp for hour in result.hours)
    for t, (hour, cleared) in enumerate(zip(hours, result.hours, strict=True)):
        load, entered = np.array(snapshot.distribution[t]), snapshot.constraints_in(hour)
        injections = sum((mw * grid.spread(point, load) for point, mw in injected[t].items()), 0 * load)
        found: list[str] = []
        if abs(injections.sum()) <= MW:
            found += grid.limit_faults(injections, cleared.binding, entered)
        elif injections.sum() > 0 and (cleared.system_lambda or 0) < -1000:
            penalised = True  # A unit inside its minimum run time has no buyer.
        else:
            found.append("sales and purchases do not balance")
        if cleared.system_lambda is not None:
            found += grid.price_faults(cleared.system_lambda, cleared.lmp, cleared.binding, entered, load)
            found += grid.point_faults(cleared.spp, cleared.lmp, load)
        faults += [f"hour {t + 1}: {fault}" for fault in found]
        cost += overload_cost(cleared.binding)
    rounding = 1 + 1e-3 * sum(
        abs(p) for h in result.hours for p in (*h.spp.values(), *(b.shadow_price for b in h.binding))
    )
    if not penalised and abs(cost - result.solve.objective) > rounding + 1e-6 * abs(cost):
        faults.append(f"its awards cost {cost:.2f}, not the {result.solve.objective} reported")
    return faults


def _reserves_held(
    result: DamResult | SasmResult,
) -> defaultdict[tuple[str, datetime], defaultdict[str, float]]:
    held: defaultdict[tuple[str, datetime], defaultdict[str, float]] = defaultdict(lambda: defaultdict(float))
    for award in result.as_awards:
        kind = award.product if award.product in ("reg_down", "offline_non_spin") else "up"
        held[award.resource, award.hour][kind] += award.mw
    return held


def _block_faults(offer: MarketOffer, amounts: Sequence[float], size: float, fixed: bool) -> Iterator[str]:
    if any(mw > size + _KW or (fixed and _KW < mw < size - _KW) for mw in amounts):
        yield "it clears more than it offers, or part of a fixed block"
    if offer.multi_hour and amounts and max(amounts) - min(amounts) > _KW:
        yield "its hours do not clear together"


def _offer_faults(offer: AsOffer, won: list[list[AsAward]], result: DamResult | SasmResult) -> Iterator[str]:
    yield from _block_faults(
        offer, [sum(a.mw for a in awards) for awards in won], offer.mw, offer.block == "fixed"
    )
    divisible = offer.block == "variable" and not (offer.multi_hour and len(won) > 1)
    for award in (award for awards in won for award in awards):
        cleared, service = result.hours[result.run.hours.index(award.hour)], service_of(award.product)
        if award.product not in offer.prices or award.resource != offer.resource:
            yield f"it does not offer {award.product} from {award.resource}"
        elif (
            divisible
            and service not in cleared.mcpc_carried
            and cleared.mcpc.get(service, np.inf) < offer.prices[award.product] - 0.011
        ):
            yield f"{award.product} clears below its price"


def _capacity_faults(unit: DamUnit, t: int, held: dict[str, float], sold: UnitAward | None) -> Iterator[str]:
    hour, slack = unit.hours[t], 5 * _KW
    if (held or sold) and not hour.status.startswith(("ON", "OFF")):
        yield "it is not available"
    up, down, offline = (held.get(kind, 0.0) for kind in ("up", "reg_down", "offline_non_spin"))
    if up + down > hour.hsl - hour.lsl + slack or offline > hour.hsl + slack:
        yield "its reserves do not fit its limits"
    if sold and not hour.lsl + down - slack <= sold.mw <= hour.hsl - up + slack:
        yield "its energy and reserves do not fit its limits"
    if offline and (sold or up or down or hour.status.startswith("ON")):
        yield "it gives Off-Line Non-Spin while on line"


def _units(snapshot: DamSnapshot, result: DamResult, faults: list[str]) -> float:
    """Adds the faults of Three-Part Supply Offers, and gives their cost."""
    hours, cost, held = snapshot.run.hours, 0.0, _reserves_held(result)
    sold = {(award.resource, award.hour): award for award in result.units}
    trains = defaultdict(list)
    for unit in snapshot.units:
        resource, name = unit.resource, unit.resource.name
        awards = [sold.get((name, hour)) for hour in hours]
        for t, (award, terms) in enumerate(zip(awards, unit.hours, strict=True)):
            if award and (resource.rmr or not terms.offer):
                faults.append(f"{name}, hour {t + 1}: it has no offer in the DAM")
            elif award and terms.offer:
                curve, price = terms.offer.curve, result.hours[t].spp.get(resource.node)
                cost += (
                    (award.startup or 0)
                    + terms.offer.min_energy * terms.lsl
                    + cost_on(curve, terms.lsl, award.mw)
                )
                low = award.mw if held[name, hours[t]].get("reg_down") else terms.lsl
                high = award.mw if held[name, hours[t]].get("up") else min(terms.hsl, curve[-1][0])
                if price is not None and regrets(curve, low, high, award.mw, price):
                    faults.append(f"{name}, hour {t + 1}: {award.mw} MW does not agree with ${price}")
        on = [award is not None for award in awards]
        history = unit.initial.online, unit.initial.hours, resource.min_up_hours, resource.min_down_hours
        for state, end, length in short_spells(on, *history):
            withdrawn = not unit.hours[end].offer or not unit.hours[end].status.startswith(("ON", "OFF"))
            if not (state and length > end and withdrawn):
                faults.append(f"{name}: hour {end + 1} ends too short a time {'on' if state else 'off'} line")
        if resource.configuration:
            trains[resource.configuration.train].append((unit, [unit.initial.online, *on]))
    linked = {(offer.qse, offer.id) for offer in snapshot.as_offers if offer.linked}
    off = {
        (u.resource.name, h)
        for u in snapshot.units
        for h, each in zip(hours, u.hours, strict=True)
        if each.status.startswith("OFF")
    }
    for each in result.as_awards:
        if (each.qse, each.id) in linked and (each.resource, each.hour) in off - sold.keys():
            faults.append(f"{each.id} is struck without the offer that it is linked to")
    for train, members in trains.items():
        faults += [f"{train}: {fault}" for fault in _train_faults(members)]
    return cost


def _train_faults(members: Sequence[tuple[DamUnit, list[bool]]]) -> Iterator[str]:
    running = [[unit.resource for unit, on in members if on[t]] for t in range(len(members[0][1]))]
    if any(len(now) > 1 for now in running[1:]):
        yield "it runs in two configurations"
    for before, now in pairwise([*running, []]):
        old, new = before[0].configuration if before else None, now[0].configuration if now else None
        if before != now and not (
            now[0].name in old.moves_to if old and new else old.can_stop if old else new and new.can_start
        ):
            yield "it makes a move that is not registered, or ends the day unable to stop"


def _positions(snapshot: DamSnapshot, result: DamResult, grid: PowerFlow, faults: list[str]) -> float:
    """Adds the faults of energy-only offers, bids and PTP bids, and gives their cost less their value."""
    hours, cost = snapshot.run.hours, 0.0
    sides = {"sale": "energy_only_offer", "purchase": "energy_bid"}
    won = {(sides[a.side], a.qse, a.id, a.hour): a.mw for a in result.energy}
    won |= {("ptp_bid", a.qse, a.id, a.hour): a.mw for a in result.ptp}
    marked = {(each.of, each.qse, each.id) for each in result.marked}
    positions: Sequence[EnergyOnlyOffer | EnergyBid | PtpBid] = (
        *snapshot.energy_offers, *snapshot.energy_bids, *snapshot.ptp_bids
    )  # fmt: skip
    for each in positions:
        sign = 1 if isinstance(each, EnergyOnlyOffer) else -1
        points = [(each.mw, each.price)] if isinstance(each, PtpBid) else each.curve
        legs = {each.sink: -1, each.source: 1} if isinstance(each, PtpBid) else {each.point: sign}
        curve, size = [(mw, sign * price) for mw, price in points], points[-1][0]
        covered = [t for t, hour in enumerate(hours) if each.covers(hour)]
        amounts = [won.pop((each.type, each.qse, each.id, hours[t]), 0.0) for t in covered]
        faults += [
            f"{each.id}: {fault}" for fault in _block_faults(each, amounts, size, each.block == "fixed")
        ]
        cost += sum(cost_on(curve, 0.0, mw) for mw in amounts)
        dead = any(
            point in grid.network.nodes and grid.network.nodes[point] not in grid.live for point in legs
        )
        if dead or not covered or not result.hours[0].spp:
            continue
        earned = [sum(way * result.hours[t].spp[point] for point, way in legs.items()) for t in covered]
        block = each.block == "fixed" or (each.multi_hour and len(covered) > 1)
        prices = [float(np.mean(earned))] * len(earned) if each.multi_hour else earned
        disagrees = any(
            regrets(curve, 0.0, size, mw, price) for mw, price in zip(amounts, prices, strict=True)
        )
        if disagrees and not (block and (each.type, each.qse, each.id) in marked):
            faults.append(f"{each.id} of {each.qse} disagrees with its price{', unmarked' if block else ''}")
    faults += [f"{name} is awarded but was not offered" for _, _, name, _ in won]
    return cost
