"""No start is paid twice or without happening, and none that plainly happened goes unpaid."""

import pytest

from basepoint.market.calendar import DAY
from basepoint.market.resources import Starts
from tests.checker.story import Story, committed, opened
from tests.harness import D, ahead, cop, hours, offer, today

PAID = {"SUPR": 5000, "RUCSUFLAG": 1}


def ruc_start(*scans, paid=PAID, ordered_at=None, prepare=lambda story: None):
    """RUC commits G from 1000 to 1200. A scan is its time, and whether G is on line."""
    story = opened()
    prepare(story)
    pending = [(ordered_at or story.now, None), *scans]
    for time, online in sorted(pending, key=lambda each: each[0]):
        if online is None:
            story.clock(time)
            story.ruc("G", 10, 12)
        else:
            story.scan(time, G=online)
    story.clock(today(13))
    committed(story, "G", 10, 12)
    story.give("G", 10, RUC=1, **paid)
    return story.faults()


@pytest.mark.parametrize("time", [today(4), today(9, 59), today(11, 59)])
def test_a_start_from_six_hours_before_a_commitment_to_its_end_may_be_paid(time):
    assert ruc_start((time, True)) == []


@pytest.mark.parametrize(
    ("scans", "ordered_at"),
    [
        ([], None),
        ([(today(3, 59), True)], None),
        ([(today(12), True)], None),
        ([(today(8), True), (today(9), False)], None),
        ([(today(7), True)], today(8)),
    ],
    ids=["failed", "too early", "too late", "tripped beforehand", "before the instruction"],
)
def test_a_start_that_was_not_made_for_the_commitment_may_not(scans, ordered_at):
    assert ruc_start(*scans, ordered_at=ordered_at) == [
        "RUC pays G $5,000.00 for a start in HE11, but telemetry shows none made for it"
    ]


def test_a_start_that_plainly_served_a_commitment_must_be_paid():
    assert ruc_start((today(9, 59), True), paid={}) == [
        "G started at 2011-08-03 09:59 CDT for RUC's commitment from HE11, and is not paid"
    ]


def test_ruc_pays_for_no_start_that_the_qse_had_planned():
    def plan(story):
        story.send(cop("G", span=hours(8, 10)))

    assert ruc_start((today(7, 59), True), paid={}, prepare=plan) == []
    assert "already planned" in ruc_start((today(7, 59), True), prepare=plan)[0]


def test_a_hot_start_is_not_paid_as_a_cold_one():
    def tiers(story):
        tiered = offer("G").model_copy(update={"startup": Starts(hot=3000, intermediate=4000, cold=5000)})
        story.send(tiered)

    after_two_hours_off = (today(1), True), (today(7), False), (today(9), True)
    assert ruc_start(*after_two_hours_off, paid=PAID | {"SUPR": 3000}, prepare=tiers) == []
    assert "more than its offer" in ruc_start(*after_two_hours_off, prepare=tiers)[0]


def test_a_first_scan_shows_a_start_only_if_it_says_since_when():
    for since, count in ((today(9), 0), (None, 1)):
        story = Story()
        story.offers()
        story.ruc("G", 10, 11)
        story.scan(today(9, 30), since=since, G=True)
        committed(story, "G", 10, 11, **PAID)
        assert len(story.faults()) == count


def test_a_scan_far_outside_the_registration_shows_no_start():
    story = opened()
    story.ruc("G", 10, 11)
    story.scan(today(9, 30), mw=100_000, G=True)
    committed(story, "G", 10, 11, **PAID)
    assert "telemetry shows none" in story.faults()[0]


@pytest.mark.parametrize(("flag", "faults"), [(0, 0), (1, 1)])
def test_the_dam_and_ruc_do_not_both_pay_one_start(flag, faults):
    story = opened()
    story.dam(("G", 10, 20, 5000))
    story.ruc("G", 8, 10)
    story.scan(today(7, 59), G=True)
    story.clock(today(11))
    committed(story, "G", 8, 10)
    story.give("G", 8, **PAID)
    story.give("G", 10, SUO=5000, DASUFLAG=flag)
    paid = "the DAM pays G $5,000.00 for a start in HE11"
    twice = f"{paid}, but RUC pays for the same one, from 2011-08-03 08:00 CDT"
    assert story.faults("start") == [twice] * faults


@pytest.mark.parametrize(("now", "faults"), [(today(10, 59), 0), (today(11), 1)])
def test_a_dam_start_stands_unproven_until_its_hour_is_over(now, faults):
    story = opened()
    story.dam(("G", 10, 20, 5000))
    story.give("G", 10, SUO=5000)
    story.clock(now)
    assert len(story.faults("start")) == faults


@pytest.mark.parametrize(("release", "faults"), [(None, 1), ("0.1.0", 0)])
def test_a_start_that_one_day_has_paid_is_not_paid_by_the_next_under_the_same_release(release, faults):
    story = opened()
    current, story.release = story.release, release or story.release
    story.ruc("G", 22, 23)
    story.ruc("G", 25, 26)
    story.scan(today(21, 59), G=True)
    committed(story, "G", 22, 23, **PAID)
    story.release = current
    story.clock(today(26))
    committed(story, "G", 25, 26, **PAID)
    assert [each.day for each in story.check()] == [D + DAY] * faults


