"""One RUC after another, on a bad day. A has 100 MW and is self-committed throughout."""

import pytest

from basepoint.events import topics
from basepoint.market import operator
from basepoint.market.calendar import DAY
from basepoint.market.measurements import SystemTelemetry
from basepoint.market.network import Bus
from basepoint.market.offers import DecommitRequest, SelfArranged
from basepoint.market.resources import Starts
from tests.harness import D, ahead, cop, hours, offer, resource, today, two_buses
from tests.ruc_desk import SLOW, RucDesk, altered, island

LONG = resource("LONG", lsl=20, min_up_hours=6, start_minutes=SLOW)
PEAK = resource("PEAK", lsl=20, start_minutes=SLOW)


def desk_with(*resources, **more):
    desk = RucDesk(resource("A"), *resources, **more)
    desk.take(cop("A", span=hours(0, 48)))
    return desk


def test_a_start_before_midnight_is_held_for_its_minimum_up_time_and_no_longer():
    desk = desk_with(LONG)
    desk.forecast(110, *[90] * 8, first=23)
    assert desk.druc(23, 24) == [("commit", "LONG", 23, 24)]
    assert desk.ruc(24, 32, today(14, 30), "DRUC") == [("commit", "LONG", 24, 29)]
    assert desk.ruc(24, 32) == []  # Its scan does not yet show it on line.
    desk.scan(today(23, 40), LONG="ONRUC")
    assert desk.ruc(25, 32) == []


def test_a_hold_ends_where_the_unit_is_out_of_service():
    desk = desk_with(LONG)
    desk.order("commit", "LONG", 1, 2)
    desk.take(cop("LONG", "OUT", hours(4, 5)))
    desk.forecast(*[90] * 8)
    assert desk.druc(0, 8) == [("commit", "LONG", 2, 4)]


@pytest.mark.parametrize("case", ["its own start", "a failed start", "no start"])
def test_ruc_holds_a_unit_only_for_a_start_that_it_ordered_and_got(case):
    desk = desk_with(LONG)
    desk.order("commit", "LONG", 1, 2)
    if case == "its own start":
        desk.take(cop("LONG", span=hours(0, 1)))
    desk.scan(ahead(6), LONG="ON" if case == "no start" else "OFF")
    desk.scan(today(0), LONG="OFF" if case == "a failed start" else "ON")
    desk.forecast(*[90] * 8)
    assert desk.ruc(2, 8) == []


@pytest.fixture
def decommitted():
    """BIG's LSL of 80 MW overloads a line that is derated to 50."""
    desk = RucDesk(resource("BIG", lsl=80), resource("CITY", node="N2"), network=two_buses(50))
    desk.take(cop("BIG", span=hours(2, 4), lsl=80), cop("CITY"))
    desk.forecast(90, 90, 90, 90)
    assert desk.druc(0, 4) == [("decommit", "BIG", 2, 4)]
    return desk


def test_a_decommitted_unit_is_recalled_for_the_hours_that_need_it_and_no_others(decommitted):
    assert decommitted.ruc(0, 4, ahead(15)) == []
    decommitted.take(two_buses(500), altered(PEAK, node="N2"), offer("PEAK", startup=100))
    assert decommitted.ruc(0, 4, ahead(16)) == []
    decommitted.forecast(180, first=3)
    assert decommitted.ruc(0, 4, ahead(17)) == [("recall", "BIG", 3, 4)]
    assert (decommitted.shortages(), decommitted.own(3)) == ([0, 0, 0, 0], ["BIG", "CITY"])


def test_a_unit_recalled_to_serve_load_over_an_overload_is_not_decommitted_again(decommitted):
    """Overloading the line by 30 MW costs 30 * 5,251, and being 80 MW short 80 * 3,001."""
    decommitted.forecast(180, first=3)
    assert decommitted.ruc(0, 4, ahead(15)) == [("recall", "BIG", 3, 4)]
    assert decommitted.ruc(0, 4, ahead(16)) == []


def test_a_decommitted_unit_that_has_left_its_cop_is_committed_like_any_other(decommitted):
    decommitted.take(two_buses(500), cop("BIG", "OFF", lsl=80))
    decommitted.forecast(180, first=3)
    assert decommitted.ruc(3, 4) == [("commit", "BIG", 3, 4)]


@pytest.mark.parametrize(
    ("minutes", "late", "chosen"), [(60, 1, ["HS"]), (60, 30, ["HS"]), (61, 1, []), (61, 0, [])]
)
def test_a_late_hruc_can_start_what_it_could_have_on_the_hour(minutes, late, chosen):
    desk = desk_with(resource("HS", lsl=20, start_minutes=Starts.flat(minutes)))
    desk.forecast(150, first=14)
    assert [name for _, name, *_ in desk.ruc(14, 15, today(13, late))] == chosen


