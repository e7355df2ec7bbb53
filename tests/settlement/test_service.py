from decimal import Decimal

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from basepoint.events import topics
from basepoint.market import operator
from basepoint.market.calendar import DAY, INTERVAL, steps
from basepoint.market.measurements import MeterData, PriceCorrection, SystemTelemetry
from basepoint.market.offers import EnergyBid, Trade
from basepoint.market.resources import RmrContract, Starts
from tests.harness import D, ahead, cop, hourly_real_time_sums, hours, offer, resource, today, two_buses

SLOW = {"qse": "RIVAL", "lsl": 20, "start_minutes": Starts.flat(120)}


def revisions(market, qse):
    return [each for each in market.payloads(topics.STATEMENTS) if getattr(each, "qse", None) == qse]


def test_prices_weigh_each_run_by_its_seconds_and_a_zone_by_load_as_well(open_market):
    market = open_market(resource("A", hsl=500), resource("B", node="N2", hsl=500), network=two_buses(100))
    market.ok(offer("A", 20, high=500), offer("B", 50, high=500))
    market.scan(50, A=("ON", 0, 0, 500), B=("ON", 0, 0, 500))
    market.clock(today(0), today(0, 5))
    market.ok(SystemTelemetry(bus_load={"1": 100, "2": 200}))
    market.clock(today(0, 12))
    prices = market.given("RTSPP")
    assert (prices["HE1 i1 N2"], prices["HE1 i1 HB"]) == (26, 23)  # $20 for 720 s, then $50 for 180 s.
    assert (
        prices["HE1 i1 LZ"] == 32
    )  # (50 MW * $20 * 720 + (100 * $20 + 200 * $50) * 180) / (50 * 720 + 300 * 180)


def test_each_result_commitment_and_reading_revises_the_statement_and_says_why(short):
    causes = [each.cause for each in revisions(short, "RIVAL")]
    assert causes[:2] == ["HRUC-20110802-2300 was posted", "SCED-20110803-0000 was posted"]
    last = revisions(short, "LOAD")[-1]
    assert last.cause.startswith("meter data")
    assert last.total == sum(short.statements.ledger(D).charges("LOAD").values())
    assert (last.provisional, last.lacks[0]) == (True, "the rest of the Operating Day")
    assert not any(hourly_real_time_sums(short.statements.ledger(D).charges()).values())


def test_a_ruc_unit_with_no_dam_offer_is_clawed_back_by_hand_calculation(short):
    """A half-hour unit earns 20 MWh * $200 + 30 MWh * ($200 - $56), against $400 + 20 MWh * $40."""
    assert short.lines("RUCCBAMT") == {"HE1 RIVAL PEAK": "3560.00"}
    assert short.lines("LARUCCBAMT")["HE1 i1 TOWN"] == "-178.00"


def ruc_market(open_market, first, last, *, before=(), unit=None, days=1):
    """SLOW is committed by the DRUC from one o'clock to another."""
    market = open_market(resource("A"), unit or resource("SLOW", **SLOW), days=days)
    span = hours(0, 24 * days)
    market.forecast(90, span)
    market.forecast(110, hours(first, last))
    market.ok(cop("A", span=span), offer("A", 10, span), cop("SLOW", "OFF", span, 20), *before)
    market.scan(90, A=("ON", 90, 0, 100), SLOW=("OFF", 0, 20, 100))
    market.clock(ahead(10), ahead(14, 30))
    return market


def run_slow(market, first, last):
    market.clock(today(first) - INTERVAL / 15)
    market.scan(110, A=("ON", 90, 0, 100), SLOW=("ONRUC", 20, 20, 100))
    market.clock(today(first), today(last))
    market.meters(today(first), today(last), {"A": 22.5, "SLOW": 5}, 27.5)


def test_a_start_is_paid_only_once_it_really_happens(open_market):
    market = ruc_market(open_market, 10, 12)
    assert market.given("RUCSUFLAG") == {}
    run_slow(market, 10, 12)
    assert market.lines("RUCMWAMT")["HE11 RIVAL SLOW"] == "-3500.00"  # (5,000 + 40 MWh * ($60 - $10)) / 2


