import pytest

from basepoint.clearing import two_step
from basepoint.errors import SolveFailed
from basepoint.events import topics
from basepoint.market import offers, operator
from basepoint.market.calendar import DAY, HOUR, steps
from basepoint.market.measurements import SystemTelemetry
from tests.harness import D, ahead, cop, hours, offer, resource, today


@pytest.fixture
def market(open_market):
    return open_market(resource("A", entity="Acme Holdings"), resource("B"), days=2)


def curves_at(market, moment):
    market.clock(moment)
    return {unit.resource: unit for unit in market.last(topics.SCED_CURVES).units}


def test_status_comes_from_telemetry_and_not_from_the_cop(market):
    market.ok(cop("A", "OFF"), cop("B", "ON"))
    market.scan(50, A=("ON", 50, 0, 100), B=("OFF", 0, 0, 100))
    assert list(curves_at(market, today(0))) == ["A"]


def test_a_proxy_curve_is_marked_and_names_its_entity_through_to_the_result(market):
    market.ok(offer("B"), offers.OutputSchedule(resource="A", mw=40, **hours()))
    market.scan(50, A=("ON", 50, 0, 100), B=("ON", 0, 0, 100))
    assert curves_at(market, today(0))["A"].curve[1] == (40, -249.99)
    marks = [(point.proxy, point.entity, point.mw) for point in market.last(topics.SCED_RESULTS).base_points]
    assert marks == [
        (True, "Acme Holdings", 40.086),
        (False, "Owner", 9.914),
    ]  # $30 is 280 / 3,250 up the step.


def test_replacement_cancellation_and_expiry_each_hold_for_their_own_hours(market):
    market.ok(offer("A", 30, expires=today(3, 30)), offer("A", 45, hours(1, 2)))
    market.ok(offers.Cancellation(of="three_part_offer", resource="A", **hours(2, 3)))
    market.scan(50, A=("ON", 50, 0, 100))
    found = [curves_at(market, moment)["A"].offer for moment in (*map(today, range(4)), today(3, 30))]
    assert [curve and curve[0][1] for curve in found] == [30, 45, None, 30, None]


def test_the_dam_takes_offers_as_they_stood_at_its_close(market):
    def bid(name, **more):
        return offers.EnergyBid(
            **{"qse": "LOAD", "id": name, "point": "LZ", "curve": ((5, 9),)} | hours(0, 4) | more
        )

    market.ok(offer("A", 30), bid("GONE", expires=ahead(10)), bid("CUT"), bid("BLOCK", multi_hour=True))
    market.ok(
        *(
            offers.Cancellation(of="energy_bid", qse="LOAD", id=name, **hours(1, 2))
            for name in ("CUT", "BLOCK")
        )
    )
    market.ok(operator.PostponeDam(day=D, dam_start=ahead(12), reason="a fault"))
    market.clock(ahead(10))
    market.ok(offer("A", 99), offer("B"))
    market.clock(ahead(12))
    snapshot = market.last(topics.DAM_SNAPSHOTS)
    assert [(each.id, each.start, each.end) for each in snapshot.energy_bids] == [
        ("CUT", today(0), today(1)),
        ("CUT", today(2), today(4)),
    ]
    assert [(unit.resource.name, unit.hours[0].offer.curve[0][1]) for unit in snapshot.units] == [("A", 30)]


def test_an_hruc_covers_the_rest_of_the_day_and_the_next_once_its_druc_has_run(market):
    market.clock(today(10), today(14), today(14, 30), today(15))
    periods = [(s.run.kind, s.run.start, s.run.end) for s in market.payloads(topics.RUC_SNAPSHOTS)][1:]
    assert periods == [
        ("HRUC", today(15), today(24)),
        ("DRUC", today(24), today(48)),
        ("HRUC", today(16), today(48)),
    ]


def test_ruc_costs_a_unit_with_no_offer_at_150_percent_of_its_cap(market):
    market.forecast(10)
    market.clock(ahead(10), ahead(14, 30))
    terms = market.last(topics.RUC_SNAPSHOTS).units[0].hours[0]
    assert (terms.startup.hot, terms.min_energy, terms.energy) == (7500, 90, 0.058)


def test_load_is_distributed_as_in_the_week_before_or_as_on_a_proxy_day(open_market):
    market = open_market(days=10)
    for n in range(8):
        for hour in steps(today(0), today(24)) if n == 0 else [today(0)]:
            market.clock(hour + n * DAY)
            market.ok(SystemTelemetry(bus_load={"1": 80 if n == 0 else 10 * n, "2": 100}))
    market.clock(today(10) + 7 * DAY)
    assert market.last(topics.DAM_SNAPSHOTS).distribution[0] == (40, 100)  # The mean of 10 to 70.
    market.ok(operator.ProxyDay(day=D + 9 * DAY, like=D, scale={"2": 0.5}))
    assert market.sections(operator.ProxyDay(day=D + 9 * DAY, like=D + DAY)) == ["4.5.1(5)"]
    market.clock(today(10) + 8 * DAY)
    assert market.last(topics.DAM_SNAPSHOTS).distribution[0] == (80, 50)


def test_a_run_on_stale_telemetry_is_flagged_and_regulation_is_summed(market):
    market.clock(today(0))
    market.scan(50, 12, A=("ON", 50, 0, 100))
    market.clock(today(0) + HOUR / 2)
    assert market.last(topics.SCED_RESULTS).stale == ("A", "system")
    market.clock(today(0, 59, 30))
    market.scan(50, A=("ON", 50, 0, 100))
    market.clock(today(1))
    assert (market.last(topics.SCED_RESULTS).stale, market.last(topics.SCED_RESULTS).regulation_mwh) == (
        (),
        11.9,
    )


def test_a_failed_solve_raises_an_alarm_and_leaves_the_last_result_in_force(market, monkeypatch):
    def fail(*_):
        raise SolveFailed("numerical trouble")

    market.ok(offer("A", 30))
    market.scan(50, A=("ON", 50, 0, 100))
    market.clock(today(0))
    monkeypatch.setattr(two_step, "dispatch", fail)
    market.clock(today(0, 15))
    assert market.notices(level="alarm")[-1].reason == "numerical trouble"
    assert market.given("RTSPP")["HE1 i2 N1"] == 30


def test_a_ruc_with_no_forecast_raises_an_alarm_and_assumes_nothing(market):
    market.clock(ahead(10), ahead(14, 30))
    assert (
        market.last(topics.RUC_RESULTS).cause
        == "the snapshot lacks a load forecast for LZ from 2011-08-03 00:00 CDT"
    )
