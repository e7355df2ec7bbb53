"""The history rule on its own. Hours are counted from the start of the Operating Day."""

from itertools import count

import pytest
from hypothesis import given
from hypothesis import strategies as st

from basepoint.events.runs import Ref
from basepoint.market.calendar import HOUR
from basepoint.rules.book import Stamp
from basepoint.rules.history import Award, Machine, Order, Record, Switch, Unpaid, history_of
from tests.harness import today

REF = Ref(topic="accepted", seq=1, id="")


class Story:
    """Each call is one more input, at 1400 the day before unless it says."""

    def __init__(self, *names):
        self.records, self._numbers = {name: Record() for name in names or ("U",)}, count(1)
        for record in self.records.values():
            record.switches.append(Switch(today(-100), False, REF))

    def _stamp(self, at):
        return Stamp(next(self._numbers), today(at), REF)

    def dam(self, first, end, name="U", startup=1000):
        stamp = self._stamp(-14 + 24 * (first // 24))
        for hour in range(first, end):
            self.records[name].award(today(hour), Award(stamp, startup if hour == first else None))
        return self

    def ruc(self, first, end, name="U", action="commit", at=-10, over=None):
        order = Order(action, "DRUC", self._stamp(at), over)
        for hour in range(first, end):
            self.records[name].order(today(hour), order)
        return self

    def own(self, first, end, name="U"):
        stamp = self._stamp(-10)
        self.records[name].plans |= {today(hour): stamp for hour in range(first, end)}
        return self

    def ran(self, start, end, name="U"):
        self.records[name].switches += [Switch(today(start), True, REF), Switch(today(end), False, REF)]
        return self

    @property
    def history(self):
        return history_of(Machine(self.records))

    def starts(self):
        """Each as its payer, its hour, and what is paid or why nothing is."""
        return [
            (each.payer, (each.hour - today(0)) // HOUR, each.unpaid or (each.moved_from, each.reached))
            for each in self.history.starts
        ]

    def hours(self):
        return [duty.whose for duty in self.history.duties.values()]


START = (None, "U")


def test_the_dam_pays_a_start_that_ruc_brought_forward():
    story = Story().dam(10, 12).ruc(8, 10).ran(7.9, 12)
    assert story.starts() == [("dam", 10, START), ("ruc", 8, Unpaid.PAID_ELSEWHERE)]
    assert story.hours() == ["ruc", "ruc", "dam", "dam"]


def test_ruc_pays_a_start_too_early_for_the_dam():
    story = Story().dam(10, 12).ruc(2, 10).ran(1.9, 12)
    assert story.starts() == [("dam", 10, Unpaid.ALREADY_ON_LINE), ("ruc", 2, START)]


@pytest.mark.parametrize(
    ("stop", "second"), [(None, Unpaid.PAID_ELSEWHERE), (2, START), (3.85, Unpaid.PAID_ELSEWHERE)]
)
def test_two_dam_periods_have_two_starts_only_if_the_unit_stops_for_five_minutes(stop, second):
    story = Story().dam(1, 2).dam(4, 5)
    story = story.ran(0.9, stop).ran(3.9, 5) if stop else story.ran(0.9, 5)
    assert story.starts() == [("dam", 1, START), ("dam", 4, second)]


def test_an_hour_with_both_an_award_and_an_instruction_is_the_dams_and_the_block_has_one_start():
    story = Story().dam(10, 12).ruc(10, 14).ran(9.9, 11).ran(12.5, 14)
    assert story.hours() == ["dam", "dam", "ruc", "ruc"]
    assert story.starts() == [("dam", 10, START), ("ruc", 12, Unpaid.ALREADY_COMMITTED)]


def test_a_dam_hour_is_no_clawback_interval_even_if_its_cop_came_late():
    story = Story().dam(12, 13).ruc(10, 12).own(12, 14).own(9, 10)
    assert story.hours() == ["clawback", "ruc", "ruc", "dam", "own"]


def test_yesterdays_ruc_keeps_the_start_that_todays_dam_also_placed():
    story = Story().ruc(22, 24).dam(24, 26).ran(21.9, 26)
    assert story.starts() == [("ruc", 22, START), ("dam", 24, Unpaid.PAID_ELSEWHERE)]


@pytest.mark.parametrize(
    ("start", "paid"),
    [(22.9, [START, Unpaid.ALREADY_COMMITTED]), (24.2, [Unpaid.NOT_MADE, START])],
)
def test_a_block_across_midnight_pays_its_start_on_the_day_it_is_made(start, paid):
    assert Story().ruc(23, 26).ran(start, 26).starts() == [("ruc", 23, paid[0]), ("ruc", 24, paid[1])]


def test_a_start_made_before_the_instruction_is_not_rucs():
    assert Story().ruc(10, 12, at=8).ran(7, 12).starts() == [("ruc", 10, Unpaid.ALREADY_ON_LINE)]


def test_a_start_that_fails_before_the_commitment_is_not_paid():
    assert Story().ruc(10, 12).ran(9, 9.5).starts() == [("ruc", 10, Unpaid.NOT_MADE)]


def test_a_restart_is_paid_for_the_decommitment_and_not_again():
    story = Story().own(0, 6).ruc(4, 6, action="decommit").ruc(6, 8).ran(-50, 4).ran(5.9, 8)
    assert story.starts() == [("decommitment", 4, START), ("ruc", 6, Unpaid.PAID_ELSEWHERE)]


@pytest.mark.parametrize("ran", [(-50, 8), (-50, -20), (-50, 6)])
def test_no_restart_is_owed_without_a_stop_for_the_decommitment(ran):
    story = Story().own(4, 6).ruc(4, 6, action="decommit").ran(*ran)
    assert story.starts() == [("decommitment", 4, Unpaid.NOT_MADE)]


@pytest.mark.parametrize(
    ("stop", "paid"), [(23, [START, Unpaid.PAID_ELSEWHERE]), (24.2, [Unpaid.NOT_MADE, START])]
)
def test_a_decommitment_across_midnight_is_paid_on_the_day_of_the_stop(stop, paid):
    story = Story().own(0, 30).ruc(23, 26, action="decommit").ran(-50, stop)
    assert story.starts() == [("decommitment", 23, paid[0]), ("decommitment", 24, paid[1])]


def test_one_stop_through_two_decommitments_earns_one_restart():
    story = Story().own(0, 9).ruc(4, 5, action="decommit").ruc(6, 8, action="decommit").ran(-50, 4)
    assert story.starts() == [("decommitment", 4, START), ("decommitment", 6, Unpaid.PAID_ELSEWHERE)]


def test_a_decommitted_train_is_paid_to_restart_only_as_far_as_it_ran():
    story = train().own(0, 9, "CC2").ruc(4, 6, "CC2", "decommit").ran(-50, 4, "CC1")
    assert story.starts() == [("decommitment", 4, (None, "CC1"))]


def test_a_stop_that_the_qse_had_planned_earns_no_restart():
    story = Story().own(0, 2).own(6, 8).ruc(6, 8, action="decommit").ran(-50, 2)
    assert story.starts() == [("decommitment", 6, Unpaid.NOT_MADE)]


def test_a_start_for_one_ruc_is_still_paid_when_the_next_raises_its_hours():
    story = train().ruc(10, 12, "CC1").ruc(10, 12, "CC2", at=8).ran(7.5, 9.9, "CC1").ran(9.9, 12, "CC2")
    assert story.starts() == [("ruc", 10, (None, "CC2"))]


def train():
    return Story("CC1", "CC2")


def test_a_train_starts_once_pays_the_step_up_and_nothing_down():
    story = train().ruc(10, 11, "CC1").ruc(11, 12, "CC2").ruc(12, 13, "CC1")
    story.ran(9.9, 11, "CC1").ran(11.001, 12, "CC2").ran(12, 13, "CC1")
    assert story.starts() == [("ruc", 10, (None, "CC1")), ("ruc", 11, ("CC1", "CC2"))]


def test_ruc_pays_only_the_step_above_what_the_qse_had_committed():
    story = train().own(9, 14, "CC1").ruc(9, 12, "CC2", over="CC1").ran(8.9, 12, "CC2")
    assert story.starts() == [("ruc", 9, ("CC1", "CC2"))]
    assert story.history.duties[today(9)].above == "CC1"


def test_a_train_that_gets_part_of_the_way_is_paid_that_far():
    assert train().ruc(10, 12, "CC2").ran(9.9, 12, "CC1").starts() == [("ruc", 10, (None, "CC1"))]


def test_a_smaller_instruction_inside_a_dam_award_changes_nothing():
    story = train().dam(10, 12, "CC2").ruc(10, 12, "CC1").ran(9.9, 12, "CC2")
    assert (story.hours(), story.starts()) == (["dam", "dam"], [("dam", 10, (None, "CC2"))])


SPAN = st.tuples(st.integers(0, 40), st.integers(1, 8), st.sampled_from(["CC1", "CC2"]))


@given(
    st.lists(st.tuples(st.sampled_from(["dam", "commit", "decommit", "own"]), SPAN), max_size=8),
    st.lists(st.tuples(st.integers(1, 8), st.sampled_from([None, "CC1", "CC2"])), max_size=10),
)
def test_no_more_rungs_are_paid_than_were_climbed(duties, course):
    story, now, rank, climbed = train(), 0, -1, [0, 0]
    for kind, (first, length, name) in duties:
        if kind in ("dam", "own"):
            getattr(story, kind)(first, first + length, name)
        else:
            story.ruc(first, first + length, name, kind)
    for length, name in course:
        reached = Machine(story.records).rank(name)
        for rung in range(rank + 1, reached + 1):
            climbed[rung] += 1
        if name:
            story.ran(now, now + length, name)
        now, rank = now + length, reached
    paid = [each for each in story.history.starts if not each.unpaid and each.payer != "decommitment"]
    assert sum(each.moved_from is None for each in paid) <= climbed[0]
    assert sum(each.reached == "CC2" for each in paid) <= climbed[1]