def test_hours_planned_before_the_instruction_are_no_clawback_intervals_and_take_the_start(open_market):
    market = ruc_market(open_market, 10, 12, before=[cop("SLOW", span=hours(9, 10), lsl=20)])
    market.ok(
        cop("SLOW", span=hours(8, 9), lsl=20),
        cop("SLOW", span=hours(12, 14), lsl=20),
        cop("SLOW", span=hours(15, 16), lsl=20),
    )
    run_slow(market, 8, 12)
    assert list(market.given("QCLAW")) == ["HE13 RIVAL SLOW", "HE14 RIVAL SLOW"]
    assert market.given("RUCSUFLAG") == {}


def test_withdrawing_the_later_hours_withdraws_their_clawback_intervals(open_market):
    market = ruc_market(open_market, 10, 12)
    market.ok(cop("SLOW", span=hours(12, 14), lsl=20))
    market.ok(cop("SLOW", "OFF", hours(12, 13), lsl=20))
    assert market.given("QCLAW") == {}


def test_a_block_across_midnight_has_one_start_and_each_day_settles_its_own_hours(open_market):
    market = ruc_market(open_market, 23, 25, days=2)
    market.clock(today(10), today(14, 30))
    run_slow(market, 23, 25)
    assert market.lines("RUCMWAMT") == {"HE24 RIVAL SLOW": "-6000.00"}
    assert market.lines("RUCMWAMT", D + DAY) == {"HE1 RIVAL SLOW": "-1000.00"}


def test_an_rmr_unit_is_guaranteed_its_system_offer(open_market):
    contract = RmrContract(startup_fuel=400, startup_om=1500, input_output=((20, 300), (100, 1100)))
    unit = resource("SLOW", category="gas_steam_reheat", rmr=contract, **SLOW)
    market = ruc_market(
        open_market, 10, 11, unit=unit, before=[operator.RmrAvailability(resource="SLOW", **hours())]
    )
    run_slow(market, 10, 11)
    assert market.lines("RUCMWAMT") == {"HE11 RIVAL SLOW": "-6440.00"}  # 4,600 + 20 MWh * ($102 - $10)
    assert market.given("TPOFLAG") == {"RIVAL SLOW": 0}


def test_capacity_counts_hasl_confirmed_trades_and_the_worse_of_two_snapshots(open_market):
    def trade(mw):
        return Trade(product="capacity", buyer="LOAD", seller="GEN", mw=mw, **hours())

    market = ruc_market(open_market, 10, 11, before=[trade(100)])
    market.ok(trade(95), sender="LOAD")
    market.ok(trade(95), sender="GEN")
    market.ok(operator.Eea(start=today(10, 20), end=today(10, 40), reason="low reserves"))
    run_slow(market, 10, 11)
    assert (market.given("RUCCAPSNAP")["HE11 LOAD DRUC"], market.given("RUCCAPADJ")["HE11 LOAD"]) == (100, 95)
    assert market.lines("RUCCSAMT")["HE11 i1 LOAD DRUC"] == "450.00"  # 2 * 15 MW short * $6,000 / 100 MW / 4
    assert market.given("EEAFLAG") == {"HE11": 1}


def test_an_energy_trade_settles_only_once_both_sides_agree(short):
    trade = Trade(product="energy", buyer="TOWN", seller="GEN", point="HB", mw=8, **hours(0, 1))
    short.ok(trade, sender="GEN")
    assert "HE1 i1 TOWN HB" not in short.lines("RTEIAMT")
    short.ok(trade, sender="TOWN")
    assert short.lines("RTEIAMT")["HE1 i1 TOWN HB"] == "-400.00"


@pytest.mark.parametrize(("status", "paid"), [("OFF", ["-340.00"] * 2), ("ON", [])])
def test_a_decommitted_unit_is_paid_its_restart_if_it_stops(open_market, status, paid):
    market = open_market(
        resource("STUCK", lsl=80), resource("CITY", node="N2", qse="RIVAL"), network=two_buses(50)
    )
    market.forecast(90)
    market.ok(
        cop("STUCK", span=hours(0, 2), lsl=80),
        offer("STUCK", min_energy=12, low=80),
        cop("CITY"),
        offer("CITY", 10),
    )
    market.scan(90, STUCK=("ON", 80, 80, 100), CITY=("ON", 10, 0, 100))
    market.clock(ahead(10), ahead(14, 30), ahead(23, 59))
    market.scan(90, STUCK=(status, 0, 80, 100), CITY=("ON", 90, 0, 100))
    market.clock(today(0), today(2))
    assert market.given("RUCD") == {"HE1 GEN STUCK DRUC": 1, "HE2 GEN STUCK DRUC": 1}
    assert list(market.lines("RUCDCAMT").values()) == paid  # (1,000 - 160 MWh * $2) / 2


