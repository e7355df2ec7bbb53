"""A cost is paid once, and only if it was met."""

from decimal import Decimal

import pytest

from basepoint.formats.rulebook import load_rulebook
from basepoint.market import operator
from basepoint.market.measurements import Telemetry, UnitTelemetry
from basepoint.market.network import Bus
from basepoint.market.offers import AsOffer, Cancellation
from basepoint.market.resources import Configuration, Starts
from tests.harness import D, ahead, bid, cop, hours, offer, resource, today, two_buses

SLOW = {"qse": "RIVAL", "lsl": 20, "start_minutes": Starts.flat(120)}
BASE = ("ON", 90, 0, 100)


def paid(market, *names):
    return [sum(map(Decimal, market.lines(name).values())) for name in names]


def sold_in_the_dam(open_market, first, **options):
    """SLOW sells 30 MW at $30 in HE11 and HE12, and RUC needs it from `first` o'clock."""
    market = open_market(resource("A"), resource("SLOW", **SLOW), **options)
    market.forecast(90)
    market.forecast(110, hours(first, 12))
    market.ok(
        cop("A"),
        offer("A", 10, startup=0, min_energy=10),
        offer("SLOW", 30, startup=5000, min_energy=40, low=20),
        bid(130, 900, hours(10, 12)),
    )
    market.scan(90, A=BASE, SLOW=("OFF", 0, 20, 100))
    market.clock(ahead(10))
    return market


def run_slow(market, first):
    market.clock(ahead(14, 30), today(first - 1, 59))
    market.scan(110, A=BASE, SLOW=("ONRUC", 20, 20, 100))
    market.clock(today(first), today(12))
    market.meters(today(first), today(12), {"A": 22.5, "SLOW": 5}, 27.5)


def test_one_start_for_the_dam_and_ruc_is_paid_once_and_explain_says_by_whom(open_market, cli):
    market = sold_in_the_dam(open_market, 8)
    market.ok(cop("SLOW", "ON", hours(10, 12), lsl=20), sender="RIVAL")
    run_slow(market, 8)
    # The DAM: $5,000 + 40 MWh * ($40 - $30). RUC: 40 MWh * ($40 - $10).
    assert paid(market, "DAMWAMT", "RUCMWAMT") == [-5400, -1200]
    dam, ruc = (
        " ".join(cli("explain", name, "--log", market.path, "--resource", "SLOW", "--hour", hour).out.split())
        for name, hour in (("DAMWAMT", 11), ("RUCMWAMT", 9))
    )
    assert "it started at 2011-08-03 07:59 CDT after" in dam
    assert "its start at 2011-08-03 07:59 CDT is in the DAM's make-whole" in ruc


def test_an_hour_with_an_award_and_an_instruction_settles_as_the_dams(open_market):
    market = sold_in_the_dam(open_market, 10)
    run_slow(market, 10)
    assert [each.subject for each in market.notices(area="qse")] == ["DRUC commits SLOW"]
    assert paid(market, "DAMWAMT", "RUCMWAMT", "RUCCBAMT") == [-5400, 0, 0]


def test_a_unit_that_never_runs_loses_its_make_whole_even_if_the_clock_jumps_days(open_market):
    market = sold_in_the_dam(open_market, 10)
    assert paid(market, "DAMWAMT") == [-5400]
    market.clock(today(24 * 5))
    assert paid(market, "DAMWAMT") == [0]


def unscanned(open_market, *more):
    market = open_market(resource("A"), resource("SLOW", **SLOW))
    market.forecast(90)
    market.forecast(110, hours(10, 12))
    market.ok(cop("A"), offer("A", 10), cop("SLOW", "OFF", lsl=20), *more)
    market.scan(90, A=BASE)
    market.clock(ahead(10), ahead(14, 30))
    return market


def test_a_start_that_the_first_scan_dates_is_paid(open_market):
    market = unscanned(open_market)
    market.clock(today(9, 59))
    scan = UnitTelemetry(status="ONRUC", mw=20, lsl=20, hsl=100, since=today(9, 59))
    market.ok(Telemetry(units={"SLOW": scan}))
    market.clock(today(10), today(12))
    market.meters(today(10), today(12), {"A": 22.5, "SLOW": 5}, 27.5)
    assert paid(market, "RUCMWAMT") == [-7000]  # $5,000 + 40 MWh * ($60 - $10)


def test_hours_that_the_qse_planned_while_the_review_waited_are_its_own(open_market):
    market = unscanned(open_market, operator.ReviewMode(manual=True))
    market.scan(90, SLOW=("OFF", 0, 20, 100))
    market.ok(cop("SLOW", "ON", hours(10, 12), 20), sender="RIVAL")
    market.ok(operator.RucReview(day=D, run="DRUC"))
    run_slow(market, 10)
    assert (paid(market, "RUCMWAMT"), market.given("RUC")) == ([0], {})


