"""RUC with a train of CC1 (20-50 MW) and CC2 (60-150 MW, reached only from CC1), beside A's 100 MW."""

import pytest

from basepoint.market.resources import Starts
from basepoint_scheduler.shared import initial_state
from tests.harness import ahead, cop, hours, offer, resource, today, two_buses
from tests.ruc_desk import CC1, CC2, SLOW, RucDesk, altered

OFFERS = (
    offer("CC1", span=hours(0, 48), startup=5000, min_energy=30),
    offer("CC2", span=hours(0, 48), startup=8000, min_energy=30),
)
NO_STOP = altered(CC2, configuration=altered(CC2.configuration, can_stop=False))


def desk_with(*resources):
    desk = RucDesk(resource("A"), CC1, CC2, *resources)
    desk.take(cop("A", span=hours(0, 48)), *OFFERS)
    return desk


def test_two_configurations_in_the_cops_do_not_stop_ruc_from_committing_others():
    desk = desk_with(resource("PEAK", lsl=20, start_minutes=SLOW))
    desk.take(cop("CC1", span=hours(1, 3)), cop("CC2", span=hours(2, 3), hsl=150), offer("PEAK"))
    desk.forecast(180, 90, 240)
    assert desk.druc(0, 3) == [("commit", "PEAK", 0, 1)]
    assert desk.shortages() == [0, 0, 0]


def test_a_qse_may_move_up_from_a_configuration_that_ruc_committed():
    desk = desk_with()
    desk.forecast(130, 130, 130)
    assert desk.druc(0, 3) == [("commit", "CC1", 0, 3)]
    desk.take(cop("CC2", span=hours(1, 2), hsl=150))
    assert desk.ruc(0, 3) == []
    assert [set(hour.output) - {"A"} for hour in desk.result.hours] == [{"CC1"}, {"CC2"}, {"CC1"}]


@pytest.mark.parametrize(("rival_start", "chosen"), [(3300, "PEAK"), (3500, "CC2")])
def test_ruc_moves_a_train_up_for_the_cost_of_the_step(rival_start, chosen):
    """The step costs 8,000 - 5,000 + (60 - 20) * 30 = $4,200, and the peaker its start + 20 * 40."""
    desk = desk_with(resource("PEAK", lsl=20, start_minutes=SLOW))
    desk.take(cop("CC1"), offer("PEAK", startup=rival_start))
    desk.forecast(130, 220, 130)
    assert desk.druc(0, 3) == [("commit", chosen, 1, 2)]
    assert (desk.shortages(), desk.own(1)) == ([0, 0, 0], ["A", "CC1"])


def test_a_train_is_not_moved_up_because_the_larger_configuration_is_offered_cheaper():
    desk = desk_with()
    desk.take(cop("CC1"), offer("CC2", startup=0, min_energy=0))
    desk.forecast(140, 140)
    assert desk.druc(0, 2) == []


def test_a_train_that_is_moved_up_still_holds_its_reserves():
    desk = desk_with()
    desk.take(cop("CC1", hsl=50, reserves={"responsive": 20}))
    desk.forecast(100, 240)
    assert (desk.druc(0, 2), desk.shortages()) == ([("commit", "CC2", 1, 2)], [0, 10])
    assert (desk.ruc(0, 2), desk.shortages()) == ([], [0, 10])


def test_a_move_down_costs_nothing_however_the_starts_are_offered():
    """From CC2, an hour of CC1 costs 20 * 30 = $600, and another of CC2 60 * 30 = $1,800."""
    desk = desk_with()
    desk.take(cop("CC2", span=hours(0, 1), hsl=150), offer("CC1", startup=20000, min_energy=30))
    desk.forecast(200, 130)
    assert desk.druc(0, 2) == [("commit", "CC1", 1, 2)]


def test_review_keeps_the_configuration_through_which_a_slower_one_is_reached():
    desk = desk_with(altered(CC1, start_minutes=Starts.flat(60)))
    desk.forecast(90, 90, 90, 200, 200)
    assert desk.druc(0, 5) == [("commit", "CC1", 2, 3), ("commit", "CC2", 3, 5)]