@pytest.mark.parametrize(("status", "paid"), [("ON", "-1200.00"), ("OFF", None)])
def test_dam_make_whole_is_paid_only_to_a_unit_that_runs(open_market, status, paid):
    market = open_market(resource("A", lsl=20))
    market.ok(
        offer("A", 30, low=20), EnergyBid(qse="LOAD", id="1", point="LZ", curve=((50, 900),), **hours(0, 1))
    )
    market.scan(50, A=("OFF", 0, 20, 100))
    market.clock(ahead(10), ahead(23, 59))
    market.scan(50, A=(status, 50, 20, 100))
    market.clock(today(1))
    assert market.lines("DAMWAMT").get("HE1 GEN A") == paid  # $1,000 + 20 MWh * ($40 - $30)


def test_a_statement_names_the_readings_that_it_lacks_and_is_final_without_any(short):
    short.clock(today(24))
    short.meters(today(1), today(23, 45), {"BASE": 25, "PEAK": 0}, 20, 5)
    assert revisions(short, "GEN")[-1].lacks[0] == "RTMG of HE24 i4 GEN BASE"
    short.meters(today(23, 45), today(24), {"BASE": 25, "PEAK": 0}, 20, 5)
    assert [(each.provisional, each.statement_version) for each in revisions(short, "GEN")[-1:]] == [
        (False, 1)
    ]


def test_a_correction_days_later_gives_a_new_version_and_the_old_stays_readable(short):
    short.clock(today(24))
    short.meters(today(1), today(24), {"BASE": 25, "PEAK": 0}, 20, 5)
    before = short.statements.ledger(D).charges("GEN")
    short.clock(today(24) + 9 * DAY, today(25) + 9 * DAY)
    short.ok(MeterData(interval=today(0), generation={"BASE": 26}))
    ledger = short.statements.ledger(D)
    moved = {qse: [(str(k), b - a) for k, a, b in ledger.latest(qse).changes] for qse in ledger.versions}
    assert moved == {
        "GEN": [("RTEIAMT HE1 i1 GEN N1", -200)],
        "LOAD": [("LARTRNAMT HE1 i1 LOAD", 160)],
        "TOWN": [("LARTRNAMT HE1 i1 TOWN", 40)],
        "RIVAL": [],
    }
    short.ok(PriceCorrection(name="RTSPP", start=today(0), point="N1", price=100, reason="bad telemetry"))
    assert short.lines("RTEIAMT")["HE1 i1 GEN N1"] == "-600.00"  # 26 MWh less 80 MW sold
    assert list(short.statements.ledger(D).versions["GEN"]) == [1, 2, 3]
    assert short.statements.ledger(D, "GEN", 1).charges("GEN") == before


@settings(max_examples=4, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.randoms(use_true_random=False))
def test_any_interleaving_or_repeat_of_inputs_ends_in_the_same_statement(open_market, random):
    def statement(arrange):
        market = ruc_market(open_market, 10, 11)
        market.clock(today(9, 59))
        market.scan(110, A=("ON", 90, 0, 100), SLOW=("ONRUC", 20, 20, 100))
        market.clock(today(10), today(11))
        inputs = [PriceCorrection(name="RTSPP", start=today(10), point="N1", price=77.77, reason="a test")]
        for n, t in enumerate(steps(today(10), today(11), INTERVAL)):
            inputs += [MeterData(interval=t, generation={"A": 20, "SLOW": 4 + n})]
            inputs += [
                MeterData(interval=t, load={qse: {"LZ": mwh + n}}) for qse, mwh in (("LOAD", 17), ("TOWN", 7))
            ]
        for item in arrange(inputs):
            market.ok(item)
        return market.statements.ledger(D).charges()

    found = statement(lambda inputs: random.sample(inputs * 2, 2 * len(inputs)))
    assert found == statement(list)
    assert sum(value for key, value in found.items() if key.name == "RUCMWAMT") < Decimal(-5000)