@pytest.mark.parametrize(("late", "chosen"), [(1, "HS"), (30, "QUICK")])
def test_a_very_late_hruc_prefers_a_unit_that_will_be_in_time(late, chosen):
    """Missing 25 minutes of 20 MW at $3,001 outweighs the $1,000 between their starts."""
    desk = desk_with(resource("HS", lsl=20, start_minutes=Starts.flat(60)), resource("QUICK", lsl=20))
    desk.take(offer("HS", startup=1000), offer("QUICK", startup=2000))
    desk.forecast(150, first=14)
    assert desk.ruc(14, 15, today(13, late)) == [("commit", chosen, 14, 15)]


def test_ruc_studies_the_hours_that_have_a_forecast_and_tells_the_operator_of_the_rest():
    desk = desk_with(PEAK)
    desk.take(offer("PEAK", startup=100), DecommitRequest(resource="A", **hours(1, 2)))
    desk.forecast(150, None, None, 150)
    assert desk.ruc(0, 5, ahead(20)) == [("commit", "PEAK", 0, 1), ("commit", "PEAK", 3, 4)]
    assert [each.details[:71] for each in desk.told if each.area == "secure"] == [
        "There is none for LZ from 2011-08-03 01:00 CDT to 2011-08-03 03:00 CDT.",
        "There is none for LZ from 2011-08-03 04:00 CDT to 2011-08-03 05:00 CDT.",
    ]
    assert desk.result.assessments == ()


def test_a_zone_with_no_forecast_counts_as_last_measured_in_that_hour():
    buses = (Bus(name="1", zone="WEST", load_mw=500), Bus(name="2", zone="LZ", load_mw=100))
    desk = desk_with(PEAK, network=altered(two_buses(), buses=buses))
    desk.take(operator.Clock(time=today(7) - DAY))
    desk.take(SystemTelemetry(bus_load={"1": 30, "2": 5}))
    desk.forecast(90, 90, first=7)
    assert desk.druc(7, 9) == [("commit", "PEAK", 7, 8)]
    assert [hour.load_mw for hour in desk.result.hours] == [120, 90]
    assert "none for WEST" in desk.told[0].details


def test_load_and_units_that_are_cut_off_take_no_part():
    """The island has a third of the zone's load."""
    desk = desk_with(PEAK, altered(PEAK, name="FAR", node="N3"), network=island(load_mw=50))
    desk.take(cop("FAR", span=hours(1, 2)), offer("FAR", startup=1))
    desk.forecast(150, 180, 180)
    assert desk.druc(0, 3) == [("commit", "PEAK", 1, 3)]
    assert [hour.load_mw for hour in desk.result.hours] == [100, 120, 120]


@pytest.fixture
def aborted():
    """The plan wants 70 MW of Responsive Reserve, of which 10 are self-arranged and none bought."""
    desk = desk_with(*(altered(PEAK, name=name) for name in ("U1", "U2")), network=island())
    desk.take(
        operator.AsPlan(mw={"responsive": 70}, shares={"GEN": 1}, **hours(0, 1)),
    )
    desk.take(operator.AbortDam(day=D, reason="a fault", sasm_start=ahead(12)))
    desk.take(SelfArranged(qse="GEN", service="responsive", mw=10, **hours(0, 1)), offer("U1", startup=900))
    desk.forecast(100)
    assert desk.ruc(0, 1, ahead(18)) == [("commit", "U1", 0, 1)]
    return desk


def test_reserves_that_a_committed_unit_has_taken_on_are_not_committed_for_again(aborted):
    aborted.take(cop("U1", "ONRUC", lsl=20, reserves={"responsive": 60}))
    assert (aborted.ruc(0, 1, ahead(19)), aborted.snapshot.reserve_needs) == ([], ())


def test_other_cops_lower_the_shortfall_by_what_is_on_the_grid_and_not_self_arranged(aborted):
    aborted.take(altered(PEAK, name="FAR", node="N3"), cop("FAR", lsl=20, reserves={"responsive": 40}))
    aborted.take(cop("A", reserves={"responsive": 25}))
    aborted.ruc(0, 1, ahead(19))
    assert aborted.snapshot.reserve_needs == ({"responsive": 45},)


def test_a_review_that_comes_after_the_qse_has_self_committed_commits_nothing(open_market):
    market = open_market(resource("A"), PEAK)
    market.forecast(110, hours(10, 12))
    market.ok(cop("A"), operator.ReviewMode(manual=True))
    market.clock(ahead(10), ahead(14, 30))
    assert [each.resource for each in market.last(topics.RUC_RESULTS).recommended] == ["PEAK"]
    market.ok(cop("PEAK", span=hours(10, 12), lsl=20), sender="GEN")
    market.ok(operator.RucReview(day=D, run="DRUC"))
    assert (market.given("RUC"), market.notices(area="secure")[-1].subject) == (
        {},
        "DRUC: PEAK is not committed",
    )
