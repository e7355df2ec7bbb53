"""Generic caps, verifiable costs, mitigation bounds and the offers of RMR Units."""

from datetime import date
from itertools import pairwise

from basepoint.events.dam import SupplyTerms
from basepoint.market.base import cents
from basepoint.market.curve import Curve, Point
from basepoint.market.measurements import FuelPrices
from basepoint.market.resources import FuelMix, Resource, RmrContract, Starts
from basepoint.market.rulebook import Cap, Rulebook


def fuel_price(prices: FuelPrices, mix: FuelMix | None) -> float:
    """F in $/MMBtu (4.4.9.2.3): 80% at a FIP of $4 and 20% at a FOP of $14 is $6. With no mix, the lesser."""
    if mix is None:
        return min(prices.fip, prices.fop)
    return (mix.fip_percent * prices.fip + mix.fop_percent * prices.fop) / 100


def cap_price(cap: Cap, fuel: float, swcap: float) -> float | None:
    """A rulebook's cap in $/MWh, or None where it sets none."""
    if cap.swcap:
        return swcap
    return cap.fixed if cap.heat_rate is None else cap.heat_rate * fuel


def generic_startup_cap(resource: Resource, rules: Rulebook) -> float:
    """$ a start (4.4.9.2.3(1)): $13,620 for a combined cycle with two turbines."""
    category = rules.categories[resource.category]
    count = {"start": 1, "turbine": resource.turbines, "mw": resource.hsl}[category.startup_cap_per]
    return category.startup_cap * count


def startup_cost(resource: Resource, fuel: float, rules: Rulebook) -> Starts:
    """The verifiable cost of each kind of start, or else the generic cap."""
    if (costs := resource.verifiable) is None:
        return Starts.flat(generic_startup_cap(resource, rules))
    return Starts(
        hot=cents(costs.startup_fuel.hot * fuel + costs.startup_om.hot),
        intermediate=cents(costs.startup_fuel.intermediate * fuel + costs.startup_om.intermediate),
        cold=cents(costs.startup_fuel.cold * fuel + costs.startup_om.cold),
    )


def min_energy_cost(resource: Resource, fuel: float, swcap: float, rules: Rulebook) -> float | None:
    """The verifiable $/MWh at LSL, or else the generic cap. A nuclear unit may have neither."""
    if costs := resource.verifiable:
        return cents(costs.min_energy_heat_rate * fuel + costs.min_energy_om)
    cap = cap_price(rules.categories[resource.category].min_energy_cap, fuel, swcap)
    return None if cap is None else cents(cap)


def make_whole_cap(resource: Resource, fuel: float, swcap: float, rules: Rulebook) -> float:
    """The Energy Offer Curve Cap for make-whole (4.4.9.3.3): $46 for reheat gas steam with fuel at $4."""
    cap = cap_price(rules.categories[resource.category].make_whole_cap, fuel, swcap)
    return swcap if cap is None else cents(cap)


def mitigated_offer_cap(resource: Resource, fip: float, fuel: float, rules: Rulebook) -> float:
    """max(GIHR * FIP, IHR * F + O&M) (4.4.9.4.1): $42 for a unit of 1990 with no verifiable costs at $4."""
    mitigation = rules.mitigation
    old = resource.in_operation is not None and resource.in_operation <= mitigation.old_unit_until
    generic = (mitigation.old_heat_rate if old else mitigation.new_heat_rate) * fip
    if costs := resource.verifiable:
        return cents(max(generic, costs.incremental_heat_rate * fuel + costs.om))
    return cents(generic)


def mitigated_offer_floor(resource: Resource, rules: Rulebook) -> float:
    """By category, but a Qualifying Facility has its own (4.4.9.4.2)."""
    return rules.mitigation.qf_floor if resource.qf else rules.categories[resource.category].mitigated_floor


def rmr_offer(resource: Resource, fuel: float, day: date, rules: Rulebook) -> SupplyTerms:
    """The Three-Part Supply Offer that the system makes for an RMR Unit (4.4.8)."""
    assert resource.rmr
    return SupplyTerms(
        startup=Starts.flat(rmr_startup(resource.rmr, fuel, rules)),
        min_energy=rmr_min_energy(resource, fuel, rules.swcap(day), rules),
        curve=rmr_curve(resource.rmr, fuel, rules.swcap(day), rules),
    )


def rmr_startup(contract: RmrContract, fuel: float, rules: Rulebook) -> float:
    """Startup fuel plus 200% of O&M (4.4.8(b)): 400 MMBtu at $4 and $1,500 make $4,600."""
    return cents(contract.startup_fuel * fuel + rules.rmr.startup_om_multiple * contract.startup_om)


def rmr_min_energy(resource: Resource, fuel: float, swcap: float, rules: Rulebook) -> float:
    """150% of the generic cap (4.4.8(b)): $102/MWh for reheat gas steam with fuel at $4."""
    cap = cap_price(rules.categories[resource.category].min_energy_cap, fuel, swcap)
    return cents(rules.rmr.min_energy_multiple * (cap or 0.0))


def rmr_curve(contract: RmrContract, fuel: float, swcap: float, rules: Rulebook) -> Curve:
    """The slope of the input/output curve times F (4.4.8(c)), so one flat step for each of its pieces."""
    points: list[Point] = []
    for (left, less), (right, more) in pairwise(contract.input_output):
        price = swcap if rules.rmr.curve_at_swcap else cents(fuel * (more - less) / (right - left))
        points += [(left, min(price, swcap)), (right, min(price, swcap))]
    return tuple(dict.fromkeys(points))
