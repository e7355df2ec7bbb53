"""Checks that a RUC's schedule is one that the units and the network can follow."""

from collections.abc import Iterator

from basepoint.clearing.checker.flows import MW, PowerFlow
from basepoint.clearing.checker.schedule import short_spells
from basepoint.events.ruc import RucResult, RucSnapshot, RucUnit


def check_ruc(snapshot: RucSnapshot, result: RucResult, grid: PowerFlow) -> list[str]:
    faults = []
    units = [unit for unit in snapshot.units if grid.network.nodes[unit.resource.node] in grid.live]
    for unit in units:
        faults += [f"{unit.resource.name}: {fault}" for fault in _unit_faults(unit, result)]
    for t, (start, hour) in enumerate(zip(snapshot.run.hours, result.hours, strict=True)):
        load = grid.on_live_buses(snapshot.bus_load[t])
        injections = load * ((hour.shortage_mw - hour.surplus_mw) / max(load.sum(), 1e-9) - 1)
        trains = []
        for resource in (unit.resource for unit in units if unit.resource.name in hour.output):
            injections[grid.index[grid.network.nodes[resource.node]]] += hour.output[resource.name]
            trains += [resource.configuration.train] if resource.configuration else []
        found = list(grid.limit_faults(injections, hour.binding, snapshot.constraints_in(start)))
        if abs(injections.sum()) > MW and load.any():
            found.append("supply and the reported gap do not add up to the load")
        if len(set(trains)) < len(trains):
            found.append("a train runs in two configurations")
        faults += [f"hour {t + 1}: {fault}" for fault in found]
    return faults


def _unit_faults(unit: RucUnit, result: RucResult) -> Iterator[str]:
    resource, starts = unit.resource, result.run.hours
    on = [resource.name in hour.output for hour in result.hours]
    planned = [hour.plan in ("self", "ruc") for hour in unit.hours]
    orders = [each for each in result.recommended if each.resource == resource.name]
    for t, (hour, start) in enumerate(zip(unit.hours, starts, strict=True)):
        actions = [order.action for order in orders if order.covers(start)]
        if actions != ([] if on[t] == planned[t] else ["commit"] if on[t] else ["decommit"]):
            yield f"hour {t + 1}: the recommendation and the schedule disagree"
        if on[t] != planned[t] and hour.plan != ("available" if on[t] else "self"):
            yield f"hour {t + 1}: RUC may not change this hour"
        low = min(hour.lsl + hour.reserves.get("reg_down", 0), hour.hsl)
        high = max(low, hour.hsl - sum(mw for service, mw in hour.reserves.items() if service != "reg_down"))
        if on[t] and not low - 0.002 <= result.hours[t].output[resource.name] <= high + 0.002:
            yield f"hour {t + 1}: its output is outside its limits"
        if on[t] and not planned[t] and not any([unit.initial.online, *on[:t]]):
            notice = (start - result.run.time).total_seconds() / 60 + 1
            if notice < resource.start_minutes.of(resource.warmth(unit.initial.hours + t)):
                yield f"hour {t + 1}: it cannot start in time"
    history = unit.initial.online, unit.initial.hours, resource.min_up_hours, resource.min_down_hours
    own = short_spells(planned, *history)
    for state, end, length in short_spells(on, *history):
        if not any(
            was == state and until <= end and until - span >= end - length for was, until, span in own
        ):
            yield f"hour {end + 1} ends too short a time {'on' if state else 'off'} line"
