"""Each hour uses the facts that hold for it."""

import pytest

from basepoint.events import topics
from basepoint.market import operator
from basepoint.market.measurements import FuelPrices, MeterData
from basepoint.market.network import GenericConstraint
from basepoint.market.offers import Cancellation, EnergyOfferCurve
from basepoint.market.resources import Configuration, Qse, RmrContract, Starts
from tests.harness import D, ahead, bid, cop, hours, offer, resource, today
from tests.settlement.test_service import SLOW, ruc_market, run_slow

DEAR = FuelPrices(day=D, fip=12, fop=14)


def test_a_guarantee_uses_the_fuel_price_of_its_operating_day(open_market):
    market = ruc_market(open_market, 10, 12)
    market.ok(DEAR)
    run_slow(market, 10, 12)
    assert list(market.lines("RUCMWAMT").values()) == ["-5900.00"] * 2  # $5,000 + 40 MWh * (15 * $12 - $10)


def test_so_does_an_rmr_units(open_market):
    contract = RmrContract(startup_fuel=400, startup_om=1500, input_output=((20, 300), (100, 1100)))
    unit = resource("SLOW", category="gas_steam_reheat", rmr=contract, **SLOW)
    market = ruc_market(
        open_market, 10, 11, unit=unit, before=[operator.RmrAvailability(resource="SLOW", **hours())]
    )
    market.ok(DEAR)
    run_slow(market, 10, 11)
    # 400 * $12 + 2 * $1,500, and 20 MWh * (1.5 * 17 * $12 - $10)
    assert market.lines("RUCMWAMT") == {"HE11 RIVAL SLOW": "-13720.00"}


def test_so_does_the_cap_on_a_dam_curve(open_market):
    market = open_market(resource("G"))
    market.ok(offer("G", 100, startup=0), bid(50, 900, hours(0, 1)))
    market.clock(ahead(10))
    assert market.given("DAAIEC")["HE1 GEN G"] == 56  # 14 * $4
    market.ok(DEAR)
    assert market.given("DAAIEC")["HE1 GEN G"] == 100


@pytest.mark.parametrize("when", [today(2), today(30)])
def test_a_later_registration_leaves_a_clawback_alone(short, when):
    short.clock(when)
    short.ok(resource("PEAK", qse="RIVAL", node="N2", lsl=20, start_minutes=Starts.flat(45)))
    short.scan(90, PEAK=("OFF", 0, 20, 100))
    assert short.lines("RUCCBAMT") == {"HE1 RIVAL PEAK": "3560.00"}


def test_a_meter_is_taken_for_a_zone_that_its_qse_then_served(short):
    short.ok(Qse(name="TOWN"))
    short.ok(MeterData(interval=today(0), load={"TOWN": {"LZ": 8}}))
    short.clock(today(2))
    assert short.sections(MeterData(interval=today(1, 15), load={"TOWN": {"LZ": 8}})) == ["registration"]


def test_the_dam_clears_the_curve_that_replaced_an_offers_own(open_market):
    market = open_market(resource("G"), resource("H", qse="RIVAL"))
    market.ok(offer("G", 30, startup=0), offer("H", 60, startup=0), bid(50, 900, hours(0, 1)))
    market.ok(EnergyOfferCurve(resource="G", curve=((0, 500), (100, 500)), **hours()), sender="GEN")
    market.clock(ahead(10))
    assert market.lines("DAESAMT") == {"HE1 RIVAL N1": "-3000.00"}


@pytest.mark.parametrize(
    "change", [cop("G", hsl=70), EnergyOfferCurve(resource="G", curve=((0, 90), (100, 90)), **hours())]
)
def test_a_late_dam_takes_cops_and_curves_as_they_stood_at_its_close(open_market, change):
    market = open_market(resource("G"), resource("H"))
    market.ok(cop("G"), offer("G", 30, startup=0), offer("H", 500, startup=0), bid(80, 900, hours(0, 1)))
    market.ok(operator.PostponeDam(day=D, reason="a test", dam_start=ahead(13)))
    market.clock(ahead(12))
    market.ok(change, sender="GEN")
    market.clock(ahead(13))
    assert market.given("DASPP")["HE1 LZ"] == 30


def test_each_override_holds_for_its_own_span_and_the_later_wins_where_they_meet(open_market):
    market = open_market(resource("A"), resource("B"))
    market.ok(offer("A", 20), offer("B", 50))
    market.scan(100, A=("ON", 50, 0, 100), B=("ON", 50, 0, 100))
    for mw, span in ((40, hours(0, 3)), (70, hours(1, 2))):
        market.ok(operator.ManualOverride(resource="A", high_mw=mw, reason="stability", **span))
    market.clock(*map(today, range(4)))
    assert [each.base_points[0].mw for each in market.payloads(topics.SCED_RESULTS)] == [40, 70, 40, 100]


def test_the_dam_does_not_sell_on_a_cancelled_curve(open_market):
    market = open_market(resource("G"), resource("H", qse="RIVAL"))
    market.ok(offer("G", 30, startup=0), offer("H", 60, startup=0), bid(50, 900, hours(0, 1)))
    market.ok(Cancellation(of="energy_offer_curve", resource="G", **hours()), sender="GEN")
    market.clock(ahead(10))
    assert market.lines("DAESAMT") == {"HE1 RIVAL N1": "-3000.00"}


def test_a_late_dam_takes_a_train_as_it_was_registered_at_its_close(open_market):
    market = open_market(resource("CC", configuration=Configuration(train="T")))
    market.ok(offer("CC", 30, startup=0), bid(50, 900, hours(0, 1)))
    market.ok(operator.PostponeDam(day=D, reason="a test", dam_start=ahead(13)))
    market.clock(ahead(12))
    market.ok(resource("CC", hsl=20, configuration=Configuration(train="OTHER")))
    market.clock(ahead(13))
    assert market.given("DAESR")["HE1 GEN CC"] == 50


@pytest.mark.parametrize(("span", "mw"), [(hours(18, 19), 40), (hours(1, 3), 100)])
def test_a_constraint_replaces_its_namesake_only_if_they_share_an_hour(open_market, span, mw):
    market = open_market(resource("A"), resource("B", node="N2"))
    market.ok(offer("A", 20), offer("B", 50))
    market.scan(100, A=("ON", 50, 0, 100), B=("ON", 50, 0, 100))
    limit = {"constraint": GenericConstraint(name="STAB", terms={"L": 1}, limit=40), "reason": "stability"}
    market.ok(
        operator.OperatorConstraint(**limit, **hours(0, 2)), operator.OperatorConstraint(**limit, **span)
    )
    market.clock(today(0))
    assert market.last(topics.SCED_RESULTS).base_points[0].mw == mw
