"""Sums, prices, meters and past days, and which days and answers are judged at all."""

from datetime import date

import pytest

from basepoint.market.calendar import DAY, HOUR, day_start
from basepoint.market.measurements import MeterData, PriceCorrection
from basepoint.market.operator import Clock, Eea, Resettle
from tests.checker.story import Story, key, opened
from tests.harness import D, hours, resource, today

SALE, SHARE = key("RTEIAMT", today(0), qse="GEN", point="N1"), key("LARTRNAMT", today(0, 45), qse="LOAD")


def test_a_pool_nets_to_zero_over_its_hour():
    story = Story()
    story.lines({SALE: -100, SHARE: 100})
    assert story.faults() == []
    story.clock(today(1))
    story.lines({SHARE: 99.99})
    assert story.faults() == [
        "RTEIAMT + RTOBLAMT + NDRTOBLAMT + NDRTOPTAMT + LARTRNAMT is -$0.01 in HE1, not 0"
    ]


def test_one_pool_cannot_make_up_for_another():
    story = Story()
    story.lines({SALE: -100, SHARE._replace(name="LARUCAMT"): 100})
    assert len(story.faults("pool")) == 2


def test_a_statements_total_is_the_sum_of_its_lines():
    story = Story()
    story.lines({key("DAESAMT", today(0), qse="GEN", point="N1"): -100}, misadded_by=1)
    assert story.faults() == ["GEN's statement totals -$99.00, but its lines add up to -$100.00"]


def test_the_last_answer_of_a_running_market_may_be_unfinished():
    story = Story()
    story.lines({SALE: -100})
    assert (story.faults(running=True), len(story.faults())) == ([], 1)


def test_only_the_days_asked_for_are_reported():
    story = Story()
    story.lines({SALE: -100, SALE._replace(day=D + DAY): -100})
    assert [each.day for each in story.check(first=D + DAY)] == [D + DAY]
    assert [each.day for each in story.check(last=D)] == [D]


def priced(start, node, zone):
    """$20 at 100 MW for 600 s and $50 at 400 MW for 300 s: $30 by time, and $40 by load as well."""
    story = Story()
    story.clock(start + HOUR)
    story.sced(start, 20, 100)
    story.sced(start + HOUR / 6, 50, 400)
    story.publish({key("RTSPP", start, point="N1"): node, key("RTSPP", start, point="LZ"): zone})
    return story


@pytest.mark.parametrize(
    "start", [today(0), day_start(date(2011, 11, 6)) + 2 * HOUR], ids=["usual", "repeated"]
)
def test_a_node_is_priced_by_time_and_a_zone_by_load_too(start):
    assert priced(start, 30, 40).faults() == []
    assert [each.split(" is ")[1] for each in priced(start, 40, 30).faults()] == [
        "$40.00, but SCED gives $30.00",
        "$30.00, but SCED gives $40.00",
    ]


def test_a_corrected_price_replaces_sceds():
    story = priced(today(0), 30, 40)
    story.send(PriceCorrection(name="RTSPP", start=today(0), point="N1", price=35, reason="an error"))
    assert story.faults() == ["RTSPP HE1 i1 N1 is $30.00, but its correction gives $35.00"]
    story.publish({key("RTSPP", today(0), point="N1"): 35})
    assert story.faults() == []


def test_an_interval_with_a_sced_run_has_a_price():
    story = priced(today(0), 30, 40)
    story.sced(today(0, 15), 20)
    assert story.faults()[0] == "RTSPP HE1 i2 N1 is none, but SCED gives $20.00"


def test_a_day_ahead_price_is_the_dams():
    story = opened()
    story.dam(price=30)
    story.publish({key("DASPP", today(5), point="N1"): 31})
    assert story.faults() == ["DASPP HE6 N1 is $31.00, but the DAM gives $30.00"]


def test_generation_is_as_last_metered():
    story = Story()
    story.clock(today(1))
    story.real_time(0, 1, G=5)
    story.send(MeterData(interval=today(0), generation={"G": 6}))
    assert story.faults() == ["RTMG HE1 i1 G is 5 MWh, but the meter's reading is 6 MWh"]


def changed_late(item):
    story = Story()
    story.clock(today(23))
    story.clock(today(24))
    story.lines({SALE: -100, SHARE: 100})
    story.send(item)
    story.lines({SALE: -200, SHARE: 200})
    return story


@pytest.mark.parametrize(
    "item", [MeterData(interval=today(0)), Resettle(day=D), Eea(reason="late word", **hours(23, 25))]
)
def test_a_past_day_may_change_through_an_input_about_it(item):
    assert changed_late(item).faults() == []


@pytest.mark.parametrize(
    "item", [resource("G"), Clock(time=today(24)), MeterData(interval=today(24)), Resettle(day=D + DAY)]
)
def test_a_past_day_changes_through_no_other_input(item):
    (fault,) = changed_late(item).check()
    assert (fault.check, fault.day, fault.names) == ("past day", D, ("RTEIAMT", "LARTRNAMT"))


def test_a_sced_result_that_is_posted_after_midnight_prices_its_own_day():
    story = Story()
    story.send(MeterData(interval=today(0)))
    story.clock(today(24, 1))
    story.real_time(23, 24, price=25)
    assert story.faults() == []


def test_only_sums_are_checked_on_a_day_for_which_settlement_gave_up():
    story = priced(today(0), 30, 40)
    story.sced(today(0, 15), 20)
    untaken = {len(story.accepted)}
    assert (len(story.faults()), story.faults(untaken=untaken)) == (2, [])
    story.lines({SALE: -100})
    assert [each.check for each in story.check(untaken=untaken)] == ["pool"]


def test_a_fault_belongs_to_the_release_that_published_it_even_once_it_is_put_right():
    story = Story()
    current, story.release = story.release, "0.1.0"
    story.clock(today(1))
    story.real_time(0, 1, price=10)
    story.publish({key("RTSPP", today(0), point="N1"): 11})
    story.release = current
    story.send(Resettle(day=D))
    story.publish({key("RTSPP", today(0), point="N1"): 10})
    assert [(each.check, each.edition.release) for each in story.check()] == [("price", "0.1.0")]