def test_a_dam_commitment_that_sells_no_energy_is_made_whole_evenly(open_market):
    market, span = open_market(resource("G")), hours(0, 2)
    reserve = {"mw": 100, "prices": {"responsive": 2}, "linked": True, "expires": today(2)}
    market.ok(
        operator.AsPlan(mw={"responsive": 25}, shares={"LOAD": 1}, **span),
        offer("G", span=span),
        AsOffer(qse="GEN", id="1", resource="G", **reserve, **span),
    )
    market.scan(50, G=("OFF", 0, 0, 100))
    market.clock(ahead(10), ahead(23, 59))
    market.scan(50, G=("ON", 0, 0, 100))
    market.clock(today(2))
    assert market.lines("DAMWAMT") == {"HE1 GEN G": "-450.00", "HE2 GEN G": "-450.00"}  # $1,000 - 50 * $2


def train_market(open_market, *items):
    """CC1 is 20 to 50 MW and starts for $5,000. CC2 is 60 to 150 MW, for $8,000, and only from CC1."""
    usual = {"qse": "RIVAL", "category": "combined_cycle_large", "start_minutes": Starts.flat(120)}
    small = Configuration(train="T", moves_to=("CC2",))
    large = Configuration(train="T", can_start=False, can_stop=False, moves_to=("CC1",))
    market = open_market(
        resource("A"),
        resource("CC1", lsl=20, hsl=50, configuration=small, **usual),
        resource("CC2", lsl=60, hsl=150, turbines=2, configuration=large, **usual),
    )
    market.forecast(90)
    market.ok(
        cop("A"),
        offer("A", 10, startup=0, min_energy=10),
        offer("CC1", 30, startup=5000, min_energy=30, low=20, high=50),
        offer("CC2", 30, startup=8000, min_energy=30, low=60, high=150),
        *items,
    )
    run_train(market, None)
    return market


def run_train(market, name):
    cc1 = ("ON", 20, 20, 50) if name == "CC1" else ("OFF", 0, 20, 50)
    cc2 = ("ON", 60, 60, 150) if name == "CC2" else ("OFF", 0, 60, 150)
    market.scan(110, A=BASE, CC1=cc1, CC2=cc2)


def play(market, *names):
    """The train runs at LSL in these configurations from 1000, an hour each, and the price is $10."""
    market.clock(today(9, 59))
    for hour, name in enumerate(names, 10):
        run_train(market, name)
        market.clock(*[today(hour)] * (hour == 10), today(hour + 1))
        output = {"A": 12.5, "CC1": 5 * (name == "CC1"), "CC2": 15 * (name == "CC2")}
        market.meters(today(hour), today(hour + 1), output, sum(output.values()))


def test_ruc_pays_a_train_one_start_and_the_step_for_a_move(open_market):
    market = train_market(open_market)
    market.forecast(130, hours(10, 13))
    market.forecast(200, hours(11, 12))
    market.clock(ahead(10), ahead(14, 30))
    play(market, "CC1", "CC2", "CC1")
    assert market.given("SUPR") == {"HE11 RIVAL CC1": 5000, "HE12 RIVAL CC2": 3000}
    # $5,000 + $3,000 + 100 MWh * ($30 - $10) is $10,000, over three hours.
    assert list(market.lines("RUCMWAMT").values()) == ["-3333.33"] * 3


def test_ruc_pays_only_what_it_adds_to_a_train_that_its_qse_runs(open_market):
    market = train_market(open_market, cop("CC1", "ON", hours(10, 13), 20, 50))
    market.forecast(200, hours(11, 12))
    market.clock(ahead(10), ahead(14, 30))
    play(market, "CC1", "CC2", "CC1")
    assert market.lines("RUCMWAMT") == {"HE12 RIVAL CC2": "-3800.00"}  # $3,000 + (60 - 20) MWh * ($30 - $10)
    assert (market.given("HSL"), market.given("QHSL")) == ({"HE12 RIVAL CC2": 150}, {"HE12 RIVAL CC2": 50})


@pytest.mark.parametrize(("second", "owed"), [("CC2", -8000), ("CC1", -5000)])
def test_the_dam_makes_a_train_whole_as_one_machine_for_the_moves_it_makes(open_market, second, owed):
    """Its energy sells at its own $30, so only the start and the move are unpaid."""
    bids = [bid(mw, 900, hours(hour, hour + 1)) for hour, mw in ((10, 130), (11, 200), (12, 130))]
    market = train_market(open_market, *bids)
    market.clock(ahead(10))
    assert market.given("DAESR").keys() >= {"HE11 RIVAL CC1", "HE12 RIVAL CC2", "HE13 RIVAL CC1"}
    play(market, "CC1", second, "CC1")
    assert paid(market, "DAMWAMT") == [owed]