def test_review_leaves_a_whole_run_of_hour_start_configurations_to_a_later_hruc():
    desk = desk_with(*(altered(each, start_minutes=Starts.flat(60)) for each in (CC1, CC2)))
    desk.forecast(90, 90, 90, 200, 200)
    assert desk.druc(0, 5) == []
    assert desk.ruc(2, 5) == [("commit", "CC1", 2, 3), ("commit", "CC2", 3, 5)]


def test_ruc_adds_the_way_into_and_out_of_a_commitment_but_not_of_a_cop():
    desk = desk_with(NO_STOP)
    desk.order("commit", "CC2", 2, 3)
    desk.take(cop("CC2", span=hours(6, 7), hsl=150))
    desk.forecast(*[90] * 9)
    assert desk.druc(0, 9) == [("commit", "CC1", 1, 2), ("commit", "CC1", 3, 4)]


def test_a_train_that_ruc_left_unable_to_stop_at_midnight_is_brought_down_the_next_day():
    desk = desk_with(NO_STOP)
    desk.forecast(90, 200, 90, 90, first=22)
    assert desk.druc(22, 24) == [("commit", "CC1", 22, 23), ("commit", "CC2", 23, 24)]
    assert desk.ruc(24, 26, today(14, 30), "DRUC") == [("commit", "CC1", 24, 25)]


def test_a_minimum_up_time_is_served_in_any_configuration_and_a_move_is_no_rest():
    desk = desk_with(altered(CC1, min_up_hours=4, min_down_hours=4))
    desk.forecast(130, 200, 90, 90, 90)
    assert desk.druc(0, 5) == [("commit", "CC1", 0, 1), ("commit", "CC1", 2, 4), ("commit", "CC2", 1, 2)]


def test_a_train_is_not_decommitted_from_above_a_ruc_commitment():
    desk = desk_with(resource("CITY", node="N2", hsl=300))
    desk.order("commit", "CC1", 0, 1)
    desk.take(two_buses(50), cop("CITY", hsl=300), cop("CC2", span=hours(0, 2), lsl=60, hsl=150))
    desk.forecast(200, 200)
    assert desk.druc(0, 2) == [("decommit", "CC2", 1, 2)]


def states(desk, hour):
    found = (initial_state(each, today(hour), desk.book) for each in (CC1, CC2))
    return [(each.online, each.hours) for each in found]


def test_a_trains_time_on_line_runs_from_its_start_through_every_move():
    desk = desk_with()
    desk.scan(today(0), CC1="OFF", CC2="OFF")
    desk.scan(today(1), CC1="ON")
    desk.scan(today(4), CC1="OFF")
    desk.scan(today(4, 1), CC2="ON")
    assert states(desk, 5) == [(False, 1), (True, 4)]
    desk.take(cop("CC1", span=hours(5, 6)))
    assert states(desk, 6) == [(True, 5), (False, 1)]
    desk.scan(today(6), CC2="OFF")
    desk.scan(today(8), CC1="ON")
    assert states(desk, 9) == [(True, 1), (False, 3)]


def test_a_train_whose_scan_is_behind_its_move_is_not_taken_to_have_stopped():
    desk = desk_with()
    desk.take(cop("CC1", "OFF"), cop("CC2"))
    desk.scan(today(0), CC1="ON", CC2="OFF")
    assert [online for online, _ in states(desk, 1)] == [False, True]


def test_a_start_takes_the_notice_of_the_trains_warmth():
    """CC1 has never run, but the train stopped three hours before, so it starts hot."""
    desk = desk_with(altered(CC1, start_minutes=Starts(hot=60, intermediate=300, cold=300)))
    desk.scan(ahead(12), CC1="OFF", CC2="ON")
    desk.scan(ahead(21), CC2="OFF")
    desk.forecast(130)
    assert desk.ruc(0, 1) == [("commit", "CC1", 0, 1)]