def test_a_block_has_one_start_though_the_unit_trips_and_starts_again():
    story = opened()
    story.ruc("G", 10, 12)
    for time, online in ((today(9), True), (today(10, 30), False), (today(11), True)):
        story.scan(time, G=online)
    committed(story, "G", 10, 12, **PAID)
    assert story.faults() == ["RUC pays G $5,000.00 for a start in HE12, but its unbroken block has had one"]


@pytest.mark.parametrize(
    ("move", "down", "wrong"),
    [(3000, 0, []), (8000, 0, ["HE12"]), (3000, 5000, ["HE13"]), (3001, 0, ["HE12"])],
)
def test_a_train_is_paid_one_start_and_the_step_for_a_move_up(move, down, wrong):
    story = opened()
    for hour, name, paid in ((10, "CC1", 5000), (11, "CC2", move), (12, "CC1", down)):
        story.ruc(name, hour, hour + 1)
        committed(story, name, hour, hour + 1, SUPR=paid, RUCSUFLAG=1)
    for hour, large in ((10, False), (11, True), (12, False)):
        story.scan(today(hour), CC1=not large, CC2=large)
    assert [each.split(" in ")[1][:4] for each in story.faults()] == wrong


@pytest.mark.parametrize(("reached", "faults"), [("CC2", 0), ("CC1", 1)])
def test_one_start_into_the_larger_configuration_may_be_shared_between_the_dam_and_ruc(reached, faults):
    story = opened()
    story.dam(("CC1", 10, 20, 5000))
    story.ruc("CC2", 10, 11)
    story.scan(today(9, 59), **{reached: True})
    story.clock(today(11))
    story.give("CC1", 10, SUO=5000)
    committed(story, "CC2", 10, 11, SUPR=3000, RUCSUFLAG=1)
    assert len(story.faults("start", "hour")) == faults


def decommitted(*scans):
    """G runs, and RUC decommits it from 0200 to 0400 and pays its restart."""
    story = opened()
    story.scan(ahead(11), G=True)
    story.ruc("G", 2, 4, "decommit")
    for hour in (2, 3):
        story.give("G", hour, RUCD=1, MEPR=40)
    story.give("G", 2, SUPR=5000)
    for time, online in scans:
        story.scan(time, G=online)
    return story


@pytest.mark.parametrize(
    ("scans", "faults"),
    [
        ([(today(2), False)], 0),
        ([], 1),
        ([(today(4), False)], 1),
        ([(today(0), False), (today(1), True)], 1),
    ],
    ids=["obeyed", "ignored", "stopped afterwards", "back on before the block"],
)
def test_a_restart_is_paid_only_to_a_unit_that_was_off_in_its_decommitment(scans, faults):
    paid = "a decommitment pays G $5,000.00 for a start in HE3"
    unmet = f"{paid}, but telemetry shows no stop after the instruction"
    assert decommitted(*scans).faults() == [unmet] * faults


@pytest.mark.parametrize(("hour", "faults"), [(9, 1), (11, 0)])
def test_the_start_within_six_hours_of_a_decommitment_is_not_paid_again(hour, faults):
    story = decommitted((today(2), False))
    story.ruc("G", hour, hour + 1, run="HRUC")
    story.scan(today(hour), G=True)
    story.give("G", hour, RUC=1, run="HRUC", MEPR=40, **PAID)
    assert ["a decommitment pays for the same one" in each for each in story.faults()] == [True] * faults


@pytest.mark.parametrize("both", [False, True], ids=["in a later scan", "in the same scan"])
def test_of_two_configurations_that_are_shown_on_line_the_newest_counts(both):
    """So the train moves up, and when CC2 stops it is off line, whatever CC1 last showed."""
    story = opened()
    story.ruc("CC2", 10, 11)
    story.ruc("CC1", 14, 15)
    story.scan(today(1), CC1=True)
    story.scan(today(10), CC2=True, **{"CC1": True} if both else {})
    story.scan(today(11), CC2=False)
    story.scan(today(14), CC1=True)
    committed(story, "CC2", 10, 11, SUPR=3000, RUCSUFLAG=1)
    committed(story, "CC1", 14, 15, **PAID)
    assert story.faults() == []


def test_a_stop_of_under_five_minutes_is_none():
    on_all_along = (today(1), True), (today(9), False)
    assert "telemetry shows none" in ruc_start(*on_all_along, (today(9, 4), True))[0]
    assert ruc_start(*on_all_along, (today(9, 5), True)) == []


def test_one_stop_earns_one_restart():
    story = decommitted((today(2), False))
    story.give("G", 3, RUCD=0)
    story.ruc("G", 4, 5, "decommit")
    story.give("G", 4, RUCD=1, MEPR=40, SUPR=5000)
    assert ["a decommitment pays for the same one" in each for each in story.faults()] == [True]
