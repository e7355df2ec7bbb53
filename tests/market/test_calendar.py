from datetime import UTC, date, datetime

import pytest

from basepoint.market.calendar import hour_start, hours_of, label
from basepoint.market.curve import area, clip, price_at


def test_the_spring_day_lacks_hour_ending_3():
    assert [label(hour).ending for hour in hours_of(date(2024, 3, 10))] == [1, 2, *range(4, 25)]
    with pytest.raises(ValueError, match="no hour ending 3"):
        hour_start(date(2024, 3, 10), 3)


def test_the_autumn_day_has_hour_ending_2_twice():
    labels = [label(hour)[1:] for hour in hours_of(date(2024, 11, 3))]
    assert labels[:4] == [(1, False), (2, False), (2, True), (3, False)]
    assert len(labels) == 25
    assert hour_start(date(2024, 11, 3), 2, True) == datetime(2024, 11, 3, 7, tzinfo=UTC)


def test_only_that_hour_can_be_repeated():
    with pytest.raises(ValueError, match="no repeated hour ending 2"):
        hour_start(date(2024, 11, 4), 2, True)


@pytest.mark.parametrize(
    ("day", "cap"),
    [
        ("2009-01-01", 2250),
        ("2011-01-31", 2250),
        ("2011-02-01", 3000),
        ("2015-06-01", 9000),
        ("2026-01-01", 5000),
    ],
)
def test_swcap_follows_the_operating_day(rules, day, cap):
    assert rules.swcap(date.fromisoformat(day)) == cap


def test_a_curve_is_linear_between_points_and_has_two_prices_at_a_step():
    curve = ((0, 10), (100, 20), (100, 50), (200, 50))
    assert [price_at(curve, 50), price_at(curve, 100), price_at(curve, 100, upper=True)] == [15, 20, 50]
    assert area(curve, 50, 150) == 50 * 17.5 + 50 * 50


def test_clipping_adds_a_point_at_each_crossing():
    assert clip(((0, 0), (100, 100)), 20, 60) == ((0, 20), (20, 20), (60, 60), (100, 60))