def test_station_service_earns_no_make_whole(open_market):
    market = unscanned(open_market)
    market.scan(150, A=("ON", 100, 0, 100), SLOW=("OFF", -2, 20, 100))
    market.clock(today(10), today(12))
    market.meters(today(10), today(12), {"A": 25, "SLOW": -0.5}, 24.5)
    assert (market.given("RTSPP")["HE11 i1 N1"], paid(market, "RUCMWAMT")) == (2250, [0])


def test_onruc_in_hours_that_no_ruc_ordered_is_clawed_back_like_on(open_market):
    market = unscanned(open_market)
    market.ok(cop("SLOW", "ONRUC", hours(10, 14), 20), sender="RIVAL")
    assert list(market.given("QCLAW")) == ["HE13 RIVAL SLOW", "HE14 RIVAL SLOW"]


def test_ruc_does_not_guarantee_again_what_the_dam_bought_from_the_smaller_configuration(open_market):
    market = train_market(open_market, bid(150, 900, hours(10, 12)))
    market.ok(Cancellation(of="three_part_offer", resource="CC2", **hours()))
    market.forecast(200, hours(11, 12))
    market.clock(ahead(10))
    market.ok(
        offer("CC2", 30, startup=8000, min_energy=30, low=60, high=150),
        cop("CC1", "ON", hours(10, 13), 20, 50),
    )
    market.clock(ahead(14, 30))
    play(market, "CC1", "CC2")
    assert market.lines("RUCMWAMT") == {"HE12 RIVAL CC2": "-3200.00"}  # $3,000 + (60 - 50) MWh * ($30 - $10)


def test_a_train_that_starts_cold_in_a_smaller_configuration_gets_that_cold_start(open_market):
    small, large = (
        resource(name, hsl=hsl, configuration=Configuration(train="T"))
        for name, hsl in (("CC1", 50), ("CC2", 150))
    )
    market, warmths = open_market(small, large), Starts(hot=3000, intermediate=6000, cold=9000)
    market.ok(
        offer("CC1", high=50).model_copy(update={"startup": warmths}), offer("CC2", startup=10000, high=150)
    )
    market.ok(bid(120, 900, hours(0, 1)))
    market.scan(50, CC1=("OFF", 0, 0, 50), CC2=("OFF", 0, 0, 150))
    market.clock(ahead(10), ahead(23, 59))
    market.scan(50, CC1=("ON", 50, 0, 50))
    assert market.given("SUO") == {"HE1 GEN CC2": 9000}


def test_an_hour_that_is_the_dams_gets_no_ruc_floor(open_market):
    market = sold_in_the_dam(open_market, 10, rules=load_rulebook("nodal-2024"))
    market.clock(ahead(14, 30), today(8))
    market.scan(180, A=("ON", 100, 0, 100), SLOW=("ON", 80, 20, 100))
    market.clock(today(10))
    assert market.notices(area="qse")[-1].subject.endswith("commits SLOW")
    assert market.given("RTSPP")["HE11 i1 LZ"] == 30


def test_a_qse_keeps_the_capacity_from_which_ruc_moved_its_train_up(open_market):
    market = train_market(open_market, cop("CC1", "ON", hours(10, 13), 20, 50))
    market.forecast(200, hours(11, 12))
    market.clock(ahead(10), ahead(14, 30))
    market.ok(cop("CC1", "OFF", hours(11, 12), 20, 50), cop("CC2", "ONRUC", hours(11, 12), 60, 150))
    market.clock(today(10))
    assert market.given("RUCCAPADJ")["HE12 RIVAL"] == 50


def test_a_unit_that_is_cut_off_is_no_capacity_of_its_qses(open_market):
    grid = two_buses()
    grid = grid.model_copy(update={"buses": (*grid.buses, Bus(name="3")), "nodes": grid.nodes | {"N3": "3"}})
    market = open_market(resource("A"), resource("I", node="N3"), network=grid)
    market.forecast(50)
    market.ok(cop("A", hsl=60), cop("I"))
    market.clock(ahead(23))
    assert market.given("RUCCAPADJ")["HE1 GEN"] == 60


def test_a_trains_meter_replaces_the_estimate_for_its_other_configuration(open_market):
    market = train_market(open_market)
    market.scan(120, A=("ON", 100, 0, 100), CC1=("ON", 20, 20, 20))
    market.clock(today(0), today(0, 15))
    market.meters(today(0), today(0, 15), {"CC2": 5}, 30)
    price = market.given("RTSPP")["HE1 i1 N1"]
    assert float(market.lines("RTEIAMT")["HE1 i1 RIVAL N1"]) == -5 * price != 0
