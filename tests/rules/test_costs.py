from datetime import date
from decimal import Decimal

import pytest

from basepoint.market.measurements import FuelPrices
from basepoint.market.resources import FuelMix, RmrContract, Starts, VerifiableCosts
from basepoint.rules import costs, timeline
from basepoint.rules.settlement.prices import average_incremental_cost
from tests.harness import D, ahead, resource


def test_fuel_price_follows_the_mix_or_else_the_cheaper_fuel():
    prices = FuelPrices(day=D, fip=4, fop=14)
    assert costs.fuel_price(prices, FuelMix(fip_percent=80, fop_percent=20)) == 6
    assert costs.fuel_price(prices, None) == 4


@pytest.mark.parametrize(
    ("fields", "cap"),
    [
        ({"category": "combined_cycle_large", "turbines": 2}, 13620),
        ({"category": "reciprocating", "hsl": 10}, 580),
    ],
)
def test_startup_caps_scale_by_turbine_or_mw(rules, fields, cap):
    assert costs.generic_startup_cap(resource("A", **fields), rules) == cap


def test_the_mitigated_offer_cap_depends_on_age_and_verifiable_costs(rules):
    flat = Starts.flat(0)
    dear = VerifiableCosts(
        startup_fuel=flat, startup_om=flat, min_energy_heat_rate=0, incremental_heat_rate=15, om=3
    )
    units = [resource("A", in_operation=date(2004, 1, 1)), resource("A"), resource("A", verifiable=dear)]
    assert [costs.mitigated_offer_cap(unit, 4, 5, rules) for unit in units] == [42, 58, 78]


def test_a_qualifying_facility_has_its_own_floor(rules):
    assert [costs.mitigated_offer_floor(resource("A", qf=qf), rules) for qf in (False, True)] == [-20, -50]


def test_an_rmr_offer_comes_from_the_contract(rules):
    contract = RmrContract(
        startup_fuel=400, startup_om=1500, input_output=((20, 300), (60, 700), (100, 1200))
    )
    assert costs.rmr_startup(contract, 4, rules) == 4600
    assert costs.rmr_min_energy(resource("A", category="gas_steam_reheat"), 4, 3000, rules) == 102
    assert costs.rmr_curve(contract, 4, 3000, rules) == ((20, 40), (60, 40), (60, 50), (100, 50))


@pytest.mark.parametrize(
    ("lsl", "mw", "aiec"), [(50, 150, "31.25"), (50, 50, "0"), (50, 100, "25"), (0, 100, "22.5")]
)
def test_aiec_is_the_mean_of_the_capped_curve(lsl, mw, aiec):
    curve = ((50, 20), (100, 30), (150, 50))
    assert average_incremental_cost(curve, Decimal(40), Decimal(lsl), Decimal(mw)) == Decimal(aiec)


def test_a_half_hour_delay_starts_the_dam_from_1040_to_1050(rules):
    assert timeline.extension(ahead(10), ahead(9, 20), ahead(9, 50), rules.timeline) == (
        ahead(10, 40),
        ahead(10, 50),
        False,
    )


def test_the_upper_limit_wins_when_both_cannot_hold(rules):
    assert timeline.extension(ahead(10), ahead(9, 5), ahead(9, 35), rules.timeline) == (
        ahead(10, 35),
        ahead(10, 35),
        True,
    )


def test_druc_is_an_hour_after_late_awards_and_never_before_1430(rules):
    assert [timeline.druc_time(D, t, rules.timeline) for t in (ahead(14, 5), ahead(12))] == [
        ahead(15, 5),
        ahead(14, 30),
    ]


def test_the_sasm_clock(rules):
    assert timeline.sasm_clock(D, ahead(16, 30), rules.timeline)[1:] == (
        ahead(17), ahead(17, 5), ahead(17, 15), ahead(17, 30), ahead(18, 30),
    )  # fmt: skip
    assert timeline.sasm_clock(D, ahead(12), rules.timeline).hruc == ahead(18)
