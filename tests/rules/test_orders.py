"""Which configuration runs in an hour, and which of a RUC's instructions come into force."""

import pytest

from basepoint.market.resources import Configuration
from tests.harness import cop, hours, resource
from tests.ruc_desk import CC1, CC2, RucDesk, island


@pytest.fixture
def desk():
    return RucDesk(CC1, CC2, resource("A"))


def test_of_several_configurations_in_the_cops_the_largest_counts_and_the_qse_is_warned(desk):
    desk.take(cop("CC1", span=hours(22, 24)))
    assert desk.told == []
    desk.take(cop("CC2", span=hours(23, 24)))
    assert (desk.due(22), desk.due(23), desk.own(23)) == (["CC1"], ["CC2"], ["CC2"])
    (warning,) = desk.told
    assert (warning.qse, warning.subject) == ("GEN", "T is planned in several configurations")
    assert "CC1, CC2 on line from 2011-08-03 23:00" in warning.details


def test_a_unit_that_joins_or_leaves_a_train_changes_what_runs(desk):
    desk.take(cop("CC1"), cop("A"))
    desk.take(resource("A", configuration=Configuration(train="T")))
    assert (desk.due(5), len(desk.told)) == (["A"], 1)
    desk.take(resource("A"))
    assert (desk.due(5), desk.told) == (["CC1", "A"], [])


def test_with_an_instruction_and_a_cop_the_larger_configuration_runs(desk):
    desk.order("commit", "CC1", 0, 1)
    desk.take(cop("CC2", span=hours(0, 1)), cop("CC1", span=hours(1, 3)))
    assert desk.order("commit", "CC2", 1, 3) == [("commit", "CC2", 1, 3)]
    desk.take(cop("CC2", "OUT", hours(2, 3)))
    assert [desk.due(hour) for hour in range(3)] == [["CC2"], ["CC2"], ["CC1"]]
    assert [desk.own(hour) for hour in range(3)] == [["CC2"], ["CC1"], ["CC1"]]


@pytest.mark.parametrize(
    ("since", "why"),
    [
        (cop("CC1", span=hours(11, 12)), "its QSE has committed CC1"),
        (cop("CC2", span=hours(11, 12)), "its QSE has committed CC2"),
        (cop("CC1", "OUT", hours(11, 12)), "its COP shows it out of service"),
    ],
)
def test_a_commitment_lapses_in_hours_that_the_qse_has_since_planned_or_withdrawn(desk, since, why):
    desk.take(since)
    assert desk.order("commit", "CC1", 10, 13) == [("commit", "CC1", 10, 11), ("commit", "CC1", 12, 13)]
    assert [(each.subject, each.reason) for each in desk.told if each.area == "secure"] == [
        ("HRUC-15: CC1 is not committed", why)
    ]


def test_a_commitment_lapses_for_a_unit_that_has_since_been_cut_off(desk):
    desk.take(island(), resource("FAR", node="N3"))
    assert desk.order("commit", "FAR", 10, 11) == []
    assert desk.told[0].reason == "it is cut off from the grid"


def test_a_decommitment_lapses_where_the_unit_is_no_longer_self_committed(desk):
    desk.order("commit", "A", 12, 13)
    desk.take(cop("A", span=hours(10, 11)), cop("A", "OFF", hours(11, 12)), cop("A", "ONRUC", hours(12, 13)))
    assert desk.order("decommit", "A", 10, 13) == [("decommit", "A", 10, 11)]


def test_a_decommitment_takes_the_whole_train_off_line(desk):
    desk.take(cop("CC1"))
    desk.order("decommit", "CC1", 10, 11)
    desk.take(cop("CC2"))
    assert (desk.due(9), desk.due(10)) == (["CC2"], [])


def test_a_recall_gives_the_hours_back_to_the_qse_as_far_as_its_cop_goes(desk):
    desk.take(cop("CC1"))
    desk.order("decommit", "CC1", 10, 13)
    desk.take(cop("CC1", "OFF", hours(11, 12)))
    assert desk.order("commit", "CC1", 10, 12, cut=14) == []  # It is older than the decommitment.
    assert desk.order("commit", "CC1", 10, 12, cut=16) == [
        ("recall", "CC1", 10, 11),
        ("commit", "CC1", 11, 12),
    ]
    assert desk.told[0].subject == "HRUC-16 recalls CC1"
    assert desk.order("commit", "CC2", 12, 13, cut=16) == [
        ("recall", "CC1", 12, 13),
        ("commit", "CC2", 12, 13),
    ]
    assert [desk.own(hour) for hour in (10, 11, 12)] == [["CC1"], [], ["CC1"]]
