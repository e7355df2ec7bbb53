"""Checks a schedule's minimum times, and a pglib-uc schedule in full."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

import numpy as np

from basepoint.market.instance import Instance, Thermal, UnitSchedule

_MW = 1e-3


def spells(on: Sequence[bool], was_on: bool, for_hours: float) -> list[tuple[bool, int, float]]:
    """Each unbroken spell that ends within the schedule: its state, the hour after it, and its length."""
    found, hour = [], -1
    for state, run in groupby([was_on, *on]):
        length = len(list(run))
        found.append((state, hour + length, length + (for_hours - 1 if hour < 0 else 0)))
        hour += length
    return found[:-1]


def short_spells(
    on: Sequence[bool], was_on: bool, for_hours: float, min_up: float, min_down: float
) -> list[tuple[bool, int, float]]:
    return [s for s in spells(on, was_on, for_hours) if s[2] < (min_up if s[0] else min_down) - 1e-6]


def check_instance(instance: Instance, schedule: Mapping[str, UnitSchedule], objective: float) -> list[str]:
    faults, cost = [], 0.0
    for name, unit in instance.thermal_generators.items():
        faults += [f"{name}: {fault}" for fault in _unit_faults(unit, schedule[name])]
        cost += _unit_cost(unit, schedule[name])
    for name, plant in instance.renewable_generators.items():
        limits = zip(plant.power_output_minimum, schedule[name].mw, plant.power_output_maximum, strict=True)
        if not all(low - _MW <= mw <= high + _MW for low, mw, high in limits):
            faults.append(f"{name}: output is outside its limits")
    for t, (demand, reserve) in enumerate(zip(instance.demand, instance.reserves, strict=True)):
        if abs(sum(unit.mw[t] for unit in schedule.values()) - demand) > 10 * _MW:
            faults.append(f"period {t + 1}: supply is not demand")
        if sum(unit.reserve[t] for unit in schedule.values()) < reserve - 10 * _MW:
            faults.append(f"period {t + 1}: reserve is short")
    if abs(cost - objective) > 0.01 + 1e-6 * abs(cost):
        faults.append(f"the schedule costs {cost:.2f}, not {objective:.2f}")
    return faults


def _history(unit: Thermal) -> tuple[bool, int]:
    return unit.unit_on_t0, unit.time_up_t0 if unit.unit_on_t0 else unit.time_down_t0


def _unit_faults(unit: Thermal, plan: UnitSchedule) -> Iterator[str]:
    for state, hour, _ in short_spells(
        plan.on, *_history(unit), unit.time_up_minimum, unit.time_down_minimum
    ):
        yield f"period {hour + 1} ends too short a time {'on' if state else 'off'}"
    was_on, was_mw, held = unit.unit_on_t0, unit.power_output_t0, 0.0
    low = unit.power_output_minimum
    for t, (on, mw, reserve) in enumerate(zip(plan.on, plan.mw, plan.reserve, strict=True), 1):
        if unit.must_run and not on:
            yield f"period {t}: it must run"
        if mw < low * on - _MW or mw + reserve > unit.power_output_maximum * on + _MW:
            yield f"period {t}: output is outside its limits"
        rise = (mw - low * on) - (was_mw - low) * was_on
        if rise + reserve > unit.ramp_up_limit + _MW or -rise > unit.ramp_down_limit + _MW:
            yield f"period {t}: it ramps too fast"
        if on and not was_on and mw + reserve > unit.ramp_startup_limit + _MW:
            yield f"period {t}: it starts above its limit"
        if was_on and not on and was_mw + held > unit.ramp_shutdown_limit + _MW:
            yield f"period {t}: it stops from above its limit"
        was_on, was_mw, held = on, mw, reserve


def _unit_cost(unit: Thermal, plan: UnitSchedule) -> float:
    points = unit.piecewise_production
    running = np.interp(plan.mw, [p.mw for p in points], [p.cost for p in points]) @ np.array(plan.on)
    tiers = sorted(unit.startup, key=lambda tier: tier.lag)
    rests = [length for state, _, length in spells(plan.on, *_history(unit)) if not state]
    return float(running) + sum([tiers[0], *(t for t in tiers if t.lag <= rest)][-1].cost for rest in rests)
